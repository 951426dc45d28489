"""CSV files as inventories and spreadsheets write them: read rightly, or refused, never guessed."""
import re
import unicodedata

import pytest

from exports import read, refusal
from harness import swerve

TRIANGLE = ["r1-r2:10", "r2-r3:20", "r3-r1:50"]
PLAIN_TRIANGLE = ["r1-r2:10", "r2-r3:10", "r3-r1:10"]


def sheet(header, row="{a},{b},{metric}"):
    return header + "\n" + "".join(
        row.format(a=a, b=b, metric=metric, n=n) + "\n"
        for n, (a, b, metric) in enumerate((re.split("[-:]", link) for link in TRIANGLE), 1))


@pytest.mark.parametrize("name, links, note", [
    ("both-directions.csv", [*PLAIN_TRIANGLE, "r3-r4:10"], "two directions of one link"),
    ("port-columns.csv", ["r1-r2:10", "r2-r3:10", "r3-r4:10"], "'Device A' and 'Device B'"),
    ("netbox-export.csv", PLAIN_TRIANGLE, "'Side A' and 'Side B'"),
    ("ospf-cost-header.csv", ["r1-r2:10", "r2-r3:10", "r3-r1:50"], "metric is 'OSPF cost'"),
    ("header-as-link.csv", PLAIN_TRIANGLE, "every metric is 10"),
    ("hash-name.csv", ["r1-r2:10", "#3 Exchange-r1:10", "r2-#3 Exchange:10"], "line 3 begins"),
    ("blank-metric.csv", ["r1-r2:1000", "r2-r3:10", "r3-r1:1000"], "line 3 has no metric"),
    ("decimal.csv", ["r1-r2:35", "r2-r3:10", "r3-r1:20"], "multiplied by 10"),
    ("cp1252.csv", ["Zürich-Köln:10", "Köln-Bern:10", "Bern-Zürich:10"], "Windows-1252"),
])
def test_exports(tmp_path, name, links, note):
    found = read(tmp_path, name)
    assert found.links == links and note in found.notes


def test_a_bridge_that_is_listed_from_both_ends_is_a_bridge(tmp_path):
    assert read(tmp_path, "both-directions.csv").audit["cut_links"] == \
        [{"link": 3, "ends": ["r3", "r4"]}]


@pytest.mark.parametrize("header", ["source,target,cost", "From,To,Metric", "a,b,weight"])
def test_a_file_that_leaves_no_choice_gets_no_note(tmp_path, header):
    found = read(tmp_path, sheet(header))
    assert (found.links, found.notes) == (TRIANGLE, "")


@pytest.mark.parametrize("header, row", [
    ("A End,Z End,IS-IS metric", "{a},{b},{metric}"),
    ("Start,End,Link cost", "{a},{b},{metric}"),
    ("Von,Nach,Kosten", "{a},{b},{metric}"),
    ("Origine,Destination,Coût IGP", "{a},{b},{metric}"),
    ("Hub,Spoke,Cost", "{a},{b},{metric}"),
    ("dstNode,igpMetric,srcNode", "{b},{metric},{a}"),
    ("#,Router 1,Router 2,Cost", "{n},{a},{b},{metric}"),
    (",source,target,weight", "{n},{a},{b},{metric}"),
    ("Ticket,From,To,Cost", "#10{n},{a},{b},{metric}"),
    ("Site A,Router A,Site B,Router B,Cost", "oslo,{a},rome,{b},{metric}"),
    ("hostname,local_interface,neighbor,neighbor_interface,cost", "{a},e0,{b},e1,{metric}"),
    ("Device,Port,Device,Port,Metric", "{a},e0,{b},e1,{metric}"),
    ("side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,metric",
     "{a},dcim.interface,e0,{b},dcim.interface,e1,{metric}"),
    ("Termination A Parent,Termination A,Termination B Parent,Termination B,Cost",
     "{a},e0,{b},e1,{metric}"),
    ("Source IP,Source,Dest IP,Dest,Cost", "10.0.{n}.1,{a},10.0.{n}.2,{b},{metric}"),
    ("From,To,Cost,Source", "{a},{b},{metric},survey"),
    ("From,To,Cost,OSPF cost", "{a},{b},1200,{metric}"),
    ("From,To,Weight,Metric", "{a},{b},1,{metric}"),
    ("From,To,Monthly cost,TE metric,Metric", "{a},{b},$900,7,{metric}"),
    ("From,To,OSPF cost,ISIS metric", "{a},{b},{metric},{metric}"),
    ("Kreis,Hier,Dort,Carrier,Metric", "c{n},{a},{b},acme,{metric}"),
    ("Backbone,export,2026\n\nFrom,To,Cost", "{a},{b},{metric}"),
    ("# metric,to,from", "{metric},{b},{a}"),
    ('# a 19" rack, "unclosed\nFrom,To,Cost', "{a},{b},{metric}"),
    ("From,To,Cost,Note", '{a},{b},{metric},"one, two\n# three, four"'),
    ("From,To,Cost,Note", '{a},{b},{metric},19" rack'),
    ("From,To,Cost", "{a}:eth{n},{b}:et-0/0/{n}:1,{metric}"),
    ("A End,,B End,,\nDevice,Port,Device,Port,Cost", "{a},e0,{b},e1,{metric}"),
    ("Router,Loopback\nr1,10.0.0.1\n\nFrom,To,Cost", "{a},{b},{metric}"),
    ("From,To,Cost", "{a},{b},{metric}\nFrom,To,Cost"),
    ("```\n| From | To | Cost |\n|---|---|--:|", "| {a} | {b} | {metric} |"),
])
def test_headers(tmp_path, header, row):
    assert read(tmp_path, sheet(header, row)).links == TRIANGLE


@pytest.mark.parametrize("content, flags, links, note", [
    (sheet("Hier,Dort,Ferne"), [], PLAIN_TRIANGLE, "if 'Ferne' is the metric, name it"),
    (sheet("Hier,Dort,Ferne"), ["--metric", "ferne"], TRIANGLE, "'Hier' and 'Dort'"),
    (sheet("From,To,Cost"), ["--metric", "none"], PLAIN_TRIANGLE, ""),
    (sheet("Hier,Dort", "{a},{b}"), ["--header", "yes"], PLAIN_TRIANGLE, "'Hier' and 'Dort'"),
    (sheet("", "{a},e0,{b},e1,{metric}"), ["--ends", "1,3", "--metric", "5"], TRIANGLE, ""),
    (sheet("From,To,x y,z,Cost", "p,q,{a},{b},{metric}"), ["--ends", "x_y, Z"], TRIANGLE, ""),
    ("node1,node2\nnode2,node3\n", [], ["node1-node2:10", "node2-node3:10"], "no header"),
    ("a,b\nc,d\n", [], ["a-b:10", "c-d:10"], "2 parts"),
    ("A,B\nr1,r2\n", [], ["r1-r2:10"], ""),
    ("Oslo,Rome\nBern,Wien\n", ["--header", "no"], ["Oslo-Rome:10", "Bern-Wien:10"], "2 parts"),
    ("r1,r2,5,7\n", [], ["r1-r2:5/7"], "the reverse metric is column 4"),
    ("A,Z,Cost A-Z,Cost Z-A\nr1,r2,5,7\n", [], ["r1-r2:5/7"], "reverse metric is 'Cost Z-A'"),
    ("A,B,Metric A,Metric B\nr1,r2,5,7\n", [], ["r1-r2:5/7"], "reverse metric is 'Metric B'"),
    ("A,Z,Cost,Delay\nr1,r2,5,7\n", ["--reverse", "delay"], ["r1-r2:5/7"], ""),
    ("A,Z,Cost,Reverse cost,ms\nr1,r2,5,7,3\n", ["--metric", "ms"], ["r1-r2:3"], ""),
    ("oslo:r1,oslo:r2,1\noslo:r2,rome:r1,1\n", [], ["oslo:r1-oslo:r2:1", "oslo:r2-rome:r1:1"], ""),
    ("r1,r2,1\n#r2,r3,1\n# r1,r3,1\n", [], ["r1-r2:1"], "line 2 .* comment .and 1 more"),
    ("1,2,1\n#2,3,1\n", [], ["1-2:1"], "line 2 .* skipped as a comment"),
    ("From,To,Status\nr1,r2,Connected\nr2,r3,Planned\n", [], ["r1-r2:10", "r2-r3:10"],
     "line 3 counts as a working link, in spite of 'Planned' in 'Status'"),
    ("From,To,Enabled,adjState,Type\nr1,r2,TRUE,full,smf\nr2,r3,FALSE,init,Power\n", [],
     ["r1-r2:10", "r2-r3:10"], "link, in spite of 'FALSE' in .* 'init' in .* 'Power' in 'Type'"),
    ("From,To\nr1,unknown\n", [], ["r1-unknown:10"], "'unknown' is taken for a router's name"),
    ("Interface,Remote_Interface\na[e1],b[e1]\nb[e2],c[e1]\n", ["--ends", "1,2"],
     ["a-b:10", "b-c:10"], "a router and its port"),
    ("r1,r2,1\nr2.example.net,r3,1\n", [], ["r1-r2:1", "r2.example.net-r3:1"],
     "'r2' and 'r2.example.net' are two routers"),
])
def test_choices_are_told_and_can_be_made(tmp_path, content, flags, links, note):
    found = read(tmp_path, content, *flags)
    assert found.links == links and re.search(note, found.notes)


PORTS = "Device A,Port A,Device B,Port B\n"
HALF = "a,b,1\nb,a,2\nb,c,3\n"


@pytest.mark.parametrize("content, flags, links, note", [
    ("a,b,1\nb,c,3\nb,a,2\nc,b,3\n", [], "a-b:1/2 b-c:3", "lines 1 and 3 are the two directions"),
    ("a,b,1\nb,a,1\nb,c,1\nc,b,1\nc,a,1\n", [], "a-b:1 b-c:1 c-a:1", "line 5 has no opposite"),
    ("a,b,1\na,b,2\nb,a,2\nb,a,1\n", [], "a-b:1 a-b:2", "parallel links"),
    ("a,b,1\nb,c,1\nc,a,1\nb,a,1\n", [], "a-b:1 b-c:1 c-a:1 b-a:1", "lines 1 and 4 .* parallel"),
    ("a,b,1\na,b,1\n", [], "a-b:1 a-b:1", "parallel links; --repeats merge"),
    ("a,b,1,2\nb,a,2,1\n", [], "a-b:1/2", "two directions"),
    ("a,b,1,2\nb,a,5,6\n", [], "a-b:1/2 b-a:5/6", "parallel"),
    (HALF, ["--repeats", "pair"], "a-b:1/2 b-c:3", "merged"),
    (HALF, ["--repeats", "keep"], "a-b:1 b-a:2 b-c:3", ""),
    ("a,b,4\nb,a,2\na,b,3\n", ["--repeats", "merge"], "a-b:3/2", "merged"),
    (PORTS + "a,e0,b,e0\nb,e1,a,e1\n", [], "a-b:10 b-a:10", "parallel links; --repeats pair"),
    (PORTS + "a,GE1,b,517\nb,BE2,a,uplink\nb,e1,c,e1\nc,e1,b,e1\n", [], "a-b:10 b-c:10",
     "lines 2 and 3 name different ports, but are paired"),
    (PORTS + "a,e1,b,e1\nb,e2,c,e1\nc,e1,a,e2\n", [], "a-b:10 b-c:10 c-a:10",
     "'e1' of 'c' is on two links, on lines 3 and 4"),
    ("From,To,Device A,Device B\nx,y,a,b\nx,y,a,b\n", [], "a-b:10 a-b:10", "parallel"),
    (PORTS + "a,e0,b,e1\na,e0,b,e1\n", [], "a-b:10", "are the same link"),
    (PORTS + "a,Gi0/1,b,GigabitEthernet0/2\nb,Gi0/2,a,GigabitEthernet0/1\nb,e1,c,e1\nc,e2,a,e2\n",
     [], "a-b:10 b-c:10 c-a:10", "two directions"),
])
def test_rows_between_the_same_routers(tmp_path, content, flags, links, note):
    found = read(tmp_path, content, *flags)
    assert found.links == links.split() and re.search(note, found.notes)


@pytest.mark.parametrize("values, flags, metrics", [
    ("3,5;0,25", [], [350, 25]),
    ("1,200;3,5", [], [12, 35]),
    ("1,200;3.5", [], [12000, 35]),
    ("1.200;1.200.000", [], [1200, 1200000]),
    ("1 200;1'500", [], [1200, 1500]),
    ("0.125;1.25E+01", [], [125, 12500]),
    ("1.200;2", ["--decimal", "comma"], [1200, 2]),
    ("1.200;2", ["--decimal", "point"], [12, 20]),
    ("0.333333333333;2", [], [333333, 2000000]),
    ("16777215;2.4", [], [16777215, 2]),
])
def test_numbers(tmp_path, values, flags, metrics):
    first, second = values.split(";")
    assert read(tmp_path, f"a;b;{first}\nb;c;{second}\n", *flags).links == \
        [f"a-b:{metrics[0]}", f"b-c:{metrics[1]}"]


@pytest.mark.parametrize("other", [unicodedata.normalize("NFD", "Zürich 1"), "ZÜRICH 1",
                                   "Zü\u200brich  1"])
def test_two_spellings_of_a_name_are_one_router(tmp_path, other):
    found = read(tmp_path, f"Zürich 1,b,1\nb,c,1\nc,{other},1\n")
    assert found.size == (3, 3) and "on line 3 for 'Zürich 1'" in found.notes


@pytest.mark.parametrize("content, flags, message", [
    ("stray-quote.csv", [], "stray-quote.csv:2: the quote that opens cell 4 is never closed"),
    ("first-cell-empty.csv", [], "first-cell-empty.csv:1: a router's name is missing"),
    (",r2\nr2,r3\nr3,r4\n", [], ":1: a router's name is missing"),
    ('a,b,1,,"19 inch\nb,c,1,,\nc,a,1,,21"\n', [], ":1: the quote .* takes in the links"),
    ("r1,r2,1\nFrom,To,Cost\nr2,r3,1\n", [], ":1: this link stands above the header"),
    ("From,To,Cost\nr1,r2,3,5\n", [], ":2: the row has 4 cells and the header 3"),
    ("From,To\nRome, EUR,Oslo\n", [], ":2: the row has 3 cells"),
    (sheet("Hier,Dort", "{a},{b}"), [], ":1: 'Hier' and 'Dort' could be a header.*--header yes"),
    (sheet("From,To,Source,Target", "{a},{b},{b},{a}"), [],
     ":1: .* several columns: 'From', 'To', 'Source', 'Target'; name the two with --ends"),
    (sheet("ID,Termination A,Termination B", "{n},eth0,eth1"), [],
     "no two columns .* 'ID', 'Termination A', 'Termination B'"),
    (sheet("Name,Role,Rack", "{a},core,x{n}"), [], "no two columns"),
    (sheet("A,B,OSPF cost,ISIS metric", "{a},{b},{metric},7"), [],
     "could be any of 'OSPF cost', 'ISIS metric'; choose with --metric"),
    (sheet("A,Cost,B,Cost", "{a},{metric},{b},7"), [], "any of column 2, column 4"),
    (sheet("", "{a},eth0,{b},eth1"), [], ":2: bad metric 'r2' in column 3.*--ends"),
    (sheet("From,To,Cost"), ["--metric", "speed"], "'speed'.* one of 'From', 'To', 'Cost'"),
    (sheet("From,To,Cost"), ["--metric", "9"], "no row has a value for '9'"),
    (sheet("From,To,Cost"), ["--ends", "from,1"], "one column twice"),
    (HALF, [], ":2: .* only 1 of 2 links .* --repeats pair"),
    ("Site A,Site B\n", [], "there is no router"),
    ("From,To\na,b\na,N/A\nb,N/A\n", [], ":3: 'N/A' stands for a router's name that is missing"),
    ("a,b,0\n", [], ":1: bad metric '0'"),
    ("a,b,-1\n", [], ":1: bad metric '-1'"),
    (",r1,r2,r3\nr1,,5,7\nr2,5,,1\nr3,7,1,\n", [], "an adjacency matrix"),
    ("0,5,7\n5,0,1\n7,1,0\n", [], "an adjacency matrix"),
    ("r1 r2 10\nr2 r3 10\n", [], "no row has two cells"),
    ("a,b," + "1," * 64, [], ":1: .* limit of 64 columns"),
], ids=lambda value: re.sub(r"\W", "", str(value))[-30:])
def test_what_stays_ambiguous_is_refused(tmp_path, content, flags, message):
    assert re.search(message, refusal(tmp_path, content, *flags))


@pytest.mark.parametrize("flag", ["--ends=a", "--ends=a,b,c", "--header=1", "--repeats=all",
                                  "--decimal=."])
def test_a_bad_option_is_wrong_usage(flag):
    assert f"bad {flag.split('=')[0]}" in swerve("audit", "absent.csv", flag, code=2).stderr
