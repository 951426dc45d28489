"""What docs/inspecting.md says of tcpdump, with the settings and filters taken from the page."""
import re

import pytest

from control import ask
from harness import ROOT, beside_the_igps, eventually
from lab import labs
from packets import PORT
from tap import capturing, flow

pytestmark = beside_the_igps

SECTION = (ROOT / "docs" / "inspecting.md").read_text().split("## Capturing packets")[1]
MARKED, MPLS, TUNNELLED = re.findall(r"\| `((?:\(?ether|ip) proto [^`]*)` \|$", SECTION, re.M)
PLAIN = f"udp port {PORT}"
PACKETS = 5


@pytest.fixture(scope="module")
def ring():
    """r1 has lost its link to r2, so r5 passes on its repairs, as well as healthy packets to r4."""
    with labs() as lab:
        net = lab(start=False)
        for router in net.members:
            (net.scratch / f"{router}.conf").touch()
            net.start(router, flags=["--config", net.scratch / f"{router}.conf"])
        net.wait_up()
        net.wait_agreed()
        net.cut("r1", "r2")
        net.wait_down("r1", "r2")
        yield net


def configure(net, **settings):
    for router in "r1", "r5":
        (net.scratch / f"{router}.conf").write_text(settings.get(router, ""))
        assert "error" not in ask(net, router, "reload")


def send(net, *sinks):
    for sink in sinks:
        with flow(net, "r1", sink) as send_one:
            for _ in range(PACKETS):
                send_one()


@pytest.mark.parametrize("setting, receive, healthy, marked", [
    ("", "xdp-native", 0, 0),
    ("mode repair-only", "xdp-native", PACKETS, 0),
    ("xdp off", "tc", PACKETS, PACKETS),
])
def test_what_a_router_in_transit_shows(ring, setting, receive, healthy, marked):
    def check():
        with capturing(ring, "r5", "l4") as coming, capturing(ring, "r5", "l3") as leaving:
            send(ring, "r4", "r2")
        for count in coming, leaving:
            assert (count(PLAIN), count(MARKED)) == (healthy, marked)

    assert not setting or f"| `{setting}` |" in SECTION
    configure(ring, r5=setting)
    for neighbour in "r1", "r4":
        ring.wait_link("r5", neighbour, receive=receive, state="up")
    eventually(check)  # XDP takes over a moment after the reload


@pytest.mark.parametrize("setting, wanted", [
    ("", MARKED), ("mark mpls", MPLS), ("repair rlfa", TUNNELLED)], ids=["marks", "mpls", "tunnel"])
def test_each_filter_finds_its_repairs(ring, setting, wanted):
    def check():
        with capturing(ring, "r1", "l4") as count:
            send(ring, "r2")
        assert (count(wanted), count(PLAIN)) == (PACKETS, 0)

    configure(ring, r1=setting)
    eventually(check)


def test_the_last_router_shows_a_repaired_packet_as_plain(ring):
    configure(ring)
    with capturing(ring, "r2", "l1") as count:
        send(ring, "r2")
    assert count(PLAIN) == PACKETS


def test_hellos_have_the_same_marks_and_are_left_out(ring):
    def check():
        with capturing(ring, "r1", "l4") as count:
            configure(ring)
        assert count(MARKED.split(" and ")[0]) > 0 == count(MARKED)

    eventually(check, pause=0)
