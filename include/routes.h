/* SPDX-License-Identifier: BSD-2-Clause */
/* The kernel's routes as plain values: what netlink says of them, and what swerve asks of it. */
#pragma once

#include "addr.h"
#include "containers.h"

#define MAX_ROUTE_HOPS 128

/* It has no padding, so it compares and hashes as bytes. */
struct next_hop {
	uint32_t ifindex;
	struct addr gateway; /* none on a connected route; of either family */
	bool onlink;
	bool encapsulates; /* it adds a header, such as an MPLS label */
	uint8_t zero;
	uint32_t weight;
};

/* Only the first @count hops are set. */
struct next_hops {
	uint16_t count;
	bool truncated; /* there are more than MAX_ROUTE_HOPS */
	struct addr source;
	struct next_hop at[MAX_ROUTE_HOPS];
};

static inline size_t next_hops_size(const struct next_hops *hops)
{
	return offsetof(struct next_hops, at) + hops->count * sizeof(hops->at[0]);
}

enum route_type {
	ROUTE_UNICAST,
	ROUTE_LOCAL,
	ROUTE_BLACKHOLE,
	ROUTE_THROW, /* the lookup goes on in the next table */
	ROUTE_OTHER, /* broadcast, unreachable and the like */
};

/* Where a route goes among those of its prefix that have the same metric. */
enum route_change {
	ROUTE_ALONE, /* there were none */
	ROUTE_PREPEND,
	ROUTE_APPEND,
	ROUTE_REPLACE,
	ROUTE_DELETE,
};

enum route_table {
	ROUTES_MAIN,
	ROUTES_LOCAL,
	ROUTES_LAST, /* asked when main has no answer: `default`, or LAST_RESORT_TABLE6 */
};

/* Where the policy rules put ROUTES_LAST. */
enum last_resort {
	LAST_RESORT_NONE, /* nowhere, or where a packet can get without having tried main */
	LAST_RESORT_AHEAD, /* after main, but before other rules */
	LAST_RESORT_LAST,
};

struct last_resort_rules {
	enum last_resort place;
	bool behind_others; /* some rule lies between main and it, and would get what is thrown */
};

struct kernel_route {
	struct prefix prefix;
	enum route_change change;
	enum route_type type;
	enum route_table table;
	bool advertised; /* it came from a router advertisement */
	bool expires; /* it has a lifetime, or may get one with no notification */
	uint8_t protocol;
	uint32_t metric;
	uint32_t selector; /* unless 0, stands for the TOS or the sources that it is limited to */
	uint32_t attributes; /* stands for its MTU, scope and the like, which tell routes apart */
	uint32_t mtu; /* 0 if the interface's applies */
	uint32_t object; /* the ID of its next-hop object; then it has no hops of its own */
	struct next_hops hops;
};

struct nexthop_member {
	uint32_t id, weight;
};

/* One hop, a blackhole, or a group of other objects. */
struct nexthop_object {
	uint32_t id;
	bool deleted, blackhole;
	bool truncated;
	struct next_hop hop;
	uint32_t member_count;
	struct nexthop_member members[MAX_ROUTE_HOPS];
};

enum link_state {
	LINK_RUNNING,
	LINK_WITHOUT_CARRIER,
	LINK_DOWN,
	LINK_MOVED, /* to another namespace */
	LINK_DELETED,
};

struct link_event {
	uint32_t ifindex;
	enum link_state state;
};

/* Up to @deleted, it has no padding. */
struct address_event {
	uint32_t ifindex;
	struct addr local;
	struct prefix network;
	bool deleted;
};

struct route_order {
	struct prefix prefix;
	uint8_t table; /* ROUTES_MAIN or ROUTES_LAST */
	uint32_t metric;
	uint32_t hops; /* in route_orders.hop_sets; NONE deletes the route */
};

/* Routes to add, replace or delete, in order. Ready when zeroed. */
struct route_orders {
	VEC(struct route_order) list;
	struct intern hop_sets;
};

/*
 * Without @hops it orders a deletion, and with an empty set a throw route. False when memory is
 * short.
 */
bool route_orders_add(struct route_orders *orders, enum route_table table,
		      const struct prefix *prefix, uint32_t metric, const struct next_hops *hops);
void route_orders_free(struct route_orders *orders);
