"""What each compiler builds must get past this kernel's verifier, and work."""
import subprocess

import pytest

import builds
from harness import ROOT, run
from machine import HOME

pytestmark = pytest.mark.parametrize("clang", builds.CLANGS)
TESTS = sorted(path.stem for path in (ROOT / "tests" / "datapath").glob("*_test.c"))


def test_the_daemon_loads_its_programs(clang, tmp_path):
    (tmp_path / "one.topo").write_text("router a id 198.18.0.1\n")
    script = f"""ip link set lo up; ip address add 198.18.0.1 dev lo
        exec {builds.program(clang)} run --config /dev/null --topology one.topo --instance alone"""
    with subprocess.Popen(["unshare", "--net", "sh", "-ec", script], cwd=tmp_path, text=True,
                          stderr=subprocess.PIPE) as daemon:
        said = ""
        while "ready" not in said and (line := daemon.stderr.readline()):
            said += line
        daemon.terminate()
    assert "ready: router a" in said and daemon.returncode == 0, said


@pytest.mark.parametrize("name", TESTS)
def test_the_data_path(clang, name):
    done = run(HOME / clang / name, timeout=1800)
    assert "PASSED" in done.stderr and "SKIPPED" not in done.stderr
