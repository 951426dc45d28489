// SPDX-License-Identifier: BSD-2-Clause
#include "core/own_routes.h"

#include "core/groups.h"

enum own_route {
	OWN_PRIMARY,
	OWN_THROW,
	OWN_FALLBACK,
	OWN_ROUTES
};

static const struct {
	enum route_table table;
	uint32_t metric;
} places[OWN_ROUTES] = { { ROUTES_MAIN, PRIMARY_METRIC },
			 { ROUTES_MAIN, FALLBACK_METRIC },
			 { ROUTES_LAST, FALLBACK_METRIC } };

/* swerve0 does no ARP, so any gateway will do; having one keeps the neighbour table small. */
static const struct addr fallback_gateways[FAMILIES] = {
	{ 4, { 169, 254, 83, 87 } },
	{ 6, { 0xfe, 0x80, [14] = 0x53, 0x57 } },
};

static bool is_own_prefix(const struct model *model, const struct prefix *prefix)
{
	const struct model_prefix *found = model_find(model, prefix);

	return found &&
	       !model_route(model,
			    &model->targets.at[model->origins.at[found->origin].first_target])
			->distance;
}

/* An address that outlives any link: the ID, one on the loopback, or one in a prefix of our own. */
bool own_routes_choose_sources(struct own_routes *own, const struct model *model,
			       const struct interfaces *host, const struct prefix markers[FAMILIES],
			       enum router_role role)
{
	struct addr id = addr_from_id(model_router_id(model)), chosen[FAMILIES] = {};
	int best[FAMILIES] = {};

	vec_each(address, &host->addresses) {
		const struct interface *link = interface_by_index(host, address->ifindex);
		enum family family = addr_family(&address->local);
		struct prefix single = prefix_of_host(&address->local);
		int score;

		if (!link || !link->up || address->tentative ||
		    (address->passive && !link->loopback) || !addr_is_routable(&address->local) ||
		    prefix_covers(&markers[family], &single))
			continue;
		score = 4 * addr_equal(&address->local, &id) +
			2 * (link->loopback && best[family] < 3 && model_covers(model, &single)) +
			(role_writes_routes(role) && is_own_prefix(model, &address->network));
		if (score > best[family]) {
			best[family] = score;
			chosen[family] = address->local;
		}
	}
	if (!memcmp(own->source, chosen, sizeof(chosen)))
		return false;
	memcpy(own->source, chosen, sizeof(chosen));
	return true;
}

static bool can_repair(const struct nexthop *nexthop, const struct routing_inputs *in)
{
	const struct map_group *group = &nexthop->group;

	return group->action == SW_FORWARD && (group->primary.count > 1 || group->repair[0].kind) &&
	       group_status(group, in->neighbours) != GROUP_DOWN;
}

/*
 * It must not hide someone else's route in its own table or a later one, nor catch what a route for
 * only some sources refuses. Under a cover that discards, no packet would get as far as those.
 */
static bool would_hide(const struct own_routes *own, uint8_t covers, enum family family)
{
	return (covers & COVER_LAST || own->last_resort[family].place == LAST_RESORT_AHEAD) &&
	       !(covers & COVER_DISCARDS);
}

static bool wants_fallback(const struct own_routes *own, const struct nexthop *nexthop,
			   const struct routing_inputs *in, enum family family)
{
	bool hides = would_hide(own, nexthop->key.covers, family);

	if (own->last_resort[family].place == LAST_RESORT_NONE || nexthop->key.ambiguous)
		return false;
	if (in->role == ROLE_BESIDE_IGP)
		return nexthop->group.action == SW_FORWARD && !hides;
	return !hides || can_repair(nexthop, in);
}

static bool wants_throw(const struct nexthop *nexthop, const struct routing_inputs *in)
{
	uint8_t covers = in->role == ROLE_BESIDE_IGP ?
				 COVER_DISCARDS :
				 COVER_DISCARDS | COVER_FORWARDS | COVER_LOCAL;

	return nexthop->key.covers & covers && can_repair(nexthop, in);
}

/* IPv4 may go by an IPv6 gateway. Packets that wait for a mute one would never reach tc. */
static void add_primary_hops(const struct nexthop *nexthop, const struct neighbours *neighbours,
			     enum family family, struct next_hops *hops)
{
	for (uint32_t i = 0; i < nexthop->own_hops.count; i++) {
		const struct neighbour *n = &neighbours->at[nexthop->own_hops.neighbour[i]];
		enum family by = neighbour_is_gateway(n, family) ? family : IPV6;

		if (neighbour_is_gateway(n, by) && n->ifindex)
			hops->at[hops->count++] =
				(struct next_hop){ .ifindex = n->ifindex,
						   .gateway = n->adjacency.peer[by],
						   .onlink = n->onlink[by],
						   .weight = 1 };
	}
}

static void add_fallback_hop(const struct own_routes *own, enum family family,
			     struct next_hops *hops)
{
	hops->source = own->source[family];
	hops->at[hops->count++] = (struct next_hop){ .ifindex = own->stack_ifindex,
						     .gateway = fallback_gateways[family],
						     .onlink = family == IPV4,
						     .weight = 1 };
}

/* As wanted_hops(), for one of core/aggregates.h. */
static bool wanted_for_aggregate(const struct own_routes *own, const struct rib *rib,
				 const struct prefix_node *node, enum own_route which,
				 struct next_hops *hops)
{
	enum family family = addr_family(&node->prefix.addr);
	uint8_t covers;

	if (!node->aggregate || which == OWN_PRIMARY ||
	    own->last_resort[family].place == LAST_RESORT_NONE)
		return false;
	covers = covers_of(rib->tree, &node->prefix);
	if (which == OWN_THROW)
		return covers & COVER_DISCARDS && !own->last_resort[family].behind_others;
	if (!would_hide(own, covers, family))
		add_fallback_hop(own, family, hops);
	return hops->count;
}

/* Returns whether there should be such a route. A throw route has no hops. */
static bool wanted_hops(const struct own_routes *own, const struct nexthop *nexthop,
			const struct routing_inputs *in, enum own_route which, enum family family,
			struct next_hops *hops)
{
	memset(hops, 0, offsetof(struct next_hops, at));
	if (!nexthop || nexthop->key.kind != NEXTHOP_PLANNED || nexthop->group.action == SW_DELIVER)
		return false;
	if (which == OWN_THROW)
		return !own->last_resort[family].behind_others && wants_throw(nexthop, in) &&
		       wants_fallback(own, nexthop, in, family);
	hops->source = own->source[family];
	if (which == OWN_PRIMARY)
		add_primary_hops(nexthop, in->neighbours, family, hops);
	else if (wants_fallback(own, nexthop, in, family))
		add_fallback_hop(own, family, hops);
	return hops->count;
}

uint64_t own_routes_digest(const struct own_routes *own, const struct nexthop *nexthop,
			   const struct routing_inputs *in)
{
	struct next_hops hops;
	uint64_t digest = 0;

	if (nexthop->key.kind == NEXTHOP_UNPLANNED)
		return nexthop_is_guarded(nexthop);
	for (enum own_route which = OWN_PRIMARY; which < OWN_ROUTES; which++)
		for (enum family family = IPV4; family < FAMILIES; family++) {
			bool wanted = wanted_hops(own, nexthop, in, which, family, &hops);

			digest = digest * 31 +
				 (wanted ? hash_bytes(&hops, next_hops_size(&hops)) : 0);
		}
	return digest;
}

static bool has_hop(const struct next_hops *hops, const struct next_hop *hop)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (!memcmp(&hops->at[i], hop, sizeof(*hop)))
			return true;
	return false;
}

static bool is_as_wanted(const struct gateway_set *set, const struct next_hops *wanted)
{
	if (!wanted->count)
		return set->type == ROUTE_THROW;
	for (uint32_t i = 0; i < wanted->count; i++)
		if (!has_hop(&set->hops, &wanted->at[i]))
			return false;
	return set->type == ROUTE_UNICAST && set->hops.count == wanted->count &&
	       addr_equal(&set->hops.source, &wanted->source);
}

/* OWN_ROUTES if it is in none of our places. */
static enum own_route place_of(const struct rib_route *route)
{
	enum own_route which = OWN_PRIMARY;

	while (which < OWN_ROUTES &&
	       (places[which].table != route->table || places[which].metric != route->metric))
		which++;
	return which;
}

static bool has_wider_last_resort(const struct prefix_tree *tree, const struct prefix_node *node)
{
	uint32_t path[MAX_PREFIX_NESTING];

	for (uint32_t i = prefix_path(tree, &node->prefix, path); i--;)
		if (prefix_node(tree, path[i])->planned || prefix_node(tree, path[i])->full)
			return true;
	return false;
}

/* What someone's throw route sends on must get past the last resort of a wider prefix too. */
bool own_routes_pass_on(const struct own_routes *own, const struct rib *rib,
			const struct prefix_node *node)
{
	route_each(route, rib, node)
		if (route->table == ROUTES_MAIN && route->protocol != own->protocol)
			return gateways_at(&rib->gateways, route->gateways)->type == ROUTE_THROW &&
			       has_wider_last_resort(rib->tree, node) &&
			       !(covers_of(rib->tree, &node->prefix) & COVER_LAST);
	return false;
}

bool own_routes_check(struct own_routes *own, const struct rib *rib, const struct prefix_node *node,
		      const struct nexthop *nexthop, const struct routing_inputs *in)
{
	const struct rib_route *found[OWN_ROUTES] = {};
	bool ok = true, primary_taken = false;
	struct next_hops hops;

	/* Another's route with the metric of a last resort can only be an earlier daemon's. */
	route_each(route, rib, node) {
		enum own_route which = place_of(route);

		if (route->table == ROUTES_LOCAL || route->selector)
			continue;
		if (route->protocol != own->protocol)
			primary_taken |= which == OWN_PRIMARY;
		else if (which < OWN_ROUTES)
			found[which] = route;
		else
			ok &= route_orders_add(&own->orders, route->table, &node->prefix,
					       route->metric, NULL);
	}
	/* The last resort first, so that no packet falls between two of them. */
	for (enum own_route which = OWN_ROUTES; which--;) {
		const struct rib_route *ours = found[which];
		bool wanted = !(which == OWN_PRIMARY && primary_taken) &&
			      wanted_hops(own, nexthop, in, which, addr_family(&node->prefix.addr),
					  &hops);

		wanted = wanted || wanted_for_aggregate(own, rib, node, which, &hops);
		wanted |= which == OWN_FALLBACK && own_routes_pass_on(own, rib, node);
		if (wanted ? !ours || !is_as_wanted(gateways_at(&rib->gateways, ours->gateways),
						    &hops) :
			     ours != NULL)
			ok &= route_orders_add(&own->orders, places[which].table, &node->prefix,
					       places[which].metric, wanted ? &hops : NULL);
	}
	return ok;
}
