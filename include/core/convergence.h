/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * From one topology to the next, without loss.
 *
 *   failure         new route                 hold ends            settling ends
 *   ---|--- repair ----|---- repair, held --------|-- new primary ------|-- new trees
 *
 * The router that repairs takes its new route last (RFC 8333), so that its neighbours no longer
 * send the packets back. All routers keep their old blue and red hops until no repair can be using
 * them (RFC 7812, 12.2). Both rest on there being one failure, so a second ends the hold.
 */
#pragma once

#include "core/model.h"
#include "core/notices.h"

enum hold_state {
	HOLD_ARMED, /* a new route for a destination under repair would begin it */
	/*
	 * A routing daemon may move its own routes seconds before it may flood the news (OSPF's
	 * MinLSInterval). The hold counts from when its database, and so the others, know too.
	 */
	HOLD_AWAITING_DATABASE,
	HOLD_COUNTING,
	HOLD_OVER,
};

/* Ready when zeroed and given the first three. */
struct convergence {
	uint32_t hold_ms, settle_ms;
	struct notices *notices;

	enum hold_state hold;
	uint64_t hold_ends_ns;

	bool settling; /* a newer topology is waiting */
	bool after_failure, new_graph;
	uint64_t first_change_ns, settled_ns;
};

/* How a topology that has just been read differs. */
struct topology_change {
	bool graph; /* from the one read before */
	unsigned int failures; /* from the one in use: 0, 1, or 2 for more */
};

unsigned int failures_between(const struct model *old, const struct model *new);

/* @local_failures is what this router sees of its own neighbours: 0, 1, or 2 for more. */
void convergence_topology(struct convergence *c, struct topology_change change,
			  unsigned int local_failures, uint64_t now);
/* The kernel has a new route for a destination whose repair is in use. */
void convergence_new_route(struct convergence *c, uint64_t now);
/*
 * Runs the timers, and returns when to call it next. With @database_knows, the topology that is
 * waiting has none of the neighbours that have failed.
 */
uint64_t convergence_advance(struct convergence *c, unsigned int local_failures,
			     bool database_knows, uint64_t now);
/* New trees are in use. */
void convergence_reset(struct convergence *c);

static inline bool convergence_is_holding(const struct convergence *c)
{
	return c->hold == HOLD_AWAITING_DATABASE || c->hold == HOLD_COUNTING;
}

/* New trees end the hold. Where only prefixes have changed, the others' trees stay, so ours can. */
static inline bool convergence_has_settled(const struct convergence *c, uint64_t now)
{
	return c->settling && now >= c->settled_ns && (c->new_graph || !convergence_is_holding(c));
}
