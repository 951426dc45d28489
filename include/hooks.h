/* SPDX-License-Identifier: BSD-2-Clause */
/* Attaches programs to interfaces, and takes them off again. */
#pragma once

#include "journal.h"

#define STACK_DEVICE "swerve0"
#define REPAIR_DEVICE "swerve1"

/* Either descriptor may be -1 for none. Attaching over our own program replaces it atomically. */
int attach_tc(struct journal *journal, struct netlink *nl, const struct interface *link,
	      int ingress, int egress, struct error *err);
/* Notes the program in @link. */
int attach_xdp(struct journal *journal, struct interface *link, int program, bool generic,
	       struct error *err);
/* Fails if the interface has an XDP program or a qdisc that rules ours out. */
int check_hooks_free(const struct journal *journal, struct netlink *nl,
		     const struct interface *link, bool xdp, struct error *err);
uint32_t program_id(int program);
/* The ID of our filter's program, or 0. */
uint32_t tc_program(uint32_t ifindex, bool egress);

int set_sysctl(struct journal *journal, const struct interface *link, enum family family,
	       const char *key, int value, struct error *err);
int disable_checksum_offload(struct journal *journal, const struct interface *link,
			     struct error *err);

int undo_change(struct journal *journal, struct change change, struct netlink *nl,
		const struct interfaces *all, struct error *err);
/*
 * Newest first. These go on after a failure, report the last, and keep what they could not undo.
 * A single interface that has no carrier keeps ignore_routes_with_linkdown, until a later call.
 */
int undo_on_interface(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      uint32_t ifindex, struct error *err);
int undo_all(struct journal *journal, struct netlink *nl, const char *instance, struct error *err);

/* A marker goes by itself unless it is renewed. */
#define MARKER_LIFETIME_S 15
#define MARKER_RENEWAL_S 5

/* Makes @wanted the markers on the loopback. Each may be of either family, or no address. */
int markers_sync(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		 const struct addr wanted[FAMILIES], bool renew, struct error *err);

/* The veth pair through which the kernel's own packets are repaired. */
struct pair {
	uint32_t stack, repair;
};

int check_pair_free(const struct interfaces *all, const char *instance, struct error *err);
int pair_ensure(struct pair *pair, struct journal *journal, struct netlink *nl,
		const struct interfaces *host, const char *instance, struct error *err);
/*
 * Makes sockets that use a route over swerve0 look again. An IPv6 socket keeps its route until that
 * route's own table changes, and so would not notice that the main table has a better one.
 */
int pair_expire_cached_routes(const struct pair *pair, struct netlink *nl, const char *instance,
			      struct error *err);
/* Lets one BFD tick through in each period. */
int pair_set_clock(const struct pair *pair, struct netlink *nl, uint32_t period_us,
		   struct error *err);
