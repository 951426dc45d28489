"""Drives build/swerve as a user would: its commands, its labs, and traffic through them."""
import collections
import contextlib
import ctypes
import itertools
import json
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest

ROOT = pathlib.Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared"
RING = FIXTURES / "ring.topo"
SWERVE = str(ROOT / os.environ.get("SWERVE", "build/swerve"))
CLONE_NEWNET = 0x40000000

_serial = itertools.count()
_libc = ctypes.CDLL(None, use_errno=True)


def need(condition, why):
    """Skips, except in CI, where whatever the machine can run must run."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def need_root():
    need(os.geteuid() == 0, "network namespaces and BPF need root")


def need_program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    need(path, f"{name} is not installed")
    return path


def shared(pattern):
    found = sorted(SHARED.glob(pattern))
    if not found:
        pytest.skip(f"../shared/{pattern} is not there")
    return found


def run(*argv, code=0, timeout=180, **kwargs):
    done = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                          errors="replace", timeout=timeout, **kwargs)
    assert code is None or done.returncode == code, f"{argv}: {done.returncode}\n{done.stderr}"
    return done


def swerve(*argv, **kwargs):
    return run(SWERVE, *argv, **kwargs)


def swerve_json(*argv, **kwargs):
    return json.loads(swerve(*argv, "--json", **kwargs).stdout)


def wait_for(condition, what, seconds=15, pause=0.03):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(pause)
    return result


def unit_capabilities():
    """Every daemon of the tests has only what the systemd unit grants."""
    lines = (ROOT / "debian" / "swerve.service").read_text().splitlines()
    names = next(line for line in lines if line.startswith("CapabilityBoundingSet="))
    wanted = ",".join("+" + name[4:].lower() for name in names.split("=")[1].split())
    return ["setpriv", "--no-new-privs", "--inh-caps=-all", f"--bounding-set=-all,{wanted}"]


class Stream:
    """`swerve lab stream` around a block. Afterwards its figures are attributes."""

    def __init__(self, lab, source, sink, *flags, seconds=120, pause=0.25):
        self.argv = [SWERVE, "lab", "stream", "--name", lab.name, source, sink, "--json",
                     "--seconds", str(seconds), *map(str, flags)]
        self.pause = pause

    def __enter__(self):
        self.process = subprocess.Popen(self.argv, stdout=subprocess.PIPE)
        time.sleep(self.pause)
        return self

    def __exit__(self, kind, *_):
        time.sleep(self.pause)
        ran_throughout = self.process.poll() is None
        self.process.send_signal(signal.SIGINT)
        output = self.process.communicate(timeout=30)[0]
        if not kind:
            assert ran_throughout and self.process.returncode == 0
            self.__dict__.update(json.loads(output))
            assert self.sent > 0 and self.duplicates == 0


class Lab:
    def __init__(self):
        self.name = f"t{os.getpid()}x{next(_serial)}"
        self.scratch = pathlib.Path(tempfile.mkdtemp(prefix="swerve-"))
        self.daemons = {}
        self.others = []

    def up(self, topology=RING, *flags, hosts="", options=(), source="file", start=True):
        if isinstance(topology, str):
            (self.scratch / "given.topo").write_text(topology)
            topology = self.scratch / "given.topo"
        self.source, self.flags = source, flags
        igp = [] if source in ("file", "discover") else ["--igp", source]
        made = swerve_json("lab", "up", topology, "--name", self.name, "--no-daemons",
                           "--hosts", hosts, *igp, *options)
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
        swerve("lab", "down", "--name", self.name, code=None)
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
        if self.source == "bird":
            return self.directory / f"{router}.bird.ctl"
        return pathlib.Path("/var/run/frr", self.space(router))

    def daemon_argv(self, router, *flags):
        source = {"file": ["--topology", self.topology], "discover": ["--discover"]}.get(
            self.source, ["--igp", self.source, "--igp-socket", self.igp_socket(router)])
        return [str(word) for word in (
            *self.inside(router), *unit_capabilities(), SWERVE, "run", "--config", "/dev/null",
            "--instance", self.space(router), *source, *self.flags, *flags)]

    def start(self, *routers, flags=()):
        for router in routers:
            with open(self.scratch / f"{router}.log", "a") as log:
                self.daemons[router] = subprocess.Popen(self.daemon_argv(router, *flags),
                                                        stderr=log)
        for router in routers:
            wait_for(lambda: self.answers(router), f"the daemon of {router}", 90)

    def answers(self, router):
        assert self.daemons[router].poll() is None, self.log(router)
        return swerve("show", "--instance", self.space(router), code=None).returncode == 0

    def stop(self, router, how=signal.SIGTERM):
        daemon = self.daemons.pop(router)
        daemon.send_signal(how)
        return daemon.wait(30)

    def log(self, router):
        return (self.scratch / f"{router}.log").read_text()

    def show(self, router, *what):
        return swerve_json("show", *what, "--instance", self.space(router))

    def links_of(self, router):
        return {link["neighbour"]: link for link in self.show(router, "links")["links"]}

    def wait_up(self, seconds=40):
        def ready(router):
            summary = self.show(router)
            return summary["state"] == "ready" and all(
                link["state"] == "up" for link in summary["links"])

        for router in self.daemons:
            wait_for(lambda: ready(router), f"the links of {router}", seconds)

    def counters(self, router):
        return collections.Counter(self.show(router, "counters")["counters"])

    @contextlib.contextmanager
    def counting(self, *routers):
        """Gives a dictionary that afterwards holds each router's counted packets."""
        routers = routers or list(self.daemons)
        before, counted = {router: self.counters(router) for router in routers}, {}
        yield counted
        counted.update({router: self.counters(router) - before[router] for router in routers})

    def act(self, action, *words):
        swerve("lab", action, "--name", self.name, *words)

    def cut(self, *words):
        self.act("cut", *words)

    def mend(self, *words):
        self.act("mend", *words)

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
        return kernel.splitlines() + files


def repaired(counters):
    return sum(count for name, count in counters.items() if name.startswith("repaired_"))


def dropped(counted):
    return {(router, name): count for router, counters in counted.items()
            for name, count in counters.items() if name.startswith("drop_")}


def topo(links, *more):
    """A topology from "a-b c-d:20": its routers, in order of name, and those links."""
    pairs = [(link.split(":") + ["10"])[:2] for link in links.split()]
    names = sorted({name for ends, _ in pairs for name in ends.split("-")})
    text = "\n".join(more) + "\n"
    declared = {line.split()[1] for line in more if line.startswith(("router", "lan"))}
    text += "".join(f"router {name} id 198.18.0.{i}\n"
                    for i, name in enumerate(names, 1) if name not in declared)
    return text + "".join(f"link {ends.replace('-', ' ')} metric {m}\n" for ends, m in pairs)
