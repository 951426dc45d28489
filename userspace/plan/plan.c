// SPDX-License-Identifier: BSD-2-Clause
/* The order of the planner's steps. */
#include "internal.h"

const char *const colour_names[COLOURS] = { "blue", "red" };
const char *const gadag_names[GADAG_METHODS] = { "lowpoint", "spf", "hybrid" };
const char *const kind_names[KINDS] = { "none", "ecmp", "lfa", "rlfa", "blue", "red", "tilfa" };
const char *const protection_names[PROTECTIONS] = { "none", "link", "node" };

int plan_make(struct plan *plan, const struct topology *topo, struct plan_options options,
	      struct error *err)
{
	/* The trees stand behind TI-LFA, for whenever its labels cannot be used. */
	if (options.methods & METHOD_TILFA)
		options.methods |= METHOD_MRT;
	*plan = (struct plan){ .topo = topo, .options = options };
	ARENA_NEW(&plan->arena, plan->nodes, topo->nodes.count);
	ARENA_NEW(&plan->arena, plan->members, topo->nodes.count);
	ARENA_NEW(&plan->arena, plan->arcs, topo->arc_count);
	if (!plan->arena.failed && find_islands(plan) && build_gadags(plan) &&
	    attach_proxies(plan)) {
		choose_segment_labels(plan);
		if (share_distances(plan))
			return 0;
	}
	plan_free(plan);
	return fail_memory(err);
}

void plan_free(struct plan *plan)
{
	vec_free(&plan->islands);
	arena_free(&plan->arena);
}

static void list_own_hops(struct work *work)
{
	struct hop_list *hops = &work->table->hops;

	work->arena.failed |= !list_hops(work->topo, work->table->router, hops);
	if (!ARENA_SCRATCH(&work->arena, work->twins, hops->count) ||
	    !ARENA_NEW(&work->arena, work->hop_to, work->topo->nodes.count))
		return;
	for (uint32_t hop = hops->count; hop--;) {
		work->twins[hop] = first_hop_to(work, hops->at[hop].via);
		work->hop_to[hops->at[hop].via] = hop + 1;
	}
}

static void list_repairs(struct work *work)
{
	struct table *table = work->table;

	work->arena.failed |= !vec_reserve(&table->repairs, work->topo->target_count);
	for (uint32_t target = 0; !work->arena.failed && target < work->topo->target_count;
	     target++) {
		struct route *route = &table->routes[target];

		route->first_repair = table->repairs.count;
		hop_each(hop, table, route->primary) {
			struct repair none = { .tunnel = NONE,
					       .primary = (uint16_t)hop,
					       .spare = NO_COLOUR,
					       .around_neighbour = NO_COLOUR };

			work->arena.failed |= !vec_add(&table->repairs, none);
			route->repair_count++;
		}
	}
}

static int make(struct table *table, const struct plan *plan, uint32_t router, bool live,
		struct error *err)
{
	static void (*const steps[])(struct work *) = {
		hopsets_init, list_own_hops, find_primaries,
		list_repairs, find_colours,  choose_repairs,
	};
	struct work work = {
		.plan = plan, .topo = plan->topo, .table = table, .sets = &table->sets, .live = live
	};
	bool failed;

	*table = (struct table){ .router = router };
	table->routes = calloc(plan->topo->target_count, sizeof(*table->routes));
	heap_init(&work.heap, &work.arena, plan->topo);
	work.arena.failed |= !table->routes;
	for (size_t i = 0; i < ARRAY_SIZE(steps) && !work.arena.failed; i++)
		steps[i](&work);
	if (live && !work.arena.failed)
		find_standbys(&work);
	if (live && !work.arena.failed)
		find_tree_ends(&work);
	failed = work.arena.failed;
	arena_free(&work.arena);
	if (failed)
		table_free(table);
	return failed ? fail_memory(err) : 0;
}

int table_make(struct table *table, const struct plan *plan, uint32_t router, struct error *err)
{
	return make(table, plan, router, false, err);
}

int table_make_live(struct table *table, const struct plan *plan, uint32_t router,
		    struct error *err)
{
	return make(table, plan, router, true, err);
}

void table_free(struct table *table)
{
	vec_free(&table->hops);
	vec_free(&table->repairs);
	intern_free(&table->sets);
	intern_free(&table->lists);
	vec_free(&table->seconds);
	vec_free(&table->tunnels);
	free(table->routes);
	free(table->parallels);
	free(table->substitutes);
	free(table->standbys);
	free(table->ends);
	*table = (struct table){ .router = table->router };
}
