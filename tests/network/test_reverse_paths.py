"""A strict reverse-path check in the firewall is obeyed, and named with what mends it."""
import json

import pytest

from harness import SWERVE, eventually, repaired, run, topo, wait_for, with_ospf
from lab import labs
from scenes import arrives

pytestmark = with_ospf

FIREWALLD = """table inet firewalld { chain filter_PREROUTING {
    type filter hook prerouting priority 10
    icmpv6 type { nd-router-advert, nd-neighbor-solicit } accept
    meta nfproto ipv6 fib saddr . mark %s oif missing drop
}; }"""


@pytest.fixture(scope="module")
def broken():
    """s has lost e, and t is its alternate. d still routes back by e, and z lies behind d."""
    with labs() as lab:
        net = lab(topo("s-e e-d s-t t-d:15 d-z"), hosts="s,d,z")
        net.cut("s", "e")
        net.wait_down("s", "e")
        yield net


@pytest.fixture
def net(broken):
    yield broken
    for router in broken.ids:
        broken.sh(router, "nft flush ruleset")


def warnings(net, router):
    return [text for text in net.show(router)["warnings"] if "reverse-path" in text]


def wait_warned(net, router, *words):
    def check():
        found = warnings(net, router)
        assert len(found) == bool(words) and all(word in found[0] for word in words), found
        return found

    return eventually(check, pause=0.05)


def doctor(net, router, instance):
    report = run(*net.inside(router), SWERVE, "doctor", "--json", "--config", "/dev/null",
                 "--instance", instance, "--topology", net.topology, code=None).stdout
    return [(f["check"], f["status"], f"{f['finding']}; {f.get('fix')}")
            for f in json.loads(report)["findings"] if "reverse-path" in f["finding"]]


def repairs_arrive(net, sink, family, kind="lfa"):
    with net.counting("s") as counted:
        arrived = arrives(net, "s-host", sink, "--family", family)
    assert repaired(counted["s"]) == counted["s"][f"repaired_{kind}"] >= 400, counted
    return arrived


def test_firewallds_check_is_named_and_its_advice_works(net):
    net.sh("d", "nft -f -", input=FIREWALLD % ". iif")
    assert not repairs_arrive(net, "d-host", 6) and repairs_arrive(net, "d-host", 4)
    warning, = wait_warned(net, "d", "table inet firewalld, chain filter_PREROUTING",
                           "drops IPv6 packets", "IPv6_rpfilter=loose")
    for instance in net.space("d"), "nobody":
        assert doctor(net, "d", instance) == [("reverse path", "warn", warning)]
    assert net.log("d").count(warning) == 1
    net.sh("d", "nft -f -", input="flush ruleset\n" + FIREWALLD % "")
    wait_warned(net, "d")
    assert repairs_arrive(net, "d-host", 6)


@pytest.mark.parametrize("tool, family", [("iptables-legacy", 4), ("ip6tables-nft", 6)])
def test_so_is_the_rpfilter_match(net, tool, family):
    rule = "-p udp -m rpfilter --invert -j DROP"
    net.sh("d", f"{tool} -t raw -A PREROUTING {rule}")
    assert not repairs_arrive(net, "d-host", family)
    wait_warned(net, "d", f"{tool} (table raw, chain PREROUTING) drops IPv{family}", "--loose")
    net.sh("d", f"{tool} -t raw -R PREROUTING 1 {rule.replace('-j', '--loose -j')}")
    wait_warned(net, "d")
    assert repairs_arrive(net, "d-host", family)


def test_a_router_with_a_check_marks_its_repairs_as_the_others_may_have_one(net):
    for router in "t", "d", "z":
        net.sh(router, "nft -f -", input=FIREWALLD % ". iif")
    assert not repairs_arrive(net, "z-host", 6)
    net.sh("s", "nft -f -", input=FIREWALLD % ". iif")
    wait_for(lambda: not net.show("s")["coverage"]["repairs"]["lfa"], "s to do without alternates")
    assert repairs_arrive(net, "z-host", 6, "tilfa")
    assert not repairs_arrive(net, "d-host", 6, "tilfa")  # the check holds where the mark ends
