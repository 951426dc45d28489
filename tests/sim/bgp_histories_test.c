// SPDX-License-Identifier: BSD-2-Clause
/* Histories of networks whose routers rewrite their BGP routes long after the IGP has finished. */
#include "history.h"

#define HISTORIES 150
#define MAX_ROUTERS 7
#define NEWS_NS (500 * NS_PER_MS)
/* A daemon that has only just started holds no old hops, and then no router does. */
#define STARTED_NS (2 * NS_PER_S)

struct bgp_history {
	struct history *h;
	uint32_t reached[MAX_SIM_NODES]; /* from each router, before the failure and after it */
	uint32_t kept[MAX_SIM_NODES];
	bool promises_arrival, disturbed;
	uint64_t worse_since[MAX_SIM_NODES][MAX_SIM_BGP]; /* or 0 */
};

static void find_reached(const struct sim *sim, uint32_t reached[MAX_SIM_NODES])
{
	const struct topology *topo = sim->topo;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		reached[node] = 1U << node;
	for (uint32_t round = 0; round < topo->nodes.count; round++)
		for (uint32_t link = 0; link < topo->links.count; link++) {
			const uint32_t *end = topo->links.at[link].end;

			if (!sim->world.down[link])
				reached[end[0]] = reached[end[1]] |= reached[end[0]];
		}
}

/* By every one of the kernels' equal-cost paths, with no help. */
static bool kernels_deliver(const struct sim *sim, uint32_t from, const struct addr *to)
{
	uint32_t on_the_way = 1U << from;

	for (uint32_t hops = 0; on_the_way && hops <= sim->topo->nodes.count; hops++) {
		uint32_t next = 0;

		router_each(router, sim) {
			const struct sim_route *route = kernel_lookup(&router->kernel, to);

			if (!(on_the_way >> router->node & 1))
				continue;
			if (!route || route->table == ROUTES_LAST)
				return false;
			for (uint32_t i = 0; i < route->hop_count; i++) {
				uint32_t link = route->hops[i].ifindex - LINK_IFINDEX(0);
				const uint32_t *end = sim->topo->links.at[link].end;

				if (sim->world.down[link])
					return false;
				next |= 1U << (end[0] ^ end[1] ^ router->node);
			}
		}
		on_the_way = next;
	}
	return !on_the_way;
}

/* For longer than the news of a disturbance takes to spread. */
static bool fares_worse(struct bgp_history *b, uint32_t from, uint32_t number,
			const struct journey *journey)
{
	const struct sim *sim = &b->h->sim;
	struct prefix prefix = bgp_prefix(number);
	uint64_t *since = &b->worse_since[from][number];

	if (journey->fate == ARRIVED || !kernels_deliver(sim, from, &prefix.addr))
		*since = 0;
	else if (!*since)
		*since = sim->now;
	return *since && sim->now > *since + NEWS_NS;
}

static const char *judge(const struct bgp_history *b, uint32_t from, uint32_t exits,
			 const struct journey *journey)
{
	/* Where an exit is lost, only BGP can find another. */
	bool promised = b->promises_arrival && exits & b->reached[from] &&
			!(exits & b->reached[from] & ~b->kept[from]);
	struct totals *totals = b->h->totals;

	totals->followed++;
	totals->promised += promised;
	totals->repaired += promised && journey->repaired;
	if (journey->fate == LOOPED_MARKED)
		return "a marked packet loops";
	if (promised && journey->fate != ARRIVED)
		return "a single failure that leaves a path loses a packet";
	if (b->h->at_rest && exits & b->kept[from] &&
	    (journey->fate != ARRIVED || journey->repaired))
		return "at rest a packet does not follow the kernel's routes";
	return NULL;
}

static void follow_all(struct sim *sim)
{
	struct bgp_history *b = sim->context;
	struct history *h = b->h;

	if (sim->changes == h->judged_changes && sim->now < h->judged_ns + NEWS_NS)
		return;
	h->judged_ns = sim->now;
	h->judged_changes = sim->changes;
	router_each(router, sim)
		for (uint32_t number = 0; number < MAX_SIM_BGP; number++) {
			struct prefix prefix = bgp_prefix(number);
			struct frame frame = sim_frame(&prefix, pick(h, 2) ? 100 : 1500);
			bool own = pick(h, 2);
			uint64_t seed = sim->seed;
			struct journey journey = sim_follow_quickly(sim, router->node, &frame, own);
			const char *fault =
				judge(b, router->node, sim->bgp.exits[number], &journey);

			if (fares_worse(b, router->node, number, &journey))
				fault = "a packet is lost that the kernels alone would deliver";
			if (fault && !h->faulty) {
				sim->seed = seed;
				print_error("history %u, at %.3f s, to %s: %s:%s\n", h->number,
					    (double)sim->now / NS_PER_S, prefix_text(&prefix).text,
					    fault, sim_follow(sim, router->node, &frame, own).path);
			}
			h->faulty |= fault != NULL;
		}
}

/* A daemon restarts, or a router's BGP sessions do. */
static void disturb(struct history *h)
{
	struct sim_router *router = &h->sim.routers[pick(h, h->topo.nodes.count)];

	sim_run(&h->sim, sim_draw_ns(&h->sim, 5 * NS_PER_S));
	if (pick(h, 2)) {
		daemon_start(&h->sim, router);
		return;
	}
	sim_narrate(&h->sim, router->node, "its BGP sessions are reset");
	for (uint32_t number = 0; number < MAX_SIM_BGP; number++)
		kernel_delete_route(&router->kernel, &(struct sim_route){ bgp_prefix(number),
									  .metric = IGP_METRIC });
	bgp_schedule(&h->sim, router->node);
}

static void come_to_rest(struct bgp_history *b, bool promises_arrival)
{
	struct sim *sim = &b->h->sim;

	find_reached(sim, b->kept);
	b->promises_arrival = promises_arrival && !b->disturbed;
	sim_run(sim, 0);
	if (b->disturbed)
		disturb(b->h);
	sim_run_until_calm(sim);
	b->h->at_rest = true;
	sim->changes++;
	follow_all(sim);
	b->h->at_rest = false;
}

static void start_bgp(struct history *h, bool hides_exits)
{
	struct sim_bgp *bgp = &h->sim.bgp;

	*bgp = (struct sim_bgp){ .protocol = h->sim.options.nexthop_objects ? PROTOCOL_FRR_BGP :
									      PROTOCOL_BIRD,
				 .hides_exits = hides_exits,
				 .thinking_ns = pick(h, 2) ? 8 * NS_PER_S : 0,
				 .gap_ns = 150 * NS_PER_MS };
	for (uint32_t number = 0; number < MAX_SIM_BGP; number++)
		for (uint32_t exits = 1 + pick(h, 3); exits; exits--)
			bgp->exits[number] |= 1U << pick(h, h->topo.nodes.count);
	router_each(router, &h->sim)
		for (uint32_t number = 0; number < MAX_SIM_BGP; number++)
			bgp_write(&h->sim, router, number);
}

static void run_history(struct history *h, bool hides_exits)
{
	struct bgp_history b = { h };
	uint64_t seed = h->number;
	struct sim_options options = { ROLE_BESIDE_IGP, draw(&seed, 3) ? METHOD_ALL : METHOD_MRT,
				       draw(&seed, 2), !draw(&seed, 3), 300 * NS_PER_MS };

	random_topology(&h->topo, h->number, MAX_ROUTERS, 0);
	sim_start(&h->sim, &h->topo, options, seed);
	h->sim.history = h->number;
	start_bgp(h, hides_exits);
	sim_run_until_calm(&h->sim);
	h->sim.context = &b;
	h->sim.after_step = follow_all;
	find_reached(&h->sim, b.reached);
	for (uint32_t episode = 0; episode < 2 && h->topo.links.count; episode++) {
		uint32_t link = pick(h, h->topo.links.count),
			 node = h->topo.links.at[link].end[pick(h, 2)];
		bool death = !pick(h, 3);

		sim_run(&h->sim, STARTED_NS);
		b.disturbed = !pick(h, 3);
		for (int up = false; up <= true; up++) {
			if (death)
				sim_set_router(&h->sim, node, up);
			else
				sim_set_link(&h->sim, link, node, up);
			come_to_rest(&b, !up && !hides_exits);
		}
	}
	history_end(h);
}

static void run_with_exits(struct history *h)
{
	run_history(h, false);
}

static void run_without_exits(struct history *h)
{
	run_history(h, true);
}

static void with_exits_a_single_failure_loses_nothing(void **state)
{
	struct totals totals;
	bool few = histories_run(run_with_exits, &totals, HISTORIES);

	assert_int_equal(totals.faulty, 0);
	assert_true(few || (totals.promised > totals.followed / 10 &&
			    totals.repaired > totals.promised / 100));
}

static void without_them_no_mark_loops_and_all_comes_right(void **state)
{
	struct totals totals;

	histories_run(run_without_exits, &totals, HISTORIES / 3);
	assert_int_equal(totals.faulty, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(with_exits_a_single_failure_loses_nothing),
		cmocka_unit_test(without_them_no_mark_loops_and_all_comes_right),
	};

	return cmocka_run_group_tests_name("BGP histories", tests, NULL, NULL) != 0;
}
