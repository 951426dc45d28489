"""The lab's traffic meter, on which every count of lost packets rests."""
import os
import sys
import time

import pytest

from harness import dropped, repaired, topo
from scenes import stopped

pytestmark = pytest.mark.alone

# Bursts of 32 datagrams, which the kernel queues in one go (UDP_SEGMENT).
CHATTER = """import signal, socket, sys, time
signal.alarm(60)
sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
sender.setsockopt(socket.SOL_UDP, 103, 8)
while True:
    sender.sendto(bytes(8 * 32), (sys.argv[1], 9))
    time.sleep(0.02)"""


def stall(meters, seconds):
    with stopped([meter.pid for meter in meters]):
        time.sleep(seconds)  # the stall itself


def test_streams_that_stall_on_a_busy_machine_lose_nothing(lab):
    """After each stall a stream sends several times what a veth can queue, over many hops."""
    net = lab(hosts="r2,r5")
    net.cut("r1", "r2")
    net.spawn("r3", sys.executable, "-c", "import signal; signal.alarm(60)\nwhile True: pass")
    with net.counting() as counted, net.stream("r5-host", "r2-host", "--rate", 20000) as transit, \
            net.stream("r1", "r2", "--rate", 10000) as own:
        meters = transit.process, own.process
        for _ in range(30):
            stall(meters, 0.05)
            transit.wait_sent(2000)
        cores = set().union(*(os.sched_getaffinity(meter.pid) for meter in meters))
    assert transit.lost == own.lost == 0 and not dropped(counted)
    assert repaired(counted["r1"]) == transit.sent + own.sent
    assert len(cores) == 1


def test_nor_while_another_core_sends_on_the_same_links(lab):
    net = lab(topo("a-b b-c c-d d-e e-f f-g g-h"), "--mode", "repair-only")
    with net.counting() as counted, net.stream("a", "h", "--rate", 10000) as stream:
        others = os.sched_getaffinity(0) - os.sched_getaffinity(stream.process.pid)
        if not others:
            pytest.skip("it takes two cores")
        net.spawn("a", "taskset", "-c", min(others), sys.executable, "-c", CHATTER, net.ids["h"])
        for _ in range(20):
            stall([stream.process], 0.2)
            stream.wait_sent(3000)
    assert stream.lost == 0 and not dropped(counted)
    assert counted["g"]["kernel_by_mode"] > stream.sent + 1000
