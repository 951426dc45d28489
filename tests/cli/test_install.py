"""make install, the unit and the completion."""
import pytest

from harness import ROOT, SWERVE, need_program, run, swerve


def make(target, stage):
    run("make", "-C", ROOT, target, f"DESTDIR={stage}", "PREFIX=/opt/s")
    return {str(path.relative_to(stage)) for path in stage.rglob("*") if path.is_file()}


def test_install_and_uninstall_spare_edited_settings(tmp_path):
    scripts = [f"opt/s/{name}" for name in (
        "lib/systemd/system/swerve.service", "lib/systemd/system/swerve-cleanup.service",
        "libexec/swerve/service")]
    assert make("install", tmp_path) == {
        "etc/swerve/swerve.conf", "etc/NetworkManager/conf.d/swerve.conf", *scripts,
        *(f"opt/s/{name}" for name in (
            "sbin/swerve", "share/man/man8/swerve.8", "share/man/man5/swerve.conf.5",
            "share/man/man5/swerve.topo.5", "share/bash-completion/completions/swerve",
            "lib/systemd/network/00-swerve.link", "lib/systemd/network/00-swerve.network",
            "lib/systemd/networkd.conf.d/swerve.conf"))}
    for name in scripts:
        text = (tmp_path / name).read_text()
        assert "/opt/s/" in text and "/usr/" not in text
    assert run(tmp_path / "opt/s/sbin/swerve", "--version").stdout.startswith("swerve ")
    assert not make("uninstall", tmp_path)

    make("install", tmp_path)
    settings = tmp_path / "etc/swerve/swerve.conf"
    settings.write_text("igp bird\n")
    make("install", tmp_path)
    assert make("uninstall", tmp_path) == {"etc/swerve/swerve.conf"}
    assert settings.read_text() == "igp bird\n"


def test_each_example_setting_is_valid(tmp_path):
    examples = [line[1:] for line in (ROOT / "docs" / "swerve.conf").read_text().splitlines()
                if line[1:2].isalpha()]
    assert len(examples) > 5
    for line in examples:
        (tmp_path / "one.conf").write_text(line)
        swerve("run", "--check", "--discover", "--config", tmp_path / "one.conf")


def test_the_unit_is_confined():
    run(need_program("systemd-analyze"), "security", "--offline=true", "--threshold=30",
        ROOT / "debian" / "swerve.service")


def test_the_package_has_the_programs_version():
    version = swerve("--version").stdout.split()[1]
    assert (ROOT / "debian" / "changelog").read_text().startswith(f"swerve ({version})")


@pytest.mark.parametrize("typed, offered", [
    ("d", "doctor detach demo"), ("run --hold", "--hold-down --hold"),
    ("show c", "coverage counters"), ("run --igp f", "frr-ospf frr-isis")])
def test_completion(typed, offered):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _swerve "$1"; ' \
             'echo "${COMPREPLY[@]}"'
    assert run("bash", "-c", script, ROOT / "debian" / "completion.bash", SWERVE,
               *typed.split()).stdout.strip() == offered
