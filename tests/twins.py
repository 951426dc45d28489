"""Twin labs, one with swerve and one without, and what the same packets come to in each."""
import collections
import contextlib
import ipaddress
import itertools
import json
import os
import re
import select
import socket
import time

import packets
from control import ask
from harness import topo, wait_for
from routing import Igp, start_frr_daemon, vtysh
from scenes import link_address

ETH_P_ALL, ETH_P_IP, ETH_P_IPV6, ETH_P_8021Q = 3, 0x800, 0x86dd, 0x8100
ETH_FENCE = 0x88b7
SO_RCVBUFFORCE = 33
CLOCK_MONOTONIC_COARSE = 6
MAGIC = b"<probe "

# Packets come from a, and cross m. Only m runs swerve, so the others see them as they leave it.
# b and c share an address, and the link to c is small.
OWNED = {"a": [1], "b": [2, 4], "c": [3, 4]}
BARE_STAR = topo("a-m m-b m-c", *(f"router {name} id 198.18.1.{i} plain"
                                  for i, name in enumerate("abc", 1)))
STAR = BARE_STAR + "".join(f"prefix 10.{net}.0.0/16 {owner}\nprefix 2001:db8:{net}::/64 {owner}\n"
                           for owner, nets in OWNED.items() for net in nets)
NEIGHBOURS = {"a": "l0", "b": "l1", "c": "l2"}
SMALL_MTU = 1400

Arrival = collections.namedtuple("Arrival", "place frame")


def address(family, net, host=9):
    return f"10.{net}.{host >> 8}.{host & 255}" if family == 4 else f"2001:db8:{net}::{host:x}"


def new_source(family, hosts=itertools.cycle(range(256, 65535))):
    """No sysctl of a namespace lifts the limit on IPv4's errors and redirects for one source."""
    return address(family, 1, next(hosts))


def prefix(family, net):
    return f"10.{net}.0.0/16" if family == 4 else f"2001:db8:{net}::/64"


def mac(net, place, device):
    shown = json.loads(net.sh(place, f"ip -j link show {device}"))[0]
    return bytes.fromhex(shown["address"].replace(":", ""))


def next_tick():
    """The programs look at the host again when the kernel's clock has moved."""
    then = time.clock_gettime(CLOCK_MONOTONIC_COARSE)
    wait_for(lambda: time.clock_gettime(CLOCK_MONOTONIC_COARSE) > then, "a tick", pause=0.001)


@contextlib.contextmanager
def on_one_core():
    """So that frames stay in order from one queue to the next."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def tap(net, place, device):
    made = net.socket(place, socket.AF_PACKET, socket.SOCK_RAW, 0)
    made.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
    made.bind((device, ETH_P_ALL))
    return made


def fence(sender, receiver):
    """The frames that reach `receiver` before one that is sent now. A full queue may drop that."""
    mark, frames = ETH_FENCE.to_bytes(2, "big") + os.urandom(46), []
    for _ in range(400):
        with contextlib.suppress(OSError):
            sender.send(b"\xff" * 6 + b"\2" * 6 + mark)
        while select.select([receiver], [], [], 0.05)[0]:
            frame, (_, _, kind, *_) = receiver.recvfrom(1 << 16)
            if frame[12:] == mark:
                return frames
            if kind != socket.PACKET_OUTGOING:
                frames.append(frame)
    raise AssertionError("the fence does not arrive")


class Star:
    """One of the twins."""

    def __init__(self, net):
        self.net = net
        self.gateways = {(name, family): link_address(net, name, "m", family).split("/")[0]
                         for name in NEIGHBOURS for family in (4, 6)}
        self.macs = {(place, device): mac(net, place, device) for name, device in NEIGHBOURS.items()
                     for place in (name, "m")}
        net.sh("m", "sysctl -w net.ipv4.icmp_ratemask=0 net.ipv6.icmp.ratelimit=0 "
                    f"net.ipv6.icmp.ratemask=255; ip link set l2 mtu {SMALL_MTU}")
        net.sh("c", f"ip link set l2 mtu {SMALL_MTU}")
        for name, device in NEIGHBOURS.items():
            # A veth takes XDP's frames only with GRO. No probe is answered or sent on.
            net.sh(name, f"""ethtool -K {device} gro on
                nft add table inet sink
                nft add chain inet sink c '{{ type filter hook prerouting priority -500; }}'
                nft add rule inet sink c ip daddr 10.0.0.0/8 drop
                nft add rule inet sink c ip6 daddr 2001:db8::/32 drop
                nft add rule inet sink c ip protocol '{{ {packets.IPIP}, {packets.IPV6} }}' drop""")
        # What crosses this pair has its VLAN tag beside the frame, as after a NIC has stripped it.
        net.sh("a", """ip link add tags up type veth peer name untags; ip link set untags up
            sysctl -w net.ipv6.conf.tags.disable_ipv6=1; tc qdisc add dev untags ingress
            tc filter add dev untags ingress protocol 802.1q u32 match u32 0 0 \\
                action mirred egress redirect dev l0""")

    def sh(self, command):
        """On m. {b4} stands for b's IPv4 address on their link, and so on."""
        for (name, family), gateway in self.gateways.items():
            command = command.replace(f"{{{name}{family}}}", gateway)
        return self.net.sh("m", command)

    def resolve_neighbours(self):
        gateways = [hop["gateway"] + "%" * hop["gateway"].startswith("fe80") +
                    hop["dev"] * hop["gateway"].startswith("fe80")
                    for route in json.loads(self.sh("ip -j -6 route"))
                    for hop in route.get("nexthops", [route])
                    if "gateway" in hop and hop["dev"] in NEIGHBOURS.values()]
        for gateway in {*gateways, *self.gateways.values()}:
            self.sh(f"ping -c 1 -w 10 {gateway}")

    def frame(self, packet, vlan=None, to=None):
        kind = ETH_P_IPV6 if packet[0] >> 4 == 6 else ETH_P_IP
        tag = b"" if vlan is None else (ETH_P_8021Q << 16 | vlan).to_bytes(4, "big")
        return (to or self.macs["m", "l0"]) + self.macs["a", "l0"] + tag + \
            kind.to_bytes(2, "big") + packet

    def comparable(self, place, frame):
        """With names for the MAC addresses, and without what m chooses at random in its errors."""
        names = {value: repr(key).encode() for key, value in self.macs.items()}
        packet = frame[14:]
        # The source tells m's errors from the probes. Their ID cannot: m may draw the same.
        if packet[0] >> 4 == 4 and packet[9] == packets.ICMP and \
                ipaddress.ip_address(packet[12:16]) not in ipaddress.ip_network(prefix(4, 1)):
            packet = packet[:4] + packet[6:10] + packet[12:]
        if packet[0] >> 4 == 6 and packet[6] == packets.FRAGMENT and packet[44:48] != b"\0\0\0\7":
            packet = packet[:44] + packet[48:]  # conntrack has cut it up anew
        if packet[0] >> 4 == 6 and packet[6] == packets.ICMP6 and packet[40] == 137:
            packet = b"a redirect, which is all random link-local addresses"
        return Arrival(place, b"".join(names.get(frame[i:i + 6], frame[i:i + 6]) for i in (0, 6)) +
                       frame[12:14] + packet)

    def send(self, probes):
        """Takes (packet, keywords of frame()) pairs. Returns what arrives, by the name in it."""
        with on_one_core(), contextlib.ExitStack() as stack:
            taps = {end: stack.enter_context(tap(self.net, *end))
                    for end in [*self.macs, ("a", "tags")]}
            for packet, how in probes:
                taps["a", "tags" if "vlan" in how else "l0"].send(self.frame(packet, **how))
            fence(taps["a", "l0"], taps["m", "l0"])
            arrived = collections.defaultdict(list)
            for place, device in NEIGHBOURS.items():
                for frame in fence(taps["m", device], taps[place, device]):
                    if found := re.search(MAGIC + b"(.*?)>", frame):
                        arrived[found[1].decode()].append(self.comparable(place, frame))
        return dict(arrived)


def payload(name, size=0):
    return (MAGIC + name.encode() + b">").ljust(size)


def flows(family, count=40):
    """To the address that b and c share, from as many sources and ports."""
    return [(packets.udp(new_source(family), address(family, 4), payload(f"flow {family} {i}"),
                         port=2000 + i, label=i % 3 * i), {}) for i in range(count)]


def flows_and_errors(family, count=40):
    """For each flow, a router on the way back finds the answer too big."""
    shared, probes = address(family, 4), flows(family, count)
    for i, (packet, _) in enumerate(probes[:]):
        client = str(ipaddress.ip_address(packet[12:16] if family == 4 else packet[8:24]))
        answer = packets.udp(shared, client, payload(f"error {family} {i}"), label=i % 3 * i)
        probes.append((packets.too_big(new_source(family), shared, answer), {}))
    return probes


def ordinary(family, count=20):
    return [(packets.udp(new_source(family), address(family, 2), payload(f"ordinary {family}", 500),
                         tos=i * 4 % 256 | i % 4, port=3000 + i), {}) for i in range(count)]


def oddities(family, own_address):
    far, small = address(family, 2), address(family, 3)

    def udp(name, source=None, to=far, size=0, **header):
        return packets.udp(source or new_source(family), to, payload(f"{name} {family}", size),
                           **header)

    broken = bytearray(udp("bad header"))
    broken[0 if family == 6 else 10] ^= 0x10
    plain = [
        udp("last hop", ttl=1), udp("last but one", ttl=2), udp("full size", size=1452),
        udp("too big", to=small, size=SMALL_MTU), udp("fits", to=small, size=SMALL_MTU - 48),
        udp("may fragment", to=small, size=SMALL_MTU, flags=0), bytes(broken),
        udp("truncated", size=100)[:-20], udp("trailer") + b"not a part of the packet",
        udp("pad") + b"\xaa", udp("unrouted", to=address(family, 9)),
        udp("hairpin", to=address(family, 1, 77)), udp("own source", source=own_address),
        udp("unrouted source", source=address(family, 9)),
        udp("source from elsewhere", source=address(family, 3)),
        udp("multicast source", source="224.0.0.9" if family == 4 else "ff05::9"),
        udp("link-local source", source="169.254.0.9" if family == 4 else "fe80::9"),
        udp("broadcast source", source="100.64.0.7" if family == 4 else "::"),
        packets.with_options(new_source(family), far, payload(f"options {family}")),
        *packets.fragments(new_source(family), far, payload(f"fragments {family}")),
        *(packets.ip("198.18.1.1", end, packets.IPIP if family == 4 else packets.IPV6, udp(name))
          for name, end in (("tunnel across", "198.18.1.2"), ("tunnel to m", "198.18.0.4")))]
    return [*((packet, {}) for packet in plain), (udp("other vlan"), {"vlan": 7}),
            (udp("priority tag"), {"vlan": 0x6000}), (udp("other mac"), {"to": b"\2\0\0\0\0\x09"})]


def announce_by_bgp(net):
    Igp(net).wait_listening()
    for router in net.ids:
        config = "router bgp 65000\nno bgp default ipv4-unicast\nno bgp network import-check\n"
        for family, peer in itertools.product((4, 6), OWNED if router == "m" else "m"):
            peer = net.address(peer, family)
            config += "".join(f"{line}\n" for line in (
                f"neighbor {peer} remote-as internal", f"neighbor {peer} timers connect 1",
                f"neighbor {peer} update-source {net.address(router, family)}",
                f"address-family ipv{family} unicast", f"neighbor {peer} activate",
                *(f"network {prefix(family, owned)}" for owned in OWNED.get(router, ())),
                "exit-address-family"))
        start_frr_daemon(net, router, "bgpd", config)


def make_star(lab, source, flags):
    """With "bgp", the prefixes are not the topology's. With "kernel" there is none."""
    if source == "bgp":
        star = Star(lab(BARE_STAR, *flags, source="frr-isis", start=False))
        announce_by_bgp(star.net)
    elif source == "kernel":
        star = Star(lab(STAR, *flags, source="kernel-static", options=("--server", "m"),
                        start=False))
        for family in 4, 6:
            # Some probes must have no route, and some settings add a better one.
            star.sh(f"ip -{family} route del default;"
                    f"sysctl -w net.ipv{family}.fib_multipath_hash_policy=0")
            for net, owners in (1, "a"), (2, "b"), (3, "c"), (4, "bc"), (8, "ab"):
                star.sh(f"ip -{family} route flush exact {prefix(family, net)};"
                        f"ip route add {prefix(family, net)} metric 20" +
                        "".join(f" nexthop via {{{owner}{family}}}" for owner in owners))
    else:
        star = Star(lab(STAR, *flags, source=source, start=False))
    return star


class Twins:
    def __init__(self, lab, source, *flags):
        self.swerve, self.alone = self.both = [make_star(lab, source, flags) for _ in range(2)]
        self.net = self.swerve.net
        if source == "frr-ospf":  # or ospfd would advertise each of the prefixes as a host
            for star, name in itertools.product(self.both, NEIGHBOURS):
                Igp(star.net).wait_listening()
                for net in OWNED[name]:
                    star.net.sh(name, f"ip address del 10.{net}.0.1/16 dev lo;"
                                      f"ip route add blackhole {prefix(4, net)}")
                vtysh(star.net, name, "configure", "router ospf", "redistribute kernel")
        self.net.start("m")
        if source in ("file", "discover"):  # where swerve is the routing daemon too
            self.net.wait_up()
            for family in 4, 6:
                wait_for(lambda: self.has_routes(self.swerve, family), "the routes")
                routes = self.swerve.sh(f"ip -o -{family} route show proto 211 metric 2048")
                self.alone.net.sh("m", f"ip -{family} -batch -", input="".join(
                    f"route add {route.split()[0]} metric 2048 {route.split(None, 1)[1]}\n"
                    for route in routes.replace("\\", "").splitlines()))
        for star in self.both:
            for family in 4, 6:
                wait_for(lambda: self.has_routes(star, family), "the routes", 90, 0.2)
            star.resolve_neighbours()
        self.set_weights(1, 1)  # a routing daemon would order the hops by their random addresses
        self.own_addresses = {family: self.net.address("m", family) for family in (4, 6)}

    def probes(self):
        return [probe for family, own in self.own_addresses.items()
                for probe in (*ordinary(family), *flows_and_errors(family), *oddities(family, own))]

    @staticmethod
    def has_routes(star, family):
        routes = star.sh(f"ip -{family} route")
        return all(prefix(family, net) in routes for net in range(1, 5)) and \
            (family == 6 or all(f"198.18.1.{i}" in routes for i in (1, 2)))

    def set_weights(self, b, c):
        for family in 4, 6:
            self.sh(f"ip route replace {prefix(family, 4)} metric 1 nexthop via {{b{family}}} "
                    f"weight {b} nexthop via {{c{family}}} weight {c}")
        self.wait_forwarding()

    def wait_forwarding(self):
        wait_for(lambda: self.net.show("m")["state"] == "ready" and all(
            ask(self.net, "m", "show", what="routes", address=address(family, net))["status"] ==
            "primary" for family in (4, 6) for net in range(1, 5)), "the table", 60)
        self.net.wait_up()

    def sh(self, command):
        """On m in both. Two answers in a row show that the daemon has had a turn in between."""
        for star in self.both:
            star.sh(command)
        for _ in range(2 * bool(self.net.daemons)):
            ask(self.net, "m", "show", what="counters")
        next_tick()

    def compare(self, probes=None):
        """Returns what arrives, which is the same in both."""
        probes = probes or self.probes()
        with_swerve, alone = (star.send(probes) for star in self.both)
        assert not set(with_swerve) ^ set(alone), set(with_swerve) ^ set(alone)
        for name in alone:
            assert with_swerve[name] == alone[name], name
        return alone

    def by_xdp(self, probes):
        """How many of those XDP forwards."""
        def counted():
            counters = ask(self.net, "m", "show", what="counters")["counters"]
            return counters["forwarded_primary"] - counters["slow_path"]

        before = counted()
        self.swerve.send(probes)
        return counted() - before
