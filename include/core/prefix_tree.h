/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Every prefix that the kernel or the topology has, in a path-compressed binary tree. It is the
 * one index that the mirror of routes, the binding and the lookup trie share, since each would
 * otherwise keep a million prefixes of its own.
 *
 * A node that holds nothing has two children, and only joins them.
 */
#pragma once

#include "addr.h"
#include "pool.h"

#define MAX_PREFIX_NESTING 129 /* from /0 to /128 */

struct prefix_node {
	struct prefix prefix;
	bool queued : 1; /* in prefix_tree.queue */
	bool planned : 1; /* the binding's: it is a prefix of the topology */
	bool withheld : 1; /* the binding's: it waits for the routes inside it */
	bool doubted : 1; /* the binding's: its route has been deleted, perhaps to be replaced */
	/* core/aggregates.h has these. */
	bool guarded : 1, guards_inner : 1, full : 1, shadowed : 1, aggregate : 1, unsettled : 1;
	uint8_t offers : 4; /* the binding's: what its routes do for those inside; enum cover */
	uint32_t child[2];
	uint32_t routes; /* the mirror's: the first of its routes */
	uint32_t nexthop; /* the binding's: its value in the lookup trie, or 0 */
	uint32_t exits; /* the binding's: the set that the routing daemon has named, or 0 */
};

struct prefix_tree {
	struct pool nodes;
	uint32_t root[FAMILIES];
	VEC(uint32_t) queue; /* the nodes that must be bound again */
	uint32_t queue_head;
};

/* Visits one family's nodes in the order of prefix_compare(). The tree must keep its shape. */
struct prefix_walk {
	const struct prefix_tree *tree;
	struct prefix within;
	uint32_t depth, stack[MAX_PREFIX_NESTING + 1];
};

static inline struct prefix_node *prefix_node(const struct prefix_tree *tree, uint32_t handle)
{
	return pool_at(&tree->nodes, handle);
}

void prefix_tree_init(struct prefix_tree *tree);
void prefix_tree_free(struct prefix_tree *tree);

/* Both return a handle, or 0: if there is no such node, and when memory is short. */
uint32_t prefix_find(const struct prefix_tree *tree, const struct prefix *prefix);
uint32_t prefix_insert(struct prefix_tree *tree, const struct prefix *prefix);
/* Removes the node if it holds nothing and joins nothing. */
void prefix_prune(struct prefix_tree *tree, uint32_t handle);
/* The nodes that cover @prefix, shortest first and its own included. Returns how many. */
uint32_t prefix_path(const struct prefix_tree *tree, const struct prefix *prefix,
		     uint32_t path[MAX_PREFIX_NESTING]);

/* False when memory is short. */
bool prefix_enqueue(struct prefix_tree *tree, uint32_t handle);
/* The node that has waited longest, or 0. */
uint32_t prefix_dequeue(struct prefix_tree *tree);

static inline uint32_t prefixes_queued(const struct prefix_tree *tree)
{
	return tree->queue.count - tree->queue_head;
}

/* The nodes that @within covers, from @from on. */
void prefix_walk_start(struct prefix_walk *walk, const struct prefix_tree *tree,
		       const struct prefix *within, const struct prefix *from);
/* The next node, or 0. It does not go below a node that is @max_length long or longer. */
uint32_t prefix_walk_next(struct prefix_walk *walk, unsigned int max_length);
