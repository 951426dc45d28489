// SPDX-License-Identifier: BSD-2-Clause
/* The order of the planner's steps, and the policy that picks among the methods' repairs. */
#include "internal.h"

const char *const colour_names[COLOURS] = { "blue", "red" };
const char *const gadag_names[GADAG_METHODS] = { "lowpoint", "spf", "hybrid" };
const char *const kind_names[KINDS] = { "none", "ecmp", "lfa", "rlfa", "blue", "red" };
const char *const protection_names[PROTECTIONS] = { "none", "link", "node" };

int plan_make(struct plan *plan, const struct topology *topo, struct plan_options options,
	      struct error *err)
{
	*plan = (struct plan){ .topo = topo, .options = options };
	ARENA_NEW(&plan->arena, plan->nodes, topo->nodes.count);
	ARENA_NEW(&plan->arena, plan->members, topo->nodes.count);
	ARENA_NEW(&plan->arena, plan->arcs, topo->arc_count);
	if (!plan->arena.failed && find_islands(plan) && build_gadags(plan) && attach_proxies(plan))
		return 0;
	plan_free(plan);
	return fail_memory(err);
}

void plan_free(struct plan *plan)
{
	vec_free(&plan->islands);
	arena_free(&plan->arena);
}

static void list_hops(struct work *work)
{
	const struct topology *topo = work->topo;
	struct table *table = work->table;

	arc_each(arc, topo, table->router) {
		struct hop hop = { arc->link, arc->to, NONE, arc->link, arc->metric };

		if (!topo->nodes.at[arc->to].lan) {
			work->arena.failed |= !vec_add(&table->hops, hop);
			continue;
		}
		arc_each(across, topo, arc->to) {
			hop = (struct hop){ arc->link, across->to, arc->to, across->link,
					    arc->metric };
			if (hop.via != table->router)
				work->arena.failed |= !vec_add(&table->hops, hop);
		}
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

/* An LFA or a tunnel replaces the MRT repair, which is mostly longer, unless it protects less. */
static void prefer_short_repairs(struct work *work)
{
	vec_each(repair, &work->table->repairs) {
		const struct choice *choice = &work->choices[repair - work->table->repairs.at];

		if (!choice->hops || choice->protects < repair->protects)
			continue;
		if (kind_is_colour(repair->kind))
			repair->spare = repair->kind - KIND_BLUE;
		repair->kind = choice->kind;
		repair->protects = choice->protects;
		repair->hops = choice->hops;
		repair->tunnel = choice->tunnel;
	}
}

/* One that starts over a parallel link, which would do by itself. */
static bool is_needless_tunnel(const struct table *table, const struct repair *repair)
{
	return repair->kind == KIND_RLFA &&
	       table->hops.at[hopset_next(&table->sets, repair->hops, 0)].via ==
		       table->hops.at[repair->primary].via;
}

static void choose_repairs(struct work *work)
{
	unsigned int methods = work->plan->options.methods;
	struct table *table = work->table;

	if (!methods || work->topo->nodes.at[table->router].plain)
		return;
	if (methods & METHOD_MRT)
		choose_mrt_repairs(work);
	if (methods & (METHOD_LFA | METHOD_RLFA) && !work->arena.failed) {
		offer_alternates(work);
		if (!work->arena.failed)
			prefer_short_repairs(work);
	}
	for (uint32_t target = 0; !work->arena.failed && target < work->topo->target_count;
	     target++)
		repair_each(repair, table, &table->routes[target]) {
			if (repair->kind == KIND_NONE || is_needless_tunnel(table, repair))
				use_parallel_link(work, &table->routes[target], repair);
			if (repair->protects == PROTECTS_NODE)
				repair->around_neighbour = NO_COLOUR;
		}
}

static int make(struct table *table, const struct plan *plan, uint32_t router, bool live,
		struct error *err)
{
	static void (*const steps[])(struct work *) = {
		hopsets_init, list_hops, find_primaries, list_repairs, find_colours, choose_repairs,
	};
	struct work work = {
		.plan = plan, .topo = plan->topo, .table = table, .sets = &table->sets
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
	free(table->routes);
	free(table->standbys);
	free(table->ends);
	table->ends = NULL;
	table->routes = NULL;
	table->standbys = NULL;
}
