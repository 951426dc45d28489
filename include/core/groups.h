/* SPDX-License-Identifier: BSD-2-Clause */
/* A route of the plan as a group of the maps: hops become slots, and tunnel ends addresses. */
#pragma once

#include "core/nexthop.h"

static inline bool hops_have(const struct map_hops *hops, uint32_t slot)
{
	return memchr(hops->neighbour, (int)slot, hops->count);
}

static inline void hops_add(struct map_hops *hops, uint32_t slot)
{
	if (hops->count < MAX_ECMP && !hops_have(hops, slot))
		hops->neighbour[hops->count++] = slot;
}

static inline uint32_t hops_in_common(const struct map_hops *a, const struct map_hops *b)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < a->count; i++)
		count += hops_have(b, a->neighbour[i]);
	return count;
}

static inline bool hops_within(const struct map_hops *some, const struct map_hops *all)
{
	return hops_in_common(some, all) == some->count;
}

static inline const struct map_hops *colour_hops(const struct map_group *group,
						 enum map_colour colour)
{
	return colour == SW_BLUE ? &group->blue : &group->red;
}

/* The plan's own primary hops. */
struct map_hops planned_hops(const struct model *model, const struct area_target *target);

/* Forwards over @primary, which may be any neighbours, with a repair for each. */
void group_make(struct map_group *group, struct repair_note notes[MAX_ECMP],
		const struct routing_inputs *in, const struct area_target *target,
		const struct map_hops *primary);

/* Where a group's @blue and @red lead: a target of those trees. */
struct tree_target {
	const struct planned_area *area;
	uint32_t target;
};

/* The colour of @group that avoids the hop to @slot, if there is one. */
struct map_repair group_marked_repair(const struct map_group *group,
				      const struct neighbours *neighbours, struct tree_target trees,
				      uint32_t slot, struct repair_note *note);
/* Another link to the same router leaves the packet where the kernel was sending it. */
struct map_repair parallel_repair(const struct neighbours *neighbours,
				  const struct planned_area *area, uint32_t slot);

/* What TI-LFA tries before @repair if that marks the packet: the same, but not across a LAN. */
struct map_repair parallel_shortcut(const struct neighbours *neighbours,
				    const struct planned_area *area,
				    const struct map_repair *repair, uint32_t slot);

static inline bool repair_is_multipath(const struct map_group *group, uint32_t index)
{
	return group->repair[index].hops.count > 1 ||
	       group->shortcut[index].parallel.hops.count > 1 ||
	       group->shortcut[index].second.hops.count > 1 ||
	       group->shortcut[index].tunnel.hops.count > 1;
}

/* In rising order of trouble. */
enum group_status {
	GROUP_PRIMARY,
	GROUP_REPAIRING,
	GROUP_DOWN,
};

/* What becomes of its packets now. */
enum group_status group_status(const struct map_group *group, const struct neighbours *neighbours);
/* Whether a hop that is in use has a repair, and all the neighbours that it could take are out. */
bool group_is_exposed(const struct map_group *group, const struct neighbours *neighbours);
/* Whether @slot is a primary hop whose packets another neighbour, which is up, would take. */
bool group_can_spare(const struct map_group *group, const struct neighbours *neighbours,
		     uint32_t slot);
/* Whether a primary hop has failed that has a repair. */
bool group_is_repairing(const struct map_group *group, const struct neighbours *neighbours);
