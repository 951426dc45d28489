"""The daemon makes the kernel act on a lost carrier at once, and not up to a second later."""
import contextlib
import itertools
import socket

import pytest

from harness import need_program, wait_for
from linkwatch import (ATTEMPTS, IFF_LOWER_UP, RTM_NEWLINK, RUNS_PENDING_EVENTS, Kernel,
                       check_hurried, check_stacked, messages, parse_link, ring, stacked_ring)

RTMGRP_LINK = 1


def test_a_port_stops_running_and_loses_its_next_hop_objects(lab):
    kernel = Kernel(ring(lab))
    check_hurried(kernel, lambda: not kernel.runs("l0") and not kernel.has_next_hop_objects(),
                  prepare=kernel.add_next_hop_object, possible=RUNS_PENDING_EVENTS)


def test_listeners_hear_of_the_cut_once_and_no_setting_changes(lab):
    """On any kernel. An announcement leads to a survey, which must not lead to another for ever."""
    net, heard = ring(lab), []
    kernel = Kernel(net)

    def listen_afresh():
        hear()
        heard.clear()

    def hear():
        with contextlib.suppress(BlockingIOError):
            while True:
                heard.extend(parse_link(body) for kind, body in messages(listener)
                             if kind == RTM_NEWLINK)
        return sum(link.name == "l0" and not link.flags & IFF_LOWER_UP for link in heard)

    def settings():
        return net.sh("r1", "ip -d link show l0; grep -r . /proc/sys/net/ipv4/conf/l0")

    before = settings()
    with kernel.netlink() as listener:
        listener.bind((0, RTMGRP_LINK))
        listener.setblocking(False)
        check_hurried(kernel, hear, prepare=listen_afresh)
        assert hear() <= 3  # for the data path, for the survey, and the kernel's own
    assert settings() == before


def test_bird_takes_the_link_for_down(lab):
    """On any kernel, as it goes by IFF_LOWER_UP."""
    net = ring(lab)
    settings, control = net.scratch / "bird.conf", net.scratch / "bird.ctl"
    settings.write_text("router id 192.0.2.1; protocol device { scan time 3600; }")
    net.spawn("r1", need_program("bird"), "-f", "-c", settings, "-s", control)

    def is_down():
        bird.write("show interfaces\n")
        bird.flush()
        lines = itertools.takewhile(lambda line: not line.startswith("0000"), bird)
        return "LinkDown" in "".join(lines).split("l0 up")[1].splitlines()[1]

    with socket.socket(socket.AF_UNIX) as sock:
        wait_for(lambda: sock.connect_ex(str(control)) == 0, "BIRD")
        bird = sock.makefile("rw")
        check_hurried(Kernel(net), is_down,
                      prepare=lambda: wait_for(lambda: not is_down(), "BIRD to have the link"))


def test_the_port_beneath_a_macvlan_comes_first(lab):
    check_stacked(lab, "macvlan", "macvlan")


@pytest.mark.parametrize("port", ["l0", "trunk"] if RUNS_PENDING_EVENTS else ["trunk"])
def test_a_loss_that_only_a_survey_finds(lab, port):
    """The data path does not read the carrier here, and another link causes the survey."""
    net = ring(lab, "--carrier", "netlink") if port == "l0" else \
        stacked_ring(lab, "macvlan", "--carrier", "netlink")
    net.sh("r1", "ip link add idle type veth peer name idler")
    kernel = Kernel(net)

    def cause_survey():
        for up in True, False:
            kernel.set_link("r1", "idle", up)

    def attempt():
        early = kernel.overtakes(lambda: not kernel.runs("l0"), port, cause_survey)
        kernel.mend(port)
        return early

    assert any(attempt() for _ in range(ATTEMPTS))
