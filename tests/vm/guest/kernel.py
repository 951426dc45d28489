"""Labs of network namespaces, for what depends on the kernel's version or on its modules."""
from harness import RING, dropped, repaired
from linkwatch import ATTEMPTS, Kernel, check_stacked, ring
from routing import wait_for_sessions

SLOWLY = "--rate", 200
SECONDS = 2  # of packets before a cut, and after it


def test_the_port_beneath_a_vlan_is_hurried(lab):
    check_stacked(lab, "vlan id 7", "vlan id 8")


def test_a_bond_needs_no_hurry(lab):
    """No daemon runs. The kernel puts off neither a bond's events nor those of its ports."""
    net = ring(lab, start=False)
    net.sh("r1", "ip link set l0 down; ip link set l0 name port;"
                 "ip link add l0 up type bond mode active-backup miimon 5;"
                 "ip link set port master l0")
    kernel = Kernel(net)

    def attempt():
        kernel.mend()
        return kernel.overtakes(lambda: not kernel.runs("l0") and not kernel.runs("port"))

    assert any(attempt() for _ in range(ATTEMPTS))


def test_veths_and_bfd(lab):
    net = lab(RING, "--bfd", 100, hosts="r2,r5", options=["--switched"])
    wait_for_sessions(net, 300)
    with net.counting() as counted, \
            net.stream("r5-host", "r2-host", *SLOWLY, pause=SECONDS) as transit, \
            net.stream("r1", "r2", "--family", 6, *SLOWLY, pause=SECONDS) as own:
        with net.suspended():
            net.cut("r1", "r2", "--silent")
            transit.wait_resumed()
            own.wait_resumed()
    for stream in transit, own:
        assert stream.lost == stream.longest_gap and stream.lost_until < stream.resumed_at, stream
    assert len(transit.by_ttl) == 2 and repaired(counted["r1"]) > 400 and not dropped(counted)
    net.wait_link("r1", "r2", state="bfd-down")
