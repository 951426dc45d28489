// SPDX-License-Identifier: BSD-2-Clause
/*
 * TI-LFA's labels in whole networks. Real frames must fare as the audit says, though that follows
 * lists of segments, and the routers know only what each has derived from one label.
 */
#include "sim.h"

#define NETWORKS 120

static struct planned net;
static struct sim sim;
static struct walker *walker;
static struct {
	uint32_t labelled, exact, chains, srlgs;
} seen;

static void set_failure(struct failure failure, bool up)
{
	for (uint32_t link = 0; link < net.topo.links.count; link++) {
		const uint32_t *end = net.topo.links.at[link].end;

		if (failure.kind == FAILED_SRLG ? link_is_in_srlg(&net.topo, link, failure.index) :
		    failure.kind == FAILED_LINK ? link == failure.index :
						  end[0] == failure.index ||
							  end[1] == failure.index)
			sim_set_carriers(&sim, link, NONE, up);
	}
	/* The others on a LAN keep their carrier, and have BFD. */
	router_each(router, &sim) {
		const struct planned_area *area = &router->daemon->core.model->planned[0];

		vec_each(hop, &area->table.hops)
			router->machine.neighbours[area->slot_of_hop[hop - area->table.hops.at]]
				.bfd_failed[IPV4] =
				hop->lan != NONE && sim.world.down[hop->far_link];
	}
}

static void check_failure(uint32_t router, const struct destination *destination,
			  struct failure failure)
{
	const struct route *route = &net.network.tables[router].routes[destination->target];
	bool simple = route->repair_count == 1 && !net.plan.partial &&
		      destination->target < net.topo.nodes.count;
	struct outcome outcome;

	set_failure(failure, false);
	for (int full_size = false; full_size <= true; full_size++) {
		struct frame frame = sim_frame(&destination->prefix, full_size ? 1500 : 48);
		struct journey journey = sim_follow(&sim, router, &frame, draw(&sim.seed, 2));

		walker_set_full_size(walker, full_size);
		assert_true(walk(walker, router, destination->target, NULL, failure, &outcome));
		if (journey.fate >= LOOPED ||
		    (!outcome.lost && (journey.fate != ARRIVED || journey.cost > outcome.cost ||
				       (simple && journey.cost != outcome.cost)))) {
			topology_write(&net.topo, stderr);
			fail_msg(
				"network %u, to %s, with failure %u of kind %u: cost %lu for %lu:%s\n",
				sim.history, prefix_text(&destination->prefix).text, failure.index,
				failure.kind, journey.cost, outcome.cost, journey.path);
		}
		seen.labelled += journey.coloured;
		seen.exact += simple && !outcome.lost;
		seen.srlgs += failure.kind == FAILED_SRLG && !outcome.lost;
	}
	set_failure(failure, true);
}

static void check_router(uint32_t router)
{
	const struct table *table = &net.network.tables[router];

	vec_each(destination, &net.topo.destinations)
		repair_each(repair, table, &table->routes[destination->target]) {
			const struct hop *hop = &table->hops.at[repair->primary];

			check_failure(router, destination,
				      (struct failure){ FAILED_LINK, hop->link });
			check_failure(router, destination,
				      (struct failure){ FAILED_NODE, hop->via });
			link_srlg_each(member, &net.topo, hop->link)
				check_failure(router, destination,
					      (struct failure){ FAILED_SRLG, member->group });
			seen.chains += repair->segments &&
				       !single_segment(&net.plan, &table->lists, repair->segments);
		}
}

static void start(enum router_role role, uint32_t number)
{
	plan_all(&net, METHOD_ALL, GADAG_LOWPOINT);
	/* The links have equal MTUs, so a tunnel is taken only where nothing else will do. */
	for (uint32_t node = 0; node < net.topo.nodes.count; node++)
		vec_each(repair, &net.network.tables[node].repairs)
			repair->shorter_tunnel = 0;
	walker = walker_new(&net.network);
	sim_start(&sim, &net.topo, (struct sim_options){ role, METHOD_ALL, .idle = true }, number);
	sim.history = number;
	sim_run_until_calm(&sim);
}

static void finish(void)
{
	sim_free(&sim);
	walker_free(walker);
	planned_free(&net);
}

static void frames_fare_as_the_audit_says(void **state)
{
	for (uint32_t seed = 1; seed <= seeds(NETWORKS); seed++) {
		bool partial = seed % 4 == 0;

		random_topology(&net.topo, seed, 12,
				WITH_MANY_OWNERS | (seed % 2 ? WITH_LANS : 0) |
					(partial  ? WITH_PARTIAL_ISLANDS :
					 seed % 3 ? 0 :
						    WITH_SRLGS));
		start(srlg_count(&net.topo) ? ROLE_STATIC : ROLE_BESIDE_IGP, seed);
		router_each(router, &sim)
			check_router(router->node);
		finish();
	}
	print_message(
		"%u labelled frames, %u at the exact cost, %u around a group; %u repairs by a chain\n",
		seen.labelled, seen.exact, seen.srlgs, seen.chains);
	assert_true(seen.labelled > 2000 && seen.exact > 5000 && seen.srlgs > 200 &&
		    seen.chains > 20);
}

/* Without e, the way from s to d is round the rim, and each router on it would rather go by e. */
#define WHEEL                                                                                  \
	"router s id 1.0.0.1\nrouter e id 1.0.0.2\nrouter d id 1.0.0.3\nrouter a id 1.0.0.4\n" \
	"router b id 1.0.0.5\nrouter c id 1.0.0.6\nrouter x id 1.0.0.7\n"                      \
	"link s e metric 1\nlink e d metric 1\nlink a e metric 1\nlink b e metric 1\n"         \
	"link c e metric 1\nlink s a\nlink a b\nlink b c\nlink c d\nlink s x metric 50\nlink x d metric 50\n"

enum {
	S,
	E,
	D,
	A,
	B,
	C
};

static struct journey without_e(const struct prefix *prefix)
{
	struct frame frame = sim_frame(prefix, 1500);
	struct journey journey;

	set_failure((struct failure){ FAILED_NODE, E }, false);
	journey = sim_follow(&sim, S, &frame, false);
	set_failure((struct failure){ FAILED_NODE, E }, true);
	assert_int_equal(journey.fate, ARRIVED);
	return journey;
}

static void a_chain_is_used_only_while_every_router_has_it(void **state)
{
	struct prefix d = { addr_from_id(0x01000003), 32 };
	struct generations *generations;

	parse_topology(&net.topo, WHEEL);
	start(ROLE_STATIC, 0);
	assert_string_equal(without_e(&d).path, " s blue:a blue:b blue:c blue:d");
	/* As if b had other prefixes, which call for other chains. */
	sim.routers[B].daemon->core.model->planned[0].chains.digest++;
	generations = &sim.routers[B].daemon->core.agreement.generations;
	generations_follow(generations, sim.routers[B].daemon->core.model, NULL,
			   &sim.routers[B].daemon->core.agreement.peers);
	sim_run(&sim, 10 * NS_PER_S);
	assert_true(trees_lack_chains(&sim.routers[S].daemon->core.agreement.trees[0]));
	assert_true(agreement_is_reached(&sim.routers[S].daemon->core.agreement));
	assert_string_equal(without_e(&d).path, " s x d");
	daemon_start(&sim, &sim.routers[B]);
	sim_run(&sim, 10 * NS_PER_S);
	assert_int_equal(without_e(&d).cost, 40);
	finish();
}

static void bgps_packets_are_carried_along_the_same_path(void **state)
{
	struct prefix prefix = bgp_prefix(0);

	parse_topology(&net.topo, WHEEL "router y id 1.0.0.8\nlink d y\n");
	start(ROLE_BESIDE_IGP, 0);
	sim.bgp = (struct sim_bgp){ .exits = { 1U << 7 }, .protocol = PROTOCOL_FRR_BGP };
	router_each(router, &sim)
		bgp_schedule(&sim, router->node);
	sim_run_until_calm(&sim);
	assert_string_equal(without_e(&prefix).path, " s blue:a blue:b blue:c blue:d blue:y");
	finish();
}

static void under_a_strict_filter_a_repair_stays_marked(void **state)
{
	struct prefix y = { addr_from_id(0x01000008), 32 };

	parse_topology(&net.topo, WHEEL "router y id 1.0.0.8\nlink d y\n");
	start(ROLE_BESIDE_IGP, 0);
	assert_string_equal(without_e(&y).path, " s blue:a blue:b blue:c blue:d y");
	core_set_strict_sources(&sim.routers[S].daemon->core, true);
	sim_run_until_calm(&sim);
	assert_string_equal(without_e(&y).path, " s red:a red:b red:c red:d blue:y");
	finish();
}

/* Nothing but the carriers tells of the death: there is no BFD on the LAN. */
static void a_lan_does_not_show_that_the_neighbour_lives(void **state)
{
	struct prefix d = { addr_from_id(0x01000003), 32 };
	struct frame frame = sim_frame(&d, 1500);

	parse_topology(&net.topo, WHEEL "lan l id 1.0.1.1\nlink s l metric 2\nlink e l metric 2\n");
	start(ROLE_BESIDE_IGP, 0);
	sim_set_carriers(&sim, 0, E, false);
	assert_string_equal(sim_follow(&sim, S, &frame, false).path,
			    " s blue:a blue:b blue:c blue:d");
	finish();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(frames_fare_as_the_audit_says),
		cmocka_unit_test(a_chain_is_used_only_while_every_router_has_it),
		cmocka_unit_test(bgps_packets_are_carried_along_the_same_path),
		cmocka_unit_test(under_a_strict_filter_a_repair_stays_marked),
		cmocka_unit_test(a_lan_does_not_show_that_the_neighbour_lives),
	};

	return cmocka_run_group_tests_name("segments", tests, NULL, NULL) != 0;
}
