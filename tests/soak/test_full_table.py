"""BGP routes at a size, and in a network, that take too long for every change."""
import contextlib
import re

import pytest

from harness import need_root, repaired, shared, swerve_json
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


@pytest.mark.parametrize("source", ["frr-ospf", "bird"])
def test_the_demo(source):
    need_root()
    failures = swerve_json("demo", "--bgp", 20000, "--igp", source, timeout=600)["failures"]
    assert [(failure["failure"], failure["swerve"], failure["lost"] > 0) for failure in failures] \
        == [("link", True, False), ("router", True, False), ("link", False, True)]
