"""Bulk TCP keeps what offloads it can: on a healthy veth, and over a repair that has no mark."""
import json

import pytest

from bulk import offloads, transfer
from harness import dropped, repaired, swerve, topo, wait_for

TRIANGLE = topo("a-b a-c b-c")
MEGABYTES = 20


def sent_bytes(net, router, device):
    return json.loads(net.sh(router, f"ip -j -s link show {device}"))[0]["stats64"]["tx"]["bytes"]


def send_over(net, source, family, device):
    """Until that much has left a by the device. Returns the sender's MTU, and the bytes."""
    before = sent_bytes(net, "a", device)
    mtu = transfer(net, source, "b-host", family, lambda: wait_for(
        lambda: sent_bytes(net, "a", device) > before + (MEGABYTES << 20), "the transfer", 60))
    return mtu, sent_bytes(net, "a", device) - before


@pytest.mark.parametrize("near, far", [("a", "b"), ("b", "a")], ids=["carrier", "admin-down"])
def test_a_repair_with_no_mark_takes_packets_whole(lab, near, far):
    net = lab(TRIANGLE, "--repair", "lfa", hosts="a,b")
    net.cut(near, far)
    net.wait_down("a", "b")
    for source, family in ("a", 4), ("a", 6), ("a-host", 4), ("a-host", 6):
        with net.counting() as counted:
            mtu, size = send_over(net, source, family, "l1")
        assert mtu == 1500 and not dropped(counted)
        assert repaired(counted["a"]) == counted["a"]["repaired_lfa"]
        assert size / 65536 / 2 < counted["a"]["repaired_lfa"] < size / 1500 / 4


@pytest.mark.parametrize("family", [4, 6])
def test_segments_that_would_not_fit_are_told_so(lab, family):
    net = lab(TRIANGLE, "--repair", "lfa", hosts="b", start=False)
    for router in "ac":
        net.sh(router, "ip link set l1 mtu 1400")
    net.start(*net.members)
    net.wait_up()
    net.cut("a", "b")
    net.wait_down("a", "b")
    with net.counting("a") as counted:
        mtu, size = send_over(net, "a", family, "l1")
    assert mtu == 1400 and counted["a"]["too_big"]
    assert 0 < counted["a"]["repaired_lfa"] < size / 1400 / 4


def test_a_veth_joins_segments_under_xdp_and_keeps_every_offload_without(lab):
    net = lab(TRIANGLE, hosts="b", start=False)
    untouched = offloads(net, "a")
    assert untouched["tcp-segmentation-offload"] == "on"
    assert untouched["generic-receive-offload"] == "off"
    settings = net.scratch / "settings"
    settings.write_text("")
    net.start(*net.members, flags=["--config", settings])
    net.wait_up()
    assert offloads(net, "b")["generic-receive-offload"] == "on"
    assert offloads(net, "a")["tx-checksumming"] == "off"
    settings.write_text("xdp off\n")
    for router in net.members:
        swerve("reload", "--instance", net.space(router))
    wait_for(lambda: offloads(net, "a") == offloads(net, "b") == untouched, "the offloads")
    before = net.links_of("a")["b"]["sent"]["by_kernel"]
    _, size = send_over(net, "a", 4, "l0")
    assert 0 < net.links_of("a")["b"]["sent"]["by_kernel"] - before < size / 1500 / 4


@pytest.mark.parametrize("family", [4, 6])
def test_pending_checksums_survive_a_neighbours_xdp_and_its_repair(lab, family):
    net = lab(topo("a-c b-c b-d c-e d-e"), hosts="b", start=False)
    net.start("a", flags=["--xdp", "off"])
    net.start("b", "c", "d", "e")
    net.wait_up()
    net.wait_agreed()
    assert offloads(net, "a")["tx-checksumming"] == "on"
    with net.counting() as counted:
        send_over(net, "a", family, "l0")
        net.cut("c", "b")
        send_over(net, "a", family, "l0")
    assert counted["c"]["kernel_offload"] > 10000 and counted["c"]["repaired_tilfa"] > 10000
    assert not dropped(counted)
