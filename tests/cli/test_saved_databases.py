"""Link-state databases as operators save them.

The fixtures come from labs of one network, and each .topo file is that lab's export. a and b have
parallel links, a, b and c share a LAN, c-d is asymmetric, and d does not run swerve.
"""
import json
import re
import textwrap

import pytest

from harness import FIXTURES, RING, swerve

A, B, C, D = (f"198.18.0.{i}" for i in range(1, 5))


def saved(*names):
    return "".join((FIXTURES / "databases" / name).read_text() for name in names)


def transcript(name):
    return (FIXTURES / "igp" / name).read_text()


def plan(text, *flags, code=0):
    return swerve("plan", "-", "--json", *flags, input=text, code=code)


def refusal(text, *flags):
    done = plan(text, *flags, code=1)
    assert not done.stdout
    return done.stderr


def routers(done):
    return {route["router"] for route in json.loads(done.stdout)["routes"]}


def replaced(text, old, new, count=1):
    assert old in text
    return text.replace(old, new, count)


WHOLE = {
    "ospf-text": ("frr-ospf.topo", "ospfd.txt", "ospf6d.txt"),
    "ospf-json": ("frr-ospf.topo", "ospf6d.json", "ospfd.json"),
    "isis": ("frr-isis.topo", "isisd.txt", "isisd-hostnames.txt"),
    "isis-without-hostnames": ("frr-isis.topo", "isisd.txt"),
    "bird": ("bird.topo", "bird4.txt", "bird6.txt"),
}


def paged(text, prompt):
    return "".join(prompt * (i % 7 == 6) + line for i, line in enumerate(text.splitlines(True)))


def logged(outputs):
    return ("Last login: Mon, 1 Jan\n\033]0;op@r1\a\033[01;32mop@r1\033[00m:~$ sudo vtysh\n"
            "r1# sh run\nrouter ospf\n network 10.0.0.0/8 area 0\n distance 110\n{master:0}\n" +
            "".join(f"r1# sh ip os da rp\b \bo\n{output}" for output in outputs) + "r1# ")


SAVINGS = {
    "bare": "".join,
    "log": logged,
    "twice": lambda outputs: logged(outputs * 2),
    "more": lambda outputs: paged("".join(outputs), "--More--"),
    "cisco-more": lambda outputs: paged("".join(outputs),
                                        " --More-- " + "\b" * 10 + " " * 10 + "\b" * 10),
    "less": lambda outputs: paged("".join(outputs), ":\033[K\r\033[K"),
    "spaces": lambda outputs: "".join(outputs).expandtabs(),
    "indented": lambda outputs: textwrap.indent("".join(outputs), "    "),
    "unindented": lambda outputs: re.sub(r"(?m)^\s+", "", "".join(outputs)),
    "time-stamps": lambda outputs: textwrap.indent("".join(outputs), "[2025-01-02 10:11:12.5] "),
    "crlf": lambda outputs: logged(outputs).replace("\n", "\r\n"),
    "headers-first": lambda outputs: logged(
        [saved("ospfd-headers.txt", "isisd-headers.txt", "bird-headers.txt"), *outputs]),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", WHOLE)
def test_a_saved_database_gives_the_plan_of_the_export(kind, saving):
    export, *outputs = map(saved, WHOLE[kind])
    done = plan(SAVINGS[saving](outputs))
    assert done.stdout == plan(export).stdout
    assert "with one area" in done.stderr and "3 of 4 routers have swerve's marker" in done.stderr
    assert "left out" not in done.stderr and "cut short" not in done.stderr


@pytest.mark.parametrize("kind", WHOLE)
def test_a_file_in_utf16_gives_the_audit_of_the_export(tmp_path, kind):
    export, *outputs = WHOLE[kind]
    (tmp_path / "putty.log").write_text(saved(*outputs), "utf-16")
    assert swerve("audit", tmp_path / "putty.log", "--json").stdout == \
        swerve("audit", FIXTURES / "databases" / export, "--json").stdout


def as_cisco(text):
    for old, new in [
            (r"(with ID \(.*\))", r"\1 (Process ID 1)"), (r"Area 0\.0\.0\.0", "Area 0"),
            (r"Options: .*", "Options: (No TOS-capability, DC)"), (r" *(LS )?Flags: .*\n", ""),
            ("to: Stub", "to: a Stub"), (r"ID\) Net:", "ID) Network/subnet number:"),
            ("TOS metrics", "MTID metrics"), ("TOS 0 Metric", "TOS 0 Metrics")]:
        text, count = re.subn(old, new, text)
        assert count
    return text


def as_one_reply(text):
    """`show ip ospf database detail json` of FRR 9."""
    reply = {}
    for line in text.splitlines():
        reply.update(json.loads(line))
    return json.dumps(reply, indent=2)


def in_vrfs(text):
    replies = map(json.loads, text.splitlines())
    return "\n".join(json.dumps({
        "blue": {"vrfName": "blue", **json.loads(json.dumps(reply).replace(C, "10.0.0.3"))},
        "default": {"vrfName": "default", **reply}}) for reply in replies)


@pytest.mark.parametrize("name, edit", [
    ("ospfd.txt", as_cisco),
    ("ospfd.json", as_one_reply),
    ("ospfd.json", in_vrfs),
    ("ospfd.txt", lambda text: text[:1500] + "\nr1# again\n" + text),
    ("isisd.txt", lambda text: text[:text.index("b.00-00")] + "r1# again\n" + text),
    ("isisd.txt", lambda text: re.sub(r"(?m)^[a-d](?=\.\w\w-00)|(?<=Hostname: ).", "frr", text)),
    ("isisd.txt", lambda text: re.sub(r"(?m)^([a-d])\.", r"\1-in-the-north.", text)),
    ("isisd.txt", lambda text: replaced(text, "*", " ")),
    ("bird4.txt", lambda text: "0001 " + text.replace("\n", "\n1016-") + "\n0000 \n"),
    ("bird4.txt", lambda text: text + re.sub(r".*stubnet.*\n", "", text)),
], ids=["cisco", "frr-9", "vrfs", "ospf-quit-pager", "isis-quit-pager", "namesakes", "long-names",
        "no-star", "reply-codes", "state-then-topology"])
def test_other_forms_of_the_same_database(name, edit):
    assert plan(edit(saved(name))).stdout == plan(saved(name)).stdout


def graph(done):
    return [route for route in json.loads(done.stdout)["routes"] if "/" not in route["destination"]]


@pytest.mark.parametrize("name", ["ospfd.txt", "ospfd.json", "ospf6d.txt", "isisd.txt", "bird4.txt",
                                  "bird6.txt"])
def test_a_file_that_is_cut_short_never_gives_part_of_the_graph(name):
    text = saved(name)
    whole = graph(plan(text, "--members", "all"))
    refused = 0
    for end in range(60, len(text), len(text) // 120):
        done = plan(text[:end], "--members", "all", code=None)
        refused += done.returncode == 1
        assert done.returncode == 1 or graph(done) == whole, text[:end]
    assert refused > 60


def without(text, start, end):
    first = text.index(start)
    return text[:first] + text[text.index(end, first + 1):]


@pytest.mark.parametrize("text, words", [
    (saved("ospfd.txt").replace(f"Advertising Router: {B}", "Advertising Router: PE-1"),
     "the name 'PE-1' in place of a router ID.* name-lookup"),
    (saved("../exports/ospf-database.txt"),
     "stdin:7: this is an OSPFv2 database.* link to router 192.0.2.2, "
     "whose router LSA is missing; save the output of 'show ip ospf database router'"),
    (saved("ospfd.txt").partition("Net Link")[0], "100.96.0.3, whose network LSA is missing"),
    (saved("ospfd.json").splitlines()[0], "whose network LSA is missing.* each of network"),
    (saved("ospfd.json")[:3000], "stdin:1: .*JSON, but it is cut short"),
    (without(saved("ospfd.txt"), "Link connected", "Link connected"), "8 links, and should have 9"),
    (replaced(saved("ospfd.txt"), "Metric: 40", "Metric: 4o"), 'has the bad metric "4o"'),
    (saved("ospfd.txt").partition("0.0.0.0)")[2], "lacks the heading"),
    (without(saved("isisd.txt"), "b.00-00", "b.67-00"), "it has 4 of the 5 LSPs"),
    (replaced(saved("isisd.txt"), "(Metric: 40)", "(Metric: x)"), r"stdin:\d+: .* damaged at"),
    (without(saved("bird4.txt"), f"router {D}\n", "\n\n"), f"the router {D}, which is missing"),
    (replaced(saved("bird4.txt"), "metric 40", "metric 4o"), "stdin:9: .* damaged at"),
    (transcript("bird-areas.txt").replace("area 0.0.0.1", "area 0.0.0.2"), "0.0.0.1, whose state"),
    (saved("ospfd-headers.txt"), "only the headers.*'show ip ospf database router'"),
    (saved("ospfd-headers.json"), "only the headers.*'show ip ospf database router'"),
    (replaced(saved("ospfd-headers.json"), "lsId", "id"), "router LSA lacks its link state ID"),
    (saved("isisd-headers.txt"), "only the headers.*'show isis database detail'"),
    (saved("bird-headers.txt"), "only the headers.*'birdc show ospf state all"),
    (saved("isisd.json"), "IS-IS database in FRR's JSON.*'show isis database detail'"),
    ("BIRD 2.0.12 ready.\nThere are multiple OSPF protocols running\n", "state all PROTOCOL"),
    ("    OSPF database, Area 0.0.0.0\n", "OSPF database of Junos.* FRR's"),
    ("IS-IS level 2 link-state database:\n", "IS-IS database of Junos"),
    ("IS-IS Level-2 Link State Database:\n", "IS-IS database of Cisco"),
    ("OSPFv3 Router with ID (192.0.2.1) (Process ID 1)\nRouter Link States (Area 0)\nLS age: 1\n",
     "OSPFv3 database of Cisco"),
], ids=lambda value: re.sub(r"\W+", "-", value)[-30:])
def test_what_is_not_a_whole_database_is_refused(text, words):
    assert re.search(words, refusal(text))


def test_what_is_left_out_is_told():
    one_way = plan(replaced(saved("bird4.txt"), f"\t\trouter {B} metric 20\n", ""))
    assert f"1 link that only one end advertises (one-way): from router {B} to router {A}" in \
        one_way.stderr
    head, _, tail = saved("ospfd.txt").partition("Net Link")
    aged = plan(re.sub(r"(?s)(.*)LS age: \d+", r"\1LS age: 3600", head) + "Net Link" + tail)
    assert routers(aged) == {A, B, C}
    assert f"1 advertisement that had aged out: the LSA of {D}" in aged.stderr
    assert "2 links that only one end advertises" in aged.stderr
    unreached = plan(transcript("ospfd.txt"))
    assert routers(unreached) == {A, B, C}
    assert f"1 router with no path from router {A}, which saved the database: router {D}" in \
        unreached.stderr
    assert "has no line end" in plan(saved("bird4.txt").rstrip()).stderr
    assert "no summary LSA" in plan(without(
        transcript("ospfd.txt"), "=== show ip ospf database summary", "===")).stderr


def test_the_largest_part_is_taken_if_no_router_is_named():
    reply = json.loads(saved("ospf6d.json"))
    reply["areaScopedLinkStateDb"][0]["lsa"][0].update(lsaDescription=[], length=24)
    done = plan(json.dumps(reply))
    assert routers(done) == {B, C, D} and "1 router outside the largest part" in done.stderr


def test_the_newer_of_two_copies_counts():
    old = saved("ospfd.txt")
    new = replaced(replaced(old, "8000000c", "8000000d"), "Metric: 40", "Metric: 5")
    assert plan(new + old).stdout == plan(new).stdout != plan(old).stdout
    assert "took the newest" in plan(new + old).stderr


def test_a_dead_isis_router_needs_the_hostnames():
    dead = re.sub(r".*Reachability: 0000.c612.0004.*\n", "", saved("isisd.txt"))
    assert "'show isis hostname'" in refusal(dead)
    assert routers(plan(dead + saved("isisd-hostnames.txt"))) == {A, B, C}


@pytest.mark.parametrize("name, first, other, members", [
    ("ospfd-areas.txt", "0.0.0.0", "1", {B, C, "198.18.0.6"}),
    ("ospf6d-areas.txt", "0.0.0.0", "0.0.0.1", {B, C, "198.18.0.6"}),
    ("bird-areas.txt", "0.0.0.0", "0.0.0.1", {B, C, "198.18.0.6"}),
    ("bird.txt", "0.0.0.0", "0.0.0.0/ospf6", {A, B, C, D}),
    ("isisd-levels.txt", "level-1", "level-2/ipv6", {A, B, C, "198.18.0.5"}),
    ("isisd-instances.txt", "level-2", "level-2/two", {A, "198.18.0.7"}),
])
def test_areas_are_listed_and_chosen(name, first, other, members):
    text = transcript(name)
    assert f"; took {first}, and --area names another" in plan(text).stderr
    assert routers(plan(text, "--area", other)) == members
    assert f"unknown area '9'; the database has {first} (" in refusal(text, "--area", 9)


def test_who_runs_swerve():
    text, export = saved("bird4.txt", "bird6.txt"), saved("bird.topo")
    everyone = plan(replaced(export, " plain", "")).stdout
    assert plan(text, "--members", "all").stdout == everyone != plan(text).stdout
    unmarked = re.sub(r".*(192.88.99|fd73:7765).*\n", "", text)
    assert plan(unmarked).stdout == everyone
    assert "every router is taken to run swerve" in plan(unmarked).stderr
    assert plan(unmarked, "--members", f"{A},{B},{C}").stdout == plan(export).stdout
    assert "10.0.0.9, which is no router's ID" in refusal(text, "--members", "10.0.0.9")
    assert "bad --members 'a'" in plan(text, "--members", "a", code=2).stderr


def test_flags_for_another_kind_of_file_are_refused():
    assert "--area is for a saved link-state database" in refusal(RING.read_text(), "--area", 0)
    assert "--metric is not for a saved" in refusal(saved("bird4.txt"), "--metric", "cost")


@pytest.mark.parametrize("name", ["ospfd.txt", "ospfd.json", "isisd.txt", "bird4.txt"])
def test_a_topology_file_may_quote_a_database(name):
    text = saved(name)
    cell = text.replace('"', '""')
    for file in (textwrap.indent(text, "# ") + "router a id 10.0.0.1\nrouter b id 10.0.0.2\n"
                 "link a b\n",
                 f'<graphml><!--\n{text.replace("--", "")}--><graph><node id="a"/><node id="b"/>'
                 '<edge source="a" target="b"/></graph></graphml>'):
        assert routers(plan(file)) == {"a", "b"}
    for file in (f'graph [\n comment "\n{text}"\n]\n', f"topology:\n  x: |\n{text}",
                 f'a,b,10,"\n{cell}"\n', f'a\tb\t10\t"\n{cell}"\n'):
        assert "which this is not" in refusal(file, "--area", 0)


def test_limits(tmp_path):
    (tmp_path / "large").write_text(saved("bird4.txt") + "\n" * (64 << 20))
    assert "over the limit of 64 MiB" in swerve("plan", tmp_path / "large", code=1).stderr
    assert "1000000 objects" in refusal('{"lsaAge":[' + "{}," * 1000000 + "{}]}")
    assert "32 areas" in refusal("".join(
        f"area 0.0.0.{i}\nrouter {A}\ndistance 0\n" for i in range(33)))


def test_many_lans_with_the_same_members_take_no_quadratic_time():
    names = [f"[{A}-{i}]" for i in range(60000)]
    links = "".join(f"network {name} metric 1\n" for name in names)
    text = "area 0.0.0.0\n" + "".join(f"router {id}\ndistance 1\n{links}" for id in (A, B, C)) + \
        "".join(f"network {name}\nrouter {A}\nrouter {B}\nrouter {C}\n" for name in names)
    assert "4096 neighbours" in swerve("plan", "-", input=text, code=1, timeout=15).stderr
