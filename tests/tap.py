"""A few packets of known bytes between two routers, and tcpdump's view of them."""
import contextlib
import select
import socket
import subprocess
import threading

from harness import need_program, run, wait_for
from packets import PORT, udp

PAYLOAD = b"a packet that the manual will follow"


@contextlib.contextmanager
def flow(net, source, sink):
    """Gives a function that sends one packet, and waits for it to arrive."""
    with net.socket(source, socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW) as sender, \
            net.socket(sink, socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        def send():
            sender.sendto(udp(net.ids[source], net.ids[sink], PAYLOAD), (net.ids[sink], 0))
            assert receiver.recv(100) == PAYLOAD

        receiver.bind((net.ids[sink], PORT))
        yield send


@contextlib.contextmanager
def sending(net, source, sink):
    """Twenty packets a second, during the block."""
    def repeat():
        while not over.wait(0.05):
            send()

    over, thread = threading.Event(), threading.Thread(target=repeat)
    with flow(net, source, sink) as send:
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


@contextlib.contextmanager
def capturing(net, router, device):
    """Gives a function that afterwards counts the frames which a filter matches.

    A last frame of the test's own shows that tcpdump has written all those before it.
    """
    last = b"\xff" * 6 + b"\2\0\0\0\0\1" + b"\x90\0" + b"the end of the capture".ljust(46)
    path = net.scratch / f"{router}-{device}.pcap"
    with open(path, "wb") as output:
        tcpdump = net.spawn(router, need_program("tcpdump"), "-i", device, "--immediate-mode",
                            "-U", "-w", "-", stdout=output, stderr=subprocess.PIPE)
    try:
        assert select.select([tcpdump.stderr], [], [], 20)[0]
        assert b"listening on" in tcpdump.stderr.readline()
        yield lambda wanted: int(run("sh", "-c", 'tcpdump --count -r - "$1" <"$0"', path,
                                     wanted).stdout.split()[0])
        with net.socket(router, socket.AF_PACKET, socket.SOCK_RAW) as sender:
            sender.sendto(last, (device, 0))
        wait_for(lambda: last in path.read_bytes(), "the end of the capture")
    finally:
        tcpdump.terminate()
        tcpdump.communicate()
