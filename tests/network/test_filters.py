"""What a repaired packet meets on its way: IPsec always, and other filters as the manual says."""
import json

import pytest

from harness import RING, beside_the_igps, repaired, topo
from scenes import arrives

pytestmark = beside_the_igps

# s reaches d by e. Each repair begins at s, and crosses t.
REPAIRS = {
    "lfa": (topo("s-e e-d s-t t-d:15"), ()),
    "rlfa": (topo("s-e e-d s-t t-q q-r r-d"), ("--repair", "rlfa")),
    "mrt": (topo("s-e e-d s-t t-q q-r r-d"), ("--repair", "mrt")),
    "tilfa": (topo("s-e e-d s-t t-q q-r r-d"), ()),
    "mpls": (topo("s-e e-d s-t t-q q-r r-d"), ("--repair", "mrt", "--mark", "mpls")),
}
ESP = "tmpl src 198.18.9.1 dst 198.18.9.2 proto esp mode tunnel"


def repairing(lab, kind, *flags):
    """Traffic from s's host to d, and to d's host, is on that kind of repair."""
    text, methods = REPAIRS[kind]
    net = lab(text, *methods, *flags, hosts="s,d")
    net.cut("s", "e")
    net.wait_down("s", "e")
    return net


def demand_esp(net, router, family, direction, more=""):
    """For d's host. There is no key, so nothing of it may leave the router."""
    net.sh(router, f"ip xfrm policy add dst {net.address('d-host', family)} {more} "
                   f"dir {direction} {ESP}")


def frames_sent(net, router):
    return sum(link["stats64"]["tx"]["packets"] for link in json.loads(
        net.sh(router, "ip -j -s link")) if link["ifname"][0] == "l" and link["ifname"] != "lo")


def check_sealed(net, router, family):
    before = frames_sent(net, router)
    assert not arrives(net, "s-host", "d-host", "--family", family)
    assert frames_sent(net, router) < before + 100  # of over 400


@pytest.mark.parametrize("mode", ["auto", "forward"])
@pytest.mark.parametrize("kind", REPAIRS)
def test_no_repair_crosses_an_ipsec_policy_in_clear(lab, kind, mode):
    net = repairing(lab, kind, "--mode", mode)
    # In forward mode an alternate forwards the packet as it would any healthy one.
    for router in ("s", "t", "q", "r") if kind != "lfa" else ("s", "t")[:1 + (mode == "auto")]:
        if kind in ("rlfa", "tilfa") and (mode, router) == ("forward", "r"):
            continue
        for family, direction in (4, "out"), (6, "fwd"):
            demand_esp(net, router, family, direction)
            check_sealed(net, router, family)
            with net.counting("s") as counted:
                assert arrives(net, "s-host", "d", "--family", family)
            assert repaired(counted["s"]) > 400
        net.sh(router, "ip xfrm policy flush")
    assert arrives(net, "s-host", "d-host") and net.ttl_expiries() == 0


@pytest.mark.parametrize("kind", ["lfa", "rlfa", "mrt"])
def test_nor_one_that_is_only_for_the_repairs_link(lab, kind):
    net = repairing(lab, kind)
    for router, neighbour in ("s", "t"), ("t", "d" if kind == "lfa" else "q"):
        for family in 4, 6:
            demand_esp(net, router, family, "out", f"dev {net.interface(router, neighbour)}")
            check_sealed(net, router, family)
        net.sh(router, "ip xfrm policy flush")


@pytest.mark.parametrize("kind", ["rlfa", "mrt", "tilfa"])
def test_the_firewalls_at_both_ends_of_a_repair_apply(lab, kind):
    net = repairing(lab, kind)
    for router, meets in ("s", True), ("t", False), ("d", True):
        net.sh(router, "nft add table inet f; nft add chain inet f c '{ type filter hook forward "
                       "priority 0; }'; nft add rule inet f c meta length 333 drop")
        for family in 4, 6:
            assert arrives(net, "s-host", "d-host", "--family", family)
            assert arrives(net, "s-host", "d-host", "--family", family, "--size", 333) != meets
        net.sh(router, "nft flush ruleset")


@pytest.mark.parametrize("family", [4, 6])
def test_source_nat_applies_to_a_repair_if_its_rule_names_swerve0(lab, family):
    net, ip = repairing(lab, "mrt"), "ip" if family == 4 else "ip6"
    net.sh("d", "nft add table inet f; nft add chain inet f c '{ type filter hook forward priority "
                f"0; }}'; nft add rule inet f c {ip} saddr {net.address('s-host', family)} drop")
    net.sh("s", "nft add table inet n; nft add chain inet n c '{ type nat hook postrouting "
                "priority 100; }'")
    for device in net.interface("s", "t"), "swerve0":
        net.sh("s", f"nft add rule inet n c oifname {device} "
                    f"snat {ip} to {net.address('s', family)}")
        with net.counting("s") as counted:
            assert arrives(net, "s-host", "d-host", "--family", family) == (device == "swerve0")
        assert repaired(counted["s"]) > 400


@pytest.mark.parametrize("kind", ["rlfa", "mrt"])
def test_a_repair_obeys_qdiscs_and_stops_where_forwarding_is_off(lab, kind):
    net = repairing(lab, kind)
    for router, neighbour in ("s", "t"), ("t", "q"):
        device = net.interface(router, neighbour)
        net.sh(router, f"tc qdisc add dev {device} root tbf rate 1gbit burst 400 limit 100000")
        assert arrives(net, "s-host", "d-host", "--size", 300)
        assert not arrives(net, "s-host", "d-host", "--size", 500)
        net.sh(router, f"tc qdisc del dev {device} root")
    net.sh("t", "sysctl -w net.ipv4.ip_forward=0")
    assert not arrives(net, "s-host", "d-host")


@pytest.mark.parametrize("methods", ["mrt", "lfa,rlfa,mrt", "lfa,rlfa,mrt,tilfa"])
def test_a_strict_reverse_path_filter_stays_strict_and_drops_no_repair(lab, methods):
    net = lab(RING, "--repair", methods, hosts="r1,r2,r3", start=False)
    for router in net.ids:
        net.sh(router, "sysctl -w net.ipv4.conf.all.rp_filter=1")
    net.start(*net.members)
    net.wait_up()
    with net.flapping("r1", "r5"):
        net.sh("r1", "ip link set l4 down; ip link set l4 up")
    with net.counting() as counted, net.stream("r1", "r3", "--rate", 10000) as own, \
            net.stream("r1-host", "r2-host", "--rate", 10000) as transit:
        net.cut("r1", "r2")
    assert own.lost == transit.lost == 0
    assert counted["r3"]["unmarked"] > 1000 and counted["r2"]["unmarked"] > 1000
    assert net.sh("r3", "sysctl -n net.ipv4.conf.l2.rp_filter").strip() != "2"
