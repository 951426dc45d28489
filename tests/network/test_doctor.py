"""The doctor decides by trying, and speaks of each link's physical ports. No daemon runs here."""
import json
import pathlib
import re
import struct

import pytest

from harness import need_program, run, topo, with_ospf
from lab import labs

pytestmark = with_ospf


@pytest.fixture(scope="module")
def net():
    with labs() as lab:
        yield lab(topo("a-b"), start=False)


def program_of(net):
    """That of the lab's daemons, which may be the release."""
    argv = net.daemon_argv("a")
    return argv[argv.index("run") - 1]


def doctor(net, *flags, program=None, wrapper=(), code=0):
    report = run(*net.inside("a"), *wrapper, program or program_of(net), "doctor", "--json",
                 "--config", "/dev/null", "--instance", net.space("a"), *flags, code=code).stdout
    return json.loads(report)["findings"]


def with_unknown_helper(binary):
    """Its BPF objects call helper 9999 wherever they looked up a map."""
    lookup, unknown = (struct.pack("<II", 0x85, helper) for helper in (1, 9999))
    spoilt = bytearray(binary)
    for found in re.finditer(rb"\x7fELF.{14}\xf7\0", binary, re.DOTALL):
        start = found.start()
        end = start + struct.unpack_from("<Q", binary, start + 40)[0]  # its section headers
        spoilt[start:end] = binary[start:end].replace(lookup, unknown)
    return spoilt


def test_a_kernel_that_calls_itself_old_passes_its_trials(net):
    def state():
        return net.sh("a", "ip -br link; tc qdisc; ip -6 rule")

    before = state()
    found = doctor(net, "--topology", net.topology,
                   wrapper=[need_program("setarch"), "--uname-2.6"])
    said = {finding["check"]: finding["finding"] for finding in found}
    assert {finding["status"] for finding in found} == {"ok"}
    assert said["kernel"].startswith("Linux 2.6.") and "work in a spare" in said["features"]
    assert said["detection"].startswith("l0 (veth): the driver reports a cut at once")
    assert state() == before


def test_the_clsact_hook_is_tried_where_it_is_to_be_used(net):
    found = doctor(net, "--topology", net.topology, "--tc", "clsact")
    assert [f["status"] for f in found if "work in a spare" in f["finding"]] == ["ok"]


def test_a_refusal_is_quoted_with_the_program_and_its_compiler(net):
    spoilt = net.scratch / "swerve"
    spoilt.write_bytes(with_unknown_helper(pathlib.Path(program_of(net)).read_bytes()))
    spoilt.chmod(0o700)
    refusal = (r"the verifier refused swerve_\w+, as built by clang \d+\.[\d.]+: "
               r"invalid func unknown#9999, at '.+'")
    failed, = (f for f in doctor(net, program=spoilt, code=1) if f["status"] == "fail")
    assert failed["check"] == "programs" and re.match(refusal, failed["finding"])
    assert "another clang" in failed["fix"]
    argv = [spoilt if word == program_of(net) else word for word in net.daemon_argv("a")]
    assert re.search(refusal, run(*argv, code=1).stderr)


def test_a_servers_uplink_is_judged_by_the_ports_beneath(net):
    net.sh("a", "ip link add br0 up type bridge; ip tuntap add tap0 mode tap; "
                "ip link add in up type veth peer name out; ip link set out up; "
                "ip link set tap0 master br0; ip link set in master br0; "
                "ip link add link br0 name mv0 up type macvlan")
    try:
        for flags, status in ((), "warn"), (("--bfd", 10), "ok"):
            ports = {f["finding"].split(":")[0]: f["status"]
                     for f in doctor(net, "--kernel", *flags) if f["check"] == "detection"}
            assert ports.items() >= {"tap0 under mv0 (tun)": status, "in under mv0 (veth)": "ok",
                                     "l0 (veth)": "ok"}.items()
    finally:
        net.sh("a", "ip link del br0; ip link del tap0; ip link del in")
