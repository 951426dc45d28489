"""The guest as its operator sees it: apt, systemd, and all that swerve may change."""
import contextlib
import json
import os
import pathlib
import shutil
import time

import builds
import footprint
from harness import ROOT, eventually, run, swerve, wait_for

SETTINGS = pathlib.Path("/etc/swerve/swerve.conf")
TOPOLOGY = SETTINGS.with_name("network.topo")
PROGRAM = pathlib.Path("/usr/sbin/swerve")
DROP_IN = pathlib.Path("/run/systemd/system/swerve.service.d/test.conf")
UNITS = "swerve.service", "swerve-cleanup.service"
PATIENCE = 300  # the verifier alone takes many seconds under emulation


def systemctl(*argv, code=0):
    return run("systemctl", *argv, code=code, timeout=PATIENCE).stdout


def unit(name):
    return systemctl("show", "--value", "--property", name, "swerve").strip()


def override(*lines):
    DROP_IN.parent.mkdir(exist_ok=True)
    DROP_IN.write_text("\n".join(["[Service]", *lines, ""]))
    systemctl("daemon-reload")


def now():
    return f"@{time.time():.6f}"


def journal(since, *argv):
    run("journalctl", "--sync")
    return run("journalctl", "--since", since, "--output", "short-monotonic", *argv).stdout


def apt(*argv):
    done = run("apt-get", "--yes", "--quiet", "-o", "Dpkg::Use-Pty=0", *argv,
               timeout=PATIENCE, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"})
    print(done.stdout, done.stderr)
    return done.stdout + done.stderr


def install(package=None):
    return apt("install", "--reinstall", "-o", "Dpkg::Options::=--force-confold",
               package or builds.package())


def purge():
    """Whether or not it is installed."""
    run("dpkg", "--purge", "swerve", timeout=PATIENCE)
    shutil.rmtree(SETTINGS.parent, ignore_errors=True)


def configure(*lines):
    SETTINGS.write_text("\n".join([f"topology {TOPOLOGY}", *lines, ""]))


def crash():
    """Returns when systemd has noticed."""
    systemctl("kill", "--kill-whom=main", "--signal=KILL", "swerve")
    wait_for(lambda: unit("SubState") == "auto-restart", "systemd to notice the crash", 60)


def leftovers():
    return [*pathlib.Path("/sys/fs/bpf").glob("swerve/default"),
            *pathlib.Path("/run/swerve").glob("default.*")]


def reset(since):
    """Whatever a test has left. Shows the journal, in case it has failed."""
    print(journal(since, *(f"--unit={name}" for name in UNITS)))
    systemctl("stop", "swerve", code=None)
    systemctl("reset-failed")
    if leftovers():
        swerve("detach", "--instance", "default", timeout=PATIENCE)
    if DROP_IN.exists():
        DROP_IN.unlink()
        systemctl("daemon-reload")


def sysctls():
    for path in pathlib.Path("/proc/sys/net").glob("ipv[46]/conf/*/*"):
        with contextlib.suppress(OSError):  # stable_secret, until it is set
            yield f"{path} {path.read_text().strip()}"


def snapshot(net):
    links = json.loads(run("ip", "-j", "link").stdout)
    lines = run("sh", "-ec", """
        ip -4 route show table all; ip -6 route show table all; ip rule; ip -6 rule
        ip -o address; tc qdisc""").stdout.splitlines()
    for link in links:
        name = link["ifname"]
        lines += [f"{name} {key} {link.get(key)}" for key in ("address", "mtu", "flags", "xdp")]
        lines += [f"{name} {line}" for line in run("ethtool", "-k", name).stdout.splitlines()]
    return {*lines, *sysctls(), *map(str, leftovers()),
            *map(str, footprint.programs(net, "r1").items())}


def check_nothing_left(net, programs):
    """`programs` are those that were on the hooks."""
    def unloaded():
        assert not set(programs.values()) & {one["id"] for one in footprint.bpftool("prog", "show")}

    def restored():
        assert snapshot(net) ^ net.untouched == set()

    assert programs and not leftovers()
    assert not pathlib.Path("/sys/class/net/swerve0").exists()
    # The kernel frees programs a moment later, and networkd sets up a port again that has reset.
    eventually(unloaded)
    eventually(restored, 30)


def check_no_unit_failed():
    assert not systemctl("--failed", "--no-legend")


def uninstall_as_make_does():
    run("make", "-C", ROOT, "uninstall", "PREFIX=/usr", "UNITDIR=/lib/systemd/system",
        "NETWORKDIR=/lib/systemd/network", timeout=PATIENCE)
