// SPDX-License-Identifier: BSD-2-Clause
/* Dijkstra's algorithm, for distances alone and with all equal-cost first hops. */
#include "internal.h"

void heap_init(struct heap *heap, struct arena *arena, const struct topology *topo)
{
	heap->count = 0;
	ARENA_SCRATCH(arena, heap->entries, (size_t)topo->arc_count + MAX_NEIGHBOURS + 2);
}

void spf(const struct topology *topo, struct heap *heap, struct spf_query query, uint64_t *distance)
{
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		distance[node] = UNREACHABLE;
	distance[query.root] = 0;
	heap_push(heap, 0, false, query.root);
	while (heap->count) {
		uint64_t reached;
		uint32_t node = heap_pop(heap, &reached);

		__builtin_prefetch(&distance[heap_prefetch(heap, topo)]);
		if (reached != distance[node] || !may_cross(topo, node, query.root))
			continue;
		arc_each(arc, topo, node) {
			uint64_t beyond =
				reached + (query.towards ? arc->back_metric : arc->metric);

			if (beyond >= distance[arc->to] || arc->link == query.without_link ||
			    arc->to == query.without_node ||
			    (query.without_links && query.without_links[arc->link]))
				continue;
			distance[arc->to] = beyond;
			heap_push(heap, beyond, false, arc->to);
		}
	}
}

void spf_reach_targets(const struct topology *topo, uint64_t *distance)
{
	for (uint32_t target = topo->nodes.count; target < topo->target_count; target++) {
		distance[target] = UNREACHABLE;
		owner_each(owner, topo, target)
			distance[target] =
				MIN(distance[target], distance[owner->node] + owner->metric);
	}
}

void paths_init(struct work *work, struct paths *paths)
{
	ARENA_SCRATCH(&work->arena, paths->distance, work->topo->target_count);
	ARENA_NEW(&work->arena, paths->first, work->topo->nodes.count);
	for (uint32_t node = 0; paths->distance && node < work->topo->nodes.count; node++)
		paths->distance[node] = UNREACHABLE;
}

void paths_offer(struct work *work, struct paths *paths, uint32_t node, uint64_t distance,
		 hopset first)
{
	if (distance < paths->distance[node]) {
		paths->distance[node] = distance;
		paths->first[node] = first;
		heap_push(&work->heap, distance, work->topo->nodes.at[node].lan, node);
	} else if (distance == paths->distance[node] && first != paths->first[node]) {
		paths->first[node] = hopset_union(work, paths->first[node], first);
	}
}

static void search(struct work *work, struct paths *paths)
{
	const struct topology *topo = work->topo;
	const struct table *table = work->table;

	paths->distance[table->router] = 0;
	/* A LAN is no first hop: the routers beyond it are. */
	arc_each(arc, topo, table->router)
		paths_offer(work, paths, arc->to, arc->metric, 0);
	for (uint32_t hop = 0; hop < table->hops.count; hop++)
		paths_offer(work, paths, table->hops.at[hop].via, table->hops.at[hop].metric,
			    hopset_of(work, hop));
	while (work->heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&work->heap, &reached);

		if (reached != paths->distance[node] || !may_cross(topo, node, table->router))
			continue;
		arc_each(arc, topo, node)
			if (reached + arc->metric <= paths->distance[arc->to])
				paths_offer(work, paths, arc->to, reached + arc->metric,
					    paths->first[node]);
	}
}

void find_primaries(struct work *work)
{
	const struct topology *topo = work->topo;
	struct paths paths;

	paths_init(work, &paths);
	if (work->arena.failed)
		return;
	search(work, &paths);
	spf_reach_targets(topo, paths.distance);
	work->from_self = paths.distance;

	for (uint32_t target = 0; target < topo->target_count; target++) {
		struct route *route = &work->table->routes[target];

		route->distance = paths.distance[target];
		if (owner_metric(topo, target, work->table->router) != NONE)
			continue;
		owner_each(owner, topo, target)
			if (!topo->nodes.at[owner->node].lan &&
			    paths.distance[owner->node] + owner->metric == route->distance)
				route->primary = hopset_union(work, route->primary,
							      paths.first[owner->node]);
	}
}
