"""The link's address is on a bridge, which hears of a cut a second after its port."""
import json
import signal

import pytest

from harness import dropped, repaired, topo, wait_for, with_ospf

# r5's packets for r2 cross r1, whose way round is by r4 and r3.
KITE = topo("r1-r2 r2-r3 r3-r4 r4-r1 r1-r5")

pytestmark = with_ospf


def move_addresses(net, router, port, to):
    for address in json.loads(net.sh(router, f"ip -j address show {port}"))[0]["addr_info"]:
        if address["scope"] == "global":
            text = f"{address['local']}/{address['prefixlen']}"
            net.sh(router, f"ip address del {text} dev {port}; ip address add {text} dev {to}" +
                   " nodad" * (address["family"] == "inet6"))


STACKS = {
    "only-port": "ip link set l0 master br0",
    # A real guest would not answer ARP for r1's addresses, as tap would in r1's own namespace.
    "two-ports": "ip link set l0 master br0; ip link add guest up master br0 type veth peer tap; "
                 "ip link set tap arp off up",
    "macvlan-on-bridge": "ip link set l0 master br0; ip link add top link br0 up type macvlan; "
                         "sysctl -w net.ipv4.conf.br0.arp_ignore=8",
}


@pytest.mark.parametrize("stack", STACKS)
def test_a_cut_beneath_a_bridge_loses_nothing(lab, stack):
    net = lab(KITE, start=False)
    net.sh("r1", f"ip link add br0 up type bridge mcast_snooping 0; {STACKS[stack]}")
    top = "top" if "top" in STACKS[stack] else "br0"
    move_addresses(net, "r1", "l0", top)
    net.start(*net.members)
    net.wait_up()
    net.wait_agreed()
    with net.counting() as counted, net.stream("r5", "r2", "--rate", 4000) as transit, \
            net.stream("r1", "r2", "--family", 6, "--rate", 4000) as own, \
            net.stream("r2", "r5", "--rate", 4000) as back:
        net.wait_link_events()
        with net.suspended("r1"):
            net.cut("r1", "r2")
            transit.wait_sent(1000)
    assert transit.lost == own.lost == back.lost == 0 and not dropped(counted)
    assert counted["r1"]["host_diverted"] > 500 and repaired(counted["r1"]) > 2000
    assert len(transit.by_ttl) == len(own.by_ttl) == 2
    net.wait_link("r1", "r2", failures=1)  # its daemon was stopped, and has yet to hear of it
    link = net.links_of("r1")["r2"]
    assert (link["interface"], link["receive"], link["failures"]) == (top, "tc", 1)
    assert "xdp" not in net.sh("r1", f"ip link show l0; ip link show {top}")

    net.mend("r1", "r2")
    net.wait_up()
    with net.counting("r1") as counted, net.stream("r1", "r2", "--rate", 4000) as own:
        if stack == "two-ports":  # it is nothing to the neighbour
            net.sh("r1", "ip link set tap down")
            net.wait_reported("r1", "guest", hurry=True)
    assert own.lost == 0 and not repaired(counted["r1"])
    assert net.links_of("r1")["r2"]["failures"] == 1
    assert "answers from both" not in net.log("r2")


def test_a_neighbour_is_followed_to_another_port(lab):
    """Two bridges are joined by two cables, of which one is in use."""
    net = lab(topo("r1-r2 r2-r3 r3-r1"), start=False, options=["--family", 4])
    net.sh("r1", "ip link add spare index 70 type veth "
                 f"peer spare index 70 netns {net.space('r2')}")
    for router in "r1", "r2":
        net.sh(router, "ip link add br0 up type bridge mcast_snooping 0; "
                       "ip link set l0 master br0; ip link set spare master br0")
        move_addresses(net, router, "l0", "br0")
    net.sh("r1", "ip link set spare up")
    net.start(*net.members)
    net.wait_up()

    def is_repaired():
        with net.counting("r1") as counted:
            stream.wait_sent(100)
        return repaired(counted["r1"])

    with net.stream("r1", "r2", "--rate", 2000) as stream:
        for used, other in ("l0", "spare"), ("spare", "l0"):
            assert not is_repaired()
            with net.between_packets():
                net.sh("r2", f"ip link set {used} down")
            assert is_repaired()
            net.sh("r2", f"ip link set {other} up")
            wait_for(lambda: not is_repaired(), "the other cable to be used")
    assert stream.lost == 0


def bridged_triangle(lab, addressed):
    """`addressed` gets a MAC address above any other, and a bridge borrows its ports' lowest."""
    net = lab(topo("r1-r2 r2-r3 r3-r1"), start=False, options=["--family", 4])
    net.sh("r1", f"ip link add br0 up type bridge mcast_snooping 0; {STACKS['two-ports']}; "
                 f"ip link set {addressed} address fe:ff:ff:ff:ff:ff")
    move_addresses(net, "r1", "l0", "br0")
    net.start(*net.members)
    net.wait_up()
    return net


def delete_port(net, stream):
    with net.suspended("r1"):
        with net.between_packets():
            net.sh("r1", "ip link del l0")
        stream.wait_sent(stream.margin)


def test_the_neighbours_port_goes_while_the_bridge_keeps_its_carrier(lab):
    net = bridged_triangle(lab, addressed="br0")

    def check_repaired(action):
        with net.counting("r1") as counted, net.stream("r1", "r2", "--rate", 2000) as stream:
            action(net, stream)
        assert stream.lost == 0 and repaired(counted["r1"]) >= stream.margin
        assert net.links_of("r1")["r2"]["state"] in ("held-down", "silent")

    def cut_between_daemons(net, stream):
        net.stop("r1", signal.SIGKILL)
        net.cut("r1", "r2")
        net.wait_reported("r1", "l0", hurry=True)  # so the bridge has forgotten r2
        net.start("r1")

    check_repaired(cut_between_daemons)
    net.mend("r1", "r2")
    net.wait_up()
    check_repaired(delete_port)


def test_a_bridge_loses_its_address_with_the_port(lab):
    """The kernel then forgets its neighbours, and queues a few packets until it is told again."""
    net = bridged_triangle(lab, addressed="guest")
    with net.counting("r1") as counted, net.stream("r1", "r2", "--rate", 100) as stream:
        delete_port(net, stream)
    assert stream.lost == 0 and repaired(counted["r1"]) >= 2 * stream.margin


def test_a_neighbour_with_two_macs_sets_off_no_storm_of_probes(lab):
    """A macvlan's parent answers for its addresses too, so each probe brings two changes."""
    net = lab(topo("r1-r2"), start=False)
    net.sh("r1", f"ip link add br0 up type bridge mcast_snooping 0; {STACKS['two-ports']}")
    move_addresses(net, "r1", "l0", "br0")
    net.sh("r2", "ip link add top link l0 up type macvlan; "
                 "sysctl -w net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.l0.rp_filter=0")
    move_addresses(net, "r2", "l0", "top")
    net.start(*net.members)
    wait_for(lambda: "a new MAC address" in net.log("r1"), "the second answer")
    # The kernel holds on to the first answer, where swerve takes the last.
    parent = net.sh("r2", "ip -br link show l0").split()[2]
    net.sh("r1", "sysctl -w net.ipv4.neigh.br0.locktime=100000; "
                 f"ip neigh replace 100.64.0.2 dev br0 lladdr {parent} nud reachable")
    with net.counting("r1") as counted, net.stream("r1", "r2", "--rate", 1000) as stream:
        stream.wait_sent(1500)
    sent = json.loads(net.sh("r1", "ip -j -s link show l0"))[0]["stats64"]["tx"]["packets"]
    assert stream.lost == 0 and not repaired(counted["r1"]) and sent - stream.sent < 200
    wait_for(lambda: "answers from both" in net.log("r1"), "the warning")
    warning, = (line for line in net.log("r1").splitlines() if "answers from both" in line)
    assert parent in warning and net.log("r1").count("a new MAC address") == 2
