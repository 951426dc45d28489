"""
After a failure no flow fares worse than in a twin without swerve, and no routing daemon can tell.

The twins are compared in two states, and not by the clock: with their routing daemons stopped
from before the failure, and when those have converged. swerve's timers outlast the test, so
whatever it holds back it would hold back for good. `make bench` has the time in between.
"""
import contextlib
import signal

import pytest

from bgp import DESTINATIONS, Ring
from harness import eventually, repaired, wait_for
from lab import labs

FOR_GOOD = "--hold", 600000, "--settle", 600000
ROUTERS = "r1", "r2", "r3", "r4", "r5"


def check_arrivals(arrived, wanted):
    astray = {flow: arrived.get(flow) for flow in wanted if arrived.get(flow) not in wanted[flow]}
    assert not astray, astray


class Twins:
    def __init__(self, lab, source):
        self.swerve, self.alone = self.both = [Ring(lab, source, *FOR_GOOD) for _ in range(2)]
        self.net = self.swerve.net
        self.net.start(*ROUTERS)

    def check_converged(self, failure=()):
        wanted = self.alone.right_places(failure)
        if not failure:  # or both might still lack the sessions with the better exit
            wanted.update({(source, address): {"r3"} for source in ("r1", "r2")
                           for address in DESTINATIONS["outside"]})

        def settled():
            check_arrivals(self.alone.arrivals(wanted), wanted)
            for router in {source for source, _ in wanted}:
                for view in Ring.kernel_routes, Ring.daemon_routes, Ring.database:
                    ours, theirs = (view(ring, router) for ring in self.both)
                    assert len(theirs) > 10
                    assert ours == theirs, f"{router}: {ours - theirs}, not {theirs - ours}"

        for tries_left in 2, 1, 0:
            try:
                eventually(settled, 30)
                break
            except AssertionError:
                if not tries_left:
                    self.swerve.print_zebras_view()
                    raise
                for ring in self.both:
                    ring.offer_stranded_routes_again()
        check_arrivals(self.swerve.arrivals(wanted, wanted), wanted)

    def make_healthy(self):
        for ring in self.both:
            ring.net.mend()

        def has_whole_ring(router):
            self.net.stop(router, signal.SIGUSR2)  # a new daemon has nothing to wait for
            self.net.start(router)
            return all((area["links"], area["members"]) == (5, 5)
                       for area in self.net.show(router, "topology")["areas"])

        for router in ROUTERS:
            wait_for(lambda: has_whole_ring(router), f"the trees of {router}", 90, 0.3)
        # All at once, since each has heard from the others that BGP's routes are still held.
        for router in ROUTERS:
            self.net.stop(router, signal.SIGUSR2)
        self.net.start(*ROUTERS)
        self.swerve.igp.wait_converged(5)
        self.check_converged()

    def fail(self, *failure):
        """Returns the flows that only swerve carries before the routing daemons have reacted."""
        flows = self.alone.right_places(failure)
        with contextlib.ExitStack() as stack:
            for ring in self.both:
                stack.enter_context(ring.frozen())
                ring.net.cut(*failure)
            alone = self.alone.arrivals(flows)
            ours = self.swerve.arrivals(flows, alone)
        assert alone.keys() - ours.keys() == set()
        self.check_converged(failure)
        return ours.keys() - alone.keys()


@pytest.fixture(scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name))
                                        for name in ("frr-ospf", "frr-isis", "bird")])
def twins(request):
    with labs() as lab:
        yield Twins(lab, request.param)


@pytest.mark.parametrize("failure", [("r2", "r3"), ("r2",), ("r3",)],
                         ids=["link", "router", "exit"])
def test_no_flow_fares_worse(twins, failure):
    twins.make_healthy()
    with twins.net.counting() as counted:
        saved = twins.fail(*failure)
    assert {("r1", twins.swerve.loopbacks["r4", family]) for family in (4, 6)} <= saved
    assert repaired(counted["r1" if failure == ("r2",) else "r2"])


def test_nor_when_the_daemons_are_dead(twins):
    twins.make_healthy()
    for router in ROUTERS:
        twins.net.stop(router, signal.SIGKILL)
    assert ("r1", twins.net.ids["r4"]) in twins.fail("r3")
