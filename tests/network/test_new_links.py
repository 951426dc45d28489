"""A link comes into use, and takes no packet before it can carry it."""
import pytest

from harness import RING, repaired, swerve, wait_for
from scenes import arrives, drop_on_wire

ADDRESSES = {"r1": ("100.64.0.1/30", "fd00:5357:1::1/64"),
             "r2": ("100.64.0.2/30", "fd00:5357:1::2/64")}


def plug(net):
    """Makes l0 anew, with carrier and no address."""
    net.sh("r1", f"ip link add l0 index 100 up type veth peer l0 index 100 netns {net.space('r2')}")
    net.sh("r2", "ip link set l0 up")


def give_addresses(net, router):
    ipv4, ipv6 = ADDRESSES[router]
    net.sh(router, f"ip address add {ipv6} dev l0 nodad; ip address add {ipv4} dev l0")


def mac_of(net, router):
    return net.sh(router, "ip -br link show l0").split()[2]


def keep_kernel_from_resolving(net):
    """r1's can neither ask for r2's IPv6 address, nor learn it from r2, nor queue a packet."""
    # Unanswered, r2 would soon find that r1 has lost its own.
    net.sh("r2", f"ip neigh replace fd00:5357:1::1 dev l0 lladdr {mac_of(net, 'r1')}")
    net.sh("r1", "nft add table ip6 f; nft add chain ip6 f c '{ type filter hook input priority 0; "
                 "}'; nft add rule ip6 f c iifname l0 icmpv6 type nd-neighbor-solicit drop; "
                 "sysctl -w net.ipv6.neigh.l0.mcast_solicit=0 net.ipv6.neigh.l0.unres_qlen=0")


def wait_direct(net, stream):
    """Until the link is up and r1 has sent packets over it."""
    def sent():
        counts = net.links_of("r1")["r2"]["sent"]
        return counts["primary"] + counts["by_kernel"]

    net.wait_up()
    wanted = sent() + stream.margin
    wait_for(lambda: sent() >= wanted, "packets on the link from r1 to r2")


@pytest.mark.parametrize("family", [4, 6])
def test_a_new_link_whose_far_end_is_not_ready(lab, family):
    """The kernel would queue r1's own packets for a gateway that is not there yet."""
    net = lab(start=False)
    net.sh("r1", "ip link del l0")
    net.start(*net.members)
    net.wait_agreed()
    with net.stream("r1", "r2", "--rate", 10000, "--family", family) as stream:
        plug(net)
        give_addresses(net, "r1")
        wait_for(lambda: net.links_of("r1")["r2"]["state"] in ("unresolved", "silent"), "l0")
        net.wait_repaired("r1", 2000)
        give_addresses(net, "r2")
        wait_direct(net, stream)
    assert stream.lost == 0


def test_a_reload_adds_a_link(lab):
    """It drops what it is to send while its tc hooks are added."""
    net = lab(start=False)
    whole = net.topology.read_text()
    net.topology.write_text("".join(line for line in whole.splitlines(keepends=True)
                                    if not line.startswith("link r1 r2")))
    net.start(*net.members)
    net.wait_up()
    net.wait_agreed()
    net.topology.write_text(whole)
    with net.stream("r1", "r2") as stream:
        for router in "r2", "r1", "r3", "r4", "r5":
            swerve("reload", "--instance", net.space(router))
        wait_direct(net, stream)
    assert stream.lost == 0 and len(stream.by_ttl) == 2


def test_a_link_that_is_back_waits_for_the_kernels_entry(lab):
    net = lab(RING, "--hold-down", 0)
    keep_kernel_from_resolving(net)
    with net.counting("r1") as counted, net.stream("r1", "r2", "--family", 6) as stream:
        for _ in range(5):
            with net.flapping("r1", "r2"):
                net.cut("r2", "r1")  # sets r1's end down, which deletes the kernel's entries
                net.mend("r2", "r1")
            wait_direct(net, stream)
    assert stream.lost == 0 and repaired(counted["r1"])


def test_the_kernel_gets_a_neighbour_that_it_could_not_resolve(lab):
    net = lab(start=False)
    keep_kernel_from_resolving(net)
    net.sh("r1", "ip -6 neigh flush dev l0")
    net.start(*net.members)
    net.wait_up()
    wait_for(lambda: "lladdr" in net.sh("r1", "ip neigh show fd00:5357:1::2"), "the entry")
    assert arrives(net, "r1", "r2", "--family", 6)
    assert net.links_of("r1")["r2"]["sent"]["by_kernel"] and not repaired(net.counters("r1"))


def test_an_address_that_only_arp_has_told_is_offered_for_ipv6(lab):
    net = lab(start=False, options=["--switched"])
    drop_on_wire(net, "l0", "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert }")
    net.sh("r1", "ip -6 neigh flush dev l0")
    net.start("r1")
    mac = mac_of(net, "r2")
    wait_for(lambda: mac in net.sh("r1", "ip neigh show fd00:5357:1::2"), "the entry")
