// SPDX-License-Identifier: BSD-2-Clause
#include "history.h"

/* Without a daemon, the programs change their ways with the time alone. */
#define UNATTENDED_LOOK_NS (500 * NS_PER_MS)

static bool trees_agree(const struct sim *sim)
{
	const struct model *first = NULL;

	router_each(router, sim) {
		if (router->removed)
			continue;
		if (first && router->daemon->core.model->graph_digest != first->graph_digest)
			return false;
		first = router->daemon->core.model;
	}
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

/* An IGP has no path over a link that it has not heard of, nor a file through a stopped router. */
static void find_usable(const struct sim *sim, struct world *usable)
{
	*usable = sim->world;
	for (uint32_t link = 0; link < sim->topo->links.count; link++) {
		const uint32_t *end = sim->topo->links.at[link].end;

		usable->down[link] |= sim->world.unlisted[link];
		if (sim->options.role == ROLE_STATIC)
			usable->down[link] |=
				sim->routers[end[0]].removed || sim->routers[end[1]].removed;
		else
			usable->down[link] |= sim->routers[0].database.down[link];
	}
}

/* Bellman-Ford, which shares nothing with the planner. */
static void true_distances(const struct topology *topo, const struct world *world,
			   struct probe *probe)
{
	uint64_t *distance = probe->distance;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		distance[node] = owner_metric(topo, probe->target, node) == NONE ? UNREACHABLE : 0;
	for (uint32_t round = 0; round < topo->nodes.count; round++)
		for (uint32_t link = 0; link < topo->links.count; link++)
			for (unsigned int side = 0; side < 2 && !world->down[link]; side++) {
				const uint32_t *end = topo->links.at[link].end;

				distance[end[side]] =
					MIN(distance[end[side]],
					    distance[end[!side]] + world->metric[link][side]);
			}
}

static void measure(struct history *h)
{
	struct world usable;

	find_usable(&h->sim, &usable);
	if (!memcmp(&usable, &h->measured, sizeof(usable)))
		return;
	h->measured = usable;
	vec_each(probe, &h->probes)
		true_distances(&h->topo, &usable, probe);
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

/* What holds for the whole network at one moment. */
struct moment {
	bool agree, in_step;
	bool whole; /* every router is in the trees, and every link */
};

static const char *judge(const struct history *h, const struct probe *probe, uint32_t from,
			 const struct journey *journey, struct moment now)
{
	uint64_t distance = probe->distance[from];
	bool promised = h->single_failure && now.agree && distance < UNREACHABLE;
	bool in_step =
		now.in_step && (journey->fate == ARRIVED || !waits_for_the_igp(h, probe, journey));
	struct totals *totals = h->totals;

	totals->followed++;
	totals->promised += promised && in_step;
	totals->repaired += promised && journey->repaired;
	totals->by_xdp += journey->by_xdp;
	totals->out_of_step += !in_step;
	totals->coloured_in_dispute += journey->coloured && !now.agree;
	if (journey->fate == LOOPED_MARKED)
		return "a marked packet loops";
	/* Past its tunnel, its segments or the island it is the IGP's, and may be sent back. */
	if (journey->marked_again && now.whole && !journey->tunnelled && !journey->released)
		return "a packet comes back, and gets the same mark again";
	if (promised && in_step && journey->fate != ARRIVED)
		return "a single failure that leaves a path loses a packet";
	if (promised && journey->fate == LOOPED && h->sim.options.lag_ns <= NS_PER_S &&
	    loops_through_a_repairing_router(h, journey))
		return "a packet loops in spite of the hold";
	/* A loop before the mark, between routers with different files, may use up its TTL. */
	if (h->single_failure_amid_reloads && journey->coloured && !journey->loop &&
	    distance < UNREACHABLE && journey->fate != ARRIVED)
		return "a repair is lost while the routers reload";
	if (h->at_rest && distance < UNREACHABLE &&
	    (journey->fate != ARRIVED || journey->repaired ||
	     (probe->target < h->topo.nodes.count && journey->cost != distance)))
		return "at rest a packet does not take the shortest path";
	return NULL;
}

static bool is_whole(const struct sim *sim)
{
	router_each(router, sim) {
		const struct core *core = &router->daemon->core;
		const struct planned_area *trees = core->agreement.trees[0].planned;

		if (router->removed || trees->numbering.crossings.count ||
		    core->model->planned[0].numbering.crossings.count)
			return false;
	}
	return true;
}

static void follow_one(struct history *h, const struct probe *probe, uint32_t from,
		       struct moment now)
{
	bool own = pick(h, 2);
	uint64_t seed = h->sim.seed;
	struct journey journey = sim_follow_quickly(&h->sim, from, &probe->frame, own);
	const char *fault = judge(h, probe, from, &journey, now);

	h->marked_loop |= journey.fate == LOOPED_MARKED;
	if (fault && !h->faulty && !h->expects_faults) {
		h->sim.seed = seed;
		print_error("history %u, at %.3f s, to target %u: %s:%s\n", h->number,
			    (double)h->sim.now / NS_PER_S, probe->target, fault,
			    sim_follow(&h->sim, from, &probe->frame, own).path);
	}
	h->faulty |= fault != NULL;
}

static bool is_worth_a_look(const struct history *h)
{
	router_each(router, &h->sim)
		if (router->stopped && h->sim.now >= h->judged_ns + UNATTENDED_LOOK_NS)
			return true;
	return h->sim.changes != h->judged_changes;
}

/* A packet gets its mark at such a router, wherever it came from. */
static bool may_repair(const struct sim *sim, const struct sim_router *router)
{
	for (uint32_t slot = 0; slot < router->daemon->core.neighbours.end; slot++) {
		const struct map_neighbour *n = &router->machine.neighbours[slot];

		if (n->state != SW_UNUSED && (n->state != SW_UP || n->lost || n->no_transit ||
					      !router->machine.carrier[n->ifindex]))
			return true;
	}
	return false;
}

static void follow_all(struct sim *sim)
{
	struct history *h = sim->context;
	struct moment now;

	if (!is_worth_a_look(h))
		return;
	h->judged_changes = sim->changes;
	h->judged_ns = sim->now;
	now = (struct moment){ trees_agree(sim),
			       sim->options.role == ROLE_STATIC || igps_agree(sim), is_whole(sim) };
	measure(h);
	router_each(router, sim) {
		h->totals->held += convergence_is_holding(&router->daemon->core.convergence);
		if (!h->single_failure && !h->at_rest && !may_repair(sim, router))
			continue;
		vec_each(probe, &h->probes)
			follow_one(h, probe, router->node, now);
	}
}

/* Each router's address, and a few prefixes; too short to fold, small, and too big for a tunnel. */
static void make_probes(struct history *h)
{
	static const uint16_t lengths[] = { 48, 100, 100, 1500 };

	vec_each(destination, &h->topo.destinations) {
		struct prefix prefix = destination->prefix;

		if (!destination->is_router && pick(h, 2))
			continue;
		if (!destination->is_router && pick(h, 2))
			prefix = sim_ipv6_twin(&prefix);
		assert_true(vec_add(
			&h->probes,
			(struct probe){ sim_frame(&prefix, lengths[pick(h, ARRAY_SIZE(lengths))]),
					destination->target, prefix.addr }));
	}
}

void history_pass_time(struct history *h)
{
	static const uint32_t scales_ms[] = { 5, 300, 1500, 7000 };

	sim_run(&h->sim, pick(h, scales_ms[pick(h, ARRAY_SIZE(scales_ms))] * 1000) * 1000ULL);
}

void history_come_to_rest(struct history *h)
{
	h->failed_link = NONE;
	sim_run_until_calm(&h->sim);
	h->at_rest = true;
	h->sim.changes++;
	follow_all(&h->sim);
	h->at_rest = false;
}

void history_begin(struct history *h, struct sim_options options, uint64_t seed)
{
	sim_start(&h->sim, &h->topo, options, seed);
	h->sim.context = h;
	h->sim.history = h->number;
	make_probes(h);
	vec_each(probe, &h->probes)
		true_distances(&h->topo, &h->measured, probe);
	h->sim.after_step = follow_all;
	history_come_to_rest(h);
}

void history_end(struct history *h)
{
	h->totals->faulty += h->faulty;
	h->totals->with_marked_loop += h->marked_loop;
	sim_free(&h->sim);
	vec_free(&h->probes);
	topology_free(&h->topo);
}

bool histories_run(void (*run)(struct history *h), struct totals *totals, uint32_t count)
{
	uint32_t first = 1, wanted = count;

	if (getenv("HISTORIES"))
		parse_number(getenv("HISTORIES"), 1, NONE / 2, &wanted);
	if (getenv("FIRST_HISTORY"))
		parse_number(getenv("FIRST_HISTORY"), 1, NONE / 2, &first);
	*totals = (struct totals){};
	for (uint32_t number = first; number < first + wanted; number++)
		run(&(struct history){ .number = number, .totals = totals, .failed_link = NONE });
	print_message(
		"%u histories: %lu packets followed, %lu under the promise, %lu of those repaired; %lu coloured while routers disagreed\n",
		wanted, totals->followed, totals->promised, totals->repaired,
		totals->coloured_in_dispute);
	return wanted < count;
}
