"""A failed gateway's entry stays in the kernel, unless the kernel does better without it."""
import json
import socket

import pytest

from harness import beside_the_igps, repaired, wait_for
from rack import (FAMILIES, FAR, add_backup_routes, address_of, check_only_t1s_flows_move, cut,
                  doctor, via, wait_hops)


def entry_state(net, family):
    shown = net.sh("s", f"ip -j neigh show {address_of(net, 't1', 's', family)} dev l0 nud all")
    return [state for entry in json.loads(shown) for state in entry["state"]]


@beside_the_igps
def test_the_failed_gateways_entry_is_kept_in_the_kernel(server):
    net = server
    cut(net)
    for family in FAMILIES:
        net.sh("s", f"ip neigh del {address_of(net, 't1', 's', family)} dev l0")
    wait_for(lambda: entry_state(net, 4) == entry_state(net, 6) == ["REACHABLE"], "the entries")
    assert check_only_t1s_flows_move(net)


@beside_the_igps
def test_a_packet_without_a_repair_lets_the_kernel_find_its_own_way(server):
    """With forwarding off, IPv6 falls back on a wider route when a gateway's entry has failed."""
    net = server
    net.change("s", "sysctl -w net.ipv6.conf.all.forwarding=0",
               "sysctl -w net.ipv6.conf.all.forwarding=1")
    net.change("s", f"ip route add {FAR[6]} {via(net, 't1', 6)} src {net.address('s', 6)}",
               f"ip route del {FAR[6]}")
    wait_hops(net, FAR[6], ("l0", "none"))
    cut(net)
    with net.counting() as counted:
        wait_for(lambda: " l1 " in net.sh(
            "s", f"ping -c 1 -W 0.05 {FAR[6]} >/dev/null || true; ip route get {FAR[6]}"),
            "the default route", 5)
    assert counted["s"]["kernel_no_repair"] and not repaired(counted["s"])


@beside_the_igps
def test_with_no_uplink_left_the_entries_fail(server):
    net = server
    cut(net)
    cut(net, "t2")
    wait_for(lambda: "REACHABLE" not in entry_state(net, 4) + entry_state(net, 6), "that", 5)


@beside_the_igps
@pytest.mark.parametrize("family", FAMILIES)
def test_a_kernel_that_would_change_the_source_address_is_not_kept_from_it(server, family):
    net = server

    def source():
        with net.socket("s", FAMILIES[family], socket.SOCK_DGRAM) as client:
            client.connect((FAR[family], 9000))
            return client.getsockname()[0]

    if family == 6:
        net.change("s", "sysctl -w net.ipv6.conf.all.forwarding=0",
                   "sysctl -w net.ipv6.conf.all.forwarding=1")
        add_backup_routes(net, source=False)
        wait_hops(net, FAR[6], ("l0", "lfa"))
    else:
        net.change("s", "sysctl -w net.ipv4.fib_multipath_use_neigh=1",
                   "sysctl -w net.ipv4.fib_multipath_use_neigh=0")
        net.change("s", f"ip route add {FAR[4]} nexthop {via(net, 't1', 4)} weight 250 "
                        f"nexthop {via(net, 't2', 4)}", f"ip route del {FAR[4]}")
    wait_for(lambda: source() == address_of(net, "s", "t1", family), "the first link's address")
    wait_for(lambda: {"interface": "l0", "family": f"ipv{family}"} in net.show("s")["source_links"],
             "the route")
    assert "has no 'src'" in doctor(net)["addresses"]["finding"]
    cut(net)
    wait_for(lambda: entry_state(net, family) == ["FAILED"], "the kernel to be told", 5)
    assert source() == address_of(net, "s", "t2", family)
    net.mend()
    net.wait_up()
    wait_for(lambda: source() == address_of(net, "s", "t1", family), "the first link again")


@beside_the_igps
def test_nor_is_one_that_tries_equal_routes_in_turn(server):
    net = server
    net.change("s", f"ip route add {FAR[4]} {via(net, 't1', 4)}; "
                    f"ip route append {FAR[4]} {via(net, 't2', 4)}", f"ip route flush {FAR[4]}")
    wait_for(lambda: len(net.show("s", "routes", FAR[4])["kernel_routes"]) == 2 and
             {"interface": "l0", "family": "ipv4"} in net.show("s")["source_links"], "the routes")
    cut(net)
    wait_for(lambda: entry_state(net, 4) == ["FAILED"], "the kernel to be told", 5)
    assert entry_state(net, 6) == ["REACHABLE"]
