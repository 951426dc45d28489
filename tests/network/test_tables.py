"""A new table needs no new program, and takes memory only while it is there."""
import json
import random
import signal
import subprocess

import pytest

from control import ask, status
from footprint import daemon_megabytes, map_megabytes, programs
from harness import SWERVE, forwarded, run, swerve, wait_for, waits_to_write, with_isis
from scenes import KITE, batch, gateway, host_in, prefixes


def random_network(chance, size):
    """Statements for more routers behind r2 and r3, and for `size` prefixes of theirs."""
    routers, text = ["r2", "r3"], ""
    for i in range(chance.randrange(40)):
        text += f"router x{i} id 198.19.{chance.randrange(256)}.{i}\n"
        text += "".join(f"link x{i} {other} metric {chance.randrange(1, 50)}\n"
                        for other in chance.sample(routers, chance.randrange(1, 3)))
        routers.append(f"x{i}")
    for i in range(size):
        prefix = f"2001:db8:{chance.randrange(1, 65536):x}:{i:x}::/64" if i % 4 == 0 else \
            f"{chance.randrange(11, 100)}.{i >> 8}.{i & 255}.0/{chance.randrange(24, 33)}"
        text += f"prefix {prefix} {chance.choice(routers)}\n"
    return text


@with_isis
def test_the_programs_outlast_a_thousand_tables(lab):
    net = lab(KITE)
    base, first, chance = net.topology.read_text(), programs(net, "r1"), random.Random(1)
    assert {"xdp", "ingress", "egress"} == {hook for _, hook in first}
    digests = set()
    with net.counting("r1") as counted, \
            net.stream("r5", "r2", "--rate", 2000, seconds=600) as stream:
        for table in range(1, 1001):
            size = 20000 if table % 400 == 0 else 2000 if table % 50 == 0 else chance.randrange(100)
            net.topology.write_text(base + random_network(chance, size) +
                                    f"prefix 10.{table >> 8}.{table & 255}.0/24 r3\n")
            digests.add(ask(net, "r1", "reload")["digest"])
            assert status(net, "r1", f"10.{table >> 8}.{table & 255}.1") == "primary"
            if table % 50 == 0:
                assert programs(net, "r1") == first, f"after {table} tables"
    assert len(digests) == 1000
    assert forwarded(counted["r1"]) == stream.sent and stream.lost == 0


@pytest.mark.parametrize("source", ["topology", "kernel"])
def test_memory_is_given_back(lab, source):
    net = lab(KITE, start=False)
    base, many = net.topology.read_text() + "prefix 0.0.0.0/0 r2\n", prefixes(150000)
    net.topology.write_text(base)
    net.start("r1")

    def set_table(large):
        if source == "topology":
            net.topology.write_text(base + "".join(f"prefix {p} r3\n" for p in many if large))
            ask(net, "r1", "reload")
        else:  # blackholes among them, so that neighbouring prefixes differ
            hops = f"via {gateway(net, 'r1', 'r3')}"
            batch(net, "r1", (f"route {'add' if large else 'del'} " + (
                f"{p} {hops}" if i % 3 else f"blackhole {p}") for i, p in enumerate(many)))
        wait_for(lambda: ask(net, "r1", "show", what="routes", address=host_in(many[-1]))[
            "prefix"] == (many[-1] if large else "0.0.0.0/0"), "the table", 60)

    def sizes():
        return {"daemon": daemon_megabytes(net, "r1"), "maps": map_megabytes(net, "r1")}

    def is_back():
        seen.update(after=sizes())
        return all(seen["after"][part] - before < max(2, (seen["large"][part] - before) / 10)
                   for part, before in seen["before"].items())

    seen = {"before": sizes()}
    set_table(True)
    seen["large"] = sizes()
    assert sum(seen["large"].values()) > sum(seen["before"].values()) + 4, "the table is not seen"
    set_table(False)
    wait_for(is_back, seen, 30, 0.5)


def test_routes_as_json_are_not_held_in_memory(lab):
    net = lab(start=False)
    listed = prefixes(20000)
    with open(net.topology, "a") as file:
        file.writelines(f"prefix {prefix} r2\n" for prefix in listed)
    net.start("r1")
    text = run("prlimit", f"--data={16 << 20}", SWERVE, "show", "routes", "--json", "--instance",
               net.space("r1")).stdout
    reply = json.loads(text)
    shown = [route["prefix"] for route in reply["routes"]]
    assert len(shown) == len(set(shown)) and set(shown) >= set(listed)
    assert text.splitlines() == json.dumps(reply, indent=2).splitlines()


@pytest.mark.parametrize("change", ["fewer", "more", "restart"])
def test_a_listing_has_each_route_once_though_the_table_changes(lab, change):
    net = lab(start=False)
    ring = net.topology.read_text()
    # These come first in the listing, so they shift all the others.
    passing, staying = prefixes(3000)[:50], prefixes(3000)[50:]

    def write(listed):
        net.topology.write_text(ring + "".join(f"prefix {prefix} r2\n" for prefix in listed))

    write(staying if change == "more" else passing + staying)
    net.start("r1")
    # Unread, the pipe fills and holds the command among its first pages.
    listing = net.spawn("r1", SWERVE, "show", "routes", "--json", "--instance", net.space("r1"),
                        stdout=subprocess.PIPE, text=True)
    text = listing.stdout.read(100)
    wait_for(lambda: waits_to_write(listing), "the pipe to fill")
    write(passing + staying if change == "more" else staying)
    if change == "restart":
        net.stop("r1", signal.SIGUSR2)
        net.start("r1")
    else:
        swerve("reload", "--instance", net.space("r1"))
    assert listing.poll() is None
    shown = [route["prefix"] for route in json.loads(text + listing.stdout.read())["routes"]]
    assert listing.wait() == 0
    assert len(shown) == len(set(shown)) and set(shown) >= set(staying)
