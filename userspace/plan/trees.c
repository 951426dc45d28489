// SPDX-License-Identifier: BSD-2-Clause
/*
 * Blue and red next hops to the island's nodes, and which of the two avoids a failed node:
 * RFC 7811, 5.7 and 5.8.
 */
#include "internal.h"

static bool in_common_block(const struct gadag_node *nodes, uint32_t x, uint32_t y)
{
	return nodes[x].block == nodes[y].block || nodes[x].local_root == y ||
	       nodes[y].local_root == x;
}

/* Figure 23, SPF_No_Traverse_Block_Root. */
static void search_blocks(struct work *work, uint32_t self, unsigned int direction,
			  struct paths *paths)
{
	const struct plan *plan = work->plan;
	const struct topology *topo = work->topo;

	paths_offer(work, paths, self, 0, 0);
	while (work->heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&work->heap, &reached);

		if (reached != paths->distance[node] || node == plan->nodes[self].local_root)
			continue;
		arc_each(arc, topo, node) {
			uint32_t index = arc - topo->arcs;

			if (!(plan->arcs[index] & direction) ||
			    reached + arc->metric > paths->distance[arc->to] ||
			    !in_common_block(plan->nodes, self, arc->to))
				continue;
			paths_offer(work, paths, arc->to, reached + arc->metric,
				    node == self ? hopset_of(work, index - topo->first_arc[self]) :
						   paths->first[node]);
		}
	}
}

void view_make(struct work *work, struct view *view, uint32_t self)
{
	const struct plan *plan = work->plan;
	const struct island *island = &plan->islands.at[plan->nodes[self].island];

	view->plan = plan;
	view->self = self;
	paths_init(work, &view->along[BLUE]);
	paths_init(work, &view->along[RED]);
	ARENA_NEW(&work->arena, view->order_proxy, work->topo->nodes.count);
	if (work->arena.failed)
		return;
	search_blocks(work, self, ARC_OUTGOING, &view->along[BLUE]);
	search_blocks(work, self, ARC_INCOMING, &view->along[RED]);

	/* SetEdge, without recursion: depth-first order has a local root before its block. */
	for (uint32_t i = 0; i < island->count; i++) {
		uint32_t node = plan->members[island->first + i];

		if (in_common_block(plan->nodes, self, node))
			view->order_proxy[node] = node;
		else if (node == island->root)
			view->order_proxy[node] = plan->nodes[self].local_root;
		else
			view->order_proxy[node] = view->order_proxy[plan->nodes[node].local_root];
	}
}

enum order view_order(const struct view *view, uint32_t node)
{
	return (view->along[BLUE].distance[node] != UNREACHABLE ? HIGHER : 0) |
	       (view->along[RED].distance[node] != UNREACHABLE ? LOWER : 0);
}

/* The block that the computing node shares with @node, an order proxy. */
uint32_t view_block(const struct view *view, uint32_t node)
{
	const struct gadag_node *nodes = view->plan->nodes;

	return nodes[node == nodes[view->self].local_root ? view->self : node].block;
}

hopset view_hops(const struct view *view, uint32_t node, enum colour colour)
{
	uint32_t proxy = view->order_proxy[node], root = view->plan->nodes[view->self].local_root;

	if (view->along[colour].distance[proxy] != UNREACHABLE)
		return view->along[colour].first[proxy];
	/* Through the local root; or, to an unordered node, the other way until it is ordered. */
	return view->along[view_order(view, proxy) == UNORDERED ? !colour : colour].first[root];
}

/* Blue if the failed node sorts after the destination, else red. */
#define BY_TOPO_ORDER 0

/*
 * Figure 25, by the order of the destination and then of the failed node. A failed local root
 * has one incoming neighbour, so no red path to an unordered node reaches it.
 */
static const uint8_t safe_colours[4][4] = {
	[BOTH_WAYS] = { [BOTH_WAYS] = BY_TOPO_ORDER,
			[HIGHER] = ONLY(RED),
			[LOWER] = ONLY(BLUE),
			[UNORDERED] = EITHER },
	[HIGHER] = { [BOTH_WAYS] = ONLY(BLUE),
		     [HIGHER] = BY_TOPO_ORDER,
		     [LOWER] = ONLY(BLUE),
		     [UNORDERED] = EITHER },
	[LOWER] = { [BOTH_WAYS] = ONLY(RED),
		    [HIGHER] = ONLY(RED),
		    [LOWER] = BY_TOPO_ORDER,
		    [UNORDERED] = EITHER },
	[UNORDERED] = { [BOTH_WAYS] = ONLY(RED),
			[HIGHER] = ONLY(BLUE),
			[LOWER] = ONLY(RED),
			[UNORDERED] = BY_TOPO_ORDER },
};

/* The colours whose every path to @node is sure to avoid @failed, any node of the island. */
unsigned int view_avoiding(const struct view *view, uint32_t node, uint32_t failed)
{
	const struct gadag_node *nodes = view->plan->nodes;
	uint32_t proxy = view->order_proxy[node];
	unsigned int safe;

	if (view->order_proxy[failed] == proxy)
		return 0;
	if (proxy == view->self || view->order_proxy[failed] != failed ||
	    view_block(view, failed) != view_block(view, proxy))
		return EITHER;
	safe = safe_colours[view_order(view, proxy)][view_order(view, failed)];
	if (safe != BY_TOPO_ORDER)
		return safe;
	return nodes[failed].order > nodes[proxy].order ? ONLY(BLUE) : ONLY(RED);
}
