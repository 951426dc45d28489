// SPDX-License-Identifier: BSD-2-Clause
/*
 * Tells when iBGP has converged: each router's kernel then sends every outside prefix along a
 * shortest path to an exit. A count of routes alone would also pass while they are being rewritten.
 */
#include "internal.h"

#define OVERLOAD_COST (1ULL << 40) /* dearer than any path that avoids such a router */

struct survey {
	const struct lab *lab;
	struct outage outage;
	uint64_t distance[MAX_LAB_NODES]; /* to the nearest exit */
	uint32_t router, right_routes;
};

static uint64_t distance_by(const struct survey *s, const struct arc *arc)
{
	const struct lab *lab = s->lab;
	uint32_t limit = lab->options.source == SOURCE_FRR_ISIS ? MAX_METRIC : MAX_OSPF_COST;
	bool overloaded = lab->topo.nodes.at[arc->to].overload && !is_exit(&lab->options, arc->to);

	if (arc->link == s->outage.link || s->distance[arc->to] == UNREACHABLE)
		return UNREACHABLE;
	return s->distance[arc->to] + MIN(arc->metric, limit) + (overloaded ? OVERLOAD_COST : 0);
}

/* Bellman-Ford, from all exits at once. */
static void measure_distances(struct survey *s)
{
	const struct topology *topo = &s->lab->topo;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		s->distance[node] =
			is_exit(&s->lab->options, node) && node != s->outage.node ? 0 : UNREACHABLE;
	for (bool changed = true; changed;) {
		changed = false;
		for (uint32_t node = 0; node < topo->nodes.count; node++)
			arc_each(arc, topo, node)
				if (node != s->outage.node &&
				    distance_by(s, arc) < s->distance[node]) {
					s->distance[node] = distance_by(s, arc);
					changed = true;
				}
	}
}

static bool leads_to_nearest_exit(const struct survey *s, uint32_t ifindex)
{
	if (is_exit(&s->lab->options, s->router))
		return ifindex == EXIT_INDEX;
	arc_each(arc, &s->lab->topo, s->router)
		if (LINK_INDEX((uint32_t)arc->link) == ifindex)
			return distance_by(s, arc) == s->distance[s->router];
	return false;
}

static void count_route(const struct installed_route *route, void *context)
{
	struct survey *s = context;
	bool right = is_outside(&route->prefix);

	for (uint32_t i = 0; right && i < route->hop_count; i++)
		right = route->hops[i].usable && leads_to_nearest_exit(s, route->hops[i].ifindex);
	s->right_routes += right;
}

static int router_pending(struct survey *s, uint32_t router, struct error *why)
{
	uint32_t routes = outside_route_count(&s->lab->options);
	const char *name = node_name(&s->lab->topo, router);
	struct netlink nl;
	int result;

	s->router = router;
	s->right_routes = 0;
	if (lab_netlink(s->lab, name, &nl, why))
		return -1;
	result = each_installed_route(&nl, count_route, s, why);
	netlink_close(&nl);
	if (result || s->right_routes >= routes)
		return result;
	error_set(why, 0, "%s sends only %u of %u outside prefixes to its nearest exit", name,
		  s->right_routes, routes);
	return 1;
}

int outside_routes_pending(const struct lab *lab, struct outage outage, struct error *why)
{
	struct survey s = { .lab = lab, .outage = outage };
	int result = 0;

	measure_distances(&s);
	for (uint32_t node = 0; !result && node < lab->topo.nodes.count; node++)
		if (!lab->topo.nodes.at[node].lan && s.distance[node] < OVERLOAD_COST)
			result = router_pending(&s, node, why);
	return result;
}
