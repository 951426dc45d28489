"""The service on each kind of device: a start, a cut, a mend and a stop."""
import contextlib
import pathlib

import pytest

import system
from harness import dropped, repaired, run, wait_for
from router import LINKS, coloured
from stacks import MIIMON_MS, STACKED, VIRTIO, VMXNET3

NEVER_MS = 3600 * 1000


@contextlib.contextmanager
def slow_monitor(net):
    """A bond's own monitor does not look during the block."""
    def set_miimon(ms):
        if "bond" in net.stack.layers:
            run("ip", "link", "set", "bond0", "type", "bond", "miimon", ms)

    set_miimon(NEVER_MS)
    try:
        yield
    finally:
        set_miimon(0)  # which alone cancels the look that is pending
        set_miimon(MIIMON_MS)


def check_healthy(net):
    """Returns the port that carried the packets."""
    def sent():
        return {port: int(pathlib.Path(f"/sys/class/net/{port}/statistics/tx_packets").read_text())
                for port in net.stack.ports[0]}

    before = sent()
    with net.counting("r1") as counted, net.transit() as stream:
        pass
    counters, after = counted["r1"], sent()
    assert stream.lost == 0 and not repaired(counters) and not dropped(counted), (stream, counters)
    assert counters["forwarded_primary"] == stream.sent, (stream, counters)
    assert counters["slow_path"] == (stream.sent if net.receive() == "tc" else 0), counters
    return max(after, key=lambda port: after[port] - before[port])


def check_cut(net, ports):
    """The daemon is stopped as the cut comes, so the data path alone must see it."""
    with slow_monitor(net), net.counting("r1", "r3") as counted, net.transit() as transit, \
            net.own() as own, net.suspended("r1"):
        net.cut_cables(ports)
        transit.wait_sent(transit.margin)
    assert transit.lost == 0 and own.lost == 0 and not dropped(counted), (transit, own, counted)
    (_, around), (_, straight) = sorted(transit.by_ttl.items())
    assert min(around, straight) >= transit.margin, transit
    # r3 has only what r1 has marked, or what r5 has, once it was told.
    assert repaired(counted["r1"]) >= own.margin + transit.margin, counted
    assert coloured(counted["r3"]) >= around, counted
    if net.receive() == "tc":
        assert counted["r1"]["slow_path"] >= straight + transit.margin, counted
    else:  # the repairs in transit leave by XDP too
        assert net.links_of("r1")["r5"]["send"] == "xdp"
        assert counted["r1"]["slow_path"] <= repaired(counted["r1"]) - transit.margin, counted


def check_life(net, cuts):
    net.start_service()
    programs = net.programs()
    cuts(check_healthy(net))
    net.mend_cables()
    net.wait_configured()
    net.wait_ready()
    check_healthy(net)
    assert net.programs() == programs
    system.systemctl("stop", "swerve")
    system.check_no_unit_failed()
    system.check_nothing_left(net, programs)


def test_virtio_net(wired):
    net = wired(VIRTIO)
    check_life(net, lambda port: check_cut(net, [port]))


def test_vmxnet3(wired):
    """Its XDP turns LRO off. So does forwarding, but an operator can turn it on again."""
    net = wired(VMXNET3)
    for link in LINKS:
        run("ethtool", "-K", VMXNET3.top(link), "lro", "on")
    net.untouched = system.snapshot(net)
    assert "vmx0 large-receive-offload: on" in net.untouched
    check_life(net, lambda port: check_cut(net, [port]))


@pytest.mark.parametrize("name", STACKED)
def test_stacked(wired, name):
    """A bond loses the member that is in use, goes on with the other, and then loses that."""
    def cuts(port):
        assert all(hook != "xdp" for device, hook in net.programs() if "swerve" not in device)
        check_cut(net, [port])
        for other in set(net.stack.ports[0]) - {port}:
            wait_for(lambda: net.links_of("r1")["r2"]["state"] == "up" and
                     "down" in pathlib.Path(f"/sys/class/net/{port}/bonding_slave/mii_status")
                     .read_text(), "the bond to go on without its member", 60)
            net.wait_ready()
            assert check_healthy(net) == other
            check_cut(net, [other])

    net = wired(STACKED[name])
    check_life(net, cuts)
