"""Traffic lost to a cut: swerve, three routing daemons, and the kernel's own backup route."""
import collections
import os
import statistics
import time

from figures import add_prefixes, head, labs, number, percentile, row
from harness import RING, repaired, topo, wait_for

CUTS = int(os.environ.get("CUTS", 100))
PEER_CUTS = 5
PACKET_MS = 0.02  # between two packets of the stream
QUIET, BUSY = "quiet", "after another event"
LINKWATCH_SECONDS = 1.05  # the kernel tells of link events at most once a second


def cut(net, source="r5-host", seconds=0, before=lambda: None):
    with net.stream(source, "r2-host", pause=0.04) as stream:
        before()
        # Not `lab cut`, which holds the stream: here the packet in flight counts too.
        net.sh("r2", f"ip link set {net.interface('r1', 'r2')} down")
        time.sleep(seconds)
    assert len(stream.by_ttl) > 1, "packets must arrive by another path too"
    return stream.lost_ms


def swerve_losses():
    """Two labs take turns: the cut in the first is the other event for the second."""
    losses = collections.defaultdict(list)
    with labs() as lab:
        nets = {count: lab(RING, "--hold-down", 0, hosts="r2,r5", start=False)
                for count in (10, 100000)}
        for count, net in nets.items():
            add_prefixes(net, "r2", count)
            net.start(*net.members)
        for turn in range(2 * CUTS):
            for net in nets.values():
                wait_for(lambda: net.links_of("r1")["r2"]["state"] == "up", "the link")
            time.sleep(LINKWATCH_SECONDS)
            for count, when in zip(sorted(nets, reverse=turn % 2), (QUIET, BUSY)):
                losses[f"swerve, {count:,} prefixes, {when}"].append(cut(nets[count]))
            for net in nets.values():
                net.mend("r1", "r2")
        assert all(repaired(net.counters("r1")) for net in nets.values())
    return losses


def igp_losses(source):
    def direct():
        return " l0 " in net.sh("r1", f"ip route get {net.address('r2-host')}", code=None) and \
            " l4 " in net.sh("r5", f"ip route get {net.address('r2-host')}", code=None)

    losses = []
    with labs() as lab:
        net = lab(source=source, hosts="r2,r5", start=False)
        for _ in range(PEER_CUTS):
            wait_for(direct, source, 90, 0.3)
            time.sleep(6)  # beyond the daemons' own back-off
            losses.append(cut(net, seconds=2.5))
            net.mend("r1", "r2")
    return losses


def kernel_losses():
    """On a triangle the other neighbour is loop-free, so a plain backup route works."""
    losses = collections.defaultdict(list)
    with labs() as lab:
        net = lab(topo("r1-r2 r1-r3 r3-r2"), hosts="r1,r2", start=False)
        host = net.address("r2-host")
        net.sh("r1", "sysctl -w net.ipv4.conf.all.ignore_routes_with_linkdown=1;"
                     f"ip route add {host} via 100.64.0.2 metric 1;"
                     f"ip route add {host} via 100.64.0.6 metric 2")
        net.sh("r3", f"ip route add {host} via 100.64.0.10")
        net.sh("r1", f"ip link add spare index 50 type veth peer name spare index 50 "
                     f"netns {net.space('r3')}; ip link set spare up")
        for when in (QUIET, BUSY) * PEER_CUTS:
            time.sleep(2 * LINKWATCH_SECONDS)
            event = "ip link set spare up; ip link set spare down" if when == BUSY else "true"
            losses[f"Kernel backup route, {when}"].append(
                cut(net, "r1-host", 1.2, lambda: net.sh("r3", event)))
            net.mend("r1", "r2")
    return losses


def swerve_and_peers():
    def show(losses):
        for name, lost in sorted(losses.items()):
            row(name, len(lost), statistics.median(lost), percentile(lost, 0.99), max(lost))
        return losses.values()

    head("Protected by", "Failures", "Median loss, ms", "99th percentile, ms", "Worst, ms")
    ours = max(percentile(lost, 0.99) for lost in show(swerve_losses()))
    best = min(map(statistics.median, show(
        {source: igp_losses(source) for source in ("frr-ospf", "frr-isis", "bird")})))
    show(kernel_losses())
    print(f"\nThe fastest routing daemon loses {number(best / PACKET_MS)} packets in its median "
          f"cut. In each of swerve's rows, 99% of the cuts lose {number(ours / PACKET_MS)} "
          "packets or fewer.")
