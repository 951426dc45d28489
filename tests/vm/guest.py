"""What runs inside the virtual machine. Emulation is slow, so the rates are low."""
import json
import tty

import pytest

from harness import RING, ROOT, dropped, repaired, run, wait_for
from linkwatch import ATTEMPTS, Kernel, check_stacked, ring
from routing import wait_for_sessions

SLOWLY = "--rate", 200
SECONDS = 2  # of packets before a cut, and after it
LINKS = ("l0", "r1", "r2"), ("l4", "r5", "r1")  # the one that is cut, and the one that repairs


@pytest.mark.parametrize("name", ["forwarding", "labelled", "table", "hostile", "mirror"])
def test_the_data_path(name):
    done = run(ROOT / "build" / "tests" / "datapath" / f"{name}_test", timeout=900)
    assert "PASSED" in done.stderr and "SKIPPED" not in done.stderr
    print(done.stderr.strip())


def cut_lower_device(net):
    with net.between_packets():
        net.sh("r2", "ip link set oldl0 down")


def rebuilt(lab, make_end, *flags):
    """The ring, with other devices at the ends of both links of r1."""
    net = lab(RING, *flags, hosts="r2,r5", start=False)
    for number, (name, *routers) in enumerate(LINKS):
        shown = [json.loads(net.sh(r, f"ip -j address show {name}"))[0] for r in routers]
        for side, router in enumerate(routers):
            net.sh(router, f"ip address flush {name}; ip link set {name} down;"
                           f"ip link set {name} name old{name}")
            make_end(net, router, name, f"eth{2 * number + side}")
            net.sh(router, f"ip link set {name} up")
            for address in shown[side]["addr_info"]:
                if address["scope"] == "global":
                    net.sh(router, f"ip address add {address['local']}/{address['prefixlen']} "
                                   f"dev {name}" + " nodad" * (address["family"] == "inet6"))
    net.start(*net.members)
    net.wait_up(120)
    return net


def check_failover(net, cut, seen_at_once=True):
    """If the failure takes time to reach the device's carrier, each stream may have one gap."""
    with net.counting() as counted, \
            net.stream("r5-host", "r2-host", *SLOWLY, pause=SECONDS) as transit, \
            net.stream("r1", "r2", "--family", 6, *SLOWLY, pause=SECONDS) as own:
        with net.suspended():
            cut()
            transit.wait_resumed()
            own.wait_resumed()
    print(f"lost {transit.lost} of {transit.sent} in transit, and {own.lost} of {own.sent} own")
    for stream in transit, own:
        assert stream.lost == (0 if seen_at_once else stream.longest_gap), stream
        assert stream.lost_until < stream.resumed_at, stream
    assert len(transit.by_ttl) == 2 and repaired(counted["r1"]) > 400 and not dropped(counted)
    return counted["r1"]


def test_virtio_ports_cut_from_the_monitor(lab):
    def make_end(net, router, name, port):
        run("ip", "link", "set", port, "netns", net.space(router), "name", name)

    net = rebuilt(lab, make_end)
    assert net.links_of("r1")["r5"]["send"] == "xdp"
    with open("/dev/ttyS1", "wb", buffering=0) as monitor:
        tty.setraw(monitor)
        monitor.write(b"\n")  # ends the line that the terminal echoed before it was raw

        def cut():
            monitor.write(b"set_link eth0 off\nset_link eth1 off\n")
            wait_for(lambda: "NO-CARRIER" in net.sh("r1", "ip link show l0"), "the driver")

        # QEMU drops packets at once, and the driver hears of it by an interrupt.
        counters = check_failover(net, cut, seen_at_once=False)
    assert counters["forwarded_primary"] > 200 and counters["slow_path"] < repaired(counters) - 200


def test_vlans(lab):
    def make_end(net, router, name, _):
        net.sh(router, f"ip link set old{name} up;"
                       f"ip link add {name} link old{name} type vlan id 7")

    net = rebuilt(lab, make_end)
    assert "VLAN" in net.links_of("r1")["r5"]["why"]
    assert check_failover(net, lambda: cut_lower_device(net))["slow_path"] > 400


def test_bonds(lab):
    def make_end(net, router, name, _):
        net.sh(router, f"ip link add {name} type bond mode active-backup miimon 5;"
                       f"ip link set old{name} master {name}")

    net = rebuilt(lab, make_end)
    assert "bond" in net.links_of("r1")["r5"]["why"]
    # A bond keeps its carrier until its own monitor has looked.
    counters = check_failover(net, lambda: cut_lower_device(net), seen_at_once=False)
    assert counters["slow_path"] > 400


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
    check_failover(net, lambda: net.cut("r1", "r2", "--silent"), seen_at_once=False)
    net.wait_link("r1", "r2", state="bfd-down")
