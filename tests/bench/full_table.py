"""Traffic to BGP prefixes that is lost to a cut, as the table grows."""
import os
import time

from figures import head, labs, row
from harness import RING, repaired, wait_for
from outside import BgpLab

SIZES = [int(size) for size in os.environ.get("BGP_ROUTES", "1000 1000000").split()]
FLOWS, RATE = 64, 10000


def cut(net, routes, rewritten):
    """The loss of the mean flow, in ms, and how long it took until `rewritten` returned, in s."""
    last = f"{11 + (routes - 1 >> 16)}.{routes - 1 >> 8 & 255}.{routes - 1 & 255}.1"
    with net.stream("r1-host", "outside", "--spread", FLOWS, "--rate", RATE,
                    seconds=1800) as stream:
        start = time.monotonic()
        net.sh("r2", f"ip link set {net.interface('r1', 'r2')} down")
        rewritten(stream)
        taken = time.monotonic() - start
    assert " l4 " in net.sh("r1", f"ip route get {last}")
    return stream.lost_ms, taken


def with_swerve(source, routes):
    with labs() as lab:
        bgp = BgpLab(lab, source, routes, family=4)
        figures = cut(bgp.net, routes, lambda _: bgp.wait_rewritten(["r1", "r4", "r5"]))
        assert repaired(bgp.net.counters("r1"))
    return figures


def alone(source, routes):
    def loses_no_more(stream):
        before = stream.progress()
        stream.wait_sent(RATE // 2)
        after = stream.progress()
        return after[0] - before[0] - (after[1] - before[1]) < RATE // 2 // FLOWS // 2

    with labs() as lab:
        net = lab(RING, source=source, hosts="r1", start=False,
                  options=("--bgp", routes, "--exits", "r3", "--family", 4))
        time.sleep(6)  # beyond the daemons' own back-off
        return cut(net, routes, lambda stream: wait_for(
            lambda: loses_no_more(stream), "every flow to return", 1200))


def loss_by_size():
    head("Daemon", "Routes", "Mean loss with swerve, ms", "Mean loss without, ms",
         "With swerve: repair in use for, s", "Without: worst flow back after, s")
    for source in os.environ.get("BGP_DAEMONS", "frr-ospf bird").split():
        for routes in SIZES:
            ours, theirs = with_swerve(source, routes), alone(source, routes)
            row(source, routes, ours[0], theirs[0], ours[1], theirs[1])
