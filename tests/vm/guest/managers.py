"""systemd-networkd, NetworkManager and udev leave what is swerve's alone."""
import contextlib
import pathlib
import re
import subprocess

import pytest

import system
from harness import eventually, run, wait_for
from router import LINKS, NETWORKD
from system import systemctl

PAIR = "swerve0", "swerve1"
MARKERS = "192.88.99.128", "fd73:7765:7276::80"
MADE_BY_THE_KERNEL = "1"  # addr_assign_type
BIRD = """router id 198.18.0.1;
protocol device {}
protocol ospf v2 { area 0 { interface "lo" { stub; }; interface "virtio*" { type ptp; }; }; }
protocol ospf v3 { area 0 { interface "lo" { stub; }; interface "virtio*" { type ptp; }; }; }
"""


@contextlib.contextmanager
def file(path, text):
    path.write_text(text)
    try:
        yield
    finally:
        path.unlink()


@pytest.fixture
def catch_all():
    """It takes every virtual device, since the spare ports are to stay as they are."""
    with file(NETWORKD / "50-all.network",
              "[Match]\nKind=*\n[Link]\nMTUBytes=1400\n[Network]\nDHCP=yes\n"):
        run("networkctl", "reload")
        yield
    run("networkctl", "reload")


def pair():
    return run("sh", "-c", "for end; do ip link show $end; ip -o address show $end; done", "-",
               *PAIR).stdout


@contextlib.contextmanager
def deletions(tmp_path):
    """Gives a list that afterwards holds what the kernel has announced as deleted."""
    def ring_bell():
        run("ip", "rule", "add", "priority", 7, "from", "192.0.2.7")
        run("ip", "rule", "delete", "priority", 7)

    def rings():
        return log.read_text().count("Deleted 7:")

    log, deleted = tmp_path / "monitor", []
    with open(log, "w") as output, subprocess.Popen(["ip", "monitor"], stdout=output) as monitor:
        try:
            wait_for(lambda: ring_bell() or rings(), "the monitor")
            yield deleted
            earlier = rings()
            ring_bell()
            wait_for(lambda: rings() > earlier, "the monitor")
        finally:
            monitor.terminate()
    deleted += [line for line in log.read_text().splitlines() if "Deleted" in line]


def lost_an_address(deleted):
    return set(re.findall(r"Deleted \d+: (\S+) +inet ", "\n".join(deleted)))


@contextlib.contextmanager
def nothing_of_ours_deleted(net, tmp_path):
    """The daemon would put it back, so it is not enough to look afterwards.

    A restart of networkd takes each port's IPv4 address away for a moment. The kernel then deletes
    the routes over that port, and only those may have to return.
    """
    def elsewhere(routes):
        return {route for route in routes if not any(f" dev {port} " in route for port in bared)}

    def restored():
        assert net.routes() == routes

    devices, routes = pair(), net.routes()
    with deletions(tmp_path) as deleted:
        yield
    assert [line for line in deleted
            if any(word in line for word in ("proto 211", "21335", *PAIR, *MARKERS))] == []
    bared = lost_an_address(deleted)
    assert (pair(), elsewhere(net.routes())) == (devices, elsewhere(routes))
    eventually(restored, 60)


def shake_networkd(net):
    run("networkctl", "reconfigure", *PAIR)
    net.wait_configured()
    (NETWORKD / "50-all.network").touch()
    run("networkctl", "reload")
    net.wait_configured()
    systemctl("restart", "systemd-networkd")
    net.wait_configured()


def test_networkd(wired, catch_all, tmp_path):
    """It knows nothing of the drop-ins when the package comes, as after an earlier removal."""
    net = wired()
    if system.PROGRAM.exists():
        system.apt("remove", "swerve")
    systemctl("restart", "systemd-networkd")
    net.wait_configured()
    with deletions(tmp_path) as deleted:
        net.start_service()
        net.wait_configured()
    assert not lost_an_address(deleted)
    run("udevadm", "settle")
    for end in PAIR:
        assert pathlib.Path(f"/sys/class/net/{end}/addr_assign_type").read_text().strip() == \
            MADE_BY_THE_KERNEL
    assert run("networkctl", "list", *PAIR).stdout.count("unmanaged") == 2
    routes = net.routes()
    for table in "default", "21335":
        assert any(f"table {table}" in route for route in routes)
    assert "lookup 21335" in run("ip", "-6", "rule").stdout
    with net.undisturbed(), nothing_of_ours_deleted(net, tmp_path):
        shake_networkd(net)

    # networkd takes a port's address away and back, and the kernel deletes the routes over it.
    def restored():
        assert net.routes() == routes

    run("networkctl", "reconfigure", *map(net.stack.top, LINKS))
    net.wait_configured()
    net.wait_ready()
    eventually(restored, 60)
    assert "lookup 21335" in run("ip", "-6", "rule").stdout


@pytest.mark.parametrize("mode", ["forward", "repair-only"])
def test_reconfiguring_the_loopback(wired, tmp_path, mode):
    """Its address goes for a moment, and the kernel deletes the routes that have it as source."""
    def restored():
        assert net.routes() == routes

    net = wired()
    net.start_service(f"mode {mode}")
    routes = net.routes()
    with net.undisturbed(), deletions(tmp_path) as deleted:
        for _ in range(3):
            run("networkctl", "reconfigure", "lo")
            net.wait_configured()
            eventually(restored, 60)
    assert any(f"lo    inet {net.ids['r1']}/32" in line for line in deleted), deleted


def test_the_markers(wired, catch_all, request, tmp_path):
    def has_markers():
        return all(marker in run("ip", "address", "show", "lo").stdout for marker in MARKERS)

    net = wired()
    if not system.PROGRAM.exists():
        system.install()
    pathlib.Path("/etc/bird/bird.conf").write_text(BIRD)
    request.addfinalizer(lambda: systemctl("stop", "bird"))
    systemctl("start", "bird")
    system.SETTINGS.write_text("igp bird\n")
    systemctl("start", "swerve")
    wait_for(has_markers, "the markers", 120, 0.5)
    with nothing_of_ours_deleted(net, tmp_path):
        shake_networkd(net)
        run("networkctl", "reconfigure", "lo")
        net.wait_configured()
    assert has_markers()


def test_network_manager(wired, request, tmp_path):
    """It is told to manage every veth, and runs before the package is installed."""
    def states():
        listed = run("nmcli", "--terse", "--fields", "DEVICE,STATE", "device").stdout
        return dict(line.split(":") for line in listed.splitlines())

    def check_unmanaged():
        found = states()
        assert found["bystander"] != "unmanaged", found
        assert [found.get(end) for end in PAIR] == ["unmanaged"] * 2, found

    net = wired()
    system.purge()
    with file(pathlib.Path("/etc/NetworkManager/conf.d/all.conf"),
              "[device-veths]\nmatch-device=driver:veth\nmanaged=1\n[device-rest]\nmanaged=0\n"):
        request.addfinalizer(lambda: systemctl("stop", "NetworkManager"))
        systemctl("start", "NetworkManager")
        run("ip", "link", "add", "bystander", "up", "type", "veth")
        request.addfinalizer(lambda: run("ip", "link", "delete", "bystander"))
        net.start_service()
        eventually(check_unmanaged, 60)
        with net.undisturbed(), nothing_of_ours_deleted(net, tmp_path):
            run("nmcli", "general", "reload")
            systemctl("restart", "NetworkManager")
            eventually(check_unmanaged, 60)
