/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The end of a frame's way, once its group is known: to a neighbour, or to the kernel. */
#pragma once

#include "arrival.h"
#include "detour.h"
#include "last_resort.h"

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
