"""What each flow loses to a failure, in twin rings with iBGP, with swerve and without."""
import collections
import itertools
import statistics
import subprocess
import time

from bgp import DESTINATIONS, Ring
from figures import head, labs, row
from harness import wait_for
from routing import birdc

FAILURES = {"link": ("r2", "r3"), "router": ("r2",), "exit": ("r3",)}
CUTS = 4
ROUND_MS = 5
ROUNDS = 900  # beyond swerve's hold and its new trees
BACK_OFF_SECONDS = 11  # OSPF may put off an LSA for five seconds, and the next for five more

_groups = itertools.count(1)


def sleep_until(phase):
    """That fraction of a second."""
    time.sleep((phase - time.monotonic()) % 1)


def align_ticks(ring):
    """BIRD's OSPF works once a second, from 0.1 s after its start. Make that the same in twins."""
    ring.igp.wait_listening()
    for number, router in enumerate(ring.net.ids):
        for protocol in "ospf4", "ospf6":
            birdc(ring.net.igp_socket(router), f"disable {protocol}")
            sleep_until(number / len(ring.net.ids))
            assert "enabled" in birdc(ring.net.igp_socket(router), f"enable {protocol}")


def begin_failure(ring, failure, late):
    """
    The twins must race alike. So a router's links go in one request, or the kernel that all share
    might put off the second event. And isisd runs one SPF a second, so it matters which side's LSP
    comes first: side `late`, 0 or 1, hears of the failure last.
    """
    net, dying = ring.net, failure[-1]
    links = {end: f"l{number}" for number, ends in enumerate(net.links)
             if set(failure) <= set(ends) for end in ends if end != dying}
    group = next(_groups)
    net.sh(dying, "; ".join(f"ip link set {link} group {group}" for link in links.values()))
    command = f"ip link set group {group} down"
    if net.source == "frr-isis":
        isisd, = ring.igp.pids([*links, dying][late])
        command = f"kill -STOP {isisd}; {command}; sleep 0.05; kill -CONT {isisd}"
    return subprocess.Popen([*net.inside(dying), "sh", "-ec", command])


def losses(ring, failure, late):
    """In milliseconds, for each flow that has somewhere to go."""
    flows, arrived = ring.right_places(failure), collections.Counter()
    first = ring.rounds
    with begin_failure(ring, failure, late) as failing:
        start = time.monotonic()
        for number in range(ROUNDS):
            time.sleep(max(0, start + number * ROUND_MS / 1000 - time.monotonic()))
            ring.send(flows)
            arrived.update(flow for sent_in, flow, _ in ring.receive(0) if sent_in > first)
    assert failing.returncode == 0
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


def cut_both(rings, failure):
    """For each twin, by flow, the loss in each cut. Those fall between BIRD's ticks."""
    found = [collections.defaultdict(list) for _ in rings]
    for cut in range(CUTS):
        make_healthy(rings)
        for ring, lost in list(zip(rings, found))[::-1 if cut % 2 else 1]:
            sleep_until(cut / len(ring.net.ids))
            for flow, milliseconds in losses(ring, failure, 2 * cut // CUTS).items():
                lost[flow].append(milliseconds)
    return found


def most_lost_more(one, other):
    """By any flow in any one cut."""
    return max(a - b for flow in one for a, b in zip(one[flow], other[flow]))


def with_and_without():
    head("IGP, and what fails", "To a loopback, ms with / without",
         "To the BGP prefix, ms with / without", "To the /32, ms with / without",
         "Worst extra loss with swerve, ms")
    for source in "frr-ospf", "frr-isis", "bird":
        with labs() as lab:
            rings = [Ring(lab, source) for _ in range(2)]
            for ring in rings if source == "bird" else ():
                align_ticks(ring)
            rings[0].net.start(*rings[0].net.ids)
            for name, failure in FAILURES.items():
                ours, alone = cut_both(rings, failure)
                shown = rings[0].net.ids["r4"], DESTINATIONS["outside"][0], DESTINATIONS["inner"][0]
                row(f"{source}, {name}",
                    *(" / ".join(f"{statistics.mean(twin['r1', to]):.0f}" for twin in (ours, alone))
                      for to in shown), f"{most_lost_more(ours, alone)}")
