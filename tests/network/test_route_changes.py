"""A change to one of the kernel's routes costs work for that route, however many there are."""
import pytest

from control import status
from footprint import cpu_seconds
from harness import forwarded, wait_for
from scenes import BY_DEFAULT, KITE, batch, bird_with_default, gateway, prefixes

pytestmark = pytest.mark.alone

OTHER_ROUTES = 200000
ROUNDS = 25
PROBE = "192.0.2.1"


def add_other_routes(net):
    via = gateway(net, "r1", "r2")
    batch(net, "r1", (f"route add {p} via {via} proto bgp" for p in prefixes(OTHER_ROUTES)))


def change(net, commands, address, expected):
    batch(net, "r1", commands.split("; "))
    wait_for(lambda: status(net, "r1", address) == expected, f"'{commands}' to be in force", 30)


def test_changes_beside_an_igp_push_no_packet_off_xdp(lab):
    net, igp = bird_with_default(lab)
    add_other_routes(net)
    net.start(*net.members)
    igp.wait_converged(4)
    assert status(net, "r1", BY_DEFAULT) == status(net, "r1", "11.0.0.1") == "primary"
    with net.counting("r1") as counted, \
            net.stream("r5", "r2", "--address", BY_DEFAULT, "--rate", 5000) as stream:
        for _ in range(ROUNDS):
            change(net, f"route add blackhole {PROBE}", PROBE, "local")
            change(net, f"route del blackhole {PROBE}", PROBE, "primary")
    assert counted["r1"]["kernel_by_mode"] == 0
    assert forwarded(counted["r1"]) == stream.sent and stream.lost == 0


# The address to watch, what makes a route for it, and what takes that away. In the last three
# cases the kernel deletes the route without a notification.
CHANGES = {
    "plain": (PROBE, f"route add {PROBE} via 10.0.0.2", f"route del {PROBE}"),
    "ipv6": ("2001:db8:9::1", "route add 2001:db8:9::1 via fe80::2 dev spare",
             "route del 2001:db8:9::1"),
    "next-hop-deleted": (PROBE, f"nexthop add id 9 via 10.0.0.2 dev spare; route add {PROBE} "
                         "nhid 9", "nexthop del id 9"),
    "link-set-down": (PROBE, f"link set spare up; route add {PROBE} via 10.0.0.2",
                      "link set spare down"),
    "address-deleted": (PROBE, f"address replace 10.0.0.1/24 dev spare; route add {PROBE} via "
                        "10.0.0.2", "address del 10.0.0.1/24 dev spare"),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_many_changes_cost_less_than_reading_the_routes_once(lab, kind):
    """The start is the yardstick, since it has to read every route."""
    address, there, away = CHANGES[kind]
    net = lab(KITE, start=False)
    with open(net.topology, "a") as file:
        file.write("prefix 0.0.0.0/0 r2\nprefix ::/0 r2\n")
    net.sh("r1", "ip link add spare up type veth peer far; ip link set far up; "
                 "ip address add 10.0.0.1/24 dev spare")
    add_other_routes(net)
    net.start("r1")
    before, start = net.show("r1"), cpu_seconds(net, "r1")
    for done in range(1, ROUNDS + 1):
        change(net, there, address, "kernel")
        change(net, away, address, "primary")
        spent = cpu_seconds(net, "r1") - start
        assert spent < start, f"{2 * done} changes took more CPU time than the start"
    before, after = before["kernel_routes"], net.show("r1")["kernel_routes"]
    assert after["dumps"] == before["dumps"] and after["changes"] >= before["changes"] + ROUNDS
    assert after["routes"] >= OTHER_ROUTES
