"""swerve repairs only a packet whose own hop has failed, and otherwise the kernel's routes rule."""
import ipaddress
import signal
import socket

import pytest

from harness import RING, dropped, repaired, swerve, topo, wait_for
from routing import Igp, vtysh
from scenes import arrives, frozen, link_address

both_families = pytest.mark.parametrize("family", [4, 6])
FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
RATE = "--rate", 10000


def spare_line(net, near, far):
    """A link that the topology does not have. Returns the far end's address in each family."""
    net.sh(near, f"ip link add spare index 70 up type veth peer name spare index 70 "
                 f"netns {net.space(far)}")
    for host, router in enumerate((near, far), 1):
        net.sh(router, f"""ip link set spare up; ip address add 10.70.0.{host}/24 dev spare
                           ip address add 2001:db8:70::{host}/64 dev spare nodad""")
    for address in "10.70.0.2", "2001:db8:70::2":
        net.sh(near, f"ping -c 1 -w 10 {address}")
    return {4: "10.70.0.2", 6: "2001:db8:70::2"}


def on_spare_line(net, router):
    return int(net.sh(router, "ip -s link show spare").split("TX:")[1].splitlines()[1].split()[1])


@both_families
def test_a_rule_that_uses_a_healthy_link_keeps_its_traffic(lab, family):
    """The main table leads to r3 by r2, and the rule by r5."""
    net = lab(RING, "--repair", "mrt", hosts="r1")
    via = link_address(net, "r5", "r1", family).split("/")[0]
    net.sh("r1", f"ip -{family} route add default via {via} table 9;"
                 f"ip -{family} rule add from {net.address('r1-host', family)} table 9")
    with net.counting() as counted, \
            net.stream("r1-host", "r3", "--family", family, *RATE) as ruled, \
            net.stream("r1", "r3", "--family", family, *RATE) as main:
        net.cut("r1", "r2")
        net.wait_reported("r1", "l0")
    assert ruled.lost == main.lost == 0
    assert counted["r5"]["forwarded_primary"] + counted["r5"]["kernel_offload"] == ruled.sent
    assert 1000 < repaired(counted["r1"]) < main.sent


@both_families
@pytest.mark.parametrize("daemon", ["live", "dead"])
@pytest.mark.parametrize("way", ["metric", "default", "rule"])
def test_with_no_repair_the_spare_line_is_taken(lab, family, daemon, way):
    net = lab(topo("h-a a-b"), start=False)
    via, to = spare_line(net, "a", "b")[family], net.address("b", family)
    net.sh("a", {"metric": f"ip route add {to} via {via} metric 5000",
                 "default": f"ip -{family} route add default via {via}",
                 "rule": f"ip route add {to} via {via} table 9; "
                         f"ip -{family} rule add pref 40000 table 9"}[way])
    net.start(*net.members)
    net.wait_up()
    assert arrives(net, "h", "b", "--family", family) and on_spare_line(net, "a") < 100
    if daemon == "dead":
        net.stop("a", signal.SIGKILL)
    net.cut("a", "b")
    net.wait_reported("a", net.interface("a", "b"), hurry=True)
    assert arrives(net, "h", "b", "--family", family) and on_spare_line(net, "a") > 400


@pytest.mark.parametrize("source", ["file", *(
    pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("frr-ospf", "bird"))])
@pytest.mark.parametrize("cover", ["default", "blackhole"])
def test_a_wider_route_does_not_take_the_packets_from_their_repair(lab, source, cover):
    """Such as a default route over the management network, or an aggregate."""
    net = lab(RING, source=source, hosts="r1", start=False)
    for family, via in spare_line(net, "r1", "r1-host").items():
        net.sh("r1", f"ip -{family} route add " +
               (f"default via {via}" if cover == "default" else "blackhole default"))
    net.start(*net.members)
    Igp(net).wait_converged(5)
    with net.counting() as counted, net.stream("r1", "r2", *RATE) as four, \
            net.stream("r1", "r2", "--family", 6, *RATE) as six:
        net.cut("r2", "r1")
        if source == "file":
            net.wait_repaired("r1", 10000)
        else:  # where a busy host may not send as many before the repair ends
            wait_for(lambda: "the hold is over" in net.log("r1"), "the end of the hold", 30)
    assert four.lost == six.lost == 0 and not dropped(counted) and on_spare_line(net, "r1") < 100
    assert repaired(counted["r1"]) > 1000


@pytest.mark.xdist_group("frr-isis")
def test_a_rule_keeps_its_traffic_although_nat_hides_the_source(lab):
    """A second uplink. Once the link has gone, the main table leads there as the rule does."""
    net = lab(RING, source="bird", hosts="r1", start=False)
    for family, via in spare_line(net, "r1", "r4").items():
        net.sh("r1", f"""ip -{family} route add default via {via}
            ip -{family} route add default via {via} table 9
            ip -{family} rule add from {net.address('r1-host', family)} table 9""")
    net.sh("r1", "nft add table inet n; nft add chain inet n c '{ type nat hook postrouting "
                 "priority 100; }'; nft add rule inet n c oifname spare iifname != l4 masquerade")
    net.start(*net.members)
    Igp(net).wait_converged(5)
    with frozen(Igp(net), *net.ids):
        net.cut("r2", "r1")
        net.wait_down("r2", "r1")
        for family in 4, 6:
            with net.counting("r1") as ruled:
                before = on_spare_line(net, "r1")
                arrives(net, "r1-host", "r2", "--family", family)
            assert on_spare_line(net, "r1") > before + 400 and not repaired(ruled["r1"])
            with net.counting("r1") as main:
                assert arrives(net, "r5", "r2", "--family", family)
            assert repaired(main["r1"]) > 400
            net.sh("r1", f"ip -{family} rule add from {net.address('r1', family)} table 9")
            with net.counting("r1") as own, \
                    net.socket("r1", FAMILIES[family], socket.SOCK_DGRAM) as sender:
                sender.bind((net.address("r1", family), 0))
                sender.sendto(b"x", (net.address("r2", family), 9))
            assert not repaired(own["r1"])


@both_families
def test_what_an_aggregate_discards_never_reaches_a_later_table(lab, family):
    """IPv4's is also that of the last resort, which therefore gets the packets first."""
    net = lab(start=False)
    via, to = spare_line(net, "r1", "r4")[family], net.address("r2", family)
    net.sh("r1", f"""ip -{family} route add unreachable default
                     ip -{family} route add default via {via} table default
                     ip -6 rule add pref 40000 table default""")
    net.start(*net.members)
    net.wait_up()
    warnings = net.show("r1")["warnings"]
    net.stop("r1", signal.SIGKILL)
    net.cut("r2", "r1")
    assert "spare" not in net.sh("r1", f"ip route get {to}", code=None)
    assert family == 6 or arrives(net, "r1", "r2")
    assert len(warnings) == 1 and "IPv6" in warnings[0]


@pytest.mark.parametrize("source", ["file",
                                    pytest.param("bird", marks=pytest.mark.xdist_group("bird"))])
def test_a_repair_does_not_outlast_its_failure_when_the_daemon_is_dead(lab, source):
    def goes_straight(family):
        with net.stream("r1", "r2", "--family", family, *RATE, pause=0.01) as stream:
            pass
        return stream.by_ttl == {"64": stream.sent}

    net = lab(source=source)
    Igp(net).wait_converged(5)
    net.stop("r1", signal.SIGKILL)
    with net.stream("r1", "r2", *RATE) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and len(stream.by_ttl) == 2
    net.mend("r1", "r2")
    wait_for(lambda: goes_straight(4) and goes_straight(6), "the link to be used again", 60)
    net.cut("r4", "r5")
    assert goes_straight(4) and goes_straight(6)


def filter_out(net, router, addresses):
    """Has the routing daemon take its routes to those, one in each family, out of the kernel."""
    for family, address in zip((4, 6), addresses):
        listed, prefix = f"ip -{family} route show {address}", ipaddress.ip_network(address)
        wait_for(lambda: net.sh(router, listed), f"the route to {address}", 60)
        if net.source == "bird":
            Igp(net).edit_bird(router, f"ipv{family} {{ export all; }}",
                               f"ipv{family} {{ export where net != {prefix}; }}")
        else:
            # By name: zebra 8.4 does not apply a filter for "any" to the routes that it has.
            ip, protocol = ("ip", "ospf") if family == 4 else ("ipv6", "ospf6")
            vtysh(net, router, "configure", f"{ip} prefix-list kept-out permit {prefix}",
                  f"route-map {ip} deny 1", f"match {ip} address prefix-list kept-out",
                  f"route-map {ip} permit 2", "exit", f"{ip} protocol {protocol} route-map {ip}")
        wait_for(lambda: not net.sh(router, listed), f"the filter on {address}")


@pytest.mark.parametrize("source", [pytest.param(name, marks=pytest.mark.xdist_group(name))
                                    for name in ("frr-ospf", "bird")])
def test_a_prefix_that_is_filtered_out_of_the_kernel_is_not_routed(lab, source):
    net = lab(RING, source=source, start=False)
    addresses = [net.address("r2", family) for family in (4, 6)]
    Igp(net).wait_listening()
    filter_out(net, "r1", addresses)
    net.start(*net.members)
    for address in addresses:
        wait_for(lambda: net.show("r1")["state"] == "ready" and
                 net.show("r1", "routes", address)["routes"] and
                 net.sh("r5", f"ip route get {address}", code=None).count("dev l4"),
                 "the prefix to be in the database", 60, 0.2)
    spare = spare_line(net, "r1", "r2")

    def check_follows_the_default():
        for family, address in zip((4, 6), addresses):
            assert "unreachable" in net.sh("r1", f"ip route get {address} 2>&1", code=None)
            assert not arrives(net, "r5", "r2", "--family", family)
            net.sh("r1", f"ip -{family} route add default via {spare[family]}")
            before = on_spare_line(net, "r1")
            assert arrives(net, "r5", "r2", "--family", family)
            assert on_spare_line(net, "r1") > before + 400
            net.sh("r1", f"ip -{family} route replace blackhole default")
            assert not arrives(net, "r5", "r2", "--family", family)
            net.sh("r1", f"ip -{family} route del blackhole default")

    check_follows_the_default()
    assert "no route" in swerve("show", "coverage", "--instance", net.space("r1")).stdout
    with frozen(Igp(net), *net.ids):  # so that r5 goes on sending to r1
        net.cut("r1", "r2")
        check_follows_the_default()


@pytest.mark.xdist_group("bird")
def test_nor_when_it_is_filtered_out_under_a_dead_daemon_and_its_link_fails(lab):
    def all_is_lost(family):
        with net.stream("r1", "r2", "--family", family, *RATE, pause=0.01) as stream:
            pass
        return stream.lost == stream.sent

    net = lab(RING, source="bird")
    Igp(net).wait_converged(5)
    net.stop("r1", signal.SIGKILL)
    filter_out(net, "r1", [net.address("r2", family) for family in (4, 6)])
    for family in 4, 6:
        wait_for(lambda: all_is_lost(family), "the lease to run out")
    net.cut("r2", "r1")
    assert all_is_lost(4) and all_is_lost(6)
    assert not any(repaired(cpu["value"]) for cpu in net.pinned("r1", "counters")[0]["values"])


@pytest.mark.xdist_group("frr-isis")
def test_the_attached_bit_gives_no_route_in_a_family_that_is_not_routed(lab):
    """a is in level 1 only, and b is attached to the area of c."""
    net = lab(topo("a-b b-c"), source="frr-isis", start=False, options=["--family", 4])
    igp = Igp(net)
    with igp.stopped():
        igp.edit("a", "isisd", "level-2-only", "level-1")
        igp.edit("b", "isisd", "level-2-only", "level-1-2")
        igp.edit("c", "isisd", "net 49.0001", "net 49.0002")
    net.start("a")
    wait_for(lambda: "proto isis" in net.sh("a", "ip route show default") and
             net.show("a")["state"] == "ready" and
             net.show("a", "routes", net.ids["c"])["status"] == "primary", "the default", 90, 0.3)
    with net.socket("a", socket.AF_INET6) as client, pytest.raises(OSError) as refusal:
        client.settimeout(2)
        client.connect(("2001:db8::1", 80))
    assert refusal.value.errno
    assert "swerve0" not in net.sh("a", "ip -6 route show table all default")


def test_rules_that_leave_no_place_for_the_last_resort_are_reported(lab):
    net = lab()
    net.sh("r1", "ip rule add pref 9 from 192.0.2.1 table default")
    wait_for(lambda: not net.sh("r1", "ip route show table default"), "the routes to go")
    (warning,) = net.show("r1")["warnings"]
    assert "IPv4" in warning and "policy rules" in warning and warning in net.log("r1")
    net.sh("r1", "ip rule del pref 9")
    wait_for(lambda: net.sh("r1", "ip route show table default"), "the routes to return")
    assert net.show("r1")["warnings"] == []
