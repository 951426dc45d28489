"""Areas, topologies, address families and instances, as operators configure them."""
import contextlib
import json
import subprocess

import pytest

import release
from harness import RING, dropped, eventually, repaired, topo, wait_for
from routing import Igp, birdc, graphs, owners, start_frr_daemon, vtysh
from saved import check_saved_database

RATE = "--rate", 5000
BACKBONE, AREA_1 = "0.0.0.0", "0.0.0.1"
frr_ospf, frr_isis, bird = map(pytest.mark.xdist_group, ("frr-ospf", "frr-isis", "bird"))


def wait_next_hop(net, router, address, neighbour):
    """Until the kernel sends to that neighbour, and swerve protects the route."""
    device = net.interface(router, neighbour)

    def check():
        assert f" dev {device} " in net.sh(router, f"ip route get {address}", code=None)
        assert net.show(router, "routes", address)["status"] == "primary"

    eventually(check, 40)


def check_repair(net, link, way, *streams):
    """Cuts the link. Every stream of its first router goes round by `way`, and loses nothing."""
    router = link[0]
    with net.counting() as counted, contextlib.ExitStack() as stack:
        running = [stack.enter_context(net.stream(router, *words, *RATE)) for words in streams]
        before = {other: net.snmp(other, "IpForwDatagrams") + net.snmp(other, "Ip6OutForwDatagrams")
                  for other in way}
        net.cut(*link)
        net.wait_repaired(router, 2000)
    assert [stream.lost for stream in running] == [0] * len(streams)
    assert not dropped(counted) and net.ttl_expiries() == 0
    for other in way:
        by_kernel = net.snmp(other, "IpForwDatagrams") + net.snmp(other, "Ip6OutForwDatagrams")
        by_swerve = sum(count for name, count in counted[other].items()
                        if name.startswith("forwarded_"))
        assert by_swerve + by_kernel - before[other] >= repaired(counted[router]) >= 2000, other


@frr_ospf
def test_an_nssa_route_follows_its_forwarding_address(lab):
    """r4 translates, but x is nearer to r3. r1 would be a loop-free alternate for r4."""
    net = lab(RING.read_text() + "router x id 198.18.0.9\nlink r3 x\nlink r4 x metric 100\n",
              source="frr-ospf", start=False, options=["--family", 4])
    igp = Igp(net)
    with igp.stopped():
        igp.move_to_area(1, r3="l5", r4="l6", x="l5 l6 lo")
        igp.edit("r3", "ospfd", "router ospf", "router ospf\n area 1 nssa translate-never")
        igp.edit("r4", "ospfd", "router ospf", "router ospf\n area 1 nssa translate-always")
        igp.edit("x", "ospfd", "router ospf", "router ospf\n area 1 nssa\n redistribute connected")
    net.sh("x", "ip link add outside up type veth peer name beyond; ip link set beyond up;"
                "ip address add 203.0.113.1/24 dev outside")
    net.start("r1", "r2", "r3", "r4", "r5")
    igp.wait_areas({BACKBONE: ("r1 r2 r3 r4 r5", 5)})
    wait_next_hop(net, "r2", "203.0.113.1", "r3")
    wait_next_hop(net, "r1", "203.0.113.1", "r2")
    translated, = json.loads(vtysh(net, "r2", "show ip ospf database external json"))[
        "asExternalLinkStates"]
    assert translated["advertisingRouter"] == net.ids["r4"]
    check_saved_database(net, "r4")
    check_repair(net, ("r2", "r3"), ("r1", "r5"), ("x", "--address", "203.0.113.1"))


@frr_ospf
@pytest.mark.parametrize("family", [4, 6])
def test_a_border_router_with_the_default_priority_protects_both_areas(lab, family):
    """b's loopback is in the backbone. ospfd passes over its neighbours' markers, but not y's.

    In IPv4, w runs the last release, which must see the same members.
    """
    net = lab(topo("a-b b-x x-y y-z z-b y-w"), source="frr-ospf", start=False,
              options=["--family", family])
    igp = Igp(net)
    with igp.stopped():
        igp.move_to_area(1, b="l1 l4", x="l1 l2 lo", y="l2 l3 l5 lo", z="l3 l4 lo", w="l5 lo")
    net.start(*"axyz")
    release.start(net, "w") if family == 4 else net.start("w")
    wait_for(lambda: "192.88.99" in net.sh("y", "ip address"), "y's marker")
    net.start("b")
    igp.wait_areas({BACKBONE: ("a b", 1), AREA_1: ("b x y z w", 5)}, 45)
    wait_next_hop(net, "b", net.address("x", family), "x")
    check_saved_database(net, "b")
    check_repair(net, ("b", "x"), ("z",), ("x", "--family", family))
    assert net.stop("b") == 0
    assert not any(block in net.sh("b", "ip address") for block in ("192.88.99", "fd73:7765"))


@frr_isis
def test_overload_in_the_ipv6_topology_alone(lab):
    """Through o, n would be a loop-free alternate for d. In IPv6 it goes back through s."""
    net = lab(topo("s-d s-n n-o:2 o-d:3 n-m:30 m-d:30"), source="frr-isis", start=False)
    igp = Igp(net)
    with igp.stopped():
        for router in net.ids:
            igp.edit(router, "isisd", "router isis lab\n lsp", "router isis lab\n topology "
                     f"ipv6-unicast{' overload' if router == 'o' else ''}\n lsp")
    net.start(*net.members)
    igp.wait_areas({"level-2": ("s d n o m", 6)})
    wait_next_hop(net, "n", net.address("d"), "o")
    wait_next_hop(net, "n", net.address("d", 6), "s")
    wait_next_hop(net, "s", net.address("d", 6), "d")
    seen = [graphs(net, router) for router in net.ids]
    check_saved_database(net, "s")
    check_repair(net, ("s", "d"), ("n", "m"), ("d", "--family", 6))
    assert all(other == seen[0] for other in seen)
    assert {name: [line.split()[1] for line in graph if "overload" in line]
            for name, graph in seen[0].items()} == {"level-2": [], "level-2/ipv6": [net.ids["o"]]}


@bird
def test_a_designated_router_that_dies_leaves_the_topology(lab):
    """Its router LSA and its network LSA stay for an hour, and the next one has the same subnet."""
    net = lab(topo("a-n b-n c-n d-n a-b:30", "lan n id 198.18.9.9"), source="bird", start=False,
              options=["--family", 4])
    igp = Igp(net)
    net.start(*net.members)
    igp.wait_converged(5)
    state = birdc(net.igp_socket("a"), "show ospf state")
    dead, = (name for name, address in net.ids.items() if f"dr {address}\n" in state)
    net.stop(dead, 9)
    igp.kill(dead)
    net.cut(dead)
    igp.wait_converged(3 if dead in "ab" else 4, seconds=30)
    assert f"dr {net.ids[dead]}\n" in birdc(net.igp_socket(next(iter(net.daemons))),
                                            "show ospf state all")
    for router in net.daemons:
        assert not any(net.ids[dead] in line for line in graphs(net, router)[BACKBONE])
        assert owners(net, router, "100.96.0.0/23") == set(net.daemons)
        check_saved_database(net, router)


@bird
def test_birds_ospfv3_carries_ipv4_in_tables_of_its_own(lab):
    """The neighbours have link-local addresses, and the routes IPv4 gateways (RFC 5838)."""
    net = lab(RING, source="bird", start=False)
    igp = Igp(net)
    igp.wait_listening()
    for router in net.ids:
        config = net.directory / f"{router}.bird.conf"
        only_ipv4 = config.read_text().partition("protocol kernel { ipv6")[0]
        if router == "r3":
            only_ipv4 = "ipv4 table core;\n" + only_ipv4.replace("ipv4 {", "ipv4 { table core;")
        config.write_text(only_ipv4)
        igp.edit_bird(router, "ospf v2 ospf4", "ospf v3 'core-4'" if router == "r4" else "ospf v3")
    net.start(*net.members)
    igp.wait_converged(5, seconds=45)
    assert net.show("r1", "coverage")["protects"]["none"] == 0
    check_saved_database(net, "r4")
    check_repair(net, ("r1", "r2"), ("r5", "r4", "r3"), ("r2",))


@frr_isis
def test_an_instance_of_ospfd_beside_one_that_is_not_enabled(lab):
    net = lab(topo("a-b a-c b-c:30"), source="frr-ospf", start=False, options=["--family", 4])
    igp = Igp(net)
    igp.wait_listening()
    igp.kill("a")
    config = net.igp_socket("a") / "ospfd-1.conf"
    config.write_text((net.igp_socket("a") / "ospfd.conf").read_text().replace(
        "router ospf", "router ospf 1").replace("ip ospf area", "ip ospf 1 area"))
    start_frr_daemon(net, "a", "ospfd", "")
    net.start(*net.members)
    eventually(lambda: check_trouble(net, "a", "OSPF is not enabled"))

    net.spawn("a", "/usr/lib/frr/ospfd", "-N", net.space("a"), "-P", 0, "-n", 1, "-f", config,
              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    igp.wait_converged(3, seconds=45)
    check_saved_database(net, "a", "ospf 1")
    check_repair(net, ("a", "b"), ("c",), ("b",))


def check_trouble(net, router, words):
    summary = net.show(router)
    assert summary["state"] == "waiting" and words in (summary["trouble"] or "")


@bird
def test_a_marker_that_became_a_forwarding_address_is_withdrawn(lab):
    """BIRD takes the first host address that it meets, and after a restart that is the marker."""
    net = lab(topo("a-x"), source="bird", start=False, options=["--family", 4])
    igp = Igp(net)
    igp.wait_listening()
    igp.edit_bird("x", "ipv4 { import all; };", "ipv4 { import all; export where source = "
                  "RTS_STATIC; };")
    igp.edit_bird("x", "protocol device {}", "protocol device {}\n"
                  "protocol static { ipv4; route 203.0.113.0/24 blackhole; }")
    for router in net.ids:
        igp.edit_bird(router, "area 0 {", "area 1 { nssa;")
    net.start(*net.members)
    wait_for(lambda: "192.88.99" in net.sh("x", "ip address"), "the marker")
    igp.kill("x")()
    wait_for(lambda: "forwarding address" in str(net.show("x")["warnings"]), "the warning", 30)
    wait_for(lambda: "192.88.99" not in net.sh("x", "ip address"), "the marker to go")
    igp.kill("x")()
    wait_for(lambda: owners(net, "a", "203.0.113.0/24") == {"x"}, "the route", 30)
    wait_for(lambda: "192.88.99" in net.sh("x", "ip address"), "the marker to return")
