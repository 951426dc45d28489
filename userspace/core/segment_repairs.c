// SPDX-License-Identifier: BSD-2-Clause
#include "segment_repairs.h"

static uint32_t label_to_router(const struct planned_area *area, uint32_t router)
{
	return label_of_segment(&area->numbering, &area->area->topo,
				(struct segment){ router, NONE, NONE });
}

/* An alternate is made final by a segment to its own first hop. */
static void lead_to_neighbour(struct map_repair *out, const struct planned_area *area, hopset hops)
{
	const struct table *table = &area->table;
	uint32_t via = table->hops.at[hopset_next(&table->sets, hops, 0)].via;

	out->label = label_to_router(area, via);
	out->hops = (struct map_hops){};
	hop_each(hop, table, hops)
		if (table->hops.at[hop].via == via && area->slot_of_hop[hop] != NO_SLOT &&
		    out->hops.count < MAX_ECMP)
			out->hops.neighbour[out->hops.count++] = area->slot_of_hop[hop];
}

struct map_repair labelled_repair(const struct trees *trees, const struct repair *repair,
				  uint32_t target, bool final)
{
	const struct planned_area *area = trees->planned;
	const struct intern *lists = &area->table.lists;
	const struct segment *single =
		repair->segments ? single_segment(&area->plan, lists, repair->segments) : NULL;
	struct map_repair out = { .kind = SW_TILFA,
				  .colour = final || repair->final ? SW_RED : SW_BLUE,
				  .hops = slots_of(area, repair->hops, target),
				  .generation = trees->generation };

	if (single) {
		out.label = label_of_segment(&area->numbering, &area->area->topo, *single);
	} else if (repair->segments) {
		out.generation = trees->chains;
		out.label = chain_number(&area->chains, &area->area->topo, lists, repair->segments);
	} else if (repair->final) {
		out.colour = SW_BLUE;
		out.label = label_to_router(area, repair->owner);
	} else {
		lead_to_neighbour(&out, area, repair->hops);
	}
	return area->plan.labels && out.generation != NO_GENERATION && out.label != NONE &&
			       out.hops.count ?
		       out :
		       (struct map_repair){};
}

struct map_repair carrying_repair(const struct trees *trees, uint32_t router, uint32_t hop,
				  enum protection *protects)
{
	const struct table *table = &trees->planned->table;

	repair_each(repair, table, &table->routes[router]) {
		const struct repair *carrying =
			table->substitutes ?
				&table->substitutes[repair - table->repairs.at].carrying :
				NULL;

		if (repair->primary != hop || !carrying || !carrying->kind)
			continue;
		*protects = carrying->protects;
		return labelled_repair(trees, carrying, router, false);
	}
	return (struct map_repair){};
}

struct map_direct direct_label(const struct planned_area *area, uint32_t target, uint8_t generation,
			       uint8_t chains)
{
	uint32_t owner = nearest_owner(&area->area->topo, &area->table, target);

	if (!area->plan.labels || owner == NONE || generation == NO_GENERATION)
		return (struct map_direct){};
	return (struct map_direct){ true, generation, chains,
				    .label = label_to_router(area, owner) };
}
