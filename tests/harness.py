"""Runs build/swerve as a user would, and waits for conditions."""
import contextlib
import json
import os
import pathlib
import re
import shutil
import subprocess
import time

import pytest

ROOT = pathlib.Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared"
RING = FIXTURES / "ring.topo"
SWERVE = str(ROOT / os.environ.get("SWERVE", "build/swerve"))

# For tests whose traffic is light. Any others that name no group take turns, in one of their own.
beside_the_igps = pytest.mark.xdist_group("no-igp")
# The same, in the groups that have time left.
with_ospf, with_isis = map(pytest.mark.xdist_group, ("frr-ospf", "frr-isis"))


def need(condition, why):
    """Skips, except in CI, where whatever the machine can run must run."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def need_root():
    need(os.geteuid() == 0, "network namespaces and BPF need root")


def need_program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    need(path, f"{name} is not installed")
    return path


def shared(pattern):
    found = sorted(SHARED.glob(pattern))
    if not found:
        pytest.skip(f"../shared/{pattern} is not there")
    return found


def run(*argv, code=0, timeout=180, input=None, **kwargs):
    if input is not None:
        kwargs["stdin"] = subprocess.PIPE
    with subprocess.Popen([str(word) for word in argv], stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, errors="replace", **kwargs) as process:
        try:
            output = process.communicate(input, timeout)
        finally:
            process.terminate()  # first, so that a demo that is late removes its lab
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()
    done = subprocess.CompletedProcess(argv, process.returncode, *output)
    assert code is None or done.returncode == code, f"{argv}: {done.returncode}\n{done.stderr}"
    return done


def swerve(*argv, **kwargs):
    return run(SWERVE, *argv, **kwargs)


def swerve_json(*argv, **kwargs):
    return json.loads(swerve(*argv, "--json", **kwargs).stdout)


def wait_for(condition, what, seconds=15, pause=0.03):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(pause)
    return result


def eventually(check, seconds=15, pause=0.3):
    """Like wait_for(), for a function of assertions. The last one to fail is the report."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return check()
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause)


def process_status(process, field):
    text = pathlib.Path(f"/proc/{process.pid}/status").read_text()
    return re.search(rf"^{field}:\s*(\S+)", text, re.MULTILINE)[1]


def waits_to_write(process):
    """Whether it is blocked in a system call on its standard output."""
    return pathlib.Path(f"/proc/{process.pid}/syscall").read_text().split()[1:2] == ["0x1"]


def unit_capabilities():
    """Every daemon of the tests has only what the systemd unit grants."""
    lines = (ROOT / "debian" / "swerve.service").read_text().splitlines()
    names = next(line for line in lines if line.startswith("CapabilityBoundingSet="))
    wanted = ",".join("+" + name[4:].lower() for name in names.split("=")[1].split())
    return ["setpriv", "--no-new-privs", "--inh-caps=-all", f"--bounding-set=-all,{wanted}"]


def repaired(counters):
    return sum(count for name, count in counters.items() if name.startswith("repaired_"))


def forwarded(counters):
    """On the primary path. XDP leaves to the kernel the one checksum in 65,536 that looks open."""
    return counters["forwarded_primary"] + counters["kernel_offload"]


def dropped(counted):
    return {(router, name): count for router, counters in counted.items()
            for name, count in counters.items() if name.startswith("drop_")}


def topo(links, *more):
    """A topology from "a-b c-d:20": its routers, in order of name, and those links."""
    pairs = [(link.split(":") + ["10"])[:2] for link in links.split()]
    names = sorted({name for ends, _ in pairs for name in ends.split("-")})
    text = "\n".join(more) + "\n"
    declared = {line.split()[1] for line in more if line.startswith(("router", "lan"))}
    text += "".join(f"router {name} id 198.18.0.{i}\n"
                    for i, name in enumerate(names, 1) if name not in declared)
    return text + "".join(f"link {ends.replace('-', ' ')} metric {m}\n" for ends, m in pairs)
