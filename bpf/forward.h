/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * One frame's way through the router, for XDP and tc alike.
 *
 * The frame is not touched until its fate is known. So XDP can pass up, as it came, whatever it
 * cannot send: the tc program then takes the marked and tunnelled frames through this same code,
 * and the kernel routes the others, whose repair follows at tc's egress.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "rewrite.h"

/* In skb->tc_index: this packet is from us, so the egress program must leave it alone. */
#define ALREADY_ROUTED 0x5357

enum fate {
	PASS,
	DROP,
	SENT,
	STRIPPED,
	SEGMENT
};

static __always_inline enum fate counted(__u32 counter, enum fate fate)
{
	count(counter);
	return fate;
}

/* XDP has seen, and counted, whatever tc passes. */
static __always_inline enum fate pass(struct frame frame, __u32 counter)
{
	return frame.is_skb ? PASS : counted(counter, PASS);
}

static __always_inline bool table_expired(__u64 grace_ns)
{
	__u64 expires = settings.expires_ns;

	return expires && bpf_ktime_get_coarse_ns() > expires + grace_ns;
}

static __always_inline bool is_tunnel(const struct packet *packet, const struct map_group *group)
{
	if (!group->is_router || packet->ipv6 || packet->fragment || packet->options ||
	    (packet->protocol != IPPROTO_IPIP && packet->protocol != IPPROTO_IPV6))
		return false;
	group = group_of(packet, packet->source);
	return group && group->is_router;
}

/* A tunnel that carries something outside the topology is not ours, but the kernel's. */
static __always_inline const struct map_group *unwrap(struct frame frame, struct packet *packet)
{
	struct packet inner = { .offset = packet->offset + TUNNEL_SIZE };
	const struct map_group *group;

	if (!parse_ip(frame, &inner, packet->protocol == IPPROTO_IPIP ? 4 : 6) ||
	    inner.length + TUNNEL_SIZE > packet->length || !is_routable(&inner, inner.destination))
		return NULL;
	group = group_of(&inner, inner.destination);
	if (!group || group->action == SW_NO_ROUTE)
		return NULL;
	*packet = inner;
	return group;
}

/* Why only the kernel can forward this packet, or 0. */
static __always_inline __u32 needs_kernel(struct frame frame, const struct packet *packet,
					  const struct map_group *group,
					  const struct map_port *port, bool tunnelled)
{
	if (group->action == SW_DELIVER || (!packet->colour && group->action != SW_FORWARD))
		return COUNTER(kernel_not_routed);
	/* A colour ends at the border router of its area. */
	if (packet->colour && port && !(port->areas >> group->area % MAX_AREAS & 1))
		return COUNTER(kernel_not_routed);
	if (packet->ttl <= 1)
		return COUNTER(kernel_ttl);
	if (packet->colour || tunnelled)
		return 0;
	if (packet->options)
		return COUNTER(kernel_options);
	if (!is_routable(packet, packet->source))
		return COUNTER(kernel_not_unicast);
	if (settings.repair_only || table_expired(0))
		return COUNTER(kernel_by_mode);
	if (port && ((port->coalesced && packet->protocol == IPPROTO_TCP) ||
		     (port->pending_checksums && checksum_is_pending(frame, packet))))
		return COUNTER(kernel_offload);
	return 0;
}

static __always_inline enum fate transmit(struct frame frame, const struct packet *packet,
					  const struct decision *d)
{
	const struct map_neighbour *neighbour = element(&neighbours, d->neighbour);
	struct map_sent *tally = element(&sent, d->neighbour);

	if (!neighbour || !tally || !address(frame, packet, d, neighbour))
		return counted(COUNTER(drop_rewrite), DROP);
	if (frame.is_skb) {
		((struct __sk_buff *)frame.context)->tc_index = ALREADY_ROUTED;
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

static __always_inline enum fate to_kernel(struct frame frame, const struct packet *packet,
					   __u32 counter)
{
	if (packet->offset == ETH_HLEN && !packet->colour)
		return pass(frame, counter);
	if (!strip(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	return counted(packet->colour ? COUNTER(unmarked) : counter, STRIPPED);
}

/* With @routed, the kernel has already forwarded the packet and cannot take it back. */
static __always_inline enum fate route(struct frame frame, struct packet *packet,
				       const struct map_group *group, bool tunnelled, bool routed,
				       bool any_device)
{
	/* In transit a mark keeps its form, so only the point of repair makes a packet grow. */
	bool mpls = packet->colour ? packet->mpls : settings.mark == SW_MARK_MPLS;
	struct decision d = { .length = packet->length,
			      .mark_size = mpls ? MPLS_SIZE : 0,
			      .tunnelled = tunnelled };
	enum verdict verdict;

	if (group->mtu && packet->length > group->mtu && !routed && !packet->colour && !tunnelled)
		return to_kernel(frame, packet, COUNTER(kernel_too_big));
	if (group->multipath)
		d.hash = flow_hash(frame, packet);
	verdict = packet->colour ? decide_coloured(&d, group, packet->colour) :
				   decide_plain(&d, group);
	if (verdict == ASK_KERNEL && !routed && !(tunnelled && d.mtu))
		return to_kernel(frame, packet, d.counter);
	if (verdict != SEND && !d.mtu)
		return counted(verdict == NO_PATH ? d.counter : COUNTER(drop_no_repair), DROP);
	/* Few drivers can send a frame that spans pages. */
	if (verdict == SEND && !any_device && (!d.takes_xdp || !frame_is_linear(frame, packet)))
		return counted(COUNTER(kernel_slow_device), PASS);
	if (!routed && !decrement_ttl(frame, packet))
		return counted(COUNTER(drop_rewrite), DROP);
	if (verdict != SEND)
		return counted(punt_too_big(frame, packet, &d) ? COUNTER(too_big) :
								 COUNTER(drop_too_big),
			       DROP);
	packet->ttl -= !routed;
	return transmit(frame, packet, &d);
}

/* @port is NULL on swerve1, where the kernel's own packets arrive. */
static __always_inline enum fate forward(struct frame frame, const struct map_port *port)
{
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	bool trusted = !port || port->topology, tunnelled, unwrapped = false;
	const struct map_group *group, *inner;
	struct packet packet = {};
	enum fate fate;
	__u32 reason;
	int version;

	if (!eth || (port && !same_mac(eth->h_dest, port->mac)))
		return pass(frame, COUNTER(kernel_not_unicast));
	version = parse_link(frame, eth, &packet);
	if (!version || (packet.colour && !trusted))
		return pass(frame, COUNTER(kernel_not_unicast));
	if (!parse_ip(frame, &packet, version))
		return packet.colour ? counted(COUNTER(drop_malformed), DROP) :
				       pass(frame, COUNTER(kernel_malformed));
	if (!is_routable(&packet, packet.destination))
		return packet.colour ? counted(COUNTER(drop_malformed), DROP) :
				       pass(frame, COUNTER(kernel_not_unicast));
	if (frame.is_skb && port && !packet.colour && packet.protocol != IPPROTO_IPIP &&
	    packet.protocol != IPPROTO_IPV6)
		return PASS;
	group = group_of(&packet, packet.destination);
	if (!group || group->action == SW_NO_ROUTE)
		return packet.colour || !port ? counted(COUNTER(drop_no_route), DROP) :
						pass(frame, COUNTER(kernel_not_routed));

	tunnelled = trusted && is_tunnel(&packet, group);
	if (frame.is_skb && port && !packet.colour && !tunnelled)
		return PASS;
	if (tunnelled && port &&
	    (frame.is_skb ? ((struct __sk_buff *)frame.context)->gso_size : port->coalesced))
		return !frame.is_skb		   ? counted(COUNTER(kernel_offload), PASS) :
		       group->action == SW_DELIVER ? SEGMENT :
						     PASS;
	if (tunnelled && group->action == SW_DELIVER && (inner = unwrap(frame, &packet))) {
		group = inner;
		unwrapped = true;
		tunnelled = false;
	}

	if (port || unwrapped)
		reason = needs_kernel(frame, &packet, group, unwrapped ? NULL : port, tunnelled);
	else
		reason = packet.colour || group->primary.count ? 0 : COUNTER(drop_no_route);
	if (reason == COUNTER(drop_no_route))
		return counted(reason, DROP);
	fate = reason ? to_kernel(frame, &packet, reason) :
			route(frame, &packet, group, tunnelled, !port && !unwrapped,
			      frame.is_skb || port->generic);
	if (unwrapped && fate != PASS)
		count(COUNTER(unwrapped));
	return fate;
}
