// SPDX-License-Identifier: BSD-2-Clause
/* What this router does with each label. */
#include "core/model.h"

static void add_in_turn(struct map_hops *hops, uint16_t slot, uint32_t index, uint32_t count)
{
	if ((count <= MAX_ECMP || index % count < MAX_ECMP) && slot != NO_SLOT &&
	    hops->count < MAX_ECMP)
		hops->neighbour[hops->count++] = slot;
}

struct map_hops slots_of(const struct planned_area *planned, hopset set, uint32_t target)
{
	uint32_t count = 0, index = target * MAX_ECMP;
	struct map_hops hops = {};

	hop_each(hop, &planned->table, set)
		count++;
	hop_each(hop, &planned->table, set)
		add_in_turn(&hops, planned->slot_of_hop[hop], index++, count);
	return hops;
}

static struct map_label label_to_node(const struct planned_area *planned, uint32_t node,
				      enum colour tree)
{
	const struct route *route = &planned->table.routes[node];

	if (node == planned->area->self)
		return (struct map_label){ .action = SW_LABEL_END };
	return (struct map_label){ .action = route->exit[tree] ? SW_LABEL_EXIT : SW_LABEL_SWAP,
				   .hops = slots_of(planned, route->colour[tree], node) };
}

/* Over the cheapest of our links to @exit. Hops are sorted by metric. */
static struct map_label label_across(const struct planned_area *planned, uint32_t exit)
{
	struct map_label label = { .action = SW_LABEL_EXIT };
	uint32_t cheapest = NONE;

	vec_each(hop, &planned->table.hops) {
		uint16_t slot = planned->slot_of_hop[hop - planned->table.hops.at];

		if (hop->via != exit || hop->metric > cheapest || slot == NO_SLOT ||
		    label.hops.count == MAX_ECMP || !may_repair_over(&planned->area->topo, hop))
			continue;
		cheapest = hop->metric;
		label.hops.neighbour[label.hops.count++] = slot;
	}
	return label;
}

/* @turn tells which run to take of more than MAX_ECMP hops, as in slots_of(). */
static struct map_label label_for_segment(const struct planned_area *planned,
					  struct segment segment, uint32_t turn)
{
	struct map_label label = { .action = SW_LABEL_SWAP, .carrying = true, .segment = true };
	const struct table *table = &planned->table;
	uint32_t count = 0, index = turn * MAX_ECMP;

	if (segment.router == table->router) {
		label.action = SW_LABEL_END;
		return label;
	}
	step_each(hop, &planned->plan, table, segment)
		count++;
	step_each(hop, &planned->plan, table, segment) {
		if (!hop_takes_labels(&planned->plan, table->router, &table->hops.at[hop]))
			label.action = SW_LABEL_EXIT;
		add_in_turn(&label.hops, planned->slot_of_hop[hop], index++, count);
	}
	return label;
}

struct map_label *chain_table(const struct planned_area *planned)
{
	struct map_label *table = calloc(planned->chains.sorted.count, sizeof(*table));

	for (uint32_t label = 0; table && label < planned->chains.sorted.count; label++)
		table[label] =
			label_for_segment(planned, planned->chains.sorted.at[label].step, label);
	return table;
}

struct map_label *label_table(const struct planned_area *planned)
{
	const struct numbering *numbering = &planned->numbering;
	const struct topology *topo = &planned->area->topo;
	struct map_label *table = calloc(numbering->count, sizeof(*table));

	for (enum colour tree = BLUE; table && tree < COLOURS; tree++) {
		for (uint32_t node = 0; node < topo->nodes.count; node++)
			table[label_of(numbering, topo, node, NONE, tree)] =
				label_to_node(planned, node, tree);
		vec_each(crossing, &numbering->crossings)
			table[label_of(numbering, topo, crossing->router, crossing->exit, tree)] =
				crossing->router == planned->area->self ?
					label_across(planned, crossing->exit) :
					label_to_node(planned, crossing->router, tree);
	}
	for (uint32_t label = 0; table && label < numbering->tree_labels / 2; label++) {
		table[carrying_label(numbering, label)] = table[label];
		table[carrying_label(numbering, label)].carrying = true;
	}
	for (uint32_t label = numbering->tree_labels; table && label < numbering->count; label++)
		table[label] =
			label_for_segment(planned, segment_of_label(numbering, topo, label), label);
	return table;
}
