"""Boots Debian 12 under QEMU, on each of its kernels, and runs the tests of guest/ there.

GUEST_TESTS holds other arguments for the guest's pytest, and builds.py says what is tested.
"""
import os
import re

import pytest

import builds
import machine
from harness import need_program, need_root, run

TESTS = " ".join(["tests/network/test_link_events.py", *(
    f"tests/vm/guest/{name}.py"
    for name in ("kernel", "compilers", "devices", "service", "package", "managers"))])
START = f"""
    export HOME=/root CI=1 PYTHONPYCACHEPREFIX=/var/cache/python PYTHONPATH={machine.TREE}/tests/vm
    export VM_RELEASE={int(builds.OF_RELEASE)}
    cd {machine.TREE}
    guest_pytest() {{
        python3 -m pytest -v --tb=short --color=no --durations=0 --durations-min=20 \\
            -p no:cacheprovider "$@"
        echo "guest exit $? on $(uname -r)"
    }}
"""


@pytest.fixture(params=["6.1", "6.12"])
def boot(request, tmp_path):
    """Gives a function that runs a script, and returns the exit status of each pytest in it."""
    def statuses(script):
        console = machine.boot(request.param, tmp_path, START + script)
        assert "Call Trace" not in console
        return re.findall(rf"guest exit (\d+) on {re.escape(request.param)}\.", console)

    need_root()
    builds.build_release()
    return statuses


def test_lintian():
    run(need_program("lintian"), "--fail-on", "error,warning", builds.package())


def test_reboot(boot):
    assert boot("""
        if mkdir /root/booted 2>/dev/null; then
            guest_pytest tests/vm/guest/reboot.py::test_before
            systemctl reboot
        else
            guest_pytest tests/vm/guest/reboot.py::test_after
            systemctl poweroff
        fi""") == ["0", "0"]


def test_guest(boot):
    assert boot(f"""
        guest_pytest {os.environ.get("GUEST_TESTS", TESTS)}
        systemctl poweroff""") == ["0"]
