"""GraphML, GML and containerlab files, encodings, and the formats that are not read."""
import gzip
import re
import unicodedata

import pytest

from exports import EXPORTS, read, refusal
from harness import FIXTURES, need_program, run, swerve, swerve_json
from test_input import cap_memory

METRICS = ["r1-r2:10", "r1-r3:500", "r2-r3:10"]


@pytest.mark.parametrize("name, links, note", [
    ("metric-unread.graphml", METRICS, "the metric is 'ospf_cost'"),
    ("weight-beats-metric.graphml", METRICS, "is 'metric'; --metric could name 'weight'"),
    ("yed-labels.graphml", ["r1-r2:10", "r2-r3:10", "r3-r1:10"], "if 'label' is the metric"),
    ("triangle.clab.yml", ["r1-r2:10", "r2-r3:10", "r3-r1:10"], "read as a containerlab file"),
    ("pair.gml", ["r1-r2:10"], "every metric is 10"),
    ("drawing.gml", ["Zürich-AT&T [core] #2:15/40", "AT&T [core] #2-two lines:20"], "by 10"),
    ("fabric.clab.yml", ["leaf1-spine1:5", "leaf1-spine2:7", "leaf2-spine1:20", "leaf2-br0:10/0",
                         "br0-spine2:0/10"], "33 leads out of the lab, and is left out (and 1"),
])
def test_exports(tmp_path, name, links, note):
    found = read(tmp_path, name)
    assert found.links == links and note in found.notes


@pytest.mark.parametrize("name", ["drawing.gml", "fabric.clab.yml"])
def test_the_content_tells_the_format(tmp_path, name):
    audit = swerve_json("audit", EXPORTS / name)
    assert audit["srlgs"] == 2
    assert swerve_json("audit", "-", input=(EXPORTS / name).read_text()) == audit
    assert read(tmp_path, (EXPORTS / name).read_bytes(), name="wrong.csv").audit == audit


def test_yeds_labels_can_be_the_metrics(tmp_path):
    assert read(tmp_path, "yed-labels.graphml", "--metric", "label").links[2] == "r3-r1:500"


def graphml(*edges, declaration=""):
    return (declaration + '<graphml><key id="w" for="edge" attr.name="weight"/><graph>'
            + "".join(f'<node id="{node}"/>' for node in dict.fromkeys(
                end for edge in edges for end in edge[:2]))
            + "".join(f'<edge source="{a}" target="{b}"><data key="w">{weight}</data></edge>'
                      for a, b, weight in edges) + "</graph></graphml>")


@pytest.mark.parametrize("name, content", [
    ("a.csv", "a,b,1.4\nb,c,1.4\na,c,2.6\n"),
    ("a.graphml", graphml(("a", "b", 1.4), ("b", "c", 1.4), ("a", "c", 2.6))),
])
def test_decimals_keep_the_order_of_paths(tmp_path, name, content):
    """Rounded, the way through b would cost 2, and the direct link 3."""
    (tmp_path / name).write_text(content)
    route, = (route for route in swerve_json("plan", tmp_path / name, "--router", "a")["routes"]
              if route["destination"] == "c")
    assert ([hop["via"] for hop in route["primary"]], route["distance"]) == (["c"], 26)


@pytest.mark.parametrize("content", [
    "router Zürich id 10.0.0.1\nrouter b€ id 10.0.0.2\nlink Zürich\xa0b€\n",
    graphml(("Zürich", "b€", 10), declaration='<?xml version="1.0" encoding="windows-1252"?>'),
    'graph [ node [ id 1 label "Zürich" ] node [ id 2 label "b€" ] edge [ source 1 target 2 ] ]',
    "topology:\n  nodes: {Zürich: , b€: }\n  links:\n  - endpoints: ['Zürich:e1', 'b€:e1']\n",
], ids=["topo", "graphml", "gml", "containerlab"])
def test_windows_1252_in_every_format(tmp_path, content):
    found = read(tmp_path, content.encode("cp1252"), name="net")
    assert found.links == ["Zürich-b€:10"] and "Windows-1252" in found.notes


def test_one_such_byte_leaves_the_rest_utf8(tmp_path):
    content = "router Köln id 10.0.0.1\nrouter b id 10.0.0.2\nlink Köln b #".encode() + b"\xe9\x81"
    assert read(tmp_path, content, name="a.topo").links == ["Köln-b:10"]


def test_a_name_in_two_unicode_forms(tmp_path):
    composed, decomposed = (unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD"))
    text = f"router {composed} id 10.0.0.1\nrouter b id 10.0.0.2\nlink {decomposed} b\n"
    assert read(tmp_path, text, name="a.topo").links == [f"{composed}-b:10"]
    for name, content in (("a.topo", text + f"router {decomposed} id 10.0.0.3\n"),
                          ("a.graphml", graphml((composed, "b", 1), ("b", decomposed, 1)))):
        found = read(tmp_path, content, name=name)
        assert found.audit["routers"] == 3 and "are two routers, although" in found.notes


@pytest.mark.parametrize("content, name", [
    ("ptm.dot", "Graphviz DOT"),
    ("/* wiring */\nstrict digraph {\n a -> b;\n}", "Graphviz DOT"),
    ('{"nodes": [{"id": 1}], "links": []}', "JSON"),
    ('[\n {"a": "r1", "b": "r2"}]', "JSON"),
    ("<?xml version='1.0'?><gexf/>", "GEXF"),
    ("<mxfile/>", "draw.io"),
    ("<network/>", "another kind of XML"),
    ("nodes: [r1, r2]\nlinks: [r1-r2]\n", "YAML such as netlab's"),
    ("---\nall:\n  hosts: {r1: , r2: }\n", "YAML"),
    ("*Vertices 2\n1 a\n", "Pajek"),
    ("graph LR\n a --- b;\n", "Mermaid"),
    ("frr version 8.4\nhostname r1\n", "a router's configuration"),
    ("router id 192.0.2.1;\nprotocol ospf {\n}\n", "a router's configuration"),
    (b"PK\3\4\24\0\6\0", "Excel workbook"),
    (gzip.compress(b"a,b,1\n", mtime=0), "gzip"),
    ("r1 r2 10\nr2 r3 10\n", "not known; it begins 'r1 r2 10'"),
], ids=lambda value: re.sub(r"\W", "", str(value))[:20])
def test_a_format_that_is_not_read_is_named_with_those_that_are(tmp_path, content, name):
    message = refusal(tmp_path, content, name="network")
    assert name in message and ".topo, CSV, GraphML, GML and containerlab" in message


def test_the_advice_for_dot_works():
    converted = run(need_program("gv2gml"), EXPORTS / "ptm.dot").stdout
    routes = swerve_json("plan", "-", "--router", "r1", input=converted)["routes"]
    assert {(route["destination"], route["distance"]) for route in routes} == \
        {("r2", 10), ("r3", 10)}


NODES = "topology:\n  nodes: {a: , b: }\n"
MANY_KEYS = "big: &big {" + ",".join(f"k{i}: 1" for i in range(12000)) + ", endpoint: x}\n"


@pytest.mark.parametrize("content, message", [
    ("graph [\nnode [ id 1 ]\n", ":3: the file ends with 1 '.' missing"),
    ('graph [\nnode [ id 1 label "a ]\n]', ":2: the quote after 'label' is never closed"),
    ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", ":3: the node id '1' is used twice"),
    ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", ":2: the edge ends at '2'"),
    ("graph [ node [ id 1 ]\nedge [ source 1 ] ]", ":2: the edge has no target"),
    ("graph [ node [ label 1 ] ]", ":1: the node has no id"),
    ("graph [ node [ id 1 ]\nedge [ source 1 target 1 cost INF ] ]", ":2: bad metric 'INF'"),
    ("graph [ ]\ngraph [ ]", ":2: a second graph"),
    ("graph [" + " x [" * 100, "limit of 64 nested"),
    ("graph [ edge [" + "".join(f" k{i} 1" for i in range(2000)), "limit of 1024 attributes"),
    (NODES + "  links:\n  - endpoints: ['a:1', 'c:1']\n", ":4: the link ends at 'c'"),
    (NODES + "  links:\n  - endpoints: ['a:1']\n", ":4: the link needs two endpoints"),
    (NODES + "  links:\n    endpoints: ['a:1', 'b:1']\n", ":4: 'links' must be a list"),
    (NODES + "  links: [\n", r":\d: .* expected well-formed YAML"),
    (NODES + "{{ range }}\n", "may be a template"),
    (NODES + "---\n" + NODES, ":4: a second YAML document"),
    (NODES + "x: " + "[" * 100000, ":3: over the limit of 64 nested"),
    (NODES + "".join(f"k{i}: &a{i} 1\n" for i in range(2000)), "or 1024 anchors"),
    (NODES + "#" * (4 << 20), "limit of 4 MiB"),
    (MANY_KEYS + NODES + "  links: [" + "*big," * 12000 + "]", "aliases take over the limit"),
], ids=lambda value: re.sub(r"\W", "", str(value))[-30:])
def test_bad_input_gets_a_clear_error(tmp_path, content, message):
    assert re.search(message, refusal(tmp_path, content, name="net", preexec_fn=cap_memory))


@pytest.mark.parametrize("link, metrics", [
    ("{endpoints: ['a:1', 'b:1'], vars: {isis: {metric: 50}}}", "50"),
    ("{endpoints: ['a:1', 'b:1'], vars: {cost: [5, 7]}}", "5/7"),
    ("{endpoints: [{node: a, vars: {metric: 5}}, {node: b, vars: {metric: 7}}]}", "5/7"),
])
def test_where_a_lab_may_have_its_metrics(tmp_path, link, metrics):
    assert read(tmp_path, f"{NODES}  links: [{link}]\n", name="a.yml").links == [f"a-b:{metrics}"]


@pytest.mark.parametrize("name", ["ospfd.txt", "isisd.txt", "bird4.txt"])
def test_a_database_that_is_quoted_in_a_mail_is_named(tmp_path, name):
    quoted = re.sub("(?m)^", "> ", (FIXTURES / "databases" / name).read_text())
    assert "looks like a link-state database" in refusal(tmp_path, quoted, name="mail.txt")


def test_mappings_that_merge_each_other_are_gone_through_once(tmp_path):
    content = NODES + "  links:\n  - &a {<<: *a, endpoints: ['a:1', 'b:1'], vars: &v {<<: *v}}\n"
    assert read(tmp_path, content, name="a.yml").links == ["a-b:10"]


@pytest.mark.parametrize("name, flag", [("disconnected.topo", "--metric=x"),
                                        ("pair.gml", "--ends=1,2")])
def test_an_option_that_does_not_apply_is_refused(name, flag):
    assert flag.split("=")[0] in swerve("audit", EXPORTS / name, flag, code=1).stderr
