/* SPDX-License-Identifier: BSD-2-Clause */
/* The single steps that binding.c's passes are made of. */
#pragma once

#include "core/binding.h"

/* Each has its echo, and all of those must fit into the socket of the kernel's notifications. */
#define MAX_ROUTE_ORDERS 2048

static inline bool may_order_routes(const struct binding *b)
{
	return b->own.stack_ifindex && b->inputs.model && b->rib->phase == RIB_LIVE &&
	       b->own.orders.list.count < MAX_ROUTE_ORDERS;
}

static inline bool is_own(const struct binding *b, const struct rib_route *route)
{
	return route->protocol == b->own.protocol && route->table != ROUTES_LOCAL;
}

/* A route of the last table loses to any of main, however wide. */
static inline bool is_foreign(const struct binding *b, const struct rib_route *route)
{
	return !is_own(b, route) && route->table != ROUTES_LAST;
}

bool has_own_route(const struct binding *b, const struct prefix_node *node);

enum key_result {
	KEY_NONE, /* the table needs no entry */
	KEY_MADE,
	KEY_UNCHANGED,
};

/* keys.c. @old is the node's next hop until now, or NULL, and @planned is NULL or its prefix. */
enum key_result make_key(struct binding *b, struct prefix_node *node,
			 const struct model_prefix *planned, const struct nexthop *old,
			 struct nexthop_key *key);

/* Gives the node the next hop that it should have, and may remove it. */
void bind_prefix(struct binding *b, uint32_t handle);
/* The last step of that. */
void check_own_routes(struct binding *b, uint32_t handle);
/* Gives the next hop the group that it should have. */
void bind_nexthop(struct binding *b, uint32_t number);
