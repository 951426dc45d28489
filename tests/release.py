"""
The last release, built from the repository's history, for the tests of what it promised.

To see any test run with the release's daemons: PYTHONPATH=tests python3 -m pytest -p release ...
"""
import contextlib
import fcntl
import functools
import os
import pathlib
import shutil
import tempfile
from unittest import mock

from harness import ROOT, SWERVE, need, need_program, run
from lab import UNPACED, Lab

COMMIT = "446b7ffb9c9d18b42310d456a6b31ee8583ebfa3"
HOME = ROOT / "build" / COMMIT[:7]


@contextlib.contextmanager
def made(*make_argv):
    """Its tree, after that make. It is not in build/, whose dependency files our Makefile reads."""
    found = run(need_program("git"), "-C", ROOT, "cat-file", "-e", COMMIT, code=None)
    need(found.returncode == 0, f"the history lacks the release {COMMIT[:7]}; in a shallow clone, "
                                f"run git fetch --unshallow. {found.stderr}")
    with tempfile.TemporaryDirectory(prefix="swerve-release-") as scratch:
        tree = pathlib.Path(scratch)
        run("git", "-C", ROOT, "archive", "--output", tree / "release.tar", COMMIT)
        run("tar", "-C", tree, "-xf", tree / "release.tar")
        # A make that runs the tests must not pass on its variables.
        run("make", "-C", tree, *make_argv, timeout=900, env={"PATH": os.environ["PATH"]})
        yield tree


def build():
    with made("CFLAGS=-O1") as tree:
        shutil.copytree(tree / "tests" / "fixtures", HOME / "fixtures", dirs_exist_ok=True)
        shutil.copy(tree / "docs" / "swerve.conf", HOME / "fixtures")
        shutil.copy(tree / "build" / "swerve", HOME / "draft")
    (HOME / "draft").rename(HOME / "swerve")


def benchmark(name):
    """One of the programs in its build/bench, optimised as ours are."""
    path = HOME / "bench" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with made(f"build/bench/{name}") as tree:
            shutil.copy(tree / "build" / "bench" / name, path)
    return path


@functools.cache
def binary():
    HOME.mkdir(parents=True, exist_ok=True)
    with open(HOME / "lock", "w") as lock:  # pytest's workers all come here at once
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (HOME / "swerve").exists():
            build()
    return str(HOME / "swerve")


def fixtures():
    """The release's tests/fixtures, and its example swerve.conf."""
    return pathlib.Path(binary()).parent / "fixtures"


def swapped(daemon_argv, program):
    return lambda *args, **kwargs: [program if word == SWERVE else word
                                    for word in daemon_argv(*args, **kwargs)
                                    if word not in UNPACED or program != str(HOME / "swerve")]


def use_in_every_lab():
    Lab.daemon_argv = swapped(Lab.daemon_argv, binary())
    Lab.wait_agreed = lambda net, but=None: None  # its routers have nothing to agree on


def pytest_configure():
    use_in_every_lab()


def start(net, *routers, flags=(), program=None):
    """Lab.start(), with the release or another program."""
    with mock.patch.object(net, "daemon_argv", swapped(net.daemon_argv, program or binary())):
        net.start(*routers, flags=flags)


def fields(value, path=""):
    """Every path into a JSON value, with its type. A null promises the field but no type."""
    found = {(path, "present")}
    if value is not None:
        found.add((path, type(value).__name__))
    if isinstance(value, dict):
        found.update(*(fields(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        found.update(*(fields(inner, f"{path}[]") for inner in value))
    return found
