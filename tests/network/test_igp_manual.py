"""The steps of docs/igp.md, taken from the page, on routers that already have a configuration."""
import re

import pytest

from harness import ROOT, SWERVE, need_program, topo, wait_for
from routing import Igp, birdc, vtysh

PAGE = ROOT / "docs" / "igp.md"
TRIANGLE = topo("a-b b-c c-a")


def blocks(heading, language):
    section = re.search(rf"^### {heading}\n(.*?)^##", PAGE.read_text(), re.M | re.S)[1]
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", section, re.M | re.S))


def follow(net, router, heading):
    """Runs the section's commands, with each program and file pointed at that router's."""
    etc = net.scratch / router
    (etc / net.space(router)).mkdir(parents=True, exist_ok=True)
    (etc / net.space(router) / "vtysh.conf").touch()
    (etc / "swerve.conf").write_text(
        f"instance {net.space(router)}\nigp-socket {net.igp_socket(router)}\n")
    commands = blocks(heading, "sh").replace("/etc/swerve", str(etc))
    assert commands
    return net.sh(router, f"""
        sudo() {{ "$@"; }}
        vtysh() {{ command vtysh --config_dir {etc} -N {net.space(router)} "$@"; }}
        birdc() {{ {need_program("birdc")} -s {net.igp_socket(router)} "$@"; }}
        swerve() {{
            case $1 in
            doctor) {SWERVE} "$@" --config {etc}/swerve.conf ;;
            *) {SWERVE} "$@" --instance {net.space(router)} ;;
            esac
        }}
        systemctl() {{ echo "systemctl $*"; }}
        {commands.replace("igp frr-ospf", f"igp {net.source}")}""")


def loopback_routes(net):
    return {(router, other) for router in net.ids for other, address in net.ids.items()
            if net.sh(router, f"ip route show {address}/32") and router != other}


def wait_routed(net):
    wait_for(lambda: len(loopback_routes(net)) == 6, "the routes to the loopbacks", 60, 0.2)


def start_and_check(net, area):
    """The lab stands in for systemd."""
    for router in net.ids:
        assert "systemctl enable --now swerve" in follow(net, router, "Start swerve")
        net.start(router, flags=["--config", net.scratch / router / "swerve.conf"])
    Igp(net).wait_areas({area: ("a b c", 3)}, 45)
    Igp(net).wait_converged(3)
    assert len(loopback_routes(net)) == 6
    for router in net.ids:
        assert re.search(rf"^{area} +\w+ +3 +3 +3 ", follow(net, router, "Check it"), re.M)
        assert net.show(router)["router"] == net.ids[router]


@pytest.mark.xdist_group("frr-ospf")
def test_frr_ospf_in_area_1(lab):
    """a has areas on its interfaces, b has network statements, and c redistributes its loopback."""
    net = lab(TRIANGLE, source="frr-ospf", start=False, options=["--family", 4])
    igp = Igp(net)
    with igp.stopped():
        igp.move_to_area(1, a="l0 l2 lo", c="l1 l2")
        igp.edit("b", "ospfd", " ip ospf area 0\n", "")
        igp.edit("b", "ospfd", "router ospf\n", "router ospf\n network 100.64.0.0/16 area 1\n"
                                                " network 198.18.0.0/24 area 1\n")
        igp.edit("c", "ospfd", " ip ospf area 0\n", "")
        igp.edit("c", "ospfd", "router ospf\n", "router ospf\n redistribute connected\n")
    wait_routed(net)
    for router in net.ids:
        follow(net, router, "FRR with OSPF")
        assert "Area ID: 0.0.0.0" not in vtysh(net, router, "show ip ospf")
    assert "192.88.99.0/24 area 0.0.0.1" in vtysh(net, "b", "show running-config")
    start_and_check(net, "0.0.0.1")


@pytest.mark.xdist_group("frr-isis")
def test_frr_isis_in_an_instance_of_any_name(lab):
    """c redistributes its loopback, and has an idle instance after the one in use."""
    net = lab(TRIANGLE, source="frr-isis", start=False, options=["--family", 4])
    igp = Igp(net)
    with igp.stopped():
        igp.edit("c", "isisd", r"interface lo\n(.*\n)*?exit\n", "router isis spare\nexit\n")
        igp.edit("c", "isisd", "(net .*\n)", r"\1 redistribute ipv4 connected level-2\n")
    igp.wait_listening()
    wait_routed(net)
    for router in net.ids:
        follow(net, router, "FRR with IS-IS")
        assert re.search(r"interface lo\n ip router isis lab\n",
                         vtysh(net, router, "show running-config"))
    start_and_check(net, "level-2")


@pytest.mark.xdist_group("bird")
def test_bird_beside_its_protocol_in_area_1(lab):
    """The loopback's address is a stubnet, so nothing would advertise the marker."""
    net = lab(TRIANGLE, source="bird", start=False, options=["--family", 4])
    igp = Igp(net)
    igp.wait_listening()
    for router, address in net.ids.items():
        config = net.directory / f"{router}.bird.conf"
        config.write_text(re.sub(r'interface "lo".*', f"stubnet {address}/32;", config.read_text()))
        igp.edit_bird(router, "area 0 {", "area 1 {")
    wait_routed(net)
    context, added = (line[1:].strip() for line in blocks("BIRD", "diff").splitlines())
    for router in net.ids:
        config = net.directory / f"{router}.bird.conf"
        config.write_text(config.read_text().replace(context, f"{context}\n{added}"))
        assert "Reconfigured" in follow(net, router, "BIRD")
        assert birdc(net.igp_socket(router), "show protocols").count(" OSPF ") == 1
    start_and_check(net, "0.0.0.1")
