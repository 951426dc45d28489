"""Seeded troubles under traffic, which must lose no packet. SOAK_SECONDS and SOAK_SEED vary it.

In each round one link or router fails, once or several times. Meanwhile, and each on its own
schedule, daemons are reloaded, and others are killed and started again.
"""
import collections
import concurrent.futures
import os
import pathlib
import random
import re
import signal
import threading
import time

from harness import dropped, repaired, swerve, topo

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
SEED = int(os.environ.get("SOAK_SEED", 1))
NETWORK = topo("a-b b-c c-d d-e:15 e-f f-g g-a b-f:30 c-e:40")
ENDS = "a", "d"
NEVER_KILLED = "a", "b", "e"  # their growth is watched
RATE = "--rate", 10000


class Round:
    """Each trouble has a thread and dice of its own, so a seed always makes the same choices."""

    def __init__(self, net, dice):
        self.net, self.story, self.began = net, [], time.monotonic()
        self.daemon_locks = {router: threading.Lock() for router in net.members}
        failure = dice.choice([self.cut, self.cut, self.flap, self.death, self.flapping_router])
        others = dice.sample([self.reloads, self.crash, self.crash], dice.randint(0, 3))
        self.troubles = [(trouble, random.Random(dice.random())) for trouble in [failure, *others]]

    def run(self):
        with concurrent.futures.ThreadPoolExecutor(len(self.troubles)) as pool:
            for running in [pool.submit(*trouble) for trouble in self.troubles]:
                running.result()

    def step(self, dice, longest_delay, *words):
        """The delay waits for nothing. It shuffles this step among those of the other troubles."""
        time.sleep(dice.uniform(0, longest_delay))
        self.story.append(f"{time.monotonic() - self.began:.3f} {' '.join(words)}")

    def fail(self, dice, failures):
        for what in failures:
            self.step(dice, 0.3 / len(failures), "cut", *what)
            self.net.cut(*what)
            self.step(dice, 0.4 / len(failures), "mend", *what)
            self.net.mend(*what)

    def cut(self, dice, times=1):
        """Either end may be the one that is set down."""
        link = dice.choice(self.net.links)
        self.fail(dice, [dice.sample(link, 2) for _ in range(times)])

    def flap(self, dice):
        self.cut(dice, times=4)

    def death(self, dice, times=1):
        self.fail(dice, [[dice.choice([r for r in self.net.members if r not in ENDS])]] * times)

    def flapping_router(self, dice):
        self.death(dice, times=3)

    def reloads(self, dice):
        prefix, text = "prefix 203.0.113.0/24 c\n", self.net.topology.read_text()
        edited = self.net.topology.with_suffix(".new")  # a daemon may be starting and reading it
        edited.write_text(text.replace(prefix, "") if prefix in text else text + prefix)
        edited.replace(self.net.topology)
        for router in dice.sample(self.net.members, len(self.net.members)):
            with self.daemon_locks[router]:
                self.step(dice, 0.1, "reload", router)
                swerve("reload", "--instance", self.net.space(router))

    def crash(self, dice):
        router = dice.choice([r for r in self.net.members if r not in NEVER_KILLED])
        with self.daemon_locks[router]:
            self.step(dice, 0.3, "kill", router)
            self.net.stop(router, signal.SIGKILL)
            self.step(dice, 0.3, "start", router)
            self.net.start(router)


def footprints(net):
    def footprint(process):
        # The least of a few looks, since a client's socket closes a moment after its answer.
        descriptors = min(time.sleep(0.02) or len(os.listdir(process / "fd")) for _ in range(5))
        return int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1]), descriptors

    return [footprint(pathlib.Path(f"/proc/{net.daemons[r].pid}")) for r in NEVER_KILLED]


def test_soak(lab):
    net = lab(NETWORK, "--hold-down", 5, hosts=",".join(ENDS))
    dice, done = random.Random(SEED), collections.Counter()
    start, warm, sent = time.monotonic(), None, 0
    with net.counting() as counted:
        while time.monotonic() - start < SECONDS:
            with net.counting() as lately, \
                    net.stream("a-host", "d-host", *RATE, pause=0.1) as transit, \
                    net.stream("d", "a", "--family", 6, *RATE, pause=0.1) as own:
                troubles = Round(net, dice)
                troubles.run()
                # Late news would start a hold-down in the next round, which is a second failure.
                net.wait_link_events()
                transit.wait_sent(500)
                net.wait_up()
            done.update(trouble.__name__ for trouble, _ in troubles.troubles)
            for stream in transit, own:
                assert stream.lost == 0, f"{troubles.story}\n{transit}\n{own}\n{lately}"
                assert min(map(int, stream.by_ttl)) >= 64 - 2 * len(net.members), "a loop"
                sent += stream.sent
            if not warm and time.monotonic() - start > SECONDS / 4:
                warm = footprints(net)
    last = footprints(net)
    repairs = sum(map(repaired, counted.values()))
    print(f"\n{dict(done)}: lost none of {sent} packets, repaired {repairs};\n"
          f"(kB, descriptors) went from {warm} to {last}")
    assert repairs and not dropped(counted) and net.ttl_expiries() == 0
    for (kb_then, open_then), (kb_now, open_now) in zip(warm, last):
        assert kb_now <= kb_then + 128 and open_now <= open_then
