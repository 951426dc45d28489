"""While nothing has failed, a router with swerve does to each packet what its twin without does."""
import collections
import dataclasses
import signal

import pytest

import packets
from harness import ROOT, beside_the_igps, eventually, need_program, run, swerve, wait_for
from lab import labs
from scenes import start_blind
from twins import Twins, address, flows, flows_and_errors, ordinary, payload, prefix


@dataclasses.dataclass
class Setting:
    """`changes` is part of the name of a probe whose fate is not what it is on a plain router."""
    apply: str
    undo: str
    obstacle: str = None
    changes: str = "ordinary"
    families: tuple = (4, 6)
    moves_routes: bool = False  # the daemon must first change its routes of last resort
    misleads_zebra: bool = False  # which takes it for a better route, and withdraws its own


def sysctl(name, value, back, *more, **keywords):
    return Setting(f"sysctl -w net.{name}={value}", f"sysctl -w net.{name}={back}", *more,
                   **keywords)


def chain(family, hook, rule, *more, kind="filter", **keywords):
    return Setting(f"nft add table {family} t; nft add chain {family} t c '{{ type {kind} hook "
                   f"{hook} priority 0; }}'; nft add rule {family} t c '{rule}'",
                   "nft flush ruleset", *more, **keywords)


def both(command):
    """Once for each family, with the words that differ as `four|six`."""
    return "; ".join(" ".join(word.split("|")[i % len(word.split("|"))] for word in command.split())
                     for i in (0, 1))


def policy(rest):
    return Setting(both(f"ip xfrm policy add dst 10.2.0.0/16|2001:db8:2::/64 {rest}"),
                   "ip xfrm policy flush", "ipsec")


def route(words, *more, **keywords):
    return Setting(both(f"ip -4|-6 route add {words} metric 1"),
                   both(f"ip -4|-6 route del {words} metric 1"), *more, **keywords)


FAR = "10.2.0.0/16|2001:db8:2::/64"
ESP = "tmpl src 198.18.0.4|fd00::4 dst 198.18.1.2|fd00::2 proto esp mode tunnel"

SETTINGS = {
    "firewall": chain("inet", "forward", "udp sport 3003 drop", "netfilter"),
    "reject": chain("inet", "prerouting", "udp sport 3003 reject", "netfilter"),
    "mangle": chain("inet", "postrouting", "udp sport 3003 @th,128,8 set 1", "netfilter"),
    "ipv6-firewall": chain("ip6", "forward", "udp sport 3003 drop", "netfilter", families=(6,)),
    "input-firewall": chain("inet", "input", "udp dport 9 drop", changes=None),
    "netdev-ingress": chain("netdev", "ingress device l0", "udp sport 3003 drop",
                            "netfilter-ingress"),
    "netdev-egress": chain("netdev", "egress device l1", "udp sport 3003 drop", "netfilter-egress"),
    "nat": Setting(both("iptables-nft|ip6tables-nft -t nat -A PREROUTING -p udp --sport 3003 "
                        "-j DNAT --to-destination 10.3.0.7|2001:db8:3::7"), "nft flush ruleset",
                   "netfilter"),
    "ipsec-out": policy(f"dir out {ESP}"),
    "ipsec-fwd": policy(f"dir fwd {ESP}"),
    "ipsec-default": Setting("ip xfrm policy setdefault fwd block",
                             "ip xfrm policy setdefault fwd accept", "ipsec"),
    "rule": Setting(both("ip -4|-6 route add default via {c4}|{c6} table 9; "
                         "ip -4|-6 rule add iif l0 sport 3003 ipproto udp table 9"),
                    both("ip -4|-6 rule del table 9; ip -4|-6 route flush table 9"), "rules"),
    # For IPv6 the kernel ignores the rules until one has been added, as swerve's twin has.
    "no-main-table": Setting("ip -6 rule add pref 9 nop; ip -6 rule del pref 9; " +
                             both("ip -4|-6 rule del pref 32766"),
                             both("ip -4|-6 rule add pref 32766 table main protocol kernel"),
                             "rules", moves_routes=True),
    "main-jumped-over": Setting(both("ip -4|-6 rule add pref 40000 nop; "
                                     "ip -4|-6 rule add pref 9 sport 3003 goto 32767|40000"),
                                both("ip -4|-6 rule del pref 9; ip -4|-6 rule del pref 40000"),
                                "rules", moves_routes=True),
    "no-forwarding": Setting("sysctl -w net.ipv4.ip_forward=0 net.ipv6.conf.all.forwarding=0",
                             "sysctl -w net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1",
                             "forwarding"),
    "no-forwarding-on-a-link": sysctl("ipv4.conf.l0.forwarding", 0, 1, "forwarding", families=(4,)),
    "tc-ingress": Setting("tc qdisc replace dev l0 clsact; tc filter add dev l0 ingress pref 50000 "
                          "u32 match u32 0 0 action mirred egress mirror dev l2",
                          "tc filter del dev l0 ingress pref 50000", "tc-ingress"),
    "tc-ingress-drop": Setting("tc qdisc replace dev l0 clsact; "
                               "tc filter add dev l0 ingress pref 1 bpf da obj {drop} sec tc",
                               "tc filter del dev l0 ingress pref 1", "tc-ingress"),
    "tc-egress": Setting("tc qdisc replace dev l1 clsact; tc filter add dev l1 egress pref 50000 "
                         "bpf da obj {drop} sec tc", "tc filter del dev l1 egress pref 50000",
                         "tc-egress"),
    # Its bucket is too small for the larger packets, however long they wait.
    "shaper": Setting("tc qdisc add dev l1 root tbf rate 1mbit burst 400 limit 100000",
                      "tc qdisc del dev l1 root", "qdisc"),
    "upper-device": Setting("ip link add mv link l0 type macvlan mode passthru; "
                            "sysctl -w net.ipv4.conf.mv.forwarding=0 "
                            "net.ipv6.conf.mv.disable_ipv6=1; ip link set mv up",
                            "ip link del mv", "stacked"),
    "loose-sources": sysctl("ipv4.conf.all.rp_filter", 2, 0, changes="unrouted source 4"),
    "strict-sources": sysctl("ipv4.conf.l0.rp_filter", 1, 0, changes="source from elsewhere 4"),
    "accept-local": sysctl("ipv4.conf.l0.accept_local", 1, 0, changes="own source 4"),
    "accept-redirects": sysctl("ipv4.conf.all.accept_redirects", 1, 0, "redirects", None, (4,)),
    "forward-by-path-mtu": sysctl("ipv4.ip_forward_use_pmtu", 1, 0, "path-mtu", None, (4,)),
    "proxy-ndp": sysctl("ipv6.conf.all.proxy_ndp", 1, 0, "proxy-ndp", None, (6,)),
    "ipv6-mtu": sysctl("ipv6.conf.l1.mtu", 1300, 1500, "ipv6-mtu", "full size 6", (6,)),
    **{f"hash-policy-{number}": Setting(
        both(f"sysctl -w net.ipv4.fib_multipath_hash_policy={number}|"
             f"net.ipv6.fib_multipath_hash_policy={number}"),
        both("sysctl -w net.ipv4.fib_multipath_hash_policy=0|net.ipv6.fib_multipath_hash_policy=0"),
        "hash-policy", "flow" if number != 2 else None, ()) for number in (1, 2, 3)},
    "blackhole": route(f"blackhole {FAR}"),
    "prohibit": route("prohibit 10.2.0.9|2001:db8:2::9"),
    "throw": route(f"throw {FAR}", moves_routes=True),
    "inner-throw": route("throw 10.2.0.8/29|2001:db8:2::8/125", moves_routes=True),
    "steered": route(f"{FAR} via {{c4}}|{{c6}}"),
    "route-mtu": route(f"{FAR} via {{b4}}|{{b6}} mtu lock 1300", changes="full size"),
    "by-tos": Setting("ip route add 10.2.0.0/16 tos 0x10 via {c4}",
                      "ip route del 10.2.0.0/16 tos 0x10", misleads_zebra=True),
    "by-source": Setting("ip route add 2001:db8:2::/64 from 2001:db8:1::/64 via {c6}",
                         "ip route del 2001:db8:2::/64 from 2001:db8:1::/64", moves_routes=True),
    "wider-local-route": Setting("ip route add local 2001:db8:2::/47 dev lo",
                                 "ip route del local 2001:db8:2::/47 dev lo"),
    "fixed-neighbour": Setting("ip neigh replace {b4} dev l1 lladdr 2:0:0:0:0:9 nud permanent",
                               "ip neigh del {b4} dev l1; ping -c 1 -w 10 {b4}"),
    "noarp-neighbour": Setting("ip neigh replace {b4} dev l1 lladdr 2:0:0:0:0:9 nud noarp",
                               "ip neigh del {b4} dev l1; ping -c 1 -w 10 {b4}"),
    # An IGP knows b only by its link-local address.
    "fixed-gateway": Setting("ip neigh replace {b6} dev l1 lladdr 2:0:0:0:0:9 nud permanent;"
                             "ip route add 2001:db8:2::/64 via {b6} metric 1",
                             "ip route del 2001:db8:2::/64 via {b6} metric 1;"
                             "ip neigh del {b6} dev l1; ping -c 1 -w 10 {b6}"),
}

# A filter that drops IP.
DROP = """__attribute__((section("tc"))) int drop(unsigned int *skb) {
    return skb[4] == 0x0008 || skb[4] == 0xdd86 ? 2 : -1; }"""


@pytest.fixture(scope="module")
def drop(tmp_path_factory):
    path = tmp_path_factory.mktemp("filter") / "drop.o"
    run(need_program("clang"), "-target", "bpf", "-O2", "-xc", "-c", "-o", path, "-", input=DROP)
    return path


@pytest.fixture(scope="module", params=[
    *(pytest.param(name, marks=beside_the_igps) for name in ("file", "discover", "kernel")),
    pytest.param("bgp", marks=pytest.mark.xdist_group("frr-isis")),
    *(pytest.param(name, marks=pytest.mark.xdist_group(name))
      for name in ("frr-ospf", "frr-isis", "bird"))])
def twins(request):
    with labs() as lab:
        # A server has XDP only where it is asked for.
        yield Twins(lab, request.param, *["--access", "l0,l1,l2"] * (request.param == "kernel"))


def obstacles(net):
    return {found["name"] for found in net.show("m").get("obstacles", [])}


def check_plain(twins):
    twins.wait_forwarding()
    wait_for(lambda: all(twins.has_routes(twins.alone, family) for family in (4, 6)),
             "the routes of the twin without swerve")
    assert obstacles(twins.net) == set()
    for family in 4, 6:
        probes = ordinary(family) + flows(family)
        wait_for(lambda: twins.by_xdp(probes) == len(probes), "XDP to forward them all")


def test_a_plain_router_forwards_in_xdp(twins):
    check_plain(twins)
    arrived = twins.compare()
    for family in 4, 6:
        assert [arrival.place for arrival in arrived[f"ordinary {family}"]] == ["b"] * 20
        assert [arrival.place for arrival in arrived[f"too big {family}"]] == ["a"]
        assert f"other vlan {family}" not in arrived and f"priority tag {family}" in arrived


@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting_that_comes_and_goes(twins, drop, name):
    setting, probes = SETTINGS[name], twins.probes()
    twins.sh(setting.apply.replace("{drop}", str(drop)))
    try:
        if setting.misleads_zebra and twins.net.source.startswith("frr"):
            wait_for(lambda: not any("proto" in star.sh("ip route show table all 10.2.0.0/16")
                                     for star in twins.both), "zebra's route and swerve's to go")
        if setting.moves_routes:
            eventually(twins.compare)
        twins.compare(ordinary(4) + ordinary(6))
        arrived = twins.compare(probes)
        assert (setting.obstacle in obstacles(twins.net) if setting.obstacle else
                not obstacles(twins.net))
        for family in 4, 6:
            if setting.obstacle or setting.changes != "ordinary":
                off = setting.obstacle and family in setting.families
                assert twins.by_xdp(ordinary(family)) == (0 if off else 20)
    finally:
        twins.sh(setting.undo)
    check_plain(twins)
    plain = twins.compare(probes)
    changed = {name for name in {*arrived, *plain} if arrived.get(name) != plain.get(name)}
    assert setting.changes is None or any(setting.changes in name for name in changed)


def test_a_neighbour_is_redirected(twins):
    twins.sh("sysctl -w net.ipv4.conf.l0.send_redirects=1")
    try:
        arrived = twins.compare([(packets.udp(twins.swerve.gateways["a", 4], address(4, 1),
                                              payload("hairpin")), {})])
    finally:
        twins.sh("sysctl -w net.ipv4.conf.l0.send_redirects=0")
    assert [arrival.place for arrival in arrived["hairpin"]] == ["a", "a"]


def servers(arrived, kind, family):
    return [[arrival.place for arrival in arrived[f"{kind} {family} {i}"]] for i in range(40)]


def test_weights(twins):
    twins.set_weights(9, 1)
    try:
        for family in 4, 6:
            arrived = twins.compare(flows(family, 200))
            load = collections.Counter(one.place for each in arrived.values() for one in each)
            assert load["b"] > 3 * load["c"] > 0 and twins.by_xdp(flows(family, 200)) == 200
    finally:
        twins.set_weights(1, 1)


def test_an_icmp_error_reaches_the_server_of_its_flow(twins):
    for family in 4, 6:
        arrived = twins.swerve.send(flows_and_errors(family))
        assert servers(arrived, "error", family) == servers(arrived, "flow", family)
        assert set().union(*servers(arrived, "flow", family)) == {"b", "c"}


def test_a_flow_keeps_its_server_while_its_packets_leave_xdp_and_return(twins):
    probes = flows(4) + flows(6)
    first = twins.compare(probes)
    for change in ["add v0 up type veth peer name v1", "set v1 up", "del v0"] * 3:
        twins.swerve.sh(f"ip link {change}")
        assert twins.swerve.send(probes) == first
    with twins.net.suspended("m"):
        # The routes' generation moves, so the table is old as soon as its lease has run out.
        twins.swerve.sh("ip link add v0 up type veth peer name v1;"
                        "ip address add 10.9.9.1/24 dev v0;"
                        "ip address add 2001:db8:99::1/64 dev v0; ip link del v0")
        before = twins.net.snmp("m", "IpForwDatagrams")
        wait_for(lambda: twins.swerve.send(probes) != first or
                 twins.net.snmp("m", "IpForwDatagrams") >= before + 40, "the kernel to forward")
        assert twins.swerve.send(probes) == first
    check_plain(twins)
    assert twins.swerve.send(probes) == first


def test_legacy_iptables_and_a_dead_daemon(lab):
    """No notification tells of either."""
    twins = Twins(lab, "file")
    twins.net.stop("m", signal.SIGKILL)
    plain = twins.compare()
    twins.sh("iptables-legacy -A FORWARD -p udp --sport 3003 -j DROP")
    assert len(twins.compare()["ordinary 4"]) == len(plain["ordinary 4"]) - 1
    twins.sh("ip route add blackhole 2001:db8:2::9")
    wait_for(lambda: "ordinary 6" not in twins.swerve.send(ordinary(6)), "the lease to run out")
    twins.compare()


@pytest.mark.parametrize("change", ["del {prefix}", "replace blackhole {prefix}"])
def test_a_route_that_only_xdp_has_used_goes_under_a_dead_daemon(lab, change):
    """The kernel has cached nothing of it, and so has no reason to move its generation."""
    twins = Twins(lab, "file")
    twins.sh(both(f"ip -4|-6 route add blackhole {FAR} metric 9; "
                  f"ip -4|-6 route add {FAR} via {{b4}}|{{b6}} metric 5"))
    check_plain(twins)
    twins.net.stop("m", signal.SIGKILL)
    for family in 4, 6:
        assert len(twins.compare(ordinary(family))[f"ordinary {family}"]) == 20
        twins.sh(f"ip -{family} route {change.format(prefix=prefix(family, 2))} metric 5")
        wait_for(lambda: not twins.swerve.send(ordinary(family)), "the lease to run out")
        assert not twins.compare(ordinary(family))


def test_a_path_mtu_that_the_router_has_learned(lab):
    twins = Twins(lab, "file")
    for star in twins.both:
        star.net.sh("b", "ip route add 2001:db8:2::9 via fd00:5357:1:1::1 mtu lock 1300;"
                         "nft flush ruleset")
        assert "1300" in star.sh("ping -c 1 -w 5 -s 1400 2001:db8:2::9 || true")
    twins.sh("true")
    twins.compare([probe for probe in twins.probes() if b"full size" in probe[0]])
    assert obstacles(twins.net) == {"path-mtu"}


@pytest.mark.parametrize("words", ["file --xdp generic", "file --mode repair-only", "kernel"])
def test_the_other_ways_in(lab, words):
    twins = Twins(lab, *words.split())
    assert len(twins.compare()["ordinary 4"]) == 20 and twins.by_xdp(ordinary(4)) == 0


def test_a_kernel_whose_settings_cannot_be_read(lab):
    twins = Twins(lab, "file")
    twins.net.stop("m")
    start_blind(twins.net, "m")
    twins.set_weights(1, 1)
    assert obstacles(twins.net) == {"unseen"}
    assert len(twins.compare()["ordinary 4"]) == 20
    assert twins.by_xdp(ordinary(4) + ordinary(6)) == 0
    for name in "firewall", "ipsec-out":
        twins.sh(SETTINGS[name].apply)
        twins.compare()


def test_forward_mode_bypasses_the_host_and_says_so(lab, drop):
    twins = Twins(lab, "file", "--mode", "forward")
    twins.compare(flows_and_errors(4) + flows_and_errors(6))
    for name in "firewall", "ipsec-out", "rule", "shaper", "tc-ingress-drop", "no-forwarding":
        twins.sh(SETTINGS[name].apply.replace("{drop}", str(drop)))
    twins.sh("sysctl -w net.ipv4.conf.all.rp_filter=2")
    assert len(twins.swerve.send(ordinary(4))["ordinary 4"]) == twins.by_xdp(ordinary(4)) == 20
    shown = swerve("show", "--instance", twins.net.space("m")).stdout
    for words in ("this host's firewall", "this host's IPsec", "this host's policy routing",
                  "the tc qdisc on l1", "other tc filters at ingress on l0",
                  "forwarding being off on l0", "the check of source addresses"):
        assert f"XDP bypasses {words}" in shown
        wait_for(lambda: f"warning: XDP bypasses {words}" in twins.net.log("m"), "the warning")


def test_the_manual_lists_every_obstacle():
    names = run("sed", "-n", r's/^\tX([A-Z_0-9]*, "\([a-z0-9-]*\)".*/\1/p',
                ROOT / "include" / "obstacles.h").stdout.split()
    manual = (ROOT / "docs" / "host.md").read_text()
    assert len(names) > 15 and [name for name in names if f"`{name}`" not in manual] == []
