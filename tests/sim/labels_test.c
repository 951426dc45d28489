// SPDX-License-Identifier: BSD-2-Clause
/*
 * A label leads to one router, while the plan's colours for a shared prefix are chosen anew at each
 * hop. Whatever the plan claims to protect, the label must protect too.
 */
#include "sim.h"

#define NETWORKS 400

static struct topology topo;
static struct sim sim;
static struct {
	uint32_t cases, to_shared, across_border, around_lan;
} seen;

/* On a LAN no carrier tells of a router's death, but BFD does. */
static void set_bfd(uint32_t node, bool up)
{
	router_each(router, &sim)
		neighbour_each(n, &router->daemon->core.neighbours)
			if (n->adjacency.on_lan && n->adjacency.router_id == topo.nodes.at[node].id)
				router->machine.neighbours[n - router->daemon->core.neighbours.at]
					.bfd_failed[IPV4] = !up;
}

static void check_hop(const struct sim_router *router, const struct destination *destination,
		      const struct nexthop *nexthop, uint32_t index)
{
	const struct planned_area *planned = &router->daemon->core.model->planned[0];
	const struct map_group *group = &nexthop->group;
	const struct hop *hop =
		&planned->table.hops.at[planned->hop_of_slot[group->primary.neighbour[index]]];
	struct frame frame = sim_frame(&destination->prefix, 1500);

	for (enum protection failure = PROTECTS_LINK; failure <= nexthop->notes[index].protects;
	     failure++) {
		uint32_t node = failure == PROTECTS_NODE ? hop->via : NONE;
		uint32_t link = node == NONE ? hop->link : NONE;
		const struct map_counters *counters = &router->machine.counters;
		uint64_t marked = counters->repaired_blue + counters->repaired_red;
		struct journey journey;

		sim_set_carriers(&sim, link, node, false);
		if (node != NONE)
			set_bfd(node, false);
		journey = sim_follow(&sim, router->node, &frame, false);
		sim_set_carriers(&sim, link, node, true);
		if (node != NONE)
			set_bfd(node, true);
		/* It took another of the equal-cost hops, and any failure there is another's. */
		if (group->primary.count > 1 &&
		    marked == counters->repaired_blue + counters->repaired_red)
			continue;
		if (journey.fate != ARRIVED)
			fail_msg("network %u, to %s, without the %s to %s:%s\n", sim.history,
				 prefix_text(&destination->prefix).text, protection_names[failure],
				 node_name(&topo, hop->via), journey.path);
		seen.cases += journey.coloured;
		seen.to_shared += journey.coloured && destination->target >= topo.nodes.count;
		seen.across_border +=
			journey.coloured &&
			MAX(group->label[BLUE], group->label[RED]) >= topo.nodes.count * COLOURS;
		seen.around_lan +=
			node != NONE && group->label[BLUE] != group->label_around_neighbour[BLUE];
	}
}

static void check_router(const struct sim_router *router)
{
	const struct binding *binding = &router->daemon->core.binding;

	vec_each(destination, &topo.destinations) {
		const struct prefix_node *node = binding_match(binding, &destination->prefix.addr);
		const struct nexthop *nexthop =
			node ? binding_nexthop(binding, node->nexthop) : NULL;

		for (uint32_t i = 0; nexthop && nexthop->group.action == SW_FORWARD &&
				     i < nexthop->group.primary.count;
		     i++)
			check_hop(router, destination, nexthop, i);
	}
}

static void check_network(uint32_t number)
{
	sim_start(&sim, &topo, (struct sim_options){ ROLE_BESIDE_IGP, METHOD_MRT, .idle = true },
		  number);
	sim.history = number;
	sim_run_until_calm(&sim);
	router_each(router, &sim)
		check_router(router);
	sim_free(&sim);
	topology_free(&topo);
}

/* Few random networks have a prefix whose two ways part only across a LAN. Each root has a turn. */
static void check_beyond_a_lan(uint32_t root)
{
	char text[512];

	FORMAT(text,
	       "router s id 1.0.0.1 priority %u\nrouter t id 1.0.0.2 priority %u\n"
	       "router a id 1.0.0.3 priority %u\nrouter b id 1.0.0.4 priority %u\nlan n id 1.0.0.5\n"
	       "link s t\nlink s n\nlink t n\nlink a n\nlink b n\nlink a b\n"
	       "prefix 192.0.2.0/24 a\nprefix 192.0.2.0/24 b metric 5\n",
	       root != 0, root != 1, root != 2, root != 3);
	parse_topology(&topo, text);
	check_network(root);
}

static void labels_protect_what_the_plan_claims(void **state)
{
	for (uint32_t seed = 1; seed <= seeds(NETWORKS); seed++) {
		random_topology(&topo, seed, 10,
				(seed % 2 ? WITH_LANS : 0) |
					(seed % 3 ? WITH_TWO_OWNERS : WITH_MANY_OWNERS) |
					(seed % 5 < 2 ? WITH_PARTIAL_ISLANDS : 0));
		check_network(seed);
	}
	for (uint32_t root = 0; root < 4; root++)
		check_beyond_a_lan(root);
	print_message(
		"%u labelled repairs: %u to shared prefixes, %u across a border, %u beyond a LAN\n",
		seen.cases, seen.to_shared, seen.across_border, seen.around_lan);
	assert_true(seen.to_shared > 1000 && seen.across_border > 100 && seen.around_lan);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(labels_protect_what_the_plan_claims) };

	return cmocka_run_group_tests_name("labels", tests, NULL, NULL) != 0;
}
