"""Routers that have different topologies for a while lose no repair, and loop none."""
import signal

import pytest

from harness import RING, beside_the_igps, dropped, repaired, swerve, topo, wait_for
from routing import Igp, vtysh
from scenes import coloured, frozen, stalled

RATE = "--rate", 5000
MRT = "--repair", "mrt"


def reload(net, router):
    swerve("reload", "--instance", net.space(router))


def generations(net, router):
    return sum(entry["value"]["count"] > 0 for entry in net.pinned(router, "generations"))


def check_no_loop(net, counted):
    assert not dropped(counted) and net.ttl_expiries() == 0
    assert not any(counters["marked_expired"] for counters in counted.values())


def turn_the_trees(net):
    """With this link dearer, the root's search goes round the ring the other way."""
    text = net.topology.read_text()
    assert "link r5 r1 metric 10" in text
    net.topology.write_text(text.replace("link r5 r1 metric 10", "link r5 r1 metric 11"))


@pytest.mark.parametrize("order, flags", [
    ("r1 r2 r3 r4 r5", MRT), pytest.param("r4 r2 r5 r3 r1", (*MRT, "--xdp", "off"),
                                          marks=beside_the_igps)], ids=["xdp", "tc"])
def test_routers_reload_one_by_one_during_a_repair(lab, order, flags):
    net = lab(RING, *flags)
    net.cut("r1", "r2")
    net.wait_down("r1", "r2")
    turn_the_trees(net)
    with net.counting() as counted, net.stream("r1", "r2", *RATE, "--size", 1500) as full, \
            net.stream("r2", "r1", "--family", 6, *RATE) as small:
        for router in order.split():
            reload(net, router)
            full.wait_sent(1000)
    assert full.lost == small.lost == 0
    check_no_loop(net, counted)
    assert coloured(counted["r4"]) == full.sent + small.sent
    assert counted["r1"]["repaired_blue"] and counted["r1"]["repaired_red"]
    net.wait_agreed()
    wait_for(lambda: all(generations(net, router) == 1 for router in net.daemons),
             "the old trees to go")


@beside_the_igps
def test_a_router_that_is_not_reloaded_is_named_and_waited_for(lab):
    net = lab(RING, *MRT)
    old = net.wait_agreed()
    turn_the_trees(net)
    for router in "r1", "r2", "r3", "r5":
        reload(net, router)
    net.wait_warning("r1", "r4 has another topology")
    new, in_use, dissenter = net.trees("r2")
    assert new != old and (in_use, dissenter) == (old, "r4")
    assert "r4" in swerve("show", "topology", "--instance", net.space("r2")).stdout
    with net.counting() as counted, net.stream("r1", "r2", *RATE) as stream:
        net.cut("r1", "r2")
        net.stop("r3", signal.SIGKILL)  # its next daemon has never seen the old file
        net.start("r3")
        net.wait_repaired("r1", 5000)
    assert stream.lost == 0 and coloured(counted["r3"]) == repaired(counted["r1"])
    reload(net, "r4")
    assert net.wait_agreed() == new and not net.show("r1")["warnings"]


@beside_the_igps
def test_a_dead_daemon_with_the_old_file_is_named_as_dead(lab):
    net = lab(RING, *MRT)
    net.wait_agreed()
    net.stop("r4", signal.SIGKILL)
    turn_the_trees(net)
    for router in net.daemons:
        reload(net, router)
    net.wait_warning("r3", "r4 has another topology, gadag or root than this router; its daemon "
                           "does not run")


@pytest.mark.xdist_group("bird")
def test_a_dead_daemon_keeps_the_others_on_its_trees_and_is_then_left_out(lab):
    net = lab(RING, *MRT, source="bird", start=False, options=["--family", 4])
    igp = Igp(net)
    net.start(*net.members)
    igp.wait_converged(5)
    net.stop("r4", signal.SIGKILL)
    for router, device in ("r5", "l4"), ("r1", "l4"):
        igp.set_metric(router, device, 10, 11)
    wait_for(lambda: all("metric 11\n" in swerve(
        "show", "topology", "--export", "--instance", net.space(router)).stdout.replace(
            " addr", "\n") for router in net.daemons), "the new metric", 30, 0.2)
    with frozen(igp, *net.ids), net.counting() as counted, \
            net.stream("r1", "r2", *RATE) as stream:
        net.cut("r1", "r2")
        net.wait_repaired("r1", 2000)
    assert stream.lost == 0 and coloured(counted["r3"]) == repaired(counted["r1"])
    check_no_loop(net, counted)
    wait_for(lambda: all(net.show(router, "topology")["areas"][0]["members"] == 4 and
                         net.show(router)["state"] == "ready" for router in net.daemons),
             "r4 to be left out", 60, 0.3)


@pytest.mark.xdist_group("frr-ospf")
def test_a_reload_during_the_hold_does_not_end_it(lab):
    """r5's routing daemon is slow, and still sends r2's packets to r1."""
    net = lab(RING, *MRT, "--hold", 30000, "--settle", 30000, source="frr-ospf", start=False,
              options=["--family", 4])
    igp = Igp(net)
    net.start(*net.members)
    igp.wait_converged(5)
    with net.counting() as counted, net.stream("r1", "r2", *RATE) as stream, stalled(igp, "r5"):
        net.cut("r1", "r2")
        wait_for(lambda: "holding the repair" in net.log("r1"), "r1's new route", 30)
        wait_for(lambda: "the trees stay for 30000" in net.log("r1"), "the new database", 30)
        reload(net, "r1")
        stream.wait_sent(1000)
        holding = net.show("r1")["holding"]
    assert stream.lost == 0 and holding and repaired(counted["r1"]) > 1000
    check_no_loop(net, counted)


@pytest.mark.xdist_group("frr-ospf")
def test_nor_does_one_version_of_ospf_being_ahead_of_the_other(lab):
    """While their graphs differ, IPv6 is an area of its own. A cost makes that last."""
    net = lab(RING, *MRT, "--hold", 30000, "--settle", 30000, source="frr-ospf", start=False)
    igp = Igp(net)
    net.start(*net.members)
    igp.wait_converged(5)
    with net.counting() as counted, net.stream("r1", "r2", "--family", 6, *RATE) as stream, \
            stalled(igp, "r5"):
        net.cut("r1", "r2")
        wait_for(lambda: "the trees stay for 30000" in net.log("r1"), "the new database", 30)
        changes = net.log("r1").count("the trees stay")
        vtysh(net, "r1", "configure", "interface l4", "ip ospf cost 11")
        wait_for(lambda: net.log("r1").count("the trees stay") > changes, "the new cost", 30)
        stream.wait_sent(1000)
    assert stream.lost == 0 and repaired(counted["r1"]) == stream.by_ttl["61"] > 1000
    check_no_loop(net, counted)


@pytest.mark.xdist_group("frr-isis")
def test_a_router_is_drained_although_isis_delays_the_news(lab):
    """The marker's going waits for the next LSP, which by default comes 30 s after the last."""
    net = lab(topo("s-d s-x x-d s-y y-d"), *MRT, source="frr-isis", start=False,
              options=["--family", 4])
    igp = Igp(net)
    net.start(*net.members)
    igp.wait_converged(5)
    via = net.show("s", "routes", net.ids["d"])["routes"][0]["primary"][0]["repair"]["hops"][0]
    leaver, other = "xy" if via["via"] == net.ids["x"] else "yx"
    vtysh(net, leaver, "configure", "router isis lab", "no lsp-gen-interval")
    net.sh(leaver, "ip address add 203.0.113.1/32 dev lo")
    wait_for(lambda: net.sh("s", "ip route show 203.0.113.1"), "the LSP", 60, 0.2)
    assert net.stop(leaver) == 0
    assert "192.88.99" in vtysh(net, "s", "show isis database detail").split(
        f"\n{leaver}.00-00")[1].split(".00-00")[0]
    with net.counting() as counted, net.stream("s", "d", *RATE) as stream:
        net.cut("s", "d")
        net.wait_repaired("s", 1000)
    assert stream.lost == 0 and coloured(counted[other]) == repaired(counted["s"])
