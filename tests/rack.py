"""`swerve run --kernel` on a server, s, whose uplinks lead over the switches t1... to z."""
import contextlib
import json
import re
import socket
import struct

from control import ask
from harness import SWERVE, dropped, repaired, run, topo, wait_for
from scenes import link_address

FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
FAR = {4: "203.0.113.1", 6: "2001:db8::1"}  # z has these, and a test gives s its own routes there
PORTS = range(20000, 20048)
IP_PKTINFO = 8
QUICK = "--hold-down", 0  # or it would double with each cut of a shared lab


def rack(uplinks):
    return topo(" ".join([f"s-t{i}" for i in range(1, uplinks + 1)] +
                         [f"t{i}-z" for i in range(1, uplinks + 1)]))


def address_of(net, router, other, family):
    return link_address(net, router, other, family).split("/")[0]


def via(net, switch, family):
    return f"via {address_of(net, switch, 's', family)} dev {net.interface('s', switch)}"


def static_rack(lab, *flags, **more):
    net = lab(rack(2), *flags, source="kernel-static", hosts="s", **more)
    for family, far in FAR.items():
        net.sh("z", f"ip address add {far} dev lo")
        for switch in "t1", "t2":
            net.sh(switch, f"ip route add {far} via {address_of(net, 'z', switch, family)}")
    return net


def gateways(net, device):
    return [link for link in ask(net, "s", "show", what="links")["links"]
            if link["interface"] == device]


def repairs_sent(net, device):
    return sum(link["sent"]["repaired"] for link in gateways(net, device))


def wait_state(net, device, *states):
    wait_for(lambda: {link["state"] for link in gateways(net, device)} <= set(states),
             f"{device} to be {states}")


def cut(net, switch="t1"):
    net.cut("s", switch)
    wait_state(net, net.interface("s", switch), "down")


def wait_hops(net, address, *wanted):
    """Until the daemon has these pairs of a link and the kind of its repair for the address."""
    def hops():
        return sorted((hop["interface"], hop["repair"]["kind"])
                      for route in net.show("s", "routes", address)["routes"]
                      for hop in route["primary"])

    wait_for(lambda: hops() == sorted(wanted), f"{wanted} for {address}", 30)


def wait_whole(net, uplinks):
    for far in *FAR.values(), net.address("z", 4), net.address("z", 6):
        wait_hops(net, far, *((f"l{i}", "ecmp") for i in range(uplinks)))
    net.wait_up()


def switch_by_index(net):
    links = json.loads(net.sh("z", "ip -j link"))
    return {link["ifindex"]: net.links[int(link["ifname"][1:])][0]
            for link in links if re.fullmatch(r"l\d+", link["ifname"])}


def paths(net, source, family, to=None, ports=PORTS):
    """Sends a packet from each port. By port: the switch that it has crossed. All must arrive."""
    to, own, switches = to or FAR[family], net.address(source, family), switch_by_index(net)
    found = {}
    with net.socket("z", FAMILIES[family], socket.SOCK_DGRAM) as sink:
        sink.setsockopt(*((socket.IPPROTO_IP, IP_PKTINFO) if family == 4 else
                          (socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO)), 1)
        sink.bind((to, 9000))
        sink.settimeout(5)
        for port in ports:
            with net.socket(source, FAMILIES[family], socket.SOCK_DGRAM) as sender:
                sender.bind((own, port))
                sender.sendto(b"x", (to, 9000))
            _, [(_, _, info)], _, _ = sink.recvmsg(10, 100)
            found[port] = switches[struct.unpack_from("I", info, 0 if family == 4 else 16)[0]]
    return found


def check_only_t1s_flows_move(net):
    """Netfilter notes the link that the kernel chose for each flow. Returns how many were t1's."""
    net.sh("s", "nft -f -", input="""table inet seen {
        set chosen { typeof udp sport . oifname; flags dynamic; }
        chain out { type filter hook postrouting priority 0
                    udp dport 9000 add @chosen { udp sport . oifname }; }; }""")
    total = 0
    for source in "s", "s-host":
        for family in FAMILIES:
            with net.counting() as counted:
                taken = paths(net, source, family)
            shown = net.sh("s", "nft list set inet seen chosen; nft flush set inet seen chosen")
            chosen = {int(port): net.links[int(link)][1]
                      for port, link in re.findall(r'(\d+) \. "l(\d+)"', shown)}
            moved = [port for port in PORTS if taken[port] != chosen[port]]
            assert moved == [port for port in PORTS if chosen[port] == "t1"]
            assert repaired(counted["s"]) == len(moved)
            total += len(moved)
    net.sh("s", "nft delete table inet seen")
    return total


@contextlib.contextmanager
def lossless(net, *flags, sources=("s", "s-host"), far=False):
    """Streams to z in both families. Gives a counter that afterwards has the server's packets."""
    with contextlib.ExitStack() as stack:
        counted = stack.enter_context(net.counting("s"))
        streams = [stack.enter_context(net.stream(
            source, "z", "--family", family, "--flows", 64, "--rate", 1000, *flags,
            *(("--address", FAR[family]) if far else ()), pause=0.07))
            for source in sources for family in FAMILIES]
        yield counted
    assert [stream.lost for stream in streams] == [0] * len(streams), streams
    assert not dropped(counted)


@contextlib.contextmanager
def borrowed(net):
    """A whole static_rack(). What a test gives to net.change() is undone afterwards."""
    with contextlib.ExitStack() as undoing:
        def change(place, command, undo):
            net.sh(place, command)
            undoing.callback(net.sh, place, undo)

        net.change = change
        wait_whole(net, 2)
        yield net
        net.mend()  # first, as a route cannot be put back on a link that is down
    net.mend()  # and for the lab's own routes


def add_backup_routes(net, source=True):
    for family, far in FAR.items():
        src = f"src {net.address('s', family)}" if source else ""
        net.change("s", f"ip route add {far} {via(net, 't1', family)} {src} metric 10; "
                        f"ip route add {far} {via(net, 't2', family)} {src} metric 20",
                   f"ip -{family} route flush {far}")


def doctor(net, code=0):
    """The worst finding of each check."""
    shown = json.loads(run(*net.inside("s"), SWERVE, "doctor", "--json", "--config", "/dev/null",
                           "--instance", net.space("s"), code=code).stdout)
    findings = shown["findings"]
    return {item["check"]: item for item in sorted(findings, key=lambda f: f["status"] != "ok")}
