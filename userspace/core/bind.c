// SPDX-License-Identifier: BSD-2-Clause
/* Binds one prefix, or one next hop. */
#include "bind.h"

#include "core/groups.h"

/* The key of the prefix of the topology that a next hop of the kernel's routes lies inside. */
static const struct nexthop_key *cover_key(const struct binding *b, const struct prefix *cover,
					   struct nexthop_key *key)
{
	const struct model_prefix *planned = model_find(b->inputs.model, cover);
	uint32_t handle = planned ? prefix_find(b->tree, cover) : 0;
	const struct nexthop *bound =
		handle ? binding_nexthop(b, prefix_node(b->tree, handle)->nexthop) : NULL;

	if (!planned)
		return NULL;
	*key = bound && bound->key.kind == NEXTHOP_PLANNED ? bound->key : (struct nexthop_key){};
	key->origin = b->inputs.model->origins.at[planned->origin].id;
	return key;
}

void bind_nexthop(struct binding *b, uint32_t number)
{
	struct nexthop *nexthop = binding_nexthop(b, number);
	struct nexthop_key cover;
	struct map_group before;
	uint64_t digest;

	if (!vec_reserve(&b->changes.groups, b->changes.groups.count + 1)) {
		b->short_of_memory = true;
		return;
	}
	memcpy(&before, &nexthop->group, sizeof(before));
	b->holds |= nexthop_resolve(nexthop,
				    nexthop->key.kind == NEXTHOP_INSIDE ?
					    cover_key(b, &nexthop->key.cover, &cover) :
					    &nexthop->key,
				    &b->inputs) == RESOLVED_AND_HELD;
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the padding is zeroed */
	if (memcmp(&before, &nexthop->group, sizeof(before)) != 0) {
		struct group_change *change = &b->changes.groups.at[b->changes.groups.count++];

		change->nexthop = number;
		memcpy(&change->group, &nexthop->group, sizeof(change->group));
	}
	digest = own_routes_digest(&b->own, nexthop, &b->inputs);
	if (digest != nexthop->own_routes_digest && nexthop->prefixes)
		nexthop->own_routes_version = ++b->route_pass.version;
	nexthop->own_routes_digest = digest;
}

static uint32_t take_nexthop(struct binding *b, const struct nexthop_key *key)
{
	uint32_t number = registry_find(&b->nexthops, key, sizeof(*key));

	if (!number) {
		if (!vec_reserve(&b->changes.groups, b->changes.groups.count + 1))
			return 0;
		number = registry_add(&b->nexthops, key, sizeof(*key), sizeof(struct nexthop));
		if (!number)
			return 0;
		for (uint32_t i = 0; i < MAX_CANDIDATES && key->gateways[i]; i++)
			gateways_hold(&b->rib->gateways, key->gateways[i]);
		bind_nexthop(b, number);
	}
	binding_nexthop(b, number)->prefixes++;
	return number;
}

/* The caller has made room in @b->retired. */
static void release_nexthop(struct binding *b, uint32_t number)
{
	struct nexthop *nexthop = binding_nexthop(b, number);

	if (--nexthop->prefixes)
		return;
	for (uint32_t i = 0; i < MAX_CANDIDATES && nexthop->key.gateways[i]; i++)
		gateways_release(&b->rib->gateways, nexthop->key.gateways[i]);
	registry_unlist(&b->nexthops, number);
	b->retired.at[b->retired.count++] = number;
	/* The pass finds the aliases that no route has any more. */
	b->group_pass.again |= b->inputs.aliases->count > 0;
}

static bool is_own(const struct binding *b, const struct rib_route *route)
{
	return route->protocol == b->own.protocol && route->table != ROUTES_LOCAL;
}

/* A route of the last table loses to any of main, however wide. */
static bool is_foreign(const struct binding *b, const struct rib_route *route)
{
	return !is_own(b, route) && route->table != ROUTES_LAST;
}

static bool has_own_route(const struct binding *b, const struct prefix_node *node)
{
	route_each(route, b->rib, node)
		if (is_own(b, route))
			return true;
	return false;
}

static void planned_key(const struct binding *b, const struct prefix_node *node,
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
		    (b->inputs.role == ROLE_BESIDE_IGP || route->table == ROUTES_LOCAL ||
		     route->selector || route->metric <= PRIMARY_METRIC)) {
			key->gateways[count++] = route->gateways;
			last = route;
		}
	}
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
	    !memcmp(old->key.gateways, key->gateways, sizeof(key->gateways))) {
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

/* False if the table needs no entry: no route is there, or no prefix of the topology covers it. */
static bool inside_key(const struct binding *b, const struct prefix_node *node,
		       struct nexthop_key *key)
{
	const struct prefix_node *cover = NULL;
	const struct rib_route *best = NULL;
	uint32_t path[MAX_PREFIX_NESTING];
	struct next_hops hops;

	route_each(route, b->rib, node)
		if (is_foreign(b, route) && (!best || (best->selector && !route->selector)))
			best = route;
	for (uint32_t i = best ? prefix_path(b->tree, &node->prefix, path) : 0; i-- && !cover;)
		if (prefix_node(b->tree, path[i])->planned)
			cover = prefix_node(b->tree, path[i]);
	if (!cover)
		return false;
	key->kind = NEXTHOP_INSIDE;
	/* An object may turn from a gateway into a blackhole, with no word about its routes. */
	if (gateways_at(&b->rib->gateways, best->gateways)->object)
		key->gateways[0] = best->gateways;
	else if (!best->selector &&
		 gateways_resolve(&b->rib->gateways, best->gateways, &hops) == REACH_HERE)
		key->kind = NEXTHOP_HERE;
	if (key->kind == NEXTHOP_INSIDE)
		key->cover = cover->prefix;
	return true;
}

/*
 * The kernel's routes inside it now have another cover. A new cover is withheld until they are in
 * the table, or it would take their packets.
 */
static bool set_planned(struct binding *b, struct prefix_node *node, bool planned)
{
	bool has_inner = node->child[0] || node->child[1];

	if (node->planned == planned)
		return true;
	if (has_inner && !vec_add(&b->sweeps, (struct sweep){ node->prefix, node->prefix }))
		return false;
	node->withheld = planned && has_inner;
	node->planned = planned;
	return true;
}

static bool rebind(struct binding *b, struct prefix_node *node)
{
	const struct model *model = b->inputs.model;
	const struct model_prefix *planned = model_find(model, &node->prefix);
	const struct nexthop *old = binding_nexthop(b, node->nexthop);
	struct nexthop_key key = {};
	uint32_t number = 0;

	if (!vec_reserve(&b->changes.prefixes, b->changes.prefixes.count + 1) ||
	    !vec_reserve(&b->retired, b->retired.count + 1) || !set_planned(b, node, planned))
		return false;
	if (node->withheld)
		return true;
	if (planned) {
		key.origin = model->origins.at[planned->origin].id;
		key.covers = covers_of(b->tree, &node->prefix);
		if (b->inputs.role == ROLE_BESIDE_IGP)
			key.family = addr_family(&node->prefix.addr);
		planned_key(b, node, &key);
		/* Until this daemon writes routes, those of its protocol are the last one's. */
		key.inherited = b->inputs.role == ROLE_BESIDE_IGP && !b->own.stack_ifindex &&
				!key.gateways[0] && has_own_route(b, node);
		carry_hold(b, old, &key);
	}
	if (planned || inside_key(b, node, &key)) {
		number = take_nexthop(b, &key);
		if (!number)
			return false;
	}
	if (planned)
		b->nexthop_of[planned - model->prefixes.at] = number;
	/* The routes inside it follow the trees of its area. */
	if (planned && old && old->group.area != binding_nexthop(b, number)->group.area)
		b->group_pass.again = true;
	if (old)
		release_nexthop(b, node->nexthop);
	if (number != node->nexthop)
		b->changes.prefixes.at[b->changes.prefixes.count++] =
			(struct prefix_change){ node->prefix, planned, number };
	node->nexthop = number;
	return true;
}

void binding_recheck_routes(struct binding *b)
{
	b->route_pass.running = false;
	b->route_pass.done = 0;
	b->route_pass.version++;
}

/* The prefixes of the topology inside this one depend on its routes. */
static void update_cover(struct binding *b, struct prefix_node *node)
{
	uint8_t offers = cover_offered(b->rib, node, b->own.protocol);
	bool matters = (node->child[0] || node->child[1]) && (offers || node->offers) &&
		       model_has_inner(b->inputs.model, &node->prefix);

	if (matters && offers != node->offers)
		binding_recheck_routes(b);
	node->offers = offers;
	if (b->inputs.role != ROLE_BESIDE_IGP)
		return;
	if (matters) {
		cover_links_add(&b->cover_links, b->rib, &node->prefix, b->inputs.neighbours,
				b->own.protocol);
	} else if (node->planned && node->prefix.length) {
		struct prefix wider = prefix_of(&node->prefix.addr, node->prefix.length - 1);

		cover_links_add(&b->cover_links, b->rib, &wider, b->inputs.neighbours,
				b->own.protocol);
	}
}

void bind_prefix(struct binding *b, uint32_t handle)
{
	struct prefix_node *node = prefix_node(b->tree, handle);

	b->short_of_memory |= !rebind(b, node);
	update_cover(b, node);
	if (!node->withheld && (node->planned || has_own_route(b, node) ||
				own_routes_pass_on(&b->own, b->rib, node))) {
		if (may_order_routes(b))
			b->short_of_memory |=
				!own_routes_check(&b->own, b->rib, node,
						  binding_nexthop(b, node->nexthop), &b->inputs);
		else
			b->routes_owed = true;
	}
	prefix_prune(b->tree, handle);
}
