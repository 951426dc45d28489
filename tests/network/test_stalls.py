"""The event loop goes on through slow work."""
import contextlib
import os
import select
import signal

import pytest

from control import answer, ask, request, status
from footprint import programs
from harness import forwarded, need_root, swerve, wait_for
from lab import Lab
from routing import Igp
from scenes import KITE, frozen, host_in, prefixes

pytestmark = pytest.mark.alone

PREFIXES = prefixes(250000)
LAST = host_in(PREFIXES[-1])


@pytest.fixture(scope="module")
def large():
    """
    r1 has the large table, and its loop is its BFD clock. So r5 sees a stall of that loop as a
    failure of their link, and counts it.
    """
    need_root()
    net = Lab()
    try:
        net.up(KITE, "--bfd-interface", "l3,50,4", "--hold-down", 0, start=False)
        net.start("r2", "r3", "r5")
        with open(net.topology, "a") as file:
            file.writelines(f"prefix {prefix} r2\n" for prefix in PREFIXES)
        net.start("r1", flags=["--bfd-clock", "daemon", "--metrics", 9911])
        yield net
    finally:
        net.down()


def sessions(net):
    ask(net, "r1", "show", what="counters")  # any stall is over when this is answered
    return net.links_of("r5")["r1"]["bfd"]


def failures_seen(net):
    return sum(session["failures"] for session in sessions(net))


def show(*what):
    return lambda net: swerve("show", *what, "--instance", net.space("r1"))


def page_through_routes(net):
    """As `show routes` does, but for the time that it takes to print them."""
    page, count = {"next": 0}, 0
    while "next" in page:
        page = ask(net, "r1", "show", what="routes", offset=page["next"])
        count += len(page["routes"])
    assert count >= len(PREFIXES)


def scrape(net):
    with net.socket("r1") as client:
        client.connect(("127.0.0.1", 9911))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        assert "swerve_routes{" in client.makefile().read()


def add_address(net):
    net.sh("r1", "ip address add 11.0.0.1/32 dev lo")
    wait_for(lambda: status(net, "r1", "11.0.0.1") == "local", "the address", 60)


def reload(net):
    """Every prefix gets another metric, and one is new."""
    text = net.topology.read_text()
    net.topology.write_text(text.replace("/24 r2\n", "/24 r2 metric 1\n") +
                            "prefix 192.0.2.0/24 r3\n")
    swerve("reload", "--instance", net.space("r1"))
    assert status(net, "r1", "192.0.2.1") == "primary"


def wait_for_kernel_routes(net, wanted):
    def done():
        count = net.sh("r1", "ip route show proto 211 dev l0").count("/24 ")
        return count >= len(PREFIXES) if wanted else count == 0

    wait_for(done, "the kernel's routes", 90, 1)


def cut(net):
    net.cut("r1", "r2")
    wait_for(lambda: status(net, "r1", LAST) == "repairing", "the repair", 60)
    wait_for_kernel_routes(net, False)


def mend(net):
    net.mend("r1", "r2")
    wait_for(lambda: status(net, "r1", LAST) == "primary", "the primary hop", 60)
    wait_for_kernel_routes(net, True)


WORK = {"show": show(), "routes": page_through_routes, "coverage": show("coverage"),
        "export": show("topology", "--export"), "metrics": scrape, "address": add_address,
        "reload": reload, "cut": cut, "mend": mend}


@pytest.mark.parametrize("work", WORK)
def test_a_large_table_does_not_stall_the_loop(large, work):
    if (status(large, "r1", LAST) == "primary") == (work == "mend"):
        (cut if work == "mend" else mend)(large)
    wait_for(lambda: large.links_of("r1")["r5"]["state"] == "up" and
             [(s["state"], s["detect_ms"]) for s in sessions(large)] == [("up", 200)] * 2,
             "the sessions", 60)
    before = failures_seen(large)
    WORK[work](large)
    assert failures_seen(large) == before


@pytest.mark.parametrize("source, by", [("bird", "command"), ("bird", "signal"),
                                        ("frr-ospf", "command")])
def test_a_reload_while_the_igp_is_stopped(lab, source, by):
    net = lab(KITE, source=source, start=False, options=["--family", 4])
    net.start(*net.members)
    igp = Igp(net)
    igp.wait_converged(4)
    # All are stopped, or the others would take r1 for dead and withdraw their routes.
    with frozen(igp, *net.members), net.counting("r1") as counted, \
            net.stream("r5", "r2", "--rate", 5000) as stream:
        if by == "signal":
            net.daemons["r1"].send_signal(signal.SIGHUP)
        else:
            reloading = request(net, "r1", "reload")
            for _ in range(20):
                ask(net, "r1", "show", what="counters")
            kept_waiting = select.select([reloading], [], [], 0)[0]
            assert "nothing has changed" in answer(reloading)["error"]
        wait_for(lambda: "the reload failed" in net.log("r1"), "the reload to fail")
    assert counted["r1"]["kernel_by_mode"] == 0, "the lease lapsed"
    assert forwarded(counted["r1"]) == stream.sent and stream.lost == 0
    assert by == "signal" or not kept_waiting, "other requests waited for the reload"


@contextlib.contextmanager
def hung(path):
    """A pipe whose writer says nothing stands in for a hung file system. Gives a way to wait."""
    text = path.read_text()
    path.unlink()
    os.mkfifo(path)
    with contextlib.ExitStack() as stack:
        def is_being_read():
            with contextlib.suppress(OSError):
                stack.callback(os.close, os.open(path, os.O_WRONLY | os.O_NONBLOCK))
                return True

        def wait_until_stuck():
            wait_for(is_being_read, "the daemon to open the file")
            path.unlink()
            path.write_text(text)

        yield wait_until_stuck


@pytest.mark.xdist_group("bird")
def test_a_hung_file_fails_one_reload_and_not_the_next(lab):
    net = lab(KITE)
    with hung(net.topology) as wait_until_stuck:
        reloading = request(net, "r1", "reload")
        wait_until_stuck()
        with net.counting("r1") as counted, net.stream("r5", "r2", "--rate", 5000) as stream:
            stream.wait_sent(1000)
        assert forwarded(counted["r1"]) == stream.sent and stream.lost == 0
        assert f"{net.topology}: the file was not read" in answer(reloading)["error"]
        with open(net.topology, "a") as file:
            file.write("prefix 192.0.2.0/24 r3\n")
        swerve("reload", "--instance", net.space("r1"))
        assert status(net, "r1", "192.0.2.1") == "primary"


@pytest.mark.xdist_group("frr-isis")
def test_a_hung_file_does_not_bar_the_exit(lab):
    net = lab(KITE)
    with hung(net.topology) as wait_until_stuck:
        net.daemons["r1"].send_signal(signal.SIGHUP)
        wait_until_stuck()
        assert net.stop("r1") == 0
    assert not programs(net, "r1")
