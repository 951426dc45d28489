/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Where a packet goes: the rules of the repair, shared by XDP and tc. Nothing here touches the
 * packet. userspace/audit/walk.c follows the same rules.
 */
#pragma once

#include "labels.h"
#include "liveness.h"

#define MPLS_SIZE 4

struct decision {
	/* What is asked. */
	__u32 hash;
	__u32 length; /* of the IP packet */
	__u8 mpls_size, shim_size; /* what a mark would add, and a label to that */
	bool ipv6;
	bool tunnelled, like_tunnel;
	bool in_clear; /* the kernel has applied its IPsec policies, but for another interface */
	bool on_segment; /* it has come with such a label */
	bool from_neighbour; /* a backup route may lead back to that one */

	/* The answer. */
	bool takes_xdp;
	enum map_colour colour;
	__u8 neighbour;
	bool labelled, final_tunnel;
	__u8 generation;
	__u32 label; /* counted from the generation's base */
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

static __always_inline bool takes_mark(const struct decision *d, __u32 slot)
{
	const struct map_neighbour *neighbour = element(&neighbours, slot);

	return neighbour && !neighbour->refuses_marks &&
	       (!d->labelled || base_at(d->generation, slot) != NO_BASE);
}

/*
 * The flow's own hop, or else the next that is healthy enough, has room, and takes the mark that
 * @d has, if any.
 */
__noinline int pick(struct decision *d, const struct map_hops *hops, int least, __u32 overhead)
{
	if (!d || !hops)
		return false;
	for (__u32 i = 0; i < MAX_ECMP && i < hops->count; i++) {
		/* Not the bits that chose the primary hop, or a repair would use only some of its
		 * own. */
		__u32 slot = hops->neighbour[((d->hash >> 12) + i) % hops->count % MAX_ECMP];
		int found = health(slot);

		if (transit_level(found, d->ipv6) >= least && (!d->colour || takes_mark(d, slot)) &&
		    fits(d, slot, found, overhead))
			return true;
	}
	return false;
}

/* Without @colour the packet leaves unmarked. After a failure @d has no mark either. */
static __always_inline bool pick_marked(struct decision *d, const struct map_hops *hops,
					enum map_colour colour, bool labelled, int least)
{
	d->colour = colour;
	d->labelled = colour && labelled;
	if (pick(d, hops, least, colour ? d->mpls_size + (labelled ? d->shim_size : 0) : 0))
		return true;
	d->colour = SW_UNCOLOURED;
	d->labelled = false;
	return false;
}

/* By the label that @d has. */
static __always_inline bool pick_label(struct decision *d, enum map_colour colour, int least)
{
	const struct map_label *label = label_at(d->generation, d->label);

	return label &&
	       pick_marked(d, &label->hops, label->action == SW_LABEL_SWAP ? colour : SW_UNCOLOURED,
			   true, least);
}

/* Which of a group's labels goes with a colour. */
enum {
	USUAL_LABEL,
	LABEL_AROUND_NEIGHBOUR,
	NO_LABEL, /* the packet has come with a bare colour, from release 0.1.0 */
};

__noinline int pick_colour(struct decision *d, const struct map_group *group, int colour, int least,
			   int which)
{
	bool blue = colour == SW_BLUE, found;

	if (!d || !group || colour == SW_UNCOLOURED)
		return false;
	if (group->labelled && which != NO_LABEL) {
		const __u32 *pair =
			which == USUAL_LABEL ? group->label : group->label_around_neighbour;

		d->generation = group->generation;
		d->label = blue ? pair[0] : pair[1];
		found = pick_label(d, colour, least);
	} else {
		found = pick_marked(d, blue ? &group->blue : &group->red,
				    (blue ? group->blue_exits : group->red_exits) ? SW_UNCOLOURED :
										    colour,
				    false, least);
	}
	if (found)
		d->counter = blue ? COUNTER(repaired_blue) : COUNTER(repaired_red);
	return found;
}

static __always_inline __u32 counter_of(enum map_repair_kind kind)
{
	if (kind == SW_TILFA)
		return COUNTER(repaired_tilfa);
	if (kind == SW_REMOTE_LFA)
		return COUNTER(repaired_rlfa);
	return kind == SW_ECMP ? COUNTER(repaired_ecmp) : COUNTER(repaired_lfa);
}

/* Over the repair's own hops: in its tunnel, with its label, or as it is. */
__noinline int pick_hops_of(struct decision *d, const struct map_repair *repair, int least)
{
	__be32 tunnel;

	if (!d || !repair)
		return false;
	__builtin_memcpy(&tunnel, repair->tunnel, sizeof(tunnel));
	d->generation = repair->generation;
	d->label = repair->label;
	/* A tunnel in a tunnel could go round for ever, growing. */
	if (tunnel ? d->like_tunnel || !pick(d, &repair->hops, least, TUNNEL_SIZE) :
		     !pick_marked(d, &repair->hops, repair->colour, true, least))
		return false;
	d->tunnel = tunnel;
	d->final_tunnel = repair->final_tunnel;
	d->counter = counter_of(repair->kind);
	return true;
}

/* Most repairs that a group has room for do not exist, and are not worth a call. */
static __always_inline bool pick_way(struct decision *d, const struct map_repair *repair, int least)
{
	return repair->kind && pick_hops_of(d, repair, least);
}

static __always_inline bool pick_shortcut(struct decision *d, const struct map_shortcut *shortcut)
{
	return pick_way(d, &shortcut->parallel, HEALTH_LIVE) ||
	       (shortcut->second.kind &&
		(health(shortcut->witness) & HEALTH_LEVEL) != HEALTH_NO_CARRIER &&
		pick_way(d, &shortcut->second, HEALTH_LIVE));
}

/* The planned repair, then any other primary hop, then the colour that stands behind it. */
static __always_inline bool pick_repair(struct decision *d, const struct map_group *group,
					const struct map_repair *repair, int least)
{
	if (repair->kind == SW_MRT ? pick_colour(d, group, repair->colour, least, USUAL_LABEL) :
				     repair->kind != SW_BACKUP && pick_way(d, repair, least))
		return true;
	if (pick(d, &group->primary, least, 0)) {
		d->counter =
			least == HEALTH_LIVE ? COUNTER(repaired_ecmp) : COUNTER(forwarded_primary);
		return true;
	}
	if (repair->kind == SW_BACKUP) {
		d->counter = COUNTER(repaired_lfa);
		return (!d->from_neighbour || settings.transit_backups) &&
		       pick(d, &repair->hops, least, 0);
	}
	return repair->kind != SW_MRT && pick_colour(d, group, repair->spare, least, USUAL_LABEL);
}

/* Beyond the plan, which covers one failure. A coloured packet may be lost, but cannot loop. */
static __always_inline bool pick_escape(struct decision *d, const struct map_group *group,
					const struct map_repair *repair)
{
	struct map_hops escape = { 1, { group->escape_neighbour } };

	d->generation = group->generation;
	d->label = group->escape_label;
	if (!group->escape_colour ||
	    !pick_marked(d, &escape, group->escape_colour, group->labelled, HEALTH_RESERVE))
		return pick_colour(d, group, repair->spare, HEALTH_RESERVE, USUAL_LABEL);
	d->counter = d->colour == SW_BLUE ? COUNTER(repaired_blue) : COUNTER(repaired_red);
	return true;
}

/* Its index, or -1. Hops that fail together share a link or a router, and so a repair. */
__noinline int first_failed_hop(const struct map_group *group, __u32 ipv6)
{
	if (group && group->carried)
		return 0;
	for (int i = 0; group && i < MAX_ECMP && i < group->primary.count; i++)
		if (primary_has_failed(group, i, ipv6))
			return i;
	return -1;
}

/* Whether a packet has come in from a held hop. That router does not hold, so nor may we. */
__noinline int is_sent_back(const struct map_group *group, __u32 ingress)
{
	for (int i = 0; group && group->held && i < MAX_ECMP && i < group->primary.count; i++) {
		const struct map_neighbour *neighbour =
			element(&neighbours, group->primary.neighbour[i]);

		if (neighbour && neighbour->ifindex == ingress)
			return true;
	}
	return false;
}

/* For a packet whose primary hop has the health @level. */
__noinline int decide_repair(struct decision *d, const struct map_group *group, __u32 index,
			     int level)
{
	const struct map_repair *repair;

	if (!d || !group)
		return NO_PATH;
	index = group->carried ? 0 : index % MAX_ECMP;
	repair = &group->repair[index];
	if (pick_shortcut(d, &group->shortcut[index]))
		return SEND;
	if (level != HEALTH_NO_CARRIER &&
	    pick_colour(d, group, repair->around_neighbour, HEALTH_LIVE, LABEL_AROUND_NEIGHBOUR))
		return SEND;
	if (pick_way(d, &group->shortcut[index].tunnel, HEALTH_LIVE) ||
	    pick_repair(d, group, repair, HEALTH_LIVE) ||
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
	int found = IS_XDP ? read_health(slot) : 0; /* on the fast path a call is worth saving */
	int level;

	if (!IS_XDP || (!(found & HEALTH_TAKES_XDP) && found != HEALTH_NO_CARRIER))
		found = health(slot);
	level = primary_level(group, index, found, d->ipv6);
	if (level != HEALTH_LIVE)
		return decide_repair(d, group, index, level);
	d->counter = COUNTER(forwarded_primary);
	if (fits(d, slot, found, 0))
		return SEND;
	d->counter = COUNTER(kernel_too_big);
	return ASK_KERNEL;
}

/* It keeps to the label that it has, if it has one. */
static __always_inline bool pick_onward(struct decision *d, const struct map_group *group,
					enum map_colour colour, bool has_label, int which,
					int least)
{
	return has_label ? pick_label(d, colour, least) :
			   pick_colour(d, group, colour, least, which);
}

/* A coloured packet is never repaired again, and never changes trees: that rules out loops. */
static __always_inline enum verdict decide_coloured(struct decision *d,
						    const struct map_group *group,
						    enum map_colour colour, bool has_label,
						    int which)
{
	if (!pick_onward(d, group, colour, has_label, which, HEALTH_LIVE) &&
	    !pick_onward(d, group, colour, has_label, which, HEALTH_RESERVE)) {
		d->counter = COUNTER(drop_colour_dead);
		return NO_PATH;
	}
	if (!d->colour)
		d->counter = COUNTER(island_exits);
	else if (d->on_segment)
		d->counter = COUNTER(forwarded_tilfa);
	else
		d->counter = colour == SW_BLUE ? COUNTER(forwarded_blue) : COUNTER(forwarded_red);
	return SEND;
}
