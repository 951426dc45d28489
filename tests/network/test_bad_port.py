"""One port refuses the programs, and all else goes on."""
import re

import pytest

from footprint import programs
from harness import repaired, swerve, wait_for
from scenes import KITE

CLSACT = "--tc", "clsact"


def block_l1(net):
    """l1 leads from r1 to r3. A block that is shared takes no filter for one device."""
    net.sh("r1", "tc qdisc add dev l1 ingress_block 1 clsact")


def start_with_l1_blocked(lab, *flags):
    net = lab(KITE, *CLSACT, *flags, start=False)
    block_l1(net)
    net.start(*net.members)
    wait_for(lambda: "l1" in (net.show("r1")["trouble"] or ""), "the complaint", 60)
    return net


def test_bfd_runs_on_the_other_ports(lab):
    net = start_with_l1_blocked(lab, "--bfd", 100)
    wait_for(lambda: [session["state"] for neighbour in ("r2", "r5") for session in
                      net.links_of("r1")[neighbour]["bfd"]] == ["up"] * 4, "the other sessions")
    with net.counting("r1") as counted, net.stream("r5", "r2", "--rate", 10000) as stream:
        net.cut("r1", "r2")
    assert stream.lost == 0 and repaired(counted["r1"])

    net.sh("r1", "tc qdisc del dev l1 clsact")
    wait_for(lambda: not net.show("r1")["trouble"], "another try", 60)
    assert {("l1", "xdp"), ("l1", "ingress")} <= set(programs(net, "r1"))


def test_a_neighbour_that_leaves_gives_up_its_slot(lab):
    net = start_with_l1_blocked(lab)
    net.topology.write_text(re.sub("link r1 r5.*\n", "", net.topology.read_text()))
    swerve("reload", "--instance", net.space("r1"), code=None)
    wait_for(lambda: set(net.links_of("r1")) == {"r2", "r3"}, "r5's slot to be released")


@pytest.mark.xdist_group("frr-isis")
def test_the_marker_is_announced(lab):
    """r1 starts when the IGP has all its links, so that it never has a table without l1."""
    net = lab(KITE, *CLSACT, source="bird", start=False)
    net.start("r2")
    wait_for(lambda: net.show("r2")["state"] == "ready" and
             net.show("r2", "topology")["areas"][0]["links"] == 4 and
             "l1" in net.sh("r1", "ip route show 198.18.0.3"), "the IGP", 60, 0.2)
    block_l1(net)
    net.start("r1")
    wait_for(lambda: "l1" in net.log("r1"), "the complaint")
    wait_for(lambda: "192.88.99" in net.sh("r1", "ip address show lo"), "the marker")
    wait_for(lambda: net.show("r2", "topology")["areas"][0]["members"] == 2, "r2 to see it", 60)
