"""No JSON field, counter or metric of the last release is gone, whichever end is upgraded first."""
import json
import re
import subprocess

import pytest

import release
from control import ask
from harness import RING, SWERVE, need_root, run, wait_for
from lab import Lab
from routing import wait_for_sessions

pytestmark = pytest.mark.xdist_group("frr-ospf")  # sends no streams, and that group has time

# The leaf has no repair, so that the fields for that occur too.
NETWORK = RING.read_text() + "router leaf id 198.18.0.9\nlink r1 leaf\n"
QUESTIONS = ["show", "show routes", "show routes 198.18.0.2", "show routes 192.0.2.1",
             "show links", "show coverage", "show topology", "show topology --export",
             "show counters", "reload", "doctor", "trace 198.18.0.3",
             "trace 198.18.0.3 --colour red"]


def metrics(net):
    """Names with their types, their sets of labels, and each label's values."""
    with net.socket("r1") as client:
        client.connect(("127.0.0.1", 9911))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        body = client.makefile().read()
    return set(re.findall(r"^# TYPE (\w+) (\w+)", body, re.M)) | {
        (name, label) for name, labels in re.findall(r"^(\w+)\{(.*)\}", body, re.M)
        for label in labels.split(",")}


def survey(net, daemon, client):
    """All that `client` gets from r1, by question."""
    def put(question, *flags):
        return run(*net.inside("r1"), client, *question.split(), "--instance", net.space("r1"),
                   *flags, code=None if question == "doctor" else 0).stdout

    def events():
        return [json.loads(line) for line in heard.read_text().split("\n")[:-1]]

    def hears_a_reload():
        ask(net, "r1", "reload")
        return events()

    release.start(net, "r1", flags=["--metrics", 9911], program=daemon)
    wait_for_sessions(net, 300)
    found = {"metrics": metrics(net)}
    for question in QUESTIONS:
        found[question] = release.fields(json.loads(put(question, "--json")))
        assert put(question) or question == "reload"
    found["doctor"] |= {("check", finding["check"])
                        for finding in json.loads(put("doctor", "--json"))["findings"]}

    heard = net.scratch / "events"
    with open(heard, "w") as output:
        monitor = net.spawn("r1", client, "monitor", "--json", "--instance", net.space("r1"),
                            stdout=output, stderr=subprocess.DEVNULL)
    wait_for(hears_a_reload, "the monitor", pause=0.1)
    net.cut("r1", "r2")
    wait_for(lambda: any(event["kind"] == "link" for event in events()), "the event")
    found["monitor"] = release.fields(events())
    found["doctor, after a cut"] = release.fields(json.loads(put("doctor", "--json")))
    found["show, after a cut"] = release.fields(json.loads(put("show", "--json")))
    net.mend("r1", "r2")
    assert net.stop("r1") == 0
    monitor.wait(30)

    release.start(net, "r1", flags=["--repair", "rlfa"], program=daemon)
    found["show routes, with tunnels"] = release.fields(json.loads(put("show routes", "--json")))
    assert net.stop("r1") == 0

    net.source = "bird"  # of which this lab has none
    release.start(net, "r1", program=daemon)
    wait_for(lambda: net.show("r1")["trouble"], "the complaint")
    found["show, while waiting"] = release.fields(json.loads(put("show", "--json")))
    assert net.stop("r1") == 0
    return found


def survey_in_a_lab(daemon, client):
    net = Lab()
    try:
        net.up(NETWORK, "--bfd", 100, start=False)
        net.start(*(router for router in net.members if router != "r1"))
        return survey(net, daemon, client)
    finally:
        net.down()


@pytest.fixture(scope="module")
def promised():
    need_root()
    found = survey_in_a_lab(release.binary(), release.binary())
    assert (".links[].bfd[].detect_ms", "float") in found["show"]
    assert (".unprotected[].why", "str") in found["show coverage"]
    assert (".routes[].primary[].repair.tunnel", "str") in found["show routes, with tunnels"]
    assert ("swerve_packets_total", 'outcome="unmarked"') in found["metrics"]
    return found


@pytest.mark.parametrize("old", ["neither", "client", "daemon"])
def test_nothing_is_gone(promised, old):
    found = survey_in_a_lab(release.binary() if old == "daemon" else SWERVE,
                            release.binary() if old == "client" else SWERVE)
    assert not {question: sorted(gone) for question, fields in promised.items()
                if (gone := fields - found[question])}
