// SPDX-License-Identifier: BSD-2-Clause
/* Picks among the methods' repairs: MRT's first, then an alternate or a tunnel, then TI-LFA's. */
#include "internal.h"

/* An LFA or a tunnel replaces the MRT repair, which is mostly longer, unless it protects less. */
static bool is_preferred(const struct work *work, const struct choice *choice,
			 const struct repair *repair)
{
	/* Full-size packets would take the colour, and small ones of their flow overtake them. */
	if (choice->kind == KIND_RLFA && work->plan->options.methods & METHOD_TILFA)
		return choice->protects > repair->protects;
	return choice->hops && choice->protects >= repair->protects;
}

static void prefer_short_repairs(struct work *work)
{
	vec_each(repair, &work->table->repairs) {
		const struct choice *choice = &work->choices[repair - work->table->repairs.at];

		if (!is_preferred(work, choice, repair))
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
	return repair->kind == KIND_RLFA && starts_at_neighbour(table, repair);
}

/* Where every router takes labels, TI-LFA leaves a tunnel nothing to gain. */
static unsigned int alternate_methods(const struct plan *plan)
{
	unsigned int methods = plan->options.methods;

	if (methods & METHOD_TILFA)
		methods |= METHOD_LFA | METHOD_RLFA;
	if (plan->options.without_tunnels || (methods & METHOD_TILFA && !plan->partial))
		methods &= ~METHOD_RLFA;
	return methods & (METHOD_LFA | METHOD_RLFA);
}

void choose_repairs(struct work *work)
{
	unsigned int methods = work->plan->options.methods;
	struct table *table = work->table;

	if (!methods || work->topo->nodes.at[table->router].plain)
		return;
	if (methods & METHOD_MRT)
		choose_mrt_repairs(work);
	if (alternate_methods(work->plan) && !work->arena.failed) {
		offer_alternates(work, alternate_methods(work->plan));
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
	if (methods & METHOD_TILFA && !work->arena.failed)
		choose_shortest_repairs(work);
}
