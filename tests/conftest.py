import os
import sys

import pytest

sys.path.insert(0, os.path.dirname(__file__))
pytest.register_assert_rewrite("twins")

from harness import RING, beside_the_igps, labs  # noqa: E402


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
