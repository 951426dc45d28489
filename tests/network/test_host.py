"""The host's own traffic, the kernel's routing, and being a correct router."""
import re
import socket

import pytest

from bulk import transfer
from harness import RING, dropped, forwarded, repaired, swerve, topo, wait_for
from scenes import arrives

MRT = "--repair", "mrt"


def wait_direct(net, packets):
    """Until r1's kernel has sent that many more straight to r2."""
    def sent():
        return net.links_of("r1")["r2"]["sent"]["by_kernel"]

    wanted = sent() + packets
    wait_for(lambda: sent() >= wanted, "packets on the link from r1 to r2", 60)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("near, far", [("r1", "r2"), ("r2", "r1")], ids=["carrier", "admin-down"])
def test_the_repairing_routers_own_stream(lab, near, far, family):
    net = lab()
    with net.counting() as counted, net.stream("r1", "r2", "--family", family) as stream:
        net.cut(near, far)
        net.wait_reported("r1", "l0")
    assert stream.lost == 0 and repaired(counted["r1"]) > 1000 and not dropped(counted)
    assert net.links_of("r1")["r2"]["sent"]["by_kernel"] > 1000


def test_the_own_stream_survives_a_return_with_tentative_addresses(lab):
    net = lab()
    net.sh("r1", "sysctl -w net.ipv6.conf.l0.accept_dad=1 net.ipv6.conf.l0.dad_transmits=2")
    with net.stream("r1", "r2", "--family", 6) as stream:
        net.cut("r2", "r1")
        net.wait_down("r2", "r1")
        net.sh("r1", "ip -6 address flush l0 scope global")
        net.mend("r2", "r1")
        net.sh("r1", "ip address add fd00:5357:1::1/64 dev l0")
        net.wait_up()
        wait_direct(net, 1000)
    assert stream.lost == 0 and repaired(net.counters("r1"))


def test_an_ipv6_socket_leaves_the_last_resort_when_its_route_is_back(lab):
    """The kernel would let it keep a route of another table for good."""
    net = lab()
    with net.socket("r1", socket.AF_INET6, socket.SOCK_DGRAM) as sender, \
            net.socket("r2", socket.AF_INET6, socket.SOCK_DGRAM) as receiver:
        def counted():
            with net.counting("r1") as counts:
                sender.send(b"x")
                assert receiver.recv(1) == b"x"
            return counts["r1"]

        receiver.bind((net.address("r2", 6), 0))
        net.cut("r1", "r2")
        net.wait_down("r1", "r2")
        sender.connect(receiver.getsockname())
        assert repaired(counted()) == 1
        net.mend("r1", "r2")
        net.wait_up()
        wait_for(lambda: not counted()["slow_path"], "the socket to use its link")
    assert net.links_of("r1")["r2"]["sent"]["by_kernel"]


def cut_and_mend(net):
    wait_direct(net, 1000)
    net.cut("r1", "r2")
    net.wait_reported("r1", "l0")
    net.wait_repaired("r1", 10001)
    net.mend("r1", "r2")
    net.wait_up()
    wait_direct(net, 1000)


@pytest.mark.parametrize("source, family", [("r1", 4), ("r1", 6), ("r1-host", 4), ("r1-host", 6)])
def test_bulk_tcp_crosses_a_cut_and_the_links_return(lab, source, family):
    net = lab(hosts="r1,r2")
    with net.counting() as counted:
        assert transfer(net, source, "r2-host", family, lambda: cut_and_mend(net)) == 1500
    assert counted["r1"]["repaired_tilfa"] > 10000
    assert not dropped(counted) and not counted["r1"]["too_big"]


@pytest.mark.parametrize("family", [4, 6])
def test_tcp_adapts_to_the_mpls_mark(lab, family):
    net = lab(RING, *MRT, "--mark", "mpls", hosts="r1,r2")
    assert transfer(net, "r1-host", "r2-host", family, lambda: cut_and_mend(net)) == 1496
    assert net.counters("r1")["too_big"] and repaired(net.counters("r1")) > 10000


def test_an_access_interface_gets_xdp_and_no_marks(lab):
    net = lab(hosts="r1,r3", start=False)
    net.start("r1", flags=["--access", "host"])
    net.start("r2", "r3", "r4", "r5")
    net.wait_up()
    net.sh("r1-host", "ethtool -K eth0 tx off")
    with net.counting() as counted, net.stream("r1-host", "r3-host") as stream:
        pass
    assert stream.lost == 0 and forwarded(counted["r1"]) == stream.sent
    assert counted["r1"]["kernel_offload"] <= stream.open_checksums()
    packet = bytes.fromhex("4500001c00004000401100000a000001") + socket.inet_aton(net.ids["r3"])
    total = sum(int.from_bytes(packet[i:i + 2], "big") for i in range(0, 20, 2))
    packet = packet[:10] + (0xffff - total % 0xffff).to_bytes(2, "big") + packet[12:] + bytes(8)
    for place, device, towards, honoured in ("r1-host", "eth0", "host", 0), ("r5", "l4", "l4", 1):
        mac = bytes.fromhex(net.sh("r1", f"ip -br link show {towards}").split()[2].replace(":", ""))
        with net.counting("r1") as counted:
            net.socket(place, socket.AF_PACKET, socket.SOCK_DGRAM).sendto(
                packet, (device, 0x88b5, 0, 1, mac))
            wait_for(lambda: net.counters("r1")["forwarded_blue"] >= honoured, "the packet")
        assert counted["r1"]["forwarded_blue"] == honoured


@pytest.mark.parametrize("mode", ["auto", "forward", "repair-only"])
def test_the_kernels_more_specific_routes_win(lab, mode):
    net = lab(RING, "--mode", mode, hosts="r2,r5")
    for family in 4, 6:
        sink = net.address("r2-host", family)
        assert arrives(net, "r5-host", "r2-host", "--family", family)
        net.sh("r1", f"ip route add blackhole {sink}")
        net.wait_route("r1", sink, "local")
        assert not arrives(net, "r5-host", "r2-host", "--family", family)
        net.sh("r1", f"ip route del blackhole {sink}")
        net.wait_route("r1", sink, "primary")
        assert arrives(net, "r5-host", "r2-host", "--family", family)
    net.sh("r2", f"ip route add {net.address('r5-host')} via 100.64.0.6")
    net.wait_route("r2", net.address("r5-host"), "kernel")
    with net.counting() as counted:
        assert arrives(net, "r2-host", "r5-host")
    assert net.links_of("r2")["r1"]["sent"]["by_kernel"] == 0
    assert bool(counted["r3"]["forwarded_primary"]) == (mode != "repair-only")


@pytest.mark.parametrize("mode", ["auto", "repair-only"])
def test_a_firewall_works_before_and_after_a_cut(lab, mode):
    net = lab(RING, "--mode", mode, hosts="r2,r5")
    net.sh("r1", "nft add table inet f; nft add chain inet f c '{ type filter hook forward "
                 "priority 0; }'; nft add rule inet f c meta length 333 drop")
    assert not arrives(net, "r5-host", "r2-host", "--size", 333)
    with net.counting() as counted, net.stream("r5-host", "r2-host") as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(counted["r1"]) > 1000
    assert not counted["r1"]["forwarded_primary"]
    assert not arrives(net, "r5-host", "r2-host", "--size", 333)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("mark", ["ethertype", "mpls"])
def test_traceroute_over_a_repair(lab, mark, family):
    net = lab(RING, *MRT, "--mark", mark, hosts="r1,r2")
    net.cut("r1", "r2")
    net.wait_reported("r1", "l0")
    lines = net.sh("r1-host", f"traceroute -n -q 1 -N 1 {net.address('r2-host', family)}")
    hops = [line.split()[1] for line in lines.splitlines()[1:]]
    assert len(hops) == 6 and "*" not in hops and hops[-1] == net.address("r2-host", family)
    if family == 4:
        assert hops[1:5] == [net.ids[router] for router in ("r5", "r4", "r3", "r2")]


@pytest.mark.parametrize("methods", ["mrt", "lfa,rlfa"])
def test_a_small_link_on_the_repair(lab, methods):
    net = lab(RING, "--repair", methods, hosts="r1,r2")
    for router, neighbour in ("r4", "r5"), ("r5", "r4"):
        net.sh(router, "ip link set l3 mtu 1400")
        net.wait_link(router, neighbour, mtu=1400)
    net.cut("r1", "r2")
    assert arrives(net, "r1-host", "r2-host", "--size", 1460, "--may-fragment")
    assert net.snmp("r2-host", "IpReasmOKs") > 100 and repaired(net.counters("r1")) > 100
    for family in 4, 6:
        said = net.sh("r1-host", f"ping -c 1 -M do -s 1410 {net.address('r2-host', family)}",
                      code=1)
        assert re.search(r"mtu ?= ?(\d+)", said)[1] == ("1400" if methods == "mrt" else "1380")


def test_jumbo_frames(lab):
    net = lab(RING, *MRT, hosts="r2,r5", options=["--mtu", 9000])
    with net.counting() as counted, \
            net.stream("r5-host", "r2-host", "--size", 9000, "--rate", 10000) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(counted["r1"]) > 1000
    assert net.snmp("r2-host", "IpReasmReqds") == 0


LINK_LOCAL = "".join(f"router r{i} id 198.18.0.{i}\nlink r{i} r{i % 5 + 1} "
                     f"addr fe80::1 fe80::2 dev l{i - 1} l{i - 1}\n" for i in range(1, 6))


@pytest.mark.parametrize("topology, options", [(RING, ["--family", 6]), (LINK_LOCAL, [])],
                         ids=["ipv6-only", "link-local"])
@pytest.mark.parametrize("family", [4, 6])
def test_links_without_ipv4(lab, topology, options, family):
    net = lab(topology, options=options)
    assert "via inet6" in net.sh("r5", "ip route show 198.18.0.2 metric 2048")
    with net.counting() as counted, net.stream("r5", "r2", "--family", family) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and counted["r1"]["forwarded_primary"] and repaired(counted["r1"])


@pytest.mark.parametrize("flags", [MRT, ("--repair", "rlfa"), (*MRT, "--mark", "mpls")])
def test_a_peer_with_neither_xdp_nor_gro(lab, flags):
    net = lab(RING, *flags, hosts="r2,r5", start=False)
    net.start("r3", "r2", flags=["--xdp", "off"])
    net.start("r1", "r4", "r5")
    net.wait_up()
    link = net.links_of("r4")["r3"]
    assert (link["send"], link["why"]) == ("tc", "the veth's peer has neither XDP nor GRO")
    assert "neither XDP nor GRO" in swerve("show", "links", "--instance", net.space("r4")).stdout
    with net.counting() as counted, net.stream("r5-host", "r2-host") as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and counted["r1"]["kernel_slow_device"] > 1000
    assert counted["r4"]["kernel_slow_device"] + counted["r4"]["slow_path"] > 1000


def test_a_driver_without_xdp_gets_tc(lab):
    net = lab(hosts="r2,r5", start=False, options=["--family", 4])
    net.sh("r1", "ip address flush dev l4; ip link add mv link l4 type macvlan; "
                 "ip address add 100.64.0.18/30 dev mv; ip link set mv up; "
                 "sysctl -w net.ipv4.conf.l4.arp_ignore=8")
    net.start(*net.members)
    net.wait_up()
    assert net.links_of("r1")["r5"]["receive"] == "tc" and "xdp" not in net.sh("r1", "ip l show mv")
    with net.counting() as counted, net.stream("r5-host", "r2-host") as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and counted["r1"]["forwarded_primary"] and repaired(counted["r1"])


def test_a_backup_neighbours_stale_and_changed_mac(lab):
    net = lab(hosts="r1,r2")
    assert "lladdr" in net.sh("r1", "ip neigh show 100.64.0.17")
    net.sh("r5", "ip link set l4 address 02:00:00:00:00:55")
    net.sh("r1", "ip neigh replace 100.64.0.17 dev l4 lladdr 02:00:00:00:00:66 nud stale")
    net.wait_link("r1", "r5", mac="02:00:00:00:00:55")
    with net.stream("r1-host", "r2-host") as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and net.links_of("r1")["r5"]["sent"]["repaired"] > 1000


def test_an_interface_appears_late_is_renamed_deleted_and_made_again(lab):
    net = lab(hosts="r2,r5", start=False, options=["--family", 4])

    def plug():
        net.sh("r1", f"ip link add l0 index 100 type veth peer l0 index 100 netns {net.space('r2')}"
                     "; ip address add 100.64.0.1/30 dev l0; ip link set l0 up")
        net.sh("r2", "ip address add 100.64.0.2/30 dev l0; ip link set l0 up")

    def check_in_use():
        net.wait_up()
        net.wait_link("r1", "r2", send="xdp")
        with net.counting("r1") as counted:
            stream.wait_sent(1000)
        assert counted["r1"]["forwarded_primary"] and not repaired(counted["r1"])

    net.sh("r1", "ip link del l0")
    net.start(*net.members)
    assert net.links_of("r1")["r2"]["state"] == "missing"
    with net.stream("r5-host", "r2-host", "--rate", 10000) as stream:
        plug()
        check_in_use()
        with net.flapping("r1", "r2"):
            net.cut("r2", "r1")
            net.sh("r1", "ip link set l0 name uplink; ip link set uplink up")
        net.wait_link("r1", "r2", interface="uplink")
        check_in_use()
        with net.flapping("r1", "r2"):
            with net.between_packets():
                net.sh("r1", "ip link del uplink")
            plug()
        check_in_use()
    assert stream.lost == 0


def test_many_equal_paths_share_the_load(lab):
    net = lab(topo("h-s " + " ".join(f"s-m{i} m{i}-d" for i in range(4))))
    net.sh("s", "sysctl -w net.ipv4.fib_multipath_hash_policy=1")
    with net.counting() as counted, net.stream("h", "d", "--flows", 64) as stream:
        # The kernel or the daemon would take the hop out of the route before a packet met it.
        net.wait_link_events()
        with net.suspended("s"):
            net.cut("s", "m0")
            stream.wait_sent(1000)
    assert stream.lost == 0 and counted["s"]["repaired_ecmp"]
    # Over two flows' share of the packets that were sent before the cut.
    assert all(counted[f"m{i}"]["forwarded_primary"] > stream.margin / 25 for i in range(4))
