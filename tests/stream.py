"""Numbered packets through a lab."""
import json
import re
import signal
import subprocess

from harness import SWERVE, process_status, repaired, wait_for


class Stream:
    """`swerve lab stream` around a block. Afterwards its figures are attributes.

    It sends `pause` seconds' worth of packets before the block and again after it, however long
    that takes. By default that is 12,500 each time, and over 1,000 at any rate from 5,000.
    """

    def __init__(self, lab, source, sink, *flags, seconds=120, pause=0.25):
        self.argv = [SWERVE, "lab", "stream", "--name", lab.name, source, sink, "--json",
                     "--seconds", str(seconds), *map(str, flags)]
        self.rate = int(flags[flags.index("--rate") + 1]) if "--rate" in flags else 50000
        self.margin = round(pause * self.rate)
        self.resumed_at = None

    def __enter__(self):
        def listens():
            assert self.process.poll() is None, self.process.stderr.read()
            return int(process_status(self.process, "SigCgt"), 16) >> signal.SIGUSR1 - 1 & 1

        self.process = subprocess.Popen(self.argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                        text=True)
        try:
            wait_for(listens, "the stream to start", pause=0.005)
            self.wait_sent(self.margin)
        except BaseException:
            self.end()
            raise
        return self

    def __exit__(self, kind, *_):
        try:
            if not kind:
                self.wait_sent(self.margin)
        finally:
            output = self.end()
        if not kind:
            assert self.process.returncode == 0
            self.__dict__.update(json.loads(output))
            assert self.sent > 0 and self.duplicates == 0

    def __repr__(self):
        return str({name: value for name, value in vars(self).items()
                    if name in ("sent", "lost", "longest_gap", "lost_until", "by_ttl")})

    def end(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.communicate(timeout=30)[0]

    def progress(self):
        """The packets sent and received so far."""
        self.process.send_signal(signal.SIGUSR1)
        line = self.process.stderr.readline()
        counts = re.fullmatch(r"(\d+) sent, (\d+) received\n", line)
        assert counts, f"the stream has ended early: {line}"
        return int(counts[1]), int(counts[2])

    def wait_sent(self, packets):
        """Until that many more have been sent."""
        wanted = self.progress()[0] + packets
        wait_for(lambda: self.progress()[0] >= wanted, f"{packets} packets to be sent", 60, 0.01)

    def wait_resumed(self):
        """After a failure that takes time to detect: until packets arrive again."""
        # More than were ever sent before it: the receiver may be behind in counting those.
        wanted = self.progress()[0] + 10
        wait_for(lambda: self.progress()[1] >= wanted, "packets to arrive again", pause=0.01)
        self.resumed_at = self.progress()[0]

    def open_checksums(self):
        """The most packets whose finished checksum can look open, as it steps with their number."""
        # The default payload has the number 18 times, so the sum recurs after 65,535 / 3 packets.
        return self.sent // 21845 + 1

    def check_one_gap(self, counters):
        """The loss is one run of packets, and the router of `counters` repaired all after it."""
        assert 0 < self.lost == self.longest_gap and self.lost_until < self.resumed_at, self
        assert repaired(counters) == self.sent - self.lost_until, (self, counters)
