// SPDX-License-Identifier: BSD-2-Clause
#include "core/groups.h"

struct making {
	const struct routing_inputs *in;
	const struct planned_area *planned;
	const struct route *route;
	uint32_t target;
	struct map_group *group;
};

static enum map_colour map_colour(unsigned int colour)
{
	return colour == NO_COLOUR ? SW_UNCOLOURED : SW_BLUE + colour;
}

static const struct map_hops *colour_hops(const struct map_group *group, enum map_colour colour)
{
	return colour == SW_BLUE ? &group->blue : &group->red;
}

/* Of more than MAX_ECMP hops each target takes a different run, so that all carry load. */
static struct map_hops slots_of(const struct planned_area *planned, hopset set, uint32_t target)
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

struct map_hops planned_hops(const struct model *model, const struct area_target *target)
{
	return slots_of(&model->planned[target->area], model_route(model, target)->primary,
			target->target);
}

static bool can_tunnel_to(const struct model *model, const struct addr *end)
{
	struct prefix prefix = prefix_of_host(end);
	const struct model_prefix *found = model_find(model, &prefix);

	return found && model->targets.at[model->origins.at[found->origin].first_target].is_router;
}

/* The hops are for people to read: the data path takes whichever of the colour's are alive. */
static struct map_repair colour_repair(const struct making *m, enum map_colour colour,
				       uint32_t slot)
{
	const struct neighbour *all = m->in->neighbours->at;
	const struct map_hops *hops = colour_hops(m->group, colour);
	struct map_repair repair = { .kind = SW_MRT, .colour = colour };

	for (uint32_t i = 0; colour && i < hops->count; i++)
		if (hops->neighbour[i] != slot &&
		    (!all[slot].ifindex || all[hops->neighbour[i]].ifindex != all[slot].ifindex))
			repair.hops.neighbour[repair.hops.count++] = hops->neighbour[i];
	return repair.hops.count ? repair : (struct map_repair){};
}

static struct map_repair planned_repair(const struct making *m, const struct repair *repair,
					struct repair_note *note)
{
	static const enum map_repair_kind kinds[KINDS] = { SW_NO_REPAIR,  SW_ECMP, SW_LFA,
							   SW_REMOTE_LFA, SW_MRT,  SW_MRT };
	struct map_repair out = { .kind = kinds[repair->kind],
				  .spare = map_colour(repair->spare),
				  .around_neighbour = map_colour(repair->around_neighbour),
				  .hops = slots_of(m->planned, repair->hops, m->target) };
	struct addr end;

	*note = (struct repair_note){
		repair->protects, true,
		standby_of(&m->planned->table, m->target, repair->primary)->only_path
	};
	if (kind_is_colour(repair->kind))
		out.colour = map_colour(repair->kind - KIND_BLUE);
	if (repair->kind != KIND_RLFA)
		return out;
	end = addr_from_id(m->planned->area->topo.nodes.at[repair->tunnel].id);
	memcpy(out.tunnel, end.bytes, sizeof(out.tunnel));
	if (can_tunnel_to(m->in->model, &end))
		return out;
	out = colour_repair(m, out.spare, m->planned->slot_of_hop[repair->primary]);
	note->protects = out.kind ? PROTECTS_LINK : PROTECTS_NONE;
	return out;
}

/* The plan's primary hops lie downstream, and they are where the kernel itself would turn. */
static struct map_repair downstream_repair(const struct making *m, uint32_t slot)
{
	const struct neighbour *all = m->in->neighbours->at;
	struct map_hops planned = slots_of(m->planned, m->route->primary, m->target);
	struct map_repair repair = { .kind = SW_LFA };

	for (uint32_t i = 0; i < planned.count; i++)
		if (all[planned.neighbour[i]].ifindex != all[slot].ifindex)
			repair.hops.neighbour[repair.hops.count++] = planned.neighbour[i];
	return repair.hops.count && m->planned->plan.options.methods ? repair :
								       (struct map_repair){};
}

/* The colour that avoids one of the plan's hops, if there is one. */
static struct map_repair standby_repair(const struct making *m, uint32_t slot,
					struct repair_note *note)
{
	struct standby standby =
		*standby_of(&m->planned->table, m->target, m->planned->hop_of_slot[slot]);
	struct map_repair repair = colour_repair(m, map_colour(standby.colour), slot);

	if (repair.kind) {
		repair.spare = map_colour(standby.spare);
		repair.around_neighbour = map_colour(standby.around_neighbour);
		note->protects = standby.protects;
	}
	return repair;
}

/*
 * A colour comes first here. Whatever steers the prefix on this router may steer it on the next
 * one too, and would send an unmarked packet back.
 */
static struct map_repair unplanned_repair(const struct making *m, uint32_t slot,
					  struct repair_note *note)
{
	uint16_t hop = m->planned->hop_of_slot[slot];
	struct map_repair repair = {};

	*note = (struct repair_note){ .protects = PROTECTS_LINK };
	if (hop != NO_HOP) {
		repair = standby_repair(m, slot, note);
	} else if (m->in->neighbours->at[slot].liveness.state == LIVENESS_RESOLVING) {
		/* A link that is newer than the trees is the kernel's until it is resolved. */
		note->protects = PROTECTS_NONE;
		return repair;
	} else if (m->planned->plan.options.methods & METHOD_MRT) {
		/* The trees do not have this link, so both avoid it. */
		if (!m->group->blue_exits)
			repair = colour_repair(m, SW_BLUE, slot);
		if (!repair.kind && !m->group->red_exits)
			repair = colour_repair(m, SW_RED, slot);
	}
	if (!repair.kind)
		repair = downstream_repair(m, slot);
	if (!repair.kind)
		note->protects = PROTECTS_NONE;
	return repair;
}

static struct map_repair repair_for(const struct making *m, uint32_t slot, struct repair_note *note)
{
	repair_each(repair, &m->planned->table, m->route) {
		struct map_repair planned, marked = {};

		if (repair->primary != m->planned->hop_of_slot[slot])
			continue;
		planned = planned_repair(m, repair, note);
		/* To a strict reverse-path filter, a repair without a mark looks like a forgery. */
		if (m->in->strict_sources &&
		    (planned.kind == SW_LFA || planned.kind == SW_REMOTE_LFA))
			marked = standby_repair(m, slot, note);
		return marked.kind ? marked : planned;
	}
	return unplanned_repair(m, slot, note);
}

static bool group_relies_on(const struct map_group *group, uint32_t slot)
{
	for (uint32_t i = 0; i < group->primary.count; i++)
		if (hops_have(&group->repair[i].hops, slot))
			return true;
	return hops_have(&group->primary, slot);
}

/* Best is a neighbour that can still be alive when a primary hop and its repair are not. */
static void choose_escape(const struct making *m)
{
	for (uint32_t hop = 0; hop < m->planned->table.hops.count; hop++) {
		unsigned int colour = standby_of(&m->planned->table, m->target, hop)->escape;
		uint16_t slot = m->planned->slot_of_hop[hop];

		if (colour == NO_COLOUR || slot == NO_SLOT ||
		    !neighbour_is_usable(m->in->neighbours, slot) ||
		    group_relies_on(m->group, slot))
			continue;
		m->group->escape_colour = map_colour(colour);
		m->group->escape_neighbour = slot;
		return;
	}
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
	struct making m = { in, &in->model->planned[target->area], model_route(in->model, target),
			    target->target, group };

	memset(group, 0, sizeof(*group)); /* with its padding: groups are compared as bytes */
	group->action = primary->count ? SW_FORWARD : SW_KERNEL_ROUTE;
	group->is_router = target->is_router;
	group->area = target->area;
	group->blue_exits = m.route->exit[BLUE];
	group->red_exits = m.route->exit[RED];
	group->blue = slots_of(m.planned, m.route->colour[BLUE], m.target);
	group->red = slots_of(m.planned, m.route->colour[RED], m.target);
	group->primary = *primary;
	sort_hops(m.planned, &group->primary);
	group->multipath = primary->count > 1 || group->blue.count > 1 || group->red.count > 1;
	for (uint32_t i = 0; i < primary->count; i++) {
		group->repair[i] = repair_for(&m, group->primary.neighbour[i], &notes[i]);
		group->multipath |= group->repair[i].hops.count > 1;
	}
	choose_escape(&m);
}

static bool any_usable(const struct neighbours *neighbours, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (neighbour_is_usable(neighbours, hops->neighbour[i]))
			return true;
	return false;
}

/* It follows decide_plain() in bpf/decide.h. */
enum group_status group_status(const struct map_group *group, const struct neighbours *neighbours)
{
	enum group_status status = GROUP_PRIMARY;

	for (uint32_t i = 0; i < group->primary.count; i++) {
		const struct map_repair *repair = &group->repair[i];

		if (neighbour_is_usable(neighbours, group->primary.neighbour[i]))
			continue;
		if (!any_usable(neighbours, &repair->hops) &&
		    !any_usable(neighbours, &group->primary) &&
		    !(group->escape_colour &&
		      neighbour_is_usable(neighbours, group->escape_neighbour)) &&
		    !(repair->spare && any_usable(neighbours, colour_hops(group, repair->spare))))
			return GROUP_DOWN;
		status = GROUP_REPAIRING;
	}
	return status;
}

bool group_is_repairing(const struct map_group *group, const struct neighbours *neighbours)
{
	for (uint32_t i = 0; i < group->primary.count; i++)
		if (!neighbour_is_usable(neighbours, group->primary.neighbour[i]) &&
		    group->repair[i].kind)
			return true;
	return false;
}
