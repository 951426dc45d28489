/* SPDX-License-Identifier: BSD-2-Clause */
/* The groups of the kernel's routes to prefixes that the topology does not have. */
#pragma once

#include "core/groups.h"

/* Beside an IGP. */
void unplanned_resolve(struct nexthop *nexthop, const struct routing_inputs *in);
/* With no topology. */
void uplinks_resolve(struct nexthop *nexthop, const struct routing_inputs *in);

static inline void unplanned_clear(struct nexthop *nexthop, enum map_action action)
{
	/* With its padding: groups are compared as bytes. */
	memset(&nexthop->group, 0, sizeof(nexthop->group));
	memset(nexthop->notes, 0, sizeof(nexthop->notes));
	nexthop->group.action = action;
	nexthop->group.unplanned = true;
	nexthop->group.under_local_route = nexthop->key.covers & COVER_LOCAL;
	nexthop->carriage = CARRIAGE_NONE;
}

/* The other primary hops, but for those that share the link of hop @index. */
static inline struct map_hops hops_on_other_links(const struct map_hops *primary, uint32_t index,
						  const struct neighbours *neighbours)
{
	struct map_hops others = {};

	for (uint32_t i = 0; i < primary->count; i++)
		if (neighbours->at[primary->neighbour[i]].ifindex !=
		    neighbours->at[primary->neighbour[index]].ifindex)
			hops_add(&others, primary->neighbour[i]);
	return others;
}
