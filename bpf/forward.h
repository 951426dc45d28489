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

#include "arrival.h"
#include "detour.h"
#include "fib.h"
#include "host.h"
#include "last_resort.h"
#include "veth.h"

#define PRIORITY_CONTROL 7 /* of an skb */

enum fate {
	PASS,
	DROP,
	SENT,
	STRIPPED, /* of its marks, for the kernel */
	SEGMENT
};

/*
 * Makes a step a function of its own, which the verifier checks once and not for each path to it.
 * Such a function must allow for null pointers. The verifier checks every argument, and clang 16
 * leaves out one that is not used, so the barrier uses the context.
 */
#define STEP(name)                                                                                \
	__noinline int OF_HOOK(name)(HOOK_CONTEXT * context, const struct arrival *in,            \
				     struct packet *packet, const struct map_group *group)        \
	{                                                                                         \
		barrier_var(context);                                                             \
		return in && packet && group ?                                                    \
			       (int)name((struct frame){ context, !IS_XDP }, in, packet, group) : \
			       0;                                                                 \
	}

static __always_inline enum fate counted(__u32 counter, enum fate fate)
{
	count(counter);
	return fate;
}

static __always_inline enum fate pass(const struct arrival *in, __u32 counter)
{
	return in->stage == AFTER_XDP ? PASS : counted(counter, PASS);
}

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

static __always_inline enum fate to_kernel(struct frame frame, const struct arrival *in,
					   const struct packet *packet, __u32 counter)
{
	if (is_bare(packet))
		return pass(in, counter);
	/* Only tc can take it past a strict reverse-path filter. */
	if (!frame.is_skb && in->obstacles & HAS_STRICT_SOURCES)
		return counted(COUNTER(kernel_by_host), PASS);
	/* Or keep up the sum that the device has made of the frame. */
	if (!frame.is_skb && in->link.generic && packet->folded)
		return counted(COUNTER(kernel_offload), PASS);
	if (packet->colour && counter == COUNTER(kernel_ttl))
		count(COUNTER(marked_expired));
	if (!strip(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	return counted(packet->colour ? COUNTER(unmarked) : counter, STRIPPED);
}

STEP(needs_kernel)

static __always_inline enum fate transmit(struct frame frame, const struct packet *packet,
					  const struct decision *d)
{
	const struct map_neighbour *neighbour = element(&neighbours, d->neighbour);
	struct map_sent *tally = element(&sent, d->neighbour);

	if (!neighbour || !tally || !address(frame, packet, d, neighbour))
		return counted(COUNTER(drop_rewrite), DROP);
	if (frame.is_skb) {
		((struct __sk_buff *)frame.context)->tc_index = ALREADY_ROUTED;
		/* The kernel cannot see past a mark, and would give all such frames one queue. */
		if (packet->labelled)
			bpf_set_hash(frame.context, d->hash);
		bpf_redirect(neighbour->ifindex, 0);
		count(COUNTER(slow_path));
	} else if (bpf_redirect_map(&devices, d->neighbour, 0) != XDP_REDIRECT) {
		return counted(COUNTER(drop_rewrite), DROP);
	}
	if (packet->colour)
		tally->coloured++;
	else if (d->counter == COUNTER(forwarded_primary))
		tally->primary++;
	else
		tally->repaired++;
	return counted(d->counter, SENT);
}

static __always_inline struct decision question_for(struct frame frame, const struct arrival *in,
						    const struct packet *packet,
						    const struct map_group *group)
{
	/* In transit a mark keeps its form, so only the point of repair makes a packet grow. */
	bool mpls = packet->colour ? packet->mpls : settings.mark == SW_MARK_MPLS;

	return (struct decision){
		.hash = group->multipath || (packet->labelled &&
					     (frame.is_skb || packet->label_forks)) ?
				OF_HOOK(flow_hash)(frame.context, packet,
						   in->obstacles & HAS_HASHED_PORTS) :
				0,
		.length = packet->length,
		.mpls_size = mpls ? MPLS_SIZE : 0,
		.shim_size = can_fold(frame, packet) ? 0 : SHIM_SIZE,
		.ipv6 = packet->ipv6,
		.tunnelled = in->tunnelled,
		.like_tunnel = packet->like_our_tunnels,
		.from_neighbour = in->link.topology,
		.generation = packet->generation,
		.label = packet->label,
		.on_segment = packet->labelled && packet->segment,
		.in_clear = in->stage == AFTER_KERNEL && in->obstacles & HAS_IPSEC &&
			    packet->protocol != IPPROTO_ESP,
	};
}

/* Few drivers can send a frame that spans pages. */
static __always_inline bool can_send(struct frame frame, const struct arrival *in,
				     const struct packet *packet, const struct decision *d)
{
	return frame.is_skb || in->link.generic || (d->takes_xdp && frame_is_linear(frame, packet));
}

/* Back out of its own link, a packet may call for an ICMP redirect. */
static __always_inline bool exit_interferes(struct frame frame, const struct arrival *in,
					    const struct packet *packet, const struct decision *d)
{
	const struct map_neighbour *neighbour = element(&neighbours, d->neighbour);
	bool repaired = d->counter != COUNTER(forwarded_primary);

	if (settings.disregard_host)
		return repaired && in->obstacles & HAS_IPSEC;
	return !neighbour || (!repaired && neighbour->ifindex == ifindex_of(frame)) ||
	       exit_obstacles(d->neighbour, packet->ipv6);
}

/* A packet that the kernel could route, and gets whenever there is doubt. */
static __always_inline enum fate route_plain(struct frame frame, const struct arrival *in,
					     struct packet *packet, const struct map_group *group)
{
	struct decision d = question_for(frame, in, packet, group);
	int index = 0;

	if (group->held && is_sent_back(group, ifindex_of(frame)))
		return to_kernel(frame, in, packet, COUNTER(kernel_by_host));
	if (group->primary.count > 1 && !group->carried) {
		/* The kernel hashes an ICMP error by the packet in it, and a lookup cannot. */
		index = is_icmp_error(frame, packet) ?
				HOP_UNKNOWN :
				kernels_hop(frame.context, packet, group, ifindex_of(frame));
		if (index == HOP_REFUSED && settings.disregard_host)
			index = (int)(d.hash % group->primary.count);
		if (index < 0)
			return to_kernel(frame, in, packet, COUNTER(kernel_multipath));
	}
	/* The kernel may have another route. If not, tc's egress brings the packet back. */
	if (decide_plain(&d, group, index) != SEND)
		return to_kernel(frame, in, packet,
				 d.mtu				      ? COUNTER(kernel_too_big) :
				 d.counter == COUNTER(drop_no_repair) ? COUNTER(kernel_no_repair) :
									d.counter);
	if (exit_interferes(frame, in, packet, &d))
		return to_kernel(frame, in, packet, COUNTER(kernel_by_host));
	if (!can_send(frame, in, packet, &d))
		return counted(COUNTER(kernel_slow_device), PASS);
	if (!decrement_ttl(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	packet->ttl--;
	return transmit(frame, packet, &d);
}

STEP(route_plain)

/* The device has nothing to segment, or each segment fits its link. */
static __always_inline bool segments_fit(struct __sk_buff *skb, __u32 slot)
{
	const struct map_neighbour *neighbour = element(&neighbours, slot);
	__u32 mtu = 0;

	return !skb->gso_size ||
	       (neighbour && !bpf_check_mtu(skb, neighbour->ifindex, &mtu, 0, BPF_MTU_CHK_SEGS) &&
		mtu <= neighbour->mtu);
}

/* A packet that is on a repair, or that the kernel has handed over for one. */
static __always_inline enum fate route_repaired(struct frame frame, const struct arrival *in,
						struct packet *packet,
						const struct map_group *group)
{
	struct decision d = question_for(frame, in, packet, group);
	bool routed = in->stage == AFTER_KERNEL, whole = frame.is_skb && in->whole;
	int index = routed ? first_failed_hop(group, packet->ipv6) : -1;
	enum verdict verdict;

	if (routed && !in->diverted && !is_marked(in, packet) &&
	    last_resort_is_stale(frame, packet, index >= 0))
		return whole ? PASS : counted(COUNTER(drop_no_route), DROP);
	if (whole && ((struct __sk_buff *)frame.context)->gso_size)
		d.length = 0;
	if (index < 0)
		index = group->primary.count > 1 ? (int)(d.hash % group->primary.count) : 0;
	if (packet->colour)
		verdict = decide_coloured(&d, group, packet->colour, packet->labelled,
					  in->injected ? USUAL_LABEL : NO_LABEL);
	else if (in->rehearsed)
		verdict = decide_repair(&d, group, in->rehearsed - 1, HEALTH_NO_CARRIER);
	else
		verdict = decide_plain(&d, group, index);
	if (whole &&
	    (verdict != SEND || d.colour || d.tunnel || !segments_fit(frame.context, d.neighbour)))
		return PASS;
	if (verdict == ASK_KERNEL && !routed && !d.mtu)
		return to_kernel(frame, in, packet, d.counter);
	if (verdict != SEND && !d.mtu)
		return counted(verdict == NO_PATH ? d.counter : COUNTER(drop_no_repair), DROP);
	if (verdict == SEND && !can_send(frame, in, packet, &d))
		return counted(COUNTER(kernel_slow_device), PASS);
	/* From tc, it meets the link's qdisc and filters. */
	if (verdict == SEND && !frame.is_skb && !settings.disregard_host &&
	    exit_obstacles(d.neighbour, packet->ipv6) & (HAS_QDISC | HAS_TC_EGRESS))
		return counted(COUNTER(kernel_by_host), PASS);
	if (!routed && !decrement_ttl(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	if (verdict != SEND)
		return counted(punt_too_big(frame, packet, &d) ? COUNTER(too_big) :
								 COUNTER(drop_too_big),
			       DROP);
	if (routed && !in->diverted && packet->ipv6 && d.counter == COUNTER(forwarded_primary) &&
	    !settings.strayed)
		settings.strayed = true;
	packet->ttl -= !routed;
	return transmit(frame, packet, &d);
}

STEP(route_repaired)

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
	in->leased = port && lease_lasts(port->now_ns);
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
