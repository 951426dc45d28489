"""Seeded failures, one after another, under traffic. SOAK_SECONDS and SOAK_SEED vary it."""
import collections
import io
import os
import pathlib
import random
import re
import signal
import time

from harness import dropped, repaired, swerve, topo

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
SEED = int(os.environ.get("SOAK_SEED", 1))
NETWORK = topo("a-b b-c c-d d-e:15 e-f f-g g-a b-f:30 c-e:40")
ENDS = "a", "d"
NEVER_KILLED = "a", "b", "e"  # their growth is watched
RATE = "--rate", 10000


class Troubles:
    """Each does its harm, undoes it, and returns the milliseconds of traffic that it may cost."""

    def __init__(self, net):
        self.net, self.random, self.story = net, random.Random(SEED), io.StringIO()

    def fail(self, what, times=1):
        print("failing", *what, f"{times} times", file=self.story)
        for _ in range(times):
            began = time.monotonic()
            self.net.cut(*what)
            self.cutting_ms = (time.monotonic() - began) * 1000
            time.sleep(self.random.uniform(0, 0.4 / times))
            self.net.mend(*what)
        time.sleep(1.05)  # late news of this failure would start a hold-down during the next
        return times

    def cut(self):
        return self.fail(self.random.sample(self.random.choice(self.net.links), 2))

    def flap(self):
        return self.fail(self.random.choice(self.net.links), times=3)

    def death(self):
        """Its links go down in turn, and until the last has, it takes packets that it must drop."""
        self.fail([self.random.choice([r for r in self.net.members if r not in ENDS])])
        return self.cutting_ms

    def reload(self):
        prefix, text = "prefix 203.0.113.0/24 c\n", self.net.topology.read_text()
        self.net.topology.write_text(text.replace(prefix, "") if prefix in text else text + prefix)
        for router in self.net.members:
            swerve("reload", "--instance", self.net.space(router))
        return 0

    def crash(self):
        router = self.random.choice([r for r in self.net.members if r not in NEVER_KILLED])
        self.net.stop(router, signal.SIGKILL)
        allowance = self.cut() if self.random.random() < 0.5 else 0
        self.net.start(router)
        return allowance


def footprints(net):
    def footprint(process):
        # The least of a few looks, since a client's socket closes a moment after its answer.
        descriptors = min(time.sleep(0.02) or len(os.listdir(process / "fd")) for _ in range(5))
        return int(re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text())[1]), descriptors

    return [footprint(pathlib.Path(f"/proc/{net.daemons[r].pid}")) for r in NEVER_KILLED]


def test_soak(lab):
    net = lab(NETWORK, "--hold-down", 5, hosts=",".join(ENDS))
    troubles, done, worst = Troubles(net), collections.Counter(), collections.Counter()
    start, warm, sent, lost = time.monotonic(), None, 0, 0
    with net.counting() as counted:
        while time.monotonic() - start < SECONDS:
            name = troubles.random.choice(["cut", "cut", "flap", "death", "reload", "crash"])
            with net.counting(*NEVER_KILLED, "d") as lately, \
                    net.stream("a-host", "d-host", *RATE, pause=0.1) as transit, \
                    net.stream("d", "a", "--family", 6, *RATE, pause=0.1) as own:
                allowance = getattr(troubles, name)()
                net.wait_up()
            done[name] += 1
            worst[name] = max(worst[name], transit.lost_ms, own.lost_ms)
            for stream in transit, own:
                assert stream.lost_ms <= allowance, \
                    f"{name}: {troubles.story.getvalue()[-90:]}{stream.__dict__}\n{lately}"
                assert min(map(int, stream.by_ttl)) >= 64 - 2 * len(net.members), "a loop"
                sent, lost = sent + stream.sent, lost + stream.lost
            if not warm and time.monotonic() - start > SECONDS / 4:
                warm = footprints(net)
    last = footprints(net)
    repairs = sum(map(repaired, counted.values()))
    print(f"\n{dict(done)}: lost {lost} of {sent} packets, repaired {repairs}, "
          f"worst ms {dict(worst)}, dropped {dropped(counted)};\n"
          f"(kB, descriptors) went from {warm} to {last}")
    assert repairs and net.ttl_expiries() == 0
    for (kb_then, open_then), (kb_now, open_now) in zip(warm, last):
        assert kb_now <= kb_then + 128 and open_now <= open_then
