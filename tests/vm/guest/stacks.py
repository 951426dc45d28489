"""The devices between a router's address and its cables."""
import dataclasses

MIIMON_MS = 100
VLAN_ID = 7


@dataclasses.dataclass(frozen=True)
class Stack:
    """Devices are named after their kind and their link's number."""

    ports: dict  # of each link
    layers: tuple = ()  # from the ports up: bond, vlan, bridge
    bond_mode: str = "active-backup"

    def devices(self, link):
        return [f"{kind}{link}" for kind in self.layers]

    def top(self, link):
        return [*self.ports[link], *self.devices(link)][-1]

    def networkd_files(self, link, addresses):
        """For the near end, by name."""
        files, lowers = {}, self.ports[link]
        for kind, name in zip(self.layers, self.devices(link)):
            key, options = {
                "bond": ("Bond", f"Mode={self.bond_mode}\nMIIMonitorSec={MIIMON_MS}ms\n"
                                 "LACPTransmitRate=fast"),
                "vlan": ("VLAN", f"Id={VLAN_ID}"),
                "bridge": ("Bridge", "STP=no")}[kind]
            files[f"{name}.netdev"] = f"[NetDev]\nName={name}\nKind={kind}\n[{key}]\n{options}\n"
            for lower in lowers:
                primary = kind == "bond" and self.bond_mode == "active-backup" and \
                    lower == lowers[0]
                files[f"{lower}.network"] = network_file(
                    lower, f"{key}={name}", "LinkLocalAddressing=no",
                    *["PrimarySlave=yes"] * primary)
            lowers = [name]
        files[f"{lowers[0]}.network"] = network_file(
            lowers[0], "IPv6DuplicateAddressDetection=0", *(f"Address={a}" for a in addresses))
        return files

    def switch_commands(self, link, ports):
        """For `ip -batch` at the far end, which is a port of the lab's bridge for that link."""
        commands, top = [], ports[0]
        for kind, name in zip(self.layers, self.devices(link)):
            if kind == "bond":
                commands += [f"link add {name} type bond mode {self.bond_mode} miimon {MIIMON_MS}" +
                             " lacp_rate fast" * (self.bond_mode == "802.3ad"),
                             *(f"link set {port} master {name}" for port in ports)]
                if self.bond_mode == "active-backup":
                    commands += [f"link set {name} type bond primary {top}"]
            elif kind == "vlan":
                commands += [f"link set {top} up",
                             f"link add {name} link {top} type vlan id {VLAN_ID}"]
            else:
                continue
            top = name
        return [*commands, f"link set {top} master wire{link} up"]


def network_file(name, *lines):
    return "\n".join(["[Match]", f"Name={name}", "[Network]", "IPv6AcceptRA=no", *lines, ""])


ONE = {0: ["virtio0"], 4: ["virtio2"]}
TWO = {0: ["virtio0", "virtio1"], 4: ["virtio2", "virtio3"]}

VIRTIO = Stack(ONE)
VMXNET3 = Stack({0: ["vmx0"], 4: ["vmx1"]})
STACKED = {
    "vlan": Stack(ONE, ("vlan",)),
    "bridge": Stack(ONE, ("bridge",)),
    "active-backup": Stack(TWO, ("bond",)),
    "802.3ad": Stack(TWO, ("bond",), "802.3ad"),
    "vlan-on-bond": Stack(TWO, ("bond", "vlan"), "802.3ad"),
    "bridge-on-vlan-on-bond": Stack(TWO, ("bond", "vlan", "bridge")),
}
