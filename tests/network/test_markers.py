"""The marker is never a router ID or a source address, and does not outlive its daemon."""
import json
import signal

import pytest

from harness import SWERVE, run, swerve, topo, wait_for
from routing import Igp, birdc, start_frr_daemon, vtysh

# zebra's automatic ID is the loopback's highest address, and BIRD's the lowest.
LOW = topo("a-b", "router a id 10.0.0.1", "router b id 10.0.0.2")
HIGH = topo("a-b", "router a id 198.18.0.1", "router b id 198.18.0.2")
MARKER, MARKER6 = "192.88.99.128", "fd73:7765:7276::80"


def has(net, router, marker):
    return marker + "/" in net.sh(router, "ip address show lo")


def wait_decided(net, router):
    """Returns the warnings."""
    wait_for(lambda: has(net, router, MARKER) or net.show(router).get("warnings"), "the marker", 60)
    return " ".join(net.show(router).get("warnings", []))


def start_bgpd(net, router, source=None):
    peer = next(address for name, address in net.ids.items() if name != router)
    return start_frr_daemon(net, router, "bgpd", "router bgp 65000\n" + "".join(
        f"neighbor {peer} {words}\n" for words in (
            "remote-as internal", f"update-source {source or net.ids[router]}",
            "timers connect 1")))


def check_session(net):
    def summary(router):
        return json.loads(vtysh(net, router, "show bgp summary json")).get("ipv4Unicast", {})

    wait_for(lambda: all(summary(router).get("peers", {}) and not summary(router)["failedPeers"]
                         for router in net.ids), "the BGP session", 40, 0.2)
    assert {router: summary(router)["routerId"] for router in net.ids} == net.ids


@pytest.mark.xdist_group("frr-ospf")
def test_an_automatic_router_id_in_frr(lab):
    net = lab(LOW, source="frr-ospf", start=False, options=["--family", 4])
    Igp(net).wait_listening()
    for router in net.ids:
        vtysh(net, router, "configure", f"no ip router-id {net.ids[router]}")
    net.start(*net.members)
    warnings = [wait_decided(net, router) for router in net.ids]
    for router in net.ids:
        start_bgpd(net, router)
    check_session(net)
    assert all("'ip router-id ADDRESS'" in warning for warning in warnings)
    for command in "show", "doctor":
        assert "could become the router ID" in run(*net.inside("a"), SWERVE, command, "--instance",
                                                   net.space("a"), code=None).stdout
    vtysh(net, "a", "configure", "ip router-id 10.0.0.1")
    wait_for(lambda: has(net, "a", MARKER) and not net.show("a")["warnings"], "the marker")
    vtysh(net, "a", "configure", "no ip router-id 10.0.0.1")
    wait_for(lambda: not has(net, "a", MARKER), "the marker to go")


@pytest.mark.xdist_group("bird")
def test_an_automatic_router_id_in_bird(lab):
    net = lab(HIGH, source="bird", start=False, options=["--family", 4])
    igp = Igp(net)
    igp.wait_listening()
    igp.edit_bird("a", "router id 198.18.0.1;", "# router id 198.18.0.1;")
    net.start("a", "b")
    assert "'router id ADDRESS;'" in wait_decided(net, "a") and not has(net, "a", MARKER)
    assert not wait_decided(net, "b") and MARKER not in birdc(net.igp_socket("a"), "show status")
    igp.edit_bird("a", "# router id", "router id")
    wait_for(lambda: has(net, "a", MARKER), "the marker")


@pytest.mark.xdist_group("frr-isis")
def test_a_bgp_session_that_would_take_the_marker_as_its_source(lab):
    net = lab(topo("a-b", "router a id 10.0.0.1", "router b id 192.88.0.2"), source="frr-isis",
              start=False, options=["--family", 4])
    Igp(net).wait_listening()
    start_bgpd(net, "a", source="lo")
    start_bgpd(net, "b")
    net.start("a")
    assert "update-source" in wait_decided(net, "a") and not has(net, "a", MARKER)
    check_session(net)
    vtysh(net, "a", "configure", "router bgp", "neighbor 192.88.0.2 update-source 10.0.0.1")
    swerve("reload", "--instance", net.space("a"))
    wait_for(lambda: has(net, "a", MARKER), "the marker")


@pytest.mark.xdist_group("bird")
def test_the_marker_is_no_source_address_and_goes_when_its_daemon_has_died(lab):
    """By the length of the common prefix, a's marker would be the best source for b's ULA."""
    net = lab(topo("a-b", "prefix 2001:db8::a/128 a", "prefix fd73:1::b/128 b",
                   "prefix 192.88.98.1/32 b"), source="bird", start=False)
    for router in net.ids:  # or the link's own address would win
        net.sh(router, "ip -6 address flush l0 scope global")
    net.start("a", "b")
    Igp(net).wait_converged(1)
    assert has(net, "a", MARKER) and has(net, "a", MARKER6)
    for _ in range(3):  # sooner than they are renewed, if a network manager removes them
        net.sh("a", f"ip address del {MARKER}/32 dev lo; ip address del {MARKER6}/128 dev lo")
        wait_for(lambda: has(net, "a", MARKER) and has(net, "a", MARKER6), "the markers", 4)
    for address in "fd73:1::b", "192.88.98.1", "192.88.99.1 oif l0":
        source = json.loads(net.sh("a", f"ip -j route get {address}"))[0]["prefsrc"]
        assert source not in (MARKER, MARKER6)
    net.sh("a", "ping -c 1 -w 10 fd73:1::b")
    net.stop("a", signal.SIGKILL)
    wait_for(lambda: not has(net, "a", MARKER) and not has(net, "a", MARKER6), "the markers", 60)
    wait_for(lambda: net.show("b", "topology")["areas"][0]["members"] == 1, "b to leave a out", 60)
    assert has(net, "b", MARKER) and has(net, "b", MARKER6)  # which are as old
