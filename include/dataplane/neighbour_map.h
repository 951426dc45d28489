/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Between the core's neighbours and their entries in the map. The programs write an entry's "lost"
 * and "bfd_failed", and the daemon all else.
 */
#pragma once

#include "core/neighbours.h"

/* Takes over the entries that an earlier daemon has left. */
void neighbour_map_adopt(const struct map_neighbour *entries, struct neighbours *neighbours,
			 const struct interfaces *host);
/*
 * Tells the core of the failures that the programs have seen, and returns whether there were any.
 * Without @reads_carrier, the programs need the daemon to tell them of a lost carrier.
 */
bool neighbour_map_collect(struct map_neighbour *entries, struct neighbours *neighbours,
			   bool reads_carrier, uint64_t now);
/* Carries out NEIGHBOUR_RESET, NEIGHBOUR_PUBLISH and NEIGHBOUR_OVERRULE_BFD. */
void neighbour_map_write(struct map_neighbour *entry, const struct neighbour *neighbour,
			 bool reads_carrier);
