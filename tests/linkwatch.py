"""Tells whether the kernel has acted on a lost carrier before its time, without a clock.

The kernel keeps the link events that it puts off in one queue, and never reorders it by itself. So
a test first queues the event of a spare link, the witness. If the kernel has acted on the cut
while the witness still waits, it was hurried.

All of that must fit into the kernel's second, under emulation too, so it starts no process. Nor
could `ip` be trusted to look: it asks about single links to learn their names, which hurries them.
"""
import collections
import contextlib
import fcntl
import json
import platform
import re
import socket
import struct

from harness import RING, repaired, wait_for

RTM_NEWLINK, RTM_GETLINK, RTM_GETNEXTHOP = 16, 18, 106
NLMSG_ERROR, NLMSG_DONE, NLM_F_REQUEST, NLM_F_DUMP = 2, 3, 1, 0x300
IFLA_IFNAME, IFLA_PROTINFO, IFLA_BRPORT_STATE, BR_STATE_DISABLED = 3, 12, 1, 0
IFF_UP, IFF_RUNNING, IFF_LOWER_UP = 1, 0x40, 0x10000
SIOCGIFFLAGS, SIOCSIFFLAGS = 0x8913, 0x8914

ATTEMPTS = 8  # on a busy machine, the second may be over before the daemon has run
RATE = "--rate", 200
RUNS_PENDING_EVENTS = tuple(map(int, re.findall(r"\d+", platform.release())[:2])) >= (6, 8)

Link = collections.namedtuple("Link", "name flags attributes")


def records(data, header):
    """The types and bodies of netlink's messages, or of its attributes."""
    while data:
        size, kind = struct.unpack_from(header, data)
        yield kind & 0x3fff, data[struct.calcsize(header):size]
        data = data[(size + 3) & ~3:]


def messages(sock):
    return records(sock.recv(1 << 16), "IH10x")


def attributes(data):
    return dict(records(data, "HH"))


def parse_link(body):
    found = attributes(body[16:])
    return Link(found[IFLA_IFNAME][:-1].decode(), struct.unpack_from("8xI", body)[0], found)


class Kernel:
    """That of r1, which has the witness, and its link l0 to r2."""

    def __init__(self, net):
        self.net = net
        net.sh("r1", "ip link add witness index 70 up type veth peer name witness index 70 "
                     f"netns {net.space('r2-host')}")

    def netlink(self):
        return self.net.socket("r1", socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def dump(self, kind, header):
        with self.netlink() as sock:
            sock.send(struct.pack("IHH8x", 16 + len(header), kind, NLM_F_REQUEST | NLM_F_DUMP) +
                      header)
            while True:
                for reply, body in messages(sock):
                    assert reply != NLMSG_ERROR
                    if reply == NLMSG_DONE:
                        return
                    yield body

    def links(self, family=socket.AF_UNSPEC):
        bodies = self.dump(RTM_GETLINK, struct.pack("B15x", family))
        return {link.name: link for link in map(parse_link, bodies)}

    def runs(self, name):
        return bool(self.links()[name].flags & IFF_RUNNING)

    def has_next_hop_objects(self):
        return bool(list(self.dump(RTM_GETNEXTHOP, bytes(8))))

    def port_is_disabled(self, name):
        port = attributes(self.links(socket.AF_BRIDGE)[name].attributes[IFLA_PROTINFO])
        return port[IFLA_BRPORT_STATE][0] == BR_STATE_DISABLED

    def set_link(self, place, name, up):
        with self.net.socket(place) as sock:
            request = fcntl.ioctl(sock, SIOCGIFFLAGS, struct.pack("16s24x", name.encode()))
            flags = struct.unpack_from("16xH", request)[0] & ~IFF_UP | up * IFF_UP
            fcntl.ioctl(sock, SIOCSIFFLAGS, struct.pack("16sH22x", name.encode(), flags))

    def queue_witness(self):
        """Its first loss starts the kernel's second, so that the next one has to wait."""
        for up in True, False, True:
            self.set_link("r2-host", "witness", up)
            wait_for(lambda: self.runs("witness") == up, "the witness", pause=0.005)
        self.set_link("r2-host", "witness", False)

    def overtakes(self, acted, port="l0", then=lambda: None):
        """Cuts the port. Returns whether `acted` comes true while the witness still waits."""
        assert not acted()
        self.queue_witness()
        with self.net.between_packets():
            self.set_link("r2", port, False)
        then()
        wait_for(acted, "the kernel to act", pause=0.005)
        return self.runs("witness")

    def mend(self, port="l0"):
        self.set_link("r2", port, True)
        wait_for(lambda: self.runs("l0"), "the link to return")
        self.net.wait_up(120)

    def add_next_hop_object(self):
        self.net.sh("r1", "ip nexthop replace id 1 via 100.64.0.2 dev l0")


def check_hurried(kernel, acted, port="l0", prepare=lambda: None, possible=True):
    """Under traffic. It must be the daemon's doing, so it must not happen while that is stopped."""
    net = kernel.net

    def attempt(daemon=contextlib.nullcontext()):
        prepare()
        with net.counting("r1") as counted, net.stream("r5-host", "r2-host", *RATE) as stream:
            with daemon:
                early = kernel.overtakes(acted, port)
        assert stream.lost == 0 and repaired(counted["r1"])
        kernel.mend(port)
        return early

    assert not attempt(net.suspended("r1"))
    assert any(attempt() for _ in range(ATTEMPTS if possible else 1)) == possible


def ring(lab, *flags, **more):
    return lab(RING, "--hold-down", 0, *flags, hosts="r2,r5", **more)


def stacked_ring(lab, kind, *flags):
    """Both ends of l0 are devices of that kind, on a port named trunk."""
    net = ring(lab, *flags, start=False)
    for router in "r1", "r2":
        shown = json.loads(net.sh(router, "ip -j address show l0 scope global"))[0]["addr_info"]
        net.sh(router, "ip address flush l0; ip link set l0 down; ip link set l0 name trunk up;"
                       f"ip link add l0 link trunk up type {kind}")
        for address in filter(None, shown):
            net.sh(router, f"ip address add {address['local']}/{address['prefixlen']} dev l0" +
                   " nodad" * (address["family"] == "inet6"))
    net.start(*net.members)
    net.wait_up(120)
    return net


def check_stacked(lab, kind, sibling):
    """A second device on the port is in a bridge, which gains although swerve does not use it."""
    net = stacked_ring(lab, kind)
    net.sh("r1", "ip link add switch up type bridge;"
                 f"ip link add sibling link trunk up master switch type {sibling}")
    kernel = Kernel(net)

    def prepare():
        kernel.add_next_hop_object()
        wait_for(lambda: not kernel.port_is_disabled("sibling"), "the bridge's port")

    check_hurried(kernel, lambda: not kernel.runs("l0") and not kernel.has_next_hop_objects() and
                  kernel.port_is_disabled("sibling"), "trunk", prepare)
