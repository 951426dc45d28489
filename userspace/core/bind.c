// SPDX-License-Identifier: BSD-2-Clause
/* Binds one prefix, or one next hop. */
#include "bind.h"

#include "core/aggregates.h"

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

static void tally(struct binding *b, const struct nexthop *nexthop, int32_t prefixes)
{
	if (!nexthop_is_bgp(nexthop))
		return;
	b->census.prefixes += nexthop->group.action == SW_FORWARD ? prefixes : 0;
	b->census.awaited += nexthop->standing & STANDING_AWAITED ? prefixes : 0;
	b->census.let_go += nexthop->standing & STANDING_LET_GO ? prefixes : 0;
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
	tally(b, nexthop, -(int32_t)nexthop->prefixes);
	b->holds |= nexthop_resolve(nexthop,
				    nexthop->key.kind == NEXTHOP_PLANNED ?
					    &nexthop->key :
					    cover_key(b, &nexthop->key.cover, &cover),
				    &b->inputs) == RESOLVED_AND_HELD;
	tally(b, nexthop, (int32_t)nexthop->prefixes);
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the padding is zeroed */
	if (memcmp(&before, &nexthop->group, sizeof(before)) != 0) {
		struct group_change *change = &b->changes.groups.at[b->changes.groups.count++];

		change->nexthop = number;
		memcpy(&change->group, &nexthop->group, sizeof(change->group));
	}
	digest = own_routes_digest(&b->own, nexthop, &b->inputs);
	if (digest != nexthop->own_routes_digest && nexthop->prefixes) {
		if (nexthop->key.kind == NEXTHOP_UNPLANNED)
			b->sweep_owed |= b->inputs.role == ROLE_BESIDE_IGP;
		else
			nexthop->own_routes_version = ++b->route_pass.version;
	}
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
		exit_sets_hold(&b->exit_sets, key->exits);
		exit_sets_hold(&b->exit_sets, key->held_exits);
		bind_nexthop(b, number);
	}
	tally(b, binding_nexthop(b, number), 1);
	binding_nexthop(b, number)->prefixes++;
	return number;
}

/* The caller has made room in @b->retired. */
static void release_nexthop(struct binding *b, uint32_t number, const struct prefix *prefix)
{
	struct nexthop *nexthop = binding_nexthop(b, number);

	tally(b, nexthop, -1);
	if (!prefix_compare(&nexthop->example, prefix))
		nexthop->example = (struct prefix){};
	if (--nexthop->prefixes)
		return;
	exit_sets_release(&b->exit_sets, nexthop->key.exits);
	exit_sets_release(&b->exit_sets, nexthop->key.held_exits);
	for (uint32_t i = 0; i < MAX_CANDIDATES && nexthop->key.gateways[i]; i++)
		gateways_release(&b->rib->gateways, nexthop->key.gateways[i]);
	registry_unlist(&b->nexthops, number);
	b->retired.at[b->retired.count++] = number;
	/* The pass finds the aliases and the uplinks that no route has any more. */
	b->group_pass.again |= b->inputs.aliases->count || b->inputs.uplinks->count;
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
	enum key_result made;
	uint32_t number = 0;

	if (!vec_reserve(&b->changes.prefixes, b->changes.prefixes.count + 1) ||
	    !vec_reserve(&b->retired, b->retired.count + 1) || !set_planned(b, node, planned))
		return false;
	if (node->withheld)
		return true;
	made = make_key(b, node, planned, old, &key);
	if (made == KEY_UNCHANGED)
		return true;
	if (made == KEY_MADE) {
		number = take_nexthop(b, &key);
		if (!number)
			return false;
		/* It has neither a route nor a repair, and a second look removes it. */
		b->sweep_owed |= key.kind == NEXTHOP_UNPLANNED && !key.gateways[0] &&
				 !nexthop_is_guarded(binding_nexthop(b, number));
	}
	if (planned)
		b->nexthop_of[planned - model->prefixes.at] = number;
	/* The routes inside it follow the trees of its area. */
	if (planned && old && old->group.area != binding_nexthop(b, number)->group.area)
		b->group_pass.again = true;
	if (old)
		release_nexthop(b, node->nexthop, &node->prefix);
	if (number && !binding_nexthop(b, number)->example.addr.version)
		binding_nexthop(b, number)->example = node->prefix;
	if (!number) {
		exit_sets_release(&b->exit_sets, node->exits);
		node->exits = 0;
	}
	node->doubted = false;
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

/* To the prefixes that the topology does not have, a cover that forwards is as good as none. */
static bool changes_inner_routes(const struct binding *b, const struct prefix_node *node,
				 uint8_t offers)
{
	uint8_t changed = offers ^ node->offers;

	return changed && (node->child[0] || node->child[1]) &&
	       (changed != COVER_FORWARDS || covers_of(b->tree, &node->prefix) & COVER_DISCARDS);
}

/* The prefixes of the topology inside this one depend on its routes. */
static void update_cover(struct binding *b, struct prefix_node *node)
{
	uint8_t offers = cover_offered(b->rib, node, b->own.protocol);
	bool matters = (node->child[0] || node->child[1]) && (offers || node->offers) &&
		       model_has_inner(b->inputs.model, &node->prefix);

	if (matters && offers != node->offers)
		binding_recheck_routes(b);
	if (!role_writes_routes(b->inputs.role) && changes_inner_routes(b, node, offers))
		b->short_of_memory |=
			!vec_add(&b->sweeps, (struct sweep){ node->prefix, node->prefix });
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

void check_own_routes(struct binding *b, uint32_t handle)
{
	const struct prefix_node *node = prefix_node(b->tree, handle);

	if (!node->withheld && (node->planned || node->aggregate || has_own_route(b, node) ||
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

void bind_prefix(struct binding *b, uint32_t handle)
{
	struct prefix_node *node = prefix_node(b->tree, handle);

	b->short_of_memory |= !rebind(b, node);
	update_cover(b, node);
	if (b->inputs.role == ROLE_BESIDE_IGP)
		aggregates_note(b->tree, &node->prefix,
				nexthop_is_guarded(binding_nexthop(b, node->nexthop)));
	check_own_routes(b, handle);
}
