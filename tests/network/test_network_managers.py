"""A network manager takes away the loopback's addresses, or what it did not configure itself."""
import json
import signal

import pytest

from harness import dropped, repaired, topo, wait_for, with_ospf
from lab import labs

pytestmark = with_ospf

# Neither a route of last resort nor a wider one gets a packet through b.
FIREWALL = """table inet f {
    chain c { type filter hook forward priority 0; policy drop; oifname "l*" accept; }
}"""


@pytest.fixture(scope="module")
def net():
    with labs() as lab:
        net = lab(topo("a-b b-c"), hosts="a,c", start=False)
        net.sh("b", "nft -f -", input=FIREWALL)
        net.sh("b", "ip route add blackhole default; ip -6 route add blackhole default")
        net.start(*net.members)
        net.wait_up()
        yield net


def own_routes(net):
    return {(family, route["dst"], route.get("table"), route.get("prefsrc")) for family in (4, 6)
            for route in json.loads(net.sh("b", f"ip -j -{family} route show table all proto 211"))}


def holders(net, address):
    return {link["ifname"] for link in json.loads(net.sh("b", f"ip -j address show to {address}"))
            if link.get("addr_info")}


@pytest.mark.parametrize("mode", ["auto", "repair-only", "forward"])
def test_transit_outlasts_the_loopbacks_addresses(net, mode):
    if mode != "auto":
        net.stop("b", signal.SIGKILL)
        net.start("b", flags=["--mode", mode])
        net.wait_up()
    loopback = [net.address("b", family) for family in (4, 6)]
    add, delete = ("; ".join(f"ip address {verb} {address} dev lo" for address in
                             (f"{loopback[0]}/32", f"{loopback[1]}/128"))
                   for verb in ("add", "del"))
    flush = "ip address flush dev lo; ip address add 127.0.0.1/8 dev lo; ip address add ::1 dev lo"
    routes = own_routes(net)
    assert {source for *_, source in routes} == set(loopback)

    def wait_restored():
        wait_for(lambda: own_routes(net) == routes, "the loopback to be the source again")

    with net.counting("b") as counted, \
            net.stream("a-host", "c-host", "--rate", 2000, pause=0.05) as ipv4, \
            net.stream("a-host", "c-host", "--rate", 2000, "--family", 6, pause=0.05) as ipv6:
        for remove in delete, flush:
            with net.suspended("b"):
                net.sh("b", remove)
                ipv4.wait_resumed()
                ipv6.wait_resumed()
                net.sh("b", add)
            wait_restored()
            net.sh("b", f"{remove}; {add}")
            wait_restored()
            net.sh("b", remove)
            wait_for(lambda: own_routes(net) == {(*route[:3], None) for route in routes} and
                     not holders(net, loopback[0]), "the host to let go of the address")
            net.sh("b", add)
            wait_restored()
    assert ipv4.lost == ipv6.lost == 0
    b = counted["b"]
    by_kernel = b["kernel_by_host"] + b["kernel_by_mode"] + b["kernel_offload"]
    assert by_kernel + b["forwarded_primary"] == ipv4.sent + ipv6.sent, b
    assert bool(b["forwarded_primary"]) == (mode == "forward"), b
    assert not b["slow_path"] and not repaired(b) and not dropped(counted), b
    for family, source in zip((4, 6), loopback):
        chosen = net.sh("b", f"ip -j route get {net.address('c-host', family)}")
        assert json.loads(chosen)[0]["prefsrc"] == source


def test_routes_and_the_rule_come_back_when_it_removes_them(net):
    routes, rules = own_routes(net), net.sh("b", "ip -6 rule")
    assert "lookup 21335" in rules
    net.sh("b", "ip -6 rule del table 21335; ip route flush table all proto 211; "
                "ip -6 route flush table all proto 211")
    wait_for(lambda: own_routes(net) == routes and net.sh("b", "ip -6 rule") == rules,
             "the routes and the rule", 5)
