"""swerve beside the real FRR and BIRD."""
import json
import signal

import pytest

from harness import RING, dropped, eventually, repaired, swerve, swerve_json, topo, wait_for
from routing import Igp
from saved import check_saved_database

every_igp = pytest.mark.parametrize("source", [
    pytest.param(name, marks=pytest.mark.xdist_group(name))
    for name in ("frr-ospf", "frr-isis", "bird")])
RATE = "--rate", 10000


def start(lab, topology, source, links, *flags, **kwargs):
    net = lab(topology, *flags, source=source, start=False, **kwargs)
    net.start(*net.members)
    igp = Igp(net)
    igp.wait_converged(links)
    return net, igp


@every_igp
@pytest.mark.parametrize("mode, stalled", [("auto", None), ("auto", "r5"), ("forward", "r5"),
                                           ("repair-only", "r5")])
def test_the_whole_cycle_on_the_ring(lab, source, mode, stalled):
    # The stall is counted in packets, and on a busy machine would outlast the default hold.
    hold = ("--hold", 4000) if stalled else ()
    net, igp = start(lab, RING, source, 5, "--mode", mode, *hold, hosts="r1,r2")
    with net.counting() as counted, net.stream("r1-host", "r2-host", *RATE) as transit, \
            net.stream("r1", "r2", "--family", 6, *RATE) as own:
        if stalled:
            igp.signal(stalled, signal.SIGSTOP)
        net.cut("r1", "r2")
        wait_for(lambda: "holding the repair" in net.log("r1"), "r1's new route", 30)
        net.wait_repaired("r1", 2000)
        if stalled:
            igp.signal(stalled, signal.SIGCONT)
        igp.wait_converged(4)
        with net.counting() as afterwards:
            transit.wait_sent(2000)
    assert transit.lost == 0 and own.lost == 0 and net.ttl_expiries() == 0
    assert not dropped(counted)
    assert not repaired(afterwards["r1"]) and afterwards["r4"][net.healthy_path]
    assert "proto 211" not in net.sh("r1", "ip route get 198.18.0.2 fibmatch")


def check_tables_equal_the_plan(net):
    """The plan, the maps and the kernel are read in turn, and a late prefix may come between."""
    def check(router):
        exported = swerve("show", "topology", "--export", "--instance", net.space(router)).stdout
        planned = swerve_json("plan", "-", "--router", net.ids[router], input=exported)["routes"]
        live = net.show(router, "routes")["routes"]
        # The far end may be the one that advertises a link's subnet, which the maps deliver here.
        connected = {route["dst"] for family in ("-4", "-6") for route in json.loads(
            net.sh(router, f"ip -j {family} route show proto kernel"))}
        for route in planned:
            if route["destination"] in connected:
                route.update(primary=[], blue=[], red=[])
        assert [{key: route[key] for key in planned[0]} for route in live] == planned
        check_maps(net, router, live)

    for router in net.daemons:
        eventually(lambda: check(router))


def check_maps(net, router, routes):
    """The maps forward just these routes, over the plan's hops, which are the kernel's too."""
    groups, neighbours = net.pinned(router, "groups"), net.pinned(router, "neighbours")

    def names(hops):
        return sorted(neighbours[i]["value"]["name"] for i in hops["neighbour"][:hops["count"]])

    in_maps = {}
    for entry in net.pinned(router, "routes"):
        group = groups[entry["value"]["group"]]["value"]
        if group["action"] == "SW_FORWARD":
            in_maps[entry["key"]["prefix"]] = [names(group[k]) for k in ("primary", "blue", "red")]
    assert in_maps == {route["prefix"]: [
        sorted(hop["via"] for hop in route[k]) for k in ("primary", "blue", "red")]
        for route in routes if route["status"] != "local"}
    assert {":" in prefix for prefix in in_maps} == {False, True}, "both families are compared"
    for prefix, (primary, *_) in in_maps.items():
        family = 6 if ":" in prefix else 4
        kernel = json.loads(net.sh(router, f"ip -j -{family} route show {prefix}"))
        assert len(kernel[0].get("nexthops", kernel[:1])) == len(primary), kernel


# No router may have paths of equal cost and different length to the LAN, at any step of the test.
# ospf6d orders its candidates by cost, hops and then memory address, and does not put networks
# before routers (RFC 2328, 16.1, step 3). So by chance the routers beyond get just one path.
RICH = topo("a-b a-c:15 c-b a-d:20 d-n e-n b-n e-p p-a:40 f-c f-d", "lan n id 198.18.9.9",
            "router p id 198.18.1.1 plain")


@every_igp
def test_a_richer_network_through_many_changes(lab, source):
    net = lab(RICH, source=source, hosts="a,b", start=False)
    igp = Igp(net)
    igp.avoid_next_hop_groups("c", "d", "f")  # the ends of the links that will return
    net.cut("f")
    net.start(*"abcde")
    igp.wait_converged(9)
    check_tables_equal_the_plan(net)
    exported = swerve("show", "topology", "--export", "--instance", net.space("a")).stdout
    assert "198.18.1.1 plain" in exported and "\nlan " in exported

    net.mend("f")
    net.start("f", flags=["--priority", 1])
    igp.set_metric("a", net.interface("a", "d"), 20, 24)
    wait_for(lambda: "metric 24" in swerve("show", "topology", "--export", "--instance",
                                           net.space("e")).stdout, "the new metric", 40)
    igp.wait_converged(11)
    check_tables_equal_the_plan(net)
    assert net.show("b", "topology")["areas"][0]["root"] == net.ids["f"]
    check_saved_database(net, "a")

    with net.stream("a-host", "b-host", *RATE) as stream:
        for links, neighbour in (10, "b"), (9, "c"):
            net.cut("a", neighbour)
            net.wait_repaired("a", 1000)
            igp.wait_converged(links)
    assert stream.lost == 0
    check_tables_equal_the_plan(net)

    assert net.stop("f") == 0
    assert "192.88.99" not in net.sh("f", "ip address")
    wait_for(lambda: all(net.show(router, "topology")["areas"][0]["members"] == 5
                         for router in net.daemons), "the others to leave f out of their trees")


@every_igp
def test_restarts_leave_no_stale_route(lab, source):
    net, igp = start(lab, RING.read_text() + "prefix 192.0.2.1/32 r3\nprefix 192.0.2.2/32 r3\n",
                     source, 5)

    def check_gone(address):
        wait_for(lambda: net.show("r1")["state"] == "ready" and not any(
            address in entry["key"]["prefix"] for entry in net.pinned("r1", "routes")),
            f"{address} to go", 90, 0.3)
        igp.wait_converged(5)
        check_tables_equal_the_plan(net)
        assert address not in net.sh("r1", "ip route show proto 211")

    digest = net.show("r1")["digest"]
    igp.signal("r1", signal.SIGSTOP)
    wait_for(lambda: "does not answer" in (net.show("r1")["trouble"] or ""), "the complaint")
    restart = igp.kill("r1")
    wait_for(lambda: "connect" in (net.show("r1")["trouble"] or ""), "the complaint")
    assert net.show("r1")["state"] == "stale" and net.show("r1")["digest"] == digest
    net.sh("r3", "ip address del 192.0.2.1/32 dev lo")
    restart()
    check_gone("192.0.2.1")

    # With swerve dead, the packets follow the kernel's newer route.
    net.stop("r1", signal.SIGKILL)
    net.sh("r3", "ip address del 192.0.2.2/32 dev lo")
    igp.set_metric("r1", "l0", 10, 50)
    igp.set_metric("r5", "l3", 10, 9)
    wait_for(lambda: "l4" in net.sh("r1", "ip route get 198.18.0.3") and
             "l3" in net.sh("r5", "ip route get 198.18.0.3"), "the new routes", 30)
    net.sh("r2", "ip route add 198.18.0.3/32 via 100.64.0.1 metric 1")
    # Until its lease has run out, r1's table sends these straight back.
    wait_for(lambda: "1 received" in net.sh("r2", "ping -c 1 -W 0.2 -I 198.18.0.2 198.18.0.3",
                                            code=None), "the lease to run out")
    before = net.snmp("r1", "IpForwDatagrams")
    with net.stream("r2", "r3", *RATE) as stream:
        pass
    assert stream.lost == 0 and list(stream.by_ttl) == ["61"]
    assert net.snmp("r1", "IpForwDatagrams") - before == stream.sent
    net.sh("r2", "ip route del 198.18.0.3/32 via 100.64.0.1 metric 1")
    net.start("r1")
    check_gone("192.0.2.2")


@pytest.mark.xdist_group("frr-ospf")
@pytest.mark.parametrize("membership", ["markers", "members"])
def test_areas_externals_broadcast_and_unnumbered_links(lab, membership):
    """r1 to r5 are area 0, with a broadcast and an unnumbered link. x and y are in area 1."""
    net = lab(RING.read_text() + "router x id 198.18.0.9\nrouter y id 198.18.0.10\n"
              "link r3 x\nlink x y\n", source="frr-ospf", start=False, options=["--family", 4])
    igp = Igp(net)
    with igp.stopped():
        for router in "r1", "r2":
            igp.edit(router, "ospfd", "interface l0\n ip ospf network point-to-point",
                     "interface l0\n ip ospf network broadcast")
        for router in "r1", "r5":
            net.sh(router, f"ip -4 address flush l4; ip address add {net.ids[router]}/32 dev l4")
        igp.move_to_area(1, r3="l5", x="l5 l6 lo", y="l6 lo")
        igp.edit("x", "ospfd", "router ospf", "router ospf\n default-information originate always")
    net.sh("x", "ip route add local 203.0.113.0/24 dev lo")
    listed = ["--members", ",".join(net.ids.values())]
    net.start(*net.members, flags=listed if membership == "members" else [])
    igp.wait_areas({"0.0.0.0": ("r1 r2 r3 r4 r5", 5), "0.0.0.1": ("r3 x y", 2)})
    net.wait_route("r1", "203.0.113.1", "primary")
    wait_for(lambda: "l0" in net.sh("r1", "ip route get 203.0.113.1"), "the default route")
    assert ("192.88.99" in net.sh("r1", "ip address")) == (membership == "markers")
    check_saved_database(net, "r3")
    # A route like BGP's, through a protected next hop.
    net.sh("r1", "ip route add 203.0.113.128/25 via 100.64.0.2 proto bgp")
    net.wait_route("r1", "203.0.113.129", "primary")
    net.sh("r1", "ping -c 1 -I 198.18.0.1 203.0.113.129")
    with net.counting() as counted, net.stream("r1", "x", *RATE) as inter_area, \
            net.stream("r1", "x", "--address", "203.0.113.1", *RATE) as default:
        net.cut("r2")
        net.wait_repaired("r1", 1000)
        wait_for(lambda: "the hold is over" in net.log("r1"), "r1 to follow its new routes", 30)
    assert inter_area.lost == 0 and default.lost == 0 and not dropped(counted)


@pytest.mark.xdist_group("frr-isis")
def test_isis_routers_that_share_a_hostname(lab):
    net = lab(RING.read_text().replace(" r", " a-very-long-name-r"), source="frr-isis", start=False)
    net.start(*net.members)
    Igp(net).wait_converged(5)
    check_tables_equal_the_plan(net)
    check_saved_database(net, "a-very-long-name-r3")


@pytest.mark.xdist_group("frr-isis")
def test_an_absent_daemon_is_waited_for(lab):
    net = lab(start=False)
    net.source = "bird"
    net.start("r1")
    wait_for(lambda: "cannot connect" in (net.show("r1")["trouble"] or ""), "the complaint")
    assert net.show("r1")["state"] == "waiting" and "192.88.99" not in net.sh("r1", "ip address")
    assert net.stop("r1") == 0


@pytest.mark.xdist_group("frr-isis")
def test_the_demo_shows_the_igp_alone_too(lab):
    failures = json.loads(swerve("demo", RING, "--igp", "frr-isis", "--json").stdout)["failures"]
    assert [(f["swerve"], f["lost"] == 0) for f in failures] == \
        [(True, True), (True, True), (False, False)]
