// SPDX-License-Identifier: BSD-2-Clause
/* Drives one core as userspace/daemon/turn.c does, with workers that take no time. */
#include "dataplane/generation_map.h"
#include "dataplane/neighbour_map.h"
#include "sim.h"

#define LEASE_NS (400 * NS_PER_MS)
#define OTHERS_NOTICE_NS (1500 * NS_PER_MS)
#define IN_FLIGHT_NS (200 * NS_PER_MS)
#define MAX_TURNS 10000

/* An IGP does not carry shared risks, so there each router's settings have its own links'. */
static struct core_config config_of(const struct sim *sim, uint32_t node)
{
	struct core_config config = { sim->options.role, OWN_PROTOCOL, 250, 1500, 4000 };

	arc_each(arc, sim->topo, node)
		link_srlg_each(member, sim->topo, arc->link) {
			struct interface_risk *risk = &config.risks.at[config.risks.count];

			FORMAT(risk->name, "%s", srlg_name(sim->topo, member->group));
			FORMAT(risk->interface, "l%u", arc->link);
			config.risks.count += sim->options.role != ROLE_STATIC;
		}
	return config;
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

static void tell_exit(const struct sim *sim, struct sim_router *router,
		      const struct sim_route *route)
{
	if (route->exit.version && !sim->bgp.hides_exits)
		binding_set_exits(&router->daemon->core.binding,
				  &(struct exit_record){ route->prefix, { { route->exit } } });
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
		tell_exit(sim, router, route);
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
		else if (told->kind == TOLD_EXIT)
			tell_exit(sim, router, &told->route);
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
	router->daemon->exclusions = exclusions_of(&core->agreement.rumours);
	assert_ok(exclusions_apply(&router->daemon->exclusions, &areas, &err), err);
	model = model_new(&areas, &err);
	assert_non_null(model);
	if (known && known->local_digest == model->local_digest &&
	    sim->options.role != ROLE_STATIC) {
		model_free(model);
		return;
	}
	assert_ok(model_plan(model, &options, &err), err);
	assert_true(core_reload(core, &core->config, model, sim->now));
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

static void attach_ports(struct sim *sim, struct sim_router *router)
{
	struct neighbours *neighbours = &router->daemon->core.neighbours;
	struct machine *machine = &router->machine;

	arc_each(arc, sim->topo, router->node)
		machine->ports[LINK_IFINDEX(arc->link)].link.topology = false;
	for (uint32_t slot = 0; slot < neighbours->end; slot++) {
		const struct neighbour *n = &neighbours->at[slot];

		if (n->use == SLOT_WANTED || n->use == SLOT_RETAINED)
			machine->ports[n->ifindex].neighbour = slot;
		machine->ports[n->ifindex].link.topology |= n->use != SLOT_FREE && n->ifindex;
	}
}

/* Returns whether anything may follow from it. */
static bool act_for_neighbours(struct sim *sim, struct sim_router *router)
{
	struct neighbours *neighbours = &router->daemon->core.neighbours;
	struct machine *machine = &router->machine;
	bool any = false;

	for (uint32_t slot = 0; slot < neighbours->end; slot++) {
		struct neighbour *n = &neighbours->at[slot];
		unsigned int actions = n->actions;
		uint64_t revision = neighbours->revision;

		if (actions & (NEIGHBOUR_RESET | NEIGHBOUR_SET_DEVICE)) {
			machine->device_of[slot] = n->ifindex;
			attach_ports(sim, router);
		}
		if (actions & (NEIGHBOUR_RESET | NEIGHBOUR_PUBLISH)) {
			neighbour_map_write(&machine->neighbours[slot], n, true);
			machine->neighbours[slot].path = SW_PATH_XDP;
			n->hearing = HEARING;
			sim->changes++;
			any = true;
		}
		n->actions = 0;
		if (actions & NEIGHBOUR_CHECK_KERNEL && neighbour_is_known(n) && !n->offered)
			any = n->offered = true;
		for (enum family family = IPV4; family < FAMILIES; family++)
			if (actions & NEIGHBOUR_PROBE && n->adjacency.peer[family].version)
				probe(sim, router, n->ifindex, &n->adjacency.peer[family]);
		if (actions & NEIGHBOUR_GREET)
			sim_greet(sim, router, n);
		n->greetings = 0;
		any |= revision != neighbours->revision || n->actions;
	}
	return any;
}

/* Returns whether a table was written. */
static bool write_generations(struct sim *sim, struct sim_router *router)
{
	struct generations *generations = &router->daemon->core.agreement.generations;
	struct label_order order;
	bool any = false;

	while (label_order_take(&order, generations)) {
		free(router->machine.labels[order.generation].at);
		router->machine.labels[order.generation] =
			(struct label_array){ order.table, order.count };
		if (order.table)
			generation_written(generations, order.generation, order.digest, true);
		any = true;
	}
	for (uint32_t i = 0; i < generations->end; i++)
		sim->changes += generations->at[i].to_publish;
	generation_map_write(router->machine.generations, generations);
	return any;
}

static void take_hellos(struct sim *sim, struct sim_router *router)
{
	vec_each(heard, &router->machine.hellos)
		agreement_hear(&router->daemon->core.agreement, &heard->record, sim->now);
	router->machine.hellos.count = 0;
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

	take_hellos(sim, router);
	if (reads)
		read_database(sim, router);
	write_generations(sim, router);
	act_for_neighbours(sim, router);
	if ((take_notifications(sim, router) || reads) && sim->options.role != ROLE_STATIC)
		machine_poll(&router->machine, core->neighbours.end, sim->now);
	if (neighbour_map_collect(router->machine.neighbours, &core->neighbours, true, sim->now))
		survey(sim, router);
	daemon->deadline = core_advance(core, sim->now);
	busy = write_generations(sim, router);
	busy |= act_for_neighbours(sim, router);
	if (core_has_work(core)) {
		core_work(core, sim->now);
		sim->changes += core->binding.changes.groups.count +
				core->binding.changes.prefixes.count +
				core->binding.own.orders.list.count;
		daemon_write_tables(daemon);
		write_routes(router);
		busy = true;
	}
	vec_each(told, &core->notices.list)
		sim_narrate(sim, router->node, "%s", told->text);
	core->notices.list.count = 0;
	while (core->unused_models.count)
		model_free(core->unused_models.at[--core->unused_models.count]);
	router->unread_database |=
		!exclusions_are_current(&daemon->exclusions, &core->agreement.rumours);
	return busy || router->kernel.notifications.count || router->unread_database ||
	       router->machine.hellos.count ||
	       (router->machine.tables == &daemon->store && core_release_slots(core, sim->now));
}

bool daemon_is_due(const struct sim *sim, const struct sim_router *router)
{
	return sim->now >= router->daemon->deadline || router->machine.woke_daemon ||
	       router->kernel.notifications.count || router->unread_database || router->overflowed;
}

void daemon_renew_lease(const struct sim *sim, struct sim_router *router)
{
	router->machine.settings.expires_ns = sim->now + LEASE_NS;
	router->machine.settings.last_turn_ns = sim->now;
	router->machine.settings.missed_withdrawal = false;
	for (enum family family = IPV4; family < FAMILIES; family++)
		router->machine.settings.generation[family] = router->kernel.generation;
}

/* As userspace/daemon/drain.c, but with no end to its patience. */
static void go_on_leaving(struct sim *sim, struct sim_router *router)
{
	struct sim_daemon *daemon = router->daemon;

	if (daemon->drained_ns == NEVER && !agreement_is_counted_on(&daemon->core.agreement))
		daemon->drained_ns =
			sim->now + (agreement_has_pinging_neighbour(&daemon->core.agreement) ?
					    OTHERS_NOTICE_NS :
					    IN_FLIGHT_NS);
	daemon->deadline = MIN(daemon->deadline, daemon->drained_ns);
	if (sim->now >= daemon->drained_ns)
		daemon_remove(sim, router);
}

void daemon_run_turns(struct sim *sim, struct sim_router *router)
{
	uint32_t turns = 0;

	if (router->overflowed)
		dump(sim, router);
	while (turn(sim, router))
		assert_true(++turns < MAX_TURNS);
	router->machine.woke_daemon = false;
	daemon_renew_lease(sim, router);
	if (router->daemon->core.agreement.service == SERVICE_LEAVING)
		go_on_leaving(sim, router);
}

static void set_service(struct sim_router *router, enum service service)
{
	agreement_set_service(&router->daemon->core.agreement, service);
	router->machine.settings.service = service;
}

/* Beside an IGP, the others hear of a marker in their own time. */
static void set_marker(struct sim *sim, const struct sim_router *router, bool present)
{
	uint32_t before = sim->world.plain;

	if (sim->options.role == ROLE_STATIC)
		return;
	sim->world.plain &= ~(1U << router->node);
	sim->world.plain |= !present << router->node;
	if (sim->world.plain != before)
		sim_announce(sim);
}

void daemon_start(struct sim *sim, struct sim_router *router)
{
	struct sim_daemon *old = router->daemon, *daemon = calloc(1, sizeof(*daemon));
	struct core_config config = config_of(sim, router->node);
	bool adopts = old && !router->removed;

	assert_non_null(daemon);
	sim_narrate(sim, router->node, "a daemon starts");
	sim->changes++;
	router->daemon = daemon;
	router->stopped = router->removed = false;
	core_init(&daemon->core, &config);
	daemon->core.agreement.instance = ++sim->daemons_started;
	set_service(router, adopts ? SERVICE_RUNNING : SERVICE_STARTING);
	table_store_init(&daemon->store);
	daemon->tables.store = &daemon->store.store;
	if (!adopts)
		router->machine.tables = &daemon->store;
	dump(sim, router);
	neighbour_map_adopt(router->machine.neighbours, &daemon->core.neighbours,
			    &daemon->core.host);
	generation_map_adopt(router->machine.generations, &daemon->core.agreement.generations,
			     sim->now);
	read_database(sim, router);
	daemon_run_turns(sim, router);
	/* The real one leaves the last daemon's tables in use until the neighbours have answered.
	 */
	router_each(other, sim)
		if (adopts && other != router && other->daemon && !other->stopped &&
		    !other->removed)
			daemon_run_turns(sim, other);
	daemon_run_turns(sim, router);
	router->machine.tables = &daemon->store;
	agreement_take_over(&daemon->core.agreement);
	core_set_stack(&daemon->core, STACK_IFINDEX,
		       (struct last_resort_rules[]){ { LAST_RESORT_LAST }, { LAST_RESORT_LAST } });
	daemon_run_turns(sim, router);
	set_service(router, SERVICE_RUNNING);
	set_marker(sim, router, true);
	daemon_run_turns(sim, router);
	daemon_free(old);
}

void daemon_leave(struct sim *sim, struct sim_router *router)
{
	sim_narrate(sim, router->node, "SIGTERM");
	router->stopped = false;
	router->daemon->drained_ns = NEVER;
	daemon_run_turns(sim, router);
	set_service(router, SERVICE_LEAVING);
	set_marker(sim, router, false);
	daemon_run_turns(sim, router);
}

void daemon_remove(struct sim *sim, struct sim_router *router)
{
	sim_narrate(sim, router->node, "swerve is removed");
	sim->changes++;
	router->removed = true;
	router->stopped = false;
	for (uint32_t i = router->kernel.routes.count; i--;)
		if (router->kernel.routes.at[i].protocol == OWN_PROTOCOL)
			router->kernel.routes.at[i] =
				router->kernel.routes.at[--router->kernel.routes.count];
	machine_free(&router->machine);
	sim_build_machine(sim, router);
	set_marker(sim, router, false);
}

void daemon_free(struct sim_daemon *daemon)
{
	if (!daemon)
		return;
	tables_free(&daemon->tables);
	core_free(&daemon->core);
	free(daemon);
}
