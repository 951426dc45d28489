"""What the soaks share: troubles that overlap at random, and a count of looping marks."""
import concurrent.futures
import json
import os
import pathlib
import random
import threading
import time

from harness import SWERVE, need_program, run, topo, wait_for

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
SEED = int(os.environ.get("SOAK_SEED", 1))
NETWORK = topo("a-b b-c c-d d-e:15 e-f f-g g-a b-f:30 c-e:40")
ENDS = "a", "d"
RATE = "--rate", 10000


class Round:
    """Each trouble has a thread and dice of its own, so a seed always makes the same choices."""

    def __init__(self, net, dice, troubles):
        self.net, self.story, self.began = net, [], time.monotonic()
        self.daemon_locks = {router: threading.Lock() for router in net.members}
        self.troubles = [(trouble, random.Random(dice.random())) for trouble in troubles]

    def names(self):
        return [trouble.__name__ for trouble, _ in self.troubles]

    def run(self):
        with concurrent.futures.ThreadPoolExecutor(len(self.troubles)) as pool:
            for running in [pool.submit(*trouble) for trouble in self.troubles]:
                running.result()

    def step(self, dice, longest_delay, *words):
        """The delay waits for nothing. It shuffles this step among those of the other troubles."""
        time.sleep(dice.uniform(0, longest_delay))
        self.tell(*words)

    def tell(self, *words):
        self.story.append(f"{time.monotonic() - self.began:.3f} {' '.join(map(str, words))}")


class Tally:
    """The counters of all routers, of those whose swerve has since been removed too.

    A second pin keeps each map of counters alive.
    """

    def __init__(self, net):
        self.net, self.pins = net, {}

    def __enter__(self):
        self.keep(*self.net.daemons)
        return self

    def __exit__(self, *_):
        for pin in self.pins.values():
            pin.unlink()

    def keep(self, *routers):
        """Call it after each start of a daemon."""
        bpftool = need_program("bpftool")
        for router in routers:
            path = f"/sys/fs/bpf/swerve/{self.net.space(router)}/counters"
            wait_for(lambda: os.path.exists(path), "the new daemon's maps", 60)
            number = json.loads(run(bpftool, "-j", "map", "show", "pinned", path).stdout)["id"]
            if number not in self.pins:
                self.pins[number] = pathlib.Path(f"/sys/fs/bpf/{self.net.name}-{number}")
                run(bpftool, "map", "pin", "id", number, self.pins[number])

    def total(self, *names):
        dumps = (json.loads(run(need_program("bpftool"), "-j", "map", "dump", "pinned", pin).stdout)
                 for pin in self.pins.values())
        return sum(core["value"][name] for dump in dumps for entry in dump
                   for core in entry["formatted"]["values"] for name in names)

    def check_that_it_counts(self):
        """The probes of a trace are marked packets that run out of TTL."""
        before = self.total("marked_expired")
        self.net.act("exec", ENDS[0], SWERVE, "trace", self.net.ids[ENDS[1]], "--colour", "red")
        assert self.total("marked_expired") > before
