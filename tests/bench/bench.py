"""usage: bench.py [PART]... Measures swerve beside its peers, and prints Markdown tables."""
import os
import pathlib
import platform
import sys
import time
import traceback

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parent.parent))

import churn  # noqa: E402
import detection  # noqa: E402
import failover  # noqa: E402
import full_table  # noqa: E402
import harm  # noqa: E402
import host_tcp  # noqa: E402
import offline  # noqa: E402
import speed  # noqa: E402
import tables  # noqa: E402

PARTS = {"forwarding": speed.forwarding, "spread": speed.spreading, "tcp": host_tcp.rates,
         "offline": offline.plan_and_audit, "compute": speed.compute,
         "tables": tables.updates, "idle": tables.idle, "churn": churn.routes_and_stalls,
         "failover": failover.swerve_and_peers, "bfd": detection.loss_by_interval,
         "alarms": detection.false_alarms, "harm": harm.with_and_without,
         "bgp": full_table.loss_by_size}


def main(names):
    if not set(names) <= set(PARTS):
        sys.exit(f"the parts are: {' '.join(PARTS)}")
    if os.geteuid():
        sys.exit("the benchmarks need root")
    cpu = next((line.split(":")[1].strip() for line in open("/proc/cpuinfo")
                if line.startswith("model name")), platform.machine())
    print(f"{os.cpu_count()} cores of {cpu}, Linux {platform.release()}. "
          "A figure such as 5 (4 to 7) is the median of its rounds, then the least and the most.")
    failed = []
    for name in names or PARTS:
        print(f"\n## {name}", flush=True)
        start = time.monotonic()
        try:
            PARTS[name]()
        except Exception:  # the other parts are worth having, after an hour
            traceback.print_exc()
            failed.append(name)
        print(f"\nThat took {time.monotonic() - start:.0f} s.", flush=True)
    if failed:
        sys.exit(f"these parts failed: {' '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
