"""A network that runs the last release is upgraded in service, one router at a time."""
import contextlib
import signal

import pytest

import release
from footprint import process, programs
from harness import RING, beside_the_igps, dropped, forwarded, repaired, swerve, topo, wait_for
from routing import Igp, wait_for_sessions
from scenes import coloured, settled_snapshot

ROUTERS = "r1", "r2", "r3", "r4", "r5"
RATE = "--rate", 5000
# systemd's signal for a restart, and a crash.
endings = pytest.mark.parametrize("ending", [signal.SIGUSR2, signal.SIGKILL], ids=["usr2", "kill"])


def identity(net, router):
    """What an upgrade must not disturb."""
    return {name: (link["slot"], link["state"], [
        (session["state"], session["discriminator"], session["failures"])
        for session in link["bfd"]]) for name, link in net.links_of(router).items()}


def upgrade(net, router, ending):
    assert (process(net, router) / "exe").samefile(release.binary())
    before = {one: identity(net, one) for one in net.daemons}
    old_programs, sent = programs(net, router), net.links_of(router)
    assert net.stop(router, ending) == (0 if ending == signal.SIGUSR2 else -ending)
    net.start(router)
    assert net.show(router)["adopted"]
    new_programs = programs(net, router)
    assert set(old_programs) <= set(new_programs)
    assert not set(old_programs.values()) & set(new_programs.values())
    assert {one: identity(net, one) for one in net.daemons} == before
    for name, link in net.links_of(router).items():
        assert all(link["sent"][path] >= count for path, count in sent[name]["sent"].items())


def upgrade_under_traffic(net, router, ending):
    """The router's two neighbours reach each other through it."""
    before, after = (ROUTERS[(ROUTERS.index(router) + step) % 5] for step in (-1, 1))
    with net.counting() as counted, net.stream(before, after, *RATE) as transit, \
            net.stream(router, after, "--family", 6, *RATE) as own:
        upgrade(net, router, ending)
    assert transit.lost == own.lost == 0 and not dropped(counted)
    # Beside an IGP the kernel forwards while no daemon vouches for the table.
    by_kernel = 0 if net.source == "file" else counted[router]["kernel_by_mode"]
    assert forwarded(counted[router]) + by_kernel == transit.sent
    assert not any(map(repaired, counted.values()))


@contextlib.contextmanager
def counting_with_pings(net):
    """As Lab.counting(), with "pings": a new router tests an old one with those, some in colour."""
    before = {router: net.snmp(router, "IcmpInEchos") for router in ROUTERS}
    with net.counting() as counted:
        yield counted
    for router in ROUTERS:
        counted[router]["pings"] = net.snmp(router, "IcmpInEchos") - before[router]


def check_the_long_way(counted):
    """Each of r1 and r2 coloured packets, r3 to r5 passed them on, and the other took them."""
    assert not dropped(counted)
    marked = {end: counted[end]["repaired_blue"] + counted[end]["repaired_red"]
              for end in ("r1", "r2")}
    for near, far in ("r1", "r2"), ("r2", "r1"):
        assert 0 < marked[near] <= counted[far]["unmarked"] <= marked[near] + counted[far]["pings"]
    assert [coloured(counted[router]) for router in ("r3", "r4", "r5")] == \
        [sum(marked.values())] * 3


@endings
@pytest.mark.parametrize("flags", [(), ("--bfd", 100, "--mark", "mpls")], ids=["plain", "bfd-mpls"])
def test_a_ring_with_a_topology_file(lab, flags, ending):
    net = lab(RING, "--repair", "mrt", *flags, start=False)
    release.start(net, *ROUTERS)
    wait_for_sessions(net, 300)
    for router in "r1", "r4":
        upgrade_under_traffic(net, router, ending)
    assert len({net.show(router)["digest"] for router in ROUTERS}) == 1

    # One end of the cut is new and one old, and so are the routers between.
    with counting_with_pings(net) as counted, net.stream("r1", "r2", *RATE) as there, \
            net.stream("r2", "r1", "--family", 6, *RATE) as back:
        net.cut("r1", "r2")
        wait_for(lambda: net.counters("r1")["unmarked"] and net.counters("r2")["unmarked"],
                 "the repairs")
        wait_for(lambda: all(session["state"] == "down" for a, b in (("r1", "r2"), ("r2", "r1"))
                             for session in net.links_of(a)[b]["bfd"]), "BFD to notice")
        for router in "r3", "r2":  # while they pass on, set and remove colours
            upgrade(net, router, ending)
    assert there.lost == back.lost == 0
    check_the_long_way(counted)

    net.mend("r1", "r2")
    wait_for_sessions(net, 300)
    net.wait_warning("r2", "r5 seems to run release 0.1.0")
    assert not net.show("r2", "topology")["areas"][0]["labels"]
    upgrade_under_traffic(net, "r5", ending)
    wait_for(lambda: all(net.show(router, "topology")["areas"][0]["labels"] for router in ROUTERS),
             "labels")


@beside_the_igps
def test_the_last_old_router_is_upgraded_during_a_repair(lab):
    net = lab(RING, "--repair", "mrt", start=False)
    release.start(net, "r4")
    net.start("r1", "r2", "r3", "r5")
    net.wait_up()
    net.wait_warning("r1", "r4 seems to run release 0.1.0")
    assert net.links_of("r3")["r4"]["marks"] == "colours"
    with net.counting() as counted, net.stream("r1", "r2", *RATE) as stream:
        net.cut("r1", "r2")
        net.stop("r4", signal.SIGUSR2)
        net.start("r4")
        wait_for(lambda: net.show("r1", "topology")["areas"][0]["labels"], "labels")
    assert stream.lost == 0 and not dropped(counted)
    assert coloured(counted["r4"]) == repaired(counted["r1"])


@beside_the_igps
def test_an_old_router_that_is_stopped_is_routed_around(lab):
    net = lab(start=False)
    release.start(net, "r2")
    net.start("r1", "r3", "r4", "r5")
    net.wait_up()
    with net.counting("r1") as counted, net.stream("r1", "r3", *RATE) as stream:
        net.stop("r2")
        stream.wait_resumed()
    stream.check_one_gap(counted["r1"])


@pytest.mark.parametrize("ending", [
    pytest.param(signal.SIGUSR2, id="usr2", marks=pytest.mark.xdist_group("bird")),
    pytest.param(signal.SIGKILL, id="kill", marks=pytest.mark.xdist_group("frr-ospf"))])
def test_a_ring_beside_an_igp(lab, ending):
    net = lab(RING, "--repair", "mrt", source="bird", start=False)
    igp = Igp(net)
    release.start(net, *ROUTERS)
    igp.wait_converged(5)

    def upgrade_unnoticed(router):
        """Were its marker gone for a moment, the others would compute new trees."""
        def seen():
            return [net.show(one)["recomputations"] for one in ROUTERS if one != router]

        before, markers = seen(), net.sh(router, "ip -br address show lo")
        upgrade_under_traffic(net, router, ending)
        igp.wait_converged(5)
        assert seen() == before and net.sh(router, "ip -br address show lo") == markers

    for router in "r1", "r4":
        upgrade_unnoticed(router)
    with counting_with_pings(net) as counted, net.stream("r1", "r2", *RATE) as there, \
            net.stream("r2", "r1", *RATE) as back:
        net.cut("r1", "r2")
        igp.wait_converged(4)
    assert there.lost == back.lost == 0
    check_the_long_way(counted)
    assert forwarded(counted["r4"])  # and then the IGP's routes
    net.mend("r1", "r2")
    igp.wait_converged(5)
    for router in "r2", "r3", "r5":
        upgrade_unnoticed(router)


@pytest.mark.parametrize("then", ["run", "detach"])
@endings
def test_what_the_release_did_to_the_host_is_undone(lab, ending, then):
    net = lab(hosts="r1", start=False)
    net.sh("r1", "sysctl -w net.ipv4.conf.all.rp_filter=1; tc qdisc add dev l0 clsact")
    before = settled_snapshot(net, "r1")
    release.start(net, "r1", flags=["--access", "host", "--bfd", 50, "--protocol", 222])
    net.stop("r1", ending)
    assert "proto 222" in net.sh("r1", "ip route") and "xdp" in net.sh("r1", "ip link show host")
    if then == "run":  # with other settings, so that only the journal tells of the old ones
        net.start("r1")
        assert net.show("r1")["adopted"] and "proto 222" not in net.sh("r1", "ip route")
        assert "xdp" not in net.sh("r1", "ip link show host") and net.stop("r1") == 0
    else:
        swerve("detach", "--instance", net.space("r1"))
    assert net.snapshot("r1") == before


@pytest.mark.xdist_group("frr-isis")
@pytest.mark.parametrize("then", ["run", "detach"])
def test_the_releases_markers_are_removed(lab, then):
    net = lab(topo("r1-r2"), source="bird", start=False)
    before = net.sh("r1", "ip -br address show lo")
    release.start(net, "r1", flags=["--priority", 7])
    wait_for(lambda: "192.88.99.7/" in net.sh("r1", "ip address"), "the marker", 60)
    net.stop("r1", signal.SIGUSR2)
    if then == "run":
        net.start("r1")
        wait_for(lambda: "192.88.99.7/" not in net.sh("r1", "ip address"), "the old marker to go")
        assert net.stop("r1") == 0
    else:
        swerve("detach", "--instance", net.space("r1"))
    assert net.sh("r1", "ip -br address show lo") == before


@pytest.mark.xdist_group("frr-isis")
def test_the_releases_settings_file_means_the_same(lab):
    """The lab's flags override only its instance and the IGP's socket, and here its markers."""
    net = lab(topo("r1-r2 r2-r3 r3-r1", "router r1 id 192.0.2.1", "router r2 id 192.0.2.2"),
              source="frr-ospf", start=False, options=["--family", 4])
    flags = "--config", release.fixtures() / "everything.conf", "--marker", "203.0.113.0/24"

    def effects():
        wait_for(lambda: net.show("r1")["state"] == "ready" and
                 net.show("r1", "topology")["areas"][0]["links"] == 3 and
                 "proto 222" in net.sh("r1", "ip route show table all 192.0.2.2"), "OSPF", 60, 0.3)
        summary, area = net.show("r1"), net.show("r1", "topology")["areas"][0]
        return ([summary[key] for key in ("mode", "mark", "ethertypes", "mpls_labels", "carrier")],
                [(link["receive"], [session["multiplier"] for session in link["bfd"]])
                 for link in summary["links"]], area["root"], area["members"],
                "[::1]:9911" in net.sh("r1", "ss -ltn"))

    release.start(net, "r1", flags=flags)
    old = effects()
    assert net.stop("r1") == 0  # the file says to keep the data path
    net.start("r1", flags=flags)
    assert effects() == old and net.show("r1")["adopted"]
    assert net.stop("r1") == 0 and "xdpgeneric" in net.sh("r1", "ip link show l0")
    swerve("detach", "--instance", net.space("r1"))
    assert "xdp" not in net.sh("r1", "ip link") and "proto 222" not in net.sh("r1", "ip route")
