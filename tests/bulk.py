"""Bulk TCP whose bytes are checked, and the offloads that it runs with."""
import concurrent.futures
import hashlib
import os
import socket


def offloads(net, router, device="l0"):
    """Whether each is "on" or "off"."""
    lines = net.sh(router, f"ethtool -k {device}").splitlines()[1:]
    return {line.split()[0][:-1]: line.split()[1] for line in lines}


def transfer(net, source, sink, family, meanwhile):
    """Sends random bytes over TCP while `meanwhile` runs, and checks that the same arrive."""
    af = socket.AF_INET if family == 4 else socket.AF_INET6
    listener, sender = net.socket(sink, af), net.socket(source, af)
    listener.bind((net.address(sink, family), 0))
    listener.listen()
    sender.connect(listener.getsockname())
    receiver, block = listener.accept()[0], os.urandom(1 << 18)
    receiver.settimeout(20)

    def receive():
        digest = hashlib.md5()
        while data := receiver.recv(1 << 18):
            digest.update(data)
        return digest.digest()

    with concurrent.futures.ThreadPoolExecutor() as pool:
        received, events, digest = pool.submit(receive), pool.submit(meanwhile), hashlib.md5()
        while not events.done():
            block = block[1:] + block[:1]
            sender.sendall(block)
            digest.update(block)
        option = (socket.IPPROTO_IP, 14) if family == 4 else (socket.IPPROTO_IPV6, 24)  # the MTU
        mtu = sender.getsockopt(*option)
        sender.close()
        events.result()
        assert received.result() == digest.digest()
    return mtu
