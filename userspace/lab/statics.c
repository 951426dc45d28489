// SPDX-License-Identifier: BSD-2-Clause
/*
 * The shortest paths of the lab's topology as kernel routes, and a server's default routes. The lab
 * installs them where no daemon does, and waits for them where eBGP does.
 */
#include "internal.h"

/* One router's routes: those that it should have, less those found in its kernel. */
struct missing {
	const struct lab *lab;
	uint32_t router;
	bool usable_only; /* a hop that the kernel takes for down counts as missing */
	struct netlink nl;
	struct interfaces interfaces;
	struct route_orders orders;
};

static void start_hops(const struct missing *m, enum family family, struct next_hops *hops)
{
	*hops = (struct next_hops){};
	if (family == IPV4)
		hops->source = router_address(&m->lab->topo, m->router, IPV4);
}

/* The kernel refuses a route with a hop on a link that is set down. */
static void add_hop(const struct missing *m, enum family family, const struct hop *hop,
		    struct next_hops *hops)
{
	const struct interface *device = interface_by_index(&m->interfaces, LINK_INDEX(hop->link));
	const struct link *far = &m->lab->topo.links.at[hop->far_link];
	const struct addr *peer = far->addr[link_side(far, hop->via)];
	struct addr gateway = peer[peer[family].version ? family : IPV6];

	if (device && device->up && hops->count < MAX_ROUTE_HOPS &&
	    (gateway.version || m->lab->options.server_routing == SERVER_FRR))
		hops->at[hops->count++] =
			(struct next_hop){ .ifindex = device->index, .gateway = gateway };
}

static bool want(struct missing *m, const struct prefix *prefix, const struct next_hops *hops)
{
	/* A router's ID is a destination even where the links have only IPv6, but not in BGP. */
	if (runs_ebgp(&m->lab->options) && !m->lab->options.family[addr_family(&prefix->addr)])
		return true;
	return !hops->count || route_orders_add(&m->orders, ROUTES_MAIN, prefix, 1, hops);
}

static bool want_destinations(struct missing *m, const struct table *table)
{
	bool ok = true;

	vec_each(destination, &m->lab->topo.destinations) {
		enum family family = addr_family(&destination->prefix.addr);
		struct next_hops hops;

		start_hops(m, family, &hops);
		hop_each(index, table, table->routes[destination->target].primary)
			add_hop(m, family, &table->hops.at[index], &hops);
		ok &= want(m, &destination->prefix, &hops);
	}
	return ok;
}

static bool want_default(struct missing *m, enum family family)
{
	struct prefix everything = default_prefix(family);
	struct next_hops hops;

	if (!is_server(&m->lab->options, m->router) || !m->lab->options.family[family])
		return true;
	start_hops(m, family, &hops);
	arc_each(arc, &m->lab->topo, m->router)
		add_hop(m, family,
			&(struct hop){ .link = arc->link, .far_link = arc->link, .via = arc->to },
			&hops);
	return want(m, &everything, &hops);
}

static int want_routes(struct missing *m, struct error *err)
{
	struct table table;
	struct plan plan;
	int result;

	if (plan_make(&plan, &m->lab->topo, SHORTEST_PATHS_OF(m->router), err))
		return -1;
	result = table_make(&table, &plan, m->router, err);
	if (!result &&
	    !(want_destinations(m, &table) && want_default(m, IPV4) && want_default(m, IPV6)))
		result = fail_memory(err);
	table_free(&table);
	plan_free(&plan);
	return result;
}

static bool has_hop(const struct missing *m, const struct installed_route *route, uint32_t ifindex)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (route->hops[i].ifindex == ifindex && (route->hops[i].usable || !m->usable_only))
			return true;
	return false;
}

static void strike_off(const struct installed_route *route, void *context)
{
	struct missing *m = context;

	for (uint32_t i = 0; i < m->orders.list.count; i++) {
		struct route_order *order = &m->orders.list.at[i];
		const struct next_hops *hops = intern_key(&m->orders.hop_sets, order->hops);
		bool complete = !prefix_compare(&order->prefix, &route->prefix);

		for (uint32_t hop = 0; complete && hop < hops->count; hop++)
			complete = has_hop(m, route, hops->at[hop].ifindex);
		if (complete) {
			*order = m->orders.list.at[--m->orders.list.count];
			return;
		}
	}
}

/* Whatever it returns, @m must be freed. */
static int find_missing(struct missing *m, struct error *err)
{
	if (lab_netlink(m->lab, node_name(&m->lab->topo, m->router), &m->nl, err) ||
	    interfaces_read(&m->interfaces, &m->nl, OWN_NAMESPACE, err) || want_routes(m, err))
		return -1;
	return each_installed_route(&m->nl, strike_off, m, err);
}

static void missing_free(struct missing *m)
{
	route_orders_free(&m->orders);
	interfaces_free(&m->interfaces);
	netlink_close(&m->nl);
}

int route_statically(const struct lab *lab, uint32_t router, struct error *err)
{
	struct missing m = { .lab = lab, .router = router };
	bool failed = find_missing(&m, err) || routes_write(&m.orders, &m.nl, RTPROT_STATIC, err);

	missing_free(&m);
	return failed ? fail_within(err, "%s", node_name(&lab->topo, router)) : 0;
}

int shortest_routes_pending(const struct lab *lab, struct error *why)
{
	int result = 0;

	for (uint32_t router = 0; !result && router < lab->topo.nodes.count; router++) {
		struct missing m = { .lab = lab, .router = router, .usable_only = true };

		result = find_missing(&m, why) ? -1 : m.orders.list.count > 0;
		if (result > 0)
			error_set(why, 0, "%s lacks a hop to %s", node_name(&lab->topo, router),
				  prefix_text(&m.orders.list.at[0].prefix).text);
		missing_free(&m);
	}
	return result;
}
