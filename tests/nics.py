"""Makes a router's veths act like the ports of a NIC that resets when its XDP program changes."""
import collections
import concurrent.futures
import contextlib
import json
import select
import socket
import struct
import time

RTMGRP_LINK, RTM_NEWLINK, IFLA_IFNAME, IFLA_XDP, IFLA_XDP_PROG_ID = 1, 16, 3, 43, 4

Reset = collections.namedtuple("Reset", "port begins ends")


def attributes(data):
    found = {}
    while len(data) >= 4:
        size, kind = struct.unpack_from("HH", data)
        found[kind & 0x3fff] = data[4:size]
        data = data[max(size + 3 & ~3, 4):]
    return found


def announced_program(message):
    """The interface's name and the ID of its XDP program, or None."""
    if struct.unpack_from("H", message, 4)[0] != RTM_NEWLINK:
        return None
    link = attributes(message[32:])
    program = attributes(link.get(IFLA_XDP, b"")).get(IFLA_XDP_PROG_ID, bytes(4))
    return link[IFLA_IFNAME].rstrip(b"\0").decode(), struct.unpack("I", program)[0]


class Nic:
    """Each change of program takes the port's carrier away for `seconds`."""

    def __init__(self, net, router, seconds):
        self.net, self.router, self.seconds = net, router, seconds
        self.far = {f"l{number}": ends[1 - ends.index(router)]
                    for number, ends in enumerate(net.links) if router in ends}
        self.programs = {port: link.get("xdp", {}).get("prog", {}).get("id", 0)
                         for port, link in self.shown().items()}
        self.first_losses = self.losses()
        self.resets, self.out = [], {}
        self.before_reset = lambda port: None
        self.running = True

    def shown(self):
        return {link["ifname"]: link
                for link in json.loads(self.net.sh(self.router, "ip -j -s -s link show"))
                if link["ifname"] in self.far}

    def losses(self):
        return {port: link["stats64"]["tx"]["carrier_changes"] // 2
                for port, link in self.shown().items()}

    def flaps(self):
        """How often each port has lost its carrier and got it back, for whatever reason."""
        return {port: count - self.first_losses[port] for port, count in self.losses().items()}

    def counts(self):
        return {port: sum(reset.port == port for reset in self.resets) for port in self.far}

    def is_idle(self):
        return not self.out

    def begin(self, port):
        now = time.monotonic()
        self.resets.append(Reset(port, now, now + self.seconds))
        was_out, self.out[port] = port in self.out, now + self.seconds
        if not was_out:
            self.before_reset(port)
            self.net.cut(self.router, self.far[port])

    def serve(self, events):
        while self.running:
            if select.select([events], [], [], 0.02)[0]:
                port, program = announced_program(events.recv(65536)) or (None, 0)
                if port in self.far and program != self.programs[port]:
                    self.programs[port] = program
                    self.begin(port)
            for port in [port for port, ends in self.out.items() if time.monotonic() >= ends]:
                self.net.mend(self.router, self.far[port])
                del self.out[port]

    def check_one_at_a_time(self):
        for earlier, later in zip(self.resets, self.resets[1:]):
            assert earlier.ends < later.begins, self.resets


@contextlib.contextmanager
def resetting_nic(net, router, seconds):
    with net.socket(router, socket.AF_NETLINK, socket.SOCK_RAW) as events, \
            concurrent.futures.ThreadPoolExecutor(1) as pool:
        events.bind((0, RTMGRP_LINK))
        nic = Nic(net, router, seconds)
        serving = pool.submit(nic.serve, events)
        try:
            yield nic
        finally:
            nic.running = False
            serving.result()
