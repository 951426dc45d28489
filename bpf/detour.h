/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * A repaired packet's way through a router that has IPsec policies.
 *
 * Only the kernel can apply those, and it knows neither colours nor our tunnels. So both come off
 * and are parked, and the packet carries a ticket through the kernel. If it comes out with the same
 * destination, it gets them back and goes on with its repair. Else it was dropped, or is now inside
 * another packet, which is routed like any of the host's own.
 */
#pragma once

#include "rewrite.h"

/* In skb->tc_index, which the kernel carries along and has no use for here. */
#define ALREADY_ROUTED 0x5357 /* by us, so the egress program must leave it alone */
#define UNMARKED 0x5358 /* it enters the kernel by swerve0 */
#define SEGMENTED 0x5359 /* its source MAC address remembers the link that it came in by */
#define DIVERTED 0x535a /* to swerve0 by the egress program, and not by a route */
#define FIRST_TICKET 0x5800

static __always_inline bool is_ticket(__u32 tc_index)
{
	return tc_index - FIRST_TICKET < PARKING_PLACES;
}

/* Returns the ticket. Packets that have the same destination and marks share a place. */
static __always_inline __u32 park(struct map_parked *marks, const struct packet *packet)
{
	__u64 hash = mix(mix(packet->destination[0], packet->destination[1]),
			 (__u64)marks->tunnel_end << 32 | marks->label << 8 |
				 marks->final_tunnel << 2 | marks->colour);
	__u32 index = (hash >> 32) % PARKING_PLACES;
	struct map_parked *place = element(&parked, index);

	marks->destination[0] = packet->destination[0];
	marks->destination[1] = packet->destination[1];
	if (place)
		*place = *marks;
	return FIRST_TICKET + index;
}

/* NULL unless the packet has a ticket, and is still the one that it was given to. */
static __always_inline const struct map_parked *parked_marks(const struct __sk_buff *skb,
							     const struct packet *packet)
{
	__u32 ticket = skb->tc_index;
	const struct map_parked *marks =
		is_ticket(ticket) ? element(&parked, ticket - FIRST_TICKET) : NULL;

	return marks && marks->destination[0] == packet->destination[0] &&
			       marks->destination[1] == packet->destination[1] ?
		       marks :
		       NULL;
}

/* Puts the tunnel's header back. The colour is only noted: it is written when the frame leaves. */
static __always_inline bool restore_marks(struct frame frame, struct packet *packet,
					  const struct map_parked *marks)
{
	__be32 end = marks->tunnel_end;

	if (end) {
		if (!make_room(frame, packet, ETH_HLEN + TUNNEL_SIZE) ||
		    !write_tunnel(frame, packet, marks->tunnel_source, end, marks->final_tunnel))
			return false;
		*packet = (struct packet){ .offset = ETH_HLEN };
		if (!parse_ip(frame, packet, 4))
			return false;
	}
	packet->colour = marks->colour;
	packet->mpls = marks->mpls;
	packet->labelled = marks->labelled;
	packet->label = marks->label;
	return true;
}
