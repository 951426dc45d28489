"""The table of drivers in the docs, and the one that the daemon consults."""
import re

from harness import ROOT


def test_the_docs_and_the_daemon_list_the_same_drivers():
    section = (ROOT / "docs/devices.md").read_text().split("\n## Drivers\n")[1].split("\n#")[0]
    source = (ROOT / "userspace/util/drivers.c").read_text()
    documented = re.findall(r"^\| `([^`]+)` (?:§ )?\|", section, re.MULTILINE)
    listed = re.findall(r'\{\s*(?:\.name = )?"([^"]+)"', source)

    assert listed
    assert sorted(documented) == sorted(listed)
    assert len(set(listed)) == len(listed), "driver_named() finds only the first of two rows"
