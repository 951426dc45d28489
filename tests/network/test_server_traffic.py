"""A server's kinds of traffic over a repair: TCP, large packets, containers and VXLAN."""
import socket
import subprocess
import threading

import pytest

from harness import beside_the_igps, run, wait_for
from rack import FAMILIES, FAR, add_backup_routes, address_of, cut, doctor, gateways, wait_hops


def transfer(net, source, family, sink_address, during=lambda: None, own=None, size=2 << 20):
    """Sends over TCP, half before `during` and half after. Gives the peer's address at z."""
    data = bytes(range(256)) * (size // 256)
    with net.socket("z", FAMILIES[family]) as listener, \
            net.socket(source, FAMILIES[family]) as client:
        listener.bind((sink_address, 0))
        listener.listen()
        if own:
            client.bind((own, 0))
        client.connect(listener.getsockname())
        server, peer = listener.accept()
        with server, server.makefile("rb") as incoming:
            server.settimeout(20)
            for step in during, lambda: None:
                sender = threading.Thread(target=client.sendall, args=[data])
                sender.start()
                assert incoming.read(len(data)) == data
                sender.join()
                step()
    return peer[0]


def answer_by_t2(net):
    """Traffic towards the server is for the network to repair."""
    for family in FAMILIES:
        for place in "s", "s-host":
            own = net.address(place, family)
            net.change("z", f"ip route add {own} via {address_of(net, 't2', 'z', family)} "
                            "table 7", f"ip route del {own} table 7")
        net.change("z", f"ip -{family} rule add lookup 7", f"ip -{family} rule del lookup 7")


@beside_the_igps
def test_tcp_keeps_its_offloads(server):
    net = server
    add_backup_routes(net)
    answer_by_t2(net)
    for far in FAR.values():
        wait_hops(net, far, ("l0", "lfa"))
    assert "tcp-segmentation-offload: on" in net.sh("s", "ethtool -k l1")
    cut(net)
    for source in "s", "s-host":
        for family, far in FAR.items():
            with net.counting() as counted:
                transfer(net, source, family, far, own=net.address(source, family))
            assert 0 < counted["s"]["repaired_lfa"] < (4 << 20) / 1500 / 2
            assert not counted["s"]["slow_path"]


@beside_the_igps
def test_a_smaller_uplink_tells_the_senders(server):
    net = server
    for place in "s", "t2":
        net.change(place, "ip link set l1 mtu 1300", "ip link set l1 mtu 1500")
    for place in "s", "s-host":
        net.change(place, "true", "ip route flush cache; ip -6 route flush cache")
    add_backup_routes(net)
    answer_by_t2(net)
    wait_for(lambda: {link["mtu"] for link in gateways(net, "l1")} == {1300}, "the new MTU")
    for far in FAR.values():
        wait_hops(net, far, ("l0", "lfa"))
    assert "MTUs from 1300 to 1500" in doctor(net)["mtu"]["finding"]
    cut(net)
    with net.counting() as counted, net.stream(
            "s-host", "z", "--address", FAR[4], "--size", 1500, "--may-fragment", "--rate", 500,
            pause=0.05) as stream:
        pass
    assert stream.lost == 0 and counted["s"]["too_big"] == stream.sent
    for source in "s-host", "s":
        for family, far in FAR.items():
            with net.counting() as counted:
                transfer(net, source, family, far, own=net.address(source, family), size=1 << 16)
            assert counted["s"]["too_big"] > 0 and counted["s"]["repaired_lfa"] > 0
            assert "mtu 1300" in net.sh(source, f"ip route get {far}")


@beside_the_igps
def test_a_masqueraded_container_behind_a_bridge(server):
    net = server
    box = net.spawn("s", "unshare", "--net", "sh", "-c", "echo; exec cat", stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE)
    box.stdout.readline()
    net.change("s", f"ip link add br0 up type bridge; ip address add 172.17.0.1/24 dev br0; "
                    f"ip link add box up master br0 type veth peer name eth0 netns {box.pid}",
               "ip link del box; ip link del br0")
    run("ip", "netns", "attach", net.space("box"), box.pid)
    net.change("s", "nft add table nat; nft add chain nat out '{ type nat hook postrouting "
                    "priority 100; }'; nft add rule nat out ip saddr 172.17.0.0/24 masquerade",
               "nft delete table nat")
    try:
        net.sh("box", "ip link set eth0 up; ip address add 172.17.0.2/24 dev eth0; "
                      "ip route add default via 172.17.0.1")
        add_backup_routes(net)
        answer_by_t2(net)
        wait_hops(net, FAR[4], ("l0", "lfa"))
        # These packets get out, but with the failed link's address. SNAT to the loopback's lasts.
        with net.socket("z", socket.AF_INET, socket.SOCK_DGRAM) as sink, \
                net.socket("box", socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sink.bind((FAR[4], 9000))
            cut(net)
            with net.counting() as counted:
                sender.sendto(b"x", (FAR[4], 9000))
                assert sink.recvfrom(10)[1][0] == address_of(net, "s", "t1", 4)
            assert counted["s"]["repaired_lfa"] == 1
        net.mend()
        net.wait_up()
        net.sh("s", "nft flush chain nat out; nft add rule nat out ip saddr 172.17.0.0/24 "
                    f"snat to {net.address('s')}")
        with net.counting() as counted:
            assert transfer(net, "box", 4, FAR[4], lambda: cut(net)) == net.address("s")
        assert counted["s"]["repaired_lfa"] > 0
    finally:
        run("ip", "netns", "del", net.space("box"))


@beside_the_igps
@pytest.mark.parametrize("family", FAMILIES)
def test_vxlan_between_loopbacks(server, family):
    net = server
    # The device caches one route for all its flows, so with two equal ones it might miss t1.
    add_backup_routes(net)
    wait_hops(net, FAR[family], ("l0", "lfa"))
    ends = {"s": net.address("s", family), "z": FAR[family]}
    for place, other, number in ("s", "z", 1), ("z", "s", 2):
        net.change(place, f"ip link add vx up type vxlan id 5 dstport 4789 local "
                          f"{ends[place]} remote {ends[other]}; "
                          f"ip address add 192.168.5.{number}/24 dev vx", "ip link del vx")
    answer_by_t2(net)
    net.sh("s", "ip route add 192.168.6.2 dev vx")
    net.sh("z", "ip address add 192.168.6.2 dev vx")
    with net.counting() as counted, net.stream(
            "s", "z", "--address", "192.168.6.2", "--flows", 64, "--rate", 2000,
            pause=0.05) as stream:
        cut(net)
    assert stream.lost == 0 and 0 < counted["s"]["repaired_lfa"] < stream.sent
    with net.counting() as counted:
        transfer(net, "s", 4, "192.168.5.2", size=1 << 18)
    assert counted["s"]["repaired_lfa"] > 0
