/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Finds a label that takes a packet to one router, whatever its address. Routers choose different
 * exits for a BGP prefix, so trees to the prefix itself would not agree, and would loop.
 */
#pragma once

#include "core/groups.h"

/* Along the trees to a router of our island, and perhaps across a link to one without swerve. */
struct carrier {
	struct tree_target trees; /* its area is NULL if there is no way */
	uint32_t beyond; /* or NONE */
	uint32_t router_id; /* of the last */
	uint8_t area;
	enum protection protects;
	uint64_t distance;
};

/* The topology's route to an exit: that of its longest prefix, unless this is a default route. */
struct exit_path {
	const struct model_prefix *prefix; /* NULL if there is none */
	const struct area_target *target; /* NULL also if the prefix is ours */
	struct map_hops hops; /* in all areas */
	uint64_t distance;
};

/* @hop, a slot or NO_SLOT, chooses among the areas that have the prefix. */
struct exit_path exit_path_in(const struct model *model, const struct addr *exit, uint16_t hop);

/* Whether the newest topology has a path to the router. */
bool is_reached(const struct routing_inputs *in, uint32_t id);

/* Each makes @best the way there, if that is better at avoiding the slot @avoid, or NO_SLOT. */
void carrier_to_exit(struct carrier *best, const struct routing_inputs *in,
		     const struct exit_path *path, uint16_t avoid);
void carrier_to_router(struct carrier *best, const struct routing_inputs *in, uint32_t id,
		       uint16_t avoid);

/* Gives the group its colours and their labels. */
void carrier_colour(const struct carrier *carrier, const struct routing_inputs *in,
		    struct map_group *group);
/* For such a group. With nothing to avoid, the colour that begins as the shortest path does. */
struct map_repair carrier_repair(const struct carrier *carrier, const struct routing_inputs *in,
				 const struct map_group *group, uint16_t avoid,
				 struct repair_note *note);
