"""`swerve plan` and `swerve audit` with many prefixes, and with output that cannot be written."""
import json
import os
import signal
import subprocess

import pytest

from harness import RING, SWERVE, swerve, swerve_json, topo
from large import lan_links, mesh, ring, routers, seconds_and_megabytes, with_prefixes

ISLANDS = routers(120).replace("0\n", "0 plain\n").replace("5\n", "5 plain\n") + \
    ring(120).removeprefix(routers(120))
NETWORKS = {
    "ring": lambda: with_prefixes(ring(5), 100000),
    "mesh": lambda: with_prefixes(mesh(40), 100000, owners=2),
    "sets of owners": lambda: with_prefixes(mesh(12), 100000, owners=3, spread=1000),
    "islands": lambda: with_prefixes(ISLANDS, 100000, owners=2, spread=100000),
}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    def path_of(name):
        path = tmp_path_factory.getbasetemp() / f"{name}.topo"
        if not path.exists():
            path.write_text(NETWORKS[name]())
        return path
    return path_of


@pytest.mark.parametrize("flags", ["", "--json", "--dot", "--router r1"])
@pytest.mark.parametrize("name", ["ring", "mesh", "sets of owners"])
def test_a_plan_of_100000_prefixes_takes_under_100_mb(large, name, flags):
    assert seconds_and_megabytes("plan", large(name), *flags.split())[1] < 100


def test_so_does_one_with_many_islands(large):
    assert seconds_and_megabytes("plan", large("islands"), "--dot")[1] < 100


def test_a_plan_by_islands_is_that_of_each_router():
    text = with_prefixes(ISLANDS, 12000, owners=2, spread=100000)
    whole = swerve("plan", "-", "--repair", "mrt", input=text).stdout.split("\n\n")
    for number in 1, 5, 6, 119:
        own = swerve("plan", "-", "--repair", "mrt", "--router", f"r{number}", input=text).stdout
        assert own.split("\n\n")[1].strip() == whole[1 + number].strip()


@pytest.mark.parametrize("flags", ["", "--repair lfa", "--repair none --json", "--compare"])
def test_an_audit_of_100000_prefixes_takes_under_100_mb(large, flags):
    assert seconds_and_megabytes("audit", large("mesh"), *flags.split())[1] < 100


def test_the_list_of_cases_stops_at_its_limit_and_the_counts_do_not(large):
    done = swerve("audit", large("mesh"), "--repair", "none")
    assert "and 999975 more" in done.stdout and "limit of 1000000" in done.stderr
    assert int(done.stdout.split("link failures 0 of ")[1].split()[0]) > 38 * 100000


def test_each_prefix_has_its_own_case_and_its_own_stretch():
    """If a's link to b fails, the repair goes round b too: 40 where 30 would do."""
    text = topo("a-b b-d a-c c-b a-e:20 e-d:20", "prefix 192.0.2.0/24 d metric 70",
                "prefix 2001:db8::/32 d metric 10", "prefix 198.51.100.0/24 d metric 10")
    worst = [(case["destination"], case["cost"], case["optimum"])
             for case in swerve_json("audit", "-", input=text)["worst"] if case["router"] == "a"]
    assert worst == [("d", 40, 30), ("198.51.100.0/24", 50, 40), ("2001:db8::/32", 50, 40),
                     ("192.0.2.0/24", 110, 100)]


def test_the_streamed_audit_is_laid_out_as_any_json_and_lists_each_case():
    text = with_prefixes(mesh(12), 100).replace("r3 ", 'r"destination":\\3 ').replace(
        "r3\n", 'r"destination":\\3\n')
    printed = swerve("audit", "-", "--repair", "lfa", "--json", input=text).stdout
    audit = json.loads(printed)
    assert printed == json.dumps(audit, indent=2) + "\n"
    cases = {json.dumps(case) for case in audit["unprotected"]}
    missing = sum(audit[kind]["protectable"] - audit[kind]["protected"]
                  for kind in ("link", "node"))
    assert len(cases) == len(audit["unprotected"]) >= missing > 100
    assert sum(case["outcome"] == "loop" for case in audit["unprotected"]) == audit["loops"]


def test_a_lan_of_500_beside_another():
    audit = swerve_json("audit", "-", input=routers(500) + lan_links(500) + lan_links(500, 1))
    assert audit["link"]["protected"] == audit["link"]["protectable"] == 500 * 499 * 2
    assert (audit["loops"], audit["stretch"], audit["node"]["protectable"]) == (0, 1, 0)


OUTPUTS = ["plan", "plan --json", "plan --dot", "audit", "audit --repair lfa --json"]


def run_into(output, command, path, **kwargs):
    return subprocess.run([SWERVE, *command.split(), path], stdout=output, text=True,
                          stderr=subprocess.PIPE, timeout=60, **kwargs)


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_full_disk_is_a_failure(large, command):
    with open("/dev/full", "w") as full:
        done = run_into(full, command, large("ring"))
    assert done.returncode == 1 and "No space left on device" in done.stderr


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_closed_pipe_is_a_failure(large, command):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert run_into(pipe, command, large("ring")).returncode == -signal.SIGPIPE
        done = run_into(pipe, command, large("ring"), restore_signals=False)  # Python ignores it
    assert done.returncode == 1 and "Broken pipe" in done.stderr


@pytest.mark.parametrize("words", ["plan --router nobody", "plan --dot --to 192.0.2.0/25",
                                   "audit --html /dev/full", "audit --json --html /dev/null/page"])
def test_an_error_comes_before_any_output(words):
    done = swerve(*words.split(), RING, code=1)
    assert done.stdout == "" and done.stderr
