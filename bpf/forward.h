/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * One frame's way through the router, for XDP and tc alike.
 *
 * A packet without a mark is forwarded here only where the kernel would do the very same. Any other
 * is left to the kernel, and its repair follows at tc's egress.
 *
 * The frame is not touched until its fate is known. So XDP can pass up, as it came, whatever it
 * cannot send: the tc program then takes the marked and tunnelled frames through this same code.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "send.h"
#include "veth.h"

#define PRIORITY_CONTROL 7 /* of an skb */

/* The operator's own IP-in-IP between two routers is the kernel's. */
static __always_inline bool is_tunnel(const struct packet *packet, const struct map_group *group)
{
	if (!group->is_router || !may_be_our_tunnel(packet))
		return false;
	group = group_of(packet, packet->source);
	return group && group->is_router;
}

/* It is blue, and so the packet's last. */
static __always_inline void take_direct_label(struct packet *packet,
					      const struct map_direct *direct)
{
	packet->colour = SW_BLUE;
	packet->labelled = true;
	packet->generation = direct->generation;
	packet->label = direct->label;
	read_label(packet);
}

/*
 * Makes @packet the one inside its tunnel, unless that is for nothing in the topology. Where a
 * final tunnel @ends, it gets a label in its place.
 */
__noinline int OF_HOOK(look_inside)(HOOK_CONTEXT *context, struct packet *packet, bool ends)
{
	const struct map_group *group;
	struct packet inner = {};

	if (!packet)
		return false;
	inner.offset = packet->offset + TUNNEL_SIZE;
	if (!parse_ip((struct frame){ context, !IS_XDP }, &inner,
		      packet->protocol == IPPROTO_IPIP ? 4 : 6) ||
	    inner.length + TUNNEL_SIZE > packet->length || !is_routable(&inner, inner.destination))
		return false;
	group = group_of(&inner, inner.destination);
	if (!group || group->action == SW_NO_ROUTE)
		return false;
	if (ends && packet->final_tunnel && group->action == SW_FORWARD &&
	    group->direct[0].exists) {
		take_direct_label(&inner, &group->direct[0]);
		inner.mpls = settings.mark == SW_MARK_MPLS;
	}
	*packet = inner;
	return true;
}

/* Whether a marked packet in transit must cross the kernel: see detour.h. */
static __always_inline bool needs_detour(const struct arrival *in)
{
	return in->obstacles &
	       (settings.disregard_host ? HAS_IPSEC : HAS_IPSEC | HAS_NOT_FORWARDING | HAS_UNSEEN);
}

static __always_inline enum fate take_detour(struct frame frame, const struct arrival *in,
					     struct packet *packet, const struct map_group *group)
{
	struct map_parked marks = { .tunnel_source = bpf_htonl(packet->source[0] >> 32),
				    .tunnel_end = bpf_htonl(packet->destination[0] >> 32),
				    .mpls = packet->mpls,
				    .final_tunnel = packet->final_tunnel };

	if (packet->colour && !colour_ends(in, packet, group)) {
		marks.colour = packet->colour;
		marks.labelled = packet->labelled;
		marks.label = own_label(packet);
	}
	if (!frame.is_skb)
		return counted(COUNTER(kernel_by_host), PASS);
	if (!in->tunnelled || !OF_HOOK(look_inside)(frame.context, packet, false))
		marks.tunnel_end = 0;
	if (is_bare(packet))
		return PASS;
	if (!strip(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	((struct __sk_buff *)frame.context)->tc_index = park(&marks, packet);
	return counted(COUNTER(detoured), STRIPPED);
}

STEP(take_detour)

static __always_inline __u32 obstacles_for(struct frame frame, struct map_port *port, bool ipv6)
{
	return port ? entry_obstacles(frame, port, ipv6) : host_obstacles(frame, ipv6);
}

/* Whether XDP must leave even a marked frame to tc, which sees tags. */
static __always_inline bool is_for_tc(struct frame frame, struct arrival *in)
{
	if (in->obstacles & HAS_VISIBLE_SKB) {
		__u32 facts = inspect_veth_buffer(frame.context);

		in->checksum_pending = facts & BUFFER_CHECKSUM_PENDING;
		if (facts & BUFFER_TAGGED)
			return true;
	}
	return !settings.disregard_host && in->obstacles & HAS_HIDDEN_TAGS;
}

/* Reads the headers. Unless it returns SENT, the frame's fate is known. */
static __always_inline enum fate admit(struct frame frame, const struct map_port *port,
				       const struct arrival *in, struct packet *packet)
{
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	int version;

	if (!eth || (port && !same_mac(eth->h_dest, port->mac)))
		return pass(in, COUNTER(kernel_not_unicast));
	version = parse_link(frame, eth, packet);
	if (!version || (packet->colour && ((port && !port->link.topology) || settings.alone ||
					    !parse_label(frame, packet))))
		return pass(in, COUNTER(kernel_not_unicast));
	if (!parse_ip(frame, packet, version))
		return packet->colour ? counted(COUNTER(drop_malformed), DROP) :
					pass(in, COUNTER(kernel_malformed));
	if (!is_routable(packet, packet->destination))
		return packet->colour ? counted(COUNTER(drop_malformed), DROP) :
					pass(in, COUNTER(kernel_not_unicast));
	if (port && asks_for_old_release(frame, packet))
		return pass(in, COUNTER(kernel_not_unicast));
	return SENT;
}

/* GRO has merged packets of a tunnel, or may have. */
static __always_inline bool is_coalesced(struct frame frame, const struct arrival *in)
{
	return in->stage != AFTER_KERNEL && in->tunnelled &&
	       (frame.is_skb ? ((struct __sk_buff *)frame.context)->gso_size : in->link.coalesced);
}

static __always_inline enum fate route(struct frame frame, struct arrival *in,
				       struct packet *packet, const struct map_group *group)
{
	bool in_transit = in->tunnelled && group->action != SW_DELIVER;
	__u32 reason;

	if (in->stage == AFTER_KERNEL && !in->segmented) {
		if (!packet->colour && !group->primary.count && !group->carried)
			return counted(COUNTER(drop_no_route), DROP);
		return OF_HOOK(route_repaired)(frame.context, in, packet, group);
	}
	reason = OF_HOOK(needs_kernel)(frame.context, in, packet, group);
	if (reason == COUNTER(drop_wrong_owner))
		return counted(reason, DROP);
	/* Given a tunnel, the kernel would judge only its outside. */
	if (needs_detour(in) && (in_transit || (packet->colour && !reason)))
		return OF_HOOK(take_detour)(frame.context, in, packet, group);
	if (reason)
		return to_kernel(frame, in, packet, reason);
	return is_marked(in, packet) ? OF_HOOK(route_repaired)(frame.context, in, packet, group) :
				       OF_HOOK(route_plain)(frame.context, in, packet, group);
}

/*
 * Where a packet's segments end, it is released; or if its repair is final, it takes the label of
 * its own destination. The kernel gets any packet that has no way on from here, as it does at the
 * end of a tree.
 */
__weak __noinline int end_segments(struct packet *packet, const struct map_group *group)
{
	const struct map_direct *direct;

	if (!packet || !group)
		return false;
	direct = &group->direct[1];
	if (!direct->exists ||
	    (packet->generation != direct->generation && packet->generation != direct->chains))
		direct = &group->direct[0];
	if (packet->colour == SW_RED && direct->exists) {
		take_direct_label(packet, direct);
		return false;
	}
	if (group->action != SW_FORWARD)
		return false;
	packet->colour = SW_UNCOLOURED;
	packet->labelled = false;
	return true;
}

/* Whether it goes on by its label, whatever its address. That is then not worth looking up. */
static __always_inline bool is_only_carried(const struct packet *packet)
{
	return packet->labelled && packet->carrying && !packet->label_ends &&
	       !packet->like_our_tunnels;
}

/* @port is NULL on swerve1. Afterwards @packet describes what is in a frame that was STRIPPED. */
static __always_inline enum fate forward(struct frame frame, struct map_port *port,
					 struct arrival *in, struct packet *packet)
{
	enum fate fate = admit(frame, port, in, packet);
	const struct map_group *group;
	const struct map_parked *marks;

	if (fate != SENT)
		return fate;
	if (in->stage == AFTER_XDP && !packet->colour && !may_be_our_tunnel(packet))
		return PASS;
	in->injected = in->stage == AFTER_KERNEL && packet->colour;
	if (in->stage == AFTER_KERNEL && (marks = parked_marks(frame.context, packet)) &&
	    !restore_marks(frame, packet, marks))
		return counted(COUNTER(drop_rewrite), DROP);
	if (packet->labelled && !find_label(&packet->label, &packet->generation))
		return counted(COUNTER(drop_unknown_label), DROP);
	if (packet->labelled)
		read_label(packet);
	/* A label needs no route: this router may not have heard of the prefix yet. */
	group = port && is_only_carried(packet) ? group_at(settings.bank, 0) :
						  group_of(packet, packet->destination);
	if (!group || (group->action == SW_NO_ROUTE && !packet->labelled))
		return packet->colour || !port ? counted(COUNTER(drop_no_route), DROP) :
						 pass(in, COUNTER(kernel_not_routed));
	in->tunnelled = (!port || port->link.topology) && is_tunnel(packet, group);
	if (in->stage == AFTER_XDP && !is_marked(in, packet))
		return PASS;
	if (group->action == SW_DELIVER && !is_marked(in, packet) && port)
		return pass(in, COUNTER(kernel_not_routed));

	if (port)
		in->link = port->link;
	in->obstacles = obstacles_for(frame, port, packet->ipv6);
	in->leased = port && lease_lasts(port->now_ns, 0);
	if (!frame.is_skb && is_for_tc(frame, in))
		return counted(COUNTER(kernel_by_host), PASS);
	in->may_spread = is_marked(in, packet);
	if (is_coalesced(frame, in) && !frame.is_skb)
		return counted(COUNTER(kernel_offload), PASS);
	if (is_coalesced(frame, in))
		return group->action == SW_DELIVER || needs_detour(in) ? SEGMENT : PASS;
	if (packet->labelled && packet->segment && packet->label_ends &&
	    end_segments(packet, group))
		in->released = in->unwrapped = true;
	if (in->tunnelled && group->action == SW_DELIVER &&
	    OF_HOOK(look_inside)(frame.context, packet, true)) {
		group = group_of(packet, packet->destination);
		if (!group)
			return counted(COUNTER(drop_no_route), DROP);
		in->tunnelled = false;
		in->unwrapped = true;
		in->obstacles = obstacles_for(frame, port, packet->ipv6);
	}
	fate = route(frame, in, packet, group);
	if (in->unwrapped && fate != PASS)
		count(in->released ? COUNTER(released) : COUNTER(unwrapped));
	return fate;
}

/* Generic XDP cannot see a VLAN tag that a device has taken off, and tc is as fast. */
static __always_inline bool tc_stands_in(const struct map_port *port)
{
	return port->link.receiver == SW_BY_TC ||
	       (port->link.generic && port->link.topology && !settings.disregard_host);
}
