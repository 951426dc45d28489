"""Loading and changing a large table, and what a small one costs at rest."""
import pathlib
import re
import time

from figures import add_prefixes, head, labs, ratios, row, spread
from footprint import daemon_megabytes, map_megabytes
from harness import swerve, topo

IDLE_SECONDS = 20


def timed(job):
    start = time.monotonic()
    job()
    return time.monotonic() - start


def updates():
    ours, theirs, reloads = [], [], []
    for _ in range(3):
        with labs() as lab:
            net = lab(topo("a-b a-c b-c"), start=False)
            prefixes = add_prefixes(net, "b", 1000000)
            batch = net.scratch / "routes"
            batch.write_text("".join(f"route add {p} via 100.64.0.5\n" for p in prefixes))
            theirs.append(timed(lambda: net.sh("c", f"ip -batch {batch}")))
            ours.append(timed(lambda: net.start("a")))
            assert " proto 211 " in net.sh("a", f"ip route show {prefixes[-1]} table all")
            whole = map_megabytes(net, "a")
            with open(net.topology, "a") as file:
                file.write("prefix 203.0.113.0/24 b\n")
            reloads.append(timed(lambda: swerve("reload", "--instance", net.space("a"))))
            changed = int(re.search(r"(\d+) new bytes", net.log("a"))[1])
    head("With 1,000,000 IPv4 prefixes", "Measured")
    row("Time until `swerve run` is ready, s", spread(ours))
    row("Time of `ip -batch`, s", spread(theirs))
    row("Time of `ip -batch` / swerve's", ratios(theirs, ours))
    row("Time of a reload with one more prefix, s", spread(reloads))
    row("Memory of all BPF maps, MB", whole)
    row("Bytes written to the lookup table for that prefix", changed)


def idle():
    with labs() as lab:
        net = lab(start=False)
        add_prefixes(net, "r3", 990)
        net.start(*net.members)
        net.wait_up()
        time.sleep(2)
        process = pathlib.Path(f"/proc/{net.daemons['r1'].pid}")

        def busy_ns():
            return sum(int(one.read_text().split()[0]) for one in process.glob("task/*/schedstat"))

        before = busy_ns()
        time.sleep(IDLE_SECONDS)
        share = (busy_ns() - before) / IDLE_SECONDS / 1e7
        resident, maps = daemon_megabytes(net, "r1"), map_megabytes(net, "r1")
    head("At rest, 1,000 prefixes", "Daemon's resident memory, MB", "BPF maps, MB", "Together, MB",
         "Share of a core, %")
    row("", resident, maps, resident + maps, share)
