// SPDX-License-Identifier: BSD-2-Clause
/* Histories of failures and of trouble with daemons, in networks whose IGP is quick. */
#include "history.h"

#define HISTORIES 150
#define MAX_ROUTERS 7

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
			history_pass_time(h);
			disturb_a_daemon(h);
			history_pass_time(h);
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
		history_pass_time(h);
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
		sim_run_until_calm(&h->sim);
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

static void run_history(struct history *h, enum router_role role)
{
	uint64_t seed = h->number;
	struct sim_options options = { role, draw(&seed, 3) ? METHOD_ALL : METHOD_MRT,
				       draw(&seed, 2), !draw(&seed, 3), NS_PER_S };

	random_topology(&h->topo, h->number, MAX_ROUTERS, WITH_TWO_OWNERS);
	history_begin(h, options, seed);
	for (uint32_t episode = 0; episode < 2 && h->topo.links.count; episode++) {
		(pick(h, 4) ? one_failure : many_changes)(h);
		history_come_to_rest(h);
	}
	router_each(router, &h->sim)
		check_against_a_fresh_start(h, router);
	history_end(h);
}

static void run_with_a_file(struct history *h)
{
	run_history(h, ROLE_STATIC);
}

static void run_beside_an_igp(struct history *h)
{
	run_history(h, ROLE_BESIDE_IGP);
}

static void run_histories(void (*run)(struct history *h))
{
	struct totals totals;
	bool few = histories_run(run, &totals, HISTORIES);

	assert_int_equal(totals.faulty, 0);
	if (few)
		return;
	assert_true(run == run_with_a_file || (totals.out_of_step && totals.held));
	assert_true(totals.promised > totals.followed / 10 &&
		    totals.repaired > totals.promised / 100);
	assert_true(totals.by_xdp > totals.followed / 10);
}

static void networks_with_a_topology_file(void **state)
{
	run_histories(run_with_a_file);
}

static void networks_beside_an_igp(void **state)
{
	run_histories(run_beside_an_igp);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(networks_with_a_topology_file),
		cmocka_unit_test(networks_beside_an_igp),
	};

	return cmocka_run_group_tests_name("histories", tests, NULL, NULL) != 0;
}
