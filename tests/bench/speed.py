"""Packets a second, and the time to compute a table."""
import collections
import contextlib
import os
import pathlib
import re
import signal
import statistics
import subprocess

import release
from figures import head, ratios, rounds, row, spread
from footprint import bpftool
from harness import ROOT

BASELINES = ROOT / "build/bench/baselines.bpf.o"


def opened_by(process, kind, name):
    """The ID of the "prog" or "map" of that name which the process has open."""
    files = pathlib.Path(f"/proc/{process.pid}/fdinfo").iterdir()
    ids = re.findall(rf"^{kind}_id:\s*(\d+)", "".join(file.read_text() for file in files), re.M)
    return next(number for number in ids if bpftool(kind, "show", "id", number)["name"] == name)


@contextlib.contextmanager
def release_loaded(family, count):
    """The release's own benchmark loads its program with the same prefixes, and is then stopped."""
    argv = map(release.benchmark, ("forwarding", "baselines.bpf.o"))
    with subprocess.Popen(["stdbuf", "-oL", *argv, str(family), str(count)],
                          stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline(), "the release's benchmark has failed"
            process.send_signal(signal.SIGSTOP)
            yield opened_by(process, "prog", "swerve_xdp"), opened_by(process, "map", "arrivals")
        finally:
            process.kill()


def forwarding():
    cases = collections.defaultdict(lambda: collections.defaultdict(list))
    runs = [(f"IPv{family}, {count:,}", family, count, {})
            for family in (4, 6) for count in (1000, 65536, 1000000)]
    runs.append(("IPv4, 65,536, as on Linux 6.1", 4, 65536, {"BY_HELPER": "1"}))
    for name, family, count, variables in runs:
        with release_loaded(family, count) as ids:
            for one in rounds("forwarding", BASELINES, family, count, *ids,
                              env=os.environ | variables):
                case = cases[name, one["choice"]]
                case[one["subject"], "pps"].append(one["pps"] / 1e6)
                case[one["subject"], "ns"].append(one["ns"])
    for choice in "uniform", "skewed":
        print_forwarding(choice, {name: case for (name, its), case in cases.items()
                                  if its == choice})


def print_forwarding(choice, cases):
    def medians(case, unit, subjects):
        return [statistics.median(case[subject, unit]) for subject in subjects]

    subjects = ["bare", "fib_lookup", "release", "primary", "repair", "marked"]
    head(f"Nanoseconds a packet, {choice} traffic", *subjects, "primary / release")
    for name, case in cases.items():
        row(name, *medians(case, "ns", subjects),
            ratios(case["primary", "ns"], case["release", "ns"]))
    subjects.insert(2, "kernel")
    head(f"Million packets a second, {choice} traffic", *subjects)
    for name, case in cases.items():
        row(name, *medians(case, "pps", subjects))
    pairs = (("primary", "bare"), ("primary", "fib_lookup"), ("repair", "primary"),
             ("marked", "primary"))
    head(f"Ratio of packet rates, {choice} traffic", *map(" / ".join, pairs))
    for name, case in cases.items():
        row(name, *(ratios(case[a, "pps"], case[b, "pps"]) for a, b in pairs))


def spreading():
    """What a packet costs the core that receives it, beyond a bare redirect."""
    head("Family, prefixes", "Forwarded on the receiving core, ns", "Handed to another core, ns",
         "Handed over / not handed over")
    for family in 4, 6:
        times = collections.defaultdict(list)
        for one in rounds("forwarding", BASELINES, family, 65536, "spread"):
            times[one["subject"]].append(1e9 / one["pps"])
        kept, handed = ([time - bare for time, bare in zip(times[subject], times["bare"])]
                        for subject in ("last_router", "handed_over"))
        row(f"IPv{family}, 65,536", spread(kept), spread(handed), ratios(handed, kept))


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
         "Time / release 0.1.0's", "Memory, MB", "Time / row above", "Memory / row above")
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
    head("Mesh", "Chains found", "Time to find and number them, ms")
    for count in 100, 300, 600:
        found = rounds("compute", "mesh", count)
        row(f"{count} routers", found[0]["chain_count"], spread(column(found, "chains", 1000)))
    head("Mesh, 32 links at each router",
         "Times as fast with IAC as with one SPF for each neighbour")
    for count in 1000, 10000:
        found = rounds("compute", "dense", count)
        row(f"{count:,} routers", spread(one["each_neighbour"] / one["iac"] for one in found))
