// SPDX-License-Identifier: BSD-2-Clause
/*
 * Dijkstra's algorithm around a hop's hazards, which cuts each path into segments as it goes.
 *
 * A segment grows for as long as the shortest paths from its start stay clear. Then a new one
 * starts at the router before, or crosses the link. Among paths of one cost the fewest segments
 * win, and then the start that is farthest from the hazard, as that segment will last longest.
 *
 * Labels stay within the island. A router outside it is reached, but not crossed.
 */
#include "tilfa.h"

#define MAX_LAN_ENTRIES 8 /* beside the best, so that a large LAN does not cost its square */

static const struct plan *plan_of(const struct reroute *search)
{
	return search->hazards->distances->plan;
}

void reroute_init(struct reroute *search, struct hop_hazards *hazards, struct intern *lists)
{
	const struct topology *topo = hazards->distances->plan->topo;
	struct arena *arena = &hazards->distances->arena;

	*search = (struct reroute){ .hazards = hazards, .lists = lists };
	heap_init(&search->heap, arena, topo);
	ARENA_NEW(arena, search->visits, topo->nodes.count);
	ARENA_SCRATCH(arena, search->limits, topo->nodes.count);
	for (uint32_t node = 0; search->limits && node < topo->nodes.count; node++)
		search->limits[node] = UNREACHABLE;
	ARENA_SCRATCH(arena, search->reached, topo->nodes.count);
	ARENA_SCRATCH(arena, search->scratch, topo->nodes.count);
	arena->failed |= intern_add(lists, "", 0) == NONE;
}

bool reroute_is_inside(const struct reroute *search, uint32_t node)
{
	const struct gadag_node *nodes = plan_of(search)->nodes;

	return nodes[node].island != NONE && nodes[node].island == nodes[search->self].island;
}

uint32_t reroute_segment_count(const struct reroute *search, uint32_t node)
{
	return search->visits[node].segments + (search->visits[node].start != node);
}

/* Whether its path is the shortest way to its parent, and then one link. */
static bool ends_across_link(const struct reroute *search, uint32_t node)
{
	const struct visit *visit = &search->visits[node];

	return visit->segments && !search->visits[visit->parent].segments &&
	       link_has_label(plan_of(search), visit->parent, visit->link);
}

bool reroute_has_label(const struct reroute *search, uint32_t node)
{
	if (!search->visits[node].segments)
		return plan_of(search)->labels || search->visits[node].start == node;
	return ends_across_link(search, node);
}

static uint32_t id_of(const struct reroute *search, uint32_t node)
{
	return node == NONE ? 0 : plan_of(search)->topo->nodes.at[node].id;
}

/* Of two paths to @node that cost the same. */
static bool is_better(const struct reroute *search, uint32_t node, const struct visit *a,
		      const struct visit *b)
{
	/* With one label no new segment can follow, so the last must go as far as any can. */
	bool slack_first = search->mode == REROUTE_BY_ONE_LABEL && a->segments && b->segments;

	if (a->segments != b->segments && !(slack_first && a->slack != b->slack))
		return a->segments < b->segments;
	if (a->slack != b->slack)
		return a->slack > b->slack;
	if (a->start != b->start)
		return a->start == node ||
		       (b->start != node && id_of(search, a->start) < id_of(search, b->start));
	if (a->parent != b->parent)
		return id_of(search, a->parent) < id_of(search, b->parent);
	return id_of(search, a->lan) < id_of(search, b->lan);
}

static bool may_improve(const struct reroute *search, uint32_t node, uint64_t cost)
{
	return cost <= search->limits[node];
}

static void offer(struct reroute *search, uint32_t node, const struct visit *path)
{
	uint64_t limit = search->limits[node];

	if (limit == UNREACHABLE)
		search->reached[search->reached_count++] = node;
	if (limit != path->cost)
		heap_push(&search->heap, path->cost, plan_of(search)->topo->nodes.at[node].lan,
			  node);
	if (limit != path->cost || is_better(search, node, path, &search->visits[node]))
		search->visits[node] = *path;
	search->limits[node] = path->cost;
}

static void start_at(const struct reroute *search, struct visit *path, uint32_t start,
		     uint64_t cost, uint32_t segments)
{
	path->start = start;
	path->segments = segments;
	path->slack = cost + search->hazards->points.at[0].towards->distance[start];
}

/* Whether the last segment of @path can go on to @node. */
static bool can_extend(const struct reroute *search, const struct visit *path, uint32_t node)
{
	uint64_t cost = path->cost - search->visits[path->start].cost;
	bool labelled = search->mode == REROUTE_BY_CHAINS ||
			(search->mode == REROUTE_BY_ONE_LABEL && !path->segments);
	const struct row *row;

	if (!hazards_spare_path(search->hazards, path->start, node, cost))
		return false;
	if (!labelled || !plan_of(search)->partial)
		return true;
	if (!reroute_is_inside(search, node))
		return false;
	row = distances_from(search->hazards->distances, path->start);
	return row->distance[node] == cost && !row->strays[node];
}

/* @path is its parent's, but for the last link. False if it cannot be cut into segments. */
static bool cut(const struct reroute *search, struct visit *path, uint32_t node)
{
	const struct visit *parent = &search->visits[path->parent];
	uint32_t count = reroute_segment_count(search, path->parent);
	bool any = search->mode == REROUTE_BY_CHAINS;

	if (can_extend(search, path, node))
		return true;
	if (search->mode == REROUTE_BY_TUNNEL)
		return false;
	if (parent->start != path->parent && (any || reroute_has_label(search, path->parent))) {
		start_at(search, path, path->parent, parent->cost, count);
		if (can_extend(search, path, node))
			return true;
	}
	start_at(search, path, node, path->cost, count + 1);
	return any ||
	       (!parent->segments && link_has_label(plan_of(search), path->parent, path->link));
}

static bool may_use(const struct reroute *search, const struct arc *arc)
{
	const struct hop_hazards *hazards = search->hazards;
	const struct plan *plan = plan_of(search);
	const struct link *link = &plan->topo->links.at[arc->link];

	if (hazards->links[arc->link] || arc->to == hazards->nodes[0] ||
	    arc->to == hazards->nodes[1] || arc->to == search->self)
		return false;
	if (search->mode == REROUTE_BY_TUNNEL || plan->arcs[arc - plan->topo->arcs])
		return true;
	return !reroute_is_inside(search, arc->to) && !link_at_max_metric(link) && !link->excluded;
}

/* That of the routers after @parent. Jumps are as long as skew-binary digits (Myers, 1983). */
static uint32_t jump_after(const struct visit *all, uint32_t parent)
{
	const struct visit *jump = &all[all[parent].jump];

	return all[parent].depth - jump->depth == jump->depth - all[jump->jump].depth ? jump->jump :
											parent;
}

/* Goes on from @router, which has left by @link, over the arcs of @node: itself, or a LAN. */
static void expand(struct reroute *search, uint32_t router, uint32_t link, uint32_t node)
{
	const struct topology *topo = plan_of(search)->topo;
	const struct visit *before = &search->visits[router];
	uint64_t cost = search->visits[node].cost;

	arc_each(arc, topo, node) {
		struct visit path;

		if (!may_improve(search, arc->to, cost + arc->metric) || !may_use(search, arc))
			continue;
		path = (struct visit){ .cost = cost + arc->metric,
				       .slack = before->slack,
				       .start = before->start,
				       .segments = before->segments,
				       .parent = router,
				       .link = node == router ? arc->link : link,
				       .lan = node == router ? NONE : node,
				       .jump = jump_after(search->visits, router),
				       .depth = before->depth + 1,
				       .first_hop = before->first_hop };
		if (topo->nodes.at[arc->to].lan || cut(search, &path, arc->to))
			offer(search, arc->to, &path);
	}
}

static bool passes_on(const struct reroute *search, uint32_t router)
{
	return search->mode == REROUTE_BY_TUNNEL ?
		       may_cross(plan_of(search)->topo, router, search->self) :
		       !plan_of(search)->partial || reroute_is_inside(search, router);
}

/* No segment starts at a LAN, so it is crossed from each of the routers that lead onto it. */
static void cross_lan(struct reroute *search, uint32_t lan)
{
	const struct topology *topo = plan_of(search)->topo;
	const struct visit *visit = &search->visits[lan];
	uint32_t others = 0;

	expand(search, visit->parent, visit->link, lan);
	arc_each(arc, topo, lan) {
		const struct visit *before = &search->visits[arc->to];

		if (arc->to != visit->parent && before->settled &&
		    before->cost + arc->back_metric == visit->cost && passes_on(search, arc->to) &&
		    may_use(search, &topo->arcs[arc->back]) && others++ < MAX_LAN_ENTRIES)
			expand(search, arc->to, arc->link, lan);
	}
}

void reroute_begin(struct reroute *search, enum reroute_mode mode, uint32_t self,
		   const struct hop_list *hops)
{
	const struct plan *plan = plan_of(search);

	while (search->reached_count) {
		uint32_t node = search->reached[--search->reached_count];

		search->visits[node].settled = false;
		search->limits[node] = UNREACHABLE;
	}
	search->heap.count = 0;
	search->mode = mode;
	search->self = self;
	for (uint32_t index = hazards_next_hop(search->hazards, hops, 0); index != NONE;
	     index = hazards_next_hop(search->hazards, hops, index + 1)) {
		const struct hop *hop = &hops->at[index];
		struct visit path = { .cost = hop->metric,
				      .parent = NONE,
				      .lan = NONE,
				      .jump = hop->via,
				      .first_hop = index };

		if (!may_repair_over(plan->topo, hop) ||
		    !may_improve(search, hop->via, path.cost) ||
		    (mode != REROUTE_BY_TUNNEL && reroute_is_inside(search, hop->via) &&
		     !hop_takes_labels(plan, self, hop)))
			continue;
		start_at(search, &path, hop->via, path.cost, 0);
		offer(search, hop->via, &path);
	}
}

/*
 * Only the arcs of a LAN cost nothing. So once the routers of one cost are next, the paths to all
 * of them are final, and the hundreds across a LAN need not take their turns first.
 */
static bool is_final(const struct reroute *search, uint32_t node)
{
	return node != NONE &&
	       (search->visits[node].settled ||
		(search->heap.count && heap_is_at_routers(&search->heap, search->limits[node])));
}

const struct visit *reroute_reach(struct reroute *search, uint32_t node)
{
	const struct topology *topo = plan_of(search)->topo;

	while (search->heap.count && !is_final(search, node)) {
		uint64_t cost;
		uint32_t next = heap_pop(&search->heap, &cost);
		const struct visit *ahead;

		ahead = &search->visits[heap_prefetch(&search->heap, topo)];
		__builtin_prefetch(ahead);
		__builtin_prefetch(&ahead->settled);
		if (!search->limits[next])
			continue;
		search->visits[next].settled = true;
		search->limits[next] = 0;
		if (topo->nodes.at[next].lan)
			cross_lan(search, next);
		else if (passes_on(search, next))
			expand(search, next, NONE, next);
	}
	return is_final(search, node) ? &search->visits[node] : NULL;
}

seglist reroute_list(struct reroute *search, const struct segment *segments, uint32_t count)
{
	seglist list = intern_add(search->lists, segments, count * sizeof(*segments));

	search->hazards->distances->arena.failed |= list == NONE;
	return list == NONE ? 0 : list;
}

seglist reroute_segments(struct reroute *search, uint32_t node)
{
	uint32_t count = reroute_segment_count(search, node);
	seglist *list = &search->visits[node].list;

	if (*list || !count)
		return *list;
	for (uint32_t i = count; i--;) {
		const struct visit *visit = &search->visits[node];
		bool across = visit->start == node || ends_across_link(search, node);

		search->scratch[i] = across ? (struct segment){ node, visit->parent, visit->link } :
					      (struct segment){ node, NONE, NONE };
		node = across ? visit->parent : visit->start;
	}
	*list = reroute_list(search, search->scratch, count);
	return *list;
}
