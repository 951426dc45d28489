// SPDX-License-Identifier: BSD-2-Clause
#include "core/prefix_tree.h"

#include <endian.h>

void prefix_tree_init(struct prefix_tree *tree)
{
	*tree = (struct prefix_tree){ .nodes.size = sizeof(struct prefix_node) };
}

void prefix_tree_free(struct prefix_tree *tree)
{
	pool_free(&tree->nodes);
	vec_free(&tree->queue);
	prefix_tree_init(tree);
}

static unsigned int bit_at(const struct prefix *prefix, unsigned int index)
{
	return prefix->addr.bytes[index / 8] >> (7 - index % 8) & 1;
}

/* The length of the longest prefix that covers both. */
static unsigned int common_length(const struct prefix *a, const struct prefix *b)
{
	unsigned int shorter = MIN(a->length, b->length);

	for (unsigned int done = 0; done < shorter; done += 64) {
		uint64_t left, right;

		memcpy(&left, a->addr.bytes + done / 8, sizeof(left));
		memcpy(&right, b->addr.bytes + done / 8, sizeof(right));
		if (left != right)
			return MIN(shorter, done + __builtin_clzll(be64toh(left ^ right)));
	}
	return shorter;
}

static bool covers(const struct prefix *outer, const struct prefix *inner)
{
	return common_length(outer, inner) == outer->length;
}

/* The link to the first node that is not a shorter cover of @prefix, and the link before it. */
static uint32_t *descend(const struct prefix_tree *tree, const struct prefix *prefix,
			 uint32_t **parent_link)
{
	uint32_t *link = (uint32_t *)&tree->root[addr_family(&prefix->addr)];

	*parent_link = NULL;
	while (*link) {
		struct prefix_node *node = prefix_node(tree, *link);

		if (node->prefix.length >= prefix->length || !covers(&node->prefix, prefix))
			break;
		*parent_link = link;
		link = &node->child[bit_at(prefix, node->prefix.length)];
	}
	return link;
}

uint32_t prefix_find(const struct prefix_tree *tree, const struct prefix *prefix)
{
	uint32_t *parent_link, handle = *descend(tree, prefix, &parent_link);

	return handle && !prefix_compare(prefix_node(tree, handle), prefix) ? handle : 0;
}

static void adopt(struct prefix_tree *tree, uint32_t parent, uint32_t child)
{
	struct prefix_node *node = prefix_node(tree, parent);

	node->child[bit_at(&prefix_node(tree, child)->prefix, node->prefix.length)] = child;
}

uint32_t prefix_insert(struct prefix_tree *tree, const struct prefix *prefix)
{
	uint32_t *parent_link, *link = descend(tree, prefix, &parent_link);
	const struct prefix *other = *link ? &prefix_node(tree, *link)->prefix : NULL;
	uint32_t added, joint;

	if (other && !prefix_compare(other, prefix))
		return *link;
	joint = added = pool_take(&tree->nodes);
	if (!added)
		return 0;
	prefix_node(tree, added)->prefix = *prefix;
	if (other && !covers(prefix, other)) {
		joint = pool_take(&tree->nodes);
		if (!joint) {
			pool_give_back(&tree->nodes, added);
			return 0;
		}
		prefix_node(tree, joint)->prefix =
			prefix_of(&prefix->addr, common_length(prefix, other));
		adopt(tree, joint, added);
	}
	if (other)
		adopt(tree, joint, *link);
	*link = joint;
	return added;
}

static bool is_needless(const struct prefix_node *node)
{
	return !node->queued && !node->planned && !node->routes && !node->nexthop &&
	       !node->aggregate && !(node->child[0] && node->child[1]);
}

static void splice_out(struct prefix_tree *tree, uint32_t *link)
{
	uint32_t handle = *link;
	const struct prefix_node *node = prefix_node(tree, handle);

	*link = node->child[0] | node->child[1];
	pool_give_back(&tree->nodes, handle);
}

void prefix_prune(struct prefix_tree *tree, uint32_t handle)
{
	uint32_t *parent_link;

	if (!is_needless(prefix_node(tree, handle)))
		return;
	splice_out(tree, descend(tree, &prefix_node(tree, handle)->prefix, &parent_link));
	if (parent_link && is_needless(prefix_node(tree, *parent_link)))
		splice_out(tree, parent_link);
}

uint32_t prefix_path(const struct prefix_tree *tree, const struct prefix *prefix,
		     uint32_t path[MAX_PREFIX_NESTING])
{
	uint32_t count = 0;

	for (uint32_t handle = tree->root[addr_family(&prefix->addr)]; handle;) {
		const struct prefix_node *node = prefix_node(tree, handle);

		if (!covers(&node->prefix, prefix))
			break;
		path[count++] = handle;
		if (node->prefix.length == prefix->length)
			break;
		handle = node->child[bit_at(prefix, node->prefix.length)];
	}
	return count;
}

bool prefix_enqueue(struct prefix_tree *tree, uint32_t handle)
{
	struct prefix_node *node = prefix_node(tree, handle);

	if (!node->queued)
		node->queued = vec_add(&tree->queue, handle);
	return node->queued;
}

uint32_t prefix_dequeue(struct prefix_tree *tree)
{
	uint32_t handle;

	if (!prefixes_queued(tree))
		return 0;
	handle = tree->queue.at[tree->queue_head++];
	prefix_node(tree, handle)->queued = false;
	/* Once half is spent, so that the moves cost no more than the nodes did. */
	if (tree->queue_head >= prefixes_queued(tree)) {
		tree->queue.count -= tree->queue_head;
		memmove(tree->queue.at, tree->queue.at + tree->queue_head,
			tree->queue.count * sizeof(handle));
		tree->queue_head = 0;
		vec_trim(&tree->queue);
	}
	return handle;
}

static void push(struct prefix_walk *walk, uint32_t handle)
{
	if (handle)
		walk->stack[walk->depth++] = handle;
}

void prefix_walk_start(struct prefix_walk *walk, const struct prefix_tree *tree,
		       const struct prefix *within, const struct prefix *from)
{
	walk->tree = tree;
	walk->within = *within;
	walk->depth = 0;
	for (uint32_t handle = tree->root[addr_family(&from->addr)]; handle;) {
		const struct prefix_node *node = prefix_node(tree, handle);
		unsigned int side;

		if (node->prefix.length >= from->length || !covers(&node->prefix, from)) {
			if (prefix_compare(node, from) >= 0)
				push(walk, handle);
			return;
		}
		side = bit_at(from, node->prefix.length);
		if (!side && node->prefix.length >= within->length)
			push(walk, node->child[1]);
		handle = node->child[side];
	}
}

uint32_t prefix_walk_next(struct prefix_walk *walk, unsigned int max_length)
{
	uint32_t handle = walk->depth ? walk->stack[--walk->depth] : 0;
	const struct prefix_node *node = handle ? prefix_node(walk->tree, handle) : NULL;

	if (!node || !covers(&walk->within, &node->prefix))
		return 0;
	if (node->prefix.length < max_length) {
		push(walk, node->child[1]);
		push(walk, node->child[0]);
	}
	return handle;
}
