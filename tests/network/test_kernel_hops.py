"""The hop that the kernel really uses is protected, however its route is written."""
import collections
import signal

import pytest

from control import status
from footprint import element, groups
from harness import RING, dropped, forwarded, repaired, swerve, topo, wait_for
from routing import Igp
from scenes import coloured, gateway

KINDS = {"SW_NO_REPAIR": "none", "SW_ECMP": "ecmp", "SW_LFA": "lfa", "SW_REMOTE_LFA": "rlfa",
         "SW_BLUE": "blue", "SW_RED": "red", "SW_TILFA": "tilfa"}
R2, R4, R5 = "198.18.0.2", "198.18.0.4", "198.18.0.5"  # OSPF knows routers only by their IDs


def repairs_in_maps(net, router):
    """By prefix and primary hop: the kind of repair, and its hops."""
    def names(hops):
        return [element(net, router, "neighbours", slot)["name"]
                for slot in hops["neighbour"][:hops["count"]]]

    def describe(repair, group):
        kind = KINDS[repair["colour" if repair["kind"] == "SW_MRT" else "kind"]]
        return kind, sorted(names(group[kind] if kind in ("blue", "red") else repair["hops"]))

    return {prefix: {via: describe(repair, group)
                     for via, repair in zip(names(group["primary"]), group["repair"])}
            for prefix, group in groups(net, router).items() if group["action"] == "SW_FORWARD"}


def check_show_tells_the_maps(net, router):
    shown = {route["prefix"]: {
        hop["via"]: (hop["repair"]["kind"], sorted(h["via"] for h in hop["repair"]["hops"]))
        for hop in route["primary"]}
        for route in net.show(router, "routes")["routes"] if route["status"] == "primary"}
    held = repairs_in_maps(net, router)
    assert shown == held
    assert +collections.Counter(net.show(router, "coverage")["repairs"]) == collections.Counter(
        kind for hops in held.values() for kind, _ in hops.values())


@pytest.mark.xdist_group("frr-ospf")
def test_frr_without_the_compatible_form_of_routes(lab):
    """The kernel then names a route's next-hop object, and not its hops. r3 is behind a group."""
    net = lab(topo("r1-r2 r2-r3 r3-r4 r4-r1"), source="frr-ospf", hosts="r2", start=False,
              options=["--family", 4])
    for router in net.members:
        net.sh(router, "sysctl -w net.ipv4.nexthop_compat_mode=0")
    net.start(*net.members)
    wait_for(lambda: all(
        net.show(router)["state"] == "ready" and [(area["links"], area["members"]) for area in
                                                  net.show(router, "topology")["areas"]] == [(4, 4)]
        for router in net.members), "the topology", 90, 0.3)
    route = net.sh("r1", "ip route show 198.18.0.2 proto ospf")
    assert "nhid" in route and "via" not in route
    assert net.show("r1", "coverage")["routes"] > 0
    Igp(net).wait_converged(4)
    installed = {route["prefix"]: sorted(route["installed"])
                 for route in net.show("r1", "routes")["routes"]}
    assert installed["198.18.0.2/32"] == [R2] and installed["198.18.0.3/32"] == [R2, R4]
    assert net.show("r1", "coverage")["protects"]["none"] == 0
    check_show_tells_the_maps(net, "r1")
    with net.counting() as counted, net.stream("r1", "r2-host", "--rate", 10000) as stream:
        net.cut("r1", "r2")
        Igp(net).wait_converged(3)
    assert stream.lost == 0 and repaired(counted["r1"]) and not dropped(counted)


# r1 reaches r3 by r2. Each of these sends it the long way, by r5, in one family.
STEERING = {
    "gateway": (4, "ip route add {to} via {ipv4} metric 1"),
    "ipv6": (6, "ip route add {to} via {ipv6} dev l4 metric 1"),
    "ipv6-gateway": (4, "ip route add {to} via inet6 {ipv6} dev l4 metric 1"),
    "object": (4, "sysctl -w net.ipv4.nexthop_compat_mode=0; ip nexthop add id 9 via {ipv4} dev l4;"
                  "ip route add {to} nhid 9 metric 1"),
    # The route stays as it is, and only its object changes.
    "object-replaced": (4, "sysctl -w net.ipv4.nexthop_compat_mode=0;"
                           "ip nexthop add id 9 via {planned} dev l0; ip nexthop add id 10 group 9;"
                           "ip route add {to} nhid 10 metric 1;"
                           "ip nexthop replace id 9 via {ipv4} dev l4"),
}


def steered_ring(lab, how):
    net = lab(RING, source="bird", start=False)
    net.start(*net.members)
    Igp(net).wait_converged(5)
    family, commands = STEERING[how]
    to = net.address("r3", family)
    # OSPFv3 knows a neighbour by that address alone.
    link_local = net.sh("r5", "ip -br -6 address show l4 scope link").split()[2].split("/")[0]
    net.sh("r1", commands.format(to=to, ipv4=gateway(net, "r1", "r5"), ipv6=link_local,
                                 planned=gateway(net, "r1", "r2")))
    wait_for(lambda: [route["installed"] for route in net.show("r1", "routes", to)["routes"]] ==
             [[R5]], "the steered hop")
    return net, family, to


@pytest.mark.xdist_group("bird")
def test_show_tells_of_a_steered_hop_and_its_repair(lab):
    net, _, to = steered_ring(lab, "gateway")
    check_show_tells_the_maps(net, "r1")
    (route,) = net.show("r1", "routes", to)["routes"]
    (hop,) = route["primary"]
    assert hop["via"] == R5 and [h["via"] for h in hop["repair"]["hops"]] == [R2]
    assert route["planned"] == [R2]
    # Other tests rely on this wait to outlast a routing daemon that is slow to write its routes.
    with pytest.raises(AssertionError, match="'planned'"):
        Igp(net).wait_converged(5, seconds=0)
    net.sh("r1", f"ip route del {to} metric 1")
    wait_for(lambda: net.show("r1", "routes", to)["routes"][0]["installed"] == [R2], "the plan")
    check_show_tells_the_maps(net, "r1")


# The groups only spread the waiting over pytest's workers.
@pytest.mark.parametrize("how", [
    pytest.param(how, marks=pytest.mark.xdist_group(("bird", "frr-isis", "frr-ospf")[i % 3]))
    for i, how in enumerate(STEERING)])
def test_a_steered_hop_is_repaired(lab, how):
    net, family, to = steered_ring(lab, how)

    def crossed(counters):
        return forwarded(counters) + coloured(counters) + counters["kernel_by_mode"]

    held = repairs_in_maps(net, "r1")[f"{to}/{32 if family == 4 else 128}"]
    with net.counting() as counted, \
            net.stream("r1", "r3", "--family", family, "--rate", 10000) as stream:
        wait_for(lambda: net.counters("r4")["forwarded_primary"], "packets on the steered way")
        # Stopped, the daemon cannot hide a missing repair by writing a new table quickly.
        net.daemons["r1"].send_signal(signal.SIGSTOP)
        net.cut("r1", "r5")
        wait_for(lambda: crossed(net.counters("r2")), "packets on the other way")
        net.daemons["r1"].send_signal(signal.SIGCONT)
    assert not dropped(counted) and stream.lost == 0
    assert held[R5][1] == [R2]
    assert crossed(counted["r2"]) + crossed(counted["r4"]) == stream.sent


@pytest.mark.xdist_group("frr-isis")
def test_a_steering_route_stays_out_of_use_while_its_link_is_dead(lab):
    """r1 loses only the carrier, so its kernel keeps the route after the IGP has dropped l4."""
    net, _, _ = steered_ring(lab, "gateway")
    ignoring = "sysctl -n net.ipv4.conf.l4.ignore_routes_with_linkdown"
    evicting = "sysctl -n net.ipv4.conf.l4.arp_evict_nocarrier"
    with net.counting() as counted, net.stream("r1", "r3", "--rate", 10000) as stream:
        net.cut("r1", "r5")
        wait_for(lambda: net.sh("r1", evicting).strip() == "1", "l4 to be restored", 60)
        with net.counting("r2") as afterwards:
            stream.wait_sent(2000)
    assert stream.lost == 0 and not dropped(counted) and forwarded(afterwards["r2"]) >= 2000
    assert net.sh("r1", ignoring).strip() == "1"
    net.stop("r1")
    assert net.sh("r1", ignoring).strip() == "0"


@pytest.mark.parametrize("family", [4, 6])
def test_the_mtu_of_a_route_is_kept(lab, family):
    net = lab(RING)
    to = net.address("r2", family)
    via = net.sh("r1", f"ip route get {to}").split(" via ")[1].split()[0]
    net.sh("r1", f"ip route add {to} via {via} dev l0 metric 1 mtu 1300")
    wait_for(lambda: any(group["mtu"] == 1300 for group in groups(net, "r1").values()), "the MTU")
    header = 28 if family == 4 else 48
    ping = f"ping -c 1 -W 5 -M do -I {net.address('r5', family)} {to} -s"
    with net.counting("r1") as fitting:
        net.sh("r5", f"{ping} {1300 - header}")
    with net.counting("r1") as too_big:
        assert "1300" in net.sh("r5", f"{ping} {1301 - header} | grep -i mtu")
    assert fitting["r1"]["forwarded_primary"] and not fitting["r1"]["kernel_too_big"]
    assert too_big["r1"]["kernel_too_big"] == 1


def test_an_expired_route_is_not_followed(lab):
    net = lab(RING)
    to = net.address("r2", 6)
    add = f"ip route append {to} via {net.links_of('r1')['r5']['ipv6']} dev l4 metric 1 expires"
    net.sh("r1", f"{add} 600")
    wait_for(lambda: net.show("r1", "routes", to)["kernel_routes"][0]["metric"] == 1, "the route")
    # Appending it again fails, but sets its lifetime, with no notification.
    net.sh("r1", f"! {add} 0")
    wait_for(lambda: " dev l0 " in net.sh("r1", f"ip route get {to}"), "the route to expire")
    with net.counting("r1") as counted, net.stream("r5", "r2", "--family", 6) as stream:
        pass
    assert stream.lost == 0 and not dropped(counted) and not forwarded(counted["r1"])


def test_one_hop_that_expires_leaves_its_route_to_the_kernel(lab):
    net = lab(RING)
    to, links = net.address("r2", 6), net.links_of("r1")
    net.sh("r1", f"ip route add {to} via {links['r2']['ipv6']} dev l0 metric 1;"
           f"ip route append {to} via {links['r5']['ipv6']} dev l4 metric 1 expires 600")
    wait_for(lambda: status(net, "r1", to) == "kernel", "the route to be left to the kernel")
    assert ["expire" in row["why"] for row in net.show("r1", "coverage")["unprotected"]] == [True]


@pytest.mark.parametrize("route, why", [
    ("{to} tos 0x10 via {via}", "TOS"), ("{to} encap ip id 1 dst 192.0.2.1 via {via}", "header"),
    ("20.0.0.0/24 via {via}", "more specific")])
def test_show_says_why_a_route_is_left_to_the_kernel(lab, route, why):
    net = lab(RING, start=False)
    with open(net.topology, "a") as file:
        file.write("prefix 20.0.0.0/16 r2\n")
    net.start("r1", "r2")
    via = net.links_of("r1")["r2"]["ipv4"]
    net.sh("r1", "ip route add " + route.format(to="20.0.0.0/16", via=via))
    wait_for(lambda: status(net, "r1", "20.0.0.1") == "kernel", "the route")
    assert why in swerve("show", "routes", "20.0.0.1", "--instance", net.space("r1")).stdout
    assert "no route" in net.show("r1", "routes", "21.0.0.1")["why"]


def test_show_gives_the_route_that_is_left_to_the_kernel(lab):
    net = lab(RING, hosts="r1")
    host = net.sh("r1-host", "ip -4 -br address show scope global").split()[2].split("/")[0]
    net.sh("r1", f"ip route add {R2} via {host} metric 1")
    wait_for(lambda: net.show("r1", "coverage")["left_to_kernel"] == 1, "the coverage to tell")
    assert f"metric 1, via {host}" in swerve("show", "routes", R2, "--instance",
                                             net.space("r1")).stdout
