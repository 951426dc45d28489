"""What `show`, `doctor`, the metrics and bpftool tell a server's owner."""
import re

from harness import SWERVE, beside_the_igps, need_program, run, swerve
from rack import FAR, add_backup_routes, address_of, cut, doctor, via, wait_hops


def metrics(net):
    with net.socket("s") as client:
        client.connect(("127.0.0.1", 9911))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        return client.makefile().read().split("\n\n", 1)[1]


@beside_the_igps
def test_what_the_owner_is_shown(server):
    net = server

    def text(*words):
        shown = swerve("show", *words, "--instance", net.space("s")).stdout
        assert not re.search("ROUTER|router|DISTANCE|BLUE|MARKS|COLOURED|XDP|UNPROTECTED", shown)
        return [line.split() for line in shown.splitlines()]

    first, second = (address_of(net, switch, "s", 4) for switch in ("t1", "t2"))
    assert ["routes", *"4 with a repair, 0 without;".split()] == text()[1][:7] == \
        text("coverage")[0][:7]
    assert [first, "l0", "up"] in [line[:3] for line in text("links")]
    assert ["0.0.0.0/0", "primary", first, "l0", "ecmp", "l1"] in text("routes")
    assert "needs a topology" in run(*net.inside("s"), SWERVE, "trace", FAR[4], "--instance",
                                     net.space("s"), code=1).stderr
    assert text("topology")[0][:4] == "There is no topology:".split()
    findings = doctor(net)
    assert findings["routes"]["finding"] == "4 of 4 have a repair"
    assert {check for check, item in findings.items() if item["status"] != "ok"} == {"addresses"}
    assert {entry["key"]["prefix"] for entry in net.pinned("s", "routes")} >= {"0.0.0.0/0", "::/0"}
    assert {first, second} <= {entry["value"]["name"] for entry in net.pinned("s", "neighbours")}

    add_backup_routes(net)
    net.change("s", "sysctl -w net.ipv4.conf.l1.rp_filter=1",
               "sysctl -w net.ipv4.conf.l1.rp_filter=0")
    wait_hops(net, FAR[6], ("l0", "lfa"))
    assert doctor(net)["rp_filter"]["finding"].startswith("l1: strict")
    cut(net)
    assert [f"{FAR[4]}/32", "repairing", first, "l0", "backup", "l1"] in text("routes", FAR[4])
    assert re.fullmatch(r"\S+ on l0 is down", doctor(net, code=1)["neighbour"]["finding"])
    body = metrics(net)
    run(need_program("promtool"), "check", "metrics", input=body)
    assert {f'swerve_neighbour_up{{neighbour="{first}",address="{first}",interface="l0"}} 0',
            "swerve_routes_repairing 6", 'swerve_routes{protects="none"} 0'} <= \
        set(body.splitlines())

    net.change("s", f"ip route add default {via(net, 't2', 4)} metric 0; ip route flush exact 0/0 "
                    "proto static", "ip route del default metric 0")
    net.wait_warning("s", "the IPv4 default route has only one gateway, on l1")
