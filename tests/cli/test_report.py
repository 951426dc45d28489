"""An audit says what it does not cover, recommends what it has measured, and destroys nothing."""
import resource
import shutil
import subprocess

import pytest

from exports import EXPORTS
from harness import FIXTURES, RING, SWERVE, swerve, swerve_json, topo
from large import mesh, ring, with_prefixes

SPLIT = EXPORTS / "disconnected.topo"


def test_a_network_in_parts_is_reported():
    done = swerve("audit", SPLIT)
    assert "in 2 parts" in done.stdout and "100.00%" not in done.stdout
    assert "no path leads from 'a' to 'c'" in done.stderr
    assert swerve_json("audit", SPLIT)["parts"] == [{"routers": 2, "names": ["a", "b"]},
                                                    {"routers": 2, "names": ["c", "d"]}]
    for argv in ["plan"], ["plan", "--dot"], ["audit", "--compare"]:
        assert "in 2 parts" in swerve(*argv, SPLIT).stderr


@pytest.mark.parametrize("text, code, words", [
    (SPLIT.read_text(), 1, "network in 2 parts"),
    (topo("a-b b-c c-a d-e e-f f-d"), 1, "network in 2 parts"),
    (topo("", "router a id 10.0.0.1", "router b id 10.0.0.2"), 1, "network in 2 parts"),
    (topo("a-b b-c c-a", "router spare id 10.0.0.1"), 0, "from 'a' to 'spare'"),
    (topo("a-b b-c"), 0, "nothing to measure"),
], ids=["pairs", "triangles", "no links", "a spare router", "a chain"])
def test_a_threshold_does_not_pass_in_silence(text, code, words):
    assert words in swerve("audit", "-", "--min-coverage", 100, input=text, code=code).stderr


def test_routers_that_only_an_overloaded_one_joins():
    text = topo("a-o o-b b-c", "router o id 10.0.0.1 overload", "lan unused id 10.0.0.2")
    audit = swerve_json("audit", "-", input=text)
    assert (len(audit["parts"]), audit["pairs_behind_overload"]) == (1, 2)
    assert "2 pairs of routers, which only overloaded" in swerve("audit", "-", input=text).stdout


@pytest.mark.parametrize("flags", ["", "--repair mrt", "--repair lfa,rlfa,mrt", "--repair lfa"])
def test_a_root_is_recommended_only_if_it_is_better(flags):
    texts = [mesh(size) for size in range(8, 30, 3)] + \
        [path.read_text() for path in (RING, FIXTURES / "rfc7811-basic.topo")]
    recommended = 0
    for text in texts:
        audit = swerve_json("audit", "-", *flags.split(), input=text)
        if root := audit["recommended_root"]:
            recommended += 1
            other = swerve_json("audit", "-", *flags.split(), "--root", root, input=text)
            assert other["stretch_full_size"] <= 0.99 * audit["stretch_full_size"]
            for key in "stretch", "worst_stretch", "longest_repair_hops":
                assert other[key] <= audit[key]
            assert other["recommended_root"] is None
            assert audit["with_recommended_root"].items() <= other.items()
    assert 0 < recommended < len(texts) if "mrt" in flags else not recommended


def test_nor_if_it_makes_the_worst_case_worse():
    links = "a,f,8\na,b,9\na,d,8\nb,e,3\nc,e,7\nc,f,3\nc,d,2\ne,f,1\n"
    audit, other = (swerve_json("audit", "-", "--repair", "mrt", *flags, input=links)
                    for flags in ([], ["--root", "f"]))
    assert (audit["central_router"], audit["recommended_root"]) == ("f", None)
    assert other["stretch"] < audit["stretch"] and other["worst_stretch"] > audit["worst_stretch"]


def test_the_comparisons_best_root_is_never_worse():
    for size in range(8, 30, 3):
        rows = {row["method"]: row["stretch"] for row in
                swerve_json("audit", "-", "--compare", input=mesh(size))["methods"]}
        assert rows["mrt lowpoint, best root"] <= rows["mrt lowpoint"]


@pytest.mark.parametrize("command", [
    "audit x.topo --html x.topo", "audit x.topo --html ./soft", "audit x.topo --html hard",
    "audit - --html hard < x.topo", f"audit --html x.topo {RING}", "plan x.topo >> x.topo",
])
def test_an_input_is_never_overwritten(tmp_path, command):
    shutil.copy(RING, tmp_path / "x.topo")
    (tmp_path / "soft").symlink_to("x.topo")
    (tmp_path / "hard").hardlink_to(tmp_path / "x.topo")
    done = subprocess.run(f"{SWERVE} {command}", shell=True, cwd=tmp_path, capture_output=True,
                          text=True, timeout=60)
    assert done.returncode == 1 and not done.stdout and "which" in done.stderr
    assert (tmp_path / "x.topo").read_text() == RING.read_text()


def within(kilobytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (kilobytes << 10, kilobytes << 10))


def test_a_table_of_100000_prefixes_in_300_mb(tmp_path):
    (tmp_path / "big.topo").write_text(with_prefixes(ring(5), 100000))
    table = swerve("plan", tmp_path / "big.topo", preexec_fn=within(300000)).stdout
    assert table.count("/") == 4 * 100000


def least(succeeds, too_little, enough=1 << 17):
    assert succeeds(enough)
    while enough - too_little > 4:
        middle = (too_little + enough) // 2
        too_little, enough = (too_little, middle) if succeeds(middle) else (middle, enough)
    return enough


@pytest.mark.parametrize("command", ["plan", "plan --json", "plan --dot", "audit --repair lfa",
                                     "audit --json --repair lfa", "audit --compare"])
def test_with_any_memory_the_output_is_whole_or_the_command_fails(tmp_path, command):
    argv = [*command.split(), tmp_path / "net.topo"]
    argv[-1].write_text(with_prefixes(mesh(12), 3000))
    whole = swerve(*argv).stdout

    def succeeds(kilobytes):
        done = swerve(*argv, code=None, preexec_fn=within(kilobytes))
        assert done.stdout == whole if done.returncode == 0 else done.stderr, done.returncode
        return done.returncode == 0

    to_start = least(lambda kilobytes: not swerve("--version", code=None,
                                                  preexec_fn=within(kilobytes)).returncode, 0)
    enough = least(succeeds, to_start)
    assert not all([succeeds(kilobytes)
                    for kilobytes in range(to_start, enough, (enough - to_start) // 12)])
