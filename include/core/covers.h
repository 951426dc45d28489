/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A prefix's covers are the wider routes that take its packets when its own route has gone with a
 * link. They decide how those packets can still reach a repair: see own_routes.h.
 */
#pragma once

#include "core/neighbours.h"
#include "core/rib.h"

/* Only the routes of others count. */
enum cover {
	COVER_FORWARDS = 1, /* the nearest in the main table leads somewhere */
	COVER_DISCARDS = 2, /* or it is a blackhole or the like */
	COVER_LOCAL = 4, /* there is one in the local table */
	COVER_LAST = 8, /* there is one in the table of our last resort */
};

#define MAX_COVER_LINKS 32

/* The interfaces outside the topology that covers lead to. Ready when zeroed. */
struct cover_links {
	uint32_t at[MAX_COVER_LINKS], count;
	uint64_t revision;
};

/* What the node's routes are to the prefixes inside it, as a set of enum cover. */
uint8_t cover_offered(const struct rib *rib, const struct prefix_node *node, uint8_t own_protocol);
/* What lies above @prefix, by each node's @offers. */
uint8_t covers_of(const struct prefix_tree *tree, const struct prefix *prefix);

/* Adds the links of the routes of @prefix and of all above it. */
void cover_links_add(struct cover_links *links, const struct rib *rib, const struct prefix *prefix,
		     const struct neighbours *neighbours, uint8_t own_protocol);
/* Removes those that have gone, or have joined the topology. */
void cover_links_prune(struct cover_links *links, const struct interfaces *host,
		       const struct neighbours *neighbours);
