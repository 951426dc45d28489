// SPDX-License-Identifier: BSD-2-Clause
#include "core/aggregates.h"

static struct prefix_node *child_of(const struct prefix_tree *tree, const struct prefix_node *node,
				    unsigned int side)
{
	return node->child[side] ? prefix_node(tree, node->child[side]) : NULL;
}

static bool discards(const struct prefix_node *node)
{
	return node->offers & COVER_DISCARDS;
}

static void sum_up(const struct prefix_tree *tree, struct prefix_node *node)
{
	bool halves = !discards(node);

	node->guards_inner = false;
	for (unsigned int side = 0; side < 2; side++) {
		const struct prefix_node *child = child_of(tree, node, side);

		halves &= child && child->full && child->prefix.length == node->prefix.length + 1;
		node->guards_inner |= child && (child->guarded || child->guards_inner);
	}
	node->full = node->guarded || halves;
	node->unsettled = true;
}

void aggregates_note(struct prefix_tree *tree, const struct prefix *prefix, bool guarded)
{
	uint32_t path[MAX_PREFIX_NESTING], count = prefix_path(tree, prefix, path);

	prefix_node(tree, path[count - 1])->guarded = guarded;
	while (count--)
		sum_up(tree, prefix_node(tree, path[count]));
}

bool aggregates_are_settled(const struct prefix_tree *tree)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (tree->root[family] && prefix_node(tree, tree->root[family])->unsettled)
			return false;
	return true;
}

/* The next of its children that must be visited, or 0. */
static uint32_t hand_down(struct prefix_tree *tree, const struct prefix_node *node, bool *ok)
{
	bool shadows = !discards(node) && (node->shadowed || node->full);

	for (unsigned int side = 0; side < 2; side++) {
		struct prefix_node *child = child_of(tree, node, side);

		if (!child || (child->shadowed == shadows && !child->unsettled))
			continue;
		/* Someone's throw route may now need ours behind it. */
		if (child->shadowed != shadows && child->routes && !child->guarded)
			*ok &= prefix_enqueue(tree, node->child[side]);
		child->shadowed = shadows;
		child->unsettled = true;
		return node->child[side];
	}
	return 0;
}

/* Depth first. The flags are all the state that it has, so it can go on from the root. */
bool aggregates_settle(struct prefix_tree *tree, uint32_t budget, cover_fn *on_cover, void *context)
{
	enum family family =
		tree->root[IPV4] && prefix_node(tree, tree->root[IPV4])->unsettled ? IPV4 : IPV6;
	uint32_t path[MAX_PREFIX_NESTING] = { tree->root[family] }, depth = path[0] != 0;
	bool ok = true;

	if (depth)
		prefix_node(tree, path[0])->shadowed = false;
	for (uint32_t steps = 0; depth && steps < budget * 8 && prefixes_queued(tree) < budget;
	     steps++) {
		uint32_t handle = path[depth - 1], child;
		struct prefix_node *node = prefix_node(tree, handle);
		bool wanted = node->full && !node->shadowed;

		if (wanted && !node->aggregate)
			ok &= prefix_enqueue(tree, handle);
		node->aggregate |= wanted;
		child = hand_down(tree, node, &ok);
		if (child) {
			path[depth++] = child;
			continue;
		}
		if (node->aggregate != wanted)
			ok &= prefix_enqueue(tree, handle);
		if (node->routes && node->guards_inner && !node->guarded)
			on_cover(context, node);
		node->aggregate = wanted;
		node->unsettled = false;
		depth--;
	}
	return ok;
}
