"""Many NICs reset a port when its XDP program changes. So it changes seldom, and in turn."""
import signal

import pytest

import release
from footprint import map_megabytes, programs
from harness import RING, SWERVE, dropped, forwarded, repaired, swerve, topo, wait_for, with_isis
from nics import resetting_nic
from routing import Igp
from scenes import prefixes

# No two paths cost the same, and none has two links, which the IGP could loop on as one returns.
TRIANGLE = topo("r1-r2 r2-r3:11 r3-r1:12")
RATE = "--rate", 500


def xdp_programs(net, router):
    return {device: program for (device, hook), program in programs(net, router).items()
            if hook == "xdp"}


def wait_dropped(net, router, device):
    """Until no router is known there, so that a mark from that link means nothing."""
    def is_link(port):
        return port["interface"] == device and port.get("link", port)["topology"]

    wait_for(lambda: not any(is_link(entry["value"]) for entry in net.pinned(router, "ports")),
             f"{device} to leave the topology")


def start_paced(net, router):
    """With the pause that it has by default."""
    unpaced, net.pace = net.pace, ()
    net.start(router)
    net.pace = unpaced


def wait_for_xdp(net, nic, resets):
    wait_for(lambda: set(nic.counts().values()) == {resets} and nic.is_idle(), "the resets", 90)
    net.wait_up()
    assert {link["receive"] for link in net.links_of(nic.router).values()} == {"xdp-native"}


@pytest.mark.xdist_group("frr-ospf")
def test_a_port_that_resets_for_6_s_flaps_only_for_the_attach_and_the_detach(lab):
    net = lab(TRIANGLE, source="frr-ospf", start=False, options=["--family", 4])
    igp = Igp(net)
    net.start("r2", "r3")
    igp.wait_converged(3, members=2)
    with resetting_nic(net, "r1", 6) as nic:
        start_paced(net, "r1")
        wait_for_xdp(net, nic, 1)
        igp.wait_converged(3)
        attached = programs(net, "r1")

        net.cut("r1", "r2")
        igp.wait_converged(2)
        wait_dropped(net, "r1", "l0")
        net.stop("r1", signal.SIGUSR2)  # the next daemon has never seen that neighbour
        start_paced(net, "r1")
        net.mend("r1", "r2")
        igp.wait_converged(3)
        net.stop("r1", signal.SIGKILL)
        start_paced(net, "r1")
        igp.wait_converged(3)
        assert programs(net, "r1") == attached and nic.counts() == {"l0": 1, "l2": 1}

        with net.counting("r2") as counted, net.stream("r2", "r1", *RATE) as inward, \
                net.stream("r1", "r2", *RATE) as outward:
            assert net.stop("r1") == 0
        assert inward.lost == outward.lost == 0 and repaired(counted["r2"]) and not dropped(counted)
        assert not programs(net, "r1") and nic.is_idle()
        assert nic.counts() == {"l0": 2, "l2": 2} and nic.flaps() == {"l0": 3, "l2": 2}
        nic.check_one_at_a_time()


@pytest.mark.xdist_group("frr-isis")
def test_a_link_that_the_igp_has_dropped_keeps_its_program(lab):
    net = lab(TRIANGLE, source="bird", options=["--family", 4])
    igp = Igp(net)
    igp.wait_converged(3)
    attached = programs(net, "r1")
    net.cut("r1", "r2")
    igp.wait_converged(2)
    wait_dropped(net, "r1", "l0")
    swerve("reload", "--instance", net.space("r1"))
    assert programs(net, "r1") == attached


@pytest.mark.parametrize("ending", [signal.SIGUSR2, signal.SIGKILL], ids=["usr2", "kill"])
def test_a_restart_keeps_the_programs_and_changes_their_tables(lab, ending):
    net = lab(topo("r1-r2 r1-r3 r2-r3 r1-r5"))
    attached, small, text = programs(net, "r1"), map_megabytes(net, "r1"), net.topology.read_text()
    with net.counting("r1") as counted, net.stream("r5", "r2", "--rate", 10000) as stream:
        # Each daemon numbers its next hops and groups otherwise.
        for more in prefixes(20000), []:
            net.stop("r1", ending)
            net.topology.write_text("".join(f"prefix {prefix} r3\n" for prefix in more) + text)
            net.start("r1")
            assert programs(net, "r1") == attached and net.show("r1")["adopted"]
    assert stream.lost == 0 and not repaired(counted["r1"])
    assert forwarded(counted["r1"]) + counted["r1"]["kernel_by_mode"] == stream.sent
    wait_for(lambda: map_megabytes(net, "r1") < small + 0.1, "the old tables to be freed")
    with net.counting("r1") as counted, net.stream("r5", "r2", "--rate", 10000) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and forwarded(counted["r1"]) and repaired(counted["r1"])


@pytest.mark.xdist_group("bird")
def test_an_upgrade_and_a_detach_take_one_port_at_a_time(lab):
    net = lab(TRIANGLE, start=False)
    net.start("r2", "r3")
    release.start(net, "r1")
    net.wait_up()
    old, steered = xdp_programs(net, "r1"), {}

    def note_steering(port):
        """The carrier is still there, and so only steering can keep packets off the link."""
        far = nic.far[port]
        steered[port] = [net.links_of(a)[b]["state"] for a, b in (("r1", far), (far, "r1"))]

    with resetting_nic(net, "r1", 1) as nic, net.stream("r3", "r1", *RATE) as stream:
        net.stop("r1", signal.SIGUSR2)
        start_paced(net, "r1")
        # A veth is not expected to reset, until one has.
        nic.before_reset = note_steering
        wait_for_xdp(net, nic, 1)
        nic.before_reset = lambda port: None
    assert stream.lost == 0 and steered == {"l2": ["resetting"] * 2}
    assert not set(xdp_programs(net, "r1").values()) & set(old.values())
    nic.check_one_at_a_time()

    # The daemon dies in the first port's reset, which outlasts the two seconds of withdrawing.
    with resetting_nic(net, "r1", 3.5) as nic:
        net.daemons["r1"].send_signal(signal.SIGTERM)
        wait_for(lambda: nic.resets, "the first reset", 30)
        nic.seconds = 1
        net.stop("r1", signal.SIGKILL)
        swerve("detach", "--instance", net.space("r1"))
    assert nic.counts() == {"l0": 1, "l2": 1} and not programs(net, "r1")
    nic.check_one_at_a_time()


@pytest.mark.xdist_group("bird")
def test_a_detach_that_was_killed_leaves_its_port_time_to_return(lab):
    net = lab(TRIANGLE)
    net.stop("r1", signal.SIGKILL)
    command = "detach", "--instance", net.space("r1")
    with resetting_nic(net, "r1", 3.5) as nic:
        first = net.spawn("r1", SWERVE, *command)
        wait_for(lambda: nic.resets, "the first reset", 30)
        first.kill()
        first.wait()
        nic.seconds = 0.3
        swerve(*command)
    assert nic.counts() == {"l0": 1, "l2": 1} and not programs(net, "r1")
    nic.check_one_at_a_time()


@with_isis
def test_traffic_leaves_a_link_before_its_port_resets(lab):
    """This port goes deaf first, and its carrier follows late, as over copper."""
    net = lab(RING, start=False)
    net.start("r2", "r3", "r4", "r5")
    with resetting_nic(net, "r1", 0.3) as nic:
        start_paced(net, "r1")
        wait_for_xdp(net, nic, 1)
        net.wait_agreed()
        on_link = {}

        def count_packets(port):
            def crossed():
                counts = nic.shown()[port]["stats64"]
                return counts["rx"]["packets"] + counts["tx"]["packets"]

            before = crossed()
            for stream in streams:
                stream.wait_sent(200)
            on_link[port] = crossed() - before

        with net.counting("r2", "r5") as counted, net.stream("r1", "r2", "--rate", 4000) as own, \
                net.stream("r2", "r1", "--rate", 4000) as inward:
            streams, nic.before_reset = (own, inward), count_packets
            net.daemons["r1"].send_signal(signal.SIGTERM)
            wait_for(lambda: "l0" in on_link and nic.is_idle(), "l0's reset")
            nic.before_reset = lambda port: None
    # Only hellos and probes were left.
    assert on_link["l0"] < 50 and own.lost == inward.lost == 0 and repaired(counted["r2"]) > 200
