// SPDX-License-Identifier: BSD-2-Clause
/* Seeded random networks, with every repair followed hop by hop. SEEDS=N tries more. */
#include "support.h"

static void explain(const struct planned *net, uint32_t seed, const struct audit_case *c)
{
	struct addr_text buffer;

	topology_write(&net->topo, stderr);
	fail_msg("seed %u: %s to %s, with %s %u/%s down, %s on its %s repair\n", seed,
		 node_name(&net->topo, c->router),
		 destination_name(&net->topo, &net->topo.destinations.at[c->destination], &buffer),
		 c->failure == FAILED_LINK ? "link" : "node", c->link,
		 node_name(&net->topo, c->via), c->loops ? "loops" : "is lost",
		 kind_names[c->kind]);
}

/* A repair that says what it protects against must arrive, wherever plain routers allow. */
static void check_claims(const struct planned *net, uint32_t seed, const struct audit_case *c)
{
	const struct table *table = &net->network.tables[c->router];

	repair_each(repair, table,
		    &table->routes[net->topo.destinations.at[c->destination].target]) {
		const struct hop *hop = &table->hops.at[repair->primary];

		if (hop->link == c->link && hop->via == c->via &&
		    repair->protects >= (c->failure == FAILED_LINK ? PROTECTS_LINK : PROTECTS_NODE))
			explain(net, seed, c);
	}
}

static void check_networks(uint32_t count, unsigned int features, unsigned int methods,
			   enum gadag_method gadag)
{
	bool complete = !(features & WITH_PARTIAL_ISLANDS) &&
			(methods & METHOD_TILFA || !(features & WITH_MANY_OWNERS));
	uint64_t cases = 0, listed = 0;

	for (uint32_t seed = 0; seed < seeds(count); seed++) {
		struct planned net;
		struct audit audit;
		struct error err;
		struct case_list failed;
		uint64_t missing = 0;

		random_topology(&net.topo, seed, 18, features);
		plan_all(&net, methods, gadag);
		assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
		list_unprotected(&audit, &failed);
		vec_each(c, &failed) {
			if (complete || c->loops)
				explain(&net, seed, c);
			check_claims(&net, seed, c);
		}
		for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
			cases += audit.total.coverage[kind].protected;
			missing += audit.total.coverage[kind].protectable -
				   audit.total.coverage[kind].protected;
		}
		assert_int_equal(failed.count, missing);
		assert_int_equal(audit.total.unprotected, missing);
		listed += missing;
		vec_free(&failed);
		audit_free(&audit);
		planned_free(&net);
	}
	assert_true(cases > count * 50ULL);
	assert_int_equal(listed == 0, complete);
}

static void mrt_repairs_every_failure(void **state)
{
	check_networks(500, 0, METHOD_MRT, GADAG_LOWPOINT);
}

static void every_gadag_covers_lans_and_two_owners(void **state)
{
	for (enum gadag_method gadag = GADAG_LOWPOINT; gadag < GADAG_METHODS; gadag++)
		check_networks(300, WITH_LANS | WITH_TWO_OWNERS, METHOD_MRT, gadag);
}

static void the_default_policy_covers_everything(void **state)
{
	for (enum gadag_method gadag = GADAG_LOWPOINT; gadag < GADAG_METHODS; gadag++)
		check_networks(300, WITH_LANS | WITH_TWO_OWNERS, METHOD_CLASSIC, gadag);
	check_networks(300, WITH_LANS | WITH_MANY_OWNERS, METHOD_ALL, GADAG_LOWPOINT);
}

static void partial_islands_and_many_owners_never_loop(void **state)
{
	check_networks(300, WITH_LANS | WITH_MANY_OWNERS, METHOD_CLASSIC, GADAG_LOWPOINT);
	check_networks(500, WITH_LANS | WITH_MANY_OWNERS | WITH_PARTIAL_ISLANDS, METHOD_CLASSIC,
		       GADAG_LOWPOINT);
	check_networks(500, WITH_LANS | WITH_MANY_OWNERS | WITH_PARTIAL_ISLANDS, METHOD_MRT,
		       GADAG_LOWPOINT);
	check_networks(500, WITH_LANS | WITH_MANY_OWNERS | WITH_PARTIAL_ISLANDS, METHOD_ALL,
		       GADAG_LOWPOINT);
}

/* Past 256 nodes only some tunnel ends are tried. */
static void a_large_network_still_finds_tunnels(void **state)
{
	struct planned net;
	struct audit audit;
	struct error err;

	for (uint32_t seed = 0;
	     random_topology(&net.topo, seed, 300, WITH_LANS), net.topo.nodes.count <= 256; seed++)
		topology_free(&net.topo);
	plan_all(&net, METHOD_CLASSIC, GADAG_LOWPOINT);
	assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
	assert_int_equal(audit.total.unprotected, 0);
	assert_true(audit.total.by_kind[KIND_RLFA] > 1000);
	audit_free(&audit);
	planned_free(&net);
}

static void check_lan_failure(const struct planned *net, struct walker *walker, uint32_t lan,
			      uint32_t seed)
{
	const struct topology *topo = &net->topo;
	uint64_t distance[64];
	struct arena arena = {};
	struct heap heap;

	heap_init(&heap, &arena, topo);
	arc_each(arc, topo, lan) {
		spf(topo, &heap, (struct spf_query){ arc->to, false, NONE, lan }, distance);
		spf_reach_targets(topo, distance);
		vec_each(destination, &topo->destinations) {
			struct outcome outcome;

			assert_true(walk(walker, arc->to, destination->target, NULL,
					 (struct failure){ FAILED_NODE, lan }, &outcome));
			if (outcome.loops ||
			    (outcome.lost && distance[destination->target] != UNREACHABLE))
				explain(net, seed,
					&(struct audit_case){ .router = arc->to,
							      .destination = destination -
									     topo->destinations.at,
							      .via = lan,
							      .failure = FAILED_NODE,
							      .loops = outcome.loops });
		}
	}
	arena_free(&arena);
}

/* A dead switch takes the carrier from all its routers at once. */
static void a_whole_lan_may_fail(void **state)
{
	for (uint32_t seed = 0; seed < seeds(450); seed++) {
		struct walker *walker;
		struct planned net;

		random_topology(&net.topo, seed, 18, WITH_LANS | WITH_TWO_OWNERS);
		plan_all(&net, (unsigned int[]){ METHOD_ALL, METHOD_CLASSIC, METHOD_MRT }[seed % 3],
			 GADAG_LOWPOINT);
		walker = walker_new(&net.network);
		for (uint32_t node = 0; node < net.topo.nodes.count; node++)
			if (net.topo.nodes.at[node].lan)
				check_lan_failure(&net, walker, node, seed);
		walker_free(walker);
		planned_free(&net);
	}
}

/* The walk must be able to fail: LFA alone leaves gaps, and loops when a router dies. */
static void the_audit_sees_gaps_and_loops(void **state)
{
	struct planned net;
	struct audit audit;
	struct error err;

	/* When e dies, a and b each take the other for their alternate to d. */
	parse_topology(
		&net.topo,
		"router a id 10.0.0.1\nrouter b id 10.0.0.2\nrouter e id 10.0.0.3\nrouter d id 10.0.0.4\n"
		"link a b\nlink a e\nlink b e\nlink e d\n");
	plan_all(&net, METHOD_LFA, GADAG_LOWPOINT);
	assert_ok(audit_run(&audit, &net.network, NULL, &err), err);
	assert_int_equal(audit.total.loops,
			 8); /* two for each corner of the triangle, and two to d */
	assert_int_equal(audit.total.coverage[FAILED_LINK].protectable, 8);
	assert_int_equal(audit.total.coverage[FAILED_NODE].protectable, 0);
	assert_true(audit.cut_links[3] && !audit.cut_links[0] && audit.cut_nodes[2] &&
		    !audit.cut_nodes[0]);
	assert_int_equal(audit.central_router, 2);
	audit_free(&audit);
	planned_free(&net);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mrt_repairs_every_failure),
		cmocka_unit_test(every_gadag_covers_lans_and_two_owners),
		cmocka_unit_test(the_default_policy_covers_everything),
		cmocka_unit_test(partial_islands_and_many_owners_never_loop),
		cmocka_unit_test(a_large_network_still_finds_tunnels),
		cmocka_unit_test(a_whole_lan_may_fail),
		cmocka_unit_test(the_audit_sees_gaps_and_loops),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
