"""A repair's packets come in by one queue, and reach the kernel on the cores of their flows."""
import os
import socket

import pytest

from harness import topo, wait_for, with_ospf

SO_INCOMING_CPU = 49
FLOWS, PACKETS = 24, 20


@with_ospf
@pytest.mark.parametrize("repair", ["mrt", "rlfa"])
def test_each_flow_has_a_core_and_keeps_its_order(lab, repair):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("there is only one core")
    net = lab(topo("r1-r2 r2-r3 r3-r4 r4-r1"), "--repair", repair, "--spread", "on")
    net.wait_agreed()
    net.cut("r1", "r2")
    net.wait_down("r1", "r2")
    # The marks end at r2. The tunnel ends at r3, whose firewall has the kernel forward.
    last = "r2" if repair == "mrt" else "r3"
    net.sh(last, "nft add table ip f; "
                 "nft add chain ip f c '{ type filter hook forward priority 0; }'")
    wait_for(lambda: net.show(last)["obstacles"], "the firewall")

    def core_of_a_flow():
        with net.socket("r1", socket.AF_INET, socket.SOCK_DGRAM) as sender, \
                net.socket("r2", socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            receiver.bind((net.ids["r2"], 0))
            sender.connect(receiver.getsockname())
            sender.send(b"")
            receiver.connect(receiver.recvfrom(1)[1])  # or it does not note the core
            for number in range(PACKETS):
                sender.send(bytes([number]))
            assert [receiver.recv(1)[0] for _ in range(PACKETS)] == list(range(PACKETS))
            return receiver.getsockopt(socket.SOL_SOCKET, SO_INCOMING_CPU)

    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        with net.counting(last) as counted:
            cores = [core_of_a_flow() for _ in range(FLOWS)]
    finally:
        os.sched_setaffinity(0, allowed)
    moved = sum(core != min(allowed) for core in cores)
    assert len(set(cores)) > 1 and counted[last]["spread"] == moved * (PACKETS + 1)
    assert counted[last]["unmarked" if repair == "mrt" else "unwrapped"] == FLOWS * (PACKETS + 1)
