/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The table of neighbours. Each has a slot in the maps, an interface and its liveness. A slot
 * stays the same through new topologies and new daemons, and with it what is known of its health.
 */
#pragma once

#include "core/adjacency.h"
#include "core/handling.h"
#include "core/liveness.h"
#include "core/notices.h"
#include "core/underlay.h"
#include "routes.h"

#define MAX_NEIGHBOUR_SRLGS (2 * MAX_LINK_SRLGS) /* across a LAN it has two links */

enum slot_use {
	SLOT_FREE,
	SLOT_WANTED,
	SLOT_RETAINED, /* only trees that other routers may still use have it */
	SLOT_LEFT_OVER, /* no topology has it, but a table in the maps may still name it */
};

/* What the daemon must do for a neighbour. It clears each bit as it does so. */
enum neighbour_action {
	NEIGHBOUR_RESET = 1, /* the slot has a new owner, or none */
	NEIGHBOUR_PUBLISH = 2, /* bring its entry in the map up to date */
	NEIGHBOUR_SET_DEVICE = 4,
	NEIGHBOUR_PROBE = 8,
	NEIGHBOUR_GREET = 16, /* send what its @greetings say */
	/* Read the kernel's entries. The host's own packets reach tc only if those are resolved. */
	NEIGHBOUR_CHECK_KERNEL = 32,
};

enum kernel_entry {
	ENTRY_UNRESOLVED,
	ENTRY_RESOLVED,
	ENTRY_PERMANENT, /* the operator has fixed it */
};

/* When a pinned entry would keep the kernel from a way round that is better than the repair. */
enum yielding {
	YIELD_NEVER,
	YIELD_IF_TRANSLATING, /* as the next, but only on a host that may masquerade */
	YIELD_IF_HEEDED, /* if the kernel's settings have it avoid a gateway that does not answer */
	YIELD_ALWAYS, /* it does so among equal IPv4 routes */
};

/* Beside the pings of enum handling_probe. */
enum greeting {
	GREET_ASKING = PROBE_HELLO,
	GREET_HELLO = GREET_ASKING << 1,
	GREET_FAREWELL = GREET_HELLO << 1,
};

/* Whether our programs are on its interface, and so can hear it. The daemon keeps this. */
enum hearing {
	HEARING_NOT_YET,
	HEARING,
	HEARING_NEVER,
};

struct neighbour {
	enum slot_use use;
	struct adjacency adjacency;
	char name[MAX_NAME + 1], interface[IF_NAMESIZE];
	uint32_t areas; /* a bit for each */
	uint16_t srlgs[MAX_NEIGHBOUR_SRLGS]; /* the srlg_tag() of each that its link is in */
	uint8_t srlg_count;
	uint32_t ifindex, mtu, carrier_losses;
	struct underlay underlay;
	uint32_t losses_beneath; /* of the carrier, by its single point */
	bool seek_bridge_port; /* for the daemon to do, and to clear */
	bool restore_entries; /* even if it has failed: packets that wait for one need their repair
			       */
	/* Our end of the link is about to be reset, or until then the other. */
	bool resetting;
	uint64_t peer_resetting_ns;
	uint8_t mac[ETH_ALEN], own_mac[ETH_ALEN];
	uint8_t mac_changes; /* in a row, each soon after the last */
	uint64_t mac_changed_ns;
	bool onlink[FAMILIES]; /* its address is in no subnet of the interface */
	bool has_own[FAMILIES]; /* the host has the address that the topology gives our end */
	uint8_t missed[FAMILIES]; /* probes in a row, while it is otherwise alive */
	bool mute[FAMILIES]; /* at this family's address, although it answers at the other */
	uint8_t awaits_bfd; /* a bit for each family whose session should be up, and is not */
	bool proven[FAMILIES]; /* by an answer to a ping, and to ND */
	enum kernel_entry kernel[FAMILIES];
	uint8_t kernel_mac[FAMILIES][ETH_ALEN];
	bool offered; /* @mac, to the kernel, since that last lost an entry */
	bool pinned; /* it has failed, and the kernel must not forget @mac */
	uint8_t stranded; /* as in the map, since it failed */
	enum yielding yielding; /* unless it is to learn of the failure after all */
	bool not_ethernet; /* its interface is left to the kernel, and @ifindex is 0 */
	struct liveness liveness;
	enum hearing hearing;
	struct handling handling;
	uint8_t no_transit; /* as in the map */
	bool routes_elsewhere; /* in spite of that, what comes in by its other links */
	bool drops_marks; /* its link, for long enough to plan around it */
	unsigned int actions, greetings;
};

/* Ready when zeroed and given its @notices. */
struct neighbours {
	struct neighbour at[NEIGHBOUR_SLOTS];
	uint32_t end; /* no slot from here on has been used */
	uint32_t next_slot;
	uint32_t hold_down_ms;
	bool new_links_wait; /* for the host, as those that come back always do */
	bool exhausted; /* a hop of the topology has no slot */
	uint64_t revision; /* rises with each change that bears on the tables */
	uint32_t failures;
	struct notices *notices;
};

#define neighbour_each(neighbour, neighbours)                               \
	for (__auto_type neighbour = (neighbours)->at;                      \
	     neighbour < (neighbours)->at + (neighbours)->end; neighbour++) \
		if (neighbour->use == SLOT_WANTED || neighbour->use == SLOT_RETAINED)

static inline bool neighbour_is_usable(const struct neighbours *neighbours, uint32_t slot)
{
	return liveness_is_usable(&neighbours->at[slot].liveness);
}

/* Whether its packets take their repair, although nothing has failed yet. */
static inline bool neighbour_is_avoided(const struct neighbour *n)
{
	return n->resetting || n->peer_resetting_ns;
}

/* Its bridge is 0 unless the way to it forks at one. */
static inline struct bridge_entry neighbour_bridge_entry(const struct neighbour *n)
{
	struct bridge_entry entry = {
		n->underlay.bridge, n->underlay.bridge_port, n->underlay.vlan, {}
	};

	memcpy(entry.mac, n->mac, ETH_ALEN);
	return entry;
}

/* Whether it counts as a failure. */
static inline bool neighbour_has_failed(const struct neighbour *n)
{
	return n->use == SLOT_WANTED && !n->not_ethernet && !liveness_is_usable(&n->liveness);
}

static inline bool neighbour_is_in_srlg(const struct neighbour *n, uint16_t tag)
{
	for (uint32_t i = 0; i < n->srlg_count; i++)
		if (n->srlgs[i] == tag)
			return true;
	return false;
}

/* It has answered since it last failed. */
static inline bool neighbour_answers(const struct neighbour *n)
{
	return n->liveness.state >= LIVENESS_HOLD_DOWN;
}

/* Whether the kernel may be given its MAC address. */
static inline bool neighbour_is_known(const struct neighbour *n)
{
	return neighbour_answers(n) ||
	       (n->liveness.state == LIVENESS_RESOLVING && n->liveness.mac_known);
}

/* The operator has fixed a MAC address that the other family does not use. The maps hold one. */
static inline bool neighbour_has_two_macs(const struct neighbour *n)
{
	return n->kernel[IPV4] && n->kernel[IPV6] &&
	       MAX(n->kernel[IPV4], n->kernel[IPV6]) == ENTRY_PERMANENT &&
	       memcmp(n->kernel_mac[IPV4], n->kernel_mac[IPV6], ETH_ALEN) != 0;
}

/*
 * ARP and hellos may cross a link that IP does not, and only a BFD session that has been up can
 * fail. So a family whose session is not up must first answer a probe of its own kind. This gives
 * a bit for each that has not.
 */
static inline uint8_t neighbour_unproven(const struct neighbour *n)
{
	bool ipv4 = !n->proven[IPV4] && n->has_own[IPV4];
	bool ipv6 = !n->proven[IPV6] && n->has_own[IPV6] && n->kernel[IPV6] != ENTRY_PERMANENT;

	if (n->handling.state != SW_TAKES_LABELS)
		return 0;
	return n->awaits_bfd & (ipv4 << IPV4 | ipv6 << IPV6);
}

/* Whether the kernel can resolve its address of that family. */
static inline bool neighbour_is_gateway(const struct neighbour *n, enum family family)
{
	return n->adjacency.peer[family].version && !n->mute[family] &&
	       !(family == IPV6 && neighbour_unproven(n) & 1U << IPV6);
}

/* Takes over a slot that an earlier daemon has left in the map. */
void neighbours_adopt(struct neighbours *neighbours, uint32_t slot,
		      const struct map_neighbour *entry, const struct interfaces *host);
/* After that: the first of its members. A bridge forgets who was behind a port that is dead. */
void neighbours_adopt_member(struct neighbours *neighbours, uint32_t slot,
			     const struct interface *member);
/* Gives every hop of both models its slot, and keeps those of @retained. @pending may be NULL. */
void neighbours_assign(struct neighbours *neighbours, struct model *model, struct model *pending,
		       const slot_set retained, const struct interfaces *host);
/* After that: gives one more neighbour a slot. Returns it, or NO_SLOT. */
uint16_t neighbours_want(struct neighbours *neighbours, const struct adjacency *adjacency,
			 const char *name, const struct interfaces *host);
/* Ties each neighbour to its interface as it is now. */
void neighbours_attach(struct neighbours *neighbours, const struct interfaces *host, uint64_t now);
/* Frees the slots that are left over and not in @retained. Returns whether there were any. */
bool neighbours_release(struct neighbours *neighbours, const slot_set retained);

void neighbours_lose_interface(struct neighbours *neighbours, uint32_t ifindex, uint64_t now);
/* The interface was set down, and may be up again. */
void neighbours_set_down(struct neighbours *neighbours, uint32_t ifindex, uint64_t now);
/* What the data path has noted in the slot's entry. */
void neighbours_observe(struct neighbours *neighbours, uint32_t slot, bool lost, bool bfd_failed,
			uint64_t now);
/* The families whose BFD session should be up and is not, a bit for each. */
void neighbours_await_bfd(struct neighbours *neighbours, uint32_t slot, uint8_t families);
/* An ARP or ND packet. With @answer, it was sent to us in reply. */
void neighbours_hear(struct neighbours *neighbours, uint32_t ifindex, const struct addr *sender,
		     const uint8_t *mac, bool answer, uint64_t now);
void neighbours_kernel_entry(struct neighbours *neighbours, uint32_t ifindex,
			     const struct addr *addr, enum kernel_entry entry, const uint8_t *mac,
			     uint64_t now);
/* A bridge has learned a MAC address, or has it on another port. */
void neighbours_bridge_entry(struct neighbours *neighbours, const struct bridge_entry *entry,
			     const struct interfaces *host);
/* Steers traffic off the links of one interface, or with 0 off none, and tells their far ends. */
void neighbours_steer_off(struct neighbours *neighbours, uint32_t ifindex);
/* What a neighbour's hello says of its end of the link. */
void neighbours_hear_reset(struct neighbours *neighbours, struct neighbour *n, bool resetting,
			   uint64_t now);
/* The kernel has been offered the neighbour's MAC address, and may have refused it. */
void neighbours_offered(struct neighbours *neighbours, uint32_t ifindex, const struct addr *addr);
/* After notifications were lost. */
void neighbours_forget_kernel_entries(struct neighbours *neighbours);
/* Runs the timers, and returns when to call it next. */
uint64_t neighbours_advance(struct neighbours *neighbours, uint64_t now);

/* The neighbour that a route's hop leads to, as far as the topology tells, or NO_SLOT. */
uint16_t neighbour_by_next_hop(const struct neighbours *neighbours, const struct next_hop *hop);
/* Whether the interface is one of the topology's. */
bool neighbours_are_on(const struct neighbours *neighbours, uint32_t ifindex);
/* 0, 1, or 2 for more. One failure is an interface, a router, or a shared-risk group. */
unsigned int neighbours_count_failures(const struct neighbours *neighbours);
