"""`swerve plan` and `swerve audit`, against RFC 7811's own program and real networks."""
import json
import os
import resource
import xml.etree.ElementTree

import pytest

from harness import FIXTURES, RING, SWERVE, need_program, run, shared, swerve, swerve_json, topo


def as_set(items):
    return {json.dumps(item, sort_keys=True) for item in items}


def check_vector(path):
    vector = json.loads(path.read_text())
    plan = swerve_json("plan", path.with_suffix(".topo"), "--repair", "mrt")
    assert [(island["root"], as_set(island["gadag"])) for island in plan["islands"]] == \
        [(island["root"], as_set(island["gadag"])) for island in vector["islands"]]
    routes = {(route["router"], route["destination"]): route for route in plan["routes"]}
    for wanted in vector["routes"]:
        route = routes[wanted["router"], wanted["destination"]]
        repairs = {(hop["link"], hop["via"]): hop["repair"] for hop in route["primary"]}
        assert as_set(route["blue"]) == as_set(wanted["blue"])
        assert as_set(route["red"]) == as_set(wanted["red"])
        assert set(repairs) == {(hop["link"], hop["via"]) for hop in wanted["primary"]}
        for hop in wanted["primary"]:
            if "avoids_neighbour" in hop:
                repair = repairs[hop["link"], hop["via"]]
                assert repair["kind"] in hop["avoids_neighbour"] and repair["protects"] == "node"


@pytest.mark.parametrize("name", ["basic", "complex"])
def test_the_rfcs_examples(name):
    check_vector(FIXTURES / f"rfc7811-{name}.json")


def test_all_vectors():
    for path in shared("vectors/*.json"):
        check_vector(path)


def test_published_files_load_with_the_right_counts():
    for path in shared("topologies/graphml/*.graphml"):
        tree = xml.etree.ElementTree.parse(path)
        edges = [e for e in tree.findall(".//{*}edge") if e.get("source") != e.get("target")]
        audit = swerve_json("audit", path, "--min-coverage", 99.9 if path.stem == "Kdl" else 100)
        assert (audit["routers"], audit["links"]) == (len(tree.findall(".//{*}node")), len(edges))
    for path in shared("topologies/isp/*.topo"):
        words = [line.split()[0] for line in path.read_text().splitlines()]
        audit = swerve_json("audit", path, "--repair", "mrt")
        assert (audit["routers"], audit["links"]) == (words.count("router"), words.count("link"))


def plan_of(text, *flags):
    plan = swerve_json("plan", "-", *flags, input=text)
    return plan, {(route["router"], route["destination"]): route for route in plan["routes"]}


@pytest.mark.parametrize("gadag", ["lowpoint", "spf", "hybrid"])
def test_a_long_ring_needs_no_deep_stack_and_no_narrow_distance(gadag, tmp_path):
    count, path = 50000, tmp_path / "ring.topo"
    path.write_text("".join(f"router r{i} id 10.0.{i >> 8}.{i & 255}\n"
                            f"link r{i} r{(i + 1) % count} metric 16777214\n"
                            for i in range(count)))
    plan = swerve_json("plan", path, "--router", "r0", "--gadag", gadag, preexec_fn=lambda:
                       resource.setrlimit(resource.RLIMIT_STACK, (512 << 10, 512 << 10)))
    assert max(route["distance"] for route in plan["routes"]) == count // 2 * 16777214
    assert all(hop["repair"]["kind"] != "none" for r in plan["routes"] for hop in r["primary"])


@pytest.mark.parametrize("methods", ["mrt", "lfa", "rlfa", "lfa,rlfa,mrt", "tilfa"])
def test_a_parallel_cut_link_needs_no_colour(methods):
    _, routes = plan_of(topo("a-b a-b b-c b-c:20 c-d"), "--repair", methods)
    assert routes["a", "d"]["primary"][0]["repair"]["kind"] == "ecmp"
    assert routes["b", "d"]["primary"][0]["repair"]["kind"] == "lfa"
    assert routes["c", "d"]["primary"][0]["repair"] == {"kind": "none", "protects": "none",
                                                        "hops": []}


def test_islands_and_their_roots():
    text = topo("a-b b-c c-a c-p p-d d-e e-o o-f", "router p id 10.0.0.1 plain",
                "router o id 10.0.0.2 overload", "router a id 10.0.0.3 priority 5",
                "link a d ineligible", "link b e metric 16777215")
    plan, routes = plan_of(text)
    assert [island["root"] for island in plan["islands"]] == ["a", "e", "f"]
    assert ("a", "f") not in routes and ("o", "f") in routes
    assert routes["p", "a"]["blue"] == []
    assert [island["root"] for island in plan_of(text, "--root", "d")[0]["islands"]][1] == "d"
    assert "no MRT island" in swerve("plan", "-", "--root", "p", input=text, code=1).stderr


def test_the_audit_of_a_ring_by_hand():
    audit = swerve_json("audit", RING)
    assert audit["link"]["protectable"] == 20 and audit["node"]["protectable"] == 10
    assert audit["stretch"] == 1 and audit["repairs"]["lfa"] == 10
    assert audit["repairs"]["tilfa"] == 10 and audit["longest_repair_hops"] == 4
    trees = swerve_json("audit", RING, "--repair", "lfa,rlfa,mrt")["repairs"]
    assert trees["blue"] + trees["red"] == 10
    weak = swerve("audit", RING, "--repair", "lfa", "--min-coverage", 99, "--json", code=1)
    assert "50.00% of link" in weak.stderr and len(json.loads(weak.stdout)["unprotected"]) == 10


def test_the_comparison_has_every_method_beside_the_optimum():
    rows = {row["method"]: row for row in
            swerve_json("audit", FIXTURES / "rfc7811-basic.topo", "--compare")["methods"]}
    assert len(rows) == 10 and rows["optimum"]["stretch"] == 1
    assert rows["lfa"]["link"]["percent"] < rows["lfa,rlfa"]["link"]["percent"] <= 100
    assert rows["lfa,rlfa,mrt,tilfa (default)"]["stretch_full_size"] < \
        rows["lfa,rlfa,mrt"]["stretch"] < rows["mrt lowpoint"]["stretch"]
    for row in rows.values():
        assert sum(row["extra_hops"].values()) == pytest.approx(100)


HOSTILE = ['</script><b>"x', "back\\slash&amp;", "$(true);`id`", "%s%n"]


def hostile_topology():
    return "".join(f"router {name} id 10.0.0.{i + 1}\nlink {name} {HOSTILE[i - 1]}\n"
                   for i, name in enumerate(HOSTILE))


def test_names_stay_text_in_json_tables_and_dot():
    assert {route["router"] for route in plan_of(hostile_topology())[0]["routes"]} == set(HOSTILE)
    table = swerve("plan", "-", input=hostile_topology()).stdout
    assert all(name in table for name in HOSTILE)
    dot = swerve("plan", "-", "--dot", input=hostile_topology()).stdout
    svg = xml.etree.ElementTree.fromstring(run(need_program("dot"), "-Tsvg", input=dot).stdout)
    assert set(HOSTILE) <= {text.text for text in svg.findall(".//{*}text")}
    assert dot.count("color=blue") == dot.count("color=red") == 3


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    options.binary_location = need_program("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 f"user-data-dir={tmp_path_factory.mktemp('browser')}"):
        options.add_argument("--" + flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(service=Service(need_program("chromedriver")), options=options) as made:
        yield made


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


def test_planning_needs_no_privilege():
    drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    assert "20 of 20" in run(*drop, SWERVE, "audit", RING).stdout
