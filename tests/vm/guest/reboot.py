"""The host goes down and comes up again. test_vm.py powers it off between these two."""
import json
import pathlib

import machine
import system
from harness import run, wait_for
from router import NETWORKD
from system import systemctl, unit

SEEN = pathlib.Path("/root/seen-after-the-stop")
WITNESS = f"""[Unit]
Before=swerve.service

[Service]
RemainAfterExit=yes
ExecStop=/bin/sh -c 'ip link >{SEEN}'
"""


def wait_attached():
    def attached():
        shown = json.loads(run(system.PROGRAM, "show", "links", "--json").stdout)
        return shown["links"][0]["receive"] == "xdp-native"

    wait_for(lambda: unit("SubState") == "running", "the service", system.PATIENCE, 0.5)
    wait_for(attached, "XDP", 120, 0.5)


def test_before():
    near, far, *_ = (mac for _, _, mac, _ in machine.ports())
    (NETWORKD / "lo.network").write_text("[Match]\nName=lo\n[Network]\nAddress=198.18.0.1/32\n")
    (NETWORKD / "port.network").write_text(
        f"[Match]\nMACAddress={near}\n[Network]\nAddress=100.64.0.1/30\n")
    # A cable whose far end is down holds up the sender's queue.
    (NETWORKD / "far.network").write_text(f"[Match]\nMACAddress={far}\n")
    run("networkctl", "reload")
    pathlib.Path("/etc/systemd/system/witness.service").write_text(WITNESS)
    system.install()
    system.configure()
    system.TOPOLOGY.write_text("router a id 198.18.0.1\nrouter b id 198.18.0.2\n"
                               "link a b addr 100.64.0.1 100.64.0.2\n")
    systemctl("enable", "--now", "swerve")
    systemctl("start", "witness")
    wait_attached()


def test_after():
    wait_attached()
    system.check_no_unit_failed()
    log = run("journalctl", "--boot=-1", *(f"--unit={name}" for name in system.UNITS)).stdout
    assert "leaving the data path running" in log and "Failed" not in log, log
    assert "swerve0" in SEEN.read_text() and "xdp" in SEEN.read_text()
