"""Failures that keep the carrier up, and life beside FRR's bfdd and BIRD."""
import contextlib
import signal
import socket
import struct

import pytest

from harness import RING, forwarded, need_program, repaired, run, swerve, wait_for
from packets import packed
from routing import Bfdd, BirdBfd, failures, wait_for_sessions
from scenes import drop_on_wire

pytestmark = pytest.mark.alone

SWITCHED = ["--switched"]
CALM = "--bfd", 20  # a busy host raises no false alarm; `make bench` tries shorter intervals
ADMIN_DOWN = bytes([1 << 5 | 7, 0, 3, 24])  # version and diagnostic, state, multiplier, length
ETH_P_ALL = 3


def sessions(net, router, neighbour):
    return {session["family"]: session for session in net.links_of(router)[neighbour]["bfd"]}


def wait_heard(net, router, device, packets):
    """Until that many BFD packets over IPv4 have come in, which no daemon has to be asked."""
    with net.socket(router, socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        tap.bind((device, ETH_P_ALL))
        for _ in range(100 * packets):
            packet, (_, protocol, direction, *_) = tap.recvfrom(100)
            packets -= (protocol, direction) == (0x800, socket.PACKET_HOST) and \
                int.from_bytes(packet[22:24], "big") == 3784
            if not packets:
                return
    pytest.fail(f"BFD is silent on {device} of {router}")


@pytest.mark.parametrize("family", [4, 6])
def test_a_silent_cut_with_every_daemon_stopped(lab, family):
    net = lab(RING, *CALM, hosts="r2,r5", options=[*SWITCHED, "--family", family])
    wait_for_sessions(net, 60)
    with net.counting() as counted, \
            net.stream("r5-host", "r2-host", "--family", family) as stream, net.suspended():
        net.cut("r1", "r2", "--silent")
        stream.wait_resumed()
    stream.check_one_gap(counted["r1"])
    net.wait_link("r1", "r2", state="bfd-down")
    net.mend("r1", "r2")
    net.wait_up()
    assert "back in use, after a hold-down" in net.log("r1")


def test_without_bfd_the_same_cut_loses_traffic_until_probes_fail(lab):
    net = lab(hosts="r2,r5", options=SWITCHED)
    with net.stream("r5-host", "r2-host", "--rate", 5000) as stream:
        net.cut("r1", "r2", "--silent")
        stream.wait_resumed()
    stream.check_one_gap(net.counters("r1"))
    assert net.links_of("r1")["r2"]["state"] == "silent"


def test_a_failure_in_one_direction_is_repaired_at_both_ends(lab):
    net = lab(RING, *CALM, options=SWITCHED)
    wait_for_sessions(net, 60)
    with net.counting() as counted, net.stream("r1", "r2", "--rate", 5000) as there, \
            net.stream("r2", "r1", "--rate", 5000) as back:
        net.sh("_wire", "nft add table bridge f; nft add chain bridge f c '{ type filter hook "
                        "forward priority 0; }'; nft add rule bridge f c iifname l0a drop")
        there.wait_resumed()
    there.check_one_gap(counted["r1"])
    assert back.lost == 0 and repaired(counted["r2"]) > 1000
    assert net.links_of("r1")["r2"]["state"] == net.links_of("r2")["r1"]["state"] == "bfd-down"


def test_a_link_that_passes_arp_and_no_ip_stays_out(lab):
    net = lab(RING, *CALM, options=SWITCHED)
    wait_for_sessions(net, 60)
    near, far = (bytes.fromhex(net.links_of(a)[b]["mac"].replace(":", ""))
                 for a, b in (("r2", "r1"), ("r1", "r2")))
    answer = struct.pack("!HHBBH", 1, 0x800, 6, 4, 2) + far + packed("100.64.0.2") + near + \
        packed("100.64.0.1")
    with net.counting() as counted, net.stream("r1", "r2", "--rate", 5000) as stream, \
            net.socket("r2", socket.AF_PACKET, socket.SOCK_DGRAM) as r2:
        drop_on_wire(net, "l0", "ether type { ip, ip6 }")
        stream.wait_resumed()
        for _ in range(200):  # as many as the probes of some minutes get
            r2.sendto(answer, ("l0", 0x806, 0, 0, near))
            stream.wait_sent(1)
        stream.wait_sent(2500)
    stream.check_one_gap(counted["r1"])
    assert net.links_of("r1")["r2"]["state"] == "bfd-down"
    net.sh("_wire", "nft flush ruleset")
    net.wait_up()


def ends_both_ways(net, stack):
    """Streams to each end's own prefixes, and through it."""
    return [stack.enter_context(net.stream(*ends, "--family", family, "--rate", 1000))
            for ends in (("r1", "r2"), ("r2", "r1"), ("r1", "r3")) for family in (4, 6)]


@pytest.mark.parametrize("dropped_types, families", [
    ("ip, ip6", "IPv4 and IPv6"), ("ip", "IPv4"), ("ip6", "IPv6")])
def test_nor_does_a_fresh_start_bring_it_back(lab, dropped_types, families):
    """The new sessions have never been up, and so cannot fail."""
    net = lab(RING, *CALM, options=SWITCHED)
    wait_for_sessions(net, 60)
    drop_on_wire(net, "l0", f"ether type {{ {dropped_types} }}")
    net.wait_link("r1", "r2", state="bfd-down")
    for router, how in ("r1", signal.SIGTERM), ("r2", signal.SIGTERM), ("r1", signal.SIGKILL):
        net.stop(router, how)
        net.start(router)
        for near, far, outer in ("r1", "r2", "r5"), ("r2", "r1", "r3"):
            net.wait_link(near, outer, state="up")
            net.wait_link(outer, near, state="up")
            for family in families.split(" and "):
                net.wait_route(near, net.address(far, int(family[-1])), "repairing")
        with net.counting("r4") as counted, contextlib.ExitStack() as stack:
            streams = ends_both_ways(net, stack)
            if "IPv6" in families:  # as the kernel does every few seconds, when ND gets no answer
                net.sh(router, "ip -6 neigh flush dev l0")
        assert [stream.lost for stream in streams] == [0] * 6 and net.ttl_expiries() == 0
        assert counted["r4"]["kernel_slow_device"] >= sum(  # a switch's ports have no XDP
            stream.sent for stream, family in zip(streams, "464646") if family in families)
    net.wait_warning("r1", f"r2 on l0 answers hellos, but neither BFD nor probes in {families}")
    assert net.links_of("r1")["r2"]["state"] == "bfd-down"
    net.sh("_wire", "nft flush ruleset")
    net.wait_up()


@pytest.mark.parametrize("match", ["udp dport 3784", "ip protocol icmp"], ids=["bfd", "pings"])
def test_a_link_that_drops_only_bfd_or_only_pings_is_used(lab, match):
    net = lab(RING, *CALM, options=SWITCHED, start=False)
    drop_on_wire(net, "l0", match)
    net.start(*net.members)
    net.wait_up()
    with net.counting("r1", "r2") as counted, contextlib.ExitStack() as stack:
        streams = ends_both_ways(net, stack)
    assert [(stream.lost, *stream.by_ttl) for stream in streams] == \
        [(0, "64")] * 4 + [(0, "63")] * 2
    assert not any(map(repaired, counted.values()))


def test_a_failed_session_is_given_up_by_a_reload(lab):
    net = lab(start=False, options=SWITCHED)
    config = net.scratch / "r1.conf"
    config.write_text("bfd 20")
    net.start("r1", flags=["--config", config])
    net.start("r2", "r3", "r4", "r5", flags=CALM)
    wait_for_sessions(net, 60)
    net.cut("r1", "r2", "--silent")
    net.wait_link("r1", "r2", state="bfd-down")
    net.stop("r2")  # its sign-off is lost
    net.start("r2")
    net.mend("r1", "r2")
    net.wait_link("r2", "r1", state="up")
    net.wait_warning("r1", "r2 on l0 answers ARP, but its BFD session is down")
    net.wait_agreed()  # though the link is in use at one end only
    assert net.links_of("r1")["r2"]["state"] == "bfd-down"
    config.write_text("bfd 20\nbfd-interface l0,off")
    swerve("reload", "--instance", net.space("r1"))
    net.wait_up()
    with net.counting("r1") as counted, net.stream("r5", "r2") as stream:
        pass
    assert stream.lost == 0 and not repaired(counted["r1"])
    assert counted["r1"]["kernel_slow_device"] == stream.sent  # a switch's ports have no XDP


def test_a_session_that_flaps_is_called_to_attention(lab):
    net = lab(RING, *CALM, "--hold-down", 5, options=SWITCHED)
    for _ in range(3):
        wait_for_sessions(net, 60)
        assert not net.show("r1")["warnings"]
        net.cut("r1", "r2", "--silent")
        net.wait_link("r1", "r2", state="bfd-down")
        net.mend("r1", "r2")
    assert "BFD with r2 on l0 flaps" in swerve("show", "--instance", net.space("r1")).stdout
    assert [link["flapping"] for link in net.links_of("r1").values()] == [True, False]


def test_a_router_dies_on_a_lan(lab):
    net = lab("lan n id 198.18.9.9\n" + RING.read_text().replace("link r1 r2", "link r1 n\n"
              "link r2 n\nlink r4 n metric 30").replace("link r3 r4", "link r3 r4 metric 15"),
              *CALM)
    wait_for_sessions(net, 60)
    with net.stream("r1", "r3", "--rate", 5000) as stream:
        net.cut("r2")
        stream.wait_resumed()
    stream.check_one_gap(net.counters("r1"))
    assert [net.links_of("r1")[router]["state"] for router in ("r2", "r4")] == ["bfd-down", "up"]


def test_stops_restarts_and_a_clean_exit_are_no_failures(lab):
    net = lab(RING, *CALM)
    wait_for_sessions(net, 60)
    with net.suspended():
        wait_heard(net, "r2", "l0", 50)  # three that are missed make a failure
    net.stop("r1", signal.SIGKILL)
    wait_heard(net, "r2", "l0", 25)
    net.start("r1")
    assert failures(net) == 0 and sessions(net, "r1", "r2")["ipv4"]["state"] == "up"
    net.stop("r1")
    wait_for(lambda: all(session["state"] == "down" for router in ("r2", "r5")
                         for session in sessions(net, router, "r1").values()), "the sign-off")
    assert failures(net) == 0 and net.links_of("r2")["r1"]["state"] == "not-routing"


def test_a_neighbour_without_bfd_is_not_down_and_timers_are_by_interface(lab):
    net = lab(start=False)
    net.start("r2", "r3", "r4")
    net.start("r5", flags=CALM)
    net.start("r1", flags=[*CALM, "--bfd-interface", "l4,50,5", "--bfd-clock", "daemon"])
    wait_for(lambda: sessions(net, "r5", "r1")["ipv6"]["detect_ms"] == 250, "the timers")
    assert sessions(net, "r1", "r2")["ipv4"]["state"] == "down"
    net.wait_up()
    with net.counting("r1") as counted, net.stream("r5", "r2") as stream:
        pass
    assert stream.lost == 0 and forwarded(counted["r1"]) == stream.sent
    assert not repaired(net.counters("r1"))


def test_the_clock_ends_with_its_namespace(lab):
    net = lab(RING, *CALM, start=False)
    net.start("r1")
    bpftool = need_program("bpftool")
    clock = run(bpftool, "map", "show", "pinned", f"/sys/fs/bpf/swerve/{net.space('r1')}/bfd_clock")
    net.down()
    wait_for(lambda: run(bpftool, "map", "show", "id", clock.stdout.split(":")[0],
                         code=None).returncode, "the map to be freed")


PEERS = {"ipv4": ("100.64.0.1", "100.64.0.2"), "ipv6": ("fd00:5357:1::1", "fd00:5357:1::2")}


@pytest.mark.parametrize("kind", [Bfdd, BirdBfd])
def test_sessions_with_other_implementations(lab, kind):
    net = lab(start=False, options=SWITCHED)
    capture, config = net.scratch / "bfd.pcap", net.scratch / "r1.conf"
    tshark = net.spawn("r2", need_program("dumpcap"), "-q", "-i", "l0", "-f", "udp port 3784",
                       "-a", "duration:60", "-w", "-", stdout=open(capture, "wb"))
    wait_for(lambda: capture.stat().st_size, "the capture")
    peer = kind(net, "r2", "l0", PEERS.values(), 50)
    config.write_text("bfd 30")
    net.start("r1", flags=["--config", config])

    def both(**wanted):
        return all(wanted.items() <= s.items() for s in sessions(net, "r1", "r2").values())

    wait_for(lambda: both(state="up", tx_ms=50, detect_ms=150) and peer.up() == 2, "the sessions")
    peer.set_interval(40)
    wait_for(lambda: both(state="up", tx_ms=40, detect_ms=120), "the peer's new timers")
    config.write_text("bfd 100")
    net.daemons["r1"].send_signal(signal.SIGHUP)
    wait_for(lambda: both(state="up", tx_ms=100, detect_ms=300) and peer.timeouts_ms() == {300},
             "our new timers")
    assert both(failures=0)
    net.cut("r1", "r2", "--silent")
    wait_for(lambda: both(state="down", failures=1) and not peer.up(), "the failure")
    net.mend("r1", "r2")
    wait_for(lambda: both(state="up") and peer.up() == 2, "the return")
    net.stop("r1")
    wait_for(lambda: ADMIN_DOWN in capture.read_bytes(), "the sign-off to be captured")
    tshark.terminate()
    tshark.wait()

    def ours(condition, *fields):
        sources = " || ".join(f"{p}.src == {a[0]}" for p, a in zip(("ip", "ipv6"), PEERS.values()))
        return run("tshark", "-n", "-r", capture, "-o", "udp.check_checksum:TRUE", "-o",
                   "ip.check_checksum:TRUE", "-Y", f"({sources}) && ({condition})", *fields
                   ).stdout.splitlines()

    assert not ours("_ws.expert.severity >= warning || _ws.malformed || !bfd")
    assert ours("bfd.flags.p == 1") and ours("bfd.flags.f == 1") and ours("bfd.sta == 0")


def test_a_daemon_on_the_same_host_keeps_its_packets(lab):
    """bfdd runs on r1, r2 and r5, swerve on r1 and r2."""
    net = lab(start=False, options=["--family", 4])
    local = Bfdd(net, "r1", "l0", [("100.64.0.2", "100.64.0.1")], 100)
    local.add_peer("l4", "100.64.0.17", "100.64.0.18")
    Bfdd(net, "r2", "l0", [PEERS["ipv4"]], 100)
    Bfdd(net, "r5", "l4", [("100.64.0.18", "100.64.0.17")], 100)
    wait_for(lambda: local.up() == 2, "bfdd's sessions")
    net.start("r1", "r2", flags=CALM)
    wait_for(lambda: sessions(net, "r1", "r2")["ipv4"]["state"] == "up", "swerve's session")
    wait_for(lambda: sessions(net, "r1", "r5")["ipv4"]["state"] == "yielded", "swerve to yield")
    # Ten times as many as bfdd may miss, and beyond the time in which swerve only listens.
    wanted = local.least_received() + 30
    wait_for(lambda: local.least_received() >= wanted, "bfdd's packets", pause=0.2)
    assert local.up() == 2 and local.down_events() == 0 and failures(net) == 0
    assert sessions(net, "r1", "r5")["ipv4"]["state"] == "yielded"
