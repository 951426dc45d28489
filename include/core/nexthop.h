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
#include "core/exit_sets.h"
#include "core/rewriting.h"
#include "core/uplinks.h"

/* Routes of one prefix that are followed as links go down. After them the repair stays in use. */
#define MAX_CANDIDATES 3

enum nexthop_kind {
	NEXTHOP_PLANNED, /* of prefixes of the topology */
	NEXTHOP_INSIDE, /* of the kernel's more specific routes; colours follow the wider one */
	NEXTHOP_HERE, /* of those that are local, connected or discarded */
	NEXTHOP_UNPLANNED, /* of all other routes, where those are protected: BGP's, mostly */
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
	struct prefix cover; /* the prefix of the topology that a kernel's route lies inside */
	uint8_t covers; /* a set of enum cover */
	/* Of a prefix with no route in the kernel. */
	bool withdrawn; /* the last that it had was working */
	bool inherited; /* an earlier daemon knew of one */
	uint32_t family; /* only beside an IGP, where each may have an area of its own */
	/* Of NEXTHOP_UNPLANNED. */
	uint32_t exits, held_exits; /* the second goes with @held */
	uint16_t protocol; /* of the best route */
	uint16_t equals; /* how many of @gateways have its metric */
};

/* What a group cannot say about the repair of one primary hop. */
struct repair_note {
	uint8_t protects, second_protects; /* enum protection */
	bool final, second_final; /* as in the plan */
	bool has_srlg, avoids_srlgs; /* the hop, and its repair */
	bool planned; /* the plan has this hop as a primary one too */
	uint8_t obstruction; /* enum obstruction */
	bool distrusted; /* the kernel's hops are not the plan's, so only a mark will do */
	bool unlabelled; /* its prefix is not the topology's, and repairs use bare colours */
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
	KERNEL_ONE_HOP,
	KERNEL_BAD_BACKUP,
};

/* How far the repair of an unplanned route takes its packets, or why no further. */
enum carriage {
	CARRIAGE_NONE,
	CARRIAGE_TO_EXIT,
	/* These three lead to the far end of the link. */
	CARRIAGE_NO_EXIT,
	CARRIAGE_EXIT_OFF_PATH, /* the route's hops are not the topology's for that exit */
	CARRIAGE_EXIT_OUTSIDE, /* no label leads to it */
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

	/* Of NEXTHOP_UNPLANNED. Its @kernel_hops stay when the route has gone. */
	struct map_hops held; /* those from before the failure that has this number: */
	uint32_t held_in;
	enum carriage carriage;
	uint32_t carried_to; /* that router's ID */
	uint8_t standing; /* a set of enum standing */
	bool has_more_exits; /* than are known: BIRD names only the best of the paths that it merges
			      */
	bool off_topology; /* its route has no hop on a link with a neighbour */
	struct prefix example; /* one of its prefixes, unless that has just left */
};

/* The second case is an external route whose forwarding address is on one of our links. */
static inline bool nexthop_is_left_to_kernel(const struct nexthop *nexthop)
{
	return nexthop->group.action == SW_KERNEL_ROUTE ||
	       (nexthop->group.action == SW_DELIVER && nexthop->kernel_hops.count);
}

/* As in <linux/rtnetlink.h>. BIRD has one for all its routes, and FRR one for each source. */
enum {
	PROTOCOL_ZEBRA = 11,
	PROTOCOL_BIRD = 12,
	PROTOCOL_FRR_BGP = 186,
	PROTOCOL_FRR_LAST = 198,
};

static inline bool protocol_is_frr(unsigned int protocol)
{
	return protocol == PROTOCOL_ZEBRA ||
	       (protocol >= PROTOCOL_FRR_BGP && protocol <= PROTOCOL_FRR_LAST);
}

/* Whether a routing daemon can be expected to write it anew after a failure. */
static inline bool nexthop_is_bgp(const struct nexthop *nexthop)
{
	return nexthop->key.kind == NEXTHOP_UNPLANNED &&
	       (nexthop->key.protocol == PROTOCOL_FRR_BGP ||
		nexthop->key.protocol == PROTOCOL_BIRD);
}

/* Whether its prefixes need a last resort that they do not get as those of the topology. */
static inline bool nexthop_is_guarded(const struct nexthop *nexthop)
{
	return nexthop && nexthop->key.kind == NEXTHOP_UNPLANNED &&
	       nexthop->group.action == SW_FORWARD;
}

/* Who gives the kernel its routes. */
enum router_role {
	ROLE_BESIDE_IGP,
	ROLE_STATIC, /* swerve, from a file: a repair stays in use until the link returns */
	ROLE_DYNAMIC, /* swerve, from a live source: the newest topology plays the IGP's part */
	ROLE_ALONE, /* anyone else, and there is no topology */
};

static inline bool role_writes_routes(enum router_role role)
{
	return role == ROLE_STATIC || role == ROLE_DYNAMIC;
}

/* All that a group depends on. */
struct routing_inputs {
	enum router_role role;
	const struct model *model, *pending;
	const struct trees *trees; /* by area of @model */
	const struct neighbours *neighbours;
	const struct gateways *gateways;
	struct aliases *aliases;
	const struct exit_sets *exit_sets;
	const struct rewrite_orders *rewriting;
	struct uplinks *uplinks;
	uint32_t edge_mtu; /* the largest packet that is taken to come into the network */
	bool hold_over;
	bool recovering; /* the IGP may not have reacted to a neighbour's failure yet */
	bool strict_sources; /* the reverse-path filter is strict, as the other routers' may be */
};

enum resolution {
	RESOLVED,
	RESOLVED_AND_HELD, /* the kernel has a newer route than the one under repair */
	NOT_IN_TOPOLOGY, /* the group is as it was */
};

/* Brings the group up to date. For a kernel's route, @planned is the key of its cover, if any. */
enum resolution nexthop_resolve(struct nexthop *nexthop, const struct nexthop_key *planned,
				const struct routing_inputs *in);
