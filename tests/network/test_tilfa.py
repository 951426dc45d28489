"""Packets of every size on the post-convergence path, and around shared-risk groups."""
import collections
import json
import random
import socket

import pytest

from harness import (FIXTURES, SWERVE, beside_the_igps, dropped, run, shared, swerve, topo,
                     wait_for, with_ospf)
from paths import Plan
from routing import Igp
from scenes import arrives, frozen, sent

BURST = 5
# s's links to a and b lie in one duct. Each is the other's best repair, at both ends.
DUCT = topo("a-b a-d b-d:11 s-c:20 c-x:20 x-d:20", "link s a srlg duct", "link s b srlg duct")


class Flow:
    """One pair of UDP sockets, whose packets may not be fragmented."""

    def __init__(self, net, source, sink, family=4):
        kind = socket.AF_INET if family == 4 else socket.AF_INET6
        self.net, self.headers = net, 28 if family == 4 else 48
        self.receiver = net.socket(sink, kind, socket.SOCK_DGRAM)
        self.receiver.bind((net.address(sink, family), 0))
        self.sender = net.socket(source, kind, socket.SOCK_DGRAM)
        self.sender.connect(self.receiver.getsockname())

    def links_taken(self, size):
        """By a burst of IP packets of that size, all of which must arrive whole."""
        before, payload = sent(self.net), random.randbytes(size - self.headers)
        for _ in range(BURST):
            self.sender.send(payload)
            assert self.receiver.recv(size) == payload
        taken = sent(self.net) - before
        assert set(taken.values()) == {BURST}
        return set(taken)


def sample_failures(plan):
    """Ten of each: a link or a router, with segments; and a link, with any other repair."""
    cases = collections.defaultdict(list)
    for (source, sink), route in sorted(plan.routes.items()):
        hop, *others = route["primary"]
        repair = hop["repair"]
        if others or "/" in sink or repair["kind"] == "none":
            continue
        cases[bool(repair.get("segments")), "link"].append((source, sink, hop, False))
        if repair["protects"] == "node" and repair.get("segments"):
            cases[True, "node"].append((source, sink, hop, True))
    chosen = [case for kind in cases.values() for case in random.Random(1).sample(kind, 10)]
    longest = max(cases[True, "node"], key=lambda case: len(case[2]["repair"]["segments"]))
    return chosen + [longest, ("r25", "r26", plan.routes["r25", "r26"]["primary"][0], False)]


@pytest.mark.alone
def test_on_geant_packets_of_every_size_take_the_path_that_the_plan_predicts(lab):
    path, = shared("topologies/isp/geant2012.topo")
    plan = Plan(path)
    failures = sample_failures(plan)
    hosts = {source for source, *_ in failures[::2]}
    net = lab(path, "--hold-down", 0, hosts=",".join(hosts))
    assert len(failures) > 30
    for turn, (source, sink, hop, router_dies) in enumerate(failures):
        failure = [hop["via"]] if router_dies else [source, hop["via"]]
        dead = plan.links_of(hop["via"]) if router_dies else {hop["link"]}
        sender = source + "-host" if source in hosts else source
        flow = Flow(net, sender, sink, 6 if turn % 3 else 4)
        net.cut(*failure)
        small, full = flow.links_taken(64), flow.links_taken(1500)
        assert small == full and small in map(set, plan.paths(source, sink, dead)), (source, sink)
        net.wait_down(*failure)
        net.mend(*failure)
        net.wait_up()


@pytest.mark.parametrize("mode", ["auto", "forward", "repair-only"])
@beside_the_igps
def test_a_chain_of_segments_takes_one_label_and_can_be_traced(lab, mode):
    net = lab(FIXTURES / "wheel.topo", "--mode", mode, hosts="s,d")
    shown = net.show("s", "routes", net.address("d-host"))["routes"][0]["primary"][0]["repair"]
    assert shown == Plan(net.topology).routes["s", "d"]["primary"][0]["repair"]
    assert len(shown["segments"]) == 3
    trace = [*net.inside("s"), SWERVE, "trace", net.ids["d"], "--instance", net.space("s"),
             "--colour", "repair"]
    assert [hop["name"] for hop in json.loads(run(*trace, "--json").stdout)["hops"]] == list("abcd")
    assert "no primary hop" in run(*trace, "--via", "a", code=1).stderr
    with net.counting() as counted, net.stream("s-host", "d-host", "--size", 1500) as stream:
        net.cut("e")
    assert stream.lost == 0 and not dropped(counted)
    assert counted["s"]["repaired_tilfa"] == counted["c"]["forwarded_tilfa"] > 1000


@beside_the_igps
def test_the_mark_comes_off_as_soon_as_that_is_safe(lab):
    net = lab(topo("s-e e-d s-a a-b b-c c-x x-d"), hosts="s,d")
    with net.counting() as counted, net.stream("s-host", "d-host", "--size", 1500) as stream:
        net.cut("e")
    assert stream.lost == 0
    assert counted["s"]["repaired_tilfa"] == counted["b"]["released"] > 1000
    assert net.healthy(counted["b"]) == net.healthy(counted["c"]) == counted["b"]["released"]


@beside_the_igps
def test_a_live_parallel_link_is_used_and_a_dead_neighbour_avoided(lab):
    net = lab(topo("s-e s-e:15 e-d s-a a-b b-c c-d"), hosts="s,d")
    flow = Flow(net, "s-host", "d-host")
    net.cut("s", "e", "--link", 0)
    assert flow.links_taken(64) == flow.links_taken(1500) == {("s", 1), ("e", 2)}
    net.cut("e")
    assert flow.links_taken(1500) == {("s", 3), ("a", 4), ("b", 5), ("c", 6)}


@beside_the_igps
def test_a_tunnel_crosses_a_plain_router_only_if_every_packet_fits(lab):
    net = lab(topo("s-e e-d s-p p-q q-r r-d s-x:50 x-d:50", "router p id 198.18.1.1 plain"),
              hosts="s,d")
    flow = Flow(net, "s-host", "d-host")
    net.cut("s", "e")
    assert flow.links_taken(64) == flow.links_taken(1500) == {("s", 6), ("x", 7)}
    for router, link in ("s", 2), ("p", 2), ("p", 3), ("q", 3):
        net.sh(router, f"ip link set l{link} mtu 1520")
    wait_for(lambda: "tunnel" in net.show("s", "routes", net.address("d-host"))
             ["routes"][0]["primary"][0]["repair"], "the tunnel")
    with net.counting("q") as counted:
        assert flow.links_taken(64) == flow.links_taken(1500) == {("s", 2), ("q", 4), ("r", 5)}
    assert counted["q"]["unwrapped"] == 2 * BURST


@beside_the_igps
def test_a_final_tunnel_repairs_the_link_and_does_not_loop_when_the_router_dies(lab):
    net = lab(topo("s-d:1 s-p:2 p-q:2 q-d:2", "router p id 198.18.1.1 plain"), hosts="s,d")
    with net.counting() as counted, net.stream("s-host", "d-host", "--rate", 10000) as stream:
        net.cut("s", "d")
    assert stream.lost == 0
    assert counted["s"]["repaired_tilfa"] == counted["q"]["forwarded_tilfa"] > 1000
    net.sh("q", "ip xfrm policy add dst 203.0.113.0/24 dir out action block")
    assert arrives(net, "s-host", "d-host", "--family", 6)
    net.cut("d")
    with net.counting("q") as counted:
        assert not arrives(net, "s-host", "d-host")
    assert counted["q"]["drop_colour_dead"] > 400 and net.ttl_expiries() == 0


def cut_the_duct(net):
    with net.between_packets():
        net.sh("s", "ip -batch -", input="link set l0 down\nlink set l1 down\n")


@beside_the_igps
def test_two_links_of_one_group_are_cut_at_once(lab):
    net = lab(DUCT, hosts="s,d")
    with net.counting() as counted, net.stream("s-host", "d-host", "--size", 1500) as out, \
            net.stream("d-host", "s-host", "--rate", 10000) as back:
        cut_the_duct(net)
    assert out.lost == back.lost == 0 and not dropped(counted)
    assert counted["s"]["repaired_tilfa"] + counted["s"]["repaired_lfa"] > 1000
    assert counted["a"]["repaired_tilfa"] > 1000 and not net.healthy(counted["b"])


@with_ospf
def test_beside_an_igp_one_routers_settings_tell_all_of_a_group(lab):
    net = lab(DUCT, source="frr-ospf", hosts="s,d", start=False)
    igp = Igp(net)
    net.start("s", flags=["--srlg", "duct,l0,l1"])
    net.start(*"abcdx")
    igp.wait_converged(8)
    net.wait_up()
    assert [link["srlgs"] for link in net.show("s", "links")["links"]].count(["duct"]) == 2
    route, = net.show("s", "routes", net.ids["d"])["routes"]
    assert route["primary"][0]["repair"]["avoids_srlgs"]
    assert net.show("s", "coverage")["exposed_to_srlg"] == 0
    assert swerve("show", "topology", "--export", "--instance",
                  net.space("a")).stdout.count(" srlg heard-") == 2
    with net.counting() as counted, net.stream("s-host", "d-host", "--rate", 5000) as out, \
            net.stream("d-host", "s-host", "--rate", 5000) as back:
        with frozen(igp, *net.ids):
            cut_the_duct(net)
            net.wait_repaired("a", 500)
        igp.wait_converged(6)
    assert out.lost == back.lost == 0 and not dropped(counted) and counted["a"]["repaired_tilfa"]
    assert "holding the repair" in net.log("s")
    assert not any("second failure" in net.log(router) for router in net.daemons)
