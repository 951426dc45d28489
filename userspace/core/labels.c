// SPDX-License-Identifier: BSD-2-Clause
#include "core/model.h"

/* Another whenever the trees or their numbers would differ for the same graph. */
#define NUMBERING_VERSION 2

static int id_compare(const void *a, const void *b, void *nodes)
{
	const struct node *all = nodes;

	return COMPARE(all[*(const uint32_t *)a].id, all[*(const uint32_t *)b].id);
}

static bool rank_nodes(struct numbering *numbering, const struct topology *topo)
{
	uint32_t *order = calloc(topo->nodes.count, sizeof(*order));

	numbering->rank = calloc(topo->nodes.count, sizeof(*numbering->rank));
	if (!order || !numbering->rank) {
		free(order);
		return false;
	}
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		order[node] = node;
	qsort_r(order, topo->nodes.count, sizeof(*order), id_compare, topo->nodes.at);
	for (uint32_t i = 0; i < topo->nodes.count; i++)
		numbering->rank[order[i]] = i;
	free(order);
	return true;
}

static struct crossing crossing_of(const struct topology *topo, uint32_t router, uint32_t exit)
{
	return (struct crossing){
		(uint64_t)topo->nodes.at[router].id << 32 | topo->nodes.at[exit].id, router, exit
	};
}

static int crossing_compare(const void *a, const void *b)
{
	return COMPARE(((const struct crossing *)a)->ids, ((const struct crossing *)b)->ids);
}

static bool add_if_outside(struct numbering *numbering, const struct plan *plan, uint32_t router,
			   uint32_t beyond)
{
	return plan->topo->nodes.at[beyond].lan ||
	       plan->nodes[beyond].island == plan->nodes[router].island ||
	       vec_add(&numbering->crossings, crossing_of(plan->topo, router, beyond));
}

static bool list_crossings(struct numbering *numbering, const struct plan *plan,
			   const struct island *island)
{
	const struct topology *topo = plan->topo;
	uint32_t kept = 0;
	bool ok = true;

	for (uint32_t i = 0; ok && i < island->count; i++) {
		uint32_t router = plan->members[island->first + i];

		if (topo->nodes.at[router].lan)
			continue;
		arc_each(arc, topo, router) {
			ok &= add_if_outside(numbering, plan, router, arc->to);
			if (topo->nodes.at[arc->to].lan)
				arc_each(across, topo, arc->to)
					ok &= add_if_outside(numbering, plan, router, across->to);
		}
	}
	vec_sort(&numbering->crossings, crossing_compare);
	vec_each(crossing, &numbering->crossings)
		if (!kept || crossing->ids != numbering->crossings.at[kept - 1].ids)
			numbering->crossings.at[kept++] = *crossing;
	numbering->crossings.count = kept;
	return ok;
}

/* By arithmetic, so that hosts of either byte order agree. */
static uint64_t mix(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 29;
}

bool numbering_make(struct numbering *numbering, const struct plan *plan, uint32_t self)
{
	const struct topology *topo = plan->topo;
	const struct island *island = plan->nodes[self].island == NONE ?
					      NULL :
					      &plan->islands.at[plan->nodes[self].island];
	uint64_t count;

	numbering->digest =
		mix(mix(mix(NUMBERING_VERSION, topology_graph_digest(topo)), plan->options.gadag),
		    island ? topo->nodes.at[island->root].id : 0);
	if (!rank_nodes(numbering, topo) || (island && !list_crossings(numbering, plan, island)))
		return false;
	count = ((uint64_t)topo->nodes.count + numbering->crossings.count) * LABELS_AN_END;
	numbering->count = count <= MAX_LABELS ? count : 0;
	return true;
}

void numbering_free(struct numbering *numbering)
{
	free(numbering->rank);
	vec_free(&numbering->crossings);
}

uint32_t label_of(const struct numbering *numbering, const struct topology *topo, uint32_t router,
		  uint32_t exit, enum colour tree)
{
	const struct crossing *found;
	struct crossing wanted;

	if (exit == NONE)
		return numbering->rank[router] * COLOURS + tree;
	wanted = crossing_of(topo, router, exit);
	found = vec_search(&numbering->crossings, &wanted, crossing_compare);
	return (topo->nodes.count + (uint32_t)(found - numbering->crossings.at)) * COLOURS + tree;
}

struct map_hops slots_of(const struct planned_area *planned, hopset set, uint32_t target)
{
	uint32_t count = 0, index = target * MAX_ECMP;
	struct map_hops hops = {};

	hop_each(hop, &planned->table, set)
		count++;
	hop_each(hop, &planned->table, set)
		if ((count <= MAX_ECMP || index++ % count < MAX_ECMP) &&
		    planned->slot_of_hop[hop] != NO_SLOT && hops.count < MAX_ECMP)
			hops.neighbour[hops.count++] = planned->slot_of_hop[hop];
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
	for (uint32_t label = 0; table && label < numbering->count / 2; label++) {
		table[carrying_label(numbering, label)] = table[label];
		table[carrying_label(numbering, label)].carrying = true;
	}
	return table;
}
