"""What `show coverage` says where the plan cannot be trusted, or has no repair."""
import pytest

from harness import RING, beside_the_igps, repaired, swerve, topo, wait_for
from routing import Igp, vtysh
from scenes import coloured, gateway

# s reaches d by e, and t would be its alternate.
SQUARE = topo("s-e e-d s-t t-d:15")


@beside_the_igps
@pytest.mark.parametrize("methods", ["lfa,rlfa,mrt", "lfa"])
def test_no_unmarked_repair_is_trusted_where_the_kernel_differs_from_the_plan(lab, methods):
    """s is steered over t, and e back to s. So e is no alternate, although the plan leads there."""
    net = lab(SQUARE, "--repair", methods)
    address = net.ids["d"]
    for router, neighbour in ("s", "t"), ("e", "s"):
        net.sh(router, f"ip route add {address} via {gateway(net, router, neighbour)} metric 1")
    wait_for(lambda: net.show("s", "coverage")["off_plan"] == 1, "the steered route")
    coverage = net.show("s", "coverage")
    assert coverage["off_plan_routes"] == [
        {"destination": "d", "installed": ["t"], "planned": ["e"]}]
    assert "no unmarked repair is trusted" in swerve("show", "coverage", "--instance",
                                                     net.space("s")).stdout
    repair = net.show("s", "routes", address)["routes"][0]["primary"][0]["repair"]["kind"]
    if methods == "lfa":
        assert repair == "none" and any(
            "not the plan's" in entry["why"] for entry in coverage["unprotected"])
        return
    with net.suspended("s"), net.counting("e") as counted, \
            net.stream("s", "d", "--rate", 5000) as stream:
        net.cut("s", "t")
    assert stream.lost == 0 and net.ttl_expiries() == 0
    assert coloured(counted["e"]) == repaired(net.counters("s")) > 1000


@pytest.mark.xdist_group("frr-ospf")
def test_a_router_at_the_maximum_metric_is_given_as_the_reason(lab):
    net = lab(RING, source="frr-ospf", start=False, options=["--family", 4])
    net.start(*net.members)
    Igp(net).wait_converged(5)
    vtysh(net, "r4", "configure", "router ospf", "max-metric router-lsa administrative")

    def reasons(router):
        return {entry["why"] for entry in net.show(router, "coverage")["unprotected"]
                if entry["destination"] == net.ids["r2"]}

    wait_for(lambda: reasons("r1") and reasons("r4"), "the new trees", 30, 0.2)
    assert all("maximum metric" in why or "overloaded" in why
               for why in reasons("r1") | reasons("r4")), (reasons("r1"), reasons("r4"))


@beside_the_igps
def test_a_prefix_of_ours_that_the_kernel_routes_on_is_not_called_local(lab):
    """As is an external route whose forwarding address is on one of the router's links."""
    net = lab(RING.read_text() + "prefix 203.0.113.0/24 r1\n")
    assert net.show("r1", "routes", "203.0.113.1")["status"] == "local"
    net.sh("r1", "ip address del 203.0.113.1/24 dev lo; ip route add 203.0.113.0/24 via 100.64.0.2")
    net.wait_route("r1", "203.0.113.1", "kernel")
    coverage = net.show("r1", "coverage")
    listed, = coverage["unprotected"]
    assert coverage["left_to_kernel"] == 1 and listed["destination"] == "203.0.113.0/24"
    assert "the kernel's route leads on" in listed["why"]
