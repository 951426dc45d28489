/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A next hop is all that prefixes have in common when they are forwarded alike: the kernel's
 * gateways, and their origin in the topology. It leads to a group, which has the hops and repairs.
 *
 * The kernel chooses the primary hops, and the topology only tells how to get around each. The one
 * exception is a repair, which stays in use while the failure has taken the route away, and for the
 * hold of RFC 8333 although a new route has come.
 */
#pragma once

#include "core/agreement.h"
#include "core/aliases.h"
#include "core/covers.h"

/* Routes of one prefix that are followed as links go down. After them the repair stays in use. */
#define MAX_CANDIDATES 3

enum nexthop_kind {
	NEXTHOP_PLANNED, /* of prefixes of the topology */
	NEXTHOP_INSIDE, /* of the kernel's more specific routes; colours follow the wider one */
	NEXTHOP_HERE, /* of those that are local, connected or discarded */
};

/* It has no padding. */
struct nexthop_key {
	uint64_t origin;
	uint32_t gateways[MAX_CANDIDATES]; /* of the kernel's routes, the best first */
	/* The hops that were under repair when the route changed, and during which failure. */
	uint32_t failure;
	struct map_hops held;
	uint8_t kind;
	bool ambiguous; /* the kernel's choice depends on more than the destination */
	struct prefix cover; /* of NEXTHOP_INSIDE */
	uint8_t covers; /* of NEXTHOP_PLANNED: a set of enum cover */
	/* Of a prefix with no route in the kernel. */
	bool withdrawn; /* the last that it had was working */
	bool inherited; /* an earlier daemon knew of one */
	uint64_t family; /* only beside an IGP, where each may have an area of its own */
};

/* What a group cannot say about the repair of one primary hop. */
struct repair_note {
	uint8_t protects; /* enum protection */
	bool planned; /* the plan has this hop as a primary one too */
	uint8_t obstruction; /* enum obstruction */
	bool distrusted; /* the kernel's hops are not the plan's, so only a mark will do */
};

/* Why the data path cannot stand in for the kernel's route. */
enum kernel_reason {
	KERNEL_NO_NEIGHBOUR,
	KERNEL_ENCAPSULATES,
	KERNEL_TOO_MANY_HOPS,
	KERNEL_AMBIGUOUS,
	KERNEL_EXPIRES,
	KERNEL_MORE_SPECIFIC,
	KERNEL_NO_ROUTE,
	KERNEL_LEADS_ON,
};

struct nexthop {
	struct nexthop_key key;
	uint32_t prefixes; /* none once it is retired */
	struct map_group group;
	struct repair_note notes[MAX_ECMP];
	bool has_kernel_route;
	struct map_hops kernel_hops; /* of that route, if it leads to neighbours */
	enum kernel_reason reason; /* if it is left to the kernel */

	/* The hops of the route that swerve gives the kernel, where it is the routing daemon. */
	struct map_hops own_hops;
	uint64_t own_routes_digest, own_routes_version;
};

/* The second case is an external route whose forwarding address is on one of our links. */
static inline bool nexthop_is_left_to_kernel(const struct nexthop *nexthop)
{
	return nexthop->group.action == SW_KERNEL_ROUTE ||
	       (nexthop->group.action == SW_DELIVER && nexthop->kernel_hops.count);
}

/* Who gives the kernel its routes. */
enum router_role {
	ROLE_BESIDE_IGP,
	ROLE_STATIC, /* swerve, from a file: a repair stays in use until the link returns */
	ROLE_DYNAMIC, /* swerve, from a live source: the newest topology plays the IGP's part */
};

/* All that a group depends on. */
struct routing_inputs {
	enum router_role role;
	const struct model *model, *pending;
	const struct trees *trees; /* by area of @model */
	const struct neighbours *neighbours;
	const struct gateways *gateways;
	struct aliases *aliases;
	bool hold_over;
	bool recovering; /* the IGP may not have reacted to a neighbour's failure yet */
	bool strict_sources; /* the reverse-path filter is strict, as the other routers' may be */
};

enum resolution {
	RESOLVED,
	RESOLVED_AND_HELD, /* the kernel has a newer route than the one under repair */
	NOT_IN_TOPOLOGY, /* the group is as it was */
};

/* Brings the group up to date. For NEXTHOP_INSIDE, @planned is the key of the wider prefix. */
enum resolution nexthop_resolve(struct nexthop *nexthop, const struct nexthop_key *planned,
				const struct routing_inputs *in);
