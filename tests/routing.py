"""FRR and BIRD inside a lab."""
import contextlib
import json
import os
import pathlib
import re
import select
import shutil
import signal
import subprocess

from control import ask
from harness import SWERVE, eventually, need_program, run, wait_for


def vtysh(net, router, *commands, code=0):
    return run("vtysh", "-N", net.space(router), *(w for c in commands for w in ("-c", c)),
               code=code).stdout


def birdc(path, command):
    return run(need_program("birdc"), "-s", path, command, code=None).stdout


def start_frr_daemon(net, router, daemon, config):
    """Beside the router's zebra."""
    directory = net.igp_socket(router)
    (directory / f"{daemon}.conf").write_text(config)
    (directory / f"{daemon}.vty").unlink(missing_ok=True)
    process = net.spawn(router, f"/usr/lib/frr/{daemon}", "-N", net.space(router), "-P", 0, "-f",
                        directory / f"{daemon}.conf", stdout=subprocess.DEVNULL,
                        stderr=subprocess.DEVNULL)
    wait_for((directory / f"{daemon}.vty").exists, daemon)
    return process


def wait_for_sessions(net, detect_ms):
    wait_for(lambda: all(
        session["state"] == "up" and session["detect_ms"] == detect_ms for router in net.daemons
        for link in net.links_of(router).values() for session in link["bfd"]), "the sessions")
    net.wait_up()


def failures(net):
    return sum(link["failures"] for router in net.daemons for link in net.links_of(router).values())


class Bfdd:
    """`peers` are pairs: the other's address, and our own."""

    def __init__(self, net, router, device, peers, interval):
        self.net, self.router, self.interval, self.peers = net, router, interval, []
        directory = pathlib.Path("/var/run/frr", net.space(router))
        for made in directory.parent, directory:
            made.mkdir(exist_ok=True)
            shutil.chown(made, "frr", "frr")
        for daemon in "zebra", "bfdd":
            net.spawn(router, f"/usr/lib/frr/{daemon}", "-N", net.space(router), "-f", "/dev/null",
                      "-P", 0, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            wait_for((directory / f"{daemon}.vty").exists, daemon)
        for peer, own in peers:
            self.add_peer(device, peer, own)

    def add_peer(self, device, peer, own):
        self.peers.append(f"peer {peer} local-address {own} interface {device}")
        self.set_interval(self.interval)

    def set_interval(self, interval):
        for peer in self.peers:
            vtysh(self.net, self.router, "configure", "bfd", peer, f"receive-interval {interval}",
                  f"transmit-interval {interval}")

    def show(self, what=""):
        return json.loads(vtysh(self.net, self.router, f"show bfd peers {what} json"))

    def up(self):
        return sum(peer["status"] == "up" for peer in self.show())

    def timeouts_ms(self):
        return {peer["remote-detect-multiplier"] * max(peer["receive-interval"],
                peer["remote-transmit-interval"]) for peer in self.show()}

    def least_received(self):
        return min(peer["control-packet-input"] for peer in self.show("counters"))

    def down_events(self):
        return sum(peer["session-down"] for peer in self.show("counters"))


class BirdBfd:
    def __init__(self, net, router, device, peers, interval):
        self.config, self.socket = net.scratch / "bird.conf", net.scratch / "bird.ctl"
        self.neighbours = "".join(f'neighbor {peer} dev "{device}" local {own};'
                                  for peer, own in peers)
        self.set_interval(interval)
        net.spawn(router, need_program("bird"), "-f", "-c", self.config, "-s", self.socket)

    def set_interval(self, interval):
        self.config.write_text(
            f'router id 192.0.2.1; protocol device {{}} protocol bfd {{ interface '
            f'"*" {{ interval {interval} ms; multiplier 3; }}; {self.neighbours} }}')
        birdc(self.socket, "configure")

    def sessions(self):
        return [line.split() for line in birdc(self.socket, "show bfd sessions").splitlines()
                if " Up " in line]

    def up(self):
        return len(self.sessions())

    def timeouts_ms(self):
        return {round(float(words[-1]) * 1000) for words in self.sessions()}


def kill_daemon(pid):
    """Returns its command line once it has ended, and so has let go of its sockets and locks."""
    def command():
        argv = pathlib.Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:-1]
        return argv if argv and argv[0] != SWERVE else None

    argv = wait_for(command, "the lab's child to become the routing daemon")
    with os.fdopen(os.pidfd_open(pid)) as process:
        os.kill(pid, signal.SIGKILL)
        assert select.select([process], [], [], 30)[0], f"{argv} does not end"
    return argv


def graphs(net, router):
    """By area: its routers, LANs and links, without the addresses that only their ends know."""
    return {area["name"]: sorted(re.sub(r" addr .*", "", line) for line in area["topo"].splitlines()
                                 if not line.startswith("prefix"))
            for area in net.show(router, "topology", "--export")["areas"]}


def owners(net, router, prefix):
    """The names of the routers at which the prefix leaves any of that router's areas."""
    names = {address: name for name, address in net.ids.items()}
    return {names[words[2]] for area in net.show(router, "topology", "--export")["areas"]
            for words in map(str.split, area["topo"].splitlines())
            if words[:2] == ["prefix", prefix]}


class Igp:
    """The routing daemons that `swerve lab up --igp` started."""

    def __init__(self, net):
        self.net = net
        self.successors = {}  # by the process ID that the lab gave a daemon: that of its restart

    def first_pids(self, router, but):
        lines = map(str.split, (self.net.directory / "processes").read_text().splitlines())
        return [int(words[0]) for words in lines if words[3] == router and words[2] != but]

    def pids(self, router, but="zebra"):
        return [self.successors.get(pid, pid) for pid in self.first_pids(router, but)]

    def wait_listening(self):
        """Until every routing daemon has read its configuration, and so takes commands."""
        processes = (self.net.directory / "processes").read_text().splitlines()
        for _, _, daemon, router in map(str.split, processes):
            path = self.net.igp_socket(router)
            wait_for((path if daemon == "bird" else path / f"{daemon}.vty").exists, daemon, 60)

    def signal(self, router, number):
        for pid in self.pids(router):
            os.kill(pid, number)

    def kill(self, router, but="zebra"):
        """Returns a function that starts them again."""
        commands = list(map(kill_daemon, self.pids(router, but)))
        zebra = self.net.igp_socket(router) / "zserv.api"

        def restart():
            for first, argv in zip(self.first_pids(router, but), commands):
                if argv[0].endswith("zebra"):
                    zebra.unlink()
                self.successors[first] = self.net.spawn(
                    router, *argv, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid
                if argv[0].endswith("zebra"):
                    wait_for(zebra.exists, "zebra")

        return restart

    @contextlib.contextmanager
    def stopped(self):
        """All of them but zebra, for changes that a running ospfd 8.4 can get wrong for good.

        After a new network type, it may never list the LAN of which it is the designated router.
        After a point-to-point link is renumbered, it keeps routing to the neighbour's old address.
        """
        restarts = [self.kill(router) for router in self.net.ids]
        yield
        for restart in restarts:
            restart()

    def edit(self, router, daemon, pattern, replacement):
        config = self.net.igp_socket(router) / f"{daemon}.conf"
        text, count = re.subn(pattern, replacement, config.read_text())
        assert count, pattern
        config.write_text(text)

    def move_to_area(self, area, **interfaces):
        """Each router's interfaces, in both versions of FRR's OSPF. They must be stopped()."""
        for router, devices in interfaces.items():
            for config in self.net.igp_socket(router).glob("ospf*d.conf"):
                for device in devices.split():
                    self.edit(router, config.stem,
                              rf"(interface {device}\n(?: .*\n)*? .* area) 0", rf"\1 {area}")

    def wait_areas(self, areas, seconds=90):
        """Until the routers of each area have one graph of it, and swerve runs on all of them.

        `areas` gives each one's routers and its number of links.
        """
        net = self.net

        def check():
            seen = {router: graphs(net, router) for router in net.daemons}
            for name, (routers, links) in areas.items():
                first, *rest = (seen[router].get(name, []) for router in routers.split())
                assert all(other == first for other in rest), (name, seen)
                assert sum(line.startswith("link") for line in first) == links, (name, first)
                assert {line.split()[1] for line in first if line.startswith("router") and
                        "plain" not in line} == {net.ids[r] for r in routers.split()}, (name, first)
            for router in net.daemons:
                assert net.show(router)["state"] == "ready"
                assert not net.show(router, "topology")["converging"]

        eventually(check, seconds)
        net.wait_up()

    def avoid_next_hop_groups(self, *routers):
        """Has zebra write plain routes, for a test in which an equal-cost link goes and returns.

        The kernel takes a link that loses its carrier out of every group, and zebra 8.4 never puts
        it back. The other routers keep the groups, since they are what swerve usually meets.
        """
        for router in routers if self.net.source != "bird" else ():
            vtysh(self.net, router, "configure", "no zebra nexthop kernel enable")

    def edit_bird(self, router, old, new):
        config = self.net.directory / f"{router}.bird.conf"
        assert old in config.read_text()
        config.write_text(config.read_text().replace(old, new))
        assert "Reconfigur" in birdc(self.net.igp_socket(router), "configure")

    def set_metric(self, router, device, old, new):
        if self.net.source == "bird":
            self.edit_bird(router, f'"{device}" {{ type ptp; cost {old};',
                           f'"{device}" {{ type ptp; cost {new};')
        elif self.net.source == "frr-isis":
            vtysh(self.net, router, "configure", f"interface {device}", f"isis metric {new}")
        else:
            vtysh(self.net, router, "configure", f"interface {device}", f"ip ospf cost {new}",
                  f"ipv6 ospf6 cost {new}")

    def run_spf_again(self, router):
        """BIRD 2.0.12 runs none when an adjacency returns before its loss has reached any LSA.

        It then routes around that link for good. Routes that are right are not written again.
        """
        if self.net.source == "bird":
            birdc(self.net.igp_socket(router), 'reload "ospf*"')

    def wait_converged(self, links, members=None, seconds=90):
        """Until all daemons use the same trees, for that many links, and the kernel agrees."""
        net, members = self.net, members or len(self.net.daemons)

        def view(router):
            summary = ask(net, router, "show")
            if summary["state"] != "ready" or summary["coverage"]["without_kernel_route"] or \
                    any(link["state"] != "up" for link in summary["links"]):
                return [(router, summary)]
            # Asked before the routes, so that those are never older than these trees.
            areas = ask(net, router, "show", what="topology")["areas"]
            for route in net.show(router, "routes")["routes"]:
                # The last release has no "planned": its "primary" is the plan's, not the maps'.
                planned = sorted(route.get("planned", (hop["via"] for hop in route["primary"])))
                # The status is "kernel" while the IGP routes over a LAN's member with which it has
                # no adjacency yet, since only the adjacency tells swerve that member's address.
                if route["status"] != "local" and \
                        (route["status"], sorted(route["installed"])) != ("primary", planned):
                    self.run_spf_again(router)
                    return [(router, route)]
            return [(area["links"], area["members"], area["digest"]) for area in areas]

        def agreed():
            first, *rest = views[:] = list(map(view, net.daemons))
            return [area[:2] for area in first] == [(links, members)] and \
                all(other == first for other in rest)

        views = []
        wait_for(agreed, views, seconds, 0.3)
