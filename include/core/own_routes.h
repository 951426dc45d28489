/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The routes that swerve gives the kernel. Where it is the routing daemon, each prefix of the
 * topology has one over its usable primary hops.
 *
 * A prefix also has a route of last resort, over swerve0, which catches the packets whose own route
 * has gone with its link. That lies in a table after main, where no routing daemon uses it, and so
 * loses to every wider route. Then:
 *
 * - A wider route that forwards takes the packets past tc, which holds the repair (bpf/egress.h).
 *   That leaves nothing behind that a dead daemon could get wrong.
 * - Under one that discards, a throw route in main leads on to the last resort. Routing daemons
 *   ignore that type. Where swerve is the routing daemon nobody else withdraws a prefix, so there a
 *   throw route serves under any wider one, while there is a repair.
 *
 * Prefixes that the topology does not have share theirs: see aggregates.h.
 *
 * Nothing is remembered here. What should be is compared with the mirror, and the kernel's
 * notification of each write brings the prefix back for another look.
 */
#pragma once

#include "core/nexthop.h"
#include "core/rib.h"

/* Any route that an operator or a daemon adds beats these. */
#define PRIMARY_METRIC 2048
#define FALLBACK_METRIC 0xff000000U /* FRR reads the top byte as a distance, and 255 as "never" */

struct own_routes {
	uint8_t protocol;
	uint32_t stack_ifindex; /* of swerve0; 0 until a program waits behind it */
	struct last_resort_rules last_resort[FAMILIES];
	struct addr source[FAMILIES];
	struct route_orders orders; /* for the daemon to carry out */
};

/* Returns whether the addresses have changed. Those in @markers are never chosen. */
bool own_routes_choose_sources(struct own_routes *own, const struct model *model,
			       const struct interfaces *host, const struct prefix markers[FAMILIES],
			       enum router_role role);
/* It changes when the routes of the next hop's prefixes should. */
uint64_t own_routes_digest(const struct own_routes *own, const struct nexthop *nexthop,
			   const struct routing_inputs *in);
/* Whether the prefix needs a throw route among those of last resort. */
bool own_routes_pass_on(const struct own_routes *own, const struct rib *rib,
			const struct prefix_node *node);
/* Orders what differs. Without @nexthop the prefix should have none. False if memory is short. */
bool own_routes_check(struct own_routes *own, const struct rib *rib, const struct prefix_node *node,
		      const struct nexthop *nexthop, const struct routing_inputs *in);
