// SPDX-License-Identifier: BSD-2-Clause
/* The clock, and what happens to links and routers. */
#include "core/aggregates.h"
#include "sim.h"

#define LINKWATCH_NS NS_PER_S
#define READER_LAG_NS (100 * NS_PER_MS)
#define WAKING_NS 200000
#define CALM_WITHIN_NS (120 * NS_PER_S)

uint64_t sim_draw_ns(struct sim *sim, uint64_t most)
{
	return draw(&sim->seed, most / 1000 + 1) * 1000ULL;
}

static bool tells_story(void)
{
	static int wanted = -1;

	if (wanted < 0)
		wanted = getenv("STORY") != NULL;
	return wanted;
}

void sim_narrate(const struct sim *sim, uint32_t node, const char *format, ...)
{
	va_list args;

	if (!tells_story())
		return;
	printf("%10.6f %s: ", (double)sim->now / NS_PER_S, node_name(sim->topo, node));
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	fflush(stdout);
}

void sim_schedule(struct sim *sim, uint64_t delay_ns, enum happening what, uint32_t node,
		  uint32_t link)
{
	assert_true(vec_add(&sim->agenda, (struct timed){ sim->now + delay_ns, what, node, link }));
}

void sim_build_machine(struct sim *sim, struct sim_router *router)
{
	struct machine *machine = &router->machine;
	struct addr id = addr_from_id(sim->topo->nodes.at[router->node].id);

	memset(machine, 0, sizeof(*machine));
	machine->settings =
		(struct map_settings){ .ethertype = { ETH_BLUE, ETH_RED },
				       .stack_ifindex = STACK_IFINDEX,
				       .repair_ifindex = REPAIR_IFINDEX,
				       .beside_igp = sim->options.role == ROLE_BESIDE_IGP,
				       .read_carrier = true };
	machine->route = sim_route_packet;
	memcpy(machine->settings.router_id, id.bytes, sizeof(machine->settings.router_id));
	memcpy(machine->ports[ACCESS_IFINDEX].mac, router_mac, ETH_ALEN);
	arc_each(arc, sim->topo, router->node) {
		struct map_port *port = &machine->ports[LINK_IFINDEX(arc->link)];

		*port = (struct map_port){ .link = { .areas = 1, .topology = true } };
		sim_mac(arc->link, router->node, port->mac);
		machine->carrier[LINK_IFINDEX(arc->link)] = !sim->world.down[arc->link];
	}
}

void sim_start(struct sim *sim, const struct topology *topo, struct sim_options options,
	       uint64_t seed)
{
	assert_true(topo->nodes.count <= MAX_SIM_NODES && topo->links.count <= MAX_SIM_LINKS);
	*sim = (struct sim){ topo, options, .now = NS_PER_S, .seed = seed,
			     .routers = calloc(topo->nodes.count, sizeof(*sim->routers)) };
	assert_non_null(sim->routers);
	for (uint32_t link = 0; link < topo->links.count; link++)
		memcpy(sim->world.metric[link], topo->links.at[link].metric,
		       sizeof(sim->world.metric[link]));
	if (tells_story())
		topology_write(topo, stdout);
	router_each(router, sim) {
		router->sim = sim;
		router->node = router - sim->routers;
		router->database = sim->world;
		router->removed = true;
		sim_build_machine(sim, router);
		kernel_follow_database(sim, router);
	}
	router_each(router, sim)
		daemon_start(sim, router);
}

void sim_free(struct sim *sim)
{
	router_each(router, sim) {
		daemon_free(router->daemon);
		machine_free(&router->machine);
		vec_free(&router->kernel.routes);
		vec_free(&router->kernel.notifications);
	}
	free(sim->routers);
	vec_free(&sim->agenda);
}

void sim_announce(struct sim *sim)
{
	router_each(router, sim)
		sim_schedule(sim, sim_draw_ns(sim, sim->options.lag_ns), IGP_LEARNS, router->node,
			     0);
}

static void set_link(struct sim *sim, uint32_t link, uint32_t node, bool up)
{
	sim->world.down[link] = !up;
	sim->changes++;
	for (unsigned int side = 0; side < 2; side++) {
		struct sim_router *router = &sim->routers[sim->topo->links.at[link].end[side]];
		bool by_admin = up ? router->kernel.admin_down[link] : router->node == node;

		if (!router->daemon)
			continue;
		sim_narrate(sim, router->node, "l%u %s", link,
			    up	     ? "comes up" :
			    by_admin ? "is set down" :
				       "loses carrier");
		router->machine.carrier[LINK_IFINDEX(link)] = up;
		router->kernel.carrier_losses[link] += !up;
		router->kernel.admin_down[link] = by_admin && !up;
		if (by_admin || up)
			kernel_notice_link(sim, router, link);
		else
			sim_schedule(sim, sim_draw_ns(sim, LINKWATCH_NS), NETLINK_TELLS,
				     router->node, link);
	}
}

void sim_set_link(struct sim *sim, uint32_t link, uint32_t node, bool up)
{
	if (sim->world.down[link] == up)
		set_link(sim, link, node, up);
	if (sim->options.role == ROLE_BESIDE_IGP)
		sim_announce(sim);
}

void sim_set_router(struct sim *sim, uint32_t node, bool up)
{
	arc_each(arc, sim->topo, node)
		if (sim->world.down[arc->link] == up)
			set_link(sim, arc->link, node, up);
	if (sim->options.role == ROLE_BESIDE_IGP)
		sim_announce(sim);
}

void sim_set_srlg(struct sim *sim, uint32_t group, bool up)
{
	srlg_link_each(member, sim->topo, group)
		if (sim->world.down[member->link] == up)
			set_link(sim, member->link, NONE, up);
	if (sim->options.role == ROLE_BESIDE_IGP)
		sim_announce(sim);
}

void sim_set_carriers(struct sim *sim, uint32_t link, uint32_t node, bool up)
{
	for (uint32_t i = 0; i < sim->topo->links.count; i++) {
		const uint32_t *end = sim->topo->links.at[i].end;

		if (i != link && end[0] != node && end[1] != node)
			continue;
		sim->world.down[i] = !up;
		for (unsigned int side = 0; side < 2; side++)
			sim->routers[end[side]].machine.carrier[LINK_IFINDEX(i)] = up;
	}
}

static void happen(struct sim *sim, struct timed timed)
{
	struct sim_router *router = &sim->routers[timed.node];

	sim->changes += timed.what != DAEMON_READS;
	switch (timed.what) {
	case NETLINK_TELLS:
		kernel_notice_link(sim, router, timed.link);
		break;
	case IGP_LEARNS:
		sim_narrate(sim, router->node, "its database is up to date");
		router->database = sim->world;
		kernel_follow_database(sim, router);
		sim_schedule(sim,
			     sim->options.role == ROLE_STATIC ? 0 : sim_draw_ns(sim, READER_LAG_NS),
			     DAEMON_READS, timed.node, 0);
		bgp_schedule(sim, timed.node);
		break;
	case BGP_WRITES:
		bgp_write(sim, router, timed.link);
		break;
	case DAEMON_READS:
		router->unread_database = true;
		break;
	default:
		break;
	}
}

static bool is_running(const struct sim_router *router)
{
	return !router->stopped && !router->removed;
}

/* All that is due now. Returns when the next step is. */
static uint64_t step(struct sim *sim)
{
	uint64_t next = NEVER;

	for (uint32_t i = 0; i < sim->agenda.count;) {
		struct timed timed = sim->agenda.at[i];

		if (timed.at > sim->now) {
			i++;
			continue;
		}
		sim->agenda.at[i] = sim->agenda.at[--sim->agenda.count];
		happen(sim, timed);
	}
	router_each(router, sim)
		if (is_running(router))
			daemon_renew_lease(sim, router);
	router_each(router, sim)
		if (is_running(router) && daemon_is_due(sim, router))
			daemon_run_turns(sim, router);
	if (sim->after_step)
		sim->after_step(sim);
	router_each(router, sim)
		if (is_running(router))
			next = MIN(next,
				   MIN(router->daemon->deadline,
				       router->machine.woke_daemon ? sim->now + WAKING_NS : NEVER));
	vec_each(timed, &sim->agenda)
		next = MIN(next, timed->at);
	return MAX(next, sim->now + 1);
}

void sim_run(struct sim *sim, uint64_t ns)
{
	uint64_t end = sim->now + ns;

	/* First as the programs have it, before any daemon has run. */
	sim->changes++;
	router_each(router, sim)
		if (is_running(router))
			daemon_renew_lease(sim, router);
	if (sim->after_step)
		sim->after_step(sim);
	for (uint64_t next; (next = step(sim)) <= end;)
		sim->now = next;
	sim->now = end;
}

static bool is_neighbour_calm(const struct sim *sim, const struct sim_router *router,
			      const struct neighbour *n)
{
	uint32_t link = n->ifindex - LINK_IFINDEX(0), node, far_link;

	if (!liveness_has_carrier(&n->liveness) || n->handling.state == SW_PLAIN)
		return !liveness_has_carrier(&n->liveness) || n->liveness.state == LIVENESS_UP;
	far_link = sim_reach(sim, link, router->node, NULL, n->mac, &node);
	if (n->liveness.state != LIVENESS_UP || far_link == NONE)
		return false;
	if (sim->routers[node].removed)
		return handling_refuses_marks(&n->handling);
	if (sim->world.drops_marks[link] || sim->world.drops_marks[far_link])
		return sim->options.without_hellos ?
			       handling_refuses_marks(&n->handling) :
			       n->drops_marks && n->handling.state == SW_TAKES_NO_MARKS;
	return n->handling.state ==
	       (sim->options.without_hellos ? SW_TAKES_COLOURS : SW_TAKES_LABELS);
}

static bool is_router_calm(const struct sim *sim, const struct sim_router *router)
{
	const struct core *core = &router->daemon->core;

	if (core->pending || !agreement_is_reached(&core->agreement) ||
	    convergence_is_holding(&core->convergence) || rewriting_is_on(&core->rewriting) ||
	    !aggregates_are_settled(&core->tree) || core->agreement.peers.has_news ||
	    router->machine.hellos.count || core->agreement.disputed_ns ||
	    core->agreement.service != SERVICE_RUNNING)
		return false;
	neighbour_each(n, &core->neighbours)
		if (n->use == SLOT_WANTED && !is_neighbour_calm(sim, router, n))
			return false;
	return true;
}

static bool is_calm(const struct sim *sim)
{
	router_each(router, sim)
		if (sim->agenda.count || (!router->removed && !is_router_calm(sim, router)))
			return false;
	return true;
}

void sim_run_until_calm(struct sim *sim)
{
	uint64_t start = sim->now;

	sim->changes++;
	router_each(router, sim) {
		router->stopped = false;
		router->daemon->deadline = 0;
	}
	for (uint64_t next = step(sim); !is_calm(sim); next = step(sim)) {
		if (next - start >= CALM_WITHIN_NS)
			fail_msg("history %u does not come to rest\n", sim->history);
		sim->now = next;
	}
}
