// SPDX-License-Identifier: BSD-2-Clause
#include "core/groups.h"

#include "hop_repairs.h"
#include "segment_repairs.h"

struct map_hops planned_hops(const struct model *model, const struct area_target *target)
{
	return slots_of(&model->planned[target->area], model_route(model, target)->primary,
			target->target);
}

static bool group_relies_on(const struct map_group *group, uint32_t slot)
{
	for (uint32_t i = 0; i < group->primary.count; i++)
		if (hops_have(&group->repair[i].hops, slot))
			return true;
	return hops_have(&group->primary, slot);
}

static bool has_colours(const struct route *route)
{
	return route->colour[BLUE] || route->colour[RED];
}

/* NULL for a target that is a node. */
static const struct tree_end *end_of(const struct planned_route *trees, enum colour colour)
{
	uint32_t nodes = trees->area->area->topo.nodes.count;

	return trees->target < nodes ? NULL :
				       &trees->area->table.ends[trees->target - nodes][colour];
}

/* @tree counts only if the target is no node. */
static uint32_t label_for(const struct planned_route *trees, enum colour colour, enum colour tree)
{
	const struct tree_end *end = end_of(trees, colour);

	return label_of(&trees->area->numbering, &trees->area->area->topo,
			end ? end->router : trees->target, end ? end->exit : NONE,
			end ? tree : colour);
}

/* Best is a neighbour that can still be alive when a primary hop and its repair are not. */
static void choose_escape(const struct making *m)
{
	const struct planned_area *area = m->trees.area;

	for (uint32_t hop = 0; has_colours(m->trees.route) && hop < area->table.hops.count; hop++) {
		const struct standby *standby = standby_of(&area->table, m->trees.target, hop);
		uint16_t slot = area->slot_of_hop[hop];

		if (standby->escape == NO_COLOUR || slot == NO_SLOT ||
		    !neighbour_is_usable(m->in->neighbours, slot) ||
		    group_relies_on(m->group, slot))
			continue;
		m->group->escape_colour = map_colour(standby->escape);
		m->group->escape_neighbour = slot;
		if (m->group->labelled)
			m->group->escape_label =
				label_for(&m->trees, standby->escape, standby->escape_tree);
		return;
	}
}

/* The trees that all routers have. For a destination that those lack, there are only our own. */
static uint8_t find_trees(struct making *m, uint8_t area)
{
	const struct trees *trees = &m->in->trees[area];
	uint32_t target = model_same_target(m->plan.area, m->plan.target, trees->planned);

	m->trees = m->plan;
	if (target == NONE || !trees->planned->table.routes[target].primary)
		return trees->own_generation;
	m->trees = (struct planned_route){ trees->planned, &trees->planned->table.routes[target],
					   target };
	return trees->generation;
}

static void set_colours(struct making *m, uint8_t area)
{
	const struct trees *trees = &m->in->trees[area];
	uint8_t generation = find_trees(m, area);
	const struct route *route = m->trees.route;
	struct map_group *group = m->group;

	group->blue_exits = route->exit[BLUE];
	group->red_exits = route->exit[RED];
	group->blue = slots_of(m->trees.area, route->colour[BLUE], m->trees.target);
	group->red = slots_of(m->trees.area, route->colour[RED], m->trees.target);
	if (generation == NO_GENERATION)
		return;
	group->generation = generation;
	group->direct[0] = direct_label(m->trees.area, m->trees.target, generation, NO_GENERATION);
	group->direct[1] = direct_label(m->plan.area, m->plan.target, trees->own_generation,
					trees->own_chains);
	group->labelled = has_colours(route);
	for (enum colour colour = BLUE; group->labelled && colour < COLOURS; colour++) {
		const struct tree_end *end = end_of(&m->trees, colour);

		group->label[colour] = label_for(&m->trees, colour, end ? end->tree : colour);
		group->label_around_neighbour[colour] =
			label_for(&m->trees, colour, end ? end->tree_beyond_lan : colour);
	}
}

/* A planned hop that has failed is rightly missing, and a group has room for only so many. */
static bool follows_plan(const struct making *m, const struct map_hops *primary)
{
	const struct planned_area *area = m->plan.area;
	uint32_t common = 0, missing = 0;

	hop_each(hop, &area->table, m->plan.route->primary) {
		uint16_t slot = area->slot_of_hop[hop];

		common += slot != NO_SLOT && hops_have(primary, slot);
		missing += slot != NO_SLOT && !hops_have(primary, slot) &&
			   neighbour_is_usable(m->in->neighbours, slot);
	}
	return common == primary->count && (!missing || common == MAX_ECMP);
}

/*
 * Without swerve a neighbour cannot answer for a prefix, so another owner is better, if any. And
 * another link is better if only this one does not route.
 */
static bool is_last_hop(const struct making *m, uint32_t slot, const struct repair_note *note)
{
	const struct neighbour *n = &m->in->neighbours->at[slot];
	uint16_t hop = m->plan.area->hop_of_slot[slot];

	if (n->routes_elsewhere || (n->no_transit && n->handling.state != SW_TAKES_LABELS &&
				    note->protects == PROTECTS_NODE))
		return false;
	return hop != NO_HOP && owner_metric(&m->plan.area->area->topo, m->plan.target,
					     m->plan.area->table.hops.at[hop].via) != NONE;
}

/* In the plan's order, whatever the kernel's is, so that a flow's hop depends only on the set. */
static void sort_hops(const struct planned_area *planned, struct map_hops *hops)
{
	for (uint32_t i = 1; i < hops->count; i++)
		for (uint32_t j = i; j && planned->hop_of_slot[hops->neighbour[j - 1]] >
						  planned->hop_of_slot[hops->neighbour[j]];
		     j--) {
			uint8_t slot = hops->neighbour[j];

			hops->neighbour[j] = hops->neighbour[j - 1];
			hops->neighbour[j - 1] = slot;
		}
}

void group_make(struct map_group *group, struct repair_note notes[MAX_ECMP],
		const struct routing_inputs *in, const struct area_target *target,
		const struct map_hops *primary)
{
	struct making m = { .in = in,
			    .plan = { &in->model->planned[target->area],
				      model_route(in->model, target), target->target },
			    .group = group };

	m.follows_plan = follows_plan(&m, primary);
	if (in->trees[target->area].planned == m.plan.area)
		m.labels = &in->trees[target->area];
	m.files_differ = in->role == ROLE_STATIC && in->trees[target->area].disputed;
	memset(group, 0, sizeof(*group)); /* with its padding: groups are compared as bytes */
	group->action = primary->count ? SW_FORWARD : SW_KERNEL_ROUTE;
	group->is_router = target->is_router;
	group->area = target->area;
	set_colours(&m, target->area);
	group->primary = *primary;
	sort_hops(m.plan.area, &group->primary);
	group->multipath = primary->count > 1 || group->blue.count > 1 || group->red.count > 1;
	for (uint32_t i = 0; i < primary->count; i++) {
		group->repair[i] = hop_repair(&m, group->primary.neighbour[i], &notes[i]);
		group->shortcut[i] =
			hop_shortcut(&m, group->primary.neighbour[i], &group->repair[i], &notes[i]);
		group->multipath |= repair_is_multipath(group, i);
		group->last_hops |= is_last_hop(&m, group->primary.neighbour[i], &notes[i]) << i;
	}
	choose_escape(&m);
}
