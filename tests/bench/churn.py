"""
A router with a full table that keeps changing: its load, its delay, its stalls and its memory.

All is measured from outside, so CHURN_RELEASE=1 can run it with the last release's daemons.
CHURN_SCALE=0.01 runs it with a hundredth of the routes.
"""
import contextlib
import json
import os
import subprocess
import time

import release
from figures import add_prefixes, head, labs, number, percentile, program, row
from control import ask, control_path, status
from footprint import cpu_seconds, daemon_megabytes, map_megabytes
from harness import ROOT, SWERVE, forwarded, repaired, wait_for
from scenes import BY_DEFAULT, KITE, batch, bird_with_default, gateway

SCALE = float(os.environ.get("CHURN_SCALE", 1))
KERNEL_ROUTES, FILE_PREFIXES, FEW_ROUTES = int(1000000 * SCALE), int(250000 * SCALE), 1000
CHANGES_A_SECOND = 1000
SECONDS = 20
AFTERMATH_SECONDS = 1
PATIENCE_SECONDS = 300


@contextlib.contextmanager
def beside(net, name, *argv):
    """Runs one of our programs in r1 during the block. Gives a dictionary for its results."""
    child = net.spawn("r1", ROOT / "build" / "bench" / name, *argv, stdin=subprocess.PIPE,
                      stdout=subprocess.PIPE)
    assert child.stdout.readline(), f"{name} has failed"
    results = {}
    yield results
    results.update(json.loads(child.communicate(timeout=PATIENCE_SECONDS)[0]))
    assert child.returncode == 0, f"{name} has failed"


def changing(net, timing):
    return beside(net, "changes", net.interface("r1", "r5"), gateway(net, "r1", "r3"),
                  CHANGES_A_SECOND, timing)


def wait_idle(net, share=0.02):
    """Work goes on after a command has returned, and shows only as a share of a core."""
    def is_idle():
        before = cpu_seconds(net, "r1")
        time.sleep(AFTERMATH_SECONDS)
        return cpu_seconds(net, "r1") - before < share * AFTERMATH_SECONDS

    wait_for(is_idle, "the daemon to finish", PATIENCE_SECONDS)


def memory(net):
    own, maps = daemon_megabytes(net, "r1"), map_megabytes(net, "r1")
    return own, maps, own + maps


def events(net, address, settle):
    """What may stall the loop, by name. `address` is behind r2, and `settle` waits for the rest."""
    def command(*words):
        # With the least priority: printing a large reply must not take the daemon's core.
        return lambda: subprocess.run(
            ["nice", "-n", "19", SWERVE, *words, "--instance", net.space("r1")],
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True,
            timeout=PATIENCE_SECONDS)

    def add_address():
        net.sh("r1", "ip address add 198.19.0.1/32 dev lo")
        settle(4)

    def cut():
        net.cut("r1", "r2")
        settle(3)

    def mend():
        net.mend("r1", "r2")
        wait_for(lambda: all(link["state"] == "up" for link in ask(
            net, "r1", "show", what="links")["links"]), "the link", PATIENCE_SECONDS, 0.2)
        settle(4)

    def reload():
        with open(net.topology, "a") as file:  # beside an IGP, nothing reads it
            file.write("prefix 192.0.2.0/24 r3\n")
        command("reload")()

    shows = ("", "links", "routes --json", "routes --all --json", f"routes {address}", "coverage",
             "topology --export")
    # The last release has no --all.
    shows = [what for what in shows if "--all" not in what or not os.environ.get("CHURN_RELEASE")]
    return {"Nothing else happens": lambda: None,
            **{f"`{f'show {what}'.strip()}`": command("show", *what.split()) for what in shows},
            "An address is added": add_address, "A link fails": cut, "The link returns": mend,
            "`reload`": reload}


@contextlib.contextmanager
def transit(net, address):
    """Afterwards: packets sent, not forwarded by r1's XDP, passed up for the lease, and lost."""
    figures = []
    with net.counting("r1") as counted, net.stream(
            "r5", "r2", "--address", address, "--rate", 5000, seconds=PATIENCE_SECONDS) as stream:
        yield figures
    counters = counted["r1"]
    by_xdp = forwarded(counters) + repaired(counters) - counters["slow_path"]
    figures += stream.sent, stream.sent - by_xdp, counters["kernel_by_mode"], stream.lost


def stalls(net, title, address, settle):
    head(title, "Longest stall, ms (target 20)", "Packets sent", "Not forwarded by XDP",
         "Left to the kernel while the table may be old", "Packets lost", "The event took, s")
    for name, event in events(net, address, settle).items():
        with transit(net, address) as packets, \
                beside(net, "stall", control_path(net, "r1")) as stall:
            start = time.monotonic()
            event()
            taken = time.monotonic() - start
            time.sleep(AFTERMATH_SECONDS)
        row(name, stall["longest_ms"], *packets, taken)


def load_and_delay(net):
    """In two runs, since the test packets of the second would be counted in the first."""
    with changing(net, "untimed") as changes, transit(net, BY_DEFAULT) as packets:
        start, before = time.monotonic(), cpu_seconds(net, "r1")
        time.sleep(SECONDS)
        share = 100 * (cpu_seconds(net, "r1") - before) / (time.monotonic() - start)
    wait_idle(net)
    with changing(net, "timed") as timed:
        time.sleep(SECONDS)
    wait_idle(net)
    head(f"An IGP's default route and {KERNEL_ROUTES:,} others", "Measured", "Target")
    row("Route changes a second", changes["rate"], number(CHANGES_A_SECOND))
    row("The daemon's share of a core, all threads, %", share, "under 10")
    row("Time until a change is in force, median, ms",
        percentile(timed["delays_ms"], 0.5), "")
    row("Time until a change is in force, 99th percentile, ms",
        percentile(timed["delays_ms"], 0.99), "10")
    row("Time until a change is in force, longest, ms", max(timed["delays_ms"]), "")
    row("Changes timed", len(timed["delays_ms"]), "")
    row("Packets sent through the router", packets[0], "")
    row("Packets not forwarded by XDP", packets[1], "0")
    row("Packets left to the kernel while the table may be old (`kernel_by_mode`)",
        packets[2], "0")


def beside_an_igp(lab):
    net, igp = bird_with_default(lab)
    routes = program("prefixes", 4, KERNEL_ROUTES + FEW_ROUTES)
    few = set(routes[::len(routes) // FEW_ROUTES][:FEW_ROUTES])
    many = [route for route in routes if route not in few]
    # By r3, so that the cut of r1-r2 does not take them away.
    via = f"via {gateway(net, 'r1', 'r3')} proto bgp"

    def change_all(verb, prefixes):
        for first in range(0, len(prefixes), 100000):
            batch(net, "r1", (f"route {verb} {p} {via}" for p in prefixes[first:first + 100000]))
        wait_idle(net)

    def settle(links):
        def is_settled():
            topology = ask(net, "r1", "show", what="topology")
            return not topology["converging"] and topology["areas"][0]["links"] == links

        wait_for(is_settled, f"{links} links", PATIENCE_SECONDS, 0.2)

    net.start(*net.members)
    igp.wait_converged(4)
    change_all("add", sorted(few))
    sizes = [(f"{FEW_ROUTES:,} routes", *memory(net), "16")]
    change_all("add", many)
    assert status(net, "r1", BY_DEFAULT) == "primary"
    load_and_delay(net)
    with changing(net, "untimed"):
        stalls(net, "Event, while those routes change", BY_DEFAULT, settle)
        sizes.append((f"{KERNEL_ROUTES:,} more, changing", *memory(net), "300"))
    change_all("del", many)
    time.sleep(5)  # memory is given back a little later, when no packet can be using it
    sizes.append((f"{FEW_ROUTES:,} again", *memory(net), "16"))
    head("Routes in the kernel", "Daemon's resident memory, MB", "BPF maps, MB", "Together, MB",
         "Target, MB")
    for size in sizes:
        row(*size)
    print("\nA BPF map that is also in the daemon's memory counts only under BPF maps.")


def with_a_file(lab):
    net = lab(KITE, start=False)
    net.start("r2", "r3", "r5")
    add_prefixes(net, "r2", FILE_PREFIXES)
    net.start("r1")
    net.wait_up()
    wait_idle(net)
    # Answering the stall meter is not work to wait for.
    stalls(net, f"Event, with a topology file of {FILE_PREFIXES:,} prefixes", net.ids["r2"],
           lambda links: wait_idle(net, 0.3))


def routes_and_stalls():
    if os.environ.get("CHURN_RELEASE"):
        release.use_in_every_lab()
    for part in beside_an_igp, with_a_file:
        with labs() as lab:
            part(lab)
    print("\nThe packets not forwarded by XDP leave out the one in 65,536 that always goes to the "
          "kernel, because its checksum happens to look unfinished.")
