"""The unit: what keeps the data path, and what removes it."""
import pytest

import system
from harness import run, wait_for
from system import systemctl, unit

TYPO = "hold-down soon"
COMPLAINT = f"{system.SETTINGS}:2: bad hold-down 'soon'"


def check_stop(net, programs):
    systemctl("stop", "swerve")
    system.check_nothing_left(net, programs)
    assert systemctl("is-active", "swerve-cleanup", code=3).strip() == "inactive"


def check_refused(action, complaint):
    since = system.now()
    systemctl(action, "swerve", code=1)
    assert complaint in system.journal(since, "--unit=swerve")
    # It is not "activating", as it would be if it were to try again.
    assert (unit("ActiveState"), unit("NRestarts")) == ("failed", "0")


def test_stop(net):
    """Linux 6.1 refuses a newline in one of the IPv6 sysctls that a stop restores."""
    programs = net.programs()
    check_stop(net, programs)
    assert (unit("ActiveState"), unit("Result")) == ("inactive", "success")


def test_reload_restart_and_crash_keep_the_data_path(net):
    routes = net.routes()
    with net.undisturbed():
        net.configure("mode repair-only")
        systemctl("reload", "swerve")
        assert net.show("r1")["mode"] == "repair-only"
        net.configure(TYPO)
        systemctl("reload", "swerve", code=1)
        assert unit("SubState") == "running"
        net.configure()

        first = unit("MainPID")
        systemctl("restart", "swerve")
        assert unit("MainPID") != first and net.show("r1")["mode"] == "auto"
        net.wait_ready()

        system.override("RestartSec=5")  # long enough to be seen
        system.crash()
        net.wait_ready()
        assert unit("NRestarts") == "1"
    assert net.routes() == routes
    check_stop(net, net.programs())


def test_a_restart_keeps_the_same_programs(net):
    programs = net.programs()
    systemctl("restart", "swerve")
    net.wait_ready()
    assert net.programs() == programs


def test_bad_settings_fail_visibly_and_lose_nothing(net):
    programs, routes, since = net.programs(), net.routes(), system.now()
    with net.undisturbed():
        net.configure(TYPO)
        check_refused("restart", COMPLAINT)
        check_refused("start", COMPLAINT)
        system.SETTINGS.write_text("# no source\n")
        check_refused("restart", "no source")
        net.configure()
        system.TOPOLOGY.write_text("router r1 id nonsense\n")
        check_refused("restart", f"{system.TOPOLOGY}:1")
        assert (net.programs(), net.routes()) == (programs, routes)

        net.configure()
        systemctl("start", "swerve")
        net.wait_ready()
    assert "taken over from the last daemon" in system.journal(since, "--unit=swerve")


def test_bad_settings_fail_a_first_start(net):
    check_stop(net, programs := net.programs())
    net.configure(TYPO)
    check_refused("start", COMPLAINT)
    system.check_nothing_left(net, programs)


def fail_by_a_typo(net):
    net.configure(TYPO, "instance renamed")
    systemctl("restart", "swerve", code=None)
    assert unit("MainPID") == "0"


def wait_to_restart(net):
    system.override("RestartSec=1h")
    system.crash()


def crash_until_systemd_gives_up(net):
    system.override("ExecStart=", "ExecStart=/bin/false", "RestartSec=0", "[Unit]",
                    "StartLimitIntervalSec=1h")
    systemctl("kill", "--kill-whom=main", "--signal=KILL", "swerve")
    wait_for(lambda: unit("ActiveState") == "failed" and not systemctl("list-jobs", "--no-legend"),
             "systemd to give up", 120, 0.5)
    assert int(unit("NRestarts")) > 1


def hang(net):
    """It is killed in the midst of the stop. To detach takes longer than this timeout too."""
    system.override("TimeoutStopSec=2", "KillSignal=SIGWINCH")  # which the daemon ignores


@pytest.mark.parametrize("mishap", [fail_by_a_typo, wait_to_restart, crash_until_systemd_gives_up,
                                    hang])
def test_a_stop_cleans_up_after(net, mishap):
    programs = net.programs()
    mishap(net)
    assert net.programs() == programs
    check_stop(net, programs)


def test_keep_outlasts_a_stop(wired):
    net = wired()
    net.start_service("keep")
    programs = net.programs()
    with net.undisturbed():
        systemctl("stop", "swerve")
        net.configure(TYPO, "keep")
        check_refused("start", COMPLAINT)
        systemctl("stop", "swerve")
    assert net.programs() == programs
    run(system.PROGRAM, "detach", timeout=system.PATIENCE)
    system.check_nothing_left(net, programs)
