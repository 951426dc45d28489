"""Packets a second, the host's own TCP, and the time to compute a table."""
import collections
import socket
import statistics
import subprocess
import sys
import time

import release
from figures import head, labs, ratios, rounds, row, spread
from harness import ROOT, topo

TCP_SECONDS = 0.5
SINK = """import socket, sys
server, buffer = socket.socket(fileno=int(sys.argv[1])), bytearray(1 << 20)
server.setblocking(True)
while peer := server.accept()[0]:
    while peer.recv_into(buffer):
        pass
"""


def forwarding():
    subjects = "bare", "fib_lookup", "kernel", "primary", "repair", "coloured"
    cases = {}
    for family in 4, 6:
        for count in 1000, 65536, 1000000:
            case = cases[f"IPv{family}, {count:,}"] = collections.defaultdict(list)
            for one in rounds("forwarding", ROOT / "build/bench/baselines.bpf.o", family, count):
                case[one["subject"], "pps"].append(one["pps"] / 1e6)
                case[one["subject"], "ns"].append(one["ns"])
    for title, unit in ("Million packets a second", "pps"), ("Nanoseconds a packet", "ns"):
        shown = [subject for subject in subjects if (subject, unit) != ("kernel", "ns")]
        head(title, *shown)
        for name, case in cases.items():
            row(name, *(statistics.median(case[subject, unit]) for subject in shown))
    head("Ratio of rates", "primary / bare", "primary / fib_lookup", "repair / primary")
    for name, case in cases.items():
        row(name, *(ratios(case[a, "pps"], case[b, "pps"]) for a, b in (
            ("primary", "bare"), ("primary", "fib_lookup"), ("repair", "primary"))))


def spreading():
    """What a packet costs the core that receives it, beyond a bare redirect."""
    head("Nanoseconds at a repair's last router", "Kept", "Handed over", "Ratio")
    for family in 4, 6:
        times = collections.defaultdict(list)
        for one in rounds("forwarding", ROOT / "build/bench/baselines.bpf.o", family, 65536,
                          "spread"):
            times[one["subject"]].append(1e9 / one["pps"])
        kept, handed = ([time - bare for time, bare in zip(times[subject], times["bare"])]
                        for subject in ("last_router", "handed_over"))
        row(f"IPv{family}, 65,536", spread(kept), spread(handed), ratios(handed, kept))


def offloads(net, router):
    lines = net.sh(router, "ethtool -k l0").splitlines()[1:]
    return {line.split()[0][:-1]: line.split()[1] for line in lines}


def plain_twin(lab, net):
    """The same link with the same offloads, and no swerve."""
    twin = lab(topo("a-b"), start=False)
    for router, other, gateway in ("a", "b", "100.64.0.2"), ("b", "a", "100.64.0.1"):
        twin.sh(router, f"ip route add {twin.ids[other]} via {gateway}")
        for feature, state in offloads(net, router).items():
            twin.sh(router, f"ethtool -K l0 {feature} {state}", code=None)
        assert offloads(twin, router) == offloads(net, router)
    return twin


def gigabits(net):
    with net.socket("a") as client:
        client.connect((net.ids["b"], 5001))
        block, sent, start = bytes(1 << 20), 0, time.monotonic()
        while time.monotonic() - start < TCP_SECONDS:
            client.sendall(block)
            sent += len(block)
    return sent * 8e-9 / (time.monotonic() - start)


def tcp():
    head("TCP from the router", "Gbit/s with", "Gbit/s without", "Ratio")
    for name, routers, flags in (("swerve on the sender", "a", ()), ("on both ends", "ab", ()),
                                 ("on both ends, `--xdp off`", "ab", ("--xdp", "off"))):
        with labs() as lab:
            net = lab(topo("a-b"), *flags, start=False)
            net.start(*routers)
            net.wait_up()
            if routers == "a":
                net.sh("b", f"ip route add {net.ids['a']} via 100.64.0.1")
            nets = net, plain_twin(lab, net)
            for one in nets:
                server = one.socket("b", socket.AF_INET)
                server.bind(("", 5001))
                server.listen()
                one.spawn("b", sys.executable, "-c", SINK, server.fileno(),
                          pass_fds=[server.fileno()], stderr=subprocess.DEVNULL)
            ours, plain = zip(*([gigabits(one) for one in nets] for _ in range(15)))
            row(name, statistics.median(ours), statistics.median(plain), ratios(ours, plain))


def column(found, key, scale=1):
    return [one[key] * scale for one in found]


def in_turns(shape, count):
    """The rounds of this tree and of the release, which take turns."""
    programs, found = ("compute", release.benchmark("compute")), ([], [])
    for _ in range(3):
        for program, its in zip(programs, found):
            its += rounds(program, shape, count)
    return found


def compute():
    head("Network", "Routers", "MRT, in SPFs", "Default plan, in SPFs", "Default plan, ms",
         "Over release 0.1.0", "MB", "Growth in time", "Growth in memory")
    for shape in "mesh", "ring", "fat-tree":
        smaller = None
        for count in 1000, 10000, 100000:
            found, released = in_turns(shape, count)
            size = statistics.median(column(found, "default", 1000)), found[0]["kb"] / 1024
            row(shape, count,
                *(ratios(column(found, key), column(found, "spf")) for key in ("mrt", "default")),
                size[0], ratios(column(found, "default"), column(released, "default")), size[1],
                *([now / then for now, then in zip(size, smaller)] if smaller else ["", ""]))
            smaller = size
    head("Mesh", "Chains", "To number them, ms")
    for count in 100, 300, 600:
        found = rounds("compute", "mesh", count)
        row(f"{count} routers", found[0]["chain_count"], spread(column(found, "chains", 1000)))
    head("Degree 32", "One SPF for each neighbour / IAC")
    for count in 1000, 10000:
        found = rounds("compute", "dense", count)
        row(f"{count:,} routers", spread(one["each_neighbour"] / one["iac"] for one in found))
