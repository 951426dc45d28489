"""Beside an IGP: the routes to prefixes that the topology does not have."""
import contextlib
import ipaddress
import json
import urllib.request

import pytest

from control import status
from harness import RING, SWERVE, eventually, repaired, swerve, topo, wait_for
from lab import labs
from outside import BgpLab
from routing import Igp, vtysh
from scenes import coloured, frozen, link_address, prefixes, stalled, stopped

ROUTES = 2000


def beside(*sources):
    return [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in sources]


@pytest.mark.parametrize("source", beside("frr-ospf", "frr-isis", "bird"))
@pytest.mark.parametrize("failure", [("r1", "r2"), ("r2",)], ids=["cut", "death"])
def test_a_failure_loses_nothing_through_repair_and_convergence(lab, source, failure):
    BgpLab(lab, source, ROUTES).check_failure_on_the_ring(*failure)


@pytest.mark.xdist_group("frr-isis")
def test_the_repair_outlasts_the_slowest_router(lab):
    bgp = BgpLab(lab, "frr-isis", ROUTES, topology=topo("r1-r2 r2-r3 r3-r4 r4-r5:30 r5-r1"))
    net, trees = bgp.net, bgp.net.wait_agreed()
    with bgp.stream("r1-host") as transit, bgp.stream("r5", "--family", 6) as behind:
        with stalled(bgp.igp, "r5"):
            net.cut("r1", "r2")
            net.wait_agreed(but=trees)
            net.wait_repaired("r1", 1500)
            assert " l4 " in net.sh("r1", "ip route get 11.0.0.1") and \
                " l4 " in net.sh("r5", "ip route get 11.0.0.1"), "the two kernels should loop"
            assert net.show("r1", "routes", "11.0.0.1")["routes"][0]["carried"]["to"] == \
                net.ids["r3"]
        bgp.wait_rewritten(["r1", "r5"])
    assert transit.lost == 0 and behind.lost == 0


@pytest.mark.xdist_group("frr-ospf")
def test_routes_that_go_before_the_news_of_their_link_are_not_taken_for_withdrawn(lab):
    """The kernel reports each IPv6 route of a next-hop object, and only then the carrier."""
    bgp = BgpLab(lab, "frr-ospf", ROUTES)
    net = bgp.net
    with stopped([pid for router in net.ids for pid in bgp.igp.pids(router, but=None)]):
        with net.suspended("r1"):
            net.cut("r1", "r2")
            net.wait_reported("r1", "l0", hurry=True)
        wait_for(lambda: bgp.summary("r1")["coverage"]["repairing"] >= bgp.routes, "all repairs")
        with net.counting("r1") as counted, bgp.stream("r1-host", "--family", 6) as stream:
            pass
    assert stream.lost == 0 and repaired(counted["r1"]) >= stream.sent


@pytest.mark.parametrize("source", beside("frr-ospf", "bird"))
def test_a_withdrawn_prefix_is_let_go_in_the_midst_of_the_hold(lab, source):
    net = BgpLab(lab, source, 100, "--hold", 60000, "--settle", 60000).net
    net.cut("r1", "r2")
    for kept, gone, prefix in (("11.0.6.1", "11.0.7.1", "11.0.7.0/24"),
                               ("3fff:0:6::1", "3fff:0:7::1", "3fff:0:7::/48")):
        wait_for(lambda: " l4 " in net.sh("r1", f"ip route get {gone}"), "the new route", 30)
        net.sh("r3", f"ip route del {prefix}")
        wait_for(lambda: not net.sh("r1", f"ip route get {gone}", code=None), "no route at all")
        with net.counting("r1") as counted, net.stream(
                "r1", "outside", "--address", kept, "--rate", 1000, pause=0.05) as stream:
            pass
        assert stream.lost == 0 and repaired(counted["r1"]) >= stream.sent


@pytest.mark.parametrize("source", beside("frr-isis", "bird"))
def test_a_dead_exit_is_let_go_for_another(lab, source):
    bgp = BgpLab(lab, source, 100, "--hold", 60000, "--settle", 60000, exits="r2,r4")
    net = bgp.net
    net.cut("r2")
    wait_for(lambda: net.sh("r1", "ip route show root 11.0.0.0/8").count(" l4 ") == 100,
             "BGP to take the other exit", 30)
    wait_for(lambda: net.show("r1", "routes", "11.0.99.1")["routes"][0]["exits"] == [net.ids["r4"]],
             "the new exit")
    with net.counting() as counted, bgp.stream("r1-host") as stream:
        pass
    assert stream.lost == 0 and net.show("r1")["rewriting"]
    assert coloured(counted["r5"]) + net.healthy(counted["r5"]) >= stream.sent


@pytest.mark.xdist_group("bird")
def test_without_exits_the_link_is_protected_and_show_says_so(lab):
    bgp = BgpLab(lab, "bird", ROUTES, "--exits", "no")
    net = bgp.net
    assert net.show("r1")["coverage"]["others"]["to_far_end"] == bgp.routes
    assert "A repair ends at the far end of the link" in swerve(
        "show", "routes", "11.0.0.1", "--instance", net.space("r1")).stdout
    with net.counting() as counted, bgp.all_kinds_of_streams() as streams:
        net.cut("r1", "r2")
        net.wait_repaired("r1", 2000)
    assert not any(stream.lost for stream in streams.values()), streams
    assert counted["r2"]["released"] >= 2000


@pytest.mark.xdist_group("frr-ospf")
def test_an_equal_cost_hop_needs_no_mark(lab):
    bgp = BgpLab(lab, "frr-ospf", 100, topology=topo("r1-r2 r2-r3 r1-r4 r4-r3"))
    net = bgp.net
    net.sh("r1", "sysctl -w net.ipv4.fib_multipath_hash_policy=1")
    with net.counting() as counted, bgp.stream("r1-host") as stream, \
            frozen(bgp.igp, *net.ids), net.suspended("r1"):
        net.wait_link_events()
        net.cut("r2")
        stream.wait_sent(200)
    assert stream.lost == 0 and counted["r1"]["repaired_ecmp"] == repaired(counted["r1"]) > 0


@pytest.mark.xdist_group("frr-ospf")
def test_static_routes_plain_and_recursive(lab):
    net = lab(RING, source="frr-ospf", hosts="r1")
    Igp(net).wait_converged(5)
    net.spawn("r1", "/usr/lib/frr/staticd", "-N", net.space("r1"), "-P", 0, "-f", "/dev/null")
    wait_for((net.igp_socket("r1") / "staticd.vty").exists, "staticd")
    addresses = plain, plain6, recursive = "203.0.113.1", "2001:db8:5::1", "198.51.100.1"
    net.sh("r3", "ip link add inside up type bridge;" + "".join(
        f"ip address add {address} dev inside nodad;" for address in addresses))
    vtysh(net, "r1", "configure", f"ip route {recursive}/32 {net.ids['r3']}")
    for router, onward, wanted in (("r1", "r2", (plain, plain6)), ("r2", "r3", addresses),
                                   ("r5", "r4", [recursive]), ("r4", "r3", [recursive])):
        for address in wanted:
            via = link_address(net, onward, router, 6 if ":" in address else 4).split("/")[0]
            net.sh(router, f"ip route add {address} via {via}")

    def check_repairs():
        assert net.show("r1")["coverage"]["others"] == \
            {"routes": 3, "to_exit": 1, "to_far_end": 2, "elsewhere": 0}

    eventually(check_repairs)
    trees = net.wait_agreed()
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(net.stream("r1-host", "r3", "--address", address, "--rate",
                                                  500, "--size", 1500)) for address in addresses]
        net.cut("r1", "r2")
        net.wait_agreed(but=trees)
        wait_for(lambda: status(net, "r1", recursive) == "primary", "zebra's new route")
        # Nobody rewrites the other two, so their repair stays although their link has left the IGP.
        with net.counting() as counted:
            streams[0].wait_sent(200)
    assert not any(stream.lost for stream in streams), streams
    assert counted["r2"]["unmarked"] >= 300 and not counted["r3"]["unmarked"]


@pytest.fixture(scope="module")
def large():
    with labs() as lab:
        yield BgpLab(lab, "bird", ROUTES, "--metrics", 9911)


@pytest.mark.xdist_group("bird")
class TestLooking:
    def test_show_routes_sums_up_a_large_table(self, large):
        net = large.net
        shown = swerve("show", "routes", "--instance", net.space("r1"))
        assert len(shown.stdout.splitlines()) < 40 and f"{ROUTES} like 11." in shown.stdout
        assert "--all --json lists each" in shown.stderr
        summed, whole = net.show("r1", "routes"), net.show("r1", "routes", "--all")
        assert sum(hop["prefixes"] for hop in summed["next_hops"]) == large.routes
        others = [route["prefix"] for route in whole["routes"] if "exits" in route]
        assert len(others) == len(set(others)) == large.routes
        assert "--all belongs" in swerve("show", "links", "--all", code=2).stderr

    def test_one_route_is_explained(self, large):
        net = large.net
        route = net.show("r1", "routes", "3fff:0:9::1")["routes"][0]
        assert status(net, "r1", "3fff:0:9::1") == "primary"
        assert route["exits"] == [net.address("r3", 6)]
        assert (route["primary"][0]["repair"]["to"], route["primary"][0]["repair"]["protects"]) == \
            (net.ids["r3"], "node")

    def test_doctor_and_the_metrics_count_them(self, large):
        net = large.net
        findings = json.loads(net.sh("r1", f"{SWERVE} doctor --json --instance {net.space('r1')}",
                                     code=None))["findings"]
        assert any(f"carries {large.routes} routes to their exit" in str(found)
                   for found in findings)
        with net.entered("r1"):
            metrics = urllib.request.urlopen("http://127.0.0.1:9911/metrics").read().decode()
        for line in f"other_routes_to_exit {large.routes}", "exits_known 1", "rewriting 0":
            assert f"\nswerve_{line}\n" in metrics

    def test_bpftool_leads_from_a_prefix_to_its_group(self, large):
        net = large.net
        number = wait_for(lambda: [entry["value"]["group"] for entry in net.pinned("r1", "routes")
                                   if entry["key"]["prefix"] == "11.0.9.0/24"], "the entry")[0]
        group = net.pinned("r1", "groups")[number]["value"]
        assert group["unplanned"] and group["repair"][0]["kind"] == "SW_TILFA"

    def test_the_last_resort_covers_just_those_addresses(self, large):
        routes = large.net.sh("r1", "ip route show table default root 11.0.0.0/8").splitlines()
        assert [route.split()[0] for route in routes] == list(map(str, ipaddress.collapse_addresses(
            map(ipaddress.ip_network, prefixes(ROUTES)))))
