/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Where a packet goes: the rules of the repair, shared by XDP and tc. Nothing here touches the
 * packet. userspace/audit/walk.c follows the same rules.
 */
#pragma once

#include "liveness.h"

#define MPLS_SIZE 4
#define TUNNEL_SIZE 20

struct decision {
	/* What is asked. */
	__u32 hash;
	__u32 length; /* of the IP packet */
	__u32 mark_size; /* what a mark would add */
	bool tunnelled;
	bool in_clear; /* the kernel has applied its IPsec policies, but for another interface */

	/* The answer. */
	bool takes_xdp;
	enum map_colour colour;
	__u8 neighbour;
	__be32 tunnel;
	__u32 counter;
	__u32 mtu; /* the largest packet that some live hop would have taken */
};

enum verdict {
	SEND,
	NO_PATH,
	ASK_KERNEL
};

/* Whether an IPsec policy names the interface. */
static __always_inline bool is_sealed(__u32 ifindex)
{
	const struct map_host *known = element(&host, 0);

	return !known || known->sealed.by_index[ifindex / 64 % SEALED_WORDS] >> ifindex % 64 & 1;
}

static __always_inline bool fits(struct decision *d, __u32 slot, int found, __u32 overhead)
{
	const struct map_neighbour *neighbour = element(&neighbours, slot);

	if (!neighbour || (d->in_clear && is_sealed(neighbour->ifindex)))
		return false;
	if (d->length + overhead > neighbour->mtu) {
		if (neighbour->mtu > d->mtu + overhead)
			d->mtu = neighbour->mtu - overhead;
		return false;
	}
	d->neighbour = slot;
	d->takes_xdp = found & HEALTH_TAKES_XDP;
	return true;
}

/* The flow's own hop, or else the next that is healthy enough and has room. */
__noinline int pick(struct decision *d, const struct map_hops *hops, int least, __u32 overhead)
{
	if (!d || !hops)
		return false;
	for (__u32 i = 0; i < MAX_ECMP && i < hops->count; i++) {
		/* Not the bits that chose the primary hop, or a repair would use only some of its
		 * own. */
		__u32 slot = hops->neighbour[((d->hash >> 12) + i) % hops->count % MAX_ECMP];
		int found = health(slot);

		if ((found & HEALTH_LEVEL) >= least && fits(d, slot, found, overhead))
			return true;
	}
	return false;
}

__noinline int pick_colour(struct decision *d, const struct map_group *group, int colour, int least)
{
	bool leaves;

	if (!d || !group || colour == SW_UNCOLOURED)
		return false;
	leaves = colour == SW_BLUE ? group->blue_exits : group->red_exits;
	if (!pick(d, colour == SW_BLUE ? &group->blue : &group->red, least,
		  leaves ? 0 : d->mark_size))
		return false;
	d->colour = leaves ? SW_UNCOLOURED : colour;
	d->counter = colour == SW_BLUE ? COUNTER(repaired_blue) : COUNTER(repaired_red);
	return true;
}

/* The planned repair, then any other primary hop, then the colour that stands behind an LFA. */
__noinline int pick_repair(struct decision *d, const struct map_group *group,
			   const struct map_repair *repair, int least)
{
	if (!d || !group || !repair)
		return false;
	if (repair->kind == SW_MRT) {
		if (pick_colour(d, group, repair->colour, least))
			return true;
	} else if (repair->kind == SW_REMOTE_LFA) {
		/* A tunnel in a tunnel could go round for ever, growing. */
		if (!d->tunnelled && pick(d, &repair->hops, least, TUNNEL_SIZE)) {
			__builtin_memcpy(&d->tunnel, repair->tunnel, sizeof(d->tunnel));
			d->counter = COUNTER(repaired_rlfa);
			return true;
		}
	} else if (pick(d, &repair->hops, least, 0)) {
		d->counter =
			repair->kind == SW_LFA ? COUNTER(repaired_lfa) : COUNTER(repaired_ecmp);
		return true;
	}
	if (pick(d, &group->primary, least, 0)) {
		d->counter =
			least == HEALTH_LIVE ? COUNTER(repaired_ecmp) : COUNTER(forwarded_primary);
		return true;
	}
	return repair->kind != SW_MRT && pick_colour(d, group, repair->spare, least);
}

/* Beyond the plan, which covers one failure. A coloured packet may be lost, but cannot loop. */
static __always_inline bool pick_escape(struct decision *d, const struct map_group *group,
					const struct map_repair *repair)
{
	struct map_hops escape = { 1, { group->escape_neighbour } };

	if (!group->escape_colour || !pick(d, &escape, HEALTH_RESERVE, d->mark_size))
		return pick_colour(d, group, repair->spare, HEALTH_RESERVE);
	d->colour = group->escape_colour;
	d->counter = d->colour == SW_BLUE ? COUNTER(repaired_blue) : COUNTER(repaired_red);
	return true;
}

/* Its index, or -1. Hops that fail together share a link or a router, and so a repair. */
__noinline int first_failed_hop(const struct map_group *group)
{
	for (int i = 0; group && i < MAX_ECMP && i < group->primary.count; i++)
		if (has_failed(group->primary.neighbour[i]))
			return i;
	return -1;
}

/* For a packet whose primary hop has the health @level. */
__noinline int decide_repair(struct decision *d, const struct map_group *group, __u32 index,
			     int level)
{
	const struct map_repair *repair;

	if (!d || !group)
		return NO_PATH;
	repair = &group->repair[index % MAX_ECMP];
	if (level != HEALTH_NO_CARRIER &&
	    pick_colour(d, group, repair->around_neighbour, HEALTH_LIVE))
		return SEND;
	if (pick_repair(d, group, repair, HEALTH_LIVE) ||
	    pick_repair(d, group, repair, HEALTH_RESERVE))
		return SEND;
	/* A repair that is only too small must be reported, not traded for a worse one. */
	if (!d->mtu && pick_escape(d, group, repair))
		return SEND;
	d->counter =
		level == HEALTH_UNRESOLVED ? COUNTER(kernel_unresolved) : COUNTER(drop_no_repair);
	return level == HEALTH_UNRESOLVED ? ASK_KERNEL : NO_PATH;
}

/* @index is that of the packet's own primary hop. */
static __always_inline enum verdict decide_plain(struct decision *d, const struct map_group *group,
						 __u32 index)
{
	__u32 slot = group->primary.neighbour[index % MAX_ECMP];
	int found = IS_XDP ? read_health(slot) : health(slot), level = found & HEALTH_LEVEL;

	if (level != HEALTH_LIVE)
		return decide_repair(d, group, index, level);
	d->counter = COUNTER(forwarded_primary);
	if (fits(d, slot, found, 0))
		return SEND;
	d->counter = COUNTER(kernel_too_big);
	return ASK_KERNEL;
}

/* A coloured packet is never repaired again: that is what rules out loops. */
static __always_inline enum verdict
decide_coloured(struct decision *d, const struct map_group *group, enum map_colour colour)
{
	if (!pick_colour(d, group, colour, HEALTH_LIVE) &&
	    !pick_colour(d, group, colour, HEALTH_RESERVE)) {
		d->counter = COUNTER(drop_colour_dead);
		return NO_PATH;
	}
	if (!d->colour)
		d->counter = COUNTER(island_exits);
	else
		d->counter = colour == SW_BLUE ? COUNTER(forwarded_blue) : COUNTER(forwarded_red);
	return SEND;
}
