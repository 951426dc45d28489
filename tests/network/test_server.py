"""`swerve run --kernel` on a server, s, whose uplinks lead over the switches t1... to z."""
import contextlib
import json
import re
import signal
import socket
import struct
import subprocess
import threading

import pytest

from control import ask
from harness import SWERVE, dropped, need_program, repaired, run, swerve, topo, wait_for
from lab import labs
from routing import BirdBfd
from scenes import batch, link_address, settled_snapshot

FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
FAR = {4: "203.0.113.1", 6: "2001:db8::1"}  # z has these, and a test gives s its own routes there
PORTS = range(20000, 20048)
IP_PKTINFO = 8
QUICK = "--hold-down", 0  # or it would double with each cut of a shared lab

shares_a_lab = pytest.mark.xdist_group("no-igp")


def rack(uplinks):
    return topo(" ".join([f"s-t{i}" for i in range(1, uplinks + 1)] +
                         [f"t{i}-z" for i in range(1, uplinks + 1)]))


def address_of(net, router, other, family):
    return link_address(net, router, other, family).split("/")[0]


def via(net, switch, family):
    return f"via {address_of(net, switch, 's', family)} dev {net.interface('s', switch)}"


def static_rack(lab, *flags, **more):
    net = lab(rack(2), *flags, source="kernel-static", hosts="s", **more)
    for family, far in FAR.items():
        net.sh("z", f"ip address add {far} dev lo")
        for switch in "t1", "t2":
            net.sh(switch, f"ip route add {far} via {address_of(net, 'z', switch, family)}")
    return net


def gateways(net, device):
    return [link for link in ask(net, "s", "show", what="links")["links"]
            if link["interface"] == device]


def repairs_sent(net, device):
    return sum(link["sent"]["repaired"] for link in gateways(net, device))


def wait_state(net, device, *states):
    wait_for(lambda: {link["state"] for link in gateways(net, device)} <= set(states),
             f"{device} to be {states}")


def cut(net, switch="t1"):
    net.cut("s", switch)
    wait_state(net, net.interface("s", switch), "down")


def wait_hops(net, address, *wanted):
    """Until the daemon has these pairs of a link and the kind of its repair for the address."""
    def hops():
        return sorted((hop["interface"], hop["repair"]["kind"])
                      for route in net.show("s", "routes", address)["routes"]
                      for hop in route["primary"])

    wait_for(lambda: hops() == sorted(wanted), f"{wanted} for {address}", 30)


def wait_whole(net, uplinks):
    for far in *FAR.values(), net.address("z", 4), net.address("z", 6):
        wait_hops(net, far, *((f"l{i}", "ecmp") for i in range(uplinks)))
    net.wait_up()


def switch_by_index(net):
    links = json.loads(net.sh("z", "ip -j link"))
    return {link["ifindex"]: net.links[int(link["ifname"][1:])][0]
            for link in links if re.fullmatch(r"l\d+", link["ifname"])}


def paths(net, source, family, to=None, ports=PORTS):
    """Sends a packet from each port. By port: the switch that it has crossed. All must arrive."""
    to, own, switches = to or FAR[family], net.address(source, family), switch_by_index(net)
    found = {}
    with net.socket("z", FAMILIES[family], socket.SOCK_DGRAM) as sink:
        sink.setsockopt(*((socket.IPPROTO_IP, IP_PKTINFO) if family == 4 else
                          (socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO)), 1)
        sink.bind((to, 9000))
        sink.settimeout(5)
        for port in ports:
            with net.socket(source, FAMILIES[family], socket.SOCK_DGRAM) as sender:
                sender.bind((own, port))
                sender.sendto(b"x", (to, 9000))
            _, [(_, _, info)], _, _ = sink.recvmsg(10, 100)
            found[port] = switches[struct.unpack_from("I", info, 0 if family == 4 else 16)[0]]
    return found


def check_only_t1s_flows_move(net):
    """Netfilter notes the link that the kernel chose for each flow. Returns how many were t1's."""
    net.sh("s", "nft -f -", input="""table inet seen {
        set chosen { typeof udp sport . oifname; flags dynamic; }
        chain out { type filter hook postrouting priority 0
                    udp dport 9000 add @chosen { udp sport . oifname }; }; }""")
    total = 0
    for source in "s", "s-host":
        for family in FAMILIES:
            with net.counting() as counted:
                taken = paths(net, source, family)
            shown = net.sh("s", "nft list set inet seen chosen; nft flush set inet seen chosen")
            chosen = {int(port): net.links[int(link)][1]
                      for port, link in re.findall(r'(\d+) \. "l(\d+)"', shown)}
            moved = [port for port in PORTS if taken[port] != chosen[port]]
            assert moved == [port for port in PORTS if chosen[port] == "t1"]
            assert repaired(counted["s"]) == len(moved)
            total += len(moved)
    net.sh("s", "nft delete table inet seen")
    return total


@contextlib.contextmanager
def lossless(net, *flags, sources=("s", "s-host"), far=False):
    """Streams to z in both families. Gives a counter that afterwards has the server's packets."""
    with contextlib.ExitStack() as stack:
        counted = stack.enter_context(net.counting("s"))
        streams = [stack.enter_context(net.stream(
            source, "z", "--family", family, "--flows", 64, "--rate", 1000, *flags,
            *(("--address", FAR[family]) if far else ()), pause=0.07))
            for source in sources for family in FAMILIES]
        yield counted
    assert [stream.lost for stream in streams] == [0] * len(streams), streams
    assert not dropped(counted)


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


@pytest.fixture(scope="module")
def shared_rack():
    with labs() as lab:
        yield static_rack(lab, *QUICK, "--metrics", 9911)


@pytest.fixture
def net(shared_rack):
    """Two uplinks with static routes. What a test gives to net.change() is undone afterwards."""
    net = shared_rack
    with contextlib.ExitStack() as undoing:
        def change(place, command, undo):
            net.sh(place, command)
            undoing.callback(net.sh, place, undo)

        net.change = change
        wait_whole(net, 2)
        yield net
        net.mend()  # first, as a route cannot be put back on a link that is down
    net.mend()  # and for the lab's own routes


def add_backup_routes(net, source=True):
    for family, far in FAR.items():
        src = f"src {net.address('s', family)}" if source else ""
        net.change("s", f"ip route add {far} {via(net, 't1', family)} {src} metric 10; "
                        f"ip route add {far} {via(net, 't2', family)} {src} metric 20",
                   f"ip -{family} route flush {far}")


def entry_state(net, family):
    shown = net.sh("s", f"ip -j neigh show {address_of(net, 't1', 's', family)} dev l0 nud all")
    return [state for entry in json.loads(shown) for state in entry["state"]]


@shares_a_lab
def test_the_failed_gateways_entry_is_kept_in_the_kernel(net):
    cut(net)
    for family in FAMILIES:
        net.sh("s", f"ip neigh del {address_of(net, 't1', 's', family)} dev l0")
    wait_for(lambda: entry_state(net, 4) == entry_state(net, 6) == ["REACHABLE"], "the entries")
    assert check_only_t1s_flows_move(net)


@shares_a_lab
def test_a_packet_without_a_repair_lets_the_kernel_find_its_own_way(net):
    """With forwarding off, IPv6 falls back on a wider route when a gateway's entry has failed."""
    net.change("s", "sysctl -w net.ipv6.conf.all.forwarding=0",
               "sysctl -w net.ipv6.conf.all.forwarding=1")
    net.change("s", f"ip route add {FAR[6]} {via(net, 't1', 6)} src {net.address('s', 6)}",
               f"ip route del {FAR[6]}")
    wait_hops(net, FAR[6], ("l0", "none"))
    cut(net)
    with net.counting() as counted:
        wait_for(lambda: " l1 " in net.sh(
            "s", f"ping -c 1 -W 0.05 {FAR[6]} >/dev/null || true; ip route get {FAR[6]}"),
            "the default route", 5)
    assert counted["s"]["kernel_no_repair"] and not repaired(counted["s"])


@shares_a_lab
def test_with_no_uplink_left_the_entries_fail(net):
    cut(net)
    cut(net, "t2")
    wait_for(lambda: "REACHABLE" not in entry_state(net, 4) + entry_state(net, 6), "that", 5)


@shares_a_lab
def test_a_backup_on_the_same_link_is_passed_over(net):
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


@shares_a_lab
def test_a_start_and_a_stop_while_a_link_is_down(net):
    cut(net)
    net.stop("s")
    net.sh("s", "tc qdisc add dev l0 clsact")
    net.start("s")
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


@shares_a_lab
def test_a_link_that_is_set_up_long_before_it_has_carrier(net):
    with lossless(net) as counted:
        cut(net)
        with net.between_packets():
            net.sh("s", "ip link set l0 down")
        net.sh("s", "ip link set l0 up")
        net.wait_repaired("s", 200)
    assert counted["s"]["repaired_ecmp"] >= 200


@shares_a_lab
def test_a_route_of_higher_metric_repairs_the_hosts_own_traffic(net):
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


@shares_a_lab
@pytest.mark.parametrize("family", FAMILIES)
def test_weights_of_a_group_of_next_hop_objects_are_the_kernels(net, family):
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


@shares_a_lab
def test_tcp_keeps_its_offloads(net):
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


@shares_a_lab
def test_a_smaller_uplink_tells_the_senders(net):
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


@shares_a_lab
def test_a_masqueraded_container_behind_a_bridge(net):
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


@shares_a_lab
@pytest.mark.parametrize("family", FAMILIES)
def test_vxlan_between_loopbacks(net, family):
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


@shares_a_lab
def test_what_is_tied_to_the_failed_link_stays_there(net):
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


@shares_a_lab
@pytest.mark.parametrize("family", FAMILIES)
def test_a_kernel_that_would_change_the_source_address_is_not_kept_from_it(net, family):
    def source():
        with net.socket("s", FAMILIES[family], socket.SOCK_DGRAM) as client:
            client.connect((FAR[family], 9000))
            return client.getsockname()[0]

    if family == 6:
        net.change("s", "sysctl -w net.ipv6.conf.all.forwarding=0",
                   "sysctl -w net.ipv6.conf.all.forwarding=1")
        add_backup_routes(net, source=False)
        wait_hops(net, FAR[6], ("l0", "lfa"))
    else:
        net.change("s", "sysctl -w net.ipv4.fib_multipath_use_neigh=1",
                   "sysctl -w net.ipv4.fib_multipath_use_neigh=0")
        net.change("s", f"ip route add {FAR[4]} nexthop {via(net, 't1', 4)} weight 250 "
                        f"nexthop {via(net, 't2', 4)}", f"ip route del {FAR[4]}")
    wait_for(lambda: source() == address_of(net, "s", "t1", family), "the first link's address")
    wait_for(lambda: {"interface": "l0", "family": f"ipv{family}"} in net.show("s")["source_links"],
             "the route")
    assert "has no 'src'" in doctor(net)["addresses"]["finding"]
    cut(net)
    wait_for(lambda: entry_state(net, family) == ["FAILED"], "the kernel to be told", 5)
    assert source() == address_of(net, "s", "t2", family)
    net.mend()
    net.wait_up()
    wait_for(lambda: source() == address_of(net, "s", "t1", family), "the first link again")


@shares_a_lab
def test_nor_is_one_that_tries_equal_routes_in_turn(net):
    net.change("s", f"ip route add {FAR[4]} {via(net, 't1', 4)}; "
                    f"ip route append {FAR[4]} {via(net, 't2', 4)}", f"ip route flush {FAR[4]}")
    wait_for(lambda: len(net.show("s", "routes", FAR[4])["kernel_routes"]) == 2 and
             {"interface": "l0", "family": "ipv4"} in net.show("s")["source_links"], "the routes")
    cut(net)
    wait_for(lambda: entry_state(net, 4) == ["FAILED"], "the kernel to be told", 5)
    assert entry_state(net, 6) == ["REACHABLE"]


def doctor(net, code=0):
    """The worst finding of each check."""
    shown = json.loads(run(*net.inside("s"), SWERVE, "doctor", "--json", "--config", "/dev/null",
                           "--instance", net.space("s"), code=code).stdout)
    findings = shown["findings"]
    return {item["check"]: item for item in sorted(findings, key=lambda f: f["status"] != "ok")}


def metrics(net):
    with net.socket("s") as client:
        client.connect(("127.0.0.1", 9911))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        return client.makefile().read().split("\n\n", 1)[1]


@shares_a_lab
def test_what_the_owner_is_shown(net):
    def text(*words):
        shown = swerve("show", *words, "--instance", net.space("s")).stdout
        assert not re.search("ROUTER|router|DISTANCE|BLUE|MARKS|COLOURED|XDP|UNPROTECTED", shown)
        return [line.split() for line in shown.splitlines()]

    first, second = (address_of(net, switch, "s", 4) for switch in ("t1", "t2"))
    assert ["routes", *"4 with a repair, 0 without;".split()] == text()[1][:7] == \
        text("coverage")[0][:7]
    assert [first, "l0", "up"] in [line[:3] for line in text("links")]
    assert ["0.0.0.0/0", "primary", first, "l0", "ecmp", "l1"] in text("routes")
    assert "needs a topology" in run(*net.inside("s"), SWERVE, "trace", FAR[4], "--instance",
                                     net.space("s"), code=1).stderr
    assert text("topology")[0][:4] == "There is no topology:".split()
    findings = doctor(net)
    assert findings["routes"]["finding"] == "4 of 4 have a repair"
    assert {check for check, item in findings.items() if item["status"] != "ok"} == {"addresses"}
    assert {entry["key"]["prefix"] for entry in net.pinned("s", "routes")} >= {"0.0.0.0/0", "::/0"}
    assert {first, second} <= {entry["value"]["name"] for entry in net.pinned("s", "neighbours")}

    add_backup_routes(net)
    net.change("s", "sysctl -w net.ipv4.conf.l1.rp_filter=1",
               "sysctl -w net.ipv4.conf.l1.rp_filter=0")
    wait_hops(net, FAR[6], ("l0", "lfa"))
    assert doctor(net)["rp_filter"]["finding"].startswith("l1: strict")
    cut(net)
    assert [f"{FAR[4]}/32", "repairing", first, "l0", "backup", "l1"] in text("routes", FAR[4])
    assert re.fullmatch(r"\S+ on l0 is down", doctor(net, code=1)["neighbour"]["finding"])
    body = metrics(net)
    run(need_program("promtool"), "check", "metrics", input=body)
    assert {f'swerve_neighbour_up{{neighbour="{first}",address="{first}",interface="l0"}} 0',
            "swerve_routes_repairing 6", 'swerve_routes{protects="none"} 0'} <= \
        set(body.splitlines())

    net.change("s", f"ip route add default {via(net, 't2', 4)} metric 0; ip route flush exact 0/0 "
                    "proto static", "ip route del default metric 0")
    net.wait_warning("s", "the IPv4 default route has only one gateway, on l1")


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
    wait_for(lambda: all("swerve" in net.sh("s", f"tc filter show dev {device} egress")
                         for device in ("v0", "v1")), "the programs")
    with net.stream("s", "z", "--address", FAR[4], "--flows", 64, "--rate", 2000,
                    pause=0.05) as stream:
        net.wait_link_events()
        net.cut("s", "t1")
        wait_state(net, "v0", "down")
    assert stream.lost == 0 and repairs_sent(net, "v1") > 0 == repairs_sent(net, "l1")
