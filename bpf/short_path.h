/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * The common packet: well formed and unmarked, on a plain host, with one hop that is healthy.
 *
 * This path has no rules of its own. It sends only what forward() would send, and in the same way.
 * At the first doubt it leaves the frame to the general path, untouched. That includes the first
 * frame in each tick of the clock, for which the host's settings are read again.
 */
#pragma once

#include "forward.h"

enum outcome {
	IN_DOUBT,
	SCREENED, /* it has passed every check but those of its way out, and may need its repair */
	REDIRECTED,
};

/* It fits the one register that a function can return. */
union report {
	__u64 word;
	struct {
		__u32 outcome : 4;
		/* Of a packet that is SCREENED, as the maps then were. */
		__u32 bank : 4;
		__u32 obstacles : 24;
		__u32 group;
	};
};

_Static_assert(HAS_VISIBLE_SKB < 1 << 24, "the last obstacle must fit a report");

static __always_inline __u64 report(enum outcome outcome)
{
	return (union report){ .outcome = outcome }.word;
}

static __always_inline __u64 report_screened(__u32 bank, __u32 obstacles, __u32 group)
{
	return (union report){
		.outcome = SCREENED, .bank = bank, .obstacles = obstacles, .group = group
	}
		.word;
}

/* None of these matters to a route with one hop. */
#define HARMLESS (HAS_HASH_POLICY | HAS_HASHED_PORTS | HAS_VISIBLE_SKB)

/* All that this path must know of an IP header. */
struct outline {
	__u32 length, header_size, protocol;
	__u64 address_sum; /* of the words of both, as they are on the wire */
};

/* Whether a checksum is right. Then 0xffff divides its words' sum, which one product shows. */
static __always_inline bool is_balanced(__u64 sum)
{
	const __u64 inverse = 0xfffefffefffeffff; /* of 0xffff, modulo 2^64 */

	return sum * inverse <= ~0ULL / 0xffff;
}

/* These two pass fewer addresses than is_routable(), and are quicker. */
static __always_inline bool is_common_ipv4(const __be32 *address)
{
	__u32 first = *(const __u8 *)address;

	return first >= 1 && first < 224 && first != 127 &&
	       *(const __be16 *)address != bpf_htons(0xa9fe);
}

static __always_inline bool is_common_ipv6(const struct in6_addr *address)
{
	return address->s6_addr[0] >= 1 && address->s6_addr[0] < 0xfe;
}

static __always_inline bool outline_ipv4(const struct iphdr *ip, struct outline *packet)
{
	const __u32 *words = (const __u32 *)ip;
	__u64 source = (__u64)bpf_ntohl(ip->saddr) << 32;

	*packet = (struct outline){ bpf_ntohs(ip->tot_len), sizeof(*ip), ip->protocol,
				    (__u64)ip->saddr + ip->daddr };
	return *(const __u8 *)ip == 0x45 && ip->ttl > 1 &&
	       is_balanced(packet->address_sum + words[0] + words[1] + words[2]) &&
	       ip->protocol != IPPROTO_IPIP && ip->protocol != IPPROTO_IPV6 &&
	       is_common_ipv4(&ip->saddr) && is_common_ipv4(&ip->daddr) && !may_be_local(&source);
}

static __always_inline bool outline_ipv6(const struct ipv6hdr *ip, struct outline *packet)
{
	const __u32 *words = (const __u32 *)&ip->saddr;

	*packet = (struct outline){ sizeof(*ip) + bpf_ntohs(ip->payload_len), sizeof(*ip),
				    ip->nexthdr, 0 };
#pragma unroll
	for (int i = 0; i < 8; i++)
		packet->address_sum += words[i];
	return ip->version == 6 && ip->hop_limit > 1 && ip->nexthdr != IPPROTO_HOPOPTS &&
	       is_common_ipv6(&ip->saddr) && is_common_ipv6(&ip->daddr);
}

static __always_inline struct rest destination_of(const void *ip, bool ipv6)
{
	const __be64 *halves = (const __be64 *)&((const struct ipv6hdr *)ip)->daddr;

	if (ipv6)
		return (struct rest){ bpf_be64_to_cpu(halves[0]), bpf_be64_to_cpu(halves[1]) };
	return (struct rest){ (__u64)bpf_ntohl(((const struct iphdr *)ip)->daddr) << 32, 0 };
}

/* As checksum_is_pending(), but for any protocol. */
static __always_inline bool may_be_pending(const void *ip, const void *end,
					   const struct outline *packet)
{
	const __u16 *field = ip + packet->header_size + (packet->protocol == IPPROTO_TCP ? 16 : 6);

	return (const void *)(field + 1) <= end &&
	       is_balanced(packet->address_sum + (*field ^ 0xffff) +
			   bpf_htonl(packet->protocol + packet->length - packet->header_size));
}

/* Whether the frame is the packet and no more, with nothing left for a device to do. */
static __always_inline bool is_finished(struct xdp_md *context, const struct map_link *link,
					__u32 obstacles, const void *ip, const void *end,
					const struct outline *packet)
{
	__u32 size = end - ip;

	/* A real link pads a short frame, and would do so again. */
	if (size != packet->length && (size != ETH_ZLEN - ETH_HLEN || size < packet->length ||
				       packet->length < packet->header_size || link->veth))
		return false;
	if (obstacles & HAS_VISIBLE_SKB)
		return !inspect_veth_buffer(context);
	return !link->coalesced && !(link->pending_checksums && may_be_pending(ip, end, packet));
}

/* Whether health() would find it live, and able to take XDP's frames. */
static __always_inline bool takes_frames(__u32 slot, const struct map_neighbour *to)
{
	struct net_device *dev;

	if (to->state != SW_UP ||
	    (to->lost | to->has_lower | to->bfd_failed[0] | to->bfd_failed[1] | to->no_transit))
		return false;
	if (!may_read_kernel || !settings.read_carrier)
		return to->path == SW_PATH_XDP;
	dev = running_device(slot);
	return dev && (to->path == SW_PATH_XDP || can_transmit(dev, to->path));
}

/* Back out of its own link, a packet may call for an ICMP redirect. */
static __always_inline bool exit_is_clear(const struct map_port *port, __u32 slot,
					  const struct map_neighbour *to, bool ipv6, __u32 tick)
{
	const struct map_exit *way = element(&exits, slot);
	struct map_findings found = way ? findings_of(&way->found[ipv6]) : (struct map_findings){};

	return found.tick == tick && !found.obstacles && to->ifindex != port->ifindex;
}

/* @ipv6 is a constant, so each family gets straight code of its own. */
static __always_inline __u64 send_plain(struct xdp_md *context, const struct map_port *port,
					struct ethhdr *eth, const void *end, bool ipv6)
{
	__u32 bank = settings.bank, tick = current_tick(), number, slot;
	struct map_findings found = findings_of(&port->found[ipv6]);
	const struct map_neighbour *to;
	struct map_nexthop nexthop;
	struct map_sent *tally;
	struct outline packet;
	void *ip = eth + 1;

	if (ip + (ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr)) > end ||
	    found.tick != tick || (found.obstacles & ~HARMLESS && !settings.disregard_host) ||
	    settings.repair_only || !lease_lasts(port->now_ns, 0))
		return report(IN_DOUBT);

	/* The table comes first: while it is fetched from memory, the CPU goes on to the checks. */
	number = quick_lookup(bank, ipv6, destination_of(ip, ipv6));
	if (!(ipv6 ? outline_ipv6(ip, &packet) : outline_ipv4(ip, &packet)) ||
	    !is_finished(context, &port->link, found.obstacles, ip, end, &packet))
		return report(IN_DOUBT);
	nexthop = nexthop_at(bank, number);
	if (!nexthop.simple)
		return report(IN_DOUBT);

	/* A redirect only notes the way out, so the frame is still untouched if it fails. */
	slot = nexthop.neighbour;
	to = element(&neighbours, slot);
	if (!to || packet.length > to->mtu || !takes_frames(slot, to) ||
	    (!exit_is_clear(port, slot, to, ipv6, tick) && !settings.disregard_host) ||
	    bpf_redirect_map(&devices, slot, 0) != XDP_REDIRECT)
		return report_screened(bank, found.obstacles, nexthop.group);
	take_a_hop(ip, ipv6);
	write_macs(eth, to);
	tally = element(&sent, slot);
	if (tally)
		tally->primary++;
	count(COUNTER(forwarded_primary));
	return report(REDIRECTED);
}

/* A function of its own, or its stack would count against the deep calls of the general path. */
static __noinline __u64 short_path(struct xdp_md *context, const struct map_port *port)
{
	struct frame frame = { context, false };
	struct ethhdr *eth = frame_start(frame);
	const void *end = frame_end(frame);

	if ((void *)(eth + 1) > end || !same_mac(eth->h_dest, port->mac))
		return report(IN_DOUBT);
	if (eth->h_proto == bpf_htons(ETH_P_IP))
		return send_plain(context, port, eth, end, false);
	if (eth->h_proto == bpf_htons(ETH_P_IPV6))
		return send_plain(context, port, eth, end, true);
	return report(IN_DOUBT);
}
