/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * After a failure each router rewrites its BGP routes, prefix by prefix and at its own pace. That
 * takes far longer than the IGP does, and two routers that are out of step pass packets back and
 * forth. So no router follows a rewritten route until all have finished:
 *
 *   failure                           new trees                      nobody is busy
 *   ---|------------ old hops ------------|------ carried to the exit ------|-- new hops
 *
 * The old hops lead to a router next to the failure, which carries the packets from there. Routers
 * in neighbouring phases cannot loop a packet. A rumour tells that some router is still busy, and
 * another that one has had to let go, so that old hops may lead nowhere.
 */
#pragma once

#include "core/model.h"
#include "core/notices.h"

enum rewrite_phase {
	REWRITE_IDLE,
	REWRITE_ON_OLD_TREES,
	REWRITE_ON_NEW_TREES,
};

/* What the binding says of a next hop. */
enum standing {
	STANDING_AWAITED = 1, /* its route has gone, or is not the topology's way to its exit */
	STANDING_LET_GO = 2, /* the failure concerns it, and it is neither held nor repaired */
};

/* What the groups go by. It compares as bytes. */
struct rewrite_orders {
	uint32_t number; /* another for each failure */
	uint8_t phase; /* enum rewrite_phase */
	bool holds; /* there has been no second failure */
	bool holds_afar; /* and whoever is next to the failure can be relied on */
	bool igp_has_moved; /* its routes have, and the topology may not have been read yet */
	slot_set lost; /* the neighbours that have failed */
	uint64_t waits; /* a prefix whose route has gone may yet get another */
};

/* The BGP prefixes that are forwarded, and of those how many have each standing. */
struct rewrite_census {
	uint32_t prefixes, awaited, let_go;
};

/* Each of these only rises. */
struct rewrite_counts {
	uint64_t failures; /* of neighbours */
	uint64_t models; /* that show a failure, and have come into use */
	uint64_t igp_changes, default_moves; /* the second are of the IGP's default routes */
	uint64_t withdrawals; /* BGP prefixes that have gone although their exit has not */
	uint64_t moves; /* BGP prefixes that have got other hops */
	uint64_t progress; /* awaited ones that have, or that their daemon has given up */
};

struct rewrite_facts {
	struct rewrite_counts counts;
	struct rewrite_census census;
	slot_set failed;
	unsigned int local_failures, pending_failures; /* 0, 1, or 2 for more */
	bool database_knows; /* of every local failure */
	bool igp_has_acted; /* the kernel has new routes in place of those under repair */
	bool all_take_part; /* every router of our areas runs swerve */
	bool anyone_busy, anyone_lets_go; /* by the rumours, which include ours */
};

/* Ready when zeroed and given the first two. */
struct rewriting {
	uint32_t hold_ms;
	struct notices *notices;

	struct rewrite_orders orders;
	bool busy, lets_go; /* for the rumours */

	uint32_t rumoured; /* failures that a rumour was the first to tell of */

	struct rewrite_counts seen;
	bool heard_busy, told, progressed, gave_up;
	bool unreliable; /* others cannot count on this router to send their packets as it did */
	uint64_t first_withdrawals;
	uint64_t started_ns, default_moved_ns, begun_ns, known_ns, igp_moved_ns, progress_ns,
		busy_ns;
	uint64_t burst_moves, burst_ns, bursting_until_ns;
};

/* Runs the timers, and returns when to call it next. */
uint64_t rewriting_advance(struct rewriting *r, const struct rewrite_facts *facts, uint64_t now);

static inline bool rewriting_is_on(const struct rewriting *r)
{
	return r->orders.phase != REWRITE_IDLE;
}
