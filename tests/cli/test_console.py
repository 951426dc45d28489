"""The manual's examples that need no root, and that none of the others goes unchecked."""
import shutil

import pytest

import console
from harness import ROOT, SWERVE
from pages import PAGES, fenced, name_of

OFFLINE = [block for block in console.blocks() if not block.needs_root]


@pytest.mark.parametrize("page", sorted({block.page for block in OFFLINE}))
def test_examples_without_root(page, tmp_path):
    """A page's blocks run in order, so one may use a file that an earlier one has written."""
    for folder in "docs", "tests":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "swerve").symlink_to(SWERVE)
    for block in OFFLINE:
        if block.page == page:
            block.check(block.outputs(tmp_path))


def test_every_example_with_root_has_a_scene():
    with_root = [block for block in console.blocks() if block.needs_root]
    assert [block.where for block in with_root if not block.key] == []
    assert {block.key for block in with_root} == set(console.SCENES)


def test_no_other_block_has_a_prompt():
    assert [f"{name_of(page)}:{number}" for page in PAGES
            for number, language, lines in fenced(page.read_text())
            if language != "console" and any(line.startswith(("$ ", "# swerve ")) for line in lines)
            ] == []


@pytest.mark.parametrize("shown, real, alike", [
    ("a   b\n  1  2", "a b\n1 2", True),
    ("a\n...\nd", "a\nb\nc\nd", True),
    ("lost 0 of 61207 packets", "lost 0 of 9 packets", True),
    ("lost 0 of 61207 packets", "lost 1 of 61207 packets", False),
    ("routes 8", "routes 9", False),
    ("a b", "ab", False),
    ("a", "a\nb", False),
    ("a\n...", "a", False),
    ("a\n...\nd", "a\nb\nd\ne", False),
    ("a\nb", "b\na", False),
    ("", "an error", False),
])
def test_the_comparison(shown, real, alike):
    assert console.matches(shown.splitlines(), real.splitlines()) == alike


def test_a_block_runs_in_one_shell_with_errors_first():
    block = console.Block("page", 1, ["$ x=out; echo $x; echo err >&2; false", "$ echo $? $x |",
                                      "  cat"])
    assert block.outputs() == ["err\nout\n", "1 out\n"]
    with pytest.raises(AssertionError, match="page:1"):
        block.check(block.outputs())
