"""What the guest tests: today's builds, or with VM_RELEASE=1 those of the last release."""
import os
import pathlib
import shutil
import tempfile

import release
from harness import ROOT, run, swerve
from machine import HOME

CLANGS = "clang-14", "clang-16", "clang-19"
OLD = HOME / release.COMMIT[:7]
OLD_PACKAGE = OLD / "swerve.deb"
OF_RELEASE = os.environ.get("VM_RELEASE") == "1"


def package():
    if OF_RELEASE:
        return OLD_PACKAGE
    found, = (ROOT / "build").glob(f"swerve_{swerve('--version').stdout.split()[1]}_*.deb")
    return found


def program(clang):
    return (OLD if OF_RELEASE else HOME) / clang / "swerve"


def build_release():
    """Its package, and its program as each compiler builds it."""
    if OLD_PACKAGE.exists():
        return
    with tempfile.TemporaryDirectory(prefix="swerve-release-") as scratch:
        tree = pathlib.Path(scratch)

        def make(*argv):
            run("make", "-C", tree, *argv, timeout=900, env={"PATH": os.environ["PATH"]})

        run("git", "-C", ROOT, "archive", "--output", tree / "release.tar", release.COMMIT)
        run("tar", "-C", tree, "-xf", tree / "release.tar")
        for clang in CLANGS:
            make("clean")
            make(f"CLANG={clang}")
            (OLD / clang).mkdir(parents=True, exist_ok=True)
            shutil.copy(tree / "build" / "swerve", OLD / clang)
        make("deb")
        shutil.copy(*(tree / "build").glob("swerve_*.deb"), OLD / "draft")
    (OLD / "draft").rename(OLD_PACKAGE)
