"""BFD: what a silent cut costs, and whether a busy host sees cuts that are not there."""
import os
import subprocess
import time

from figures import head, labs, row, spread
from harness import RING, topo, wait_for
from routing import Bfdd, failures, wait_for_sessions

RECOMMENDED_MS = 10
CUTS = 10
STRESS_SECONDS = 60


def loss_by_interval():
    head("BFD interval, ms", f"Outage in {CUTS} silent failures, ms", "False alarms meanwhile")
    for interval in RECOMMENDED_MS, 5, 2, 1:
        with labs() as lab:
            net = lab(RING, "--bfd", interval, "--hold-down", 0, hosts="r2,r5",
                      options=["--switched", "--family", 4])
            losses = []
            for _ in range(CUTS):
                wait_for_sessions(net, 3 * interval)
                with net.stream("r5-host", "r2-host", pause=0.1) as stream:
                    net.cut("r1", "r2", "--silent")
                    stream.wait_resumed()
                losses.append(stream.longest_outage_ms)
                net.mend("r1", "r2")
            row(interval, spread(losses), failures(net) - 2 * CUTS)


def swerve_pair(lab, interval, clock):
    net = lab(topo("a-b"), "--bfd", interval, "--bfd-clock", clock, options=["--family", 4])
    wait_for_sessions(net, 3 * interval)
    return net, lambda: sum(session["failures"] for session in net.links_of("a")["b"]["bfd"])


def bfdd_pair(lab, interval):
    net = lab(topo("a-b"), options=["--family", 4], start=False)
    ends = "100.64.0.1", "100.64.0.2"
    near = Bfdd(net, "a", "l0", [ends[::-1]], interval)
    Bfdd(net, "b", "l0", [ends], interval)
    wait_for(near.up, "bfdd's session")
    net.sh("a", f"ip route add {net.ids['b']} via {ends[1]}")
    return net, near.down_events


def false_alarms():
    """All pairs run at once, each with a flood on its link, beside four busy loops a core."""
    head("BFD interval", f"False alarms in {STRESS_SECONDS} s: swerve",
         "swerve with `bfd-clock daemon`", "FRR's bfdd")
    with labs() as lab:
        pairs = {interval: [swerve_pair(lab, interval, clock) for clock in ("kernel", "daemon")]
                 for interval in (RECOMMENDED_MS, 2, 1)}
        pairs[RECOMMENDED_MS].append(bfdd_pair(lab, RECOMMENDED_MS))  # it allows no less
        before = {count: count() for kinds in pairs.values() for _, count in kinds}
        floods = [net.stream("a", "b", "--rate", 1000000, seconds=STRESS_SECONDS, pause=0).argv
                  for kinds in pairs.values() for net, _ in kinds]
        loops = [["timeout", str(STRESS_SECONDS), "sh", "-c", "while :; do :; done"]]
        load = [subprocess.Popen(argv, stdout=subprocess.DEVNULL)
                for argv in floods + loops * 4 * os.cpu_count()]
        try:
            time.sleep(STRESS_SECONDS - 1)
            assert all(process.poll() is None for process in load), "the load ended early"
        finally:
            for process in load:
                process.terminate()
                process.wait()
        for interval, kinds in pairs.items():
            counts = [count() - before[count] for _, count in kinds]
            row(f"{interval} ms", *counts, *["Not supported"] * (3 - len(counts)))
