// SPDX-License-Identifier: BSD-2-Clause
/*
 * The GADAG of each island: RFC 7811, 4.3 to 4.5, 5.5 and 5.6.
 *
 * Every link gets a direction, so that within a block all cycles pass through the block's root.
 * Following the directions, and going against them, then gives two disjoint paths to any node.
 */
#include "internal.h"

#define DIRECTED (ARC_OUTGOING | ARC_INCOMING)

static uint32_t dfs_parent(const struct builder *builder, uint32_t node)
{
	uint32_t arc = builder->dfs[node].parent_arc;

	return arc == NONE ? NONE : builder->topo->arcs[arc].to;
}

static void lower_lowpoint(struct lowpoint *node, uint32_t low, uint32_t arc)
{
	if (low < node->low) {
		node->low = low;
		node->low_arc = arc;
	}
}

/*
 * Figure 8, without recursion: a node's parent arc leads back to where its parent left off.
 * Rewrites the island's members in the order of the visits.
 */
static void run_lowpoint(struct builder *builder, const struct island *island)
{
	const struct topology *topo = builder->topo;
	uint32_t *visited = builder->plan->members + island->first, count = 0;
	uint32_t node = island->root, arc = topo->first_arc[node];
	struct lowpoint *dfs = builder->dfs;

	visited[count++] = node;
	dfs[node] = (struct lowpoint){ count, count, NONE, NONE };
	for (;;) {
		uint32_t next;

		if (arc == topo->first_arc[node + 1]) {
			if (node == island->root)
				return;
			next = dfs_parent(builder, node);
			arc = topo->arcs[dfs[node].parent_arc].back;
			lower_lowpoint(&dfs[next], dfs[node].low, arc++);
			node = next;
			continue;
		}
		next = topo->arcs[arc].to;
		if (!builder->plan->arcs[arc] || next == dfs_parent(builder, node)) {
			arc++;
		} else if (dfs[next].number) {
			lower_lowpoint(&dfs[node], dfs[next].number, arc++);
		} else {
			visited[count++] = next;
			/* Section 5.5: until one is lower, the DFS parent is the lowpoint's. */
			dfs[next] = (struct lowpoint){ count, count, topo->arcs[arc].back,
						       topo->arcs[arc].back };
			node = next;
			arc = topo->first_arc[node];
		}
	}
}

/* Figures 11 and 13. A block goes by the index of its first node below the root. */
static void assign_blocks(struct builder *builder, const struct island *island)
{
	struct gadag_node *nodes = builder->plan->nodes;

	nodes[island->root].block = island->root;
	for (uint32_t i = 1; i < island->count; i++) {
		uint32_t node = builder->plan->members[island->first + i];
		uint32_t parent = dfs_parent(builder, node);
		bool new_block = builder->dfs[node].low >= builder->dfs[parent].number;

		nodes[node].local_root = new_block ? parent : nodes[parent].local_root;
		nodes[node].block = new_block ? node : nodes[parent].block;
		builder->block_size[nodes[node].block]++;
	}
}

/* Figure 17. Pushes the ear's nodes, last first, and returns the new depth of the stack. */
static uint32_t construct_ear(struct builder *builder, uint32_t arc, bool child, uint32_t depth)
{
	uint32_t length = 0;

	for (;;) {
		uint32_t node = builder->topo->arcs[arc].to;

		direct_arc(builder->plan, arc);
		if (builder->in_gadag[node])
			break;
		builder->in_gadag[node] = true;
		builder->ear[length++] = node;
		arc = child ? builder->dfs[node].low_arc : builder->dfs[node].parent_arc;
	}
	while (length)
		builder->stack[depth++] = builder->ear[--length];
	return depth;
}

static void gadag_by_lowpoint(struct builder *builder, const struct island *island)
{
	const struct topology *topo = builder->topo;
	uint32_t depth = 0;

	builder->stack[depth++] = island->root;
	while (depth) {
		uint32_t node = builder->stack[--depth];

		for (int child = true; child >= false; child--)
			arc_each(arc, topo, node)
				if (builder->plan->arcs[arc - topo->arcs] &&
				    !builder->in_gadag[arc->to] &&
				    (dfs_parent(builder, arc->to) == node) == child)
					depth = construct_ear(builder, arc - topo->arcs, child,
							      depth);
	}
}

/* Figure 18: parallel links to a block's root agree, and an undirected one leaves the root. */
static void direct_root_links(struct plan *plan, uint32_t node)
{
	const struct topology *topo = plan->topo;
	uint32_t root = plan->nodes[node].local_root;
	unsigned int bundle = 0;

	arc_each(arc, topo, node)
		if (arc->to == root)
			bundle |= plan->arcs[arc - topo->arcs];
	if (!bundle)
		return;
	bundle &= DIRECTED;
	arc_each(arc, topo, node) {
		if (arc->to != root || !plan->arcs[arc - topo->arcs])
			continue;
		if (bundle & ARC_OUTGOING)
			direct_arc(plan, arc - topo->arcs);
		if (bundle != ARC_OUTGOING)
			direct_arc(plan, arc->back);
	}
}

/* Without the links into each block's root, the GADAG has no cycle. */
static bool is_forward(const struct plan *plan, uint32_t from, const struct arc *arc)
{
	return plan->arcs[arc - plan->topo->arcs] & ARC_OUTGOING &&
	       arc->to != plan->nodes[from].local_root;
}

/* Kahn's sort. Until its turn comes, a node's order counts its unvisited predecessors. */
static void sort_topologically(struct builder *builder, const struct island *island)
{
	struct plan *plan = builder->plan;
	const uint32_t *members = plan->members + island->first;
	uint32_t *queue = builder->stack, count = 0;

	for (uint32_t i = 0; i < island->count; i++)
		arc_each(arc, plan->topo, members[i])
			plan->nodes[arc->to].order += is_forward(plan, members[i], arc);
	queue[count++] = island->root;
	for (uint32_t i = 0; i < count; i++) {
		plan->nodes[queue[i]].order = i + 1;
		/* An undirected link leads to a node whose turn is yet to come. */
		arc_each(arc, plan->topo, queue[i])
			if (plan->arcs[arc - plan->topo->arcs] == ARC_IN_ISLAND)
				direct_arc(plan, arc - plan->topo->arcs);
			else if (is_forward(plan, queue[i], arc) && !--plan->nodes[arc->to].order)
				queue[count++] = arc->to;
	}
}

static void direct_other_links(struct builder *builder, const struct island *island)
{
	struct plan *plan = builder->plan;
	const uint32_t *members = plan->members + island->first;

	for (uint32_t i = 1; i < island->count; i++)
		direct_root_links(plan, members[i]);
	sort_topologically(builder, island);
}

bool build_gadags(struct plan *plan)
{
	static void (*const methods[])(struct builder *, const struct island *) = {
		[GADAG_LOWPOINT] = gadag_by_lowpoint,
		[GADAG_SPF] = gadag_by_spf,
		[GADAG_HYBRID] = gadag_by_hybrid,
	};
	struct builder builder = { .plan = plan, .topo = plan->topo };
	uint32_t count = plan->topo->nodes.count;
	bool ok;

	ARENA_NEW(&builder.arena, builder.dfs, count);
	ARENA_NEW(&builder.arena, builder.block_size, count);
	ARENA_NEW(&builder.arena, builder.in_gadag, count);
	ARENA_SCRATCH(&builder.arena, builder.stack, count);
	ARENA_SCRATCH(&builder.arena, builder.ear, count + 1);
	if (plan->options.gadag != GADAG_LOWPOINT)
		ear_search_init(&builder);
	ok = !builder.arena.failed;
	for (uint32_t i = 0; ok && i < plan->islands.count; i++) {
		const struct island *island = &plan->islands.at[i];

		run_lowpoint(&builder, island);
		assign_blocks(&builder, island);
		builder.in_gadag[island->root] = true;
		methods[plan->options.gadag](&builder, island);
		direct_other_links(&builder, island);
	}
	arena_free(&builder.arena);
	return ok;
}
