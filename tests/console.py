"""The ```console blocks of the manual, and their comparison with real output.

A command begins with "$ ", and goes on in the next line after a backslash or a pipe. What follows
it is its standard error, and then its standard output. That must be exact, but for the padding of
columns, a line "..." in place of any lines, and what VARYING matches.

tests/cli/test_console.py runs the blocks that have no sudo. Any other needs an entry in SCENES.
"""
import collections
import difflib
import os
import pathlib
import re
import tempfile

from harness import SWERVE, run
from pages import PAGES, fenced, name_of

# By page and first command: the function of tests/network/test_console.py that sets the scene.
SCENES = {
    ("README.md", "sudo swerve demo"): "demo",  # but test_failover.py has this one
    ("docs/bgp.md", "sudo swerve show"): "beside_ospf",
    ("docs/host.md", "sudo swerve show"): "with_obstacles",
    ("docs/igp.md", "sudo swerve trace"): "beside_ospf",
    ("docs/inspecting.md", "cd /sys/fs/bpf"): "healthy",
    ("docs/inspecting.md", "sudo swerve show routes"): "healthy",
    ("docs/inspecting.md", "sudo swerve show topology"): "healthy",
    ("docs/inspecting.md", "sudo swerve show"): "after_a_cut",
    ("docs/inspecting.md", "sudo tcpdump"): "after_a_cut",
    ("docs/ports.md", "sudo swerve show links"): "with_foreign_xdp",
    ("docs/server.md", "sudo swerve show"): "server_after_a_cut",
}

# The groups are what differs from run to run. Lines have single spaces by then.
VARYING = [re.compile(pattern) for pattern in (
    r"^\d+ \S+ \S+ (\d+\.\d\d)$",  # trace's milliseconds
    r"^lost \d+ of (\d+) packets",
    r"\(group (\d+)\)",
    r'"group":(\d+),"nexthop":(\d+)',
    r"another XDP program, id (\d+)$",
    r" xdp-native xdp (\d+) (\d+) (\d+) -$",  # the packets sent to a neighbour
    r"^\S+ \S+ (?:up|down) \d+ (\d+) (\d+)$",  # and to a server's gateway
    r"^([0-9a-f:]{17}) > ([0-9a-f:]{17}),",  # a lab's MAC addresses are random
)]

Step = collections.namedtuple("Step", "command output")


class Block:
    def __init__(self, page, number, lines):
        self.page, self.where, self.steps = page, f"{page}:{number}", []
        assert lines and lines[0].startswith("$ "), f"{self.where}: no '$ ' begins the block"
        lines = iter(lines)
        for line in lines:
            if line.startswith("$ "):
                while line.endswith(("\\", "|")):
                    line += "\n" + next(lines)
                self.steps.append(Step(line[2:], []))
            else:
                self.steps[-1].output.append(line)
        self.needs_root = any(re.search(r"\bsudo\b", step.command) for step in self.steps)
        self.key = max((key for key in SCENES
                        if key[0] == page and self.steps[0].command.startswith(key[1])),
                       default=None)

    def outputs(self, directory=None, enter=(), instance="default"):
        """Runs the commands in one shell. `instance` stands in for the default daemon."""
        with tempfile.TemporaryDirectory() as scratch:
            scratch = pathlib.Path(scratch)
            (scratch / "swerve").symlink_to(SWERVE)
            script = 'sudo() { "$@"; }\n' + "".join(
                f"{{ {step.command}\n}} >{scratch}/{i}.out 2>{scratch}/{i}.err\n"
                for i, step in enumerate(self.steps))
            run(*enter, "sh", "-c", script.replace("/swerve/default", f"/swerve/{instance}"),
                code=None, cwd=directory, timeout=30, input="",
                env=os.environ | {"PATH": f"{scratch}:{os.environ['PATH']}:/usr/sbin",
                                  "SWERVE_INSTANCE": instance})
            return [(scratch / f"{i}.err").read_text() + (scratch / f"{i}.out").read_text()
                    for i in range(len(self.steps))]

    def check(self, outputs):
        for step, output in zip(self.steps, outputs, strict=True):
            real = output.splitlines()
            assert matches(step.output, real), "\n".join([
                f"{self.where}: $ {step.command}",
                *difflib.unified_diff(step.output, real, "the page", "real", lineterm="", n=99)])


def comparable(line):
    line = " ".join(line.split())
    for pattern in VARYING:
        if found := pattern.search(line):
            for group in range(pattern.groups, 0, -1):
                line = line[:found.start(group)] + "\0" + line[found.end(group):]
    return line


def matches(shown, real):
    pattern = "".join(r"(?:.*\n)+" if line == "..." else re.escape(line) + "\n"
                      for line in map(comparable, shown))
    return bool(re.fullmatch(pattern, "".join(comparable(line) + "\n" for line in real)))


def blocks():
    return [Block(name_of(page), number, lines) for page in PAGES
            for number, language, lines in fenced(page.read_text()) if language == "console"]


def blocks_in(scene):
    found = [block for block in blocks() if SCENES.get(block.key) == scene]
    assert found, f"no page has a block for the scene '{scene}'"
    return found
