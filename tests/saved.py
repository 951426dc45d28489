"""Saves a lab router's database with the commands of docs/databases.md."""
import re

from harness import ROOT, eventually, need_program, swerve, swerve_json

HEADINGS = {"frr-ospf": "FRR with OSPF", "frr-isis": "FRR with IS-IS", "bird": "BIRD"}


def documented_command(source):
    page = (ROOT / "docs" / "databases.md").read_text()
    return re.search(rf"^### {HEADINGS[source]}\n.*?^```sh\n(.*?)^```", page, re.M | re.S)[1]


def save(net, router, command):
    net.sh(router, f"""
        cd {net.scratch}
        set +e  # as at a prompt, where a daemon that is not running ends nothing
        sudo() {{ "$@"; }}
        vtysh() {{ command vtysh -N {net.space(router)} "$@"; }}
        birdc() {{ {need_program("birdc")} -s {net.igp_socket(router)} "$@"; }}
        {command}""", code=None)
    return net.scratch / "network.lsdb"


def check_saved_database(net, router, process="ospf"):
    """Each area, and the default one, gives the audit and the plan that the export gives."""
    def check(command):
        path = save(net, router, command)
        areas = [area["name"] for area in net.show(router, "topology")["areas"]]
        assert areas
        for flags in [], *(["--area", name] for name in areas[1:]):
            exported = swerve("show", "topology", "--export", "--instance", net.space(router),
                              *flags).stdout
            for verb in "audit", "plan":
                assert swerve_json(verb, path, *flags) == swerve_json(verb, "-", input=exported)

    command = documented_command(net.source).replace("ip ospf", f"ip {process}")
    for form in {command, command.replace(" json", "")}:
        eventually(lambda: check(form))  # a late prefix may come between the two readings
