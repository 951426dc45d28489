"""The promise: real packets, a real cut, and not one packet lost."""
import contextlib
import itertools
import json
import os
import re
import select
import signal
import socket
import subprocess
import time

import pytest

import console
from harness import (RING, SWERVE, dropped, need_root, repaired, run, shared, swerve, swerve_json,
                     topo, wait_for)
from scenes import start_blind

# For a test that stops a neighbour's daemon, for however long the kernel takes over a cut.
LONG_HOLD = "--hold", 30000, "--settle", 60000


def cut_under_traffic(net, *flags, around=contextlib.nullcontext()):
    """Traffic from r5's host crosses r1, and r1 loses its link to r2."""
    with net.counting() as counted, around, net.stream("r5-host", "r2-host", *flags) as stream:
        net.cut("r1", "r2")
    return stream, counted


def check_repair(net, stream, counted):
    assert stream.lost == 0
    assert counted["r1"][net.healthy_path] > 1000 and repaired(counted["r1"]) > 1000
    assert len(stream.by_ttl) == 2 and not dropped(counted)


@pytest.mark.parametrize("source", ["file", "discover"])
@pytest.mark.parametrize("family", [4, 6])
def test_a_cut_just_after_another_event_with_full_size_packets(each_mode, source, family):
    net = each_mode(RING, *LONG_HOLD, hosts="r2,r5", source=source)
    with net.counting() as counted, \
            net.stream("r5-host", "r2-host", "--size", 1500, "--family", family) as stream:
        net.wait_link_events()
        with net.suspended("r5"):  # or it may discover the cut before one packet has met it
            net.cut("r1", "r2")
            net.wait_repaired("r1", 1)
    assert stream.lost == 0 and not dropped(counted)
    assert counted["r1"]["repaired_tilfa"] > 0
    if source == "file":
        check_repair(net, stream, counted)


def test_a_cut_that_is_discovered_before_it_is_reported_is_repaired_all_the_same(lab):
    net = lab(RING, *LONG_HOLD, hosts="r2,r5", source="discover")
    with net.counting() as counted, net.suspended("r5"), \
            net.stream("r5-host", "r2-host") as stream:
        net.wait_link_events()
        with net.between_packets():
            known = len(net.log("r1"))
            net.sh("r2", "ip link set l0 down")
            wait_for(lambda: "the topology has changed" in net.log("r1")[known:], "the discovery")
    check_repair(net, stream, counted)
    assert net.ttl_expiries() == 0


@pytest.mark.parametrize("source", ["file", "discover"])
def test_a_cut_with_every_daemon_stopped(each_mode, source):
    net = each_mode(hosts="r2,r5", source=source)
    check_repair(net, *cut_under_traffic(net, "--size", 1500, around=net.suspended()))


@pytest.mark.parametrize("flags", [["--repair", "mrt"], ["--repair", "lfa,rlfa"],
                                   ["--xdp", "generic"], ["--repair", "mrt", "--mark", "mpls"]])
def test_a_cut_by_each_kind_of_repair(each_mode, flags):
    net = each_mode(RING, *flags, hosts="r2,r5")
    check_repair(net, *cut_under_traffic(net))


def test_without_repair_the_same_cut_loses_traffic(each_mode):
    stream, counted = cut_under_traffic(each_mode(RING, "--repair", "none", hosts="r2,r5"))
    assert stream.lost == stream.longest_gap == counted["r1"]["drop_no_repair"] > 1000
    assert stream.lost_until == stream.sent


def test_netlink_alone_is_too_late_after_another_event(lab):
    """This is why the data path reads the carrier, and it shows that the lab's links are slow."""
    net = lab(RING, "--carrier", "netlink", hosts="r2,r5")
    with net.stream("r5-host", "r2-host") as stream:
        net.wait_link_events()
        net.cut("r1", "r2")
        stream.wait_resumed()
    stream.check_one_gap(net.counters("r1"))
    assert stream.lost > 1000  # a report that the kernel does not put off costs a few


@pytest.mark.parametrize("methods", ["mrt", "lfa,rlfa"])
def test_a_kernel_that_cannot_be_read_repairs_by_netlink(lab, methods):
    net = lab(RING, "--repair", methods, hosts="r2,r5", start=False)
    start_blind(net, *net.members)
    net.wait_up()
    assert net.show("r1")["carrier"] == "netlink"
    with net.stream("r5-host", "r2-host", "--rate", 10000) as stream:
        with net.suspended("r1"):  # or it may have the report before the next packet
            net.cut("r1", "r2")
            stream.wait_sent(100)
        stream.wait_resumed()
    stream.check_one_gap(net.counters("r1"))


def test_a_returning_link_is_held_down_for_longer_if_it_flaps(each_mode):
    net = each_mode(hosts="r2,r5")
    with net.stream("r5-host", "r2-host") as stream:
        for hold in 250, 500, 1000:
            net.cut("r1", "r2")
            net.wait_down("r1", "r2")
            net.wait_repaired("r1", 1000)
            mending = time.monotonic()
            net.mend("r1", "r2")
            net.wait_link("r1", "r2", state="up")
            assert time.monotonic() - mending > hold / 1000  # a slow host only adds to it
            assert net.links_of("r1")["r2"]["hold_down_ms"] == hold
    assert stream.lost == 0


def test_a_returning_link_waits_for_the_neighbours_answer(each_mode):
    net = each_mode(RING, "--repair", "mrt", hosts="r2,r5", options=["--family", "4"])
    with net.stream("r5-host", "r2-host") as stream:
        net.cut("r1", "r2")
        with net.counting("r1") as unanswered:
            net.sh("r2", "sysctl -w net.ipv4.conf.l0.arp_ignore=8; ip link set l0 up")
            net.wait_link("r1", "r2", state="silent")
            stream.wait_sent(100)
        net.sh("r2", "sysctl -w net.ipv4.conf.l0.arp_ignore=0")
        net.wait_up()
    assert stream.lost == 0 and repaired(unanswered["r1"])
    assert not unanswered["r1"]["forwarded_primary"]


def unreached_pairs(net, sockets, alive):
    """Sends on eight flows between all pairs, and returns those that lost a packet."""
    missing = set(itertools.product(alive, alive, range(8)))
    for source, sink, flow in sorted(missing):
        sockets[source][flow].sendto(f"{source} {flow}".encode(), sockets[sink][0].getsockname())
    sinks = {sockets[router][0]: router for router in alive}
    while missing and (ready := select.select(list(sinks), [], [], 10)[0]):
        for sink in ready:
            source, flow = sink.recv(100).decode().split()
            missing.remove((source, sinks[sink], int(flow)))
    return missing


def bound_sockets(net):
    sockets = {router: [net.socket(router, socket.AF_INET, socket.SOCK_DGRAM) for _ in range(8)]
               for router in net.ids}
    for router, own in sockets.items():
        for one in own:
            one.bind((net.ids[router], 0))
    return sockets


def test_abilene_survives_every_link_and_router(each_mode):
    net = each_mode(shared("topologies/isp/abilene.topo")[0])
    sockets = bound_sockets(net)
    for failure in [*net.links, *((router,) for router in net.ids)]:
        with net.counting() as counted:
            net.cut(*failure)
            assert not unreached_pairs(net, sockets, [r for r in net.ids if (r,) != failure])
        assert not dropped(counted)
        assert len(failure) == 1 or all(repaired(counted[end]) for end in failure)
        net.wait_down(*failure)
        net.mend(*failure)
        net.wait_up()
    assert net.ttl_expiries() == 0


def test_a_router_dies_under_traffic(each_mode):
    net = each_mode(hosts="r1,r3")
    with net.counting("r1") as counted, net.stream("r1-host", "r3-host") as stream:
        net.cut("r2")
    assert stream.lost == 0 and counted["r1"]["repaired_lfa"] > 1000


def check_second_failure(net, stream, counted):
    """The plan covers one failure, so packets may be dropped until the daemon finds a way out."""
    assert stream.lost == stream.longest_gap == sum(dropped(counted).values()), (stream, counted)
    assert stream.lost_until < stream.resumed_at and net.ttl_expiries() == 0


def test_two_links_of_one_router_fail_and_a_third_is_left(each_mode):
    """The third neighbour is on neither of s's trees, and is no loop-free alternate."""
    net = each_mode(topo("s-a s-b s-c a-d b-d:11 c-d:100", "router d id 198.18.1.1 priority 1"),
                    "--repair", "mrt", hosts="s,d")
    route = net.show("s", "routes", net.address("d-host"))["routes"][0]
    assert {hop["via"] for hop in route["blue"] + route["red"]} == {"a", "b"}
    with net.counting() as counted, net.stream("s-host", "d-host") as stream:
        net.cut("s", "a")
        stream.wait_sent(500)
        net.cut("s", "b")
        stream.wait_resumed()
    check_second_failure(net, stream, counted)
    with net.counting() as counted, net.stream("s-host", "d-host") as after:
        pass
    assert after.lost == 0 and net.ttl_expiries() == 0
    assert counted["c"]["forwarded_blue"] + counted["c"]["forwarded_red"] == after.sent


def test_two_carriers_go_before_the_daemon_can_act(each_mode):
    net = each_mode(RING.read_text() + "link r1 r3 metric 15\n", hosts="r1,r2")
    with net.counting() as counted, net.stream("r1-host", "r2-host") as stream:
        with net.suspended("r1"):
            for far_end in "r2", "r3":
                net.cut("r1", far_end)
                stream.wait_sent(500)
        stream.wait_resumed()
    check_second_failure(net, stream, counted)
    sent = {name: link["sent"]["repaired"] for name, link in net.links_of("r1").items()}
    assert sent["r3"] >= 500 and sent["r5"] > 1000


@pytest.mark.parametrize("daemon", ["running", "stopped"])
def test_down_up_and_down_within_a_second(each_mode, daemon):
    net = each_mode(hosts="r2,r5")
    with net.counting() as counted, net.stream("r5-host", "r2-host") as stream:
        net.wait_link_events()  # so that the kernel reports the three as one, unless hurried
        with net.suspended("r1") if daemon == "stopped" else contextlib.nullcontext():
            for change in net.cut, net.mend, net.cut:
                change("r1", "r2")
                stream.wait_sent(10000)
    check_repair(net, stream, counted)


def leftovers(mark):
    return [line for line in run("sh", "-c", "ls /run/netns /run/swerve /sys/fs/bpf/swerve; "
                                 "ps -eo args", code=None).stdout.splitlines() if mark in line]


def test_the_demo():
    need_root()
    done = swerve("demo")
    text = done.stdout
    for block in console.blocks_in("demo"):
        block.check([done.stderr + text])
    assert text.count("oslo -> berlin -> vienna -> rome") == 2
    assert text.count("oslo =repair=> london => madrid => rome") == 2
    assert len(re.findall(r"lost +0 of \d+ packets", text)) == 2


def test_the_demo_on_geant():
    need_root()
    story = swerve_json("demo", shared("topologies/isp/geant2012.topo")[0])
    assert story["daemons"] == 40
    assert [f["failure"] for f in story["failures"]] == ["link", "router"]
    for failure in story["failures"]:
        assert failure["lost"] == 0 and failure["before"][1] not in failure["after"]
        assert failure["before"][-1] == failure["after"][-1] == story["to"][:-len("-host")]


@pytest.mark.parametrize("after", ["Building", "Cutting", "path after", "Mending"])
def test_the_demo_cleans_up_on_ctrl_c(after):
    need_root()
    demo = subprocess.Popen([SWERVE, "demo"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert any(after.encode() in line for line in demo.stdout)
    wait_for(lambda: os.path.isdir(f"/run/swerve/lab-demo{demo.pid}"), "the lab", pause=0.002)
    demo.send_signal(signal.SIGINT)
    assert b"interrupted" in demo.communicate(timeout=60)[1]
    assert demo.returncode == 1 and not leftovers(f"demo{demo.pid}")


def test_a_lab_whose_daemons_fail_is_removed():
    need_root()
    done = swerve("lab", "up", RING, "--name", "doomed", "--", "--root", "r9", code=1)
    assert "unknown router 'r9'" in done.stderr and not leftovers("doomed")


def test_discovery_finds_the_file_and_follows_a_cut(lab):
    net = lab(topo("a-b b-c:20 c-d d-a a-n:30 b-n d-n", "lan n id 198.18.9.9"), "--settle", 1500,
              "--hold", 500, hosts="a,c", source="discover")
    exported = swerve("show", "topology", "--export", "--instance", net.space("c")).stdout
    audits = [json.loads(swerve("audit", "-", "--json", input=text).stdout)
              for text in (exported, net.topology.read_text())]
    assert all(audits[0][key] == audits[1][key] for key in ("routers", "links", "link", "node"))
    with net.stream("a-host", "c-host") as stream:
        net.cut("d", "c")
        wait_for(lambda: all(net.show(r, "topology")["areas"][0]["links"] == 6 for r in net.ids),
                 "new trees")
        assert len({net.show(router)["digest"] for router in net.ids}) == 1
        with net.counting() as counted:
            net.cut("a", "b")
            stream.wait_sent(100)
    assert stream.lost == 0 and repaired(counted["a"]) > 0 and net.ttl_expiries() == 0
