/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Without a topology, the neighbours are the gateways of those routes that have more than one. A
 * failure takes its gateway out of the routes, so each stays for a good while after that: adding
 * the programs to a link again would cost packets.
 */
#pragma once

#include "core/neighbours.h"

/* Who may take a route of higher metric as a repair. */
enum backup_use {
	BACKUP_LOCAL, /* packets that have not come from a gateway's link, and so cannot loop */
	BACKUP_ALL,
	BACKUP_NONE,
};

struct uplink {
	uint32_t ifindex;
	struct addr gateway;
	/* Since uplinks_begin_count(): */
	bool used;
	bool gives_source; /* a route leaves it to the kernel, which takes the link's own address */
	enum yielding yielding;

	bool has_successor; /* another gateway has appeared on its link since it was last used */
	uint64_t expires_ns; /* NEVER while a route has it */
	uint64_t answered_ns; /* when it was last known to answer */
};

/* Ready when zeroed and given its @host. */
struct uplinks {
	const struct interfaces *host;
	enum backup_use backups;
	bool repairs;

	struct uplink at[NEIGHBOUR_SLOTS];
	uint32_t count;
	bool exhausted, counting;
	uint64_t revision, next_pin_ns;
};

/* Whether the data path could send to the hop. */
bool uplinks_can_reach(const struct uplinks *uplinks, const struct next_hop *hop);
/* A route has this hop. With @add, it becomes an uplink if it is none. May return NULL. */
struct uplink *uplinks_use(struct uplinks *uplinks, const struct next_hop *hop, bool add);
/* Whether the hop's link has an address of its own that the kernel could choose as a source. */
bool uplinks_link_has_source(const struct uplinks *uplinks, const struct next_hop *hop);
/* Those that are not used between these two calls begin to expire. */
void uplinks_begin_count(struct uplinks *uplinks);
void uplinks_end_count(struct uplinks *uplinks);
/* Takes over the neighbours of an earlier daemon. */
void uplinks_adopt(struct uplinks *uplinks, const struct neighbours *neighbours);
/* Gives each its slot. Call it after neighbours_assign(). */
void uplinks_assign(struct uplinks *uplinks, struct neighbours *neighbours);
/* Runs the timers, and returns when to call it next. */
uint64_t uplinks_advance(struct uplinks *uplinks, struct neighbours *neighbours, uint64_t now);
