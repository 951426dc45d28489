"""Packets over each kind of repair."""
import socket

import pytest

from harness import FIXTURES, dropped, forwarded, swerve_json, topo
from paths import Plan
from scenes import sent


def repair_of(net, router, place):
    return net.show(router, "routes", net.address(place))["routes"][0]["primary"][0]["repair"]


def survive(net, source, sink, failure, *flags):
    with net.counting() as counted, net.stream(source, sink, *flags) as stream:
        net.cut(*failure)
    assert stream.lost == 0 and not dropped(counted)
    return counted


def test_a_loop_free_alternate(each_mode):
    net = each_mode(topo("s-d s-n n-d:5"), hosts="s,d")
    counted = survive(net, "s-host", "d-host", ["s", "d"])
    assert counted["s"]["repaired_lfa"] == net.healthy(counted["n"]) > 1000


@pytest.mark.parametrize("family", [4, 6])
def test_a_remote_lfa_across_a_plain_router(each_mode, family):
    net = each_mode(topo("s-e e-d s-p p-q q-r r-d", "router p id 198.18.1.1 plain"), hosts="s,d")
    end = repair_of(net, "s", "d-host")["tunnel"]
    counted = survive(net, "s-host", "d-host", ["s", "e"], "--family", family)
    assert counted["s"]["repaired_rlfa"] == counted[end]["unwrapped"] > 1000
    assert net.snmp("p", "IpForwDatagrams") == counted[end]["unwrapped"]


def test_a_plain_routers_pending_checksums_survive_xdp(lab):
    net = lab(topo("p-a a-b b-c", "router p id 198.18.1.1 plain"), hosts="p,c")
    with net.counting() as counted, net.stream("p-host", "c-host") as stream:
        pass
    assert stream.lost == 0 and counted["a"]["kernel_offload"] == stream.sent
    assert forwarded(counted["b"]) == stream.sent
    assert counted["b"]["kernel_offload"] <= stream.open_checksums()


@pytest.mark.parametrize("failure", [["s", "n"], ["n"]], ids=["its link", "the switch"])
def test_a_repair_around_a_lan(each_mode, failure):
    net = each_mode(topo("s-n x-n d-n s-x s-y y-z z-d:50", "lan n id 198.18.9.9"), hosts="s,d")
    colour = repair_of(net, "s", "d-host")["kind"]
    counted = survive(net, "s-host", "d-host", failure)
    assert counted["s"]["repaired_" + colour] == counted["z"]["forwarded_" + colour] > 1000


def test_an_island_exit(each_mode):
    net = each_mode(topo("s-d s-a a-b b-p:50 p-d", "router d id 198.18.1.1 plain",
                         "router p id 198.18.1.2 plain"), hosts="s,d")
    counted = survive(net, "s-host", "d-host", ["s", "d"])
    assert counted["b"]["island_exits"] == net.snmp("p", "IpForwDatagrams") > 1000


@pytest.mark.parametrize("methods", ["mrt", "lfa,rlfa,mrt"])
def test_the_second_owner_takes_over(each_mode, methods):
    net = each_mode(topo("s-x s-a a-b b-y:50 y-x", "prefix 192.0.2.0/24 x",
                         "prefix 192.0.2.0/24 y"), "--repair", methods)
    with net.stream("s", "x", "--address", "192.0.2.1") as first:
        pass
    net.cut("x")
    with net.counting() as counted, net.stream("s", "y", "--address", "192.0.2.1") as second:
        pass
    assert first.lost == second.lost == 0 and counted["y"]["unmarked"] == second.sent


def test_packets_take_the_paths_that_the_audit_predicts(lab):
    """By the older methods. test_tilfa.py does the same for the default."""
    methods = "--repair", "lfa,rlfa,mrt"
    net = lab(FIXTURES / "rfc7811-basic.topo", *methods)
    plan = Plan(net.topology, *methods)
    routes = plan.routes

    worst = {(case["router"], case["destination"], case["link"]): case["cost"]
             for case in swerve_json("audit", net.topology, *methods)["worst"]
             if case["failure"] == "link"}
    by_kind = {(hop["repair"]["kind"], source): (source, sink, hop["link"])
               for (source, sink), route in routes.items() for hop in route["primary"]
               if sink in net.ids and source in ("r1", "r4", "r5", "r13")}
    kinds = set()
    for source, sink, link in [*worst, *by_kind.values()]:
        repaired = sink in net.ids and all(
            hop["repair"]["kind"] != "none" for hop in routes[source, sink]["primary"])
        path, *others = plan.paths(source, sink, {link}) if repaired else [None]
        if not path or others:
            continue
        net.cut(*net.links[link], "--link", link)
        receiver = net.socket(sink, socket.AF_INET, socket.SOCK_DGRAM)
        receiver.bind((net.ids[sink], 0))
        before = sent(net)
        net.socket(source, socket.AF_INET, socket.SOCK_DGRAM).sendto(b"x", receiver.getsockname())
        receiver.recv(1)
        assert dict(sent(net) - before) == {hop: path.count(hop) for hop in path}
        cost = plan.cost(path)
        assert worst.pop((source, sink, link), cost) == cost
        kinds.add(routes[source, sink]["primary"][0]["repair"]["kind"])
        net.wait_down(*net.links[link])
        net.mend(*net.links[link])
        net.wait_up()
    assert {"lfa", "rlfa"} <= kinds and kinds & {"blue", "red"}
