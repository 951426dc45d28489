/* SPDX-License-Identifier: BSD-2-Clause */
/* Attaches programs to interfaces, and takes them off again. */
#pragma once

#include <bpf/bpf.h>

#include "journal.h"

/* 0 for no program. */
static inline uint32_t program_id(int program)
{
	struct bpf_prog_info info = {};
	uint32_t size = sizeof(info);

	bpf_obj_get_info_by_fd(program, &info, &size);
	return info.id;
}

/* One direction of an interface. */
struct tc_hook {
	uint32_t ifindex;
	bool egress;
	bool tcx; /* and not a filter of the clsact qdisc */
};

/* Of one of our programs on a hook. */
enum hook_place {
	PLACE_ABSENT,
	PLACE_BEHIND, /* another, which can end a packet's way before ours has seen it */
	PLACE_FIRST,
};

bool kernel_has_tcx(void);
enum hook_place tc_place(struct netlink *nl, struct tc_hook hook, uint32_t id);
/*
 * Puts @program as far ahead as it can be, in place of any other of ours. @replaced is the one that
 * may be there, or -1. Returns its place.
 */
int tc_attach(struct journal *journal, struct netlink *nl, const struct interface *link,
	      struct tc_hook hook, int program, int replaced, struct error *err);
/* Fails if the interface is of a kind, or has a qdisc, that rules our programs out. */
int check_hooks_free(struct netlink *nl, const struct interface *link, bool tcx, struct error *err);

/* Whether the interface's XDP program is of any version of swerve. */
bool xdp_is_ours(const struct journal *journal, const struct interface *link);
/* These two may reset the port, and note the program in @link. An error has the driver's reason. */
int xdp_attach(struct journal *journal, struct netlink *nl, struct interface *link, int program,
	       bool generic, struct error *err);
int xdp_detach(struct journal *journal, struct interface *link, struct error *err);

int set_sysctl(struct journal *journal, const struct interface *link, enum family family,
	       const char *key, int value, struct error *err);
int disable_checksum_offload(struct journal *journal, const struct interface *link,
			     struct error *err);

int undo_change(struct journal *journal, struct change change, struct netlink *nl,
		const struct interfaces *all, struct error *err);
/*
 * These go on after a failure, report the last, and keep what they could not undo. An interface
 * that has no carrier keeps ignore_routes_with_linkdown, until a later call or undo_all().
 */
int undo_on_interface(struct journal *journal, struct netlink *nl, const struct interfaces *all,
		      uint32_t ifindex, struct error *err);
/* All but the programs, and what came with those. */
int undo_tuning(struct journal *journal, struct netlink *nl, const struct interfaces *all,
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
