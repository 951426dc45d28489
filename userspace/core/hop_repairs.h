/* SPDX-License-Identifier: BSD-2-Clause */
/* The repair of one primary hop: the plan's, or what must stand in for it on this router now. */
#pragma once

#include "core/groups.h"

/* One route of one plan. */
struct planned_route {
	const struct planned_area *area;
	const struct route *route;
	uint32_t target;
};

/* A group that is being made. */
struct making {
	const struct routing_inputs *in;
	struct planned_route plan; /* of the model in use: the primary hops and unmarked repairs */
	struct planned_route trees; /* the colours, which may be an older model's */
	const struct trees *labels; /* NULL unless the plan's own are in use */
	bool follows_plan, files_differ;
	struct map_group *group;
};

static inline enum map_colour map_colour(unsigned int colour)
{
	return colour == NO_COLOUR ? SW_UNCOLOURED : SW_BLUE + colour;
}

/* The group must have its colours and its primary hops. */
struct map_repair hop_repair(const struct making *m, uint32_t slot, struct repair_note *note);
struct map_shortcut hop_shortcut(const struct making *m, uint32_t slot,
				 const struct map_repair *repair, struct repair_note *note);
