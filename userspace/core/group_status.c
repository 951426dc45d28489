// SPDX-License-Identifier: BSD-2-Clause
/* Judges a group by the present state of its neighbours. */
#include "core/groups.h"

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

	if (group->carried)
		return GROUP_REPAIRING;
	for (uint32_t i = 0; i < group->primary.count; i++) {
		const struct map_repair *repair = &group->repair[i];

		if (neighbour_is_usable(neighbours, group->primary.neighbour[i])) {
			if (neighbours->at[group->primary.neighbour[i]].no_transit &&
			    repair->kind && !(group->last_hops >> i & 1))
				status = GROUP_REPAIRING;
			continue;
		}
		if (!any_usable(neighbours, &repair->hops) &&
		    !any_usable(neighbours, &group->shortcut[i].parallel.hops) &&
		    !any_usable(neighbours, &group->shortcut[i].second.hops) &&
		    !any_usable(neighbours, &group->primary) &&
		    !(group->escape_colour &&
		      neighbour_is_usable(neighbours, group->escape_neighbour)) &&
		    !(repair->spare && any_usable(neighbours, colour_hops(group, repair->spare))))
			return GROUP_DOWN;
		status = GROUP_REPAIRING;
	}
	return status;
}

static bool any_other_routes(const struct neighbours *neighbours, const struct map_hops *hops,
			     uint32_t slot)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (hops->neighbour[i] != slot &&
		    neighbour_is_usable(neighbours, hops->neighbour[i]) &&
		    !neighbours->at[hops->neighbour[i]].no_transit)
			return true;
	return false;
}

bool group_is_exposed(const struct map_group *group, const struct neighbours *neighbours)
{
	for (uint32_t i = 0; i < group->primary.count; i++) {
		const struct map_repair *repair = &group->repair[i];
		uint32_t slot = group->primary.neighbour[i];

		if (repair->kind && neighbour_is_usable(neighbours, slot) &&
		    !neighbours->at[slot].no_transit &&
		    !any_other_routes(neighbours, &group->primary, slot) &&
		    !any_other_routes(neighbours, &repair->hops, slot) &&
		    !any_other_routes(neighbours, &group->shortcut[i].parallel.hops, slot) &&
		    !(repair->spare &&
		      any_other_routes(neighbours, colour_hops(group, repair->spare), slot)))
			return true;
	}
	return false;
}

static bool any_up(const struct neighbours *neighbours, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (neighbours->at[hops->neighbour[i]].liveness.state == LIVENESS_UP &&
		    !neighbours->at[hops->neighbour[i]].no_transit)
			return true;
	return false;
}

bool group_can_spare(const struct map_group *group, const struct neighbours *neighbours,
		     uint32_t slot)
{
	for (uint32_t i = 0; group->action == SW_FORWARD && i < group->primary.count; i++)
		if (group->primary.neighbour[i] == slot)
			return any_up(neighbours, &group->primary) ||
			       any_up(neighbours, &group->repair[i].hops) ||
			       any_up(neighbours, &group->shortcut[i].parallel.hops);
	return false;
}

bool group_is_repairing(const struct map_group *group, const struct neighbours *neighbours)
{
	for (uint32_t i = 0; i < group->primary.count; i++)
		if (!neighbour_is_usable(neighbours, group->primary.neighbour[i]) &&
		    (group->repair[i].kind || group->shortcut[i].second.kind))
			return true;
	return false;
}
