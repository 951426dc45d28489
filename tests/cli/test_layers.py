""".ci/layers, on made-up objects: each of its checks can fail, and names the cause."""
import sys

import pytest

from harness import ROOT, run


@pytest.fixture
def layers(tmp_path):
    """Compiles {"folder/file": source}, and gives the lines that the check prints."""
    def check(sources, code=1):
        objects = [tmp_path / f"{name}.o" for name in sources]
        for path, source in zip(objects, sources.values()):
            path.parent.mkdir(exist_ok=True)
            run("cc", "-w", "-fno-builtin", "-c", "-o", path, "-x", "c", "-", input=source)
        return run(sys.executable, ROOT / ".ci" / "layers", *objects, code=code).stderr.splitlines()

    return check


def function(name, *callees):
    body = "".join(f"void {callee}(void); {callee}();" for callee in callees)
    return f"void {name}(void) {{ {body} }}"


def test_references_may_skip_layers_downwards(layers):
    assert not layers({"cli/a": function("a", "b", "c", "say", "puts"),
                       "core/b": function("b", "c", "qsort", "__memcpy_chk", "__stack_chk_fail"),
                       "util/c": function("c") + function("say", "puts")}, code=0)


def test_a_cycle_through_a_call_an_address_and_data(layers):
    assert layers({"cli/a": "int count;" + function("a", "b"),
                   "cli/b": "void c(void); void *b(void) { return c; }",
                   "cli/c": "extern int count; void c(void) { count++; }",
                   "cli/outside": function("outside", "a")}) == [
        "cycle:",
        "  cli/a.c -> cli/b.c: b",
        "  cli/b.c -> cli/c.c: c",
        "  cli/c.c -> cli/a.c: count"]


@pytest.mark.parametrize("user, used", [("lab", "cli"), ("source", "report")])
def test_a_reference_upwards_or_sideways(layers, user, used):
    assert layers({f"{user}/a": function("a", "b"), f"{used}/b": function("b")}) == \
        [f"direction: {user}/a.c may not use {used}/b.c: b"]


def test_a_folder_that_is_not_in_the_table(layers):
    assert layers({"misc/a": function("a")}) == \
        ["direction: misc/ is missing from the table in .ci/layers"]


@pytest.mark.parametrize("folder", ["core", "plan"])
def test_a_clock_or_output_in_a_pure_folder(layers, folder):
    assert layers({f"{folder}/a": function("a", "free", "time", "__printf_chk", "now_ns", "say"),
                   "util/b": function("now_ns") + function("say")}) == \
        [f"purity: {folder}/a.c may not use __printf_chk, now_ns, say, time"]
