// SPDX-License-Identifier: BSD-2-Clause
/*
 * Incremental alternates computation (draft-geng-iac-caba): the distances from a neighbour N of
 * the computing router S, or towards it, for a fraction of an SPF.
 *
 * Suppose that the link to N cost -D(N,S). The nodes whose distance from S would fall are just
 * those that N reaches without S, and every other has D(N,y) = D(N,S) + D(S,y). So only the first
 * kind is searched. The draft negates the link's own weight, which is wrong when that link is not
 * N's shortest way back.
 *
 * The search runs on each arc's excess over S's own shortest paths. N has a head start of
 * D(N,S) + D(S,N), which the excesses use up. So most arcs of a dense graph are never looked at,
 * and the keys are small enough for a radix heap, in which S's own tree costs nothing to follow.
 */
#include "internal.h"

struct waiting {
	uint32_t node, next;
	uint64_t used;
};

/* List N holds the keys whose highest bit that differs from @least is bit N - 1. 0 ends a list. */
struct radix_heap {
	struct waiting *entries;
	uint32_t lists[65], count;
	uint64_t least;
};

static void file_entry(struct radix_heap *heap, uint32_t index)
{
	uint64_t difference = heap->entries[index].used ^ heap->least;
	uint32_t *list = &heap->lists[difference ? 64 - __builtin_clzll(difference) : 0];

	heap->entries[index].next = *list;
	*list = index;
}

static void radix_push(struct radix_heap *heap, uint32_t node, uint64_t used)
{
	heap->entries[++heap->count] = (struct waiting){ node, 0, used };
	file_entry(heap, heap->count);
}

/* Returns NONE when it is empty. The node's key is then heap->least. */
static uint32_t radix_pop(struct radix_heap *heap)
{
	uint32_t list = 0, index;

	while (!heap->lists[list])
		if (++list == ARRAY_SIZE(heap->lists))
			return NONE;
	if (list) {
		heap->least = UINT64_MAX;
		for (index = heap->lists[list]; index; index = heap->entries[index].next)
			heap->least = MIN(heap->least, heap->entries[index].used);
		while ((index = heap->lists[list])) {
			heap->lists[list] = heap->entries[index].next;
			file_entry(heap, index);
		}
	}
	index = heap->lists[0];
	heap->lists[0] = heap->entries[index].next;
	return heap->entries[index].node;
}

static uint64_t head_start(const struct detours *detours, uint32_t neighbour)
{
	return detours->own[neighbour] + detours->back[neighbour];
}

static int excess_compare(const void *a, const void *b)
{
	return COMPARE(((const struct detour *)a)->excess, ((const struct detour *)b)->excess);
}

/* The arcs come sorted by metric, and so nearly sorted already. */
static void sort_by_excess(struct detour *arcs, uint32_t count)
{
	if (count > 64)
		qsort(arcs, count, sizeof(*arcs), excess_compare);
	for (uint32_t i = 1, j; i < count; i++) {
		struct detour moved = arcs[i];

		for (j = i; j && arcs[j - 1].excess > moved.excess; j--)
			arcs[j] = arcs[j - 1];
		arcs[j] = moved;
	}
}

void detours_make(struct work *work, struct detours *detours, bool towards)
{
	const struct topology *topo = work->topo;
	const uint64_t *own = towards ? work->to_self : work->from_self;
	uint64_t most = 0;
	uint32_t count = 0;

	*detours =
		(struct detours){ .own = own, .back = towards ? work->from_self : work->to_self };
	ARENA_NEW(&work->arena, detours->first, topo->nodes.count + 1);
	ARENA_SCRATCH(&work->arena, detours->arcs, topo->arc_count);
	ARENA_SCRATCH(&work->arena, detours->queue, topo->arc_count + 2);
	if (work->arena.failed)
		return;
	vec_each(hop, &work->table->hops)
		most = MAX(most, head_start(detours, hop->via));
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		if (own[node] != UNREACHABLE && !topo->nodes.at[node].overload)
			arc_each(arc, topo, node) {
				uint64_t excess = own[node] +
						  (towards ? arc->back_metric : arc->metric) -
						  own[arc->to];

				detours->arcs[count] = (struct detour){ arc->to, (uint32_t)excess };
				count += excess < most;
			}
		detours->first[node + 1] = count;
		sort_by_excess(detours->arcs + detours->first[node], count - detours->first[node]);
	}
}

/* Until the end, @distance holds the excess that it takes to reach each node. */
void incremental_spf(struct work *work, const struct detours *detours, uint32_t neighbour,
		     uint64_t *distance)
{
	uint64_t limit = head_start(detours, neighbour);
	struct radix_heap heap = { .entries = detours->queue };
	uint32_t count = work->topo->nodes.count;

	for (uint32_t node = 0; node < count; node++)
		distance[node] = limit;
	distance[neighbour] = 0;
	radix_push(&heap, neighbour, 0);
	for (uint32_t node; (node = radix_pop(&heap)) != NONE;) {
		const struct detour *arc = detours->arcs + detours->first[node],
				    *end = detours->arcs + detours->first[node + 1];

		if (distance[node] != heap.least)
			continue;
		for (uint64_t used; arc < end && (used = heap.least + arc->excess) < limit; arc++)
			if (used < distance[arc->to]) {
				distance[arc->to] = used;
				radix_push(&heap, arc->to, used);
			}
	}
	for (uint32_t node = 0; node < count; node++)
		distance[node] =
			detours->own[node] == UNREACHABLE ?
				UNREACHABLE :
				distance[node] + detours->own[node] - detours->own[neighbour];
}
