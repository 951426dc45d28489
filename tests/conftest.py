import os
import sys

import pytest

sys.path.insert(0, os.path.dirname(__file__))

from harness import Lab, need_root  # noqa: E402


@pytest.fixture
def lab():
    """Makes labs, and removes them whatever happens."""
    need_root()
    made = []

    def make(*args, **kwargs):
        made.append(Lab())
        return made[-1].up(*args, **kwargs)

    yield make
    for one in made:
        one.down()
