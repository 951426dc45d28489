// SPDX-License-Identifier: BSD-2-Clause
/* The kernel's routes, and the IGP that gives it some. */
#include "sim.h"

static void notify(struct sim_kernel *kernel, struct notification notification)
{
	assert_true(vec_add(&kernel->notifications, notification));
	kernel->generation++;
}

static struct sim_route *find_route(const struct sim_kernel *kernel, const struct sim_route *like)
{
	vec_each(route, &kernel->routes)
		if (route->metric == like->metric && route->table == like->table &&
		    !prefix_compare(route, like))
			return route;
	return NULL;
}

void kernel_set_route(struct sim_kernel *kernel, struct sim_route route)
{
	struct sim_route *known = find_route(kernel, &route);

	if (route.object)
		notify(kernel, (struct notification){ TOLD_OBJECT, .route = route });
	notify(kernel,
	       (struct notification){ TOLD_ROUTE, known ? ROUTE_REPLACE : ROUTE_ALONE, route });
	if (known)
		*known = route;
	else
		assert_true(vec_add(&kernel->routes, route));
}

void kernel_delete_route(struct sim_kernel *kernel, const struct sim_route *route)
{
	struct sim_route *known = find_route(kernel, route);

	if (!known)
		return;
	notify(kernel, (struct notification){ TOLD_ROUTE, ROUTE_DELETE, *known });
	*known = kernel->routes.at[--kernel->routes.count];
}

static bool is_link(const struct next_hop *hop)
{
	return hop->ifindex >= LINK_IFINDEX(0);
}

/* Those on an object go with the carrier, and the others when all their links are set down. */
static bool is_flushed(const struct sim_kernel *kernel, const struct sim_route *route)
{
	const bool *dead = route->object ? kernel->known_down : kernel->admin_down;

	for (uint32_t i = 0; i < route->hop_count; i++)
		if (!is_link(&route->hops[i]) || !dead[route->hops[i].ifindex - LINK_IFINDEX(0)])
			return false;
	return route->hop_count;
}

void kernel_notice_link(const struct sim *sim, struct sim_router *router, uint32_t link)
{
	struct sim_kernel *kernel = &router->kernel;
	enum link_state state = kernel->admin_down[link] ? LINK_DOWN :
				sim->world.down[link]	 ? LINK_WITHOUT_CARRIER :
							   LINK_RUNNING;

	kernel->known_down[link] = sim->world.down[link];
	notify(kernel, (struct notification){ TOLD_LINK, .link = { LINK_IFINDEX(link), state } });
	for (uint32_t i = kernel->routes.count; i--;)
		if (is_flushed(kernel, &kernel->routes.at[i]))
			kernel->routes.at[i] = kernel->routes.at[--kernel->routes.count];
}

bool kernel_uses_hop(const struct sim_kernel *kernel, const struct next_hop *hop)
{
	return !is_link(hop) || !kernel->known_down[hop->ifindex - LINK_IFINDEX(0)];
}

static const struct sim_route *look_in(const struct sim_kernel *kernel, const struct addr *addr,
				       bool last)
{
	struct prefix host = { *addr, addr_size(addr) * 8 };
	const struct sim_route *best = NULL;

	vec_each(route, &kernel->routes) {
		bool usable = route->table == ROUTES_LOCAL || route->throws || route->discards;

		if ((route->table == ROUTES_LAST) != last ||
		    route->prefix.addr.version != addr->version ||
		    (route->prefix.length >= 24 &&
		     memcmp(route->prefix.addr.bytes, addr->bytes, 3) != 0) ||
		    !prefix_covers(&route->prefix, &host))
			continue;
		for (uint32_t i = 0; i < route->hop_count; i++)
			usable |= kernel_uses_hop(kernel, &route->hops[i]);
		if (usable &&
		    (!best || route->prefix.length > best->prefix.length ||
		     (route->prefix.length == best->prefix.length && route->metric < best->metric)))
			best = route;
	}
	return best;
}

const struct sim_route *kernel_lookup(const struct sim_kernel *kernel, const struct addr *addr)
{
	const struct sim_route *route = look_in(kernel, addr, false);

	return route && !route->throws ? route : look_in(kernel, addr, true);
}

/* The kernel refuses a hop over a link that is down. */
static struct sim_route igp_route(const struct sim_router *router, const struct topology *topo,
				  const struct table *table, const struct destination *destination)
{
	struct sim_route route = { destination->prefix, IGP_PROTOCOL, .metric = IGP_METRIC };

	hop_each(index, table, table->routes[destination->target].primary) {
		const struct hop *hop = &table->hops.at[index];
		const struct link *near = &topo->links.at[hop->link],
				  *far = &topo->links.at[hop->far_link];
		uint32_t link = near->addr[link_side(near, router->node)][IPV6].bytes[14];

		if (route.hop_count < MAX_ECMP && !router->kernel.known_down[link])
			route.hops[route.hop_count++] =
				(struct next_hop){ LINK_IFINDEX(link),
						   far->addr[link_side(far, hop->via)]
							    [addr_family(&route.prefix.addr)],
						   .weight = 1 };
	}
	return route;
}

void kernel_want_route(const struct sim *sim, struct sim_kernel *kernel, struct sim_route route)
{
	const struct sim_route *known = find_route(kernel, &route);

	if (known && known->hop_count == route.hop_count && addr_equal(&known->exit, &route.exit) &&
	    !memcmp(known->hops, route.hops, route.hop_count * sizeof(route.hops[0])))
		return;
	if (sim->options.nexthop_objects && route.hop_count == 1)
		route.object = ++kernel->last_object;
	kernel_set_route(kernel, route);
	if (route.exit.version)
		assert_true(vec_add(&kernel->notifications,
				    (struct notification){ TOLD_EXIT, .route = route }));
}

void kernel_follow_database(const struct sim *sim, struct sim_router *router)
{
	struct sim_kernel *kernel = &router->kernel;
	struct intern wanted = {};
	struct topology topo;
	struct table table;
	struct error err;
	struct plan plan;

	sim_topology(sim, &router->database, &topo);
	assert_ok(plan_make(&plan, &topo, (struct plan_options){ 0, 0, NONE, router->node }, &err),
		  err);
	assert_ok(table_make(&table, &plan, router->node, &err), err);
	for (uint32_t node = 0; node < topo.nodes.count; node++)
		router->igp_distance[node] = table.routes[node].distance;
	vec_each(destination, &topo.destinations) {
		struct sim_route route = igp_route(router, &topo, &table, destination);

		if (owner_metric(&topo, destination->target, router->node) != NONE)
			route = (struct sim_route){ destination->prefix, .table = ROUTES_LOCAL };
		else if (!route.hop_count || sim->options.role == ROLE_STATIC)
			continue;
		kernel_want_route(sim, kernel, route);
		intern_add(&wanted, &route.prefix, sizeof(route.prefix));
	}
	for (uint32_t i = kernel->routes.count; i--;) {
		struct sim_route route = kernel->routes.at[i];

		if ((!route.protocol || route.protocol == IGP_PROTOCOL) &&
		    intern_find(&wanted, &route.prefix, sizeof(route.prefix)) == NONE)
			kernel_delete_route(kernel, &route);
	}
	intern_free(&wanted);
	table_free(&table);
	plan_free(&plan);
	topology_free(&topo);
}
