"""The manual's examples that need root, each run in the scene that its page describes."""
import contextlib

import pytest

import console
from harness import beside_the_igps, eventually, need_program, with_ospf
from lab import labs
from outside import BgpLab
from rack import QUICK, cut, rack
from scenes import attach_foreign_xdp
from tap import sending


def check(scene, net, router="r1"):
    """The daemon may still be taking in the scene."""
    for block in console.blocks_in(scene):
        eventually(lambda: block.check(
            block.outputs(enter=net.inside(router), instance=net.space(router))))


@pytest.fixture(scope="module")
def shared_ring():
    with labs() as lab:
        yield lab()


@pytest.fixture
def ring(shared_ring):
    """What a test gives to ring.undo() runs on r1 afterwards."""
    with contextlib.ExitStack() as undoing:
        shared_ring.wait_up()
        shared_ring.wait_agreed()
        shared_ring.undo = lambda command: undoing.callback(shared_ring.sh, "r1", command)
        undoing.callback(shared_ring.mend)
        yield shared_ring


@beside_the_igps
def test_healthy(ring):
    need_program("jq")
    check("healthy", ring)


@beside_the_igps
def test_with_obstacles(ring):
    ring.sh("r1", "nft 'add table inet t; add chain inet t c { type filter hook forward priority 0"
                  "; }'; tc qdisc add dev l4 root pfifo")
    ring.undo("nft delete table inet t; tc qdisc del dev l4 root")
    check("with_obstacles", ring)


@beside_the_igps
def test_after_a_cut(ring):
    need_program("tcpdump")
    ring.cut("r1", "r2")
    ring.wait_down("r1", "r2")
    with sending(ring, "r1", "r2"):
        check("after_a_cut", ring)


@beside_the_igps
def test_with_foreign_xdp(lab):
    net = lab(start=False)
    attach_foreign_xdp(net, "r1", "l0")
    net.start("r1")
    check("with_foreign_xdp", net)


@beside_the_igps
def test_server_after_a_cut(lab):
    net = lab(rack(2), *QUICK, source="kernel-static", options=["--family", 4])
    cut(net)
    check("server_after_a_cut", net, "s")


@with_ospf
def test_beside_ospf(lab):
    check("beside_ospf", BgpLab(lab, "frr-ospf", 1000, hosts="", family=4).net)


@beside_the_igps
def test_every_scene_is_set():
    assert {scene for scene in console.SCENES.values() if f"test_{scene}" not in globals()} == \
        {"demo"}
