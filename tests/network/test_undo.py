"""The host is restored although an undo fails at first, or an interface goes away for a while."""
import os
import re
import signal
from unittest import mock

import pytest

from footprint import process
from harness import SWERVE, run, swerve, wait_for
from scenes import KITE, link_address, settled_snapshot

pytestmark = pytest.mark.xdist_group("frr-ospf")  # sends no streams, and that group has time

# Only ever in a mount namespace of its own.
READ_ONLY_SYSCTLS = "mount --bind -o ro /proc/sys /proc/sys"


def start_with_own_mounts(net, router):
    """Returns a function that runs a command among the daemon's mounts."""
    usual = net.daemon_argv
    with mock.patch.object(net, "daemon_argv", lambda *args: ["unshare", "--mount", *usual(*args)]):
        net.start(router)
    mounts = process(net, router) / "ns" / "mnt"
    assert os.readlink(mounts) != os.readlink("/proc/self/ns/mnt")
    return lambda command: run("nsenter", f"--mount={mounts}", "sh", "-ec", command)


@pytest.mark.parametrize("failing", ["exit", "detach", "reload"])
def test_an_undo_that_fails_is_completed_later(lab, failing):
    net = lab(KITE, start=False)
    instance, before = ("--instance", net.space("r1")), settled_snapshot(net, "r1")
    among_its_mounts = start_with_own_mounts(net, "r1")
    if failing == "detach":
        net.stop("r1", signal.SIGKILL)
        complaint = run("unshare", "--mount", "sh", "-ec", f'{READ_ONLY_SYSCTLS}; exec "$@"', "sh",
                        SWERVE, "detach", *instance, code=1).stderr
    elif failing == "exit":
        among_its_mounts(READ_ONLY_SYSCTLS)
        assert net.stop("r1") == 1
        complaint = net.log("r1")
    else:  # l0 leaves the topology, and so is to be restored at once
        among_its_mounts(READ_ONLY_SYSCTLS)
        net.topology.write_text(re.sub("link r1 r2.*\n", "", net.topology.read_text()))
        swerve("reload", *instance, code=None)
        wait_for(lambda: "xdp" not in net.sh("r1", "ip link show l0"), "l0 to be let go")
        net.stop("r1", signal.SIGKILL)
        complaint = None
    assert complaint is None or "cannot restore" in complaint
    assert net.sh("r1", "sysctl -n net.ipv4.conf.l0.ignore_routes_with_linkdown") == "1\n"
    swerve("detach", *instance)
    assert net.snapshot("r1") == before


def round_trip(net, while_away=lambda: None):
    """r1's l0 goes to the host's namespace and back, and is given its addresses again."""
    ipv4, ipv6 = (link_address(net, "r1", "r2", family) for family in (4, 6))
    net.sh("r1", f"ip link set l0 netns {net.space('r1-host')}")
    while_away()
    net.sh("r1-host", f"ip link set l0 netns {net.space('r1')}")
    net.sh("r1", f"ip address add {ipv4} dev l0; ip address add {ipv6} dev l0 nodad; "
                 "ip link set l0 up")


def index_of_l0(net):
    return int(net.sh("r1", "ip link show l0").split(":")[0])


def state(net):
    """The snapshot, but for what the trip itself changes: indexes, and the order of lines."""
    return sorted(re.sub(r"^\d+: ", "", str(line)) for line in settled_snapshot(net, "r1"))


@pytest.mark.parametrize("index", ["same-index", "new-index"])
@pytest.mark.parametrize("daemon", ["running", "stopped", "dead"])
def test_an_interface_goes_to_another_namespace_and_returns(lab, daemon, index):
    """It takes its XDP program and its offloads along, and loses its qdisc and its sysctls."""
    net = lab(KITE, hosts="r1", start=False)
    before, first_index = state(net), index_of_l0(net)
    if index == "new-index":
        net.sh("r1-host", f"ip link add taken index {first_index} type veth peer other")
    net.start("r1")  # alone, since XDP on a veth changes the offloads of its peer
    net.wait_link("r1", "r2", state="not-routing")
    if daemon == "running":
        round_trip(net, lambda: wait_for(
            lambda: net.links_of("r1")["r2"]["state"] == "missing", "the daemon to miss it"))
    elif daemon == "stopped":  # it hears of the going only when the interface is back
        net.daemons["r1"].send_signal(signal.SIGSTOP)
        round_trip(net)
        net.daemons["r1"].send_signal(signal.SIGCONT)
    else:
        net.stop("r1", signal.SIGKILL)
        round_trip(net)
        net.start("r1")
    assert (index_of_l0(net) == first_index) == (index == "same-index")
    net.wait_link("r1", "r2", state="not-routing")  # it answers, and has no swerve
    receive = net.links_of("r1")["r2"]["receive"]
    assert net.stop("r1") == 0
    assert "xdp" not in net.sh("r1", "ip link show l0")
    assert "tx-checksumming: on" in net.sh("r1", "ethtool -k l0")
    assert state(net) == before and receive == "xdp-native"
    net.start("r1")
