/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The mirror of the kernel's local, main and last tables, kept by the kernel's own notifications.
 *
 * Each prefix whose routes change is put on the tree's queue. A route whose gateway set has died
 * is invisible at once, and rib_reap() removes it later.
 */
#pragma once

#include "core/gateways.h"
#include "core/prefix_tree.h"

struct rib_route {
	uint32_t next; /* of the same prefix, in the kernel's order of preference */
	uint32_t node;
	uint32_t gateways;
	uint32_t previous_user, next_user; /* of the same gateways */
	uint32_t metric, selector;
	uint8_t protocol;
	uint8_t table; /* enum route_table */
	uint16_t dump; /* the last that had begun when the kernel spoke of it */
};

enum rib_phase {
	RIB_LIVE,
	RIB_DUMPING,
	RIB_SWEEPING, /* removing what the dump did not have */
};

struct rib {
	struct prefix_tree *tree;
	struct pool routes;
	struct gateways gateways;

	enum rib_phase phase;
	uint16_t dump, first_dump;
	bool sweep_needed;
	struct prefix sweep_from;

	uint64_t changes;
	bool incomplete; /* memory was short, and only a dump can mend that */
};

void rib_init(struct rib *rib, struct prefix_tree *tree);
void rib_free(struct rib *rib);

/* The kernel's notifications, in the order in which it sent them. */
void rib_route(struct rib *rib, const struct kernel_route *route);
void rib_object(struct rib *rib, const struct nexthop_object *object);
void rib_link(struct rib *rib, const struct link_event *event);
void rib_address(struct rib *rib, const struct address_event *event);

/*
 * A dump comes by the same functions: links, addresses, objects, and then routes. What it does
 * not have is removed. The notifications since just before the dump must follow when the phase is
 * RIB_LIVE again. Those that the dump has overtaken do no harm to a route that is alone at its
 * metric.
 */
void rib_dump_begin(struct rib *rib);
/* The routes are about to be dumped once more. One that either dump has is kept. */
void rib_dump_again(struct rib *rib);
void rib_dump_end(struct rib *rib);

/* Removes routes that are dead or were not in the dump, for about @budget steps. */
void rib_reap(struct rib *rib, uint32_t budget);

static inline bool rib_has_work(const struct rib *rib)
{
	return rib->gateways.died.count || rib->phase == RIB_SWEEPING;
}

/* The first route from @handle on that the kernel still has, or NULL. */
const struct rib_route *rib_live_route(const struct rib *rib, uint32_t handle);

#define route_each(route, rib, node)                                                     \
	for (const struct rib_route *route = rib_live_route(rib, (node)->routes); route; \
	     route = rib_live_route(rib, route->next))
