"""A server's uplinks, and its daemon, come and go."""
import re
import signal

import pytest

from footprint import programs
from harness import beside_the_igps, repaired, run, swerve, wait_for
from rack import (FAMILIES, FAR, QUICK, address_of, check_only_t1s_flows_move, cut, gateways,
                  lossless, paths, rack, repairs_sent, static_rack, via, wait_hops, wait_state,
                  wait_whole)
from routing import BirdBfd
from scenes import batch, settled_snapshot


@pytest.mark.parametrize("uplinks", [2, 4])
@pytest.mark.parametrize("routing", [
    pytest.param(name, marks=pytest.mark.xdist_group(group))
    for name, group in (("static", "frr-ospf"), ("frr", "frr-isis"), ("bird", "bird"))])
def test_no_packet_is_lost_when_an_uplink_goes_or_returns(lab, routing, uplinks):
    net = lab(rack(uplinks), source=f"kernel-{routing}", hosts="s")
    switches = [f"t{i}" for i in range(1, uplinks + 1)]
    for family, far in FAR.items():  # only the default route leads there
        net.sh("z", f"ip address add {far} dev lo")
        for switch in switches:
            device = net.interface(switch, "z")
            peer = net.sh("z", f"ip -br -6 address show {device} scope link").split()[2]
            net.sh(switch, f"ip route add {far} via inet6 {peer.split('/')[0]} dev {device}")
    wait_whole(net, uplinks)
    with net.counting() as counted:
        for family in FAMILIES:
            assert set(paths(net, "s", family).values()) == set(switches)
    assert not repaired(counted["s"])

    def lose_uplink(near, far_end):
        groups = re.findall(rf"(id \d+ group) \d+(?:/\d+){{{uplinks - 1}}} ",
                            net.sh("s", "ip nexthop"))
        if near == "s":
            net.wait_link_events()
        net.cut(near, far_end)
        wait_state(net, "l0", "down")
        for far in FAR.values() if routing != "static" else ():
            wait_hops(net, far, *((f"l{i}", "ecmp" if uplinks > 2 else "none")
                                  for i in range(1, uplinks)))
        # FRR 8.4 would use such a group again, without the member that the kernel took out.
        wait_for(lambda: not any(group in net.sh("s", "ip nexthop") for group in groups),
                 "zebra to forget its groups", pause=0.1)

    # Now and then the kernel drops FRR's next hop before any packet meets it. That shows nothing.
    for attempt in range(3):
        if attempt:
            net.mend()
            wait_whole(net, uplinks)
        with lossless(net) as counted:
            lose_uplink("s", "t1")
        if repaired(counted["s"]):
            break
    assert counted["s"]["repaired_ecmp"] == repaired(counted["s"]) == \
        sum(repairs_sent(net, f"l{i}") for i in range(1, uplinks)) > 0
    assert bool(check_only_t1s_flows_move(net)) == (routing == "static")

    with lossless(net):
        net.mend()
        wait_whole(net, uplinks)
        lose_uplink("t1", "s")  # sets our end down
        net.mend()
        wait_whole(net, uplinks)
    with net.counting() as counted:
        for family in FAMILIES:
            assert set(paths(net, "s", family).values()) == set(switches)
    assert not repaired(counted["s"])


@beside_the_igps
def test_a_start_and_a_stop_while_a_link_is_down(server):
    net = server
    cut(net)
    net.stop("s")
    net.sh("s", "tc qdisc add dev l0 clsact")
    net.start("s", flags=["--tc", "clsact"])
    wait_for(lambda: all(link["mac"].strip("0:") for link in gateways(net, "l0")),
             "the kernel's entries")
    assert check_only_t1s_flows_move(net)
    # Its own qdisc is then newer than its filters.
    net.sh("s", "tc qdisc del dev l0 clsact")
    swerve("reload", "--instance", net.space("s"))
    wait_for(lambda: "clsact" in net.sh("s", "tc qdisc show dev l0"), "the qdisc")
    net.stop("s")
    assert "clsact" not in net.sh("s", "tc qdisc") and "cannot restore" not in net.log("s")
    net.sh("s", "ip neigh flush dev l0")
    net.start("s")
    net.wait_warning("s", "has had no carrier")


@beside_the_igps
def test_a_link_that_is_set_up_long_before_it_has_carrier(server):
    net = server
    with lossless(net) as counted:
        cut(net)
        with net.between_packets():
            net.sh("s", "ip link set l0 down")
        net.sh("s", "ip link set l0 up")
        net.wait_repaired("s", 200)
    assert counted["s"]["repaired_ecmp"] >= 200


@pytest.mark.xdist_group("bird")
def test_a_gateway_that_returns_with_other_addresses(lab):
    net = static_rack(lab, "--hold-down", 1000)
    with lossless(net):
        cut(net)
        net.sh("t1", "ip link set l0 address 02:00:00:00:00:99")
        net.mend()
        wait_for(lambda: {link["mac"] for link in gateways(net, "l0")} == {"02:00:00:00:00:99"},
                 "the new MAC address")
        net.wait_up()
    assert set(paths(net, "s", 4).values()) == {"t1", "t2"}

    for number in 1, 2:
        net.sh("t1", f"ip address flush dev l0 to fe80::/112; ip address add fe80::{number}/64 "
                     "dev l0")
        net.sh("s", f"ip -6 route flush {FAR[6]}")
        wait_for(lambda: net.show("s", "routes", FAR[6])["prefix"] == "::/0", "the withdrawal")
        net.sh("s", f"ip route add {FAR[6]} nexthop via fe80::{number} dev l0 "
                    f"nexthop {via(net, 't2', 6)}")
        wait_for(lambda: [name for name in net.links_of("s") if name.startswith("fe80")] ==
                 [f"fe80::{number}"], "the new gateway to replace the old")
    wait_whole(net, 2)
    cut(net)
    assert check_only_t1s_flows_move(net)


@pytest.mark.xdist_group("frr-isis")
def test_the_daemon_is_stopped_killed_restarted_and_removed(lab):
    net = static_rack(lab, *QUICK, start=False)
    before = settled_snapshot(net, "s")
    net.start("s")
    wait_whole(net, 2)
    assert "xdp" not in net.sh("s", "ip link")
    routes = net.sh("s", "ip -4 route show table all; ip -6 route show table all; ip rule; "
                         "ip -6 rule").splitlines()
    assert [line for line in routes if line not in before and "proto kernel" not in line] == []
    with lossless(net, sources=["s"]):
        with net.suspended():
            net.cut("s", "t1")
            assert set(paths(net, "s-host", 4).values()) == {"t2"}
        wait_state(net, "l0", "down")
        net.stop("s", signal.SIGKILL)
        assert set(paths(net, "s-host", 6).values()) == {"t2"}
        net.start("s")
        assert net.show("s")["adopted"]
        wait_state(net, "l0", "down")
        assert set(paths(net, "s-host", 6).values()) == {"t2"}
        net.mend()
        wait_whole(net, 2)
    with net.stream("s", "z", "--flows", 64, "--rate", 1000, pause=0.07) as stream:
        assert net.stop("s") == 0
    assert stream.lost == 0 and net.snapshot("s") == before

    net.start("s")
    net.wait_up()
    cut(net)
    assert net.stop("s") == 0
    assert "PERMANENT" not in net.sh("s", "ip neigh")
    net.mend()
    assert settled_snapshot(net, "s") == before


@pytest.mark.alone
def test_bfd_finds_a_gateway_that_goes_silent(lab):
    net = static_rack(lab, *QUICK, "--bfd", 20, options=["--switched"])
    BirdBfd(net, "t1", "l0", [(address_of(net, "s", "t1", family),
                               address_of(net, "t1", "s", family)) for family in FAMILIES], 20)
    wait_for(lambda: [(session["state"], session["detect_ms"]) for link in gateways(net, "l0")
                      for session in link["bfd"]] == [("up", 60)] * 2, "the sessions")
    wait_whole(net, 2)  # t2 has no BFD, and is used all the same
    with net.stream("s", "z", "--flows", 64, "--rate", 1000, pause=0.1) as stream:
        with net.suspended():
            net.cut("s", "t1", "--silent")
            stream.wait_sent(400)
        cut_by = stream.progress()[0]
    assert 0 < stream.lost < 200 and stream.lost_until < cut_by
    wait_state(net, "l0", "bfd-down")
    assert check_only_t1s_flows_move(net)
    with lossless(net, sources=["s"]):
        net.mend()
        net.wait_up()
    assert set(paths(net, "s", 6).values()) == {"t1", "t2"}


@pytest.mark.xdist_group("bird")
@pytest.mark.parametrize("kind", ["vlan id 7", "macvlan"])
def test_uplinks_on_top_of_other_devices(lab, kind):
    net = static_rack(lab, *QUICK, start=False)
    for number, switch in enumerate(["t1", "t2"]):
        for place, end in ("s", 1), (switch, 2):
            made = run(*net.inside(place), "sh", "-c",
                       f"ip link add v{number} link l{number} up type {kind}", code=None)
            if "Unknown device type" in made.stderr:
                pytest.skip(f"the kernel has no {kind}")
            batch(net, place, [f"address add 192.168.{number}.{end}/24 dev v{number}"])
            net.sh(place, "sysctl -w net.ipv4.conf.all.arp_ignore=1")
    net.sh("s", "ip route flush proto static; ip -6 route flush proto static")
    net.start("s")  # as at boot, before the routes
    net.wait_warning("s", "nothing is protected")
    net.sh("s", f"ip route add {FAR[4]} nexthop via 192.168.0.2 nexthop via 192.168.1.2")
    wait_hops(net, FAR[4], ("v0", "ecmp"), ("v1", "ecmp"))
    net.wait_up()
    wait_for(lambda: {("v0", "egress"), ("v1", "egress")} <= set(programs(net, "s")),
             "the programs")
    with net.stream("s", "z", "--address", FAR[4], "--flows", 64, "--rate", 2000,
                    pause=0.05) as stream:
        net.wait_link_events()
        net.cut("s", "t1")
        wait_state(net, "v0", "down")
    assert stream.lost == 0 and repairs_sent(net, "v1") > 0 == repairs_sent(net, "l1")
