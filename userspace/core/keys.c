// SPDX-License-Identifier: BSD-2-Clause
/* Which next hop a prefix belongs to. */
#include "bind.h"

#include "core/groups.h"

bool has_own_route(const struct binding *b, const struct prefix_node *node)
{
	route_each(route, b->rib, node)
		if (is_own(b, route))
			return true;
	return false;
}

static void list_candidates(const struct binding *b, const struct prefix_node *node,
			    struct nexthop_key *key)
{
	const struct rib_route *last = NULL;
	uint32_t count = 0;

	route_each(route, b->rib, node) {
		if (!is_foreign(b, route))
			continue;
		/* IPv6 chooses among routes of one metric by their routers' preference. */
		key->ambiguous |=
			route->selector || (count == 1 && node->prefix.addr.version == 6 &&
					    route->metric == last->metric);
		if (count < MAX_CANDIDATES &&
		    (!role_writes_routes(b->inputs.role) || route->table == ROUTES_LOCAL ||
		     route->selector || route->metric <= PRIMARY_METRIC)) {
			key->gateways[count++] = route->gateways;
			last = route;
		}
	}
}

static bool has_same_routes(const struct nexthop *old, const struct nexthop_key *key)
{
	return !memcmp(old->key.gateways, key->gateways, sizeof(key->gateways));
}

static bool all_usable(const struct binding *b, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (!neighbour_is_usable(b->inputs.neighbours, hops->neighbour[i]))
			return false;
	return hops->count;
}

/* A prefix that is under repair takes its hops along to its new next hop, for the hold. */
static void carry_hold(const struct binding *b, const struct nexthop *old, struct nexthop_key *key)
{
	uint32_t failure = b->inputs.neighbours->failures;

	if (!old || old->key.kind != NEXTHOP_PLANNED || b->inputs.role == ROLE_STATIC)
		return;
	if (old->key.origin == key->origin && old->key.ambiguous == key->ambiguous &&
	    old->key.covers == key->covers && old->key.inherited >= key->inherited &&
	    has_same_routes(old, key)) {
		*key = old->key;
	} else if (old->group.action == SW_FORWARD &&
		   group_is_repairing(&old->group, b->inputs.neighbours)) {
		key->held = old->group.primary;
		key->failure = failure;
		/* No failure explains the loss of a route that was working. */
		key->withdrawn = !key->gateways[0] && b->inputs.role == ROLE_BESIDE_IGP &&
				 all_usable(b, &old->kernel_hops);
	} else if (old->key.withdrawn && old->key.failure == failure) {
		/* Some routing daemons replace a route by deleting it first. */
		key->held = old->key.held;
		key->failure = failure;
		key->withdrawn = !key->gateways[0];
	}
}

static void planned_key(struct binding *b, const struct prefix_node *node,
			const struct model_prefix *planned, const struct nexthop *old,
			struct nexthop_key *key)
{
	key->origin = b->inputs.model->origins.at[planned->origin].id;
	key->covers = covers_of(b->tree, &node->prefix);
	if (b->inputs.role == ROLE_BESIDE_IGP)
		key->family = addr_family(&node->prefix.addr);
	list_candidates(b, node, key);
	/* Until this daemon writes routes, those of its protocol are the last one's. */
	key->inherited = b->inputs.role == ROLE_BESIDE_IGP && !b->own.stack_ifindex &&
			 !key->gateways[0] && has_own_route(b, node);
	b->counts.igp_changes += old && !has_same_routes(old, key);
	b->counts.default_moves += old && !has_same_routes(old, key) && !node->prefix.length;
	carry_hold(b, old, key);
}

/* The kernel's best route for any packet, or NULL. */
static const struct rib_route *best_route(const struct binding *b, const struct prefix_node *node)
{
	const struct rib_route *best = NULL;

	route_each(route, b->rib, node)
		if (is_foreign(b, route) && (!best || (best->selector && !route->selector)))
			best = route;
	return best;
}

/* The longest prefix of the topology that covers it, or one with no address. */
static struct prefix planned_cover(const struct binding *b, const struct prefix_node *node)
{
	uint32_t path[MAX_PREFIX_NESTING];

	for (uint32_t i = prefix_path(b->tree, &node->prefix, path); i--;)
		if (prefix_node(b->tree, path[i])->planned)
			return prefix_node(b->tree, path[i])->prefix;
	return (struct prefix){};
}

/* An object may turn from a gateway into a blackhole, with no word about its routes. */
static bool ends_here(const struct binding *b, const struct rib_route *route)
{
	struct next_hops hops;

	return !gateways_at(&b->rib->gateways, route->gateways)->object && !route->selector &&
	       gateways_resolve(&b->rib->gateways, route->gateways, &hops) == REACH_HERE;
}

/* Where swerve is the routing daemon, the other routes are only holes in its own. */
static enum key_result inside_key(const struct binding *b, const struct prefix_node *node,
				  const struct rib_route *best, struct nexthop_key *key)
{
	struct prefix cover = planned_cover(b, node);

	if (!cover.addr.version)
		return KEY_NONE;
	key->kind = ends_here(b, best) ? NEXTHOP_HERE : NEXTHOP_INSIDE;
	if (gateways_at(&b->rib->gateways, best->gateways)->object)
		key->gateways[0] = best->gateways;
	if (key->kind == NEXTHOP_INSIDE)
		key->cover = cover;
	return KEY_MADE;
}

/* With no topology the kernel chooses each packet's hop, so routes of one metric count as one. */
static void count_equals(const struct binding *b, const struct prefix_node *node,
			 const struct rib_route *best, struct nexthop_key *key)
{
	key->ambiguous = false;
	route_each(route, b->rib, node) {
		if (!is_foreign(b, route))
			continue;
		key->ambiguous |= route->selector != 0;
		key->equals += route->metric == best->metric && key->equals < MAX_CANDIDATES;
	}
}

/* While routers rewrite their routes, each takes along what it had before the failure. */
static void remember_hops(struct binding *b, const struct nexthop *old, struct nexthop_key *key)
{
	const struct rewrite_orders *orders = b->inputs.rewriting;
	bool moved = !has_same_routes(old, key);

	if (!key->exits)
		key->exits = old->key.exits;
	if (old->held.count && old->held_in == orders->number) {
		key->held = old->held;
		key->held_exits = old->key.held_exits ? old->key.held_exits : old->key.exits;
	} else if (moved && old->kernel_hops.count) {
		key->held = old->kernel_hops;
		key->held_exits = old->key.exits;
	}
	key->failure = key->held.count ? orders->number : 0;
	b->counts.moves += moved && nexthop_is_bgp(old);
	b->counts.progress += moved && nexthop_is_bgp(old) && old->standing & STANDING_AWAITED;
}

static enum key_result unplanned_key(struct binding *b, const struct prefix_node *node,
				     const struct rib_route *best, const struct nexthop *old,
				     struct nexthop_key *key)
{
	/* No traffic goes to a marker. */
	if (ends_here(b, best) ||
	    prefix_covers(&b->markers[addr_family(&node->prefix.addr)], &node->prefix)) {
		key->kind = NEXTHOP_HERE;
		return KEY_MADE;
	}
	key->kind = NEXTHOP_UNPLANNED;
	key->protocol = best->protocol;
	key->covers = covers_of(b->tree, &node->prefix) & COVER_LOCAL;
	list_candidates(b, node, key);
	if (b->inputs.role == ROLE_ALONE) {
		count_equals(b, node, best, key);
		return KEY_MADE;
	}
	key->cover = planned_cover(b, node);
	if (protocol_is_frr(best->protocol) || best->protocol == PROTOCOL_BIRD)
		key->exits = node->exits;
	if (old && old->key.kind == NEXTHOP_UNPLANNED && b->inputs.rewriting->phase)
		remember_hops(b, old, key);
	return KEY_MADE;
}

static bool has_live_route(const struct binding *b, const struct nexthop *nexthop)
{
	for (uint32_t i = 0; i < MAX_CANDIDATES && nexthop->key.gateways[i]; i++)
		if (!gateways_are_dead(&b->rib->gateways, nexthop->key.gateways[i]))
			return true;
	return false;
}

static bool all_lost(const struct binding *b, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (!slots_have(b->inputs.rewriting->lost, hops->neighbour[i]))
			return false;
	return hops->count;
}

/* A route that a failure has taken keeps its repair. One that was withdrawn does not. */
static enum key_result key_without_route(struct binding *b, struct prefix_node *node,
					 const struct nexthop *old, struct nexthop_key *key)
{
	if (b->inputs.role != ROLE_BESIDE_IGP || !nexthop_is_guarded(old))
		return KEY_NONE;
	if (!has_live_route(b, old))
		return KEY_UNCHANGED;
	/* FRR withdraws the routes that it cannot resolve, until the IGP has new ones. */
	if (protocol_is_frr(old->key.protocol) && all_lost(b, &old->kernel_hops)) {
		*key = old->key;
		memset(key->gateways, 0, sizeof(key->gateways));
		key->held = old->kernel_hops;
		key->failure = b->inputs.rewriting->number;
		return KEY_MADE;
	}
	/* BIRD replaces some routes by deleting them first. */
	if (b->inputs.rewriting->phase && !node->doubted && vec_add(&b->doubts, node->prefix)) {
		node->doubted = true;
		return KEY_UNCHANGED;
	}
	b->counts.withdrawals += nexthop_is_bgp(old) && old->carriage == CARRIAGE_TO_EXIT;
	return KEY_NONE;
}

enum key_result make_key(struct binding *b, struct prefix_node *node,
			 const struct model_prefix *planned, const struct nexthop *old,
			 struct nexthop_key *key)
{
	const struct rib_route *best;

	if (planned) {
		planned_key(b, node, planned, old, key);
		return KEY_MADE;
	}
	best = best_route(b, node);
	if (!best)
		return key_without_route(b, node, old, key);
	if (role_writes_routes(b->inputs.role))
		return inside_key(b, node, best, key);
	return unplanned_key(b, node, best, old, key);
}
