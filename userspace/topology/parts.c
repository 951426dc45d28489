// SPDX-License-Identifier: BSD-2-Clause
/* The connected components of the graph. */
#include "internal.h"

static int part_compare(const void *left, const void *right)
{
	const struct part *a = left, *b = right;

	return a->routers != b->routers ? COMPARE(b->routers, a->routers) :
					  COMPARE(a->sample[0], b->sample[0]);
}

static struct part explore(const struct topology *topo, uint32_t start, bool *seen, uint32_t *queue)
{
	struct part part = {};
	uint32_t count = 1;

	queue[0] = start;
	seen[start] = true;
	for (uint32_t i = 0; i < count; i++) {
		if (!topo->nodes.at[queue[i]].lan && part.routers++ < PART_SAMPLE)
			part.sample[part.routers - 1] = queue[i];
		arc_each(arc, topo, queue[i])
			if (!seen[arc->to]) {
				seen[arc->to] = true;
				queue[count++] = arc->to;
			}
	}
	return part;
}

bool list_parts(struct topology *topo)
{
	struct arena arena = {};
	uint32_t *queue;
	bool *seen, ok;

	ARENA_NEW(&arena, seen, topo->nodes.count);
	ARENA_SCRATCH(&arena, queue, topo->nodes.count);
	ok = !arena.failed;
	for (uint32_t node = 0; ok && node < topo->nodes.count; node++)
		if (!seen[node] && !topo->nodes.at[node].lan)
			ok = vec_add(&topo->parts, explore(topo, node, seen, queue));
	arena_free(&arena);
	vec_sort(&topo->parts, part_compare);
	return ok;
}
