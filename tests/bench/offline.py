"""What `swerve plan` and `swerve audit` take for many prefixes, and for a large LAN."""
import pathlib
import tempfile

from figures import head, ratios, row, spread
from large import lan_links, mesh, ring, routers, seconds_and_megabytes, with_prefixes

ROUNDS = 3
PREFIXES = 1000, 10000, 100000
LANS = 250, 500


def measure(texts, command, *flags, rounds=ROUNDS):
    """For each text, the seconds and the megabytes of its rounds. The texts take turns."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = [pathlib.Path(scratch, f"{i}.topo") for i in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_text(text)
        taken = [[seconds_and_megabytes(command, path, *flags) for path in paths]
                 for _ in range(rounds)]
    return [tuple(zip(*of_one_text)) for of_one_text in zip(*taken)]


def plan_memory():
    forms = {"text": [], "`--json`": ["--json"], "`--dot`": ["--dot"],
             "`--router`": ["--router", "r0"]}
    networks = {"Ring of 5": with_prefixes(ring(5), 100000),
                "40 routers": with_prefixes(mesh(40), 100000),
                "Ring of 5, each prefix with 3 owners at metrics of its own":
                    with_prefixes(ring(5), 100000, owners=3, spread=1000)}
    taken = [measure(list(networks.values()), "plan", *flags) for flags in forms.values()]
    head("Peak memory of `plan` with 100,000 prefixes, MB", *forms)
    for i, name in enumerate(networks):
        row(name, *(spread(of_form[i][1]) for of_form in taken))


def audit_by_prefixes():
    head("Time of `audit`", *(f"{count:,} prefixes, ms" for count in PREFIXES),
         "Time for 10,000 / for 1,000", "Time for 100,000 / for 10,000")
    for name, network, owners, flags in (
            ("200 routers", mesh(200), 1, []),
            ("200 routers, two owners for each prefix", mesh(200), 2, []),
            ("200 routers, `--repair lfa --json`", mesh(200), 1, ["--repair", "lfa", "--json"]),
            ("200 routers, `--compare`", mesh(200), 1, ["--compare"]),
            ("40 routers", mesh(40), 1, []),
            ("Ring of 5", ring(5), 1, [])):
        texts = [with_prefixes(network, count, owners) for count in PREFIXES]
        few, more, most = (seconds for seconds, _ in measure(texts, "audit", *flags, rounds=5))
        row(name, *(spread(1000 * one for one in times) for times in (few, more, most)),
            ratios(more, few), ratios(most, more))


def audit_by_lan():
    shapes = {
        "One LAN": lambda n: routers(n) + lan_links(n),
        "One LAN, 20 prefixes for each router":
            lambda n: with_prefixes(routers(n) + lan_links(n), 20 * n),
        "One LAN and a ring": lambda n: ring(n) + lan_links(n),
        "One LAN and a ring, unequal metrics": lambda n: ring(n) + lan_links(n, unequal=True),
        "Two LANs": lambda n: routers(n) + lan_links(n) + lan_links(n, 1),
        "Two LANs, unequal metrics":
            lambda n: routers(n) + lan_links(n, 0, True) + lan_links(n, 1, True),
    }
    head("`audit` of routers on a LAN", *(f"{count} routers, s" for count in LANS),
         f"Time for {LANS[1]} / for {LANS[0]}", f"Peak memory for {LANS[1]}, MB")
    for name, shape in shapes.items():
        (half, _), (whole, megabytes) = measure([shape(count) for count in LANS], "audit")
        row(name, spread(half), spread(whole), ratios(whole, half), spread(megabytes))


def plan_and_audit():
    plan_memory()
    audit_by_prefixes()
    audit_by_lan()
