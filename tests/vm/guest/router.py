"""
The ring of five, with the guest itself as r1.

r1 has the emulated ports, systemd-networkd and the package. Its cables end on the lab's switches,
and the other routers are network namespaces that run today's build.
"""
import contextlib
import json
import os
import pathlib
import shutil
import socket
import tty

import footprint
import machine
import system
from harness import RING, dropped, run, wait_for
from lab import Lab
from linkwatch import IFF_LOWER_UP, Kernel
from stacks import network_file

NETWORKD = pathlib.Path("/etc/systemd/network")
LINKS = 0, 4  # to r2 and to r5
SWITCHES = "_wire"  # the lab's place for them
RATE = 100  # packets a second: emulation is slow


def coloured(counters):
    return counters["forwarded_blue"] + counters["forwarded_red"] + counters["forwarded_tilfa"]


class Service:
    """Stands among the lab's processes for the one that systemd runs."""

    @property
    def pid(self):
        return int(system.unit("MainPID"))

    def send_signal(self, number):
        pid = self.pid
        assert pid
        os.kill(pid, number)


class Ports(Kernel):
    """r1's, without starting a process, which could take longer than the kernel's reaction."""

    def __init__(self, net):
        self.net = net

    def have_carrier(self, names):
        links = self.links()
        return [bool(links[name].flags & IFF_LOWER_UP) for name in names]


class Ring(Lab):
    def __init__(self):
        super().__init__()
        self.stack = self.untouched = self.monitor = None
        self.cables_cut = []

    def space(self, place):
        """r1's daemon has the default instance, and the lab names instances after namespaces."""
        return "default" if place == "r1" else super().space(place)

    def up(self):
        super().up(RING, hosts="r2,r5", options=["--switched"], start=False)
        self.take_the_place_of_r1()
        self.name_ports()
        self.monitor = open(machine.MONITOR, "wb", buffering=0)
        tty.setraw(self.monitor)
        self.monitor.write(b"\n")  # ends the line that the terminal echoed before it was raw
        self.start("r2", "r3")
        self.start("r4", "r5")
        self.daemons["r1"] = Service()
        return self

    def down(self):
        self.daemons.pop("r1", None)
        super().down()
        run("ip", "netns", "delete", "default", code=None)

    def take_the_place_of_r1(self):
        space = super().space("r1")
        self.addresses = {
            link["ifname"]: [f"{a['local']}/{a['prefixlen']}" for a in link["addr_info"] if a]
            for link in json.loads(run("ip", "-n", space, "-j", "address", "show", "scope",
                                       "global").stdout)}
        for link in LINKS:
            run("ip", "-n", space, "link", "delete", f"l{link}")
        run("ip", "netns", "delete", space)
        for name in space, "default":
            run("ip", "netns", "attach", name, 1)
        pathlib.Path("/etc/sysctl.d/router.conf").write_text(
            "net.ipv4.ip_forward=1\nnet.ipv6.conf.all.forwarding=1\n")
        run("sysctl", "--load=/etc/sysctl.d/router.conf")
        (NETWORKD / "05-lo.network").write_text(
            network_file("lo", *(f"Address={address}" for address in self.addresses["lo"])))

    def name_ports(self):
        names = {link["address"]: link["ifname"]
                 for link in json.loads(run("ip", "-j", "link").stdout)}
        run("ip", "-batch", "-", input="".join(
            f"link set {names[mac]} down name {name}" +
            f" netns {self.space(SWITCHES)}" * (name not in machine.CABLES) + "\n"
            for name, _, mac, _ in machine.ports()))

    def at_switch(self, commands):
        run(*self.inside(SWITCHES), "ip", "-batch", "-", input="\n".join([*commands, ""]))

    def unwire(self):
        for file in NETWORKD.glob("10-*"):
            file.unlink()
        run("networkctl", "reload")
        for link in LINKS:
            ports, devices = self.stack.ports[link], self.stack.devices(link)[::-1]
            self.at_switch([*(f"link delete {name}" for name in devices if "bridge" not in name),
                            *(f"link set {machine.far(port)} nomaster down" for port in ports)])
            run("ip", "-batch", "-", input="".join([
                *(f"link delete {name}\n" for name in devices),
                *(f"link set {port} down\naddress flush {port}\n" for port in ports)]))

    def wire(self, stack):
        if stack != self.stack:
            if self.stack:
                self.unwire()
            self.stack = stack
            for link in LINKS:
                self.at_switch(stack.switch_commands(link, [*map(machine.far, stack.ports[link])]))
                for name, text in stack.networkd_files(link, self.addresses[f"l{link}"]).items():
                    (NETWORKD / f"10-{name}").write_text(text)
            run("networkctl", "reload")
        self.wait_configured()

    def wait_configured(self):
        run("/lib/systemd/systemd-networkd-wait-online", "--timeout=120", "--interface=lo:carrier",
            *(f"--interface={self.stack.top(link)}:routable" for link in LINKS))

    def configure(self, *settings):
        system.configure(*settings)
        shutil.copy(self.topology, system.TOPOLOGY)

    def start_service(self, *settings):
        if not system.PROGRAM.exists():
            system.install()
        self.configure(*settings)
        system.systemctl("start", "swerve")
        self.wait_ready()

    def wait_ready(self):
        """Until r1 is in use, and its ports have the programs that they will get."""
        def settled():
            return {link["receive"] for link in self.links_of("r1").values()} == {self.receive()}

        wait_for(lambda: system.unit("SubState") == "running", "the service", system.PATIENCE, 0.5)
        wait_for(settled, f"r1 to receive by {self.receive()}", 120, 0.5)
        wait_for(self.is_aggregated, "LACP", 120, 0.5)
        self.wait_up(120)
        wait_for(lambda: self.show("r5", "routes", self.address("r2-host"))["status"] == "primary",
                 "r5 to send through r1", 60, 0.5)

    def is_aggregated(self):
        """A bond is in use with its first member, and may choose anew when the second joins."""
        if "bond" not in self.stack.layers or self.stack.bond_mode != "802.3ad":
            return True
        members = [json.loads(run("ip", "-d", "-j", "link", "show", port).stdout)[0]
                   for ports in self.stack.ports.values() for port in ports
                   if port not in self.cables_cut]
        return all("distributing" in member["linkinfo"]["info_slave_data"].get(
            f"ad_{end}_oper_port_state_str", []) for member in members
            for end in ("actor", "partner"))

    def receive(self):
        """vmxnet3 has XDP since Linux 6.6."""
        if self.stack.layers or "vmx" in self.stack.top(0) and os.uname().release[:4] == "6.1.":
            return "tc"
        return "xdp-native"

    def programs(self):
        return footprint.programs(self, "r1")

    def set_cables(self, ports, on):
        self.monitor.write("".join(f"set_link {end} {'on' if on else 'off'}\n" for port in ports
                                   for end in (port, machine.far(port))).encode())
        wait_for(lambda: Ports(self).have_carrier(ports) == [on] * len(ports), "the driver",
                 pause=0.005)

    def cut_cables(self, ports):
        """QEMU drops packets before the driver knows, so the streams are held until it does."""
        sink = self.address("r2-host")
        with self.socket("r5-host", socket.AF_INET, socket.SOCK_DGRAM) as sender, \
                self.socket("r2-host", socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            receiver.bind((sink, 0))
            # Else the kernel would act at once, and its routes would hide a data path that is late.
            self.wait_link_events()
            with self.between_packets():
                sender.sendto(b"behind all that are under way", receiver.getsockname())
                receiver.recv(100)
                self.cables_cut += ports
                self.set_cables(ports, False)

    def mend_cables(self):
        self.set_cables(self.cables_cut, True)
        self.cables_cut = []

    def transit(self):
        return self.stream("r5-host", "r2-host", "--rate", RATE, pause=2, seconds=1800)

    def own(self):
        return self.stream("r1", "r2", "--family", 6, "--rate", RATE, pause=2, seconds=1800)

    @contextlib.contextmanager
    def undisturbed(self):
        """All through the block, r1 forwards every packet, and none goes the other way round."""
        with self.counting("r3") as counted, self.transit() as stream:
            yield
        assert stream.lost == 0 and len(stream.by_ttl) == 1 and not dropped(counted), stream
        assert coloured(counted["r3"]) == 0

    def routes(self):
        return {line for family in ("-4", "-6") for line in run(
            "ip", family, "route", "show", "table", "all", "protocol", 211).stdout.splitlines()}
