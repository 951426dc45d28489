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
		for (enum colour colour = BLUE; colour < COLOURS; colour++)
			if (safe & ONLY(colour) && proxy_end(&proxy, colour)->exit == NONE)
				standby_of(table, target, hop)->escape = colour;
	}
	work->arena.failed |= beyond.arena.failed;
	arena_free(&beyond.arena);
	intern_free(&sets);
}

static void find_only_paths(struct work *work, uint32_t hop, uint64_t *distance)
{
	const struct table *table = work->table;
	bool searched = false;

	for (uint32_t target = 0; target < work->topo->target_count; target++)
		repair_each(repair, table, &table->routes[target]) {
			if (repair->primary != hop || repair->protects)
				continue;
			if (!searched) {
				spf(work->topo, &work->heap,
				    (struct spf_query){ table->router, false,
							table->hops.at[hop].link, NONE },
				    distance);
				spf_reach_targets(work->topo, distance);
				searched = true;
			}
			standby_of(table, target, hop)->only_path = distance[target] == UNREACHABLE;
		}
}

void find_standbys(struct work *work)
{
	struct table *table = work->table;
	size_t count = (size_t)work->topo->target_count * table->hops.count;
	bool colours = work->views && work->plan->options.methods & METHOD_MRT;
	uint64_t *distance;

	ARENA_SCRATCH(&work->arena, distance, work->topo->target_count);
	table->standbys = calloc(count + 1, sizeof(*table->standbys));
	work->arena.failed |= !table->standbys;
	for (size_t i = 0; !work->arena.failed && i < count; i++)
		table->standbys[i] = (struct standby){ .colour = NO_COLOUR,
						       .spare = NO_COLOUR,
						       .around_neighbour = NO_COLOUR,
						       .escape = NO_COLOUR };
	for (uint32_t hop = 0; hop < table->hops.count && !work->arena.failed; hop++) {
		find_only_paths(work, hop, distance);
		if (colours)
			choose_standby_colours(work, hop);
		if (colours && hop < MAX_ESCAPE_HOPS)
			find_escapes(work, hop);
	}
}
