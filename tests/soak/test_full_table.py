"""BGP routes at a size, and in a network, that take too long for every change."""
import contextlib
import re

import pytest

from harness import need_root, repaired, shared, swerve_json, topo, wait_for
from outside import BgpLab


@pytest.mark.parametrize("source", ["frr-ospf", "bird"])
@pytest.mark.parametrize("failure", [("r1", "r2"), ("r2",)], ids=["cut", "death"])
def test_100000_routes_lose_nothing(lab, source, failure):
    """A lab for each, as zebra 8.4 does not put a mended link back into its next-hop groups."""
    BgpLab(lab, source, 100000).check_failure_on_the_ring(*failure)


@pytest.mark.parametrize("source", ["frr-isis", "bird"])
def test_no_link_of_abilene_makes_a_loop_among_three_exits(lab, source):
    topology = shared("topologies/isp/abilene.topo")[0]
    names = [line.split()[1] for line in topology.read_text().splitlines()
             if line.startswith("router")]
    bgp = BgpLab(lab, source, 2000, topology=topology, exits=",".join(names[::4]), hosts="")
    net, repairs = bgp.net, 0
    assert len(bgp.exits) == 3
    bgp.igp.avoid_next_hop_groups(*names)
    for link in net.links:
        users = [end for end in link if re.findall(r"dev (\S+)", net.sh(
            end, "ip route show 11.0.0.0/24")) == [net.interface(*link)]]
        with contextlib.ExitStack() as stack:
            counted = stack.enter_context(net.counting())
            streams = {(router, family): stack.enter_context(bgp.stream(router, "--family", family))
                       for router in names if router not in bgp.exits for family in (4, 6)}
            net.cut(*link)
            bgp.wait_rewritten(names)
        assert all(repaired(counted[end]) for end in users), link
        repairs += len(users)
        # A packet that loops is lost, or arrives after more hops than two paths through all have.
        assert not any(stream.lost or min(map(int, stream.by_ttl)) < 64 - 2 * len(names)
                       for stream in streams.values()), (link, streams)
        assert not any(counters["marked_expired"] for counters in counted.values())
        net.mend()
        bgp.wait_whole()
    assert repairs


def test_one_family_hears_of_the_failure_long_before_the_other(lab):
    """OSPF puts off an LSA until five seconds after the last, in each version by itself."""
    bgp = BgpLab(lab, "bird", 2000, "--hold", 500, "--settle", 700,
                 topology=topo("r1-r2 r2-r3 r3-r4 r4-r5:30 r5-r1"))
    net, expiries = bgp.net, bgp.net.ttl_expiries()
    with net.counting() as counted, bgp.stream("r1-host") as transit, \
            net.stream("r5", "outside", "--spread", 64, "--rate", 5000) as behind:
        for number in 1, 2:
            net.sh(f"r{number}", f"ip address add 198.19.0.{number}/32 dev lo")
        wait_for(lambda: net.sh("r4", "ip route show root 198.19.0.0/24").count("198.19.0.") == 2,
                 "the new LSAs")
        net.cut("r1", "r2")
        wait_for(lambda: len(net.show("r1", "topology")["areas"]) == 2, "the families to differ")
        assert net.links_of("r1")[net.ids["r2"]]["interface"] == "l0"
        bgp.wait_rewritten(["r1", "r5"])
    assert transit.lost == behind.lost == 0 and net.ttl_expiries() == expiries
    assert counted["r3"]["unmarked"] > 1000 and not counted["r5"]["kernel_by_host"]


@pytest.mark.parametrize("source", ["frr-ospf", "bird"])
def test_the_demo(source):
    need_root()
    failures = swerve_json("demo", "--bgp", 20000, "--igp", source, timeout=600)["failures"]
    assert [(failure["failure"], failure["swerve"], failure["lost"] > 0) for failure in failures] \
        == [("link", True, False), ("router", True, False), ("link", False, True)]
