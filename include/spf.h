/* SPDX-License-Identifier: BSD-2-Clause */
/* Shortest-path distances. An overloaded router is reached but never crossed. */
#pragma once

#include "plan.h"

/* A min-heap of nodes. An entry packs distance, tie-break and node, and compares as one word. */
struct heap {
	uint64_t *entries;
	uint32_t count;
};

#define HEAP_NODE_BITS 19
_Static_assert(MAX_NODES <= 1 << HEAP_NODE_BITS, "a node must fit a heap entry");

struct spf_query {
	uint32_t root;
	bool towards; /* distances to the root, not from it */
	uint32_t without_link, without_node; /* or NONE */
	const bool *without_links; /* by link, or NULL */
};

#define CACHE_LINE 64UL

#define SPF_FROM(node) ((struct spf_query){ node, false, NONE, NONE, NULL })
#define SPF_TOWARDS(node) ((struct spf_query){ node, true, NONE, NONE, NULL })

/* With room for any search of @topo. */
void heap_init(struct heap *heap, struct arena *arena, const struct topology *topo);

/*
 * At equal distance a LAN comes out before routers: its arcs cost nothing, so it may be one of
 * their equal-cost parents.
 */
static inline void heap_push(struct heap *heap, uint64_t distance, bool lan, uint32_t node)
{
	uint64_t entry = (distance << 1 | !lan) << HEAP_NODE_BITS | node;
	uint32_t i = heap->count++;

	for (; i && heap->entries[(i - 1) / 2] > entry; i = (i - 1) / 2)
		heap->entries[i] = heap->entries[(i - 1) / 2];
	heap->entries[i] = entry;
}

/* A node that was pushed again, nearer, also comes out at its old distance: skip it then. */
static inline uint32_t heap_pop(struct heap *heap, uint64_t *distance)
{
	uint64_t *entries = heap->entries, top = entries[0], last = entries[--heap->count];
	uint32_t i = 0;

	for (uint32_t child; (child = 2 * i + 1) < heap->count; i = child) {
		child += entries[child + 1] < entries[child];
		if (last <= entries[child])
			break;
		entries[i] = entries[child];
	}
	entries[i] = last;
	*distance = top >> (HEAP_NODE_BITS + 1);
	return top & ((1U << HEAP_NODE_BITS) - 1);
}

/* Whether the next to come out is a router at @distance. The heap must not be empty. */
static inline bool heap_is_at_routers(const struct heap *heap, uint64_t distance)
{
	return heap->entries[0] >> HEAP_NODE_BITS == (distance << 1 | 1);
}

/* A large search mostly waits for memory. This fetches that of the next node, and returns it. */
static inline uint32_t heap_prefetch(const struct heap *heap, const struct topology *topo)
{
	uint32_t node = heap->entries[0] & ((1U << HEAP_NODE_BITS) - 1);
	const char *arcs = (const char *)&topo->arcs[topo->first_arc[node]];

	__builtin_prefetch(arcs);
	__builtin_prefetch(arcs + CACHE_LINE);
	__builtin_prefetch(arcs + 2 * CACHE_LINE);
	__builtin_prefetch(&topo->nodes.at[node]);
	return node;
}

/* Fills @distance for every node. */
void spf(const struct topology *topo, struct heap *heap, struct spf_query query,
	 uint64_t *distance);
/* Extends the distances of nodes to every target. */
void spf_reach_targets(const struct topology *topo, uint64_t *distance);
