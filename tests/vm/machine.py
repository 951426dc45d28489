"""The virtual machine, as the host starts it and as the guest finds it."""
import pathlib
import subprocess

from harness import ROOT, need_program, run

HOME = ROOT / "build" / "vm"
TREE, WORK = pathlib.Path("/mnt/swerve"), pathlib.Path("/mnt/work")  # in the guest
MONITOR = "/dev/ttyS1"
PATIENCE = 2 * 3600

# 802.3ad leaves out a port that does not know its speed.
VIRTIO = "virtio-net-pci,speed=1000,duplex=full"
# Each cable has a port of this name and model at its near end, and virtio-net at its far end.
CABLES = {"virtio0": VIRTIO, "virtio1": VIRTIO, "virtio2": VIRTIO, "virtio3": VIRTIO,
          "vmx0": "vmxnet3", "vmx1": "vmxnet3"}


def far(port):
    return f"far-{port}"


def ports():
    """The name, model, MAC address and cable of each."""
    for cable, (near, model) in enumerate(CABLES.items()):
        yield near, model, f"52:54:00:00:{cable:02}:01", cable
        yield far(near), VIRTIO, f"52:54:00:00:{cable:02}:02", cable


def argv(series, work):
    words = [
        need_program("qemu-system-x86_64"), "-accel", "tcg", "-cpu", "Nehalem", "-m", 2048,
        "-smp", 2, "-nodefaults", "-no-reboot", "-display", "none", "-serial", "stdio",
        "-kernel", HOME / f"vmlinuz-{series}", "-initrd", HOME / f"initramfs-{series}",
        "-append", "console=ttyS0 quiet rw mitigations=off init_on_alloc=0 systemd.show_status=no",
        "-drive", f"file={work}/root.img,format=raw,if=virtio,cache=unsafe",
        "-virtfs", f"local,path={ROOT},mount_tag=swerve,security_model=none,readonly=on",
        "-virtfs", f"local,path={work},mount_tag=work,security_model=none",
        "-chardev", f"socket,id=monitor,path={work}/monitor,server=on,wait=off",
        "-mon", "monitor", "-serial", f"unix:{work}/monitor"]
    for name, model, mac, cable in ports():  # a cable is a hub with two ports
        words += ["-netdev", f"hubport,id=hub-{name},hubid={cable}",
                  "-device", f"{model},netdev=hub-{name},id={name},mac={mac},romfile="]
    return [str(word) for word in words]


def boot(series, work, command):
    """Runs the script, and returns the console. Boots with the same `work` share a disk."""
    if not (work / "root.img").exists():
        run("cp", "--sparse=always", HOME / "root.img", work)
    (work / "command").write_text(f"{command}\nsystemctl poweroff\n")
    console = ""
    with subprocess.Popen(["timeout", "--foreground", str(PATIENCE), *argv(series, work)],
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          errors="replace") as qemu:
        try:
            for line in qemu.stdout:
                print(line, end="", flush=True)
                console += line
                assert "Kernel panic" not in line and "emergency mode" not in line
        except BaseException:
            qemu.terminate()
            raise
    assert qemu.returncode == 0
    return console
