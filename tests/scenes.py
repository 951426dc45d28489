"""Set-ups that several tests and benchmarks share."""
import collections
import contextlib
import os
import signal
import struct

from control import ask
from harness import run, topo, wait_for
from routing import Igp, birdc

# r5's packets for r2 cross r1, and r1 has another way to r2, by r3.
KITE = topo("r1-r2 r1-r3 r2-r3 r1-r5")
BY_DEFAULT = "203.0.113.1"


def prefixes(count):
    """Distinct /24s from 11.0.0.0 on, which no lab uses."""
    return [f"{11 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24" for i in range(count)]


def host_in(prefix):
    return prefix.split("/")[0][:-1] + "1"


def batch(net, router, commands):
    net.sh(router, "ip -batch -", input="".join(f"{command}\n" for command in commands))


def link_address(net, router, other, family=4):
    """The address, with its length, of `router` on its link to `other`."""
    return net.sh(router, f"ip -br -{family} address show {net.interface(router, other)} "
                          "scope global").split()[2]


def gateway(net, router, neighbour):
    return link_address(net, neighbour, router).split("/")[0]


def settled_snapshot(net, router):
    """Taken when each link has its link-local address, which comes a moment after its carrier."""
    def has_all():
        lines = net.sh(router, "ip -br address").splitlines()
        return all(" UP " in line and "fe80" in line for line in lines if "@if" in line)

    wait_for(has_all, "link-local addresses")
    return net.snapshot(router)


def bird_with_default(lab):
    """KITE beside BIRD, with no swerve yet. r2 gives a default route, and has BY_DEFAULT."""
    net = lab(KITE, source="bird", start=False)
    igp = Igp(net)
    for router in "r1", "r2":
        wait_for(lambda: "up" in birdc(net.igp_socket(router), "show protocols"), "BIRD")
    # Reading a large kernel table would keep BIRD from its hellos, and take a core.
    igp.edit_bird("r1", "merge paths on;", "merge paths on; scan time 3600;")
    igp.edit_bird("r2", "protocol ospf v2 ospf4 {\n\tipv4 { import all; };",
                  "protocol static { ipv4; route 0.0.0.0/0 blackhole; }\n"
                  "protocol ospf v2 ospf4 {\n\tipv4 { import all; export where net.len = 0; };")
    net.sh("r2", f"ip route add local {BY_DEFAULT} dev lo")
    for router in "r1", "r5":
        wait_for(lambda: net.sh(router, "ip route show default"), "the default route", 60, 0.2)
    return net, igp


@contextlib.contextmanager
def stopped(pids):
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def frozen(igp, *routers):
    """Their routing daemons are stopped, and so neither answer nor change a route."""
    return stopped([pid for router in routers for pid in igp.pids(router)])


def stalled(igp, router):
    """Its FRR changes no route, but still says hello, so that no neighbour takes it for dead."""
    return stopped(list(set(igp.pids(router, but=None)) - set(igp.pids(router))))


def arrives(net, source, sink, *flags):
    with net.stream(source, sink, "--rate", 2000, *flags, pause=0.1) as stream:
        pass
    assert stream.lost in (0, stream.sent)
    return stream.lost == 0


def foreign_program(net, section, verdict):
    """An object file whose one program gives every packet that verdict."""
    source, program = (net.scratch / f"{section}{verdict}{suffix}" for suffix in (".c", ".o"))
    source.write_text(f'__attribute__((section("{section}"))) int other(void *context)'
                      f"{{ return {verdict}; }}")
    run("clang", "-O2", "-target", "bpf", "-c", source, "-o", program)
    return program


def attach_foreign_xdp(net, router, device):
    net.sh(router, f"ip link set {device} xdp obj {foreign_program(net, 'xdp', 2)} sec xdp")


def sent(net):
    """The packets that swerve has sent, by router and number of the link."""
    return collections.Counter({
        (router, int(link["interface"][1:])): sum(link["sent"].values())
        for router in net.daemons for link in ask(net, router, "show", what="links")["links"]})


def coloured(counters):
    """Packets that were passed on by their mark, be that a tree's or a segment's."""
    return counters["forwarded_blue"] + counters["forwarded_red"] + counters["forwarded_tilfa"]


def start_blind(net, *routers):
    """Their programs cannot read the kernel's structures: they alone get a BTF with just an int."""
    btf = net.scratch / "btf"
    header = struct.pack("=HBB5I", 0xeb9f, 1, 0, 24, 0, 16, 16, 5)
    btf.write_bytes(header + struct.pack("=4I", 1, 1 << 24, 4, 32) + b"\0int\0")
    net.start(*routers, wrapper=["unshare", "--mount", "sh", "-ec",
                                 'mount --bind "$0" /sys/kernel/btf/vmlinux; exec "$@"', btf])


def drop_on_wire(net, device, match):
    """Has the switch in a link of a --switched lab drop what an nftables expression matches."""
    net.sh("_wire", "nft add table bridge f; nft add chain bridge f c '{ type filter hook forward "
                    f"priority 0; }}'; nft add rule bridge f c iifname '\"{device}*\"' "
                    f"'{match}' drop")
