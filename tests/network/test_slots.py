"""A neighbour's slot in the maps holds that neighbour's name and counters, and no other's."""
import re
import signal

import pytest

from control import ask
from harness import RING, dropped, repaired, wait_for, with_ospf
from routing import Igp, birdc
from scenes import KITE, link_address


def test_a_reused_slot_starts_from_nothing(lab):
    net = lab(KITE, start=False)
    whole = net.topology.read_text()
    net.start("r2", "r3", "r5")

    def links():
        return net.links_of("r1")

    def write_without(*neighbours):
        net.topology.write_text(re.sub(f"link r1 ({'|'.join(neighbours)}) .*\n", "", whole))

    def reload_without(*neighbours):
        write_without(*neighbours)
        ask(net, "r1", "reload")
        wait_for(lambda: set(links()) == {"r2", "r3", "r5"} - set(neighbours), "the neighbours")

    write_without("r3")
    net.start("r1")
    wait_for(lambda: all(link["state"] == "up" for link in links().values()), "the links")
    with net.stream("r5", "r2", "--rate", 5000):
        wait_for(lambda: links()["r2"]["sent"]["primary"], "packets for r2")
    old = links()["r2"]
    for router in "r2", "r3", "r5":  # or r1 would keep the link for their sake
        net.stop(router)
    reload_without("r2", "r3")
    wait_for(lambda: net.pinned("r1", "neighbours")[old["slot"]]["value"]["state"] == "SW_UNUSED",
             "the slot to be free")
    # Slots are given out in rotation, which a restart begins anew.
    net.stop("r1", signal.SIGKILL)
    net.start("r1")
    reload_without("r2")
    new = links()["r3"]
    assert new["slot"] == old["slot"] and new["sent"]["primary"] == 0


@pytest.mark.parametrize("failure", ["cut", "set-down"])
def test_a_restart_while_a_link_has_no_address(lab, failure):
    """The data path has met the failure, and its report waits for the next daemon."""
    net = lab(KITE)
    addresses = [link_address(net, "r1", "r2", family) for family in (4, 6)]
    slot = net.links_of("r1")["r2"]["slot"]
    net.stop("r1", signal.SIGKILL)
    with net.stream("r5", "r2", "--rate", 5000):
        net.cut(*(("r1", "r2") if failure == "cut" else ("r2", "r1")))
        wait_for(lambda: net.counters("r3")["forwarded_tilfa"], "repaired packets")
    net.sh("r1", "ip address flush dev l0 scope global")
    net.start("r1")
    without = net.links_of("r1")["r2"]
    net.sh("r1", "".join(f"ip address add {address} dev l0; " for address in addresses))
    net.mend("r1", "r2")
    net.wait_up()
    assert not [line for line in net.log("r1").splitlines() if re.search(r" [ ,;]| $", line)]
    assert (without["interface"], without["slot"]) == ("l0", slot)


@with_ospf
def test_a_restart_while_the_igp_has_dropped_a_neighbour_and_not_yet_its_link(lab):
    """The new daemon is told of a link, but not of its interface or its addresses."""
    net = lab(RING, source="bird", options=["--family", 4])
    igp = Igp(net)
    igp.wait_converged(5)
    slot = net.links_of("r1")[net.ids["r2"]]["slot"]
    for router in "r1", "r2":  # BIRD writes its advertisement and its routes only at a tick
        igp.edit_bird(router, "stub router", "tick 600; stub router")
    with net.counting() as counted, net.stream("r5", "r2", "--rate", 2000) as stream:
        stream.wait_sent(1000)
        net.cut("r1", "r2")
        wait_for(lambda: "l0" not in birdc(net.igp_socket("r1"), "show ospf neighbors"), "BIRD")
        net.stop("r1", signal.SIGKILL)
        net.start("r1")
        stream.wait_sent(1000)
    assert net.show("r1", "topology")["areas"][0]["links"] == 5
    assert stream.lost == 0 and repaired(counted["r1"]) > 1000 and not dropped(counted)
    link = net.links_of("r1")[net.ids["r2"]]
    assert (link["interface"], link["slot"]) == ("l0", slot)
    assert "waiting for the interface" not in net.log("r1")

    for router in "r1", "r2":
        igp.edit_bird(router, "tick 600; ", "")
    net.mend("r1", "r2")
    igp.wait_converged(5)
    # Its slot may be a new one, since BIRD may withdraw the link before the adjacency is back.
    links = ask(net, "r1", "show", what="links")["links"]
    assert [link["state"] for link in links if link["interface"] == "l0"] == ["up"]
