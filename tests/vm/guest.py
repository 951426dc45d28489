"""What runs inside the virtual machine. Emulation is slow, so the rates are low."""
import json
import time
import tty

import pytest

from harness import RING, ROOT, dropped, repaired, run, wait_for
from routing import wait_for_sessions

SLOWLY = "--rate", 200
IN_FLIGHT = 2  # packets that a cut may cost
LINKS = ("l0", "r1", "r2"), ("l4", "r5", "r1")  # the one that is cut, and the one that repairs


@pytest.mark.parametrize("name", ["forwarding", "table", "hostile"])
def test_the_data_path(name):
    done = run(ROOT / "build" / "tests" / "datapath" / f"{name}_test", timeout=900)
    assert "PASSED" in done.stderr and "SKIPPED" not in done.stderr
    print(done.stderr.strip())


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


def check_failover(net, cut, allowance=IN_FLIGHT):
    with net.counting() as counted, net.stream("r5-host", "r2-host", *SLOWLY, pause=2) as transit, \
            net.stream("r1", "r2", "--family", 6, *SLOWLY, pause=2) as own:
        cut()
    print(f"lost {transit.lost} of {transit.sent} in transit, and {own.lost} of {own.sent} own")
    assert transit.lost <= allowance and own.lost <= allowance and len(transit.by_ttl) == 2
    assert repaired(counted["r1"]) > 400 and not dropped(counted)
    return counted["r1"]


def test_virtio_ports_cut_from_the_monitor(lab):
    def make_end(net, router, name, port):
        run("ip", "link", "set", port, "netns", net.space(router), "name", name)

    net = rebuilt(lab, make_end)
    assert net.links_of("r1")["r5"]["send"] == "xdp"
    with open("/dev/ttyS1", "wb", buffering=0) as monitor:
        tty.setraw(monitor)
        monitor.write(b"\n")  # ends the line that the terminal echoed before it was raw
        counters = check_failover(
            net, lambda: monitor.write(b"set_link eth0 off\nset_link eth1 off\n"))
    assert counters["forwarded_primary"] > 200 and counters["slow_path"] < repaired(counters) - 200


def test_vlans(lab):
    def make_end(net, router, name, _):
        net.sh(router, f"ip link set old{name} up;"
                       f"ip link add {name} link old{name} type vlan id 7")

    net = rebuilt(lab, make_end)
    assert "VLAN" in net.links_of("r1")["r5"]["why"]
    assert check_failover(net, lambda: net.sh("r2", "ip link set oldl0 down"))["slow_path"] > 400


def test_bonds(lab):
    def make_end(net, router, name, _):
        net.sh(router, f"ip link add {name} type bond mode active-backup miimon 5;"
                       f"ip link set old{name} master {name}")

    net = rebuilt(lab, make_end)
    assert "bond" in net.links_of("r1")["r5"]["why"]
    # A bond keeps its carrier until its own monitor has looked.
    counters = check_failover(net, lambda: net.sh("r2", "ip link set oldl0 down"), 20)
    assert counters["slow_path"] > 400


def test_veths_and_bfd(lab):
    net = lab(RING, "--bfd", 100, hosts="r2,r5", options=["--switched"])
    wait_for_sessions(net, 300)
    check_failover(net, lambda: (net.cut("r1", "r2", "--silent"), time.sleep(1)), 80)
    wait_for(lambda: net.links_of("r1")["r2"]["state"] == "bfd-down", "the session")
