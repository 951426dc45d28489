"""The page that `swerve audit --html` writes, in a browser."""
import csv
import io
import math
import random

import pytest

from browser import Page, overlapping, start_browser
from harness import FIXTURES, RING, ROOT, shared, swerve, swerve_json, topo
from hostile import HOSTILE, hostile_topology

EUROPE = ROOT / "docs/examples/europe.topo"
ENTER, DOWN, LEFT = "\ue007", "\ue015", "\ue012"  # WebDriver's codes for the keys


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_browser(tmp_path_factory.mktemp("browser")) as made:
        yield made


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path / "page.html")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert browser.get_log("browser") == []


def test_the_page_shows_the_paths(browser, tmp_path):
    from selenium.webdriver.support.select import Select

    swerve("audit", RING, "--html", tmp_path / "ring.html")
    browser.get((tmp_path / "ring.html").as_uri())
    for field, choice in ("destination", "r2"), ("source", "r1"), ("failure", "link 0: r1 – r2"):
        Select(browser.find_element("id", field)).select_by_visible_text(choice)
    paths = {name: browser.find_element("id", "path-" + name).text
             for name in ("primary", "blue", "red", "repair")}
    assert paths["primary"] == "r1 → r2"
    assert {paths["blue"], paths["red"]} == {"r1 → r2", "r1 → r5 → r4 → r3 → r2"}
    assert paths["repair"] == "r1 [tilfa to r4, final] → r5 → r4 → r3 → r2"
    assert len(browser.find_elements("css selector", "path.repair")) == 4
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("text, flags, failure, path", [
    (RING.read_text().replace("r1 ", "s ").replace(" r1", " s").replace("r2", "d"),
     ["--repair", "mrt"], "link 0: s – d", "s [red] → r5 → r4 → r3 → d"),
    ((FIXTURES / "wheel.topo").read_text(), [], "router e",
     "s [tilfa to b#6, c#7, d#8] → a → b → c → d"),
    (topo("d-c s-x:30 x-d:30", "link s d srlg duct", "link s c srlg duct"), [], "group duct",
     "s [tilfa, final] → x → d"),
    (topo("s-e s-e:15 e-d s-x:30 x-d:30"), [], "link 0: s – e", "s [parallel link] → e → d"),
], ids=["colour", "chain", "group", "parallel link"])
def test_the_page_follows_each_kind_of_repair(browser, tmp_path, text, flags, failure, path):
    from selenium.webdriver.support.select import Select

    swerve("audit", "-", *flags, "--html", tmp_path / "net.html", input=text)
    browser.get((tmp_path / "net.html").as_uri())
    for field, choice in ("destination", "d"), ("failure", failure), ("source", "s"):
        Select(browser.find_element("id", field)).select_by_visible_text(choice)
    assert browser.find_element("id", "path-repair").text == path
    assert browser.get_log("browser") == []


def test_the_page_agrees_with_the_audit(browser, tmp_path):
    audit = swerve_json("audit", FIXTURES / "mixed.topo", "--html", tmp_path / "mixed.html")
    browser.get((tmp_path / "mixed.html").as_uri())
    buttons = browser.find_elements("css selector", "#cases button")
    assert len(buttons) == len(audit["unprotected"]) + len(audit["worst"]) > 10
    for i, button in enumerate(buttons):
        button.click()
        lost = browser.find_element("id", "path-repair").text.endswith("(no path)")
        assert lost == (i < len(audit["unprotected"]))


def test_names_stay_text_on_the_page(browser, tmp_path):
    swerve("audit", "-", "--html", tmp_path / "names.html", input=hostile_topology())
    browser.get((tmp_path / "names.html").as_uri())
    assert [label.text for label in browser.find_elements("css selector", "svg text")] == HOSTILE
    assert not browser.find_elements("tag name", "b")


def tangle(seed):
    """A small network with all that bears on a path's cost."""
    draw, names = random.Random(seed), [f"r{i}" for i in range(14)]
    kinds = {"r3": "overload", "r9": "overload" * (seed % 2), "r6": "plain" * (seed // 2 % 2)}
    lines = [f"router {name} id 10.0.0.{i + 1} {kinds.get(name, '')}"
             for i, name in enumerate(names)]
    ring = list(zip(names, names[1:] + names[:1]))
    for a, b in ring + ring[:2] + [draw.sample(names, 2) for _ in range(5)]:
        lines.append(f"link {a} {b} metric {draw.randint(1, 4)} reverse {draw.randint(1, 4)} "
                     + draw.choice(["", "", "", "srlg duct", "srlg card"]))
    lines.append("lan hub id 10.0.1.1")
    lines += [f"link {name} hub metric {draw.randint(1, 4)}" for name in draw.sample(names, 4)]
    lines += [f"prefix 192.0.2.{i * 16}/28 {name} metric {draw.randint(1, 6)}"
              for i in range(6) for name in draw.sample(names, 1 + i % 3)]
    return "\n".join(lines) + "\n"


PICK_EACH_CASE = """
const read = id => document.getElementById(id).textContent;
return [...document.querySelectorAll("#cases button")].map(button => {
  button.click();
  return ["length-repair", "length-best", "verdict"].map(read);
});
"""

# The audit over again, with the page's own walk and search.
RECOUNT = """
const counts = { link: [0, 0], node: [0, 0], srlg: [0, 0] };
let loops = 0, stretch = 0;
for (const source of routers) for (const destination of destinations)
  for (const only of tables[source].routeTo(destination.target).primaries) {
    const groups = [...data.srlgs.keys()].filter(i => data.srlgs[i].links.includes(only.link));
    for (const name of ["link:" + only.link, "node:" + only.via, ...groups.map(i => "srlg:" + i)]) {
      const failure = failureOf(name), best = bestPath(source, destination, failure);
      const repair = follow(source, destination, failure, { only });
      const arrives = repair.fate === ARRIVES && !repair.expires;
      counts[failure.kind][0] += !!best;
      counts[failure.kind][1] += arrives;
      loops += repair.fate === LOOPS;
      if (arrives && failure.kind !== "srlg") stretch += repair.cost / best.cost;
    }
  }
return [counts, loops, stretch / (counts.link[1] + counts.node[1])];
"""


@pytest.mark.parametrize("text, methods", [
    *(pytest.param((FIXTURES / f"{name}.topo").read_text(), "lfa,rlfa,mrt,tilfa", id=name)
      for name in ("mixed", "ducts")),
    *(pytest.param(tangle(seed), methods, id=methods) for seed, methods in
      enumerate(["tilfa", "lfa,rlfa", "lfa,rlfa,mrt", "lfa,rlfa,mrt,tilfa", "mrt"])),
])
def test_the_pages_costs_are_the_audits(page, text, methods):
    page.open("-", "--repair", methods, input=text)
    audit = page.audit
    cases = audit["unprotected"][:50] + audit["worst"]
    shown = page.browser.execute_script(PICK_EACH_CASE)
    assert len(shown) == len(cases) and audit["worst"]
    for case, (repair, best, verdict) in zip(cases, shown):
        if "outcome" in case:
            assert repair == "" and {"lost": "is lost", "loop": "loops"}[case["outcome"]] in verdict
        else:
            assert repair.startswith(f"cost {case['cost']}, ")
            assert best.startswith(f"cost {case['optimum']}, ")
            assert float(repair.split("stretch ")[1]) == pytest.approx(case["stretch"], abs=0.0051)
    counts, loops, stretch = page.browser.execute_script(RECOUNT)
    assert counts == {kind: [audit[kind]["protectable"], audit[kind]["protected"]]
                      for kind in ("link", "node", "srlg")}
    assert (loops, stretch) == (audit["loops"], pytest.approx(audit["stretch"], rel=1e-9))


def test_the_best_path_is_written_and_drawn_beside_the_repair(page):
    page.open("-", input=topo("s-e e-d s-a a-e s-o o-d s-x:30 x-d:40",
                              "router o id 10.0.0.1 overload"))
    page.choose(source="s", destination="d", failure="link 0: s – e")
    assert page.text("#path-best") == "s → a → e → d"
    assert page.text("#length-best") == "cost 30, 3 hops"
    assert page.text("#path-repair") == "s [lfa] → x → d"
    assert page.text("#length-repair") == "cost 70, 2 hops, stretch 2.33"
    assert "It avoids e too" in page.text("#methods")
    assert [len(page.boxes(f"path.{path}")) for path in ("best", "repair", "blue")] == [3, 2, 0]
    page.find("#draw-blue").click()
    assert page.boxes("path.blue")


def test_a_repair_that_outlasts_the_ttl_is_not_called_protected(page):
    page.open("-", input=topo(" ".join(f"r{i}-r{(i + 1) % 70}" for i in range(70))))
    case = page.audit["unprotected"][0]
    assert f"not protected: the repair takes {case['hops']} hops" in page.text("#verdict")
    assert page.text("#length-repair").startswith(f"cost {case['cost']}, {case['hops']} hops")
    assert page.text("#length-best").startswith(f"cost {case['optimum']}, ")


def rings_of_cities():
    """326 routers: a grid of rings, as a regional carrier has."""
    links = []
    for row in range(6):
        for column in range(7):
            for end in (row + 1, column), (row, column + 1):
                if end[0] < 6 and end[1] < 7:
                    towns = [f"Town{len(links) + i}" for i in range(4)]
                    stops = [f"City{row}{column}", *towns, "City%d%d" % end]
                    links += zip(stops, stops[1:])
    return "from,to\n" + "".join(f"{a},{b}\n" for a, b in links)


def readable_labels(page):
    """The names on the map, which must hide neither each other nor a router."""
    labels, routers = page.boxes("svg text"), page.boxes("circle.node")
    assert overlapping(labels) == []
    assert [label for label in labels if any(map(label.overlaps, routers))] == []
    return {label.text for label in labels}


def named_share(page):
    area = page.box("#map")
    in_view = [router for router in page.boxes("circle.node") if area.holds(router.middle)]
    return len(readable_labels(page)) / len(in_view)


def explore(page, name, neighbour, far):
    def spacing():
        return math.dist(page.router(name).middle, page.router(far).middle)

    area = page.box("#map")
    assert all(area.holds(router.middle) for router in page.boxes("circle.node"))
    at_first, share_at_first, whole = readable_labels(page), named_share(page), spacing()
    assert len(at_first) > 25 and share_at_first < 0.5
    assert set(page.chosen("source", "destination")) <= at_first

    before = page.router(name)
    for _ in range(3):
        page.wheel(before.middle, -200)
    assert spacing() == pytest.approx(4 * whole, rel=0.01)
    assert page.router(name).middle == pytest.approx(before.middle, abs=4)
    assert page.router(name).size == pytest.approx(before.size, abs=0.1)
    assert named_share(page) > 1.5 * share_at_first and len(readable_labels(page) - at_first) > 10

    choices, (x, y) = page.chosen("source", "destination", "failure"), page.router(name).middle
    page.drag((x, y), (x - 90, y + 40))
    assert page.router(name).middle == pytest.approx((x - 90, y + 40), abs=1)
    assert page.chosen("source", "destination", "failure") == choices

    page.find("#zoom-fit").click()
    assert spacing() == pytest.approx(whole) and readable_labels(page) == at_first
    page.find("#zoom-in").click()
    assert spacing() > 1.5 * whole
    page.find("#zoom-out").click()
    assert spacing() == pytest.approx(whole)

    assert page.search(name[1:].upper())[0] == name
    page.find("#search").send_keys(ENTER)
    assert page.router(name).middle == pytest.approx(page.box("#map").middle, abs=1)
    assert page.box("#map .halo").middle == pytest.approx(page.router(name).middle, abs=1)
    assert spacing() > 2 * whole and name in readable_labels(page) and named_share(page) > 0.8

    ends = page.router(name).middle, page.router(neighbour).middle
    page.click([(a + b) / 2 for a, b in zip(*ends)])
    assert set(page.chosen("failure")[0].split(": ")[1].split(" – ")) == {name, neighbour}
    assert ": protected." in page.text("#verdict") and "[" in page.text("#path-repair")
    assert page.boxes("path.repair") and page.boxes("path.best")
    page.click(page.router(neighbour).middle, "alt")
    assert page.chosen("failure") == ["router " + neighbour]

    page.find_all("#cases button")[-1].click()
    area = page.box("#map")
    assert page.boxes("path.repair") and all(
        area.holds((piece.left, piece.top)) and area.holds((piece.right, piece.bottom))
        for piece in page.boxes("path.repair, path.best, path.primary"))


def test_zoom_pan_search_and_fail_on_a_large_network(page, tmp_path):
    (tmp_path / "rings.csv").write_text(rings_of_cities())
    page.open(tmp_path / "rings.csv")
    explore(page, "Town171", "Town172", "City00")


def test_zoom_pan_search_and_fail_on_kdl(page):
    page.open(*shared("topologies/graphml/Kdl.graphml"))
    assert page.path.stat().st_size < 3e6
    explore(page, "Cookeville", "Crossville", "Fargo")


def test_the_page_of_a_full_mesh_is_small(page):
    page.open("-", input=topo(" ".join(f"r{a}-r{b}" for a in range(40) for b in range(a))))
    assert page.path.stat().st_size < 600e3


def test_search_ignores_case_and_accents_and_finds_prefixes(page):
    page.open("-", input=topo("Zürich-Łódź Łódź-Tromsø Tromsø-Zug Zug-Zürich",
                              "prefix 2001:db8::/32 Zug", "prefix 2001:db8::/32 Łódź"))
    for text, matches in ("zu", ["Zug", "Zürich"]), ("LODZ", ["Łódź"]), ("msö", ["Tromsø"]):
        assert page.search(text) == matches
    assert page.search(".*", ENTER) == [] and "No router or prefix" in page.text("#search-status")
    page.search("DB8")
    page.find("#matches li").click()
    assert sorted(halo.middle for halo in page.boxes("#map .halo")) == \
        [pytest.approx(at, abs=1) for at in sorted(page.router(n).middle for n in ("Zug", "Łódź"))]
    page.find("#found-destination").click()
    assert page.chosen("destination") == ["2001:db8::/32"]


def test_the_keyboard_alone_will_do(page):
    def press(*keys):
        page.browser.switch_to.active_element.send_keys(*keys)

    page.open(EUROPE)
    start = page.router("paris").middle
    page.find("#map").send_keys(LEFT)
    assert page.router("paris").middle == pytest.approx((start[0] + 80, start[1]), abs=0.1)
    length = page.link(0).size[0]
    press("++-")
    assert page.link(0).size[0] == pytest.approx(1.6 * length, rel=0.02)
    press("0")
    assert page.router("paris").middle == start
    press("/")
    press("ma", DOWN, ENTER)
    assert page.text("#found-name") == "marseille"
    page.find("#found-failure").send_keys(ENTER)
    assert page.chosen("failure") == ["router marseille"] and "[" in page.text("#path-repair")


def test_a_source_that_was_picked_stays_when_the_failure_is_elsewhere(page):
    page.open(EUROPE)
    page.click(page.router("rome").middle)
    page.click(page.router("vienna").middle, "shift")
    page.click(page.link(3).middle)
    assert page.chosen("source", "destination") == ["vienna", "rome"]
    assert "off the path" in page.text("#path-repair")
    page.find("#affected").click()
    assert page.chosen("failure") == ["link 3: london – amsterdam"] and page.boxes("path.repair")


def test_bridges_and_cut_routers_are_marked_and_listed(page):
    page.open(EUROPE)
    for mark, places in (("tick", [page.link(each["link"]) for each in page.audit["cut_links"]]),
                         ("diamond", [page.router(name) for name in page.audit["cut_routers"]])):
        assert places and [box.middle for box in page.boxes("#map ." + mark)] == \
            [pytest.approx(place.middle, abs=1) for place in places]
    assert {"bridge", "cut router"} <= set(page.text("#legend").splitlines())
    items = page.find_all("#bridges button, #cut-routers button")
    assert [item.text for item in items] == \
        ["milan – rome", "stockholm – helsinki", "london", "madrid", "milan", "stockholm"]
    for item in items:
        item.click()
        assert page.chosen("failure")[0].endswith(" " + item.text)
        assert page.box("#map").holds(page.box("#map .cross").middle)
        assert page.text("#path-best") == "none: no path survives"


def test_nothing_to_protect_is_not_full_protection(page):
    page.open("-", input=topo("a-b b-c"))
    assert page.text("#summary").count("no protectable cases") == 2
    assert "%" not in page.text("#summary")
    assert page.text("#parts") == page.text("#reading") == ""


def test_the_parts_of_a_network_lie_apart_and_always_alike(page):
    parts = [[f"{letter}{i}" for i in range(size)] for letter, size in zip("abc", (12, 6, 3))]
    text = topo(" ".join(f"{part[i - 1]}-{name}" for part in parts for i, name in enumerate(part)))
    page.open("-", input=text)
    places = {name: page.router(name).middle for part in parts for name in part}
    discs = []
    for part in parts:
        centre = [sum(axis) / len(part) for axis in zip(*map(places.get, part))]
        radii = [math.dist(centre, places[name]) for name in part]
        assert min(radii) > 0.9 * max(radii), "a ring is drawn round"
        assert all(math.dist(centre, other) > max(radii) + radius for other, radius in discs)
        discs.append((centre, max(radii)))
    page.open("-", input=text)
    assert {name: page.router(name).middle for name in places} == places


def test_parts_and_notes_are_told_as_text(page):
    rows = io.StringIO()
    csv.writer(rows).writerows([("from", "to", "<b>cost</b>"), ("y", "z", 1),
                                *zip(HOSTILE, [*HOSTILE[1:], "e"], [1] * 4), ("e", "f", 1)])
    page.open("-", input=rows.getvalue())
    assert page.text("#parts").startswith("This network is in 2 parts.")
    assert page.text("#parts ul") == f"6 routers: {', '.join(HOSTILE)}, e, …\n2 routers: y, z"
    assert "if '<b>cost</b>' is the metric" in page.text("#notes")
    assert page.search("<B>") == HOSTILE[:1]
    page.find("#search").send_keys(ENTER)
    page.mouse("Moved", page.router(HOSTILE[0]).middle)
    assert page.text("#tip") == page.text("#found-name") == HOSTILE[0]
    assert not page.find_all("b")


def test_on_a_phone(page):
    page.open(EUROPE, size=(360, 740), phone=True)
    assert page.browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert len(readable_labels(page)) > 10
    (x, y), length = page.router("frankfurt").middle, page.link(22).size[1]
    choices = page.chosen("destination", "failure")
    page.touch(*([(x - gap, y), (x + gap, y)] for gap in (30, 45, 60)))
    assert page.link(22).size[1] == pytest.approx(2 * length, rel=0.05)
    assert page.router("frankfurt").middle == pytest.approx((x, y), abs=2)
    assert page.chosen("destination", "failure") == choices
    page.find("[name=role][value=failure]").click()
    page.touch([page.router("frankfurt").middle])
    assert page.chosen("failure") == ["router frankfurt"]
    page.find_all("#cases button")[-1].click()
    assert -1 < page.box("#map").top and page.box("#map").bottom < 741
