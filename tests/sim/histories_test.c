// SPDX-License-Identifier: BSD-2-Clause
/*
 * Seeded histories of whole networks. After every step, a packet is followed from every router to
 * every destination. HISTORIES=N runs more, and FIRST_HISTORY=N begins with one that has failed;
 * STORY=1 tells what happens.
 */
#include "sim.h"

#define HISTORIES 150
#define MAX_ROUTERS 7

struct probe {
	struct frame frame;
	uint32_t target;
	struct addr address;
};

struct history {
	struct sim sim;
	struct topology topo;
	uint32_t number;
	VEC(struct probe) probes;
	/* At most one link or router has failed since the last calm, and no metric changed. */
	bool single_failure;
	uint32_t failed_link; /* if it was a link that failed and is still down */
	bool came_back; /* what had failed, at least once */
	bool at_rest, faulty;
};

/* What the histories have exercised, lest they pass by doing nothing. */
static struct {
	uint64_t followed, promised, repaired, by_xdp, out_of_step, held, faulty;
} totals;

static uint32_t pick(struct history *h, uint32_t bound)
{
	return draw(&h->sim.seed, bound);
}

static bool trees_agree(const struct sim *sim)
{
	const struct model *first = sim->routers[0].daemon->core.model;

	router_each(router, sim)
		if (router->daemon->core.model->graph_digest != first->graph_digest)
			return false;
	return true;
}

static bool igps_agree(const struct sim *sim)
{
	router_each(router, sim)
		if (memcmp(router->database.down, sim->routers[0].database.down,
			   sizeof(sim->world.down)) != 0)
			return false;
	return true;
}

/* An IGP has no path over a link that it has not heard of. */
static bool is_usable(const struct sim *sim, uint32_t link)
{
	return !sim->world.down[link] &&
	       (sim->options.role == ROLE_STATIC || !sim->routers[0].database.down[link]);
}

/* Bellman-Ford, which shares nothing with the planner. */
static void true_distances(const struct sim *sim, uint32_t target, uint64_t *distance)
{
	const struct topology *topo = sim->topo;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		distance[node] = owner_metric(topo, target, node) == NONE ? UNREACHABLE : 0;
	for (uint32_t round = 0; round < topo->nodes.count; round++)
		for (uint32_t link = 0; link < topo->links.count; link++)
			for (unsigned int side = 0; side < 2 && is_usable(sim, link); side++) {
				const uint32_t *end = topo->links.at[link].end;

				distance[end[side]] =
					MIN(distance[end[side]],
					    distance[end[!side]] + sim->world.metric[link][side]);
			}
}

/* The routers at a failed link take their new routes last, so no loop goes through them. */
static bool loops_through_a_repairing_router(const struct history *h, const struct journey *journey)
{
	for (unsigned int side = 0; h->failed_link != NONE && side < 2; side++) {
		uint32_t node = h->topo.links.at[h->failed_link].end[side];

		if (journey->loop >> node & 1 &&
		    convergence_is_holding(&h->sim.routers[node].daemon->core.convergence))
			return true;
	}
	return false;
}

/*
 * When a link is back, its routes are the IGP's to bring back. swerve stands in for one that it was
 * repairing, while its daemon runs, and routes nothing else that the kernel does not.
 */
static bool waits_for_the_igp(const struct history *h, const struct probe *probe,
			      const struct journey *journey)
{
	const struct sim_router *router = &h->sim.routers[journey->end];
	const struct binding *binding = &router->daemon->core.binding;
	const struct sim_route *route = kernel_lookup(&router->kernel, &probe->address);
	const struct prefix_node *node = binding_match(binding, &probe->address);

	return h->came_back && h->sim.options.role == ROLE_BESIDE_IGP && journey->fate == DROPPED &&
	       (!route || route->table == ROUTES_LAST) &&
	       (router->stopped || !node ||
		binding_nexthop(binding, node->nexthop)->group.action == SW_KERNEL_ROUTE);
}

static const char *judge(const struct history *h, const struct journey *journey, uint64_t distance,
			 bool agree, bool in_step, bool one_owner)
{
	bool promised = h->single_failure && agree && distance < UNREACHABLE;

	totals.followed++;
	totals.promised += promised && in_step;
	totals.repaired += promised && journey->repaired;
	totals.by_xdp += journey->by_xdp;
	totals.out_of_step += !in_step;
	if (journey->fate == LOOPED_MARKED && agree)
		return "a marked packet loops although the routers have the same trees";
	if (promised && in_step && journey->fate != ARRIVED)
		return "a single failure that leaves a path loses a packet";
	if (promised && journey->fate == LOOPED && loops_through_a_repairing_router(h, journey))
		return "a packet loops in spite of the hold";
	if (h->at_rest && distance < UNREACHABLE &&
	    (journey->fate != ARRIVED || journey->repaired ||
	     (one_owner && journey->cost != distance)))
		return "at rest a packet does not take the shortest path";
	return NULL;
}

static void follow_all(struct sim *sim)
{
	struct history *h = sim->context;
	bool agree = trees_agree(sim),
	     in_step = sim->options.role == ROLE_STATIC || igps_agree(sim);
	uint64_t distance[MAX_SIM_NODES];

	vec_each(probe, &h->probes) {
		true_distances(sim, probe->target, distance);
		router_each(router, sim) {
			struct journey journey =
				sim_follow(sim, router->node, &probe->frame, pick(h, 2));
			const char *fault = judge(h, &journey, distance[router->node], agree,
						  in_step && !waits_for_the_igp(h, probe, &journey),
						  probe->target < h->topo.nodes.count);

			totals.held += convergence_is_holding(&router->daemon->core.convergence);
			if (!fault || h->faulty)
				continue;
			print_error("history %u, at %.3f s, to target %u: %s:%s\n", h->number,
				    (double)sim->now / NS_PER_S, probe->target, fault,
				    journey.path);
			h->faulty = true;
			totals.faulty++;
		}
	}
}

/* Each router's address, and a few prefixes; small packets, and some that no tunnel fits. */
static void make_probes(struct history *h)
{
	vec_each(destination, &h->topo.destinations) {
		struct prefix prefix = destination->prefix;

		if (!destination->is_router && pick(h, 2))
			continue;
		if (!destination->is_router && pick(h, 2))
			prefix = sim_ipv6_twin(&prefix);
		assert_true(vec_add(&h->probes,
				    (struct probe){ sim_frame(&prefix, pick(h, 3) ? 100 : 1500),
						    destination->target, prefix.addr }));
	}
}

static void pass_time(struct history *h)
{
	static const uint32_t scales_ms[] = { 5, 300, 1500, 7000 };

	sim_run(&h->sim, pick(h, scales_ms[pick(h, ARRAY_SIZE(scales_ms))] * 1000) * 1000ULL);
}

/* Things that happen to daemons, none of which may cost a packet. */
static void disturb_a_daemon(struct history *h)
{
	struct sim_router *router = &h->sim.routers[pick(h, h->topo.nodes.count)];

	switch (pick(h, 6)) {
	case 0:
		router->stopped = !router->stopped;
		sim_narrate(&h->sim, router->node, router->stopped ? "SIGSTOP" : "SIGCONT");
		break;
	case 1:
		daemon_start(&h->sim, router);
		break;
	case 2:
		router->overflowed = true;
		break;
	case 3:
		h->sim.world.extra_prefixes = pick(h, 3) ? pick(h, 8) : pick(h, 200);
		sim_announce(&h->sim);
		break;
	default:
		break;
	}
}

/* A cut, a flapping link or a router's death, while daemons stop, restart and reload. */
static void one_failure(struct history *h)
{
	uint32_t link = pick(h, h->topo.links.count), node = h->topo.links.at[link].end[pick(h, 2)];
	bool death = !pick(h, 3);

	h->single_failure = true;
	h->came_back = false;
	for (uint32_t flaps = pick(h, 3) ? 1 : 3, flap = 0; flap < flaps; flap++)
		for (int up = false; up <= true; up++) {
			disturb_a_daemon(h);
			if (death)
				sim_set_router(&h->sim, node, up);
			else
				sim_set_link(&h->sim, link, node, up);
			h->came_back |= up;
			h->failed_link = death || up || flap ? NONE : link;
			pass_time(h);
			disturb_a_daemon(h);
			pass_time(h);
		}
}

/* Beyond the promise. Marked packets must still not loop, and all must come right in the end. */
static void many_changes(struct history *h)
{
	h->single_failure = false;
	for (uint32_t changes = 2 + pick(h, 6); changes; changes--) {
		uint32_t link = pick(h, h->topo.links.count), side = pick(h, 2);

		if (pick(h, 4)) {
			sim_set_link(&h->sim, link, h->topo.links.at[link].end[side],
				     h->sim.world.down[link]);
		} else {
			h->sim.world.metric[link][side] = 1 + pick(h, 30);
			sim_announce(&h->sim);
		}
		disturb_a_daemon(h);
		pass_time(h);
	}
	for (uint32_t link = 0; link < h->topo.links.count; link++)
		if (h->sim.world.down[link])
			sim_set_link(&h->sim, link, NONE, true);
}

/* Whatever has happened, the maps hold what a daemon that starts now would write. */
static void check_against_a_fresh_start(struct history *h, struct sim_router *router)
{
	const struct core *core = &router->daemon->core;
	uint32_t prefixes = core->model->prefixes.count, routes = router->kernel.routes.count;
	struct map_group *groups = calloc(prefixes + 1, sizeof(*groups));

	assert_non_null(groups);
	assert_int_equal(core->rib.routes.count, routes);
	for (int fresh = false; fresh <= true; fresh++) {
		const struct array *maps;

		if (fresh)
			daemon_start(&h->sim, router);
		core = &router->daemon->core;
		maps = router->machine.tables->in_use;
		assert_int_equal(core->model->prefixes.count, prefixes);
		assert_true(core->binding.nexthops.count <= prefixes);
		for (uint32_t i = 0; i < prefixes; i++) {
			uint32_t nexthop = machine_lookup(router->machine.tables,
							  &core->model->prefixes.at[i].prefix.addr);
			uint32_t number =
				((struct map_nexthop *)maps[TABLE_NEXTHOPS].at)[nexthop].group;
			const struct map_group *group =
				(struct map_group *)maps[TABLE_GROUPS].at + number;

			assert_true(group->action != SW_NO_ROUTE);
			if (fresh)
				assert_memory_equal(group, &groups[i], sizeof(*group));
			memcpy(&groups[i], group, sizeof(*group));
		}
	}
	assert_int_equal(router->kernel.routes.count, routes);
	free(groups);
}

static void come_to_rest(struct history *h)
{
	h->failed_link = NONE;
	sim_run_until_calm(&h->sim);
	h->at_rest = true;
	follow_all(&h->sim);
	h->at_rest = false;
}

static void run_history(uint32_t number, enum router_role role)
{
	struct history h = { .number = number, .failed_link = NONE };
	uint64_t seed = number;
	struct sim_options options = { role, draw(&seed, 3) ? METHOD_ALL : METHOD_MRT,
				       draw(&seed, 2), !draw(&seed, 3), NS_PER_S };

	random_topology(&h.topo, number, MAX_ROUTERS, WITH_TWO_OWNERS);
	sim_start(&h.sim, &h.topo, options, seed);
	h.sim.context = &h;
	make_probes(&h);
	h.sim.after_step = follow_all;
	come_to_rest(&h);
	for (uint32_t episode = 0; episode < 2 && h.topo.links.count; episode++) {
		(pick(&h, 4) ? one_failure : many_changes)(&h);
		come_to_rest(&h);
	}
	router_each(router, &h.sim)
		check_against_a_fresh_start(&h, router);
	sim_free(&h.sim);
	vec_free(&h.probes);
	topology_free(&h.topo);
}

static void run_histories(enum router_role role)
{
	uint32_t first = 1, count = HISTORIES;

	if (getenv("HISTORIES"))
		parse_number(getenv("HISTORIES"), 1, NONE / 2, &count);
	if (getenv("FIRST_HISTORY"))
		parse_number(getenv("FIRST_HISTORY"), 1, NONE / 2, &first);
	memset(&totals, 0, sizeof(totals));
	for (uint32_t number = first; number < first + count; number++)
		run_history(number, role);
	print_message(
		"%u histories: %lu packets followed, %lu under the promise, %lu of those repaired\n",
		count, totals.followed, totals.promised, totals.repaired);
	assert_int_equal(totals.faulty, 0);
	if (count < HISTORIES)
		return;
	assert_true(role == ROLE_STATIC || (totals.out_of_step && totals.held));
	assert_true(totals.promised > totals.followed / 10 &&
		    totals.repaired > totals.promised / 100);
	assert_true(totals.by_xdp > totals.followed / 10);
}

static void networks_with_a_topology_file(void **state)
{
	run_histories(ROLE_STATIC);
}

static void networks_beside_an_igp(void **state)
{
	run_histories(ROLE_BESIDE_IGP);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(networks_with_a_topology_file),
		cmocka_unit_test(networks_beside_an_igp),
	};

	return cmocka_run_group_tests_name("histories", tests, NULL, NULL) != 0;
}
