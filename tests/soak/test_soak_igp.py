"""A network that is being operated, beside each IGP. No marked packet may run out of TTL.

In each round a link is down for a while. Meanwhile metrics change, swerve is stopped or killed,
and a router reboots. That costs packets, as it does with the IGP alone. But once the routers agree
again, one more failure must cost none.
"""
import collections
import contextlib
import random
import signal
import sys
import threading
import time

import pytest

from harness import repaired, swerve, wait_for
from rounds import ENDS, NETWORK, RATE, SECONDS, SEED, Round, Tally
from routing import Igp, vtysh
from scenes import frozen

# The first few span the IGP's reaction, the hold and the settling.
LONGEST_PAUSES = 0.3, 2, 6, 20


class Operator:
    """What outlasts a round."""

    def __init__(self, net, tally):
        self.net, self.tally, self.igp = net, tally, Igp(net)
        self.metrics = {(router, f"l{number}"): int(line.split(" metric ")[1].split()[0])
                        for number, line in enumerate(
                            line for line in net.topology.read_text().splitlines()
                            if line.startswith("link")) for router in line.split()[1:3]}
        self.igp.avoid_next_hop_groups(*net.members)

    def set_metric(self, router, device, metric):
        self.igp.set_metric(router, device, self.metrics[router, device], metric)
        self.metrics[router, device] = metric

    def start_swerve(self, router):
        self.net.start(router)
        self.tally.keep(router)

    def power_off(self, router):
        """Returns a function that starts its routing daemons again."""
        self.net.cut(router)
        self.net.stop(router, signal.SIGKILL)
        restart = self.igp.kill(router, but=None)
        swerve("detach", "--instance", self.net.space(router))
        self.net.sh(router, "ip nexthop flush; for family in 4 6; do for who in ospf isis bird; "
                            "do ip -$family route flush proto $who; done; done")
        return restart

    def wait_configured(self, router):
        """FRR starts from its file, and so with the first metrics."""
        if self.net.source != "bird":
            wait_for(lambda: "interface l" in vtysh(self.net, router, "show running-config",
                                                    code=None), "FRR's configuration", 60, 0.2)
            self.igp.avoid_next_hop_groups(router)


class RoundBesideIgp(Round):
    def __init__(self, operator, dice):
        others = [self.metrics, self.metrics, self.stop, self.crash, self.reboot]
        super().__init__(operator.net, dice, [self.cut, *dice.sample(others, dice.randint(1, 3))])
        self.operator = operator
        self.igp_locks = {router: threading.Lock() for router in self.net.members}

    def pause(self, dice, *words):
        self.step(dice, dice.choice(LONGEST_PAUSES), *words)

    def cut(self, dice):
        link = dice.sample(dice.choice(self.net.links), 2)
        self.step(dice, 3, "cut", *link)
        self.net.cut(*link)
        self.pause(dice, "mend", *link)
        self.net.mend(*link)

    def metrics(self, dice):
        for router, device in dice.sample(sorted(self.operator.metrics), dice.randint(1, 3)):
            metric = dice.randint(5, 40)
            with self.igp_locks[router]:
                self.step(dice, 2, "metric", router, device, metric)
                self.operator.set_metric(router, device, metric)

    def stop(self, dice, how=signal.SIGTERM):
        router = dice.choice(self.net.members)
        with self.daemon_locks[router]:
            self.step(dice, 3, how.name, router)
            assert self.net.stop(router, how) == (0 if how == signal.SIGTERM else -how)
            self.tell("gone", router)
            self.pause(dice, "start", router)
            self.operator.start_swerve(router)

    def crash(self, dice):
        self.stop(dice, signal.SIGKILL)

    def reboot(self, dice):
        router = dice.choice([r for r in self.net.members if r not in ENDS])
        with self.daemon_locks[router], self.igp_locks[router]:
            self.step(dice, 3, "power off", router)
            start_igp = self.operator.power_off(router)
            self.pause(dice, "power on", router)
            self.net.mend(router)
            self.step(dice, 1, "start the IGP of", router)
            start_igp()
            self.operator.wait_configured(router)
            self.pause(dice, "start", router)
            self.operator.start_swerve(router)


@contextlib.contextmanager
def traffic(net):
    with net.stream("a-host", "d-host", *RATE, pause=0.1) as transit, \
            net.stream("d", "a", "--family", 6, *RATE, pause=0.1) as own:
        yield transit, own


def wait_rested(operator):
    operator.igp.wait_converged(len(operator.net.links), seconds=120)
    operator.net.wait_agreed()
    wait_for(lambda: not any(operator.net.show(router, "topology")["converging"]
                             for router in operator.net.members), "the routers to rest", 60, 0.2)


def one_more_failure(operator, dice):
    """On the streams' way. The IGP stands still, so that the repair alone carries them."""
    net = operator.net
    end, other = dice.sample(ENDS, 2)
    hop = net.show(end, "routes", net.ids[other])["routes"][0]["installed"][0]
    link = end, next(name for name, address in net.ids.items() if address == hop)
    with net.counting() as counted, frozen(operator.igp, *net.ids), traffic(net) as streams:
        net.cut(*link)
    net.mend(*link)
    assert [stream.lost for stream in streams] == [0, 0], (link, streams, counted)
    return sum(map(repaired, counted.values()))


@pytest.mark.parametrize("methods", ["mrt", "lfa,rlfa,mrt,tilfa"])
@pytest.mark.parametrize("source", ["frr-ospf", "frr-isis", "bird"])
def test_soak_beside_an_igp(lab, source, methods):
    net = lab(NETWORK, "--repair", methods, hosts=",".join(ENDS), source=source, start=False)
    Igp(net).wait_listening()
    net.start(*net.members)
    dice, done = random.Random(f"{SEED} {source} {methods}"), collections.Counter()
    sent = repairs = 0
    with Tally(net) as tally:
        operator = Operator(net, tally)
        wait_rested(operator)
        start = time.monotonic()
        while time.monotonic() - start < SECONDS:
            troubles = RoundBesideIgp(operator, dice)
            try:
                with traffic(net) as streams:
                    troubles.run()
                    wait_rested(operator)
                assert tally.total("marked_expired") == 0, streams
                repairs += one_more_failure(operator, dice)
                wait_rested(operator)
            except AssertionError as failure:
                failure.add_note("\n".join(troubles.story))
                raise
            done.update(troubles.names())
            sent += sum(stream.sent for stream in streams)
        coloured = tally.total("forwarded_blue", "forwarded_red", "forwarded_tilfa")
        assert tally.total("marked_expired") == 0
        assert repairs and (coloured or methods != "mrt")
        tally.check_that_it_counts()
    print(f"\n{source}, {methods}, {dict(done)}: {sent} packets, {coloured} hops with a colour, "
          "no TTL expiry with a mark", file=sys.stderr)
