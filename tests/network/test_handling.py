"""A neighbour gets marks only while it handles them, and transit only while it routes."""
import contextlib
import fcntl
import os
import re
import select
import signal
import socket
import struct
import threading

import pytest

import release
from harness import (RING, SWERVE, beside_the_igps, dropped, forwarded, repaired, run, swerve, topo,
                     wait_for)
from routing import Igp
from scenes import coloured, drop_on_wire, frozen, link_address

ETH_P_ARP = 0x806
RATE = "--rate", 5000
# s reaches d directly, and has a detour by each of x and y.
TWO_DETOURS = topo("s-d s-x x-d s-y y-d")


def stop(net):
    assert net.stop("r2") == 0


def detach(net):
    net.stop("r2", signal.SIGKILL)
    swerve("detach", "--instance", net.space("r2"))


@pytest.mark.parametrize("ending", [stop, pytest.param(detach, marks=beside_the_igps)])
def test_a_transit_router_is_drained_before_its_swerve_goes(lab, ending):
    net = lab(hosts="r1,r3")
    with net.counting("r1", "r5") as counted, net.stream("r1-host", "r3-host", *RATE) as transit, \
            net.stream("r1", "r3", "--family", 6, *RATE) as own:
        ending(net)
    assert transit.lost == own.lost == 0 and not dropped(counted)
    assert repaired(counted["r1"]) == forwarded(counted["r5"]) > 2000
    assert not net.sh("r2", "ip route show proto 211")
    net.wait_warning("r1", "r2 on l0 does not route")
    net.wait_warning("r1", "counts as the one failure")
    assert net.links_of("r1")["r2"]["state"] == "not-routing"
    assert net.show("r1", "routes", net.ids["r3"])["status"] == "repairing"
    # The repairs for r4 and r5, in both families, lead to r2.
    assert net.show("r1", "coverage")["exposed"] == 4 and not net.show("r5", "coverage")["exposed"]
    # Its own address is still reached the direct way.
    net.sh("r1", f"ping -c 1 -w 5 -I 100.64.0.1 {net.ids['r2']}")

    with net.stream("r1-host", "r3-host", *RATE) as transit:
        net.start("r2")
        net.wait_up()
        with net.counting("r1", "r2") as afterwards:
            transit.wait_sent(1000)
    assert transit.lost == 0 and not repaired(afterwards["r1"]) and forwarded(afterwards["r2"])


@pytest.mark.xdist_group("frr-ospf")
def test_a_router_that_has_left_the_file_does_not_use_up_the_one_failure(lab):
    net = lab(topo("a-b b-c c-d d-e:15 e-f:15 a-f:15 b-e:40"), hosts="a,d")
    first = net.wait_agreed()
    with net.counting("c") as counted, net.stream("a-host", "d-host", *RATE) as stream:
        net.topology.write_text(re.sub(r"link . f .*\n", "", net.topology.read_text()))
        for router in "cbdae":
            swerve("reload", "--instance", net.space(router))
        assert net.stop("f") == 0
        net.wait_agreed(but=first)
        net.cut("c", "d")
    assert stream.lost == 0 and repaired(counted["c"]) > 1000


@beside_the_igps
@pytest.mark.parametrize("at_boot", ["true", "ip route add default via 100.64.0.1 dev l0 onlink"],
                         ids=["no route", "default route"])
def test_a_router_whose_links_are_back_before_its_swerve(lab, at_boot):
    net = lab(hosts="r1,r3")
    with net.counting("r1", "r5") as counted, net.stream("r1-host", "r3-host", *RATE) as stream:
        net.cut("r2")
        net.wait_down("r2")
        detach(net)
        net.mend("r2")
        net.sh("r2", at_boot)
        wait_for(lambda: net.links_of("r1")["r2"]["state"] in ("up", "not-routing"), "the link")
        wait_for(lambda: net.links_of("r1")["r2"].get("marks") != "untested", "the pings")
    assert stream.lost == 0
    assert repaired(counted["r1"]) == forwarded(counted["r5"]) + coloured(counted["r5"]) > 1000


@beside_the_igps
@pytest.mark.parametrize("methods", ["lfa,rlfa,mrt", "mrt"])
def test_a_prefix_with_two_owners_moves_to_the_one_that_stays(lab, methods):
    anycast = "203.0.113.1"
    net = lab(RING.read_text() + f"prefix {anycast}/32 r2\nprefix {anycast}/32 r4\n",
              "--repair", methods)

    def answered_by(owner):
        before = net.snmp(owner, "IcmpInEchos")
        net.sh("r1", f"ping -c 20 -i 0.01 -w 10 {anycast}")
        return net.snmp(owner, "IcmpInEchos") - before

    assert answered_by("r2") >= 20
    stop(net)
    with net.counting("r1") as counted:
        assert answered_by("r4") >= 20
    assert repaired(counted["r1"]) >= 20
    assert net.show("r1", "routes", anycast)["status"] == "repairing"


@beside_the_igps
def test_the_pings_to_a_neighbour_are_not_repaired(lab):
    """With no IPv4 address on the link, they go to its ID, which has a repair."""
    net = lab(RING, "--repair", "mrt", options=["--family", 6, "--switched"])
    with net.counting("r1", "r5") as counted:
        net.cut("r1", "r2", "--silent")
        net.wait_link("r1", "r2", state="silent")
        net.mend("r1", "r2")
        net.wait_up()
    assert not repaired(counted["r1"]) and not counted["r5"]["marked_expired"]


DROP_ALL = "nft add table inet f; nft add chain inet f c '{ type filter hook input priority 0; " \
    "policy drop; }'; nft add rule inet f c ip6 version 6 accept"


@beside_the_igps
@pytest.mark.parametrize("old", [False, True], ids=["no swerve", "last release"])
def test_a_neighbour_whose_firewall_drops_pings(lab, old):
    net = lab(hosts="r1,r3", start=False)
    net.sh("r2", DROP_ALL)
    if old:
        release.start(net, "r2")
    net.start("r1", "r3", "r4", "r5")
    for near, far in ("r1", "r2"), ("r3", "r2"), ("r1", "r5"), ("r5", "r4"), ("r4", "r3"):
        net.wait_link(near, far, **({"state": "up", "marks": "labels"} if far != "r2" else
                                    {"state": "up", "marks": "colours"} if old else
                                    {"state": "not-routing", "marks": "none"}))
    with net.counting("r1") as counted, net.stream("r1-host", "r3-host", *RATE) as stream:
        pass
    assert stream.lost == 0 and list(stream.by_ttl) == ["61" if old else "60"]
    assert repaired(counted["r1"]) == (0 if old else stream.sent)


@beside_the_igps
def test_a_router_that_stops_forwarding_one_family(lab):
    net = lab()
    with net.counting("r1") as counted, net.stream("r1", "r3", *RATE) as ipv4:
        with net.stream("r1", "r3", "--family", 6, *RATE) as ipv6:
            net.sh("r2", "sysctl -w net.ipv6.conf.all.forwarding=0")
            net.wait_repaired("r1", 1)  # XDP on r2 forwards until the kernel's next tick
            ipv6.wait_resumed()
    assert ipv4.lost == 0 and list(ipv4.by_ttl) == ["63"]
    ipv6.check_one_gap(counted["r1"])
    net.wait_warning("r1", "its IP forwarding is off")


@pytest.mark.parametrize("family, setting", [(4, "forwarding=0"), (6, "disable_ipv6=1")])
def test_a_link_that_lacks_one_family_is_avoided_for_its_neighbours_prefixes_too(lab, family,
                                                                                 setting):
    net = lab(hosts="r1,r2")
    net.sh("r2", f"sysctl -w net.ipv{family}.conf.l0.{setting}")
    net.wait_warning("r1", f"r2 on l0 does not route IPv{family} from this link")
    net.wait_route("r1", net.address("r2-host", family), "repairing")
    with net.counting("r1") as counted, \
            net.stream("r1-host", "r2-host", "--family", family, *RATE) as transit, \
            net.stream("r1", "r2", "--family", family, *RATE) as own, \
            net.stream("r1-host", "r2-host", "--family", 10 - family, *RATE) as other:
        pass
    assert transit.lost == own.lost == other.lost == 0 and list(other.by_ttl) == ["62"]
    assert repaired(counted["r1"]) == transit.sent + own.sent


def test_a_link_that_drops_ipv6_is_avoided_for_its_neighbours_prefixes_too(each_mode):
    net = each_mode(options=["--switched"])
    drop_on_wire(net, "l0", "ether type ip6")
    for near, far in ("r1", "r2"), ("r2", "r1"):
        net.wait_warning(near, "and that IPv6 crosses the link")
        net.wait_route(near, net.address(far, 6), "repairing")
    with net.counting("r1", "r2") as counted, net.stream("r1", "r2", *RATE) as ipv4, \
            net.stream("r1", "r2", "--family", 6, *RATE) as there, \
            net.stream("r2", "r1", "--family", 6, *RATE) as back:
        pass
    assert there.lost == back.lost == ipv4.lost == 0 and list(ipv4.by_ttl) == ["64"]
    assert (repaired(counted["r1"]), repaired(counted["r2"])) == (there.sent, back.sent)


@beside_the_igps
def test_a_router_that_ipv6_reaches_by_no_link_draws_no_loop(lab):
    """a and b are each other's alternate for c."""
    net = lab(topo("a-b b-c c-a"), options=["--switched"])
    for device in "l1", "l2":
        drop_on_wire(net, device, "ether type ip6")
    for near, far in "ac", "bc", "ca", "cb":
        net.wait_link(near, far, state="not-routing")
    for near in "ab":
        net.wait_route(near, net.address("c", 6), "primary")
    with net.counting("a", "b") as counted:
        net.sh("a", f"ping -c 20 -i 0.1 -W 0.1 {net.address('c', 6)}", code=1)
    assert not any(map(repaired, counted.values())) and net.ttl_expiries() == 0


def test_a_router_that_forwards_nothing_gets_its_own_packets_directly(lab):
    net = lab()
    net.sh("r2", "sysctl -w net.ipv4.ip_forward=0")
    for router in "r1", "r3":
        net.wait_warning(router, "does not route IPv4, and gets only its own packets")
    with net.counting("r1") as counted, net.stream("r1", "r2", *RATE) as stream:
        pass
    assert stream.lost == 0 and list(stream.by_ttl) == ["64"] and not repaired(counted["r1"])


def next_arp_sender(net, router, device):
    """Of a broadcast request, which all on the link may learn from."""
    with net.socket(router, socket.AF_PACKET, socket.SOCK_DGRAM, 0) as tap:
        tap.bind((device, ETH_P_ARP))
        arps = (tap.recvfrom(64) for _ in range(20))
        return next(socket.inet_ntoa(arp[14:18]) for arp, (_, _, kind, *_) in arps
                    if kind == socket.PACKET_BROADCAST)


@pytest.mark.xdist_group("frr-ospf")
def test_a_neighbour_that_loses_one_of_its_addresses(lab):
    """It still answers at the other. The kernel forwards, and so needs a gateway that resolves."""
    net = lab(RING, "--mode", "repair-only", hosts="r1,r3")
    for family in 4, 6:
        address = link_address(net, "r2", "r1", family)
        gateway = address.split("/")[0]
        net.sh("r2", f"ip address del {address} dev l0")
        net.wait_warning("r1", f"r2 on l0 does not answer at {gateway}")
        wait_for(lambda: f"via {gateway} " not in net.sh("r1", f"ip -{family} route"),
                 "the routes by that gateway to go")
        net.sh("r1", f"ip -{family} neigh flush dev l0")
        with net.counting("r1") as counted, \
                net.stream("r1-host", "r3-host", "--family", family, *RATE) as stream:
            net.sh("r1", f"ping -c 1 -w 5 {net.address('r2', family)}")
        assert stream.lost == 0 and list(stream.by_ttl) == ["61" if family == 4 else "60"]
        assert repaired(counted["r1"]) == (0 if family == 4 else stream.sent)
        if family == 4:
            assert next_arp_sender(net, "r1", "l0") == "0.0.0.0"
        net.sh("r2", f"ip address add {address} dev l0")
        wait_for(lambda: not net.show("r1")["warnings"], "the address to answer again")
    assert "inet6" not in net.sh("r1", "ip route") and net.links_of("r1")["r2"]["state"] == "up"


def detour_of(net):
    """The router by which s repairs its link to d, and the other."""
    via = net.show("s", "routes", net.ids["d"])["routes"][0]["primary"][0]["repair"]["hops"][0]
    return "xy" if via["via"] in ("x", net.ids["x"]) else "yx"


@beside_the_igps
@pytest.mark.parametrize("dropping, flags", [
    ("ether type { 0x88b5, 0x88b6 }", ()), ("ether type 0x88b6", ()),
    ("ether type 0x8847", ("--mark", "mpls"))], ids=["both", "red", "mpls"])
def test_a_link_that_drops_marks_is_reported_and_planned_around(lab, dropping, flags):
    net = lab(TWO_DETOURS, "--repair", "mrt", *flags, options=["--switched"])
    first, (bad, good) = net.wait_agreed(), detour_of(net)
    net.topology.write_text(net.topology.read_text() + "prefix 203.0.113.0/24 d\n")
    drop_on_wire(net, net.interface(bad, "d"), dropping)
    with net.stream(bad, "d", *RATE) as across:
        net.wait_warning("s", f"marks do not cross the link between d and {bad}")
        net.wait_agreed(but=first)
    assert across.lost == 0 and list(across.by_ttl) == ["64"]
    assert not net.sh("s", "ip route show 203.0.113.0/24"), "the file counts only after a reload"
    link = net.links_of(bad)["d"]
    assert (link["state"], link["marks"]) == ("up", "none")
    assert "marked frames do not reach d" in run(
        *net.inside(bad), SWERVE, "doctor", "--instance", net.space(bad), code=None).stdout
    with net.counting() as counted, net.stream("s", "d", *RATE) as stream:
        net.cut("s", "d")
    assert stream.lost == 0 and coloured(counted[good]) == repaired(counted["s"]) > 1000
    net.sh("_wire", "nft flush ruleset")
    wait_for(lambda: net.trees("s")[1] == first, "the link to be in the trees again")


@beside_the_igps
def test_a_router_leaves_and_returns_behind_a_link_that_drops_marks(lab):
    net = lab(topo("r1-r2 r2-r3 r3-r4 r4-r5 r5-r1 r2-r4"), hosts="r1,r2", options=["--switched"])
    first = net.wait_agreed()
    drop_on_wire(net, "l0", "ether type { 0x88b5, 0x88b6 }")
    net.wait_warning("r5", "marks do not cross the link between r1 and r2")
    net.wait_agreed(but=first)
    with net.counting("r1") as counted, net.stream("r1-host", "r3", *RATE) as stream:
        stop(net)
        assert net.links_of("r1")["r2"]["state"] == "not-routing"
        net.start("r2")
        net.wait_link("r1", "r2", state="up", marks="none")
    assert stream.lost == 0 and 0 < repaired(counted["r1"]) < stream.sent


@beside_the_igps
def test_routers_with_different_marks_are_reported(lab):
    """A link that drops one mark would pass the test of two routers that have the other."""
    net = lab(start=False)
    net.start("r1", "r2", flags=["--mark", "mpls"])
    net.start("r3", "r4", "r5")
    net.wait_up()
    net.wait_warning("r1", "r5 on l4 has 'mark ethertype', and this router 'mark mpls'")
    assert not any("r2" in text for text in net.show("r1")["warnings"])


@contextlib.contextmanager
def tun_link(net, a, b):
    """An IP link called tun0 between two routers, which a thread carries."""
    def open_end(router, own, peer):
        with net.entered(router):
            end = os.open("/dev/net/tun", os.O_RDWR)
        cleaning.callback(os.close, end)
        fcntl.ioctl(end, 0x400454ca, struct.pack("16sH", b"tun0", 0x1001))  # TUNSETIFF, no header
        net.sh(router, f"ip address add 100.99.0.{own} peer 100.99.0.{peer} dev tun0; "
                       "ip link set tun0 up")
        return end

    def carry():
        while not done.is_set():
            for end in select.select(ends, [], [], 0.1)[0]:
                with contextlib.suppress(OSError):
                    os.write(ends[end == ends[0]], os.read(end, 2000))

    with contextlib.ExitStack() as cleaning:
        ends, done = [open_end(a, 1, 2), open_end(b, 2, 1)], threading.Event()
        thread = threading.Thread(target=carry)
        thread.start()
        cleaning.callback(thread.join)
        cleaning.callback(done.set)
        yield


@pytest.mark.xdist_group("bird")
def test_a_link_that_is_not_ethernet_is_left_to_the_kernel(lab):
    """The tunnel joins r1 and r3, and would be r1's alternate for r2."""
    net = lab(RING, source="bird", start=False, options=["--family", 4])
    igp = Igp(net)
    igp.wait_listening()
    with tun_link(net, "r1", "r3"):
        for router in "r1", "r3":
            igp.edit_bird(router, "area 0 {", 'area 0 { interface "tun0" { type ptp; cost 12; '
                                              'hello 1; dead 4; retransmit 2; };')
        wait_for(lambda: "tun0" in net.sh("r1", "ip route show 198.18.0.3"), "the route", 60, 0.2)
        net.start(*net.members)
        net.wait_warning("r1", "tun0, to 198.18.0.3, is not Ethernet")
        wait_for(lambda: all(net.show(router)["state"] == "ready" and net.show(
            router, "topology")["areas"][0]["members"] == 5 for router in net.daemons),
            "the markers", 60, 0.2)
        net.wait_warning("r4", "marks do not cross the link between 198.18.0.1 and 198.18.0.3")
        net.wait_agreed()
        assert net.links_of("r1")["198.18.0.3"]["state"] == "not-ethernet"
        assert net.show("r1", "routes", "198.18.0.3")["status"] == "kernel"
        net.sh("r1", "ping -c 1 -w 5 -I 198.18.0.1 198.18.0.3")
        with frozen(igp, *net.ids), net.counting() as counted, \
                net.stream("r1", "r2", *RATE) as stream:
            net.cut("r1", "r2")
    assert stream.lost == 0 and coloured(counted["r4"]) == repaired(counted["r1"]) > 1000
