// SPDX-License-Identifier: BSD-2-Clause
#include "core/own_routes.h"

enum own_route {
	OWN_PRIMARY,
	OWN_FALLBACK,
	OWN_ROUTES
};

static const uint32_t metrics[OWN_ROUTES] = { PRIMARY_METRIC, FALLBACK_METRIC };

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
		    !addr_is_routable(&address->local) || prefix_covers(&markers[family], &single))
			continue;
		score = 4 * addr_equal(&address->local, &id) +
			2 * (link->loopback && best[family] < 3 && model_covers(model, &single)) +
			(role != ROLE_BESIDE_IGP && is_own_prefix(model, &address->network));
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

/* No hops if there should be no such route. IPv4 may go by an IPv6 gateway. */
static void wanted_hops(const struct own_routes *own, const struct nexthop *nexthop,
			const struct neighbours *neighbours, enum own_route which,
			enum family family, struct next_hops *hops)
{
	memset(hops, 0, offsetof(struct next_hops, at));
	if (!nexthop || nexthop->key.kind != NEXTHOP_PLANNED || nexthop->group.action == SW_DELIVER)
		return;
	hops->source = own->source[family];
	if (which == OWN_FALLBACK) {
		if (family == IPV4 || own->stack_has_ipv6)
			hops->at[hops->count++] =
				(struct next_hop){ .ifindex = own->stack_ifindex,
						   .gateway = fallback_gateways[family],
						   .onlink = family == IPV4,
						   .weight = 1 };
		return;
	}
	for (uint32_t i = 0; i < nexthop->own_hops.count; i++) {
		const struct neighbour *n = &neighbours->at[nexthop->own_hops.neighbour[i]];
		enum family by = n->adjacency.peer[family].version ? family : IPV6;

		if (n->adjacency.peer[by].version && n->ifindex)
			hops->at[hops->count++] =
				(struct next_hop){ .ifindex = n->ifindex,
						   .gateway = n->adjacency.peer[by],
						   .onlink = n->onlink[by],
						   .weight = 1 };
	}
}

uint64_t own_routes_digest(const struct own_routes *own, const struct nexthop *nexthop,
			   const struct neighbours *neighbours)
{
	struct next_hops hops;
	uint64_t digest = 0;

	for (enum own_route which = OWN_PRIMARY; which < OWN_ROUTES; which++)
		for (enum family family = IPV4; family < FAMILIES; family++) {
			wanted_hops(own, nexthop, neighbours, which, family, &hops);
			digest = digest * 31 + hash_bytes(&hops, next_hops_size(&hops));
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
	for (uint32_t i = 0; i < wanted->count; i++)
		if (!has_hop(&set->hops, &wanted->at[i]))
			return false;
	return set->type == ROUTE_UNICAST && set->hops.count == wanted->count &&
	       addr_equal(&set->hops.source, &wanted->source);
}

/* One of our two metrics, as the kernel has it. */
struct found {
	const struct rib_route *ours;
	bool taken; /* by another's route; one of last resort can only be an earlier daemon's */
};

bool own_routes_check(struct own_routes *own, const struct rib *rib, const struct prefix_node *node,
		      const struct nexthop *nexthop, const struct neighbours *neighbours)
{
	struct found found[OWN_ROUTES] = {};
	struct next_hops hops;
	bool ok = true;

	route_each(route, rib, node) {
		struct found *place = route->metric == PRIMARY_METRIC  ? &found[OWN_PRIMARY] :
				      route->metric == FALLBACK_METRIC ? &found[OWN_FALLBACK] :
									 NULL;

		if (route->local_table || route->selector)
			continue;
		if (place && route->protocol == own->protocol)
			place->ours = route;
		else if (place)
			place->taken = place == &found[OWN_PRIMARY];
		else if (route->protocol == own->protocol)
			ok &= route_orders_add(&own->orders, &node->prefix, route->metric, NULL);
	}
	/* The last resort first, so that no packet falls between the two. */
	for (enum own_route which = OWN_ROUTES; which--;) {
		const struct rib_route *ours = found[which].ours;

		wanted_hops(own, found[which].taken ? NULL : nexthop, neighbours, which,
			    addr_family(&node->prefix.addr), &hops);
		if (ours ? !is_as_wanted(gateways_at(&rib->gateways, ours->gateways), &hops) ||
				    !hops.count :
			   hops.count)
			ok &= route_orders_add(&own->orders, &node->prefix, metrics[which],
					       hops.count ? &hops : NULL);
	}
	return ok;
}
