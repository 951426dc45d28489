"""Seeded troubles under traffic, which must lose no packet. SOAK_SECONDS and SOAK_SEED vary it.

In each round one link or router fails, once or several times. Meanwhile, and each on its own
schedule, daemons are reloaded, and others are killed and started again.
"""
import collections
import os
import pathlib
import random
import re
import signal
import time

from harness import dropped, repaired, swerve
from rounds import ENDS, NETWORK, RATE, SECONDS, SEED, Round

NEVER_KILLED = "a", "b", "e"  # their growth is watched


class RoundWithFile(Round):
    def __init__(self, net, dice):
        failure = dice.choice([self.cut, self.cut, self.flap, self.death, self.flapping_router])
        others = dice.sample([self.reloads, self.crash, self.crash], dice.randint(0, 3))
        super().__init__(net, dice, [failure, *others])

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


def test_soak(lab, monkeypatch):
    # Each thread would keep up to 230 kB of freed blocks, and gather them as slowly as a leak.
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0")
    net = lab(NETWORK, "--hold-down", 5, hosts=",".join(ENDS))
    dice, done = random.Random(SEED), collections.Counter()
    start, warm, sent = time.monotonic(), None, 0
    with net.counting() as counted:
        while time.monotonic() - start < SECONDS:
            with net.counting() as lately, \
                    net.stream("a-host", "d-host", *RATE, pause=0.1) as transit, \
                    net.stream("d", "a", "--family", 6, *RATE, pause=0.1) as own:
                troubles = RoundWithFile(net, dice)
                troubles.run()
                # Late news would start a hold-down in the next round, which is a second failure.
                net.wait_link_events()
                transit.wait_sent(500)
                net.wait_up()
            done.update(troubles.names())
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
