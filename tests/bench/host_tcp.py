"""One TCP connection from a router itself: healthy, and over each kind of repair."""
import contextlib
import os
import socket
import statistics
import subprocess
import sys
import time

from bulk import offloads
from figures import head, labs, ratios, row
from harness import repaired, topo

SECONDS, ROUNDS = 0.25, 41
SINK = """import os, socket, sys
os.sched_setaffinity(0, [int(sys.argv[2])])
server, buffer = socket.socket(fileno=int(sys.argv[1])), bytearray(1 << 20)
server.setblocking(True)
while peer := server.accept()[0]:
    while peer.recv_into(buffer):
        pass
"""
RING = "a-c c-d d-e b-e"
# The links beside a-b, the flags, and what the repair counts as.
REPAIRS = {"Equal cost": ("a-c:5 b-c:5", (), "repaired_ecmp"),
           "LFA": ("a-c b-c", ("--repair", "lfa"), "repaired_lfa"),
           "TI-LFA, with a label": (RING, (), "repaired_tilfa"),
           "Remote LFA, in a tunnel": (RING, ("--repair", "rlfa"), "repaired_rlfa"),
           "MRT": (RING, ("--repair", "mrt"), "repaired_blue repaired_red")}


def plain_twin(lab, like=None):
    """The same link with no swerve: as the kernel makes it, or with the offloads of another."""
    twin = lab(topo("a-b"), start=False)
    for router, other, gateway in ("a", "b", "100.64.0.2"), ("b", "a", "100.64.0.1"):
        twin.sh(router, f"ip route add {twin.ids[other]} via {gateway}")
        for feature, state in offloads(like, router).items() if like else ():
            twin.sh(router, f"ethtool -K l0 {feature} {state}", code=None)
        assert not like or offloads(twin, router) == offloads(like, router)
    return twin


@contextlib.contextmanager
def on_core(core):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [core])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def gigabits(net):
    with net.socket("a") as client:
        # Not the host's default: over a veth, BBR's rate says more about BBR than about the path.
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
        client.connect((net.ids["b"], 5001))
        block, sent, start = bytes(1 << 20), 0, time.monotonic()
        while time.monotonic() - start < SECONDS:
            client.sendall(block)
            sent += len(block)
        return sent * 8e-9 / (time.monotonic() - start)


def in_turns(*nets):
    """The rates from a to b in each. The scheduler's choice of cores would be most of the noise."""
    cores = sorted(os.sched_getaffinity(0))
    for net in nets:
        with net.socket("b", socket.AF_INET) as server:
            server.bind(("", 5001))
            server.listen()
            net.spawn("b", sys.executable, "-c", SINK, server.fileno(), cores[-1],
                      pass_fds=[server.fileno()], stderr=subprocess.DEVNULL)
    with on_core(cores[0]):
        return list(zip(*([gigabits(net) for net in nets] for _ in range(ROUNDS))))


def healthy():
    head("Nothing has failed", "With swerve, Gbit/s", "Without, same offloads, Gbit/s",
         "With / without", "Without, all offloads, Gbit/s")
    for name, far_end, flags in (("swerve on the sender", "plain", ()),
                                 ("swerve on both ends", "", ()),
                                 ("swerve on both ends, `--xdp off`", "", ("--xdp", "off"))):
        with labs() as lab:
            net = lab(topo("a-b", f"router b id 198.18.0.2 {far_end}"), *flags)
            if far_end:
                net.sh("b", f"ip route replace {net.ids['a']} via 100.64.0.1")
            ours, plain, untouched = in_turns(net, plain_twin(lab, net), plain_twin(lab))
            row(name, statistics.median(ours), statistics.median(plain), ratios(ours, plain),
                statistics.median(untouched))


def over_repairs():
    head("Kind of repair", "Over the repair, Gbit/s", "Over an ordinary route, Gbit/s",
         "Repair / route")
    for kind, (others, flags, counters) in REPAIRS.items():
        with labs() as lab:
            net, converged = lab(topo(f"a-b {others}"), *flags), lab(topo(others), *flags)
            net.wait_agreed()
            net.cut("a", "b")
            net.wait_down("a", "b")
            with net.counting("a") as counted:
                ours, routed = in_turns(net, converged)
            assert repaired(counted["a"]) == sum(counted["a"][name] for name in counters.split())
            assert repaired(counted["a"]) or kind == "Equal cost"  # the kernel has another hop
            row(kind, statistics.median(ours), statistics.median(routed), ratios(ours, routed))


def rates():
    healthy()
    over_repairs()
