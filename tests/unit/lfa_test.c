// SPDX-License-Identifier: BSD-2-Clause
/* Incremental alternates computation against its oracle: one plain SPF for each neighbour. */
#include "../../userspace/plan/internal.h"
#include "support.h"

#define MOST 64

struct oracle {
	const struct topology *topo;
	uint64_t from[MOST][MOST];
};

static void oracle_make(struct oracle *oracle, const struct topology *topo)
{
	struct arena arena = {};
	struct heap heap;

	oracle->topo = topo;
	heap_init(&heap, &arena, topo);
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		spf(topo, &heap, SPF_FROM(node), oracle->from[node]);
		spf_reach_targets(topo, oracle->from[node]);
	}
	arena_free(&arena);
}

/* Equal distances mean equal sets under each of RFC 5286's inequalities. */
static void check_distances(const struct oracle *oracle, const struct table *table)
{
	const struct topology *topo = oracle->topo;
	uint64_t from_self[MOST], to_self[MOST], distance[MOST];

	struct work work = { .topo = topo,
			     .table = (struct table *)table,
			     .from_self = from_self,
			     .to_self = to_self };

	heap_init(&work.heap, &work.arena, topo);
	spf(topo, &work.heap, SPF_FROM(table->router), from_self);
	spf(topo, &work.heap, SPF_TOWARDS(table->router), to_self);
	vec_each(hop, &table->hops)
		for (int towards = false; towards <= true; towards++) {
			struct detours detours;

			detours_make(&work, &detours, towards);
			incremental_spf(&work, &detours, hop->via, distance);
			for (uint32_t node = 0; node < topo->nodes.count; node++)
				assert_int_equal(distance[node],
						 towards ? oracle->from[node][hop->via] :
							   oracle->from[hop->via][node]);
		}
	arena_free(&work.arena);
}

/* RFC 5286, section 3, spelled out. */
static struct choice rate(const struct oracle *oracle, uint32_t s, const struct hop *primary,
			  const struct hop *hop, uint32_t d)
{
	uint32_t n = hop->via, e = primary->via, pn = primary->lan,
		 owned = owner_metric(oracle->topo, d, n);
	const uint64_t(*dist)[MOST] = oracle->from;
	struct choice choice = { .cost = hop->metric + (owned == NONE ? dist[n][d] : owned) };

	if (hop->link == primary->link || (pn != NONE && hop->lan == pn))
		return choice;
	if (owned != NONE)
		choice.protects = n == e ? PROTECTS_LINK : PROTECTS_NODE;
	else if (dist[n][d] < dist[n][s] + dist[s][d] &&
		 (pn == NONE || dist[n][d] < dist[n][pn] + dist[pn][d]))
		choice.protects =
			dist[n][d] < dist[n][e] + dist[e][d] ? PROTECTS_NODE : PROTECTS_LINK;
	return choice;
}

static void check_repair(const struct oracle *oracle, const struct table *table, uint32_t target,
			 const struct repair *repair)
{
	const struct hop *primary = &table->hops.at[repair->primary];
	struct choice best = { .cost = UNREACHABLE };

	vec_each(hop, &table->hops) {
		struct choice choice = rate(oracle, table->router, primary, hop, target);

		if (choice.protects > best.protects ||
		    (choice.protects == best.protects && choice.cost < best.cost))
			best = choice;
	}
	if (!best.protects) {
		hop_each(hop, table, repair->hops) /* a parallel link needs no inequality */
			assert_int_equal(table->hops.at[hop].via, primary->via);
		return;
	}
	assert_int_equal(repair->protects, best.protects);
	vec_each(hop, &table->hops) {
		struct choice choice = rate(oracle, table->router, primary, hop, target);

		assert_int_equal(hopset_has(&table->sets, repair->hops, hop - table->hops.at),
				 choice.protects == best.protects && choice.cost == best.cost);
	}
}

static void check_against_oracle(struct planned *net)
{
	struct oracle oracle;

	plan_all(net, METHOD_LFA, GADAG_LOWPOINT);
	oracle_make(&oracle, &net->topo);
	for (uint32_t node = 0; node < net->topo.nodes.count; node++) {
		const struct table *table = &net->network.tables[node];

		if (!table->routes)
			continue;
		check_distances(&oracle, table);
		for (uint32_t target = 0; target < net->topo.target_count; target++)
			repair_each(repair, table, &table->routes[target])
				check_repair(&oracle, table, target, repair);
	}
}

static const char *alternate(const struct planned *net, const char *from, const char *to)
{
	const struct table *table = &net->network.tables[topology_find(&net->topo, from)];
	const struct repair *repair =
		&table->repairs.at[table->routes[topology_find(&net->topo, to)].first_repair];

	return repair->hops ?
		       node_name(&net->topo,
				 table->hops.at[hopset_next(&table->sets, repair->hops, 0)].via) :
		       "none";
}

static void random_networks(void **state)
{
	for (uint32_t seed = 0; seed < 500; seed++) {
		struct planned net;

		random_topology(&net.topo, seed, 18, WITH_LANS | WITH_TWO_OWNERS);
		check_against_oracle(&net);
		planned_free(&net);
	}
}

static void the_drafts_example(void **state)
{
	struct planned net;

	parse_topology(
		&net.topo,
		"router a id 10.0.0.1\nrouter b id 10.0.0.2\nrouter c id 10.0.0.3\nrouter d id 10.0.0.4\nrouter e id 10.0.0.5\n"
		"link c a metric 3\nlink c b metric 5\nlink a d metric 3\nlink b e metric 3\nlink d e metric 3\n");
	check_against_oracle(&net);
	assert_string_equal(alternate(&net, "c", "e"), "a");
	assert_string_equal(alternate(&net, "c", "d"), "b");
	assert_string_equal(alternate(&net, "c", "a"), "none");
	planned_free(&net);
}

/* The draft's own rule calls x loop-free for d, although x's shortest path is x-y-c-d. */
static void a_link_that_is_not_the_way_back(void **state)
{
	struct planned net;

	parse_topology(
		&net.topo,
		"router c id 10.0.0.1\nrouter x id 10.0.0.2\nrouter y id 10.0.0.3\nrouter d id 10.0.0.4\n"
		"link c x metric 10\nlink x y metric 1\nlink y c metric 1\nlink c d metric 1\nlink x d metric 5\n");
	check_against_oracle(&net);
	assert_string_equal(alternate(&net, "c", "d"), "none");
	planned_free(&net);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(random_networks),
		cmocka_unit_test(the_drafts_example),
		cmocka_unit_test(a_link_that_is_not_the_way_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
