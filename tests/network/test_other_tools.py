"""Other tools have programs and filters on the same ports, and do not spare ours."""
import json
import re

import pytest

import tcx
from footprint import programs
from harness import SWERVE, forwarded, repaired, swerve, topo, wait_for, with_ospf
from lab import labs
from scenes import attach_foreign_xdp, foreign_program, settled_snapshot

# No alternate is loop-free, so a repair needs every hook: r1's egress, and r2's ingress for hellos.
SQUARE = topo("r1-r2 r2-r3 r3-r4 r4-r1")
ACCEPT = 0
CLSACT = "--tc", "clsact"

pytestmark = with_ospf


def check_own_packets_are_repaired(net):
    """They meet only tc's egress, for as long as the kernel has not heard of the cut."""
    net.wait_up()
    net.wait_agreed()
    with net.counting("r1") as counted, \
            net.stream("r1", "r2", "--rate", 4000, pause=0.05) as stream:
        net.wait_link_events()
        with net.suspended("r1"):
            net.cut("r1", "r2")
            stream.wait_sent(100)
    net.wait_down("r1", "r2")
    net.mend("r1", "r2")
    assert stream.lost == 0 and counted["r1"]["host_diverted"] > 0


def first_filter(net, direction, device="l0"):
    listed = net.sh("r1", f"tc filter show dev {device} {direction}").splitlines()
    return next((line for line in listed if "handle" in line or "fh " in line), "")


def wait_first(net, *directions):
    for direction in directions:
        wait_for(lambda: "swerve" in first_filter(net, direction), f"our {direction} filter")


@pytest.fixture(scope="module", params=["tcx", "clsact"])
def shared(request):
    with labs() as lab:
        net = lab(SQUARE, start=False)
        net.hook, before = request.param, settled_snapshot(net, "r1")
        net.start("r1", flags=CLSACT * (net.hook == "clsact"))
        net.start("r2", "r3", "r4")
        yield net
        for router in list(net.daemons):
            assert net.stop(router) == 0
        net.sh("r1", "tc qdisc del dev l0 clsact", code=None)
        assert set(net.snapshot("r1")) == set(before)


@pytest.fixture
def net(shared):
    yield shared
    shared.sh("r1", "tc qdisc del dev l0 clsact", code=None)
    if shared.hook == "clsact":
        wait_first(shared, "ingress", "egress")


def test_all_filters_are_deleted(net):
    net.sh("r1", "tc qdisc replace dev l0 clsact; tc qdisc del dev l0 clsact")
    wait_for(lambda: {("l0", "ingress"), ("l0", "egress")} <= set(programs(net, "r1")), "the hooks")
    check_own_packets_are_repaired(net)


def test_one_program_is_removed(net):
    attached = programs(net, "r1")
    for device, direction in ("l0", "egress"), ("swerve1", "ingress"):
        if (device, direction) in tcx.programs(net, "r1"):
            tcx.detach(net, "r1", device, direction, attached[device, direction])
        else:
            net.sh("r1", f"tc filter del dev {device} {direction}")
    wait_for(lambda: programs(net, "r1") == attached, "the hooks")
    check_own_packets_are_repaired(net)
    assert "has removed our tc ingress program on swerve1" in net.log("r1")


@pytest.mark.parametrize("priority", [1, 7])
def test_a_filter_accepts_all(net, priority):
    net.sh("r1", f"tc qdisc replace dev l0 clsact; tc filter add dev l0 egress pref {priority} "
                 f"bpf da obj {foreign_program(net, 'tc', ACCEPT)} sec tc")
    if net.hook == "clsact":
        wait_first(net, "egress")
    check_own_packets_are_repaired(net)


def test_a_filter_that_cannot_be_passed_is_reported(net):
    """A priority holds only one kind of filter, and there is none ahead of 1. But tcx is."""
    def complaints():
        return [text for text in net.show("r1")["warnings"] if "ahead of ours" in text]

    net.sh("r1", "tc qdisc replace dev l0 clsact; "
                 "tc filter add dev l0 egress pref 1 u32 match u32 0 0 classid 1:1")
    if net.hook == "tcx":
        check_own_packets_are_repaired(net)
        assert not complaints()
        return
    assert "egress on l0" in wait_for(complaints, "the warning")[0]
    doctor = net.sh("r1", f"{SWERVE} doctor --instance {net.space('r1')}", code=None)
    assert re.search("warn .* ahead of ours", doctor)
    net.sh("r1", "tc filter del dev l0 egress pref 1")
    wait_for(lambda: not complaints(), "the warning to go")


def test_the_others_still_see_what_is_left_alone(net):
    def seen():
        shown = json.loads(net.sh("r1", "tc -s -j actions get action mirred index 1"))
        return shown[-1]["actions"][0]["stats"]["packets"]

    net.wait_up()
    for direction, ends in ("egress", ("r1", "r2")), ("ingress", ("r2", "r1")):
        net.sh("r1", f"tc qdisc replace dev l0 clsact; tc filter add dev l0 {direction} pref 30000 "
                     "protocol ip u32 match ip protocol 17 0xff "
                     "action mirred egress mirror index 1 dev lo continue")
        before = seen()
        with net.stream(*ends, "--rate", 2000, pause=0.05) as stream:
            pass
        assert seen() - before == stream.sent and stream.lost == 0


def test_a_tcx_program_that_gets_ahead(net):
    net.sh("r1", "tc qdisc replace dev lo clsact; tc filter add dev lo egress pref 1 "
                 f"bpf da obj {foreign_program(net, 'tc', ACCEPT)} sec tc")
    other, ours = programs(net, "r1")["lo", "egress"], programs(net, "r1")["l0", "egress"]
    tcx.attach(net, "r1", "l0", "egress", other, first=True)
    net.sh("r1", "tc qdisc del dev lo clsact")
    try:
        if net.hook == "clsact":
            net.wait_warning("r1", "set 'tc auto'")
        else:
            wait_for(lambda: tcx.programs(net, "r1")["l0", "egress"] == [ours, other], "our move")
            check_own_packets_are_repaired(net)
    finally:
        tcx.detach(net, "r1", "l0", "egress", other)


def test_a_port_with_another_xdp_program_or_none_gets_tc(lab):
    net = lab(SQUARE, start=False)
    attach_foreign_xdp(net, "r1", "l0")
    before = settled_snapshot(net, "r1")
    # The kernel refuses a program beneath a device that has one.
    net.sh("r1", "ip link add upper link l3 type macvlan")
    attach_foreign_xdp(net, "r1", "upper")
    net.start(*net.members)
    net.wait_up()
    links = net.links_of("r1")
    assert links["r2"]["receive"] == links["r4"]["receive"] == "tc"
    assert "another XDP program" in links["r2"]["why_receive"]
    assert "an upper device already has a program" in links["r4"]["why_receive"] in net.log("r1")
    assert "xdp" not in net.sh("r1", "ip link show l3")
    assert "l3 receives by tc" in swerve("show", "links", "--instance", net.space("r1")).stdout
    net.sh("r1", "ip link del upper")
    net.sh("r4", "ip route replace 198.18.0.2 via 100.64.0.14")
    with net.counting("r1") as counted, net.stream("r4", "r2", "--rate", 4000) as stream:
        pass
    assert forwarded(counted["r1"]) == counted["r1"]["slow_path"] == stream.sent and not stream.lost
    net.sh("r4", "ip route del 198.18.0.2 via 100.64.0.14")
    with net.counting("r1") as counted, net.stream("r2", "r1", "--rate", 4000) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(net.counters("r2")) and counted["r1"]["unmarked"]
    net.mend("r1", "r2")
    for router in net.members:
        assert net.stop(router) == 0
    assert settled_snapshot(net, "r1") == before


def test_xdp_that_is_removed_is_put_back_once(lab):
    net = lab(topo("r1-r2"))
    net.sh("r1", "ip link set l0 xdp off")
    wait_for(lambda: ("l0", "xdp") in programs(net, "r1"), "the program")
    net.sh("r1", "ip link set l0 xdp off")
    wait_for(lambda: "keeps removing" in net.links_of("r1")["r2"]["why_receive"], "the reason")
    assert ("l0", "xdp") not in programs(net, "r1") and net.links_of("r1")["r2"]["receive"] == "tc"
    swerve("reload", "--instance", net.space("r1"))
    assert net.links_of("r1")["r2"]["receive"] == "xdp-native"


def test_a_reload_to_clsact_is_refused_if_a_port_cannot_have_it(lab):
    net = lab(topo("r1-r2"), start=False)
    config = net.scratch / "r1.conf"
    config.write_text("")
    net.sh("r1", "tc qdisc add dev l0 ingress")
    net.start("r1", flags=["--config", config])
    attached = tcx.programs(net, "r1")
    config.write_text("tc clsact")
    assert "'ingress' qdisc" in swerve("reload", "--instance", net.space("r1"), code=1).stderr
    assert tcx.programs(net, "r1") == attached and ("l0", "egress") in attached
    net.sh("r1", "tc qdisc del dev l0 ingress")
    swerve("reload", "--instance", net.space("r1"))
    assert not tcx.programs(net, "r1") and "swerve" in first_filter(net, "egress")
