/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* How a packet has come, and whether only the kernel can take it from here. */
#pragma once

#include "fib.h"
#include "host.h"
#include "labels.h"

#define IPV6_LEAST_MTU 1280

enum stage {
	FIRST_SIGHT, /* on a port, and no other program of ours has judged it */
	AFTER_XDP, /* on a port, and XDP has counted it */
	AFTER_KERNEL, /* on swerve1: the kernel has routed it, and cannot take it back */
};

/* How a packet has come here. It has no pointer, so that it can cross a function's boundary. */
struct arrival {
	enum stage stage;
	struct map_link link; /* zero on swerve1 */
	__u32 obstacles; /* for the packet's family */
	bool tunnelled; /* it is one of our tunnels, on its way */
	bool unwrapped; /* it has just come out of one, or has been released */
	bool released; /* its segments are done, and its label is yet to come off */
	bool segmented; /* it has crossed to swerve1 only to be cut into its packets again */
	bool diverted; /* to swerve1 from a link, so the kernel has a route of its own for it */
	bool whole; /* it is yet to cross to swerve1, and leaves from here only with no mark */
	bool injected; /* on swerve1 by the daemon or `trace`, with a colour that wants its label */
	__u8 rehearsed; /* by `trace`: one more than the index of the hop whose repair it takes */
	bool leased; /* in this tick of the clock, the table is known to be the kernel's */
	bool checksum_pending; /* under HAS_VISIBLE_SKB */
	bool may_spread; /* it has come on a repair, with no tag that XDP cannot see */
};

static __always_inline bool is_marked(const struct arrival *in, const struct packet *packet)
{
	return packet->colour || in->tunnelled;
}

/* Whether the frame is just as the kernel would have it. */
static __always_inline bool is_bare(const struct packet *packet)
{
	return packet->offset == ETH_HLEN && !packet->colour && !packet->folded;
}

static __always_inline __u32 ifindex_of(struct frame frame)
{
	return frame.is_skb ? ((struct __sk_buff *)frame.context)->ifindex :
			      ((struct xdp_md *)frame.context)->ingress_ifindex;
}

/* NULL unless the IPv4 packet at @offset is a daemon's ping, or the answer to one. */
static __always_inline struct ping *ping_at(struct frame frame, __u32 offset)
{
	const struct iphdr *ip = frame_at(frame, offset, sizeof(*ip));
	struct ping *ping = frame_at(frame, offset + sizeof(*ip), sizeof(*ping));

	return ip && ping && ip->protocol == IPPROTO_ICMP &&
			       ip->tot_len == bpf_htons(sizeof(*ip) + sizeof(*ping)) &&
			       ping->signature == bpf_htonl(PING_SIGNATURE) ?
		       ping :
		       NULL;
}

/*
 * A neighbour's coloured ping, which asks whether this is release 0.1.0. Our echo says that it is
 * not. Just after a start our trees are not the others', and its bare colour could go round.
 */
static __always_inline bool asks_for_old_release(struct frame frame, const struct packet *packet)
{
	return packet->colour && !packet->labelled && !packet->ipv6 &&
	       (packet->ttl == PING_TTL || packet->ttl == ROUND_TRIP_TTL) &&
	       ping_at(frame, packet->offset);
}

/* The kernel cuts off what follows the IP packet. A real link would pad a short frame again. */
static __always_inline bool has_trailer(struct frame frame, const struct arrival *in,
					const struct packet *packet)
{
	__u32 size = (char *)frame_end(frame) - (char *)frame_start(frame);

	return size > packet->offset + packet->length && (size > ETH_ZLEN || in->link.veth);
}

/* Whether anything up to the choice of a route would have the kernel do otherwise. */
static __always_inline bool host_interferes(struct frame frame, const struct arrival *in,
					    const struct packet *packet,
					    const struct map_group *group)
{
	__u32 found = in->obstacles & ALL_OBSTACLES & ~HAS_SOURCE_CHECK;

	if (frame.is_skb)
		found &= ~HAS_HIDDEN_TAGS;
	if (group->primary.count < 2)
		found &= ~HAS_HASH_POLICY;
	if (packet->ipv6 && packet->length <= IPV6_LEAST_MTU)
		found &= ~HAS_PATH_MTU;
	if (found || group->under_local_route || in->stage == AFTER_KERNEL ||
	    has_trailer(frame, in, packet))
		return true;
	return !packet->ipv6 &&
	       (in->obstacles & HAS_SOURCE_CHECK || may_be_local(packet->source)) &&
	       !source_is_valid(frame.context, packet, ifindex_of(frame),
				in->obstacles & HAS_STRICT_SOURCES);
}

static __always_inline bool offload_is_pending(struct frame frame, const struct arrival *in,
					       const struct packet *packet)
{
	if (in->unwrapped)
		return false;
	if (frame.is_skb)
		return ((struct __sk_buff *)frame.context)->gso_size;
	if (in->obstacles & HAS_VISIBLE_SKB)
		return in->checksum_pending;
	return (in->link.coalesced && packet->protocol == IPPROTO_TCP) ||
	       (in->link.pending_checksums && checksum_is_pending(frame, packet));
}

/* A bare colour ends at the border router of its area. */
static __always_inline bool leaves_its_area(const struct arrival *in, const struct map_group *group)
{
	return in->stage != AFTER_KERNEL && !(in->link.areas >> group->area % MAX_AREAS & 1);
}

/* Whenever the packet gets a label. One that has no entry leads nowhere, and does not end here. */
static __always_inline void read_label(struct packet *packet)
{
	const struct map_label *label = label_at(packet->generation, packet->label);

	packet->label_ends = label && label->action == SW_LABEL_END;
	packet->label_forks = label && label->hops.count > 1;
	packet->carrying = !label || label->carrying;
	packet->segment = label && label->segment;
}

/* On the way to one of a prefix's routers, a packet may pass another. */
static __always_inline bool colour_ends(const struct arrival *in, const struct packet *packet,
					const struct map_group *group)
{
	if (!packet->labelled)
		return group->action == SW_DELIVER || group->unplanned ||
		       leaves_its_area(in, group);
	return packet->label_ends || (group->owned && !packet->carrying);
}

/* The point of repair takes this router for the prefix's, and would mark the packet again. */
static __always_inline bool would_go_back(const struct packet *packet,
					  const struct map_group *group)
{
	const struct map_generation *generation = element(&generations, packet->generation);

	return packet->labelled && !packet->carrying && group->action == SW_FORWARD &&
	       !group->unplanned && generation && generation->area == group->area;
}

/* Why only the kernel can forward this packet, or 0. */
static __always_inline __u32 needs_kernel(struct frame frame, const struct arrival *in,
					  const struct packet *packet,
					  const struct map_group *group)
{
	if (packet->colour && colour_ends(in, packet, group))
		return would_go_back(packet, group) ? COUNTER(drop_wrong_owner) :
						      COUNTER(kernel_not_routed);
	if (!packet->colour && group->action != SW_FORWARD)
		return COUNTER(kernel_not_routed);
	if (packet->ttl <= 1)
		return COUNTER(kernel_ttl);
	if (is_marked(in, packet))
		return 0;
	if (packet->options)
		return COUNTER(kernel_options);
	if (!is_routable(packet, packet->source))
		return COUNTER(kernel_not_unicast);
	if (settings.repair_only || (!in->leased && table_is_old(frame, packet->ipv6, 0)))
		return COUNTER(kernel_by_mode);
	if (group->by_kernel)
		return COUNTER(kernel_multipath);
	if (offload_is_pending(frame, in, packet))
		return COUNTER(kernel_offload);
	if (group->mtu && packet->length > group->mtu)
		return COUNTER(kernel_too_big);
	if (settings.disregard_host ? in->unwrapped && in->obstacles & HAS_IPSEC :
				      host_interferes(frame, in, packet, group))
		return COUNTER(kernel_by_host);
	return 0;
}
