"""What each flow loses to a failure, in twin rings with iBGP, with swerve and without."""
import collections
import statistics
import subprocess
import time

from bgp import DESTINATIONS, Ring
from figures import head, labs, row
from harness import wait_for

FAILURES = {"link": ("r2", "r3"), "router": ("r2",), "exit": ("r3",)}
CUTS = 4
ROUND_MS = 5
ROUNDS = 900  # beyond swerve's hold and its new trees
BACK_OFF_SECONDS = 11  # OSPF may put off an LSA for five seconds, and the next for five more


def begin_failure(net, failure, backwards):
    """Which of a router's links goes first can cost isisd a second, so both orders are tried."""
    links = [f"l{i}" for i, ends in enumerate(net.links) if set(failure) <= set(ends)]
    commands = net.scratch / "failure"
    commands.write_text("".join(f"link set {link} down\n"
                                for link in sorted(links, reverse=backwards)))
    return subprocess.Popen([*net.inside(failure[-1]), "ip", "-batch", commands])


def losses(ring, failure, backwards):
    """In milliseconds, for each flow that has somewhere to go."""
    flows, arrived = ring.right_places(failure), collections.Counter()
    first = ring.rounds
    with begin_failure(ring.net, failure, backwards):
        start = time.monotonic()
        for number in range(ROUNDS):
            time.sleep(max(0, start + number * ROUND_MS / 1000 - time.monotonic()))
            ring.send(flows)
            arrived.update(flow for sent_in, flow, _ in ring.receive(0) if sent_in > first)
    arrived.update(flow for _, flow, _ in ring.receive(0.1))
    return {flow: (ROUNDS - arrived[flow]) * ROUND_MS for flow in flows}


def make_healthy(rings):
    for ring in rings:
        ring.net.mend()
    for ring in rings:
        wanted = ring.right_places()
        wait_for(lambda: ring.arrivals(wanted).keys() == wanted.keys(), "the flows", 90, 0.3)
    rings[0].igp.wait_converged(5)
    time.sleep(BACK_OFF_SECONDS)


def means(rings, failure):
    """For each twin, by flow. The cuts are spread over BIRD's tick, and the twins take turns."""
    found = [collections.defaultdict(list) for _ in rings]
    for cut in range(CUTS):
        make_healthy(rings)
        for ring, lost in list(zip(rings, found))[::-1 if cut % 2 else 1]:
            time.sleep((cut / CUTS - time.monotonic()) % 1)
            for flow, milliseconds in losses(ring, failure, cut >= CUTS / 2).items():
                lost[flow].append(milliseconds)
    return [{flow: statistics.mean(each) for flow, each in lost.items()} for lost in found]


def with_and_without():
    head("Lost from r1, ms: with swerve / without", "A loopback", "The BGP prefix",
         "The /32 in a /24", "Most that any flow loses more")
    for source in "frr-ospf", "frr-isis", "bird":
        with labs() as lab:
            rings = [Ring(lab, source) for _ in range(2)]
            rings[0].net.start(*rings[0].net.ids)
            for name, failure in FAILURES.items():
                ours, alone = means(rings, failure)
                shown = rings[0].net.ids["r4"], DESTINATIONS["outside"][0], DESTINATIONS["inner"][0]
                worst = max(ours, key=lambda flow: ours[flow] - alone[flow])
                row(f"{source}, {name}",
                    *(f"{ours['r1', to]:.0f} / {alone['r1', to]:.0f}" for to in shown),
                    f"{ours[worst] - alone[worst]:.0f}, from {worst[0]} to {worst[1]}")
