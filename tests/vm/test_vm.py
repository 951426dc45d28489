"""Boots Debian 12's own kernel under QEMU, on this host's files, and runs TESTS there.

GUEST_TESTS holds other arguments for the guest's pytest.
"""
import os
import re
import shlex
import shutil
import subprocess
import sys

from harness import ROOT, need_program, need_root, run

HOME = ROOT / "build" / "vm"
MODULES = """virtio_pci 9pnet_virtio 9p virtio_net veth 8021q bonding bridge sch_ingress cls_bpf
    sch_tbf macvlan"""
TESTS = "tests/vm/guest.py tests/network/test_link_events.py"
INIT = """#!/busybox sh
for module in /modules/*; do /busybox insmod $module; done
/busybox mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 host /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs run /host/run
exec /busybox switch_root /host /bin/sh -c {command}
"""


def kernel():
    """Unpacked, not installed. Returns its version."""
    if not (HOME / "boot").exists():
        HOME.mkdir(parents=True, exist_ok=True)
        package = re.search(r"linux-image-6\.1\S+", run("apt-cache", "depends",
                                                        "linux-image-amd64").stdout)[0]
        run("apt-get", "download", package, cwd=HOME, timeout=900)
        run("dpkg-deb", "-x", *HOME.glob(f"{package}_*.deb"), HOME)
    version = next((HOME / "lib" / "modules").iterdir()).name
    run(need_program("depmod"), "-b", HOME, version)
    return version


def initramfs(version, directory, command):
    for name in "modules", "host":
        (directory / name).mkdir(parents=True)
    lines = run(need_program("modprobe"), "-d", HOME, "-S", version, "--show-depends", "-a",
                *MODULES.split()).stdout.splitlines()
    for order, path in enumerate(dict.fromkeys(
            line.split()[1] for line in lines if line.startswith("insmod"))):
        shutil.copy(path, directory / "modules" / f"{order:02}.ko")
    shutil.copy(need_program("busybox"), directory)
    (directory / "init").write_text(INIT.format(command=shlex.quote(command)))
    (directory / "init").chmod(0o755)
    run("sh", "-c", "find . | cpio -o -H newc > ../initramfs", cwd=directory)
    return directory.parent / "initramfs"


def test_on_debians_kernel(tmp_path):
    need_root()
    version = kernel()
    command = f"""export PATH=/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run CI=1
        cd {shlex.quote(str(ROOT))}
        {sys.executable} -B -m pytest -vs --tb=short --color=no -p no:cacheprovider \
            {os.environ.get("GUEST_TESTS", TESTS)}
        echo "guest exit $? on $(uname -r)"; echo b > /proc/sysrq-trigger"""
    # Two cables, each a hub with two ports. The guest's second serial port leads to the monitor.
    ports = [word for port in range(4) for word in (
        "-netdev", f"hubport,id=hub{port},hubid={port // 2}",
        "-device", f"virtio-net-pci,netdev=hub{port},id=eth{port},romfile=")]
    with subprocess.Popen([
            "timeout", "1800", need_program("qemu-system-x86_64"), "-accel", "tcg", "-cpu", "max",
            "-m", "2048", "-smp", "2", "-nodefaults", "-display", "none", "-no-reboot",
            "-kernel", HOME / "boot" / f"vmlinuz-{version}",
            "-initrd", initramfs(version, tmp_path / "root", command),
            "-append", "console=ttyS0 quiet panic=-1 mitigations=off", "-serial", "stdio",
            "-virtfs",
            "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap",
            "-chardev", f"socket,id=monitor,path={tmp_path}/monitor,server=on,wait=off",
            "-mon", "monitor", "-serial", f"unix:{tmp_path}/monitor", *ports],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace") as qemu:
        console = "".join(print(line, end="", flush=True) or line for line in qemu.stdout)
    assert f"guest exit 0 on {version}" in console
    assert "Call Trace" not in console
