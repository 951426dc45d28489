// SPDX-License-Identifier: BSD-2-Clause
/*
 * The best paths that survive a failure, by incremental SPF.
 *
 * A failure shortens no path. So a node whose path in the tree is whole keeps it, and only the
 * subtree below the failure is searched again, from its edge. The subtrees of a router's
 * neighbours hardly overlap, so failing all 500 on a LAN costs about one search, and not 500.
 */
#include "internal.h"

/* A node's place in the tree. Each is NONE where there is none. */
struct branch {
	uint32_t parent, link;
	uint32_t first_child, next_sibling;
};

static const struct reach unreached = { UNREACHABLE, NONE };

static bool passes_on(const struct spt *spt, uint32_t node)
{
	return spt->surviving[node].distance != UNREACHABLE &&
	       (node == spt->root || !spt->topo->nodes.at[node].overload);
}

/* Returns whether the arc from @node gives a cheaper path, or one as cheap with fewer hops. */
static bool relax(struct spt *spt, uint32_t node, const struct arc *arc)
{
	bool lan = spt->topo->nodes.at[arc->to].lan;
	struct reach offer = { spt->surviving[node].distance + arc->metric,
			       spt->surviving[node].hops + !lan };
	struct reach *best = &spt->surviving[arc->to];

	if (offer.distance > best->distance ||
	    (offer.distance == best->distance && offer.hops >= best->hops) ||
	    spt->failed_links[arc->link] || arc->to == spt->failed_node)
		return false;
	if (offer.distance < best->distance)
		heap_push(&spt->heap, offer.distance, lan, arc->to);
	*best = offer;
	return true;
}

/* @tree, unless NULL, gets each node's parent. */
static void search(struct spt *spt, struct branch *tree)
{
	while (spt->heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&spt->heap, &reached);

		if (reached != spt->surviving[node].distance || !passes_on(spt, node))
			continue;
		arc_each(arc, spt->topo, node)
			if (relax(spt, node, arc) && tree)
				tree[arc->to] = (struct branch){ node, arc->link, NONE, NONE };
	}
}

bool spt_make(struct spt *spt, struct arena *arena, const struct topology *topo, uint32_t root)
{
	uint32_t count = topo->nodes.count;

	*spt = (struct spt){
		.topo = topo, .root = root, .failed_node = NONE, .failure = { FAILED_NODE, NONE }
	};
	heap_init(&spt->heap, arena, topo);
	ARENA_SCRATCH(arena, spt->intact, count);
	ARENA_SCRATCH(arena, spt->surviving, count);
	ARENA_SCRATCH(arena, spt->branches, count);
	ARENA_SCRATCH(arena, spt->orphans, count);
	ARENA_NEW(arena, spt->is_orphan, count);
	ARENA_NEW(arena, spt->failed_links, topo->links.count);
	if (arena->failed)
		return false;
	for (uint32_t node = 0; node < count; node++) {
		spt->surviving[node] = unreached;
		spt->branches[node] = (struct branch){ NONE, NONE, NONE, NONE };
	}
	spt->surviving[root] = (struct reach){};
	heap_push(&spt->heap, 0, false, root);
	search(spt, spt->branches);
	for (uint32_t node = 0; node < count; node++) {
		struct branch *branch = &spt->branches[node];

		spt->intact[node] = spt->surviving[node];
		if (branch->parent == NONE)
			continue;
		branch->next_sibling = spt->branches[branch->parent].first_child;
		spt->branches[branch->parent].first_child = node;
	}
	return true;
}

static void orphan(struct spt *spt, uint32_t node)
{
	if (spt->is_orphan[node])
		return;
	spt->is_orphan[node] = true;
	spt->surviving[node] = unreached;
	spt->orphans[spt->orphan_count++] = node;
}

static void set_link(struct spt *spt, uint32_t link, bool failed)
{
	const uint32_t *ends = spt->topo->links.at[link].end;

	spt->failed_links[link] = failed;
	for (unsigned int side = 0; failed && side < 2; side++)
		if (spt->branches[ends[side]].link == link)
			orphan(spt, ends[side]);
}

static void set_failure(struct spt *spt, bool failed)
{
	uint32_t index = spt->failure.index;

	if (spt->failure.kind == FAILED_LINK) {
		set_link(spt, index, failed);
	} else if (spt->failure.kind == FAILED_SRLG) {
		srlg_link_each(member, spt->topo, index)
			set_link(spt, member->link, failed);
	} else if (failed) {
		spt->failed_node = index;
		orphan(spt, index);
	} else {
		spt->failed_node = NONE;
	}
}

static void mend(struct spt *spt)
{
	set_failure(spt, false);
	while (spt->orphan_count) {
		uint32_t node = spt->orphans[--spt->orphan_count];

		spt->surviving[node] = spt->intact[node];
		spt->is_orphan[node] = false;
	}
}

void spt_fail(struct spt *spt, struct failure failure)
{
	const struct topology *topo = spt->topo;

	mend(spt);
	spt->failure = failure;
	set_failure(spt, true);
	for (uint32_t i = 0; i < spt->orphan_count; i++)
		for (uint32_t child = spt->branches[spt->orphans[i]].first_child; child != NONE;
		     child = spt->branches[child].next_sibling)
			orphan(spt, child);
	for (uint32_t i = 0; i < spt->orphan_count; i++)
		arc_each(arc, topo, spt->orphans[i])
			if (passes_on(spt, arc->to) && !spt->is_orphan[arc->to])
				relax(spt, arc->to, &topo->arcs[arc->back]);
	search(spt, NULL);
}

bool spt_is_split(const struct spt *spt)
{
	for (uint32_t i = 0; i < spt->orphan_count; i++) {
		uint32_t node = spt->orphans[i];

		if (node != spt->failed_node && !spt->topo->nodes.at[node].lan &&
		    spt->surviving[node].distance == UNREACHABLE)
			return true;
	}
	return false;
}

/* Of several nearest owners, the hops are the last one's. */
struct reach reach_target(const struct topology *topo, const struct reach *nodes, uint32_t target)
{
	struct reach best = unreached;

	owner_each(owner, topo, target)
		if (nodes[owner->node].distance + owner->metric <= best.distance)
			best = (struct reach){ nodes[owner->node].distance + owner->metric,
					       nodes[owner->node].hops };
	return best;
}
