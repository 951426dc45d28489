"""When one of several hops fails, only the flows move that the kernel would move."""
import contextlib
import json

import pytest

import packets
from harness import repaired, topo, wait_for
from scenes import link_address
from twins import ETH_P_IP, ETH_P_IPV6, address, fence, mac, on_one_core, prefix, tap

# h's packets cross s, which alone runs swerve, and has three ways to d.
WAYS = "a", "b", "c"
FAN = topo("h-s s-a s-b s-c a-d b-d c-d",
           *(f"router {name} id 198.18.1.{i} plain" for i, name in enumerate("habcd", 1)),
           *(f"prefix {prefix(family, net)} {owner}"
             for family in (4, 6) for net, owner in ((1, "h"), (2, "d"))))


def ways_taken(net, flows, ways):
    """Sends a packet of each flow, and tells which of `ways` it reaches."""
    taken, header = {}, mac(net, "s", "l0") + mac(net, "h", "l0")
    with on_one_core(), contextlib.ExitStack() as stack:
        ends = {(near, far): [stack.enter_context(tap(net, end, net.interface(near, far)))
                              for end in (near, far)]
                for near, far in [("h", "s"), *(("s", way) for way in ways)]}
        for source, to in flows:
            kind = ETH_P_IPV6 if ":" in to else ETH_P_IP
            ends["h", "s"][0].send(header + kind.to_bytes(2, "big") +
                                   packets.udp(source, to, f"<flow>{source} {to}".encode()))
        fence(*ends["h", "s"])
        for way in ways:
            for frame in fence(*ends["s", way]):
                if b"<flow>" in frame:
                    taken[tuple(frame.split(b"<flow>")[1].decode().split())] = way
    return taken


def kernels_ways(net, flows):
    names = {net.interface("s", way): way for way in WAYS}
    answers = net.sh("s", "ip -j -batch -", input="".join(
        f"route get {to} from {source} iif l0 ipproto udp\n" for source, to in flows))
    return {flow: names[json.loads(line)[0]["dev"]]
            for flow, line in zip(flows, answers.splitlines())}


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("kind", ["multipath", "resilient"])
def test_a_failure_moves_only_the_flows_that_the_kernel_moves(lab, kind, family):
    net = lab(FAN)
    flows = [(address(family, 1, host), address(family, 2)) for host in range(256, 406)]
    for number, way in enumerate(WAYS, 1):
        device, via = net.interface("s", way), link_address(net, way, "s", family).split("/")[0]
        net.sh(way, f"ethtool -K {device} gro on")  # or a veth takes no frame from XDP
        net.sh("s", f"ping -c 1 -w 10 {via}; ip nexthop add id {number} via {via} dev {device}")
    if kind == "resilient":
        net.sh("s", "ip nexthop add id 9 group 1/2,2/3,3 type resilient buckets 48;"
                    f"ip route add {prefix(family, 2)} metric 1 nhid 9")
    wait_for(lambda: net.show("s", "routes", flows[0][1])["status"] == "primary", "the route")
    before = kernels_ways(net, flows)
    assert ways_taken(net, flows, WAYS) == before and set(before.values()) == set(WAYS)

    net.wait_link_events()  # so that the kernel learns of the cut late
    with net.counting("s") as counted, net.suspended("s"):  # or it would hurry the kernel
        net.cut("s", "a")
        early = ways_taken(net, flows, WAYS[1:])
    net.wait_down("s", "a")
    after = kernels_ways(net, flows)
    assert ways_taken(net, flows, WAYS[1:]) == after and early.keys() == set(flows)
    healthy = [flow for flow in flows if before[flow] != "a"]
    assert [flow for flow in healthy if early[flow] not in (before[flow], after[flow])] == []
    assert kind == "multipath" or all(after[flow] == before[flow] for flow in healthy)
    assert repaired(counted["s"]) <= len(flows) - len(healthy)
    assert counted["s"]["forwarded_primary"] >= len(healthy)
