// SPDX-License-Identifier: BSD-2-Clause
/* Drives one core as userspace/daemon/turn.c does, with workers that take no time. */
#include "dataplane/neighbour_map.h"
#include "sim.h"

#define LEASE_NS (400 * NS_PER_MS)
#define MAX_TURNS 10000

static struct core_config config_of(const struct sim *sim)
{
	return (struct core_config){ sim->options.role, OWN_PROTOCOL, 250, 1500, 4000 };
}

static void tell_route(struct rib *rib, const struct sim_route *route, enum route_change change)
{
	struct kernel_route told;

	memset(&told, 0, offsetof(struct kernel_route, hops.at));
	told.prefix = route->prefix;
	told.change = change;
	told.type = route->table == ROUTES_LOCAL ? ROUTE_LOCAL :
		    route->throws		 ? ROUTE_THROW :
		    route->discards		 ? ROUTE_BLACKHOLE :
						   ROUTE_UNICAST;
	told.table = route->table;
	told.protocol = route->protocol;
	told.metric = route->metric;
	told.object = route->object;
	told.hops.source = route->source;
	told.hops.count = route->object ? 0 : route->hop_count;
	memcpy(told.hops.at, route->hops, sizeof(route->hops));
	if (route->table == ROUTES_LOCAL)
		told.hops.at[told.hops.count++] = (struct next_hop){ LOOPBACK_INDEX, .weight = 1 };
	rib_route(rib, &told);
}

static void tell_object(struct rib *rib, const struct sim_route *route)
{
	rib_object(rib, &(struct nexthop_object){ .id = route->object, .hop = route->hops[0] });
}

static void survey(struct sim *sim, struct sim_router *router)
{
	struct interfaces host = sim_interfaces(sim, router);

	core_set_host(&router->daemon->core, &host, sim->now);
}

static void dump(struct sim *sim, struct sim_router *router)
{
	struct rib *rib = &router->daemon->core.rib;
	struct sim_kernel *kernel = &router->kernel;

	kernel->notifications.count = 0;
	router->overflowed = false;
	rib_dump_begin(rib);
	arc_each(arc, sim->topo, router->node)
		if (kernel->admin_down[arc->link])
			rib_link(rib, &(struct link_event){ LINK_IFINDEX(arc->link), LINK_DOWN });
	vec_each(route, &kernel->routes) {
		if (route->object)
			tell_object(rib, route);
		tell_route(rib, route, ROUTE_APPEND);
	}
	rib_dump_end(rib);
	survey(sim, router);
}

/* Returns whether there were any. */
static bool take_notifications(struct sim *sim, struct sim_router *router)
{
	struct rib *rib = &router->daemon->core.rib;
	bool links = false;

	if (rib->phase != RIB_LIVE || !router->kernel.notifications.count)
		return false;
	vec_each(told, &router->kernel.notifications) {
		links |= told->kind == TOLD_LINK;
		if (told->kind == TOLD_LINK)
			rib_link(rib, &told->link);
		else if (told->kind == TOLD_OBJECT)
			tell_object(rib, &told->route);
		else
			tell_route(rib, &told->route, told->change);
	}
	router->kernel.notifications.count = 0;
	if (links)
		survey(sim, router);
	return true;
}

static void read_database(struct sim *sim, struct sim_router *router)
{
	struct model_options options = { sim->options.methods, GADAG_LOWPOINT, "", false,
					 sim->options.role == ROLE_BESIDE_IGP };
	struct areas areas = { .count = 1, .at[0] = { "sim", .self = router->node } };
	struct core *core = &router->daemon->core;
	const struct model *known = core_newest_model(core);
	struct model *model;
	struct error err;

	router->unread_database = false;
	sim_topology(sim, &router->database, &areas.at[0].topo);
	model = model_new(&areas, &err);
	assert_non_null(model);
	assert_ok(model_plan(model, &options, &err), err);
	if (!known || sim->options.role == ROLE_STATIC)
		assert_true(core_reload(core, &core->config, model, sim->now));
	else if (known->local_digest != model->local_digest)
		core_offer_model(core, model, sim->now);
	else
		model_free(model);
}

/* The neighbour's kernel answers, whatever its daemon does. */
static void probe(struct sim *sim, struct sim_router *router, uint32_t ifindex,
		  const struct addr *target)
{
	uint32_t node, far_link = ifindex ? sim_reach(sim, ifindex - LINK_IFINDEX(0), router->node,
						      target, NULL, &node) :
					    NONE;
	uint8_t mac[ETH_ALEN];

	if (far_link == NONE)
		return;
	sim_mac(far_link, node, mac);
	core_hear(&router->daemon->core, ifindex, target, mac, true, sim->now);
}

/* Returns whether there was anything to do. */
static bool act_for_neighbours(struct sim *sim, struct sim_router *router)
{
	struct neighbours *neighbours = &router->daemon->core.neighbours;
	struct machine *machine = &router->machine;
	bool any = false;

	for (uint32_t ifindex = 0; ifindex < MAX_IFINDEX; ifindex++)
		machine->ports[ifindex].link.topology = false;
	for (uint32_t slot = 0; slot < neighbours->end; slot++) {
		struct neighbour *n = &neighbours->at[slot];
		unsigned int actions = n->actions & ~NEIGHBOUR_CHECK_KERNEL;

		if (actions & (NEIGHBOUR_RESET | NEIGHBOUR_SET_DEVICE))
			machine->device_of[slot] = n->ifindex;
		neighbour_map_write(&machine->neighbours[slot], n, true);
		machine->neighbours[slot].path = SW_PATH_XDP;
		if (n->use == SLOT_WANTED)
			machine->ports[n->ifindex].neighbour = slot;
		machine->ports[n->ifindex].link.topology |= n->use != SLOT_FREE;
		n->actions = 0;
		if (actions & NEIGHBOUR_PROBE)
			probe(sim, router, n->ifindex, &n->adjacency.peer[IPV4]);
		any |= actions;
	}
	return any;
}

void daemon_write_tables(struct sim_daemon *daemon)
{
	struct binding *binding = &daemon->core.binding;
	struct error err;

	for (;;) {
		bool applied = tables_apply(&daemon->tables, &daemon->core.tree, &binding->changes);

		if (applied)
			binding->changes.groups.count = binding->changes.prefixes.count = 0;
		if (applied && !binding->retired.count && !tables_upkeep_need(&daemon->tables))
			return;
		if (applied)
			binding_begin_grace(binding);
		tables_begin_upkeep(&daemon->tables);
		tables_run_upkeep(&daemon->tables);
		assert_ok(tables_end_upkeep(&daemon->tables, &err), err);
		binding_end_grace(binding);
	}
}

static void write_routes(struct sim_router *router)
{
	struct route_orders *orders = &router->daemon->core.binding.own.orders;

	vec_each(order, &orders->list) {
		struct sim_route route = { order->prefix, OWN_PROTOCOL, order->table,
					   .metric = order->metric };
		const struct next_hops *hops;

		if (order->hops == NONE) {
			kernel_delete_route(&router->kernel, &route);
			continue;
		}
		hops = intern_key(&orders->hop_sets, order->hops);
		route.source = hops->source;
		route.hop_count = hops->count;
		route.throws = !hops->count;
		memcpy(route.hops, hops->at, hops->count * sizeof(hops->at[0]));
		kernel_set_route(&router->kernel, route);
	}
	route_orders_free(orders);
}

/* Returns whether another must follow. */
static bool turn(struct sim *sim, struct sim_router *router)
{
	struct sim_daemon *daemon = router->daemon;
	struct core *core = &daemon->core;
	bool busy, reads = router->unread_database && core_can_switch(core);

	if (reads)
		read_database(sim, router);
	busy = act_for_neighbours(sim, router);
	if ((take_notifications(sim, router) || reads) && sim->options.role != ROLE_STATIC)
		machine_poll(&router->machine, sim->now);
	if (neighbour_map_collect(router->machine.neighbours, &core->neighbours, true, sim->now))
		survey(sim, router);
	daemon->deadline = core_advance(core, sim->now);
	busy |= act_for_neighbours(sim, router);
	if (core_has_work(core)) {
		core_work(core, sim->now);
		busy = true;
	}
	daemon_write_tables(daemon);
	write_routes(router);
	vec_each(told, &core->notices.list)
		sim_narrate(sim, router->node, "%s", told->text);
	core->notices.list.count = 0;
	while (core->unused_models.count)
		model_free(core->unused_models.at[--core->unused_models.count]);
	return busy || router->kernel.notifications.count || router->unread_database ||
	       (router->machine.tables == &daemon->store && core_release_slots(core, sim->now));
}

void daemon_run_turns(struct sim *sim, struct sim_router *router)
{
	uint32_t turns = 0;

	router->machine.woke_daemon = false;
	if (router->overflowed)
		dump(sim, router);
	while (turn(sim, router))
		assert_true(++turns < MAX_TURNS);
	router->machine.settings.expires_ns = sim->now + LEASE_NS;
	router->machine.settings.last_turn_ns = sim->now;
	router->machine.settings.missed_withdrawal = false;
	for (enum family family = IPV4; family < FAMILIES; family++)
		router->machine.settings.generation[family] = router->kernel.generation;
}

void daemon_start(struct sim *sim, struct sim_router *router)
{
	struct sim_daemon *old = router->daemon, *daemon = calloc(1, sizeof(*daemon));
	struct core_config config = config_of(sim);

	assert_non_null(daemon);
	sim_narrate(sim, router->node, "a daemon starts");
	router->daemon = daemon;
	router->stopped = false;
	core_init(&daemon->core, &config);
	table_store_init(&daemon->store);
	daemon->tables.store = &daemon->store.store;
	if (!old)
		router->machine.tables = &daemon->store;
	dump(sim, router);
	neighbour_map_adopt(router->machine.neighbours, &daemon->core.neighbours,
			    &daemon->core.host);
	read_database(sim, router);
	daemon_run_turns(sim, router);
	router->machine.tables = &daemon->store;
	core_set_stack(&daemon->core, STACK_IFINDEX,
		       (struct last_resort_rules[]){ { LAST_RESORT_LAST }, { LAST_RESORT_LAST } });
	daemon_run_turns(sim, router);
	daemon_free(old);
}

void daemon_free(struct sim_daemon *daemon)
{
	if (!daemon)
		return;
	tables_free(&daemon->tables);
	core_free(&daemon->core);
	free(daemon);
}
