"""The labs that have BGP routes or a server. Only the demo runs swerve in one."""
import json
import socket

import pytest

from harness import RING, need_root, swerve, swerve_json, topo, wait_for
from routing import Igp, birdc, vtysh
from scenes import prefixes

ROUTES = 300
RACK = topo("s-t1 s-t2 s-t3:50 t1-z t2-z t3-z")
UPLINKS = {"l0", "l1", "l2"}


def grouped(**groups):
    return [pytest.param(name.replace("_", "-"), marks=pytest.mark.xdist_group(group))
            for name, group in groups.items()]


def table(net, router, family=4):
    """By destination: the links that the kernel's route can use."""
    return {route["dst"]: {hop["dev"] for hop in route.get("nexthops", [route])
                           if "dev" in hop and "linkdown" not in hop["flags"]}
            for route in json.loads(net.sh(router, f"ip -j -{family} route"))
            if route["dst"] != "fe80::/64"}


def outside_routes(net, router, family):
    return {prefix: links for prefix, links in table(net, router, family).items()
            if prefix.startswith(("11.", "3fff:"))}


def ipv6_prefixes(count):
    return [f"3fff:0:{i:x}::/48" if i else "3fff::/48" for i in range(count)]


def lost(net, source, sink, *flags):
    with net.stream(source, sink, "--rate", 2000, *flags, pause=0.05) as stream:
        pass
    return stream.lost


def refusal(*argv, code):
    return swerve(*argv, code=code).stderr


@pytest.mark.parametrize("source", grouped(frr_ospf="frr-ospf", frr_isis="frr-isis", bird="bird"))
def test_each_router_takes_its_nearest_exit(lab, source):
    net = lab(RING, source=source, hosts="r4", start=False,
              options=("--bgp", ROUTES, "--exits", "r2,r3"))
    wanted = {4: prefixes(ROUTES), 6: ipv6_prefixes(ROUTES // 5)}
    for family, all_prefixes in wanted.items():
        for router, link in ("r1", "l0"), ("r2", "outside"), ("r3", "outside"), ("r4", "l2"):
            assert outside_routes(net, router, family) == dict.fromkeys(all_prefixes, {link})
        assert lost(net, "r4-host", "outside", "--spread", 60, "--family", family) == 0
    assert lost(net, "r1", "outside", "--address", "3fff:0:7::1") == 0

    # Neither the exits' links nor their other routes reach anyone else, nor BGP the IGP.
    net.sh("r3", "ip route add 203.0.113.0/24 dev lo; ip address add 192.88.99.1/32 dev lo")
    for family, all_prefixes in wanted.items():
        net.sh("r3", f"ip route del {all_prefixes[7]}")
        wait_for(lambda: table(net, "r3", family).get(all_prefixes[7]) == {"l1"}, "the other exit")
        net.sh("r2", f"ip route del {all_prefixes[7]}")
        wait_for(lambda: outside_routes(net, "r4", family).keys() ==
                 set(all_prefixes) - {all_prefixes[7]}, "the prefix to be withdrawn")
    assert not any(prefix.startswith(("203.", "100.65.")) for prefix in table(net, "r4"))
    if source == "bird":
        learned = birdc(net.igp_socket("r4"), "show route where source = RTS_BGP")
    else:
        learned = vtysh(net, "r4", "show bgp ipv4 unicast")
    assert "11.0.8.0/24" in learned and "192.88.99" not in learned


@pytest.mark.xdist_group("frr-ospf")
def test_a_spread_goes_from_the_first_prefix_to_the_last(lab):
    net = lab(topo("a-b"), source="frr-ospf", start=False, options=("--bgp", 101, "--family", 4))
    with net.socket("outside", socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as tap:
        assert lost(net, "a", "outside", "--spread", 5) == 0
        assert {socket.inet_ntoa(tap.recv(200)[16:20]) for _ in range(20)} == \
            {f"11.0.{i}.1" for i in (0, 25, 50, 75, 100)}
    stream = "lab", "stream", "--name", net.name, "a"
    assert "is for a stream to 'outside'" in refusal(*stream, "b", "--spread", 2, code=1)
    assert "IPv6 prefixes, and the lab has 0" in refusal(*stream, "outside", "--family", 6, code=1)
    assert "from 1 to 64" in refusal(*stream, "outside", "--spread", 65, code=2)
    assert "does not go with --address" in \
        refusal(*stream, "outside", "--spread", 2, "--address", "11.0.0.1", code=2)


@pytest.mark.xdist_group("frr-isis")
def test_with_ipv6_alone_all_the_routes_are_ipv6(lab):
    net = lab(topo("a-b"), source="frr-isis", start=False, options=("--bgp", 20, "--family", 6))
    assert outside_routes(net, "a", 6) == dict.fromkeys(ipv6_prefixes(20), {"l0"})
    assert not outside_routes(net, "a", 4)


@pytest.mark.parametrize("routing", grouped(static="no-igp", frr="frr-isis", bird="bird"))
def test_a_server_uses_every_uplink_and_gets_it_back(lab, routing):
    def tables():
        return {(router, family): table(net, router, family)
                for router in net.ids for family in (4, 6)}

    def received(switch):
        return json.loads(net.sh(switch, f"ip -j -s link show {net.interface('s', switch)}"))[0][
            "stats64"]["rx"]["packets"]

    net = lab(RACK, hosts="s", start=False, source=f"kernel-{routing}")
    assert net.members == ["s"]
    assert ("inet " in net.sh("s", "ip address show l0")) == (routing != "frr")
    for family in 4, 6:
        routes = table(net, "s", family)
        assert routes["default"] == routes[net.address("z", family)] == UPLINKS
        # By the server it would be as near.
        assert table(net, "t1", family)[net.address("t2", family)] == {net.interface("t1", "z")}
        for source in "s", "s-host":
            before = {switch: received(switch) for switch in ("t1", "t2", "t3")}
            assert lost(net, source, "z", "--flows", 64, "--family", family) == 0
            assert all(received(switch) > count + 10 for switch, count in before.items())

    whole = tables()
    if routing == "frr":
        Igp(net).avoid_next_hop_groups("s")
    net.cut("s", "t1")
    net.cut("t2", "s")
    wait_for(lambda: table(net, "s")["default"] == {"l2"}, "the uplinks to go")
    net.mend("s", "t1")
    wait_for(lambda: table(net, "s")["default"] == {"l0", "l2"}, "one uplink to return", 30)
    net.cut("s")
    net.mend()
    wait_for(lambda: tables() == whole, "all routes to return", 30, 0.2)


def test_the_demo_of_a_server():
    need_root()
    protected, alone = swerve_json("demo", "--kernel", "static")["failures"]
    assert (protected["before"], protected["after"]) == (["left", "right"], ["right"])
    assert protected["swerve"] and protected["lost"] == 0
    assert not alone["swerve"] and alone["lost"] > 0


@pytest.mark.parametrize("flags, words", [
    ("--bgp 1000001", "bad --bgp '1000001'; expected a whole number from 1 to 1000000"),
    ("--bgp 0", "bad --bgp '0'"),
    ("--bgp 5 --discover", "--bgp needs an IGP"),
    ("--igp bird --exits r1", "--exits needs --bgp"),
    ("--kernel ospf", "bad --kernel 'ospf'; expected static, frr or bird"),
    ("--kernel frr --bgp 5", "--kernel does not go with"),
    ("--kernel frr --igp bird", "--kernel does not go with"),
    ("--server r1", "--server needs --kernel")])
@pytest.mark.xdist_group("no-igp")
def test_wrong_flags(flags, words):
    assert words in refusal("lab", "up", RING, *flags.split(), code=2)


@pytest.mark.parametrize("text, command, words", [
    (RACK, "lab up --bgp 5 --exits s,r9", "--exits: unknown router 'r9'"),
    (RACK, "lab up --kernel static --server r9", "--server: unknown router 'r9'"),
    (topo("a-outside"), "lab up --bgp 5", "rename that router"),
    (topo("a-b", "router b id 12.0.0.1"), "lab up --bgp 5", "12.0.0.1 of 'b' is an outside"),
    (topo("a-b b-c"), "lab up --kernel static", "'a' needs at least two links"),
    (topo("a-b a-n b-n", "lan n id 10.0.0.1"), "lab up --kernel frr --server a", "'n' is a LAN"),
    (RACK + "prefix ::/0 z\n", "lab up --kernel bird", "'z' lists ::/0"),
    (topo("a-b a-c"), "demo --kernel static", "nothing to show")], ids=range(8))
@pytest.mark.xdist_group("no-igp")
def test_a_file_that_does_not_suit(tmp_path, text, command, words):
    need_root()
    (tmp_path / "net.topo").write_text(text)
    assert words in refusal(*command.split(), tmp_path / "net.topo", code=1)
