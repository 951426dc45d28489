/* SPDX-License-Identifier: BSD-2-Clause */
/* The daemon's state as JSON and as metrics. The work for each does not grow with the routes. */
#pragma once

#include "control/protocol.h"
#include "control/snapshot.h"
#include "report.h"

json_t *show(const struct snapshot *snapshot, const struct request *request, struct error *err);
json_t *show_summary(const struct snapshot *snapshot);
json_t *show_counters(const struct snapshot *snapshot);
/* @nexthop may be NULL. */
const char *why_left_to_kernel(const struct nexthop *nexthop);
json_t *show_coverage(const struct snapshot *snapshot);
json_t *show_routes(const struct snapshot *snapshot, const struct request *request);
json_t *show_next_hops(const struct snapshot *snapshot);
/* From the prefix whose address and length are the request's address and offset. */
json_t *show_other_routes(const struct snapshot *snapshot, const struct request *request);
json_t *other_route_json(const struct core *core, const struct prefix *prefix,
			 const struct nexthop *nexthop);
/* NULL unless its repair ends at the far end of the link. */
const char *why_not_to_exit(const struct nexthop *nexthop);
/* By its name, if some area has one for it. */
const char *router_name(const struct model *model, uint32_t id, struct addr_text *buffer);
/* For these two @nexthop may be NULL. The second has the status, the hops and their repairs. */
const char *route_status(const struct core *core, const struct nexthop *nexthop);
json_t *group_json(const struct core *core, const struct nexthop *nexthop);
json_t *repair_json(const struct core *core, const struct nexthop *nexthop, uint32_t index);
/* The neighbours of a group's primary hops, and of the plan's. */
json_t *installed_json(const struct core *core, const struct map_group *group);
json_t *planned_json(const struct planned_area *planned, const struct route *route);
/* With @as_text it writes out the whole topology, which is work for another thread. */
json_t *show_topology(const struct model *model, bool converging, bool as_text);
/* The names of the shared-risk groups that the link to a neighbour is in. */
json_t *srlgs_json(const struct core *core, uint32_t slot);
/* Adds what is known of each area's trees to the result of show_topology(). */
void add_trees(json_t *topology, const struct core *core);
/* Adds what the operator should know of the neighbours and the other routers. */
void add_network_warnings(json_t *warnings, const struct snapshot *snapshot);
void write_metrics(const struct snapshot *snapshot, FILE *out);

/* The kind of a repair, as `swerve plan` names it. */
static inline enum repair_kind kind_of_repair(const struct map_repair *repair)
{
	static const enum repair_kind kinds[] = { KIND_NONE,
						  KIND_ECMP,
						  KIND_LFA,
						  KIND_RLFA,
						  [SW_BACKUP] = KIND_LFA,
						  [SW_TILFA] = KIND_TILFA };

	if (repair->kind != SW_MRT)
		return kinds[repair->kind];
	return repair->colour == SW_BLUE ? KIND_BLUE : KIND_RED;
}

/* The number of the link to a neighbour in a group's area, or -1 if that area does not have it. */
static inline json_int_t link_number(const struct model *model, const struct map_group *group,
				     uint32_t slot)
{
	const struct planned_area *planned = &model->planned[group->area];

	if (group->area >= model->areas.count || planned->hop_of_slot[slot] == NO_HOP)
		return -1;
	return planned->table.hops.at[planned->hop_of_slot[slot]].link;
}
