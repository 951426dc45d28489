"""What the benchmarks share: labs that go away, and figures with their spread."""
import contextlib
import io
import json
import math
import statistics

from harness import ROOT, run
from lab import Lab


@contextlib.contextmanager
def labs():
    made = []

    def make(*args, **kwargs):
        made.append(Lab())
        return made[-1].up(*args, **kwargs)

    try:
        yield make
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            for one in made:
                one.down()


def program(name, *argv, **kwargs):
    return run(ROOT / "build" / "bench" / name, *argv, timeout=600, **kwargs).stdout.splitlines()


def rounds(name, *argv, **kwargs):
    return [json.loads(line) for line in program(name, *argv, **kwargs)]


def add_prefixes(net, owner, count):
    """They go into the daemons' file alone, so the lab does not make an address for each."""
    prefixes = program("prefixes", 4, count)
    with open(net.topology, "a") as file:
        file.writelines(f"prefix {prefix} {owner}\n" for prefix in prefixes)
    return prefixes


def number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values):
    values = sorted(values)
    return f"{number(statistics.median(values))} ({number(values[0])} to {number(values[-1])})"


def ratios(above, below):
    return spread(a / b for a, b in zip(above, below))


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


def row(*cells):
    print("|", " | ".join(c if isinstance(c, str) else number(c) for c in cells), "|", flush=True)


def head(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
