// SPDX-License-Identifier: BSD-2-Clause
/*
 * The two GADAG constructions whose ears are shortest paths: RFC 7811, appendices B and C.
 *
 * Appendix B keeps, for each node, the sets of all higher and lower nodes to direct an ear. Here
 * one total order that extends the partial order does that job in linear space. Ties go by ID,
 * never by index, so routers that list the network differently still agree.
 */
#include "internal.h"

struct ear_node {
	uint64_t distance;
	uint32_t search; /* the search that @distance and @arc belong to */
	uint32_t arc; /* by which the search came */
	uint32_t rank; /* by ID */
	uint32_t next_arc; /* the first that has not started an ear */
	uint32_t after; /* the next node in the total order */
	uint64_t label; /* grows along that order */
	bool block_has_ear; /* for the node that a block goes by */
};

struct ear_search {
	struct ear_node *nodes;
	uint32_t *by_rank;
	struct heap heap, starts;
	uint32_t count;
};

static int id_compare(const void *a, const void *b, void *context)
{
	const struct node *nodes = context;

	return COMPARE(nodes[*(const uint32_t *)a].id, nodes[*(const uint32_t *)b].id);
}

void ear_search_init(struct builder *builder)
{
	const struct topology *topo = builder->topo;
	struct ear_search *search = ARENA_NEW(&builder->arena, builder->search, 1);

	if (!search)
		return;
	ARENA_NEW(&builder->arena, search->nodes, topo->nodes.count);
	ARENA_NEW(&builder->arena, search->by_rank, topo->nodes.count);
	heap_init(&search->heap, &builder->arena, topo);
	heap_init(&search->starts, &builder->arena, topo);
	if (builder->arena.failed)
		return;
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		search->by_rank[node] = node;
	qsort_r(search->by_rank, topo->nodes.count, sizeof(uint32_t), id_compare, topo->nodes.at);
	for (uint32_t rank = 0; rank < topo->nodes.count; rank++) {
		uint32_t node = search->by_rank[rank];

		search->nodes[node] = (struct ear_node){ .rank = rank,
							 .after = NONE,
							 .next_arc = topo->first_arc[node] };
	}
}

static void reach(struct builder *builder, uint32_t arc, uint64_t distance)
{
	struct ear_search *search = builder->search;
	struct ear_node *node = &search->nodes[builder->topo->arcs[arc].to];

	if (node->search == search->count && node->distance <= distance)
		return;
	node->search = search->count;
	node->distance = distance;
	node->arc = arc;
	heap_push(&search->heap, distance, false, node->rank);
}

static uint32_t arc_source(const struct topology *topo, uint32_t arc)
{
	return topo->arcs[topo->arcs[arc].back].to;
}

/* Figure 31: from the far end of @start to the nearest node of the GADAG, within one block. */
static uint32_t search_ear(struct builder *builder, uint32_t start, bool may_return)
{
	const struct topology *topo = builder->topo;
	const struct gadag_node *nodes = builder->plan->nodes;
	struct ear_search *search = builder->search;
	uint32_t origin = arc_source(topo, start), first = topo->arcs[start].to;

	search->count++;
	search->heap.count = 0;
	reach(builder, start, 0);
	for (;;) {
		uint64_t reached;
		/* A block is 2-connected, so the search ends before the heap is empty. */
		uint32_t node = search->by_rank[heap_pop(&search->heap, &reached)];

		if (builder->in_gadag[node])
			return node;
		if (reached != search->nodes[node].distance)
			continue;
		arc_each(arc, topo, node) {
			bool in_block = nodes[arc->to].block == nodes[first].block ||
					arc->to == nodes[first].local_root;

			if (builder->plan->arcs[arc - topo->arcs] && in_block &&
			    (arc->to != origin || (may_return && node != first)))
				reach(builder, arc - topo->arcs, reached + arc->metric);
		}
	}
}

/*
 * Finds the ear that begins with @start and takes its nodes in. builder->ear gets its arcs, last
 * first. Only a block's first ear returns to the root, which thus has one incoming neighbour.
 */
static uint32_t add_ear(struct builder *builder, uint32_t start)
{
	const struct topology *topo = builder->topo;
	struct ear_node *nodes = builder->search->nodes;
	uint32_t block = builder->plan->nodes[topo->arcs[start].to].block, length = 0, arc;

	if (builder->block_size[block] == 1) /* a bridge: there and back */
		arc = topo->arcs[start].back;
	else
		arc = nodes[search_ear(builder, start, !nodes[block].block_has_ear)].arc;
	nodes[block].block_has_ear = true;
	nodes[topo->arcs[start].to].arc = start;
	for (; arc != start; arc = nodes[arc_source(topo, arc)].arc) {
		builder->ear[length++] = arc;
		builder->in_gadag[arc_source(topo, arc)] = true;
	}
	builder->ear[length++] = start;
	return length;
}

static bool starts_ear(const struct builder *builder, uint32_t arc)
{
	return builder->plan->arcs[arc] && !builder->in_gadag[builder->topo->arcs[arc].to];
}

/* Figure 34. */
void gadag_by_hybrid(struct builder *builder, const struct island *island)
{
	const struct topology *topo = builder->topo;
	uint32_t depth = 0;

	builder->stack[depth++] = island->root;
	while (depth) {
		uint32_t node = builder->stack[--depth];

		for (uint32_t arc = topo->first_arc[node]; arc < topo->first_arc[node + 1]; arc++) {
			uint32_t length = starts_ear(builder, arc) ? add_ear(builder, arc) : 0;

			for (uint32_t i = 0; i < length; i++) {
				direct_arc(builder->plan, builder->ear[i]);
				if (i)
					builder->stack[depth++] = topo->arcs[builder->ear[i]].to;
			}
		}
	}
}

#define LABEL_STEP (1ULL << 44)

static void insert_after(struct ear_node *nodes, uint32_t root, uint32_t before, uint32_t node)
{
	uint32_t after = nodes[before].after;
	uint64_t label = 0;

	nodes[before].after = node;
	nodes[node].after = after;
	nodes[node].label = after == NONE ? nodes[before].label + LABEL_STEP :
					    nodes[before].label / 2 + nodes[after].label / 2;
	if (nodes[node].label > nodes[before].label)
		return;
	for (node = root; node != NONE; node = nodes[node].after, label += LABEL_STEP)
		nodes[node].label = label;
}

/* Queues @node by the metric of its next arc. */
static void offer_start(struct builder *builder, uint32_t node)
{
	const struct ear_node *state = &builder->search->nodes[node];

	if (state->next_arc < builder->topo->first_arc[node + 1])
		heap_push(&builder->search->starts, builder->topo->arcs[state->next_arc].metric,
			  false, state->rank);
}

/* Figure 32. A block's root precedes the whole block, so an ear that ends there leaves it. */
static void direct_ear(struct builder *builder, uint32_t root, uint32_t origin, uint32_t length)
{
	const struct topology *topo = builder->topo;
	struct ear_node *nodes = builder->search->nodes;
	bool reverse = nodes[topo->arcs[builder->ear[0]].to].label < nodes[origin].label;

	for (uint32_t i = 0; i < length; i++) {
		uint32_t arc =
			reverse ? topo->arcs[builder->ear[i]].back : builder->ear[length - 1 - i];

		direct_arc(builder->plan, arc);
		if (i + 1 < length) {
			insert_after(nodes, root, arc_source(topo, arc), topo->arcs[arc].to);
			offer_start(builder, topo->arcs[arc].to);
		}
	}
}

/* Figure 33. */
void gadag_by_spf(struct builder *builder, const struct island *island)
{
	struct ear_search *search = builder->search;

	offer_start(builder, island->root);
	while (search->starts.count) {
		uint64_t metric;
		uint32_t node = search->by_rank[heap_pop(&search->starts, &metric)];
		uint32_t arc = search->nodes[node].next_arc++;
		const struct gadag_node *far = &builder->plan->nodes[builder->topo->arcs[arc].to];

		offer_start(builder, node);
		if (starts_ear(builder, arc) &&
		    !(far->local_root == node && search->nodes[far->block].block_has_ear))
			direct_ear(builder, island->root, node, add_ear(builder, arc));
	}
}
