"""What the last release offered without a daemon is still there. The release itself says what."""
import json
import re

import pytest

import release
from harness import SWERVE, run, shared, swerve

KEYS = "router", "destination", "distance", "blue", "red"


def commands(program):
    return set(re.findall(r"^  (\w+)  ", run(program, "--help").stdout, re.M))


def flags(program, command):
    """Each with whether it takes a value."""
    return {(name, bool(value)) for name, value in
            re.findall(r"^  (--[\w-]+)( \S)?", run(program, command, "--help").stdout, re.M)}


def topologies():
    found = [path for path in sorted(release.fixtures().iterdir())
             if path.suffix in (".topo", ".csv", ".graphml")]
    assert len(found) > 5
    return found


def both(*argv):
    return [json.loads(run(program, *argv, "--json").stdout)
            for program in (release.binary(), SWERVE)]


def test_no_command_or_flag_is_gone():
    old = commands(release.binary())
    assert "run" in old and not old - commands(SWERVE)
    for command in old:
        promised = flags(release.binary(), command)
        assert ("--help", False) in promised
        assert not promised - flags(SWERVE, command), command


@pytest.mark.parametrize("command", ["plan", "plan --repair rlfa", "audit", "audit --repair mrt",
                                     "audit --compare"])
def test_no_json_field_is_gone(command):
    old, new = set(), set()
    for path in topologies():
        for fields, value in zip((old, new), both(*command.split(), path)):
            fields |= release.fields(value)
    if command == "audit":  # no root does better there, and so the field is null
        old.remove((".recommended_root", "str"))
    assert len(old) > 10 and not old - new


@pytest.mark.parametrize("gadag", ["lowpoint", "spf", "hybrid"])
def test_the_trees_are_the_same(gadag):
    """A coloured packet loops between two versions that disagree on them."""
    def trees(plan):
        return {(route["router"], route["destination"], colour): sorted(
            (hop["link"], hop["via"], hop.get("exit", False)) for hop in route[colour])
            for route in plan["routes"] for colour in ("blue", "red")}

    for path in topologies():
        if path.suffix == ".topo":
            old, new = both("plan", path, "--gadag", gadag)
            assert trees(new) == trees(old), path.name


def test_the_settings_are_still_valid(tmp_path):
    swerve("run", "--check", "--config", release.fixtures() / "everything.conf")
    examples = re.findall(r"^#([a-z].*)", (release.fixtures() / "swerve.conf").read_text(), re.M)
    assert len(examples) > 5
    for line in examples:
        (tmp_path / "one.conf").write_text(line)
        swerve("run", "--check", "--discover", "--config", tmp_path / "one.conf")


def same_plan(path, *flags):
    old, new = ([plan["islands"]] + [[route[key] for key in KEYS] for route in plan["routes"]]
                for plan in both("plan", path, "--repair", "mrt", *flags))
    return old == new


def test_its_files_are_read_as_it_read_them():
    assert [path.name for path in topologies() if not same_plan(path)] == []


def test_so_are_published_ones():
    for path in shared("topologies/*/*"):
        report = swerve("audit", path, "--repair", "none").stdout
        assert same_plan(path, "--router", re.search("GADAG root +([^,\n]+)", report)[1]), path


@pytest.mark.parametrize("content", [
    "1,2,10\n2,3,10,20\n3,1,10\n2,3,5\n", "a,b\nb,c\nc,a\nb,a\n", "x;y;10,0\ny;Z;2\nz;x;1E+01\n",
    "Links\n\nnote,to,from,cost,back\nx,b,a,1,2\n,c,b,3\n", "Left,Right,Weight,Note\na,b,1,x\n",
    "# from,to\na,b,1\n#b,c,1\nb,d,2,,spare\n", "from,to,cost\na,b,1,leased\na,a,1\nb,c,\n",
    "node1,node2,metric,delay\nr1,r2,3,9\nr2,r3,4,9\n", "from,to,cost,source\na,b,1,survey\n",
    "router,peer,cost\nr1,r2,1\nr2,r3,2\n", "West,East,Cost,Note\na,b,1,x\nb,c,1,y\n",
    "Hub,Spoke,Cost,Carrier\nhq,a,1,x\nhq,b,1,y\n", "Oslo,Rome,5\nBern,Wien,5\n",
])
def test_so_are_the_link_lists_that_it_read_rightly(tmp_path, content):
    (tmp_path / "links.csv").write_text(content)
    assert same_plan(tmp_path / "links.csv")
