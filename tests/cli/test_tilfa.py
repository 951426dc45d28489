"""Post-convergence repairs and shared-risk groups, as `plan` and `audit` show them."""
import json

import pytest

import release
from harness import FIXTURES, ROOT, run, shared, swerve, swerve_json, topo
from paths import Plan, fewest_hops

# a's links to b and c lie in one duct. Without that, its repair to b would go by c.
DUCT = topo("b-c b-x:30 x-c:30 a-d:30 d-b:30", "link a b srlg duct", "link a c srlg duct")


def repair_of(text, router, destination, *flags):
    routes = swerve_json("plan", "-", "--router", router, *flags, input=text)["routes"]
    return next(route for route in routes
                if route["destination"] == destination)["primary"][0]["repair"]


def test_isp_networks_are_fully_protected_by_the_shortest_repairs():
    audits = [swerve_json("audit", path) for path in shared("topologies/isp/*.topo")]
    for audit in audits:
        assert audit["loops"] == 0 and not audit["unprotected"]
        for failure in "link", "node", "full_size":
            assert audit[failure]["protected"] == audit[failure]["protectable"] > 0
        assert audit["stretch_full_size"] == audit["stretch"]
    assert sum(audit["stretch"] for audit in audits) / len(audits) <= 1.03


def test_the_manuals_figures_for_them():
    def figures(method, *keys):
        return [f"{rows[method][key]:.2f}" if "stretch" in key else rows[method][key]
                for key in keys]

    def shares(method):
        return " / ".join(f"{rows[method][kind]['percent']:.1f}" for kind in ("link", "node"))

    manual, defaults = (ROOT / "docs" / "planning.md").read_text(), []
    default, classic, hops = "lfa,rlfa,mrt,tilfa (default)", "lfa,rlfa,mrt", "longest_repair_hops"
    for path in shared("topologies/isp/*.topo"):
        report = swerve_json("audit", path, "--compare")
        rows = {row["method"]: row for row in report["methods"]}
        defaults.append(rows[default])
        for cells in ([f"{report['routers']}, {report['links']}",
                       *figures(default, "stretch", "worst_stretch", hops),
                       *figures(classic, "stretch", "stretch_full_size", "worst_stretch", hops)],
                      [shares("lfa"), rows["lfa"]["loops"], shares("lfa,rlfa"),
                       rows["lfa,rlfa"]["loops"], *(figures(f"mrt {gadag}", "stretch")[0]
                                                    for gadag in ("lowpoint", "spf", "hybrid"))]):
            assert "| " + " | ".join(map(str, cells)) + " |\n" in manual
    mean = sum(row["stretch"] for row in defaults) / len(defaults)
    worst = max(row["worst_stretch"] for row in defaults)
    assert f"is {mean:.3f}, at any" in manual
    assert f"{mean - 1:.1%} more | {worst:.1f} times as much" in (ROOT / "README.md").read_text()


def test_on_geant_the_plan_alone_leads_along_the_post_convergence_path():
    plan = Plan(shared("topologies/isp/geant2012.topo")[0])
    checked = 0
    for (router, destination), route in plan.routes.items():
        hop, *others = route["primary"]
        around = plan.best_cost(router, destination, plan.links_of(hop["via"]))
        dead = plan.links_of(hop["via"]) if around else {hop["link"]}
        best = around or plan.best_cost(router, destination, dead)
        assert hop["repair"]["protects"] == ("node" if around else "link" if best else "none")
        if best and not others:
            assert {plan.cost(path) for path in plan.paths(router, destination, dead)} == {best}
            checked += 1
    assert checked > 1000
    link = plan.routes["r25", "r26"]["primary"][0]["link"]
    assert {len(path) for path in plan.paths("r25", "r26", {link})} == {3}


def test_the_older_methods_give_the_releases_repairs():
    for path in [*shared("topologies/isp/[gu]*.topo"), *release.fixtures().glob("*.topo")]:
        assert swerve_json("plan", path, "--repair", "lfa,rlfa,mrt") == \
            json.loads(run(release.binary(), "plan", path, "--json").stdout), path.name


def test_on_kdl_only_a_detour_that_is_too_long_anyway_expires():
    path, = shared("topologies/graphml/Kdl.graphml")
    audit = swerve_json("audit", path)
    ends = {(arc["from"], arc["to"]) for arc in swerve_json(
        "plan", path, "--repair", "none", "--router", audit["roots"][0])["islands"][0]["gadag"]}
    assert audit["loops"] == 0 and audit["unprotected"]
    for case in audit["unprotected"]:
        assert fewest_hops(ends, case["router"], case["destination"], case["via"]) > 64, case


def test_a_repair_that_outlasts_a_ttl_of_64_is_no_protection():
    for count, expired in (65, 0), (66, 132):
        ring = topo(" ".join(f"r{i}-r{(i + 1) % count}" for i in range(count)))
        audit = swerve_json("audit", "-", input=ring)
        assert audit["longest_repair_hops"] == audit["longest_repair"]["hops"] == count - 1
        assert audit["link"]["protectable"] - audit["link"]["protected"] == expired
        assert [case["outcome"] for case in audit["unprotected"]] == ["expired"] * expired


def test_a_live_parallel_link_is_taken_before_the_long_way_round():
    path, = shared("inputs/twin-link-long-repair.topo")
    plan = Plan(path)
    first, second = (link for link, ends in enumerate(plan.ends) if set(ends) == {"r1", "r2"})
    for destination in "r2", "r3", "r20":
        paths = plan.paths("r1", destination, {first})
        assert {path[0] for path in paths} == {("r1", second)}
    assert plan.routes["r1", "r20"]["primary"][0]["repair"]["protects"] == "node"
    assert not [case for case in swerve_json("audit", path)["unprotected"]
                if case["failure"] == "link" and case["link"] in (first, second)]
    old = swerve_json("audit", path, "--repair", "mrt")["unprotected"]
    assert {"router": "r1", "destination": "r3", "link": first, "hops": 68}.items() <= next(
        case for case in old if case["router"] == "r1" and case["destination"] == "r3").items()


def test_a_dear_parallel_link_is_not():
    assert "parallel" in repair_of(topo("s-e s-e:20 e-d s-n:20 n-d:20"), "s", "d")
    assert "parallel" not in repair_of(topo("s-e s-e:50 e-d s-n:20 n-d:20"), "s", "d")


def test_the_audit_tells_of_full_size_packets():
    ring = topo("a-b b-c c-d d-e e-f f-a a-x:5 x-y:25 y-c:25")
    tunnels = swerve_json("audit", "-", "--repair", "lfa,rlfa,mrt", input=ring)
    assert tunnels["stretch"] < tunnels["stretch_full_size"] < tunnels["worst_stretch_full_size"]
    assert tunnels["worst_stretch"] == tunnels["worst"][0]["stretch"]
    alone = swerve_json("audit", "-", "--repair", "lfa,rlfa", input=ring)
    assert alone["full_size"]["protected"] < alone["link"]["protected"] + alone["node"]["protected"]
    assert "at full size" in swerve("audit", "-", "--repair", "lfa,rlfa", input=ring).stdout


@pytest.mark.parametrize("methods, kind", [("tilfa", "tilfa"), ("lfa,rlfa,mrt,tilfa", "rlfa")])
def test_a_tunnel_crosses_a_plain_router_and_full_size_packets_go_round(methods, kind):
    text = topo("s-e e-d s-p p-q q-r r-d s-x:50 x-d:50", "router p id 198.18.1.1 plain")
    repair = repair_of(text, "s", "d", "--repair", methods)
    assert (repair["kind"], repair["tunnel"], repair["hops"][0]["via"]) == (kind, "q", "p")
    assert repair.get("segments") == ([{"router": "q"}] if kind == "tilfa" else None)
    assert [hop["via"] for hop in repair["full_size"]["hops"]] == ["x"]


@pytest.mark.parametrize("oddity", ["router p id 198.18.1.1 plain",
                                    "router s id 198.18.1.1 overload"])
def test_a_tunnel_is_final_where_its_end_would_send_the_packet_back(oddity):
    text = topo("s-d:1 s-p:2 p-q:2 q-d:2", oddity)
    repair = repair_of(text, "s", "d")
    assert (repair["tunnel"], repair["segments"], repair["final"]) == ("q", [{"router": "q"}], True)
    audit = swerve_json("audit", "-", input=text)
    assert audit["loops"] == 0 and not [case for case in audit["unprotected"]
                                        if case["router"] != "p"]


def test_a_repair_ends_at_the_first_owner_on_its_path():
    text = topo("s-n:1 n-c:1 s-a:1 a-b:4 b-c:2", *(
        f"prefix 192.0.2.0/24 {owner} metric {metric}" for owner, metric in zip("abc", (9, 6, 0))))
    repair = repair_of(text, "s", "192.0.2.0/24", "--repair", "tilfa")
    assert (repair["hops"][0]["via"], repair["segments"], repair["final"]) == ("a", [], False)


def test_a_third_owner_takes_over():
    """RFC 7811 attaches a prefix to its two cheapest owners, which here are both behind e."""
    text = topo("s-e e-a e-b s-m m-n n-c:50", *(f"prefix 192.0.2.0/24 {owner}" for owner in "ab"),
                "prefix 192.0.2.0/24 c metric 1")
    assert swerve_json("audit", "-", "--repair", "mrt", input=text)["unprotected"]
    assert swerve_json("audit", "-", input=text)["full_size"]["percent"] == 100


def test_a_repair_avoids_its_whole_group():
    assert repair_of(DUCT, "a", "b")["hops"][0]["via"] == "d"
    audit = swerve_json("audit", "-", "--min-coverage", 100, input=DUCT)
    assert audit["srlgs"] == 1 and audit["srlg"]["protected"] == audit["srlg"]["protectable"] == 7
    weak = swerve("audit", "-", "--repair", "lfa,rlfa,mrt", "--min-coverage", 100, "--json",
                  input=DUCT, code=1)
    assert "shared-risk groups" in weak.stderr
    assert {(case["failure"], case["srlg"]) for case in json.loads(weak.stdout)["unprotected"]} \
        == {("srlg", "duct")}
    assert "shared risks  7 of 7" in swerve("audit", "-", input=DUCT).stdout


def test_a_link_of_the_group_tells_which_of_two_repairs_is_needed():
    """No path avoids both e and the group. While the link to n is up, it is not the group."""
    text = topo("e-d n-d:20 s-m m-e", "link s e srlg g", "link s n srlg g")
    repair = repair_of(text, "s", "d")
    assert repair["hops"][0]["via"] == "m"
    assert (repair["second"]["hops"][0]["via"], repair["second"]["while_up"]) == ("n", 1)
    swerve("audit", "-", "--min-coverage", 100, input=text)


def test_a_link_in_two_groups_has_a_repair_for_each():
    text = topo("a-d b-d", "router s id 198.18.1.1", "link s d srlg duct srlg card",
                "link s a srlg duct", "link s b srlg card")
    repair = repair_of(text, "s", "d")
    assert {way["hops"][0]["via"] for way in (repair, repair["second"])} == {"a", "b"}
    assert repair["avoids_srlgs"] and not repair_of(text, "d", "s")["avoids_srlgs"]
    left = swerve_json("audit", "-", input=text)["unprotected"]
    assert {case["router"] for case in left} == {"d"}
    assert f"if #{repair['second']['while_up']} is up" in swerve("plan", "-", input=text).stdout


def groups_of(tmp_path, name, content, code=0):
    """Each group as the numbers of its links, from the data of the audit's page."""
    (tmp_path / name).write_text(content)
    done = swerve("audit", tmp_path / name, "--html", tmp_path / "page.html", code=code)
    if code:
        return done.stderr
    data = (tmp_path / "page.html").read_text().split("const data = ")[1].split(";\n")[0]
    return {group["name"]: group["links"] for group in json.loads(data)["srlgs"]}, done.stderr


@pytest.mark.parametrize("content", [
    "from,to,metric,srlg\na,b,10,g1\nb,c,10,g1;g2\nc,a,10,\n",
    'SRLGs;A;B;Cost\ng1;a;b;10\n"G1, g2";b;c;10\n-;c;a;10\n',
    "a,b,metric,SRLG 1,SRLG 2\na,b,10,g1,\nb,c,10,g1,g2\nc,a,10,,\n",
    "source,target,Shared risk group\na,b,g1\nb,c,g1 g2\nc,a,none\n",
    "A;B;Cost;Link SRLG\na;b;10;g1\nb;c;10;g1;g2\nc;a;10;#N/A\n",
    "a,b,metric,te_srlg,SRLG count,SRLG description\n"
    "a,b,1,g1,1,leased\nb,c,1,g1|g2,2,\nc,a,1,TBD,0,\n",
])
def test_groups_in_a_link_list(tmp_path, content):
    groups, notes = groups_of(tmp_path, "links.csv", content)
    assert groups == {"g1": [0, 1], "g2": [1]} and "only one link, such as 'g2'" in notes


def test_a_name_with_a_space_is_one_group_and_says_so(tmp_path):
    groups, notes = groups_of(tmp_path, "links.csv",
                              "a,b,cost,srlg\nx,y,1,duct 7\ny,z,1,duct 8\nz,x,1,duct 7\n")
    assert groups == {"duct-7": [0, 2], "duct-8": [1]} and "'duct 7' for one shared-risk" in notes


def test_groups_in_graphml(tmp_path):
    edges = ("a", "b", "7.0"), ("b", "c", "[7, 9]"), ("c", "b", "11"), ("c", "a", "")
    content = '<graphml><key id="d0" for="edge" attr.name="srlg"/><graph edgedefault="directed">' \
        + "".join(f'<node id="{node}"/>' for node in "abc") \
        + "".join(f'<edge source="{a}" target="{b}"><data key="d0">{groups}</data></edge>'
                  for a, b, groups in edges) + "</graph></graphml>"
    assert groups_of(tmp_path, "net.graphml", content)[0] == {"7": [0, 1], "9": [1], "11": [1]}


@pytest.mark.parametrize("options, words", [
    ("srlg", "net.topo:3: the name of a shared-risk group must follow 'srlg'"),
    ("srlg a,b", "net.topo:3: bad group 'a,b'"),
    ("srlg " + "x" * 129, "net.topo:3: the name 'xxx"),
    ("".join(f" srlg g{i}" for i in range(17)), "the limits are 16 groups and 256 links"),
    ("srlg g" + "\nlink a b srlg g" * 256, "1 shared-risk group with 257 links"),
])
def test_bad_groups(tmp_path, options, words):
    assert words in groups_of(tmp_path, "net.topo", "router a id 10.0.0.1\nrouter b id 10.0.0.2\n"
                              f"link a b {options}\n", code=1)


@pytest.mark.parametrize("value, words", [
    ("duct", "expected a group's name and its interfaces"),
    ("duct,an-interface-too-long", "expected 1 to 15 bytes"),
    ("duct," + ",".join(f"e{i}" for i in range(40)), "over the limit of 64 interfaces"),
])
def test_bad_groups_in_the_settings(tmp_path, value, words):
    (tmp_path / "a.conf").write_text(f"srlg {value}\nsrlg {value}\n")
    assert words in swerve("run", "--check", "--discover", "--config", tmp_path / "a.conf",
                           code=1).stderr


def test_the_table_shows_the_segments():
    table = swerve("plan", FIXTURES / "wheel.topo", "--router", "s").stdout
    assert "tilfa to b#6, c#7, d#8" in table and "tilfa (final)" in table
