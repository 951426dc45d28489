"""Which of a server's routes repair which, and for whose packets."""
import contextlib
import json
import socket
import struct

import pytest

from harness import beside_the_igps, repaired, swerve, wait_for
from rack import (FAMILIES, FAR, QUICK, add_backup_routes, address_of, cut, gateways, lossless,
                  paths, repairs_sent, static_rack, via, wait_hops, wait_state)


@beside_the_igps
def test_a_route_of_higher_metric_repairs_the_hosts_own_traffic(server):
    net = server
    add_backup_routes(net)
    for far in FAR.values():
        wait_hops(net, far, ("l0", "lfa"))
    assert set(paths(net, "s", 4).values()) == {"t1"}
    before = repairs_sent(net, "l1")
    with lossless(net, far=True) as counted:
        cut(net)
        # As networkd and DHCP clients do.
        for family, far in FAR.items():
            net.sh("s", f"ip route del {far} metric 10")
            wait_hops(net, far, ("l1", "none"))
        net.mend()
        for family, far in FAR.items():
            net.sh("s", f"ip route add {far} {via(net, 't1', family)} metric 10")
            wait_hops(net, far, ("l0", "lfa"))
        net.wait_up()
    assert counted["s"]["repaired_lfa"] == repairs_sent(net, "l1") - before > 0
    assert set(paths(net, "s-host", 6).values()) == {"t1"}


@beside_the_igps
def test_a_backup_on_the_same_link_is_passed_over(server):
    net = server
    net.change("t1", "ip address add 192.0.2.7/32 dev l0", "ip address del 192.0.2.7/32 dev l0")
    add_backup_routes(net)
    net.sh("s", f"ip route add {FAR[4]} via 192.0.2.7 dev l0 onlink metric 15")
    wait_for(lambda: len(gateways(net, "l0")) == 3, "the new gateway")
    net.wait_up()
    with lossless(net, far=True) as counted:
        cut(net)
    assert counted["s"]["repaired_lfa"]
    net.sh("s", f"ip route del {FAR[4]} metric 15")
    net.mend()
    net.stop("s")  # or it would remember that gateway
    net.start("s")


@beside_the_igps
@pytest.mark.parametrize("family", FAMILIES)
def test_weights_of_a_group_of_next_hop_objects_are_the_kernels(server, family):
    net = server
    net.change("s", f"ip nexthop add id 1 {via(net, 't1', family)}; "
                    f"ip nexthop add id 2 {via(net, 't2', family)}; "
                    f"ip nexthop add id 3 group 1,3/2; ip route add {FAR[family]} nhid 3",
               "ip nexthop flush")
    wait_for(lambda: net.show("s", "routes", FAR[family])["kernel_routes"][0]["nexthop_id"] == 3,
             "the route")
    taken = list(paths(net, "s", family, ports=range(20000, 20200)).values())
    assert 120 < taken.count("t1") < 185
    with net.counting() as counted, net.stream(
            "s", "z", "--address", FAR[family], "--family", family, "--flows", 64, "--rate", 2000,
            pause=0.05) as stream:
        net.wait_link_events()
        with net.suspended():  # or it might have the kernel drop the object before any packet
            net.cut("s", "t1")
            stream.wait_sent(100)
        wait_state(net, "l0", "down")
    assert stream.lost == 0 and counted["s"]["repaired_ecmp"] > 0
    wait_hops(net, FAR[family], ("l1", "none"))


@beside_the_igps
def test_what_is_tied_to_the_failed_link_stays_there(server):
    net = server
    net.change("s", "ip link add mv link l0 up type macvlan; sysctl -w net.ipv6.conf.mv."
                    "disable_ipv6=1", "ip link del mv")
    mac = gateways(net, "l0")[0]["mac"]
    for family, far in FAR.items():
        net.change("s", f"ip route add {far} {via(net, 't1', family)} table 9; "
                        f"ip -{family} rule add sport 20000-20010 lookup 9",
                   f"ip -{family} rule del lookup 9; ip route del {far} table 9")
        assert set(paths(net, "s", family, ports=range(20000, 20011)).values()) == {"t1"}
    net.wait_link_events()
    with net.counting() as counted, net.socket("s", socket.AF_PACKET, socket.SOCK_DGRAM) as other:
        with net.suspended():  # or the macvlan would hear of the carrier at once
            net.cut("s", "t1")
            header = struct.pack("!BBHHHBBH4s4s", 0x45, 0, 20, 0, 0, 64, 253, 0,
                                 socket.inet_aton("192.0.2.9"), socket.inet_aton(FAR[4]))
            with contextlib.suppress(OSError):  # a veth reports the drop
                other.sendto(header, ("mv", 0x800, 0, 0, bytes.fromhex(mac.replace(":", ""))))
        for family, far in FAR.items():
            with net.socket("s", FAMILIES[family], socket.SOCK_DGRAM) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"l0")
                probe.bind(("", 20000))
                probe.sendto(b"x", (far, 9000))
    assert not repaired(counted["s"])
    # A rule's packets for the failed gateway take the main table's repair.
    for family in FAMILIES:
        assert set(paths(net, "s", family, ports=range(20000, 20011)).values()) == {"t2"}


def attempts(net):
    return json.loads(net.sh("s", "nft -j list counter inet f routed"))["nftables"][1]["counter"][
        "packets"]


@pytest.mark.xdist_group("frr-ospf")
def test_who_may_take_a_backup_route(lab):
    """t2 sends z's packets to s, so a backup by t2 is a loop for them, until their TTL ends."""
    net = static_rack(lab, *QUICK, start=False)
    beyond = {4: "198.51.100.1", 6: "2001:db8::2"}
    for family, far in beyond.items():
        net.sh("s", f"ip route add {far} {via(net, 't1', family)} metric 10; "
                    f"ip route add {far} {via(net, 't2', family)} metric 20")
        net.sh("z", f"ip route add {far} via {address_of(net, 't2', 'z', family)}")
        net.sh("t2", f"ip route add {far} via {address_of(net, 's', 't2', family)} table 5; "
                     f"ip -{family} rule add from {net.address('z', family)} lookup 5")
    net.sh("s", "nft -f -", input="""table inet f { counter routed {}
        chain out { type filter hook postrouting priority 0; udp dport 9000 counter name routed; }
        }""")
    config = net.scratch / "swerve.conf"
    for setting, own, transit in ("", 1, 0), ("all", 1, 31), ("no", 0, 0):
        config.write_text(f"backup {setting}\n" if setting else "")
        if net.daemons:
            swerve("reload", "--instance", net.space("s"))
        else:
            net.start("s", flags=["--config", config])
            net.wait_up()
            cut(net)
        for family, far in beyond.items():
            wait_hops(net, far, ("l0", "lfa" if own else "none"))
            for source, repairs in ("z", transit), ("s-host", own), ("s", own):
                with net.counting() as counted, \
                        net.socket(source, FAMILIES[family], socket.SOCK_DGRAM) as sender:
                    before = attempts(net)
                    sender.bind((net.address(source, family), 0))
                    sender.sendto(b"x", (far, 9000))
                    wait_for(lambda: attempts(net) >= before + max(repairs, 1), "the packet")
                assert counted["s"]["repaired_lfa"] == repairs, (setting, family, source)
