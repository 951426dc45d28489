"""What a daemon has in the kernel and what it costs, as seen from outside."""
import json
import pathlib
import re
import time

import tcx
from harness import need_program, run

MB = 2 ** 20


def bpftool(*argv, prefix=()):
    """None if the object has gone meanwhile."""
    done = run(*prefix, need_program("bpftool"), "-j", *argv, code=None)
    return json.loads(done.stdout) if done.returncode == 0 else None


def pins(net, router):
    return pathlib.Path("/sys/fs/bpf/swerve", net.space(router))


def programs(net, router):
    """The ID of the program on each hook, by device and by "xdp", "ingress" or "egress"."""
    hooks = bpftool("net", "show", prefix=net.inside(router))[0]
    return {(hook["devname"], hook.get("kind", "xdp").removeprefix("clsact/")): hook["id"]
            for hook in hooks["xdp"] + hooks["tc"]} | \
        {hook: ids[0] for hook, ids in tcx.programs(net, router).items()}


def element(net, router, name, index):
    return bpftool("map", "lookup", "pinned", pins(net, router) / name, "key",
                   *index.to_bytes(4, "little"))["formatted"]["value"]


def groups(net, router):
    """The group of each prefix in the maps. Layout 1 has no next hop between the two."""
    def group(value):
        if "nexthop" in value:
            value = element(net, router, "nexthops", value["nexthop"])
        return element(net, router, "groups", value["group"])

    return {row["key"]["prefix"]: group(row["value"]) for row in net.pinned(router, "routes")}


def process(net, router):
    return pathlib.Path(f"/proc/{net.daemons[router].pid}")


def cpu_seconds(net, router):
    """Of all threads, those that have ended too: this is the process's own CPU clock."""
    return time.clock_gettime(~net.daemons[router].pid << 3 | 2)


def map_megabytes(net, router):
    """The maps that are pinned, in a program or open in the daemon, and the maps inside those."""
    waiting = [bpftool("map", "show", "pinned", pin) for pin in pins(net, router).iterdir()]
    waiting = [one["id"] for one in waiting if one]
    for program in set(programs(net, router).values()):
        waiting += (bpftool("prog", "show", "id", program) or {}).get("map_ids", [])
    opened = run("grep", "-rsh", "^map_id:", process(net, router) / "fdinfo", code=None).stdout
    waiting += map(int, re.findall(r"\d+", opened))
    sizes = {}
    while waiting:
        number = waiting.pop()
        if number in sizes or not (shown := bpftool("map", "show", "id", number)):
            continue
        sizes[number] = shown["bytes_memlock"]
        if shown["type"].endswith("_of_maps"):
            waiting += [int.from_bytes(bytes(int(byte, 16) for byte in row["value"]), "little")
                        for row in bpftool("map", "dump", "id", number) or []
                        if isinstance(row.get("value"), list)]
    return sum(sizes.values()) / MB


def daemon_megabytes(net, router):
    """Resident, without the maps that it has mapped: map_megabytes() counts those."""
    regions = re.findall(r"^[0-9a-f]+-[0-9a-f]+ (.*)\n(?:.*\n)*?Rss: *(\d+)",
                         (process(net, router) / "smaps").read_text(), re.M)
    return sum(int(kilobytes) for name, kilobytes in regions if "bpf-map" not in name) / 1024
