// SPDX-License-Identifier: BSD-2-Clause
/* A cache of shortest-path distances in the whole network. */
#include "tilfa.h"

#define MAX_KEPT_DISTANCES (1U << 23)
/* All the rows of so many nodes take 75 MB. With few neighbours they would save too little. */
#define MAX_SHARING_NODES 2048
#define MIN_SHARING_NEIGHBOURS 8 /* on average */

void distances_init(struct distances *all, const struct plan *plan)
{
	uint32_t count = plan->topo->nodes.count;

	*all = (struct distances){ .plan = plan, .symmetric = true };
	vec_each(link, &plan->topo->links)
		all->symmetric &= link->metric[0] == link->metric[1];
	heap_init(&all->heap, &all->arena, plan->topo);
	ARENA_NEW(&all->arena, all->rows[false], count);
	ARENA_NEW(&all->arena, all->rows[true], count);
	ARENA_NEW(&all->arena, all->blank.distance, count);
	ARENA_NEW(&all->arena, all->blank.strays, count);
}

/*
 * A packet loses its label on a hop that leaves the island. That does no harm on the last hop
 * towards the root, so such a hop does not count.
 */
static bool loses_label(const struct plan *plan, const struct arc *arc, uint32_t node,
			struct spf_query query)
{
	return !plan->arcs[arc - plan->topo->arcs] && !(query.towards && node == query.root);
}

static void find_strays(struct distances *all, struct spf_query query, struct row *row)
{
	const struct topology *topo = all->plan->topo;

	/* A LAN comes before the routers that it leads to at no cost, and after those that lead to
	 * it. */
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (row->distance[node] != UNREACHABLE && may_cross(topo, node, query.root))
			heap_push(&all->heap, row->distance[node],
				  topo->nodes.at[node].lan != query.towards, node);
	while (all->heap.count) {
		uint64_t reached;
		uint32_t node = heap_pop(&all->heap, &reached);

		arc_each(arc, topo, node)
			if (reached + (query.towards ? arc->back_metric : arc->metric) ==
			    row->distance[arc->to])
				row->strays[arc->to] |= row->strays[node] ||
							loses_label(all->plan, arc, node, query);
	}
}

static const struct row *row_of(struct distances *all, struct spf_query query)
{
	const struct topology *topo = all->plan->topo;
	struct row *row = &all->rows[query.towards][query.root], made = all->blank;
	bool known;

	if (all->plan->rows[query.towards])
		return &all->plan->rows[query.towards][query.root];
	if (row->distance)
		return row;
	made.distance = all->symmetric ? all->rows[!query.towards][query.root].distance : NULL;
	known = made.distance;
	if (!known)
		ARENA_SCRATCH(&all->rows_arena, made.distance, topo->nodes.count);
	if (all->plan->partial)
		ARENA_NEW(&all->rows_arena, made.strays, topo->nodes.count);
	all->arena.failed |= all->rows_arena.failed;
	if (all->arena.failed)
		return &all->blank;
	if (!known)
		spf(topo, &all->heap, query, made.distance);
	if (all->plan->partial)
		find_strays(all, query, &made);
	all->row_count++;
	*row = made;
	return row;
}

const struct row *distances_from(struct distances *all, uint32_t node)
{
	return row_of(all, SPF_FROM(node));
}

const struct row *distances_towards(struct distances *all, uint32_t node)
{
	return row_of(all, SPF_TOWARDS(node));
}

void distances_trim(struct distances *all)
{
	size_t count = all->plan->topo->nodes.count;

	if (all->row_count * count < MAX_KEPT_DISTANCES)
		return;
	arena_free(&all->rows_arena);
	memset(all->rows[false], 0, count * sizeof(struct row));
	memset(all->rows[true], 0, count * sizeof(struct row));
	all->row_count = 0;
}

void distances_free(struct distances *all)
{
	arena_free(&all->rows_arena);
	arena_free(&all->arena);
}

static bool is_worth_sharing(const struct plan *plan)
{
	const struct topology *topo = plan->topo;
	uint64_t neighbours = 0;

	if (!plan->options.every_table || topo->nodes.count > MAX_SHARING_NODES)
		return false;
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		uint64_t degree = node_degree(topo, node);

		neighbours += topo->nodes.at[node].lan ? degree * degree : degree;
	}
	return neighbours >= (uint64_t)MIN_SHARING_NEIGHBOURS * topo->nodes.count;
}

/* Each table needs the rows of all its neighbours, so those of a LAN would all find the same. */
bool share_distances(struct plan *plan)
{
	uint32_t count = plan->topo->nodes.count;
	struct row *rows[2];
	struct distances all;
	bool ok;

	if (!is_worth_sharing(plan))
		return true;
	ARENA_NEW(&plan->arena, rows[false], count);
	ARENA_NEW(&plan->arena, rows[true], count);
	if (plan->arena.failed)
		return false;
	distances_init(&all, plan);
	/* Where no hop loses a label, all the rows share this one. */
	all.arena.failed |= !ARENA_NEW(&plan->arena, all.blank.strays, count);
	all.rows_arena = plan->arena; /* lent, so that the rows last as long as the plan */
	for (uint32_t node = 0; node < count && !all.arena.failed; node++) {
		rows[false][node] = *distances_from(&all, node);
		rows[true][node] = *distances_towards(&all, node);
	}
	plan->arena = all.rows_arena;
	ok = !all.arena.failed;
	arena_free(&all.arena);
	memcpy(plan->rows, rows, sizeof(rows));
	return ok;
}

const uint64_t *distances_of(struct work *work, struct spf_query query, uint64_t *scratch)
{
	const struct row *rows = work->plan->rows[query.towards];

	if (rows)
		return rows[query.root].distance;
	spf(work->topo, &work->heap, query, scratch);
	return scratch;
}
