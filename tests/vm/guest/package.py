"""The package, from its installation as the manual has it to its purge."""
import pathlib
import subprocess

import pytest

import builds
import footprint
import system
from harness import dropped, run, wait_for
from router import coloured
from service import TYPO
from system import systemctl, unit


def files_of_the_package():
    return run("find", "/etc", "/usr", "/var/lib", "-name", "*swerve*").stdout.split()


def check_purged(net, programs):
    system.TOPOLOGY.unlink()  # the operator's own
    system.apt("purge", "swerve")
    system.check_nothing_left(net, programs)
    system.check_no_unit_failed()
    assert files_of_the_package() == []


def test_install_enable_and_purge(wired):
    net = wired()
    system.purge()
    said = system.install()
    assert "fail" not in said.lower() and unit("ActiveState") == "inactive"
    system.check_no_unit_failed()

    net.configure()
    run(system.PROGRAM, "doctor", timeout=system.PATIENCE)
    systemctl("enable", "--now", "swerve")
    net.wait_ready()
    run(system.PROGRAM, "doctor", timeout=system.PATIENCE)
    with net.undisturbed():
        system.install()
        net.wait_ready()
    check_purged(net, net.programs())


def test_purge_after_a_typo_and_a_restart(net):
    programs = net.programs()
    net.configure(TYPO)
    restarted = run("systemctl", "restart", "swerve", code=None, timeout=system.PATIENCE)
    check_purged(net, programs)
    assert restarted.returncode == 1


def test_upgrade_from_the_last_release(wired):
    net = wired()
    system.purge()
    system.install(builds.OLD_PACKAGE)
    net.configure()
    systemctl("enable", "--now", "swerve")
    net.wait_ready()
    old = net.programs()
    with net.counting("r3") as counted, net.transit() as stream:
        system.install()
        net.wait_ready()
        wait_for(lambda: not set(net.programs().values()) & set(old.values()), "the new programs",
                 120, 0.5)
        net.wait_ready()
    # The driver pauses its queues for a new program, so traffic goes around each link in its turn.
    assert stream.lost == 0 and not dropped(counted) and coloured(counted["r3"]), (stream, counted)
    assert net.show("r1")["version"] in builds.package().name
    programs = net.programs()
    # The new package's clean-up is in force from the first.
    system.override("RestartSec=1h")
    system.crash()
    systemctl("stop", "swerve")
    system.check_nothing_left(net, programs)


@pytest.mark.parametrize("remove", [lambda: system.apt("remove", "swerve"),
                                    system.uninstall_as_make_does], ids=["apt", "make"])
def test_removal_cleans_up_every_instance(wired, request, tmp_path, remove):
    """The service's, which has `keep`, one that has crashed, and one that runs by hand."""
    def start_by_hand(name):
        run("ip", "netns", "add", name)
        request.addfinalizer(lambda: run("ip", "netns", "delete", name))
        run("ip", "-n", name, "address", "add", "198.18.0.1", "dev", "lo")
        run("ip", "-n", name, "link", "set", "lo", "up")
        daemon = subprocess.Popen(["nsenter", f"--net=/run/netns/{name}", system.PROGRAM, "run",
                                   "--instance", name, "--topology", tmp_path / "one.topo"])
        request.addfinalizer(daemon.kill)
        return daemon

    def reinstall():
        system.SETTINGS.write_text("")
        system.install()

    net = wired()
    request.addfinalizer(reinstall)
    net.start_service("keep")
    programs, names = net.programs(), ("crashed", "running")
    (tmp_path / "one.topo").write_text("router a id 198.18.0.1\n")
    crashed, running = map(start_by_hand, names)
    for name in names:
        wait_for(lambda: not run(system.PROGRAM, "show", "--instance", name, code=None).returncode,
                 f"the instance {name}", 120, 0.5)
        assert "swerve0" in run("ip", "-n", name, "link").stdout
    crashed.kill()

    remove()
    assert running.wait(10) == 0 and not system.PROGRAM.exists()
    system.check_nothing_left(net, programs)
    for name in names:
        assert "swerve0" not in run("ip", "-n", name, "link").stdout
        assert not [*pathlib.Path("/run/swerve").glob(f"{name}.*"),
                    *pathlib.Path("/sys/fs/bpf/swerve").glob(name)]
    # The other routers run from the build tree, and are not the package's to stop.
    assert net.answers("r2") and footprint.programs(net, "r2")
