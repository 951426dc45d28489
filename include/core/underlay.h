/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The devices beneath a link that is a VLAN, a bond, a bridge or a stack of those. Each hears of a
 * cut only from the one below, by an event that the kernel may put off for a second or by a monitor
 * of its own. So the programs read the carrier of the ports at the bottom.
 */
#pragma once

#include "interfaces.h"
#include "maps.h"

struct underlay {
	uint32_t lower; /* the lowest device that all the link's frames cross, or 0 */
	/* Where the way forks below that: the ports that are now in use for the neighbour. */
	uint32_t members[MAX_BOND_MEMBERS], member_count;
	bool memberless; /* a bond has none in use, although it may not have lost its carrier yet */
	/* If it forks at a bridge: that, the VLAN above it or 0, and the neighbour's port or 0. */
	uint32_t bridge, bridge_port;
	uint16_t vlan;
};

/* @seen_on is where a bridge last had the neighbour: its port, a device beneath that, or 0. */
struct underlay underlay_of(const struct interfaces *host, const struct interface *link,
			    uint32_t seen_on);

/* The device beneath whose lost carrier is a failure of the neighbour, or 0. */
static inline uint32_t underlay_single_point(const struct underlay *underlay)
{
	return underlay->bridge_port ? underlay->bridge_port : underlay->lower;
}
