"""`swerve plan` and `swerve audit`, against RFC 7811's own program and real networks."""
import json
import os
import resource
import xml.etree.ElementTree

import pytest

from harness import FIXTURES, RING, SWERVE, need_program, run, shared, swerve, swerve_json, topo
from hostile import HOSTILE, hostile_topology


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


def test_names_stay_text_in_json_tables_and_dot():
    assert {route["router"] for route in plan_of(hostile_topology())[0]["routes"]} == set(HOSTILE)
    table = swerve("plan", "-", input=hostile_topology()).stdout
    assert all(name in table for name in HOSTILE)
    dot = swerve("plan", "-", "--dot", input=hostile_topology()).stdout
    svg = xml.etree.ElementTree.fromstring(run(need_program("dot"), "-Tsvg", input=dot).stdout)
    assert set(HOSTILE) <= {text.text for text in svg.findall(".//{*}text")}
    assert dot.count("color=blue") == dot.count("color=red") == 3


def test_planning_needs_no_privilege():
    drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    assert "20 of 20" in run(*drop, SWERVE, "audit", RING).stdout
