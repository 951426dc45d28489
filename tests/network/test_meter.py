"""The lab's traffic meter, on which every count of lost packets rests."""
import os
import signal
import sys
import time

from harness import dropped, repaired


def test_streams_that_stall_on_a_busy_machine_lose_nothing(lab):
    """After each stall a stream sends several times what a veth can queue, over many hops."""
    net = lab(hosts="r2,r5")
    net.cut("r1", "r2")
    net.spawn("r3", sys.executable, "-c", "import signal; signal.alarm(60)\nwhile True: pass")
    with net.counting() as counted, net.stream("r5-host", "r2-host", "--rate", 20000) as transit, \
            net.stream("r1", "r2", "--rate", 10000) as own:
        meters = transit.process, own.process
        for _ in range(30):
            for meter in meters:
                meter.send_signal(signal.SIGSTOP)
            time.sleep(0.05)  # the stall itself
            for meter in meters:
                meter.send_signal(signal.SIGCONT)
            transit.wait_sent(2000)
        cores = set().union(*(os.sched_getaffinity(meter.pid) for meter in meters))
    assert transit.lost == own.lost == 0 and not dropped(counted)
    assert repaired(counted["r1"]) == transit.sent + own.sent
    assert len(cores) == 1
