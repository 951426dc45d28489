"""Start, refusal, crash, reload and exit, and what an operator sees meanwhile."""
import json
import os
import signal
import socket
import stat
import subprocess
import time

import pytest

from harness import (RING, SWERVE, dropped, forwarded, need_program, repaired, run, swerve,
                     swerve_json, topo, wait_for, with_isis)
from scenes import attach_foreign_xdp, settled_snapshot


@with_isis
def test_each_refusal_is_clear_and_leaves_nothing(lab):
    net = lab(start=False)
    net.sh("r1", "tc qdisc add dev l4 ingress")
    before, argv = settled_snapshot(net, "r1"), net.daemon_argv("r1")
    (net.scratch / "bad.topo").write_text(net.topology.read_text().replace("metric 10", "metric x"))
    powerless = [word.split(",")[0] for word in argv]
    for command, message in [
        (argv + ["--topology", net.scratch / "bad.topo"], "bad.topo:6: bad metric 'x'"),
        (argv + ["--router", "r9"], "unknown router 'r9'"),
        (argv + ["--topology", RING], "has no 'addr'"),
        (powerless, "CAP_NET_ADMIN is missing"),
        (argv + ["--tc", "clsact"], "l4 has an 'ingress' qdisc"),
    ]:
        assert message in run(*command, code=1).stderr
        assert net.snapshot("r1") == before
    net.start("r1")
    assert "is running as instance" in run(*argv, code=1).stderr
    assert "in this network namespace" in run(*argv, "--instance", net.space("x"), "--xdp", "off",
                                              code=1).stderr
    assert net.stop("r1") == 0 and net.snapshot("r1") == before


@with_isis
@pytest.mark.parametrize("ending", ["term", "int", "kill", "kill-restart", "keep"])
def test_the_host_is_left_as_it_was_found(lab, ending):
    net = lab(hosts="r1", start=False)
    net.sh("r1", "sysctl -w net.ipv4.conf.all.rp_filter=1; tc qdisc add dev l0 clsact")
    before = settled_snapshot(net, "r1")
    flags = ["--access", "host", "--bfd", 50] + ["--keep"] * (ending == "keep")
    net.start("r1", flags=flags)
    assert "proto 211 src 198.18.0.1" in net.sh("r1", "ip route")
    net.stop("r1", {"int": signal.SIGINT, "term": signal.SIGTERM, "keep": signal.SIGTERM}.get(
        ending, signal.SIGKILL))
    if ending == "kill-restart":
        net.start("r1")
        assert "xdp" not in net.sh("r1", "ip link show host") and net.stop("r1") == 0
    elif ending in ("kill", "keep"):
        assert "xdp" in net.sh("r1", "ip link show l0")
        swerve("detach", "--instance", net.space("r1"))
    assert net.snapshot("r1") == before


def test_crashes_and_restarts_lose_no_packet(lab):
    net = lab(hosts="r2,r5")
    with net.counting() as counted, net.stream("r5-host", "r2-host", "--rate", 20000) as transit, \
            net.stream("r1", "r2", "--rate", 10000) as own:
        for router in "r1", "r2":
            net.stop(router, signal.SIGKILL)
            net.start(router)
            assert net.show(router)["adopted"]
    assert transit.lost == own.lost == 0 and not repaired(counted["r1"])
    assert forwarded(counted["r1"]) == transit.sent
    net.stop("r1", signal.SIGKILL)
    net.cut("r1", "r2")
    with net.stream("r5-host", "r2-host", "--rate", 20000) as transit, \
            net.stream("r1", "r2", "--rate", 10000) as own:
        net.start("r1")
        for router in "r1", "r4", "r2":
            net.stop(router, signal.SIGKILL)
            net.start(router)
    assert transit.lost == own.lost == 0
    assert repaired(net.counters("r1")) == transit.sent + own.sent


def test_a_late_restart_pushes_no_packet_off_xdp(lab):
    """The programs are replaced link by link, and the packets enter by the last link."""
    def lease_is_over():
        (entry,) = net.pinned("m", "settings")
        return entry["value"][".bss"][0]["settings"]["expires_ns"] < time.monotonic_ns()

    net = lab(topo(" ".join(f"m-{leaf}" for leaf in "abcdefgh")))
    with net.counting("m") as counted, net.stream("h", "a", "--rate", 20000) as stream:
        net.stop("m", signal.SIGKILL)
        wait_for(lease_is_over, "the lease to run out")
        net.start("m")
    assert stream.lost == 0 and forwarded(counted["m"]) == stream.sent


def test_maps_of_an_unknown_layout_are_replaced(lab):
    net = lab(hosts="r2,r5")
    pin, bpftool = f"/sys/fs/bpf/swerve/{net.space('r1')}/settings", need_program("bpftool")
    with net.stream("r5-host", "r2-host") as stream:
        net.stop("r1", signal.SIGKILL)
        os.unlink(pin)
        run(bpftool, *f"map create {pin} type array key 4 value 32 entries 1 name s".split())
        run(bpftool, *f"map update pinned {pin} key 0 0 0 0 value 99".split(), *[0] * 31)
        net.start("r1")
    assert stream.lost == 0 and not net.show("r1")["adopted"] and "replaced" in net.log("r1")
    assert net.counters("r1")["forwarded_primary"] > 1000


def test_a_hundred_reloads_lose_no_packet(lab):
    net = lab(hosts="r2,r5")
    text, config = net.topology.read_text(), net.scratch / "r1.conf"
    config.write_text("")
    net.stop("r1", signal.SIGKILL)
    net.start("r1", flags=["--config", config])
    with net.counting() as counted, net.stream("r5-host", "r2-host", "--rate", 20000) as transit, \
            net.stream("r1", "r2", "--rate", 10000) as own:
        for i in range(100):
            net.topology.write_text(text + "".join(
                f"prefix 10.{i}.{j % 256}.{j // 256 * 4}/30 r{2 + j % 4}\n" for j in range(i * 20)))
            config.write_text("mark mpls" if i % 20 > 9 else "")
            swerve("reload", "--instance", net.space("r1"))
    assert transit.lost == own.lost == 0 and not dropped(counted)
    assert forwarded(counted["r1"]) == transit.sent and not repaired(counted["r1"])
    assert net.sh("r1", "ip route show proto 211 metric 2048 root 10.0.0.0/8").count("\n") == 1980
    assert sum(entry["key"]["prefix"].startswith("10.") for entry in net.pinned("r1", "routes")) \
        == 1980


def test_a_failed_reload_keeps_the_running_state(lab):
    net = lab(hosts="r2,r5")
    digest = net.show("r1")["digest"]
    with net.stream("r5-host", "r2-host") as stream:
        net.topology.write_text(net.topology.read_text() + "link r1 r7\n")
        refusal = swerve("reload", "--instance", net.space("r1"), code=1).stderr
        net.daemons["r1"].send_signal(signal.SIGHUP)
        wait_for(lambda: net.log("r1").count("the reload failed") == 2, "the second refusal")
        net.cut("r1", "r2")
    assert "unknown router 'r7'" in refusal and "nothing has changed" in refusal
    assert net.show("r1")["digest"] == digest and stream.lost == 0
    assert repaired(net.counters("r1")) > 1000


def test_lost_netlink_events_and_meddling_are_made_good(lab):
    net = lab(hosts="r2,r5")
    sink, routes = net.address("r2-host"), net.sh("r1", "ip route")
    net.sh("r1", "ip route flush proto 211; ip link del swerve0")
    wait_for(lambda: net.sh("r1", "ip route") == routes, "the routes")
    with net.suspended("r1"):
        net.sh("r1", "ip -batch -", input="".join(
            f"route add blackhole 10.{i >> 8}.{i & 255}.0/24\n" for i in range(30000)) +
            f"route add blackhole {sink}\n")
    net.wait_route("r1", sink, "local")
    assert "events were lost" in net.log("r1")
    with net.stream("r1", "r2") as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(net.counters("r1")) > 1000


@with_isis
def test_bpftool_shows_named_fields(lab):
    net = lab(RING, "--repair", "mrt")
    routes = {row["key"]["prefix"]: row["value"]["group"] for row in net.pinned("r1", "routes")}
    group = net.pinned("r1", "groups")[routes["198.18.0.3/32"]]["value"]
    neighbours = [entry["value"] for entry in net.pinned("r1", "neighbours")]
    nexthops = net.pinned("r1", "nexthops")
    assert all(nexthops[row["value"]["nexthop"]]["value"]["group"] == row["value"]["group"]
               for row in net.pinned("r1", "routes"))
    assert group["action"] == "SW_FORWARD" and group["repair"][0]["kind"] == "SW_MRT"
    assert neighbours[group["primary"]["neighbour"][0]]["name"] == "r2"
    assert {neighbours[group[colour]["neighbour"][0]]["interface"]
            for colour in ("blue", "red")} == {"l0", "l4"}
    assert "drop_no_repair" in net.pinned("r1", "counters")[0]["values"][0]["value"]


def test_show_and_monitor_tell_of_a_repair(lab):
    net = lab(RING.read_text() + "router leaf id 198.18.0.9\nlink r1 leaf\n")
    instance = "--instance", net.space("r1")
    monitor = net.spawn("r1", SWERVE, "monitor", "--json", *instance, stdout=subprocess.PIPE)
    wait_for(lambda: f"pid={monitor.pid}," in net.sh("r1", "ss -xp state established"),
             "the monitor to connect")
    planned = swerve_json("plan", net.topology, "--router", "r1")["routes"]
    assert [{key: route[key] for key in planned[0]}
            for route in net.show("r1", "routes")["routes"]] == planned
    assert "there is no other path" in swerve("show", *instance).stdout
    with net.suspended("r1"), net.stream("r5", "r2"):
        net.cut("r1", "r2")
    wait_for(lambda: "4 routes on their repair" in swerve("show", *instance).stdout, "the summary")
    assert "is being repaired" in swerve("show", "routes", "198.18.0.2", *instance).stdout
    assert "no prefix" in swerve("show", "routes", "192.0.2.1", *instance).stdout
    swerve("reload", *instance)
    net.stop("r1")
    events = [json.loads(line) for line in monitor.communicate(timeout=10)[0].splitlines()]
    assert {"repair", "link", "table"} <= {event["kind"] for event in events}


@with_isis
def test_events_are_rate_limited(lab):
    net = lab(RING, start=False)
    net.start("r1")
    net.topology.write_text("nonsense")
    for _ in range(400):
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(f"/run/swerve/{net.space('r1')}.sock")
            client.sendall(b'{"version": 1, "command": "reload"}\n')
            assert b"unknown statement" in client.recv(1000)
    wait_for(lambda: "more events in the last second" in net.log("r1"), "the count")
    assert net.log("r1").count("the reload failed") < 400


@with_isis
@pytest.mark.parametrize("family, mark", [(4, "ethertype"), (6, "mpls")])
def test_trace_follows_each_tree(lab, family, mark):
    net = lab(RING, "--mark", mark)
    trace = [*net.inside("r1"), SWERVE, "trace", net.address("r3", family), "--json",
             "--instance", net.space("r1"), "--colour"]
    with net.counting() as counted:
        paths = {tree: json.loads(run(*trace, tree).stdout)["hops"] for tree in ("blue", "red")}
    assert sorted(map(len, paths.values())) == [2, 3]
    long = max(paths, key=lambda colour: len(paths[colour]))
    assert counted["r4"]["forwarded_" + long] == 1
    if family == 4:
        assert [hop["name"] for hop in paths[long]] == ["r5", "r4", "r3"]
    net.cut("r4", "r3")
    assert "does not arrive" in run(*trace, long, code=1).stderr


@with_isis
def test_metrics_are_off_by_default_and_valid_when_on(lab):
    net = lab(RING, "--bfd", 50, start=False)
    net.start("r2", "r5")
    net.start("r1", flags=["--metrics", 9911])
    assert "LISTEN" not in net.sh("r2", "ss -ltn") and "127.0.0.1:9911" in net.sh("r1", "ss -ltn")
    with net.socket("r1") as client:
        client.connect(("127.0.0.1", 9911))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        head, body = client.makefile().read().split("\n\n", 1)
    assert "200 OK" in head and 'swerve_neighbour_up{neighbour="r2"' in body
    assert "swerve_bfd_session_up{" in body and 'swerve_routes{protects="node"} 4' in body
    run(need_program("promtool"), "check", "metrics", input=body)


@with_isis
def test_the_control_socket_is_private_bounded_and_never_stalls(lab):
    net = lab(start=False)
    net.start("r1")
    path = f"/run/swerve/{net.space('r1')}.sock"
    assert stat.S_IMODE(os.stat(path).st_mode) == 0o600

    def connect(request):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(10)
        client.connect(path)
        client.sendall(request)
        return client

    idlers = [connect(b'{"version"') for _ in range(80)]
    for request, answer in [(b'{"version": 2, "command": "show"}\n', b"version 2 is unknown"),
                            (b"[" * 4096, b"over the limit"), (b"\xff\n", b"bad request"),
                            (b'{"version": 1, "command": "halt"}\n', b"unknown command")]:
        assert answer in connect(request).recv(1000)
    assert net.show("r1")["state"] == "ready" and idlers[0].recv(1) == b""


@with_isis
def test_doctor_before_and_after(lab):
    net = lab(start=False)

    def findings(code, *flags):
        report = run(*net.inside("r1"), SWERVE, "doctor", "--json", "--instance", net.space("r1"),
                     *flags, code=code).stdout
        return {f["check"]: f["fix"] for f in json.loads(report)["findings"] if f["status"] != "ok"}

    assert findings(0, "--topology", net.topology) == {}
    attach_foreign_xdp(net, "r1", "l0")
    net.sh("r1", "sysctl -w net.ipv4.ip_forward=0 net.ipv4.conf.all.rp_filter=1; "
                 "ip link set l4 mtu 1400; nft add table ip f; "
                 "nft add chain ip f c '{ type filter hook forward priority 0; }'")
    found = findings(1)
    assert set(found) == {"forwarding", "rp_filter", "mtu", "firewall"}
    assert "ip_forward=1" in found["forwarding"] and "swerve0" in found["firewall"]
    bypassed = findings(1, "--mode", "forward")["firewall"]
    assert "--mode auto" in bypassed and "repair-only" in bypassed
    net.sh("r1", "ip link set l0 xdp off; sysctl -w net.ipv4.ip_forward=1; nft flush ruleset; "
                 "ip link set l4 mtu 1500")
    net.sh("r2", "ip address flush dev l0 scope global")
    net.start("r1")
    net.wait_warning("r1", "r5 on l4 does not route")
    assert set(findings(1)) == {"daemon", "neighbour", "rp_filter"}
    net.sh("r1", "sysctl -w net.ipv4.conf.all.rp_filter=2")
    assert set(findings(1)) == {"daemon", "neighbour"}


@with_isis
def test_systemd_hears_ready_and_the_watchdog(lab, monkeypatch):
    net = lab(start=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(net.scratch / "notify"))
        manager.settimeout(10)
        monkeypatch.setenv("NOTIFY_SOCKET", str(net.scratch / "notify"))
        net.start("r1")
        assert [manager.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
    assert net.stop("r1", signal.SIGUSR2) == 0 and "xdp" in net.sh("r1", "ip link show l0")


def test_a_rival_on_a_port_in_use_bars_no_reload_or_restart(lab):
    net = lab()
    net.stop("r1", signal.SIGUSR2)
    net.sh("r1", "ip link set l4 xdp off")
    attach_foreign_xdp(net, "r1", "l4")
    net.start("r1")
    swerve("reload", "--instance", net.space("r1"))
    assert net.links_of("r1")["r5"]["receive"] == "tc"
    with net.counting("r1") as counted, net.stream("r1", "r2", "--rate", 10000) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(counted["r1"])
