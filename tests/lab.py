"""A lab of network namespaces, with the daemons that a test starts in it."""
import collections
import contextlib
import ctypes
import fcntl
import itertools
import json
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile

import tcx
from control import answer, ask, request
from harness import (RING, SWERVE, forwarded, need_program, need_root, process_status, repaired,
                     run, swerve, swerve_json, unit_capabilities, wait_for)
from stream import Stream

CLONE_NEWNET = 0x40000000
UNPACED = ("--port-pause=0",)

_serial = itertools.count()
_libc = ctypes.CDLL(None, use_errno=True)


class Lab:
    def __init__(self):
        self.name = f"t{os.getpid()}x{next(_serial)}"
        self.scratch = pathlib.Path(tempfile.mkdtemp(prefix="swerve-"))
        self.daemons = {}
        self.others = []
        self.pace = UNPACED  # without it, the daemons watch each port for a reset
        self.spare = None  # holds the far end of wait_link_events()'s link

    def up(self, topology=RING, *flags, hosts="", options=(), source="file", start=True):
        if isinstance(topology, str):
            (self.scratch / "given.topo").write_text(topology)
            topology = self.scratch / "given.topo"
        self.source, self.flags = source, flags
        self.mode = flags[flags.index("--mode") + 1] if "--mode" in flags else "auto"
        self.healthy_path = "kernel_by_mode" if self.mode == "repair-only" else "forwarded_primary"
        routing = [] if source in ("file", "discover") else ["--igp", source]
        if source.startswith("kernel-"):
            routing = ["--kernel", source.removeprefix("kernel-")]
        made = swerve_json("lab", "up", topology, "--name", self.name, "--no-daemons",
                           "--hosts", hosts, *routing, *options, timeout=900)
        self.directory = pathlib.Path(made["directory"])
        self.topology = self.directory / "topology.topo"
        self.ids = {router["router"]: router["id"] for router in made["routers"]}
        lines = [line.split() for line in self.topology.read_text().splitlines()]
        self.links = [tuple(words[1:3]) for words in lines if words[0] == "link"]
        self.members = [w[1] for w in lines if w[0] == "router" and "plain" not in w]
        # The daemons may not mount it themselves.
        if not os.path.ismount("/sys/fs/bpf"):
            run("mount", "-t", "bpf", "-o", "mode=0700", "bpf", "/sys/fs/bpf")
        if start:
            self.start(*self.members)
            self.wait_up()
        return self

    def down(self):
        for process in [*self.daemons.values(), *self.others]:
            process.kill()
            process.wait()
        logs = {log.name: log.read_text() for log in sorted(self.scratch.glob("*.log"))}
        for name, text in logs.items():  # pytest shows this if the test has failed
            print(f"--- {name}\n{text[-2500:]}")
        swerve("lab", "down", "--name", self.name, code=None, timeout=900)
        shutil.rmtree(self.scratch, ignore_errors=True)
        assert not any("Sanitizer" in text or "runtime error" in text for text in logs.values())

    def space(self, place):
        return f"{self.name}-{place}"

    def inside(self, place):
        return ["nsenter", f"--net=/run/netns/{self.space(place)}"]

    def sh(self, place, command, **kwargs):
        return run(*self.inside(place), "sh", "-ec", command, **kwargs).stdout

    def spawn(self, place, *argv, **kwargs):
        self.others.append(subprocess.Popen([*self.inside(place), *map(str, argv)], **kwargs))
        return self.others[-1]

    @contextlib.contextmanager
    def entered(self, place):
        with open("/proc/thread-self/ns/net") as home, \
                open(f"/run/netns/{self.space(place)}") as there:
            assert _libc.setns(there.fileno(), CLONE_NEWNET) == 0
            try:
                yield
            finally:
                _libc.setns(home.fileno(), CLONE_NEWNET)

    def socket(self, place, *args):
        with self.entered(place):
            made = socket.socket(*args)
        made.settimeout(20)
        return made

    def igp_socket(self, router):
        if self.source.endswith("bird"):
            return self.directory / f"{router}.bird.ctl"
        return pathlib.Path("/var/run/frr", self.space(router))

    def daemon_argv(self, router, *flags):
        source = {"file": ["--topology", self.topology], "discover": ["--discover"]}.get(
            self.source, ["--igp", self.source, "--igp-socket", self.igp_socket(router)])
        if self.source.startswith("kernel-"):
            source = ["--kernel"]
        return [str(word) for word in (
            *self.inside(router), *unit_capabilities(), SWERVE, "run", "--config", "/dev/null",
            "--instance", self.space(router), *source, *self.pace, *self.flags, *flags)]

    def start(self, *routers, flags=(), wrapper=()):
        for router in routers:
            with open(self.scratch / f"{router}.log", "a") as log:
                self.daemons[router] = subprocess.Popen(
                    [*wrapper, *self.daemon_argv(router, *flags)], stderr=log)
        for router in routers:
            wait_for(lambda: self.answers(router), f"the daemon of {router}", 90)

    def answers(self, router):
        assert self.daemons[router].poll() is None, self.log(router)
        with contextlib.suppress(OSError, json.JSONDecodeError):
            return "error" not in answer(request(self, router, "show"))

    def stop(self, router, how=signal.SIGTERM):
        daemon = self.daemons.pop(router)
        daemon.send_signal(how)
        return daemon.wait(60)  # a drain may take 40

    @contextlib.contextmanager
    def suspended(self, *routers):
        """Those daemons, or all, do not run during the block."""
        daemons = [self.daemons[router] for router in routers or self.daemons]
        for daemon in daemons:
            daemon.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: all(process_status(daemon, "State") == "T" for daemon in daemons),
                     "the daemons to stop", pause=0.005)
            yield
        finally:
            for daemon in daemons:
                daemon.send_signal(signal.SIGCONT)

    def log(self, router):
        return (self.scratch / f"{router}.log").read_text()

    def show(self, router, *what):
        return swerve_json("show", *what, "--instance", self.space(router))

    def links_of(self, router):
        return {link["neighbour"]: link
                for link in ask(self, router, "show", what="links")["links"]}

    def wait_up(self, seconds=40):
        def ready(router):
            summary = ask(self, router, "show")
            return summary["state"] == "ready" and all(
                link["state"] == "up" and link.get("marks") != "untested"
                for link in summary["links"])

        for router in self.daemons:
            wait_for(lambda: ready(router), f"the links of {router}", seconds)

    def wait_link(self, router, neighbour, **wanted):
        wait_for(lambda: wanted.items() <= self.links_of(router)[neighbour].items(),
                 f"{wanted} on the link from {router} to {neighbour}")

    def trees(self, router):
        """Its first area's generation, the one that its repairs use, and who has another."""
        area = ask(self, router, "show", what="topology")["areas"][0]
        return area["generation"], area["trees"], area["differs_at"]

    def wait_agreed(self, but=None):
        """Until all daemons repair with one generation, other than `but`. Returns it."""
        def agreed():
            first, *rest = map(self.trees, self.daemons)
            return first[0] == first[1] != but and not first[2] and \
                all(other == first for other in rest) and first[0]

        return wait_for(agreed, "the routers to agree", 40, 0.1)

    def wait_warning(self, router, words):
        wait_for(lambda: any(words in text for text in self.show(router)["warnings"]),
                 f"{router} to warn that '{words}'", 40, 0.1)

    def wait_route(self, router, address, status):
        wait_for(lambda: self.show(router, "routes", address)["status"] == status,
                 f"the status '{status}' for {address} on {router}")

    def wait_reported(self, router, device, hurry=False):
        """Until the kernel has acted on the lost carrier, which it puts off for up to a second.

        Asking about one link makes a recent kernel act at once. Listing them all does not.
        """
        command = f"ip -j link show dev {device}" if hurry else "ip -j link show"
        wait_for(lambda: any(link["ifname"] == device and link["operstate"] != "UP"
                             for link in json.loads(self.sh(router, command))),
                 f"the kernel to report {device} of {router}")

    def wait_down(self, *failure):
        """Until the daemons know of a cut link or router, so that wait_up() sees its return."""
        for number, ends in enumerate(self.links):
            for end in ends:
                if set(failure) <= set(ends) and end in self.daemons:
                    self.wait_reported(end, f"l{number}", hurry=True)
                    wait_for(lambda: all(
                        link["state"] == "down" for link in self.show(end, "links")["links"]
                        if link["interface"] == f"l{number}"), f"{end} to lose l{number}")

    def wait_link_events(self):
        """Until the kernel has sent out all link events so far. It then holds others for a second.

        They share one queue, so this adds an event of a spare link and waits for that one. The
        link leads to no router, or --discover would count its loss as a failure.
        """
        near = list(self.ids)[-1]
        if not self.spare:
            self.spare = self.spawn(near, "unshare", "--net", "sh", "-c", "echo; exec cat",
                                    stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self.spare.stdout.readline()
        far_end = ["nsenter", "--net", "--target", self.spare.pid, "ip", "link", "set", "bell"]
        self.sh(near, "ip link show bell || ip link add bell index 60 up type veth "
                      f"peer name bell index 60 netns {self.spare.pid}")
        run(*far_end, "up")
        wait_for(lambda: "state UP" in self.sh(near, "ip link show bell"), "the spare link")
        run(*far_end, "down")
        self.wait_reported(near, "bell")

    @contextlib.contextmanager
    def flapping(self, a, b):
        """For a block that takes the link away and back: until both ends have used it again."""
        def failures():
            return self.links_of(a)[b]["failures"], self.links_of(b)[a]["failures"]

        before = failures()
        yield
        wait_for(lambda: all(now > then for now, then in zip(failures(), before)), "the flap")
        self.wait_up()

    def counters(self, router):
        return collections.Counter(self.show(router, "counters")["counters"])

    @contextlib.contextmanager
    def counting(self, *routers):
        """Gives a dictionary that afterwards holds each router's counted packets."""
        routers = routers or list(self.daemons)
        before, counted = {router: self.counters(router) for router in routers}, {}
        yield counted
        counted.update({router: self.counters(router) - before[router] for router in routers})

    def healthy(self, counters):
        """The transit packets that took the path which the lab's mode has for healthy ones."""
        return counters["kernel_by_mode"] if self.mode == "repair-only" else forwarded(counters)

    def wait_repaired(self, router, packets):
        """Until it has repaired that many more."""
        wanted = repaired(self.counters(router)) + packets
        wait_for(lambda: repaired(self.counters(router)) >= wanted, f"repairs on {router}", 60)

    def act(self, action, *words):
        swerve("lab", action, "--name", self.name, *words)

    def cut(self, *words):
        self.act("cut", *words)

    def mend(self, *words):
        self.act("mend", *words)

    @contextlib.contextmanager
    def between_packets(self):
        """Holds the streams as cut() does, for other ways of taking a link away."""
        with open(self.directory / "gate", "a") as gate:
            for byte in 0, 1:  # see userspace/lab/gate.c
                fcntl.lockf(gate, fcntl.LOCK_EX, 1, byte)
            yield

    def interface(self, a, b):
        return "l%d" % next(i for i, ends in enumerate(self.links) if set(ends) == {a, b})

    def stream(self, *args, **kwargs):
        return Stream(self, *args, **kwargs)

    def address(self, place, family=4):
        if place in self.ids and family == 4:
            return self.ids[place]
        device = "lo" if place in self.ids else "eth0"
        shown = json.loads(self.sh(place, f"ip -j -{family} address show {device} scope global"))
        return next(a["local"] for a in shown[0]["addr_info"]
                    if a and not a["local"].startswith("fd73"))

    def pinned(self, router, name):
        path = f"/sys/fs/bpf/swerve/{self.space(router)}/{name}"
        dump = json.loads(run(need_program("bpftool"), "-j", "map", "dump", "pinned", path).stdout)
        return [entry["formatted"] for entry in dump]

    def snmp(self, place, name):
        """One of the kernel's own counters, such as IpForwDatagrams."""
        return json.loads(self.sh(place, f"nstat -asjz {name}"))["kernel"][name]

    def ttl_expiries(self):
        return sum(self.snmp(router, "IpInHdrErrors") + self.snmp(router, "Ip6InHdrErrors")
                   for router in self.ids)

    def snapshot(self, router):
        """All that a daemon may change."""
        kernel = self.sh(router, """
            ip -4 route show table all; ip -6 route show table all; ip rule; ip -6 rule
            ip -d link; ip -o address; tc qdisc
            sysctl -a -r '^net.ipv[46].conf' 2>/dev/null | grep -v stable_secret
            for link in $(ip -br link | sed 's/[@ ].*//'); do
                ethtool -k $link; tc filter show dev $link ingress; tc filter show dev $link egress
            done""")
        files = [*pathlib.Path("/sys/fs/bpf").glob(f"swerve/{self.space(router)}"),
                 *pathlib.Path("/run/swerve").glob(f"{self.space(router)}.*")]
        return kernel.splitlines() + files + sorted(tcx.programs(self, router).items())


@contextlib.contextmanager
def labs():
    """Gives a function that makes labs, and removes them whatever happens."""
    def make(*args, **kwargs):
        net = Lab()
        cleaning.callback(net.down)
        return net.up(*args, **kwargs)

    need_root()
    with contextlib.ExitStack() as cleaning:
        yield make
