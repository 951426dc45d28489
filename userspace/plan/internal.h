/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "segments.h"
#include "spf.h"

/* Sets of colours. */
#define ONLY(colour) (1U << (colour))
#define EITHER (ONLY(BLUE) | ONLY(RED))

/* A proxy-node attachment router (RFC 7811, 5.9.1). */
struct attachment {
	uint32_t router; /* or NONE */
	uint32_t exit; /* its loop-free island neighbour; NONE if it owns the target */
	uint64_t cost;
	uint64_t beyond; /* the distance from @exit */
};

/* With two attachments, blue ends at the first, which has the lower ID, and red at the second. */
struct proxy {
	struct attachment at[COLOURS];
};

/* Where a node lies in the GADAG's partial order, seen from the computing node. */
enum order {
	UNORDERED = 0,
	HIGHER = 1,
	LOWER = 2,
	BOTH_WAYS = HIGHER | LOWER
};

/* The result of a search that keeps all equal-cost first hops. */
struct paths {
	uint64_t *distance;
	hopset *first;
};

/* The distances from one node, or towards it. */
struct row {
	uint64_t *distance;
	bool *strays; /* some shortest path has a hop that takes no label; only in a partial plan */
};

/* The island as one node sees it (RFC 7811, 5.7). Its hop sets hold that node's arcs. */
struct view {
	const struct plan *plan;
	uint32_t self;
	struct paths along[COLOURS]; /* increasing and decreasing, within the node's own blocks */
	uint32_t *order_proxy;
};

/* The best repair so far for one primary hop of one route. */
struct choice {
	uint64_t cost;
	hopset hops;
	uint32_t tunnel;
	uint8_t kind, protects;
};

/* The state of one table's computation. */
struct work {
	const struct plan *plan;
	const struct topology *topo;
	struct table *table;
	struct intern *sets;
	struct arena arena; /* arena.failed stands for any failed allocation */
	bool live; /* for table_make_live() */
	struct heap heap;
	uint64_t *from_self, *to_self; /* distances */
	uint32_t *hop_to; /* by node: one more than the first hop to it, or 0 */
	uint32_t *twins; /* by hop: the next to the same neighbour, or NONE */
	struct view *views; /* by arc of the router: the LANs' views, then its own */
	struct choice *choices; /* beside table->repairs */
};

/* policy.c, shortest.c and segments.c */
void choose_repairs(struct work *work);
void choose_shortest_repairs(struct work *work);
void choose_segment_labels(struct plan *plan);

/* distances.c */
bool share_distances(struct plan *plan);
/* For a @query that leaves nothing out: the plan's own, or else @scratch, filled in. */
const uint64_t *distances_of(struct work *work, struct spf_query query, uint64_t *scratch);

/* @distance is by node. */
static inline uint64_t distance_to_owner(const struct topology *topo, const uint64_t *distance,
					 uint32_t target)
{
	uint64_t least = UNREACHABLE;

	if (target < topo->nodes.count)
		return distance[target];
	owner_each(owner, topo, target)
		least = MIN(least, distance[owner->node] + owner->metric);
	return least;
}

/* hopset.c */
/* The hop after the last that has the same link as @hop. */
uint32_t link_hops_end(const struct hop_list *hops, uint32_t hop);
bool list_hops(const struct topology *topo, uint32_t router, struct hop_list *hops);
void hopsets_init(struct work *work);
hopset hopset_of(struct work *work, uint32_t hop);
hopset hopset_union(struct work *work, hopset a, hopset b);
bool hopset_has(const struct intern *sets, hopset set, uint32_t hop);

/* NONE unless @node is a neighbour. The others follow in work->twins, the cheapest first. */
static inline uint32_t first_hop_to(const struct work *work, uint32_t node)
{
	return node == NONE ? NONE : work->hop_to[node] - 1;
}

/* spf.c */
void paths_init(struct work *work, struct paths *paths);
void paths_offer(struct work *work, struct paths *paths, uint32_t node, uint64_t distance,
		 hopset first);
void find_primaries(struct work *work);

/* island.c, gadag.c and gadag_spf.c */
struct lowpoint {
	uint32_t number; /* depth-first, from 1; 0 until visited */
	uint32_t low;
	uint32_t parent_arc, low_arc; /* towards the DFS parent and the lowpoint parent */
};

struct builder {
	struct plan *plan;
	const struct topology *topo;
	struct arena arena;
	struct lowpoint *dfs;
	uint32_t *block_size; /* by block, less its root */
	bool *in_gadag;
	uint32_t *stack, *ear;
	struct ear_search *search;
};

bool find_islands(struct plan *plan);
bool build_gadags(struct plan *plan);
void ear_search_init(struct builder *builder);
void gadag_by_spf(struct builder *builder, const struct island *island);
void gadag_by_hybrid(struct builder *builder, const struct island *island);

static inline void direct_arc(struct plan *plan, uint32_t arc)
{
	plan->arcs[arc] |= ARC_OUTGOING;
	plan->arcs[plan->topo->arcs[arc].back] |= ARC_INCOMING;
}

/* trees.c */
void view_make(struct work *work, struct view *view, uint32_t self);
enum order view_order(const struct view *view, uint32_t node);
uint32_t view_block(const struct view *view, uint32_t node);
hopset view_hops(const struct view *view, uint32_t node, enum colour colour);
unsigned int view_avoiding(const struct view *view, uint32_t node, uint32_t failed);

/* attach.c and proxy.c */
bool attach_proxies(struct plan *plan);
struct proxy target_proxy(const struct plan *plan, uint32_t island, uint32_t target);
const struct attachment *proxy_end(const struct proxy *proxy, enum colour colour);
enum colour proxy_tree(const struct view *view, const struct proxy *proxy, enum colour colour);
hopset proxy_hops(const struct view *view, const struct proxy *proxy, enum colour colour);
unsigned int proxy_avoiding(const struct view *view, const struct proxy *proxy, uint32_t failed);

/* mrt.c */
void find_colours(struct work *work);
void find_tree_ends(struct work *work);
void choose_mrt_repairs(struct work *work);
void choose_standby_colours(struct work *work, uint32_t hop);

static inline bool starts_at_neighbour(const struct table *table, const struct repair *repair)
{
	return table->hops.at[hopset_next(&table->sets, repair->hops, 0)].via ==
	       table->hops.at[repair->primary].via;
}

/* The cheapest hops to @neighbour, other than over the link @except. */
hopset direct_hops(struct work *work, uint32_t neighbour, uint32_t except, bool across_lans);
void use_parallel_link(struct work *work, const struct route *route, struct repair *repair);

/* standby.c */
void find_standbys(struct work *work);

/* offer.c */
struct served {
	uint32_t target, repair; /* an index into table->repairs */
	uint32_t link; /* of the primary hop */
	bool to_neighbour; /* the target is that hop's neighbour, so no repair can avoid it */
};

struct repair_list {
	struct served *at;
	uint32_t count;
};

void offer_repair(struct work *work, struct choice *best, struct choice offer);
void offer_neighbour(struct work *work, uint32_t index, const uint64_t *distance,
		     const struct repair_list *served);
void offer_release(struct work *work, uint32_t node, const uint64_t *distance,
		   const struct choice (*ways)[2]);

/* iac.c, lfa.c and rlfa.c */
struct detour {
	uint32_t to;
	uint32_t excess; /* what the arc adds to the router's own distance to its far end */
};

/* By node, the arcs that any neighbour's search could use, the least excess first. */
struct detours {
	const uint64_t *own, *back;
	uint32_t *first;
	struct detour *arcs;
	struct waiting *queue; /* scratch space of a search */
};

void detours_make(struct work *work, struct detours *detours, bool towards);
void incremental_spf(struct work *work, const struct detours *detours, uint32_t neighbour,
		     uint64_t *distance);
void offer_alternates(struct work *work, unsigned int methods);
struct tunnels *tunnels_new(struct work *work);
bool tunnels_want_hop(const struct tunnels *tunnels);
void tunnels_learn(struct tunnels *tunnels, uint32_t index, const uint64_t *distance);
void offer_tunnels(struct tunnels *tunnels, uint64_t *scratch);

static inline bool may_cross(const struct topology *topo, uint32_t node, uint32_t root)
{
	return node == root || !topo->nodes.at[node].overload;
}

/* The shape of every inequality of RFC 5286: no shortest path from A to B crosses X. */
static inline bool bypasses(uint64_t a_to_b, uint64_t a_to_x, uint64_t x_to_b)
{
	return a_to_b < a_to_x + x_to_b;
}
