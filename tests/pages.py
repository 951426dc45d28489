"""The Markdown pages of the manual, parted into prose and fenced blocks."""
import re

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*).*\n((?:.*\n)*?)\1```$", re.M)


def name_of(page):
    return str(page.relative_to(ROOT))


def fenced(text):
    """The line number, the language and the lines of each block."""
    for found in FENCE.finditer(text):
        yield (text.count("\n", 0, found.start()) + 1, found[2],
               [line.removeprefix(found[1]) for line in found[3].splitlines()])


def prose(text):
    return FENCE.sub("", text)
