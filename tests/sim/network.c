// SPDX-License-Identifier: BSD-2-Clause
/* The clock, and what happens to links and routers. */
#include "sim.h"

#define LINKWATCH_NS NS_PER_S
#define READER_LAG_NS (100 * NS_PER_MS)
#define WAKING_NS 200000
#define CALM_WITHIN_NS (120 * NS_PER_S)

static uint64_t draw_ns(struct sim *sim, uint64_t most)
{
	return draw(&sim->seed, most / 1000 + 1) * 1000ULL;
}

void sim_narrate(const struct sim *sim, uint32_t node, const char *format, ...)
{
	va_list args;

	if (!getenv("STORY"))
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

static void build_machine(struct sim *sim, struct sim_router *router)
{
	struct machine *machine = &router->machine;
	struct addr id = addr_from_id(sim->topo->nodes.at[router->node].id);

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
		machine->carrier[LINK_IFINDEX(arc->link)] = true;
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
	if (getenv("STORY"))
		topology_write(topo, stdout);
	router_each(router, sim) {
		router->sim = sim;
		router->node = router - sim->routers;
		router->database = sim->world;
		build_machine(sim, router);
		kernel_follow_database(sim, router);
		daemon_start(sim, router);
	}
}

void sim_free(struct sim *sim)
{
	router_each(router, sim) {
		daemon_free(router->daemon);
		vec_free(&router->kernel.routes);
		vec_free(&router->kernel.notifications);
	}
	free(sim->routers);
	vec_free(&sim->agenda);
}

void sim_announce(struct sim *sim)
{
	router_each(router, sim)
		sim_schedule(sim, draw_ns(sim, sim->options.igp_lag_ns), IGP_LEARNS, router->node,
			     0);
}

static void set_link(struct sim *sim, uint32_t link, uint32_t node, bool up)
{
	sim->world.down[link] = !up;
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
			sim_schedule(sim, draw_ns(sim, LINKWATCH_NS), NETLINK_TELLS, router->node,
				     link);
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

static void happen(struct sim *sim, struct timed timed)
{
	struct sim_router *router = &sim->routers[timed.node];

	switch (timed.what) {
	case NETLINK_TELLS:
		kernel_notice_link(sim, router, timed.link);
		break;
	case IGP_LEARNS:
		sim_narrate(sim, router->node, "its database is up to date");
		router->database = sim->world;
		kernel_follow_database(sim, router);
		sim_schedule(sim,
			     sim->options.role == ROLE_STATIC ? 0 : draw_ns(sim, READER_LAG_NS),
			     DAEMON_READS, timed.node, 0);
		break;
	case DAEMON_READS:
		router->unread_database = true;
		break;
	default:
		break;
	}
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
		if (!router->stopped) {
			daemon_run_turns(sim, router);
			next = MIN(next, router->daemon->deadline);
		}
	if (sim->after_step)
		sim->after_step(sim);
	router_each(router, sim)
		if (router->machine.woke_daemon && !router->stopped)
			next = MIN(next, sim->now + WAKING_NS);
	vec_each(timed, &sim->agenda)
		next = MIN(next, timed->at);
	return MAX(next, sim->now + 1);
}

void sim_run(struct sim *sim, uint64_t ns)
{
	uint64_t end = sim->now + ns;

	/* First as the programs have it, before any daemon has run. */
	if (sim->after_step)
		sim->after_step(sim);
	for (uint64_t next; (next = step(sim)) <= end;)
		sim->now = next;
	sim->now = end;
}

static bool is_calm(const struct sim *sim)
{
	router_each(router, sim) {
		const struct core *core = &router->daemon->core;

		if (core->pending || convergence_is_holding(&core->convergence))
			return false;
		neighbour_each(n, &core->neighbours)
			if (n->liveness.state != LIVENESS_UP && liveness_has_carrier(&n->liveness))
				return false;
	}
	return !sim->agenda.count;
}

void sim_run_until_calm(struct sim *sim)
{
	uint64_t start = sim->now;

	router_each(router, sim)
		router->stopped = false;
	for (uint64_t next = step(sim); !is_calm(sim); next = step(sim)) {
		assert_true(next - start < CALM_WITHIN_NS);
		sim->now = next;
	}
}
