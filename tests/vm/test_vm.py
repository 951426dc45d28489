"""Boots Debian 12 under QEMU, on each of its kernels, and runs the tests of guest/ there.

GUEST_TESTS holds other arguments for the guest's pytest, and builds.py says what is tested.
"""
import os

import pytest

import builds
import machine
from harness import need_program, need_root, run

TESTS = " ".join(["tests/network/test_link_events.py", *(
    f"tests/vm/guest/{name}.py"
    for name in ("kernel", "compilers", "devices", "service", "package", "managers"))])
SCRIPT = f"""
    export HOME=/root CI=1 PYTHONPYCACHEPREFIX=/var/cache/python PYTHONPATH={machine.TREE}/tests/vm
    export VM_RELEASE={int(builds.OF_RELEASE)}
    cd {machine.TREE}
    python3 -m pytest -v --tb=short --color=no -p no:cacheprovider %s
    echo "guest exit $? on $(uname -r)"
"""


@pytest.fixture(params=["6.1", "6.12"])
def boot(request, tmp_path):
    """Gives a function that boots the guest, and has its pytest pass with those arguments."""
    def check(arguments):
        console = machine.boot(request.param, tmp_path, SCRIPT % arguments)
        passed = f"guest exit 0 on {request.param}." in console
        assert passed, [line for line in console.splitlines() if line.startswith("FAILED")]
        assert "Call Trace" not in console

    need_root()
    builds.build_release()
    yield check
    (tmp_path / "root.img").unlink()


def test_lintian():
    run(need_program("lintian"), "--fail-on", "error,warning", builds.package())


def test_reboot(boot):
    boot("tests/vm/guest/reboot.py::test_before")
    boot("tests/vm/guest/reboot.py::test_after")


def test_guest(boot):
    boot(os.environ.get("GUEST_TESTS", TESTS))
