"""Files as people really save them, bad input, and limits."""
import re
import resource

import pytest

from harness import FIXTURES, RING, ROOT, swerve, swerve_json

SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be-without-mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no-last-newline": lambda text: text.rstrip("\n").encode(),
}
COMMANDS = "run show monitor reload doctor trace detach plan audit lab demo".split()


def plan_bytes(tmp_path, name, content, *flags, **kwargs):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return swerve("plan", tmp_path / name, "--json", *flags, **kwargs)


def distances(path, *flags):
    return {(route["router"], route["destination"]): route["distance"]
            for route in swerve_json("plan", path, *flags)["routes"]}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", ["mixed.topo", "links.csv", "networkx.graphml"])
def test_a_saved_file_reads_like_a_clean_one(tmp_path, name, saving):
    content = SAVINGS[saving]((FIXTURES / name).read_text())
    assert plan_bytes(tmp_path, name, content).stdout == \
        swerve("plan", FIXTURES / name, "--json").stdout


@pytest.mark.parametrize("edit", [
    lambda text: text.replace(" ", "\t"),
    lambda text: text.replace(" ", ";"),
    lambda text: re.sub(r"router|link|id", lambda word: word[0].upper(), text),
    lambda text: text.replace("link r1 r2", "link R1 R2"),
    lambda text: "".join(sorted(text.splitlines(True), key=lambda line: line[0])),
])
def test_a_typed_topo_file_reads_like_a_clean_one(tmp_path, edit):
    assert plan_bytes(tmp_path, "a.topo", edit(RING.read_text())).stdout == \
        swerve("plan", RING, "--json").stdout


@pytest.mark.parametrize("content", [
    "01,02,10\n02,03,20,25\n03,01,40\n",
    "1;2;10,0\n;;;\n2;3;20;25\n3;1;40.00\n",
    "Backbone links\n\nA\tB\tCost\tReverse metric\n1\t2\t10\n2\t3\t20\t25\n3\t1\t40\n",
    'Exported, March\nnote,TARGET,Source,METRIC,reverse\n"a\nb",2,1,10\n,3,2,20,25\n,1,3,"40"\n',
    "sep=;\n;1;2;10\n;2;3;20;25\n;3;1;40\n",
])
def test_link_lists(tmp_path, content):
    (tmp_path / "links.csv").write_text(content)
    found = distances(tmp_path / "links.csv")
    assert (len(found), found["1", "3"], found["3", "1"]) == (6, 30, 35)


def test_graphml_of_networkx_and_yed():
    found = distances(FIXTURES / "networkx.graphml")
    assert (found["a", "b"], found["b", "a"], found["Zürich", "b"]) == (2, 3, 7)
    assert distances(FIXTURES / "networkx.graphml", "--metric", "delay")["a", "b"] == 100
    assert "to itself" in swerve("plan", FIXTURES / "networkx.graphml").stderr
    assert distances(FIXTURES / "yed.graphml", "--metric", "label")["edge", "edge-n1::n1"] == 15
    assert "1 duplicate label" in swerve("plan", FIXTURES / "yed.graphml").stderr
    assert "'speed'" in swerve("plan", FIXTURES / "yed.graphml", "--metric", "speed", code=1).stderr


TWO = "router a id 10.0.0.1\nrouter b id 10.0.0.2\n"
LAUGHS = '<!DOCTYPE graphml [\n<!ENTITY a "aaaaaaaaaa">' + "".join(
    f'<!ENTITY {chr(98 + i)} "{("&" + chr(97 + i) + ";") * 10}">' for i in range(12)) + \
    ']><graphml><graph><node id="&m;"/></graph></graphml>'


@pytest.mark.parametrize("name, content, message", [
    ("a.topo", TWO + "link a b metric 0", ":3: bad metric '0'; expected .* 1 to 16777215"),
    ("a.topo", TWO + "link a b reverse 16777216", ":3: bad reverse '16777216'"),
    ("a.topo", TWO + "link a c", ":3: unknown router 'c'"),
    ("a.topo", TWO + "link a b metric", ":3: a number must follow 'metric'"),
    ("a.topo", TWO + "link a b addr 10.1.0.1 ::2", ":3: bad address '::2'"),
    ("a.topo", TWO + "link a b cost 5", ":3: unknown option 'cost'; expected metric"),
    ("a.topo", TWO + "router a id 10.0.0.3", ":3: the name 'a' is used twice"),
    ("a.topo", TWO + "router c id 10.0.0.2", ":3: the id 10.0.0.2 already belongs to 'b'"),
    ("a.topo", TWO + "router c", ":3: 'c' has no id"),
    ("a.topo", TWO + "router c id 10.0.0.256", ":3: bad id '10.0.0.256'"),
    ("a.topo", TWO + "prefix 10.1.2.3/16 a", ":3: .* did you mean 10.1.0.0/16"),
    ("a.topo", TWO + "route a", ":3: unknown statement 'route'"),
    ("a.topo", TWO.encode() + b"router Z\x81rich id 10.0.0.3", ":3: .* save the file as UTF-8"),
    ("a.topo", TWO + "link a b" + " ineligible" * 500, ":3: .* limit of 4096 bytes"),
    ("a.topo", TWO + "link a b\n" * 4097, "over the limit of 4096 neighbours"),
    ("a.topo", "", "there is no router"),
    ("a.topo", b"\x7fELF\2\1\1\0\0\0", "not a text file"),
    ("a.csv", "a,b,1\nb,c,1.000\n", ":2: the metric '1.000' is ambiguous"),
    ("a.csv", "a,b,1\nb,c,fast\n", ":2: bad metric 'fast'"),
    ("a.csv", "a,b,1\nb\n", ":2: a router's name is missing"),
    ("a.csv", 'a,b,1\nb,"c\td",1\n', ":2: .* holds a tab"),
    ("a.csv", "a,b,1\nb,c,1.25E+08\n", ":2: bad metric '1.25E"),
    ("a.graphml", "<graphml>\n<graph><node id='a'></graph>", ":2: mismatched tag"),
    ("a.graphml", "<graphml><node id='a'/>\n<edge source='a' target='b'/></graphml>", ":2: .*'b'"),
    ("a.graphml", LAUGHS, ":2: the entity 'a' is declared"),
    ("a.graphml", "<graphml>" + "<x>" * 100, "limit of 64 nested"),
], ids=lambda value: re.sub(r"\W", "", str(value))[-30:])
def test_bad_input_gets_a_clear_error(tmp_path, name, content, message):
    done = plan_bytes(tmp_path, name, content, code=1, preexec_fn=cap_memory)
    assert re.search(f"{name}.*{message}", done.stderr) and not done.stdout


def test_a_spreadsheets_exponent(tmp_path):
    assert plan_bytes(tmp_path, "a.csv", "a,b,1.2E+01\n").stdout == \
        plan_bytes(tmp_path, "a.csv", "a,b,12\n").stdout


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (64 << 20, 64 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (2, 2))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "big.topo", "w") as file:
        file.truncate(257 << 20)
    assert "limit of 256 MiB" in swerve("plan", tmp_path / "big.topo", code=1,
                                        preexec_fn=cap_memory).stderr


@pytest.mark.parametrize("saving", SAVINGS)
def test_settings_are_checked_offline(tmp_path, saving):
    text, path = (FIXTURES / "everything.conf").read_text(), tmp_path / "swerve.conf"
    path.write_bytes(SAVINGS[saving](text.replace("mode ", "MODE = ")))
    assert "valid" in swerve("run", "--config", path, "--check").stderr
    path.write_bytes(SAVINGS[saving](text + "mark vlan\n"))
    assert re.search(r"swerve.conf:\d+: bad mark 'vlan'; expected ethertype or mpls",
                     swerve("run", "--config", path, "--check", code=1).stderr)


@pytest.mark.parametrize("argv", [
    [], ["fly"], ["plan"], ["plan", RING, "--repair", "ospf"], ["plan", RING, "--nope"],
    ["audit", RING, "--min-coverage", "most"], ["run", "--config", "/dev/null"],
    ["run", "--discover", "--igp", "bird"], ["run", "--discover", "--bfd", "0"],
    ["run", "--discover", "--instance", "../x"], ["show", "weather"], ["lab", "cut"],
    ["trace", "nowhere"], ["demo", "--igp", "rip"],
])
def test_wrong_usage_exits_2(argv):
    done = swerve(*argv, code=2)
    assert "usage: swerve" in done.stderr and not done.stdout


def test_failures_exit_1():
    assert "unknown router 'r9'" in swerve("plan", RING, "--router", "r9", code=1).stderr
    assert "No such file" in swerve("plan", "absent.topo", code=1).stderr
    assert "no daemon is running" in swerve("show", "--instance", "absent", code=1).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_the_manual_has_every_flag(command):
    text = swerve(command, "--help").stdout
    assert f"Examples:\n  swerve {command}" in text and command in swerve("--help").stdout
    manual = "".join(page.read_text() for page in (ROOT / "docs" / "man").glob("*.scd"))
    for flag in re.findall(r"^  --([\w-]+)", text, re.M):
        assert f"*--{flag}*" in manual or f"\n*{flag}*" in manual
