// SPDX-License-Identifier: BSD-2-Clause
/* Which segments have labels, and where labels can go. */
#include "internal.h"

/* Each router plans for all the others. This many steps of Dijkstra's take it about a second. */
#define MAX_CHAIN_WORK (1U << 24)

struct segment_name segment_name(const struct topology *topo, struct segment segment)
{
	struct segment_name name = { .router = topo->nodes.at[segment.router].id };
	const struct link *link;
	uint32_t next;

	if (segment.link == NONE)
		return name;
	link = &topo->links.at[segment.link];
	next = link_other_end(link, segment.from);
	name.from = topo->nodes.at[segment.from].id;
	name.lan = next == segment.router ? name.from : topo->nodes.at[next].id;
	name.metric = link->metric[link_side(link, segment.from)];
	return name;
}

int segment_name_compare(const struct segment_name *a, const struct segment_name *b)
{
	if (a->router != b->router)
		return COMPARE(a->router, b->router);
	if (a->from != b->from)
		return COMPARE(a->from, b->from);
	return a->lan != b->lan ? COMPARE(a->lan, b->lan) : COMPARE(a->metric, b->metric);
}

static bool is_small_enough(const struct topology *topo, uint32_t node)
{
	return !topo->nodes.at[node].lan || node_degree(topo, node) <= MAX_LABELLED_LAN;
}

bool link_has_label(const struct plan *plan, uint32_t from, uint32_t link)
{
	return plan->labels >= LABELS_FOR_LINKS &&
	       is_small_enough(plan->topo, link_other_end(&plan->topo->links.at[link], from));
}

const struct segment *single_segment(const struct plan *plan, const struct intern *lists,
				     seglist list)
{
	uint32_t count = segment_count(lists, list);
	const struct segment *first = intern_key(lists, list), *last = first + count - 1;

	if (last->link == NONE)
		return count == 1 ? last : NULL;
	return (count == 1 || (count == 2 && first->link == NONE)) &&
			       link_has_label(plan, last->from, last->link) ?
		       last :
		       NULL;
}

bool hop_takes_labels(const struct plan *plan, uint32_t router, const struct hop *hop)
{
	const struct topology *topo = plan->topo;
	uint32_t island = plan->nodes[router].island;

	return island != NONE && plan->nodes[hop->via].island == island &&
	       (hop->lan == NONE || plan->nodes[hop->lan].island == island) &&
	       !topo->links.at[hop->link].ineligible && may_repair_over(topo, hop);
}

static uint32_t next_across(const struct plan *plan, const struct table *table,
			    struct segment segment, uint32_t from)
{
	struct segment_name wanted = segment_name(plan->topo, segment);
	bool inside = plan->nodes[segment.router].island == plan->nodes[table->router].island;

	for (uint32_t index = from; index < table->hops.count; index++) {
		const struct hop *hop = &table->hops.at[index];
		struct segment_name name;

		if (hop->via != segment.router)
			continue;
		name = segment_name(plan->topo,
				    (struct segment){ hop->via, table->router, hop->link });
		if (!segment_name_compare(&name, &wanted) &&
		    (inside ? hop_takes_labels(plan, table->router, hop) :
			      may_repair_over(plan->topo, hop)))
			return index;
	}
	return NONE;
}

static uint32_t next_with_label(const struct plan *plan, const struct table *table, hopset hops,
				uint32_t from)
{
	uint32_t hop = hopset_next(&table->sets, hops, from);

	while (hop != NONE && !hop_takes_labels(plan, table->router, &table->hops.at[hop]))
		hop = hopset_next(&table->sets, hops, hop + 1);
	return hop;
}

uint32_t step_next(const struct plan *plan, const struct table *table, struct segment segment,
		   uint32_t from)
{
	hopset hops = table->routes[segment.link == NONE ? segment.router : segment.from].primary;

	if (segment.from == table->router)
		return next_across(plan, table, segment, from);
	if (plan->partial && next_with_label(plan, table, hops, 0) != NONE)
		return next_with_label(plan, table, hops, from);
	return hopset_next(&table->sets, hops, from);
}

uint32_t nearest_owner(const struct topology *topo, const struct table *table, uint32_t target)
{
	uint32_t best = NONE;

	owner_each(owner, topo, target)
		if (table->routes[target].primary && !topo->nodes.at[owner->node].lan &&
		    table->routes[owner->node].distance + owner->metric ==
			    table->routes[target].distance &&
		    (best == NONE || topo->nodes.at[owner->node].id < topo->nodes.at[best].id))
			best = owner->node;
	return best;
}

/* Upper bounds, which are the same on every router. */
struct census {
	uint64_t hops, labelled_hops, hops_out, shared_links;
};

static void count_hops(const struct plan *plan, const struct arc *arc, struct census *census)
{
	const struct topology *topo = plan->topo;
	uint32_t hops = topo->nodes.at[arc->to].lan ? node_degree(topo, arc->to) - 1 : 1;

	census->hops += hops;
	census->labelled_hops += is_small_enough(topo, arc->to) ? hops : 0;
	if (plan->partial && (topo->nodes.at[arc->to].lan || !plan->arcs[arc - topo->arcs]))
		census->hops_out += hops;
	link_srlg_each(member, topo, arc->link)
		srlg_link_each(other, topo, member->group)
			census->shared_links += other->origin != MEMBER_BY_OWN_WORD &&
						member->origin != MEMBER_BY_OWN_WORD;
}

void choose_segment_labels(struct plan *plan)
{
	const struct topology *topo = plan->topo;
	uint64_t nodes = topo->nodes.count, labels, work;
	struct census census = {};

	for (uint32_t arc = 0; arc < topo->arc_count; arc++)
		plan->partial |= !plan->arcs[arc];
	for (uint32_t node = 0; node < nodes; node++)
		if (!topo->nodes.at[node].lan && plan->nodes[node].island != NONE)
			arc_each(arc, topo, node)
				count_hops(plan, arc, &census);
	labels = (nodes + census.hops_out) * LABELS_AN_END + nodes;
	work = (census.hops + census.shared_links / 4) * topo->arc_count +
	       nodes * topo->owners.count;
	if (labels > MAX_LABELS)
		plan->labels = LABELS_FOR_NO_SEGMENT;
	else if (labels + census.labelled_hops > MAX_LABELS)
		plan->labels = LABELS_FOR_ROUTERS;
	else
		plan->labels = work > MAX_CHAIN_WORK ? LABELS_FOR_LINKS : LABELS_FOR_CHAINS;
}
