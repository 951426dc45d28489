// SPDX-License-Identifier: BSD-2-Clause
/*
 * Fills in struct standby for every hop and target. A daemon then answers any route of the kernel
 * and any failure by a look-up, and never has to search the graph in its event loop.
 */
#include "internal.h"

#define MAX_ESCAPE_HOPS 16 /* each costs two searches */

static void find_escapes(struct work *work, uint32_t hop)
{
	const struct plan *plan = work->plan;
	const struct table *table = work->table;
	uint32_t island = plan->nodes[table->router].island, via = table->hops.at[hop].via;
	struct intern sets = {}; /* of the neighbour's arcs */
	struct work beyond = {
		.plan = plan, .topo = plan->topo, .sets = &sets, .heap = work->heap
	};
	struct view view;

	if (plan->nodes[via].island != island)
		return;
	hopsets_init(&beyond);
	view_make(&beyond, &view, via);
	for (uint32_t target = 0; !beyond.arena.failed && target < plan->topo->target_count;
	     target++) {
		struct proxy proxy = target_proxy(plan, island, target);
		unsigned int safe = proxy.at[BLUE].router == NONE ?
					    0 :
					    proxy_avoiding(&view, &proxy, table->router);

		/* Only a packet that keeps its colour to the end is safe from further repairs. */
		for (enum colour colour = BLUE; colour < COLOURS; colour++) {
			if (!(safe & ONLY(colour)) || proxy_end(&proxy, colour)->exit != NONE)
				continue;
			standby_of(table, target, hop)->escape = colour;
			standby_of(table, target, hop)->escape_tree =
				proxy_tree(&view, &proxy, colour);
		}
	}
	work->arena.failed |= beyond.arena.failed;
	arena_free(&beyond.arena);
	intern_free(&sets);
}

static enum obstruction obstruction_of(const struct topology *topo, const struct arc *arc)
{
	if (link_at_max_metric(&topo->links.at[arc->link]))
		return COSTED_OUT;
	return arc->ineligible ? INELIGIBLE : OUTSIDE_ISLAND;
}

/*
 * Gives each node the least obstruction that every path to it meets. Each round goes on from all
 * that is reached, over the links that it allows in addition.
 */
static void flood(struct work *work, uint32_t without_link, uint8_t *needs, uint32_t *queue)
{
	const struct topology *topo = work->topo;
	uint32_t self = work->table->router, count = 1;

	memset(needs, ONLY_PATH, topo->nodes.count);
	needs[self] = OUTSIDE_ISLAND;
	queue[0] = self;
	for (enum obstruction lifted = OUTSIDE_ISLAND; lifted < ONLY_PATH; lifted++)
		for (uint32_t i = 0; i < count; i++)
			arc_each(arc, topo, queue[i]) {
				if (arc->link == without_link || needs[arc->to] != ONLY_PATH ||
				    !may_cross(topo, queue[i], self) ||
				    obstruction_of(topo, arc) > lifted)
					continue;
				needs[arc->to] = lifted;
				queue[count++] = arc->to;
			}
}

static void find_obstructions(struct work *work, uint32_t hop, uint8_t *needs, uint32_t *queue)
{
	const struct table *table = work->table;
	bool searched = false;

	for (uint32_t target = 0; target < work->topo->target_count; target++)
		repair_each(repair, table, &table->routes[target]) {
			enum obstruction least = ONLY_PATH;

			if (repair->primary != hop || repair->protects)
				continue;
			if (!searched)
				flood(work, table->hops.at[hop].link, needs, queue);
			searched = true;
			owner_each(owner, work->topo, target)
				least = MIN(least, needs[owner->node]);
			standby_of(table, target, hop)->obstruction = least;
		}
}

void find_standbys(struct work *work)
{
	struct table *table = work->table;
	size_t count = (size_t)work->topo->target_count * table->hops.count;
	bool colours = work->views && work->plan->options.methods & METHOD_MRT;
	uint32_t *queue;
	uint8_t *needs;

	ARENA_SCRATCH(&work->arena, needs, work->topo->nodes.count);
	ARENA_SCRATCH(&work->arena, queue, work->topo->nodes.count);
	table->standbys = calloc(count + 1, sizeof(*table->standbys));
	work->arena.failed |= !table->standbys;
	for (size_t i = 0; !work->arena.failed && i < count; i++)
		table->standbys[i] = (struct standby){ .colour = NO_COLOUR,
						       .spare = NO_COLOUR,
						       .around_neighbour = NO_COLOUR,
						       .escape = NO_COLOUR };
	for (uint32_t hop = 0; hop < table->hops.count && !work->arena.failed; hop++) {
		find_obstructions(work, hop, needs, queue);
		if (colours)
			choose_standby_colours(work, hop);
		if (colours && hop < MAX_ESCAPE_HOPS)
			find_escapes(work, hop);
	}
}
