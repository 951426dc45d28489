"""What the last release offered without a daemon is still there. The release itself says what."""
import json
import re

import pytest

import release
from harness import SWERVE, run, swerve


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


@pytest.mark.parametrize("command", ["plan", "plan --repair rlfa", "audit", "audit --compare"])
def test_no_json_field_is_gone(command):
    old, new = set(), set()
    for path in topologies():
        for fields, value in zip((old, new), both(*command.split(), path)):
            fields |= release.fields(value)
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
