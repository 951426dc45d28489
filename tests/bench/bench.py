"""usage: bench.py [PART]... Measures swerve beside its peers, and prints Markdown tables."""
import os
import pathlib
import platform
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parent.parent))

import churn  # noqa: E402
import detection  # noqa: E402
import failover  # noqa: E402
import full_table  # noqa: E402
import harm  # noqa: E402
import speed  # noqa: E402
import tables  # noqa: E402

PARTS = {"failover": failover.swerve_and_peers, "bfd": detection.loss_by_interval,
         "alarms": detection.false_alarms, "forwarding": speed.forwarding, "tcp": speed.tcp,
         "compute": speed.compute, "tables": tables.updates, "idle": tables.idle,
         "churn": churn.routes_and_stalls, "harm": harm.with_and_without,
         "spread": speed.spreading, "bgp": full_table.loss_by_size}


def main(names):
    if not set(names) <= set(PARTS):
        sys.exit(f"the parts are: {' '.join(PARTS)}")
    if os.geteuid():
        sys.exit("the benchmarks need root")
    cpu = next((line.split(":")[1].strip() for line in open("/proc/cpuinfo")
                if line.startswith("model name")), platform.machine())
    print(f"{os.cpu_count()} cores of {cpu}, Linux {platform.release()}. "
          "A figure with brackets is the median (least to most) of its rounds.")
    for name in names or PARTS:
        print(f"\n## {name}")
        PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
