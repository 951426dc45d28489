import os
import sys

import pytest

sys.path.insert(0, os.path.dirname(__file__))
pytest.register_assert_rewrite("exports", "twins", "lab", "outside", "rack", "saved", "stream")

from harness import RING, beside_the_igps  # noqa: E402
from lab import labs  # noqa: E402
from rack import QUICK, borrowed, static_rack  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "alone: measures the daemon, or another lab would upset it")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "network" and \
                not any(map(item.get_closest_marker, ("alone", "xdist_group"))):
            item.add_marker(pytest.mark.xdist_group("streams"))


@pytest.fixture
def lab():
    with labs() as make:
        yield make


@pytest.fixture(params=["auto", *(pytest.param(mode, marks=beside_the_igps)
                                  for mode in ("forward", "repair-only"))])
def each_mode(request, lab):
    """Makes labs as `lab` does."""
    return lambda topology=RING, *flags, **more: lab(topology, *flags, "--mode", request.param,
                                                     **more)


@pytest.fixture(scope="module")
def shared_rack():
    with labs() as lab:
        yield static_rack(lab, *QUICK, "--metrics", 9911)


@pytest.fixture
def server(shared_rack):
    """The lab of a server with two uplinks and static routes, which a module's tests share."""
    with borrowed(shared_rack) as net:
        yield net
