// SPDX-License-Identifier: BSD-2-Clause
/*
 * OSPF's virtual links (RFC 2328, 15). Packets cross one as they cross any other area, so it is no
 * link of the backbone's graph. What only it leads to counts as lying behind its near end.
 */
#include "lsdb.h"

#define MAX_STEPS (16 * MAX_ADVERTS)

/* Shortest paths from one near end, over the nodes that the graph does not have. */
struct walk {
	const struct lsdb *db;
	uint32_t *distance; /* by node, or NONE */
	uint32_t *queue, first, queued; /* a ring */
	bool *is_queued;
	uint32_t steps;
};

static bool is_two_way(const struct lsdb *db, const struct ls_edge *link)
{
	vec_each(back, &db->virtual_links)
		if (back->from == link->to && back->to == link->from)
			return true;
	return false;
}

static void relax(struct walk *w, const struct ls_edge *edge)
{
	const struct ls_node *to = &w->db->nodes.at[edge->to];
	uint32_t metric = w->db->nodes.at[edge->from].lan ? 0 : edge->metric;
	uint32_t distance = MIN(w->distance[edge->from] + metric, MAX_METRIC);

	w->steps++;
	if (to->reached || !to->alive || distance >= w->distance[edge->to])
		return;
	w->distance[edge->to] = distance;
	if (!w->is_queued[edge->to])
		w->queue[(w->first + w->queued++) % w->db->nodes.count] = edge->to;
	w->is_queued[edge->to] = true;
}

static void expand(struct walk *w, uint32_t node)
{
	uint32_t count;

	for (const struct ls_edge *edge = lsdb_edges_of(w->db, node, &count); count--; edge++)
		if (lsdb_count_edges(w->db, edge->to, node, NULL))
			relax(w, edge);
	vec_each(link, &w->db->virtual_links)
		if (link->from == node && is_two_way(w->db, link))
			relax(w, link);
}

static void walk_from(struct walk *w, struct lsdb *db, uint32_t end)
{
	memset(w->distance, 0xff, db->nodes.count * sizeof(*w->distance));
	w->distance[end] = 0;
	expand(w, end);
	while (w->queued && w->steps < MAX_STEPS) {
		uint32_t node = w->queue[w->first];

		w->first = (w->first + 1) % db->nodes.count;
		w->queued--;
		w->is_queued[node] = false;
		expand(w, node);
	}
	db->failed |= w->queued;
	for (uint32_t node = 0; node < db->nodes.count; node++)
		if (node != end && w->distance[node] != NONE)
			lsdb_add(db, remotes, (struct ls_remote){ node, end, w->distance[node] });
}

static int remote_compare(const void *left, const void *right)
{
	const struct ls_remote *a = left, *b = right;

	return COMPARE(a->node, b->node);
}

static bool is_first_of_its_router(const struct lsdb *db, const struct ls_edge *link)
{
	for (const struct ls_edge *other = db->virtual_links.at; other < link; other++)
		if (other->from == link->from)
			return false;
	return true;
}

void lsdb_find_remotes(struct lsdb *db)
{
	struct walk w = { .db = db };
	struct arena arena = {};

	if (!db->virtual_links.count)
		return;
	ARENA_NEW(&arena, w.distance, db->nodes.count);
	ARENA_NEW(&arena, w.queue, db->nodes.count);
	ARENA_NEW(&arena, w.is_queued, db->nodes.count);
	db->failed |= arena.failed;
	vec_each(link, &db->virtual_links)
		if (!db->failed && db->nodes.at[link->from].reached &&
		    is_first_of_its_router(db, link))
			walk_from(&w, db, link->from);
	vec_sort(&db->remotes, remote_compare);
	arena_free(&arena);
}

const struct ls_remote *lsdb_remotes_of(const struct lsdb *db, uint32_t node, uint32_t *count)
{
	return lsdb_find_run(&db->remotes, &(struct ls_remote){ .node = node }, remote_compare,
			     count);
}
