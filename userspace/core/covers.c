// SPDX-License-Identifier: BSD-2-Clause
#include "core/covers.h"

#define NEAREST (COVER_FORWARDS | COVER_DISCARDS)

/* IPv6 rejects what it routes to the loopback. */
static bool discards(const struct rib *rib, const struct rib_route *route)
{
	const struct gateway_set *set = gateways_at(&rib->gateways, route->gateways);

	if (set->type != ROUTE_UNICAST)
		return set->type != ROUTE_LOCAL && set->type != ROUTE_THROW;
	if (set->object)
		return nexthop_object_is_blackhole(&rib->gateways.objects, set->object);
	return set->family == IPV6 && set->hops.count && set->hops.at[0].ifindex == LOOPBACK_INDEX;
}

uint8_t cover_offered(const struct rib *rib, const struct prefix_node *node, uint8_t own_protocol)
{
	uint8_t offers = 0;

	route_each(route, rib, node) {
		if (route->table == ROUTES_LOCAL)
			offers |= COVER_LOCAL;
		else if (route->protocol == own_protocol)
			continue;
		else if (route->table == ROUTES_LAST)
			offers |= COVER_LAST;
		else if (!(offers & NEAREST))
			offers |= discards(rib, route) ? COVER_DISCARDS : COVER_FORWARDS;
	}
	return offers;
}

uint8_t covers_of(const struct prefix_tree *tree, const struct prefix *prefix)
{
	uint32_t path[MAX_PREFIX_NESTING], count = prefix_path(tree, prefix, path);
	uint8_t covers = 0;

	for (uint32_t i = 0; i < count; i++) {
		const struct prefix_node *node = prefix_node(tree, path[i]);

		if (node->prefix.length == prefix->length)
			break;
		if (node->offers & NEAREST)
			covers &= ~NEAREST;
		covers |= node->offers;
	}
	return covers;
}

static void add_link(struct cover_links *links, uint32_t ifindex)
{
	for (uint32_t i = 0; i < links->count; i++)
		if (links->at[i] == ifindex)
			return;
	if (links->count == MAX_COVER_LINKS)
		return;
	links->at[links->count++] = ifindex;
	links->revision++;
}

void cover_links_add(struct cover_links *links, const struct rib *rib, const struct prefix *prefix,
		     const struct neighbours *neighbours, uint8_t own_protocol)
{
	uint32_t path[MAX_PREFIX_NESTING];
	struct next_hops hops;

	for (uint32_t i = prefix_path(rib->tree, prefix, path); i--;)
		route_each(route, rib, prefix_node(rib->tree, path[i])) {
			if (route->protocol == own_protocol ||
			    gateways_resolve(&rib->gateways, route->gateways, &hops) !=
				    REACH_GATEWAYS)
				continue;
			for (uint32_t hop = 0; hop < hops.count; hop++)
				if (!neighbours_are_on(neighbours, hops.at[hop].ifindex))
					add_link(links, hops.at[hop].ifindex);
		}
}

void cover_links_prune(struct cover_links *links, const struct interfaces *host,
		       const struct neighbours *neighbours)
{
	for (uint32_t i = links->count; i--;)
		if (!interface_by_index(host, links->at[i]) ||
		    neighbours_are_on(neighbours, links->at[i])) {
			links->at[i] = links->at[--links->count];
			links->revision++;
		}
}
