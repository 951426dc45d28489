/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Joins the kernel's routes to the plan, in two levels:
 *
 *   prefix --> next hop --> group
 *
 * A route change binds one prefix again. A failure or a new topology gives next hops new groups,
 * and touches only those prefixes whose origin has changed.
 *
 * Whatever may be long is a pass with a cursor, and binding_run() does a bounded share of it.
 */
#pragma once

#include "core/own_routes.h"

struct group_change {
	uint32_t nexthop;
	struct map_group group; /* all zero when the number is free again */
};

/* One binding_run() changes a prefix at most once. */
struct prefix_change {
	struct prefix prefix;
	bool planned;
	uint32_t nexthop; /* or 0 */
};

/* For the maps: the groups first, and all of it before the next binding_run(). */
struct table_changes {
	VEC(struct group_change) groups;
	VEC(struct prefix_change) prefixes;
};

/* Queues the prefixes that @within covers. */
struct sweep {
	struct prefix within, from;
};

struct binding {
	struct prefix_tree *tree;
	struct rib *rib;
	struct routing_inputs inputs;
	const struct prefix *markers; /* a block for each family */
	struct own_routes own;
	struct cover_links cover_links; /* beside an IGP */
	struct registry nexthops;
	struct exit_sets exit_sets;
	uint32_t *nexthop_of; /* beside the model's prefixes */
	struct table_changes changes;

	/* Unused next hops. A packet in flight may still have their numbers. */
	VEC(uint32_t) retired;
	uint32_t cooling; /* how many of them the current grace period covers */

	struct {
		uint32_t next; /* number; 0 when idle */
		bool again;
	} group_pass;
	/* Compares the prefixes of two models. */
	struct {
		const struct model *old;
		uint32_t *old_nexthop_of;
		uint32_t next_old, next_new;
		bool running;
	} merge;
	/* Queues the prefixes of next hops whose own routes have a newer version than @done. */
	struct {
		uint64_t version, started_at, done;
		uint32_t next;
		bool running;
	} route_pass;
	VEC(struct sweep) sweeps;
	bool sweep_owed; /* of everything, once those are done */
	bool settles_aggregates; /* their pass may run */
	/* The prefixes that are doubted. The first @ripe_doubts have been for a while. */
	VEC(struct prefix) doubts;
	uint32_t ripe_doubts;
	uint64_t doubts_ns, aggregates_ns; /* when each is due next */

	struct rewrite_census census;
	struct rewrite_counts counts; /* but for the first two */

	bool routes_owed; /* some prefix's own routes could not be checked */
	bool holds; /* a group keeps its repair although a new route has come */
	bool short_of_memory;
};

void binding_init(struct binding *b, struct prefix_tree *tree, struct rib *rib);
void binding_free(struct binding *b);

/* Not while @b->merge is running, until which the last model must stay. False without memory. */
bool binding_set_model(struct binding *b, const struct model *model);
/* Something in @b->inputs or @b->own has changed. */
void binding_refresh_groups(struct binding *b);
/* Checks the own routes of all prefixes of the topology again. */
void binding_recheck_routes(struct binding *b);
/* Binds every prefix again. */
void binding_redo_all(struct binding *b);

/* Checks the own routes of all aggregates again. */
void binding_recheck_aggregates(struct binding *b);
/* The kernel's notifications from before the routing daemon said this must have been applied. */
void binding_set_exits(struct binding *b, const struct exit_record *record);

/* Runs the timers, and returns when to call it next. */
uint64_t binding_advance(struct binding *b, uint64_t now);
void binding_run(struct binding *b);
/* Whether binding_run() has anything to do before the route orders have been taken. */
bool binding_can_run(const struct binding *b);
bool binding_is_idle(const struct binding *b);

/* Begin once the changes are in the maps, and end when no packet from before can be left. */
void binding_begin_grace(struct binding *b);
void binding_end_grace(struct binding *b);

/* NULL for 0. */
static inline struct nexthop *binding_nexthop(const struct binding *b, uint32_t number)
{
	return registry_at(&b->nexthops, number);
}

/* The neighbours that routes lead to although the topology does not have their prefixes. */
void binding_unplanned_slots(const struct binding *b, slot_set slots);

/* The longest prefix in the table that covers @addr, or NULL. */
const struct prefix_node *binding_match(const struct binding *b, const struct addr *addr);
