"""A ring that runs iBGP over its IGP and has two exits, for twins that are failed alike."""
import contextlib
import json
import re
import select
import socket

from harness import topo
from packets import PORT
from routing import Igp, birdc, start_frr_daemon, vtysh
from scenes import stopped

SO_SNDBUFFORCE = 32
OUTSIDE = {4: "203.0.113.0/24", 6: "2001:db8:e::/48"}
EXITS = {"r3": 200, "r4": 100}  # with their local preference
# r3 has all of these. Without it they are at the other exit, on r5's host, on r5, and nowhere.
DESTINATIONS = {"outside": ("203.0.113.1", "2001:db8:e::1"),
                "inner": ("100.112.4.2", "fd00:5357:2:4::2"),
                "anycast": ("10.8.0.1", "2001:db8:8::1"),
                "aggregated": ("10.9.0.1", "2001:db8:9::1")}
# The metrics leave no paths of equal cost, which zebra does not restore reliably.
NETWORK = topo("r1-r2:10 r2-r3:12 r3-r4:17 r4-r5:24 r5-r1:44", *(
    f"prefix {address}/{128 if ':' in address else 32} {owner}"
    for name, owner in (("inner", "r3"), ("aggregated", "r3"), ("anycast", "r3"), ("anycast", "r5"))
    for address in DESTINATIONS[name]))

SHOW_BGP_ROUTES = {4: "show ip route bgp json", 6: "show ipv6 route bgp json"}
MARKER = re.compile(r"192\.88\.99\.|fd73:7765:7276:")
ADDRESS = re.compile(r"\d+\.\d+\.\d+\.\d+|[0-9a-f]::|\d{4}\.\d{4}\.\d{4}")
ADVERTISER = re.compile(r"Advertising Router: (\S+)|^\trouter (\S+)|^(\S+\.00-00)")


def frr_config(router, peers):
    lines = ["router bgp 65000", "no bgp default ipv4-unicast", "no bgp network import-check",
             f"bgp default local-preference {EXITS.get(router, 100)}"]
    for family, own, peer in peers:
        lines += [f"neighbor {peer} {words}" for words in (
            "remote-as internal", f"update-source {own}", "timers connect 1")]
        lines += [f"address-family ipv{family} unicast", f"neighbor {peer} activate",
                  "redistribute kernel", f"network {OUTSIDE[family]}" * (router in EXITS),
                  "exit-address-family"]
    return "\n".join(lines) + "\n"


def bird_config(router, peers):
    text = "".join(f"protocol static {{ ipv{family}; route {prefix} blackhole; }}\n"
                   for family, prefix in OUTSIDE.items() if router in EXITS)
    return text + "".join(
        f"protocol bgp {{ local {own} as 65000; neighbor {peer} as 65000; connect delay time 1; "
        f"connect retry time 1; error wait time 1, 1; ipv{family} {{ next hop self; import all; "
        "export filter { if source != RTS_STATIC && source != RTS_INHERIT then reject; "
        f"bgp_local_pref = {EXITS.get(router, 100)}; accept; }}; }}; }}\n"
        for family, own, peer in peers)


def without_chance(text):
    """Link-local addresses and the numbers of next-hop objects differ from lab to lab."""
    return re.sub(r"fe80::[0-9a-f:]*|nhid \d+", "", text)


class Ring:
    """Its routing daemons take in and pass on whatever they find in the kernel."""

    def __init__(self, lab, source, *flags):
        net = self.net = lab(NETWORK, *flags, source=source, hosts="r5", start=False)
        self.igp, self.bgpd, self.rounds = Igp(net), [], 0
        self.loopbacks = {(router, family): address for router, ipv4 in net.ids.items()
                          for family, address in ((4, ipv4), (6, f"fd00:5357::c612:{router[1]}"))}
        for router in EXITS:
            net.sh(router, "; ".join(f"ip route add local {address} dev lo"
                                     for address in DESTINATIONS["outside"]))
        net.sh("r2", "ip route add blackhole 10.9.0.0/16; ip route add blackhole 2001:db8:9::/48")
        self.igp.wait_listening()
        for router in net.ids:
            self.start_bgp(router)
        self.sinks = {self.bound(place, "::", PORT): place for place in [*net.ids, "r5-host"]}
        self.senders = {key: self.bound(key[0], address) for key, address in self.loopbacks.items()}

    def bound(self, place, address, port=0):
        made = self.net.socket(place, socket.AF_INET6 if ":" in address else socket.AF_INET,
                               socket.SOCK_DGRAM)
        # Or packets that wait for a lost neighbour would fill it, and the sender would sit it out.
        made.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 1 << 24)
        made.bind((address, port))
        return made

    def start_bgp(self, router):
        peers = [(family, self.loopbacks[router, family], address)
                 for (other, family), address in self.loopbacks.items()
                 if other != router and EXITS.keys() & {router, other}]
        if self.net.source == "bird":
            # A route that BIRD has failed to add to a returning link waits for its next scan.
            self.igp.edit_bird(router, "merge paths on;", "merge paths on; learn; scan time 2;")
            self.igp.edit_bird(router, "protocol device {}\n",
                               "protocol device {}\n" + bird_config(router, peers))
        else:
            self.bgpd.append(start_frr_daemon(self.net, router, "bgpd", frr_config(router, peers)))

    def right_places(self, failure=()):
        """Where each flow may end after a link or a router has failed, unless that is nowhere."""
        dead = failure[0] if len(failure) == 1 else None
        owners = {address: {router} for (router, _), address in self.loopbacks.items()}
        for name, places in (("outside", set(EXITS)), ("anycast", {"r3", "r5"}),
                             ("aggregated", {"r3"}),
                             ("inner", {"r5-host" if dead == "r3" else "r3"})):
            owners.update(dict.fromkeys(DESTINATIONS[name], places))
        return {(source, address): places for source in self.net.ids
                for address, places in owners.items() if source != dead and places != {dead}}

    def send(self, flows):
        """A round: one packet of each flow, which is a router and an address."""
        self.rounds += 1
        for source, address in flows:
            with contextlib.suppress(OSError):  # there is no route
                self.senders[source, 6 if ":" in address else 4].sendto(
                    f"{self.rounds} {source} {address}".encode(), (address, PORT))

    def receive(self, seconds):
        """Gives the round, the flow and the place of each packet, until none comes for so long."""
        while ready := select.select(list(self.sinks), [], [], seconds)[0]:
            for sink in ready:
                number, *flow = sink.recv(100).decode().split()
                yield int(number), tuple(flow), self.sinks[sink]

    def arrivals(self, flows, expected=()):
        """Sends a packet of each, and tells where it ends. It waits long for those `expected`."""
        self.send(flows)
        arrived = {}
        for seconds in 0.05, 3:
            for number, flow, place in self.receive(seconds):
                if number == self.rounds:
                    arrived[flow] = place
                if seconds > 1 and arrived.keys() >= set(expected):
                    break
            if arrived.keys() >= set(expected):
                break
        return arrived

    def frozen(self):
        """No routing daemon runs."""
        pids = [pid for router in self.net.ids for pid in self.igp.pids(router, but=None)]
        return stopped(pids + [process.pid for process in self.bgpd])

    def offer_stranded_routes_again(self):
        """zebra 8.4 leaves a BGP route inactive for good, if that arrives just as the IGP rewrites
        the route to its next hop. Routes that are active are not written again."""
        for router in self.net.ids if self.net.source != "bird" else ():
            for family, command in SHOW_BGP_ROUTES.items():
                for prefix, routes in json.loads(self.ask(router, command)).items():
                    if not all(route["internalNextHopActiveNum"] for route in routes):
                        self.ask(router, f"clear bgp ipv{family} unicast prefix {prefix}")

    def print_zebras_view(self):
        """Of BGP's routes: whether it has failed to install one, or thinks that it has."""
        for router in self.net.ids if self.net.source != "bird" else ():
            print(f"--- zebra of {router}", self.net.sh(router, "ip nexthop"),
                  self.ask(router, *SHOW_BGP_ROUTES.values()), sep="\n")

    def kernel_routes(self, router):
        """Those of the main table, but for the markers and swerve's throw routes."""
        lines = self.net.sh(router, "ip -o route; ip -o -6 route").splitlines()
        # With ignore_routes_with_linkdown, ip(8) has a second word for a link without carrier.
        return {without_chance(line).replace("dead linkdown", "linkdown") for line in lines
                if not MARKER.search(line) and not re.match("throw .* proto 211", line)}

    def ask(self, router, *commands):
        if self.net.source == "bird":
            return "".join(birdc(self.net.igp_socket(router), command) for command in commands)
        return vtysh(self.net, router, *commands)

    def daemon_routes(self, router):
        if self.net.source == "bird":
            text = re.sub(r" [\d:.]+(?=\]| from)", "", self.ask(router, "show route"))  # the time
            return {" ".join(without_chance(entry).split())
                    for entry in re.split(r"\n(?=\S)", text) if not MARKER.search(entry)}
        tables = [json.loads(self.ask(router, f"show {ip} route json")) for ip in ("ip", "ipv6")]
        # Each link has fe80::/64. zebra selects by the order in which they came up, and when one
        # fails, version 8.4 deletes the newest instead. So only the kernel's are compared.
        return {(prefix, route["protocol"], route["metric"], route.get("selected", False),
                 tuple((without_chance(hop.get("ip", "")), hop.get("interfaceName"))
                       for hop in route["nexthops"]))
                for table in tables for prefix, routes in table.items()
                for route in routes if prefix != "fe80::/64" and not MARKER.search(prefix)}

    def database(self, router):
        """Each line of the link-state database that names something, with its advertiser."""
        text = self.ask(router, *{
            "bird": ("show ospf state ospf4", "show ospf state ospf6"),
            "frr-isis": ("show isis database detail",),
            "frr-ospf": ("show ip ospf database router", "show ip ospf database external",
                         "show ipv6 ospf6 database intra-prefix detail")}[self.net.source])
        facts, advertiser = set(), None
        for line in text.splitlines():
            if found := ADVERTISER.search(line):
                advertiser = found[found.lastindex]
            elif ADDRESS.search(line) and not MARKER.search(line):
                facts.add((advertiser, without_chance(line.strip())))
        return facts
