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

/* Gives the node the next hop that it should have, and may remove it. */
void bind_prefix(struct binding *b, uint32_t handle);
/* Gives the next hop the group that it should have. */
void bind_nexthop(struct binding *b, uint32_t number);
