"""These tests take over the system that they run on, so no file here is named test_*."""
import contextlib

import pytest

import machine
from harness import ROOT

pytest.register_assert_rewrite("router", "system")

import system  # noqa: E402
from router import Ring  # noqa: E402
from stacks import VIRTIO  # noqa: E402


def pytest_runtest_logreport(report):
    """The summary may be an hour away."""
    if report.failed:
        print(f"\n{report.longreprtext}", flush=True)


@pytest.fixture(scope="session", autouse=True)
def only_in_the_guest():
    assert ROOT == machine.TREE, "run these with: make test-vm"


@pytest.fixture(scope="session")
def ring():
    made = Ring()
    try:
        yield made.up()
    finally:
        made.down()


@pytest.fixture
def wired(ring):
    """Gives a function that plugs this host into the ring. swerve is not running."""
    def plug_in(stack=VIRTIO):
        ring.wire(stack)
        ring.untouched = system.snapshot(ring)
        return ring

    with contextlib.ExitStack() as cleaning:
        cleaning.callback(ring.mend_cables)
        cleaning.callback(system.reset, system.now())
        yield plug_in


@pytest.fixture
def net(wired):
    """The ring, with the package's service running on this host."""
    made = wired()
    made.start_service()
    return made
