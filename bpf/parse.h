/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Reads a frame's mark and IP header. */
#pragma once

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <bpf/bpf_endian.h>

#include "lookup.h"

#define IP_DONT_FRAGMENT 0x4000
#define IP_FRAGMENT_BITS 0x3fff
#define MPLS_BOTTOM 0x100
#define TUNNEL_TTL 255
#define FINAL_TUNNEL_ID 128 /* any other has 0. A bit so high outlasts the counting up of IDs */
#define MAX_HEADERS 128 /* Ethernet, MPLS, a tunnel, IPv6 and the TCP checksum */

/* An XDP buffer or an skb. @is_skb is constant in each program, so the other branch is compiled
 * out. */
struct frame {
	void *context;
	bool is_skb;
};

struct packet {
	__u32 offset; /* of the IP header */
	__u32 length; /* by the IP header */
	__u64 source[2], destination[2]; /* as numbers, first bit on top */
	__u32 label; /* as on the wire; after find_label(), counted from its generation's base */
	__u8 generation;
	enum map_colour colour;
	bool mpls, labelled;
	bool label_ends, label_forks, carrying, segment; /* from the label's entry */
	bool folded; /* the label has the place of the header's version and length */
	bool ipv6, options, fragment, may_fragment;
	bool like_our_tunnels; /* whatever its TTL */
	bool final_tunnel; /* if it is one of those */
	__u8 ttl, protocol, tos;
};

/* Without the barriers clang keeps a pointer to the field, which the verifier refuses. */
static __always_inline void *frame_start(struct frame frame)
{
	barrier_var(frame.context);
	return (void *)(long)(frame.is_skb ? ((struct __sk_buff *)frame.context)->data :
					     ((struct xdp_md *)frame.context)->data);
}

static __always_inline void *frame_end(struct frame frame)
{
	barrier_var(frame.context);
	return (void *)(long)(frame.is_skb ? ((struct __sk_buff *)frame.context)->data_end :
					     ((struct xdp_md *)frame.context)->data_end);
}

/* NULL unless the bytes are in the linear part. */
static __always_inline void *frame_at(struct frame frame, __u32 offset, __u32 size)
{
	char *at = (char *)frame_start(frame) + (offset & (MAX_HEADERS - 1));

	if (at + size > (char *)frame_end(frame))
		at = NULL;
	barrier_var(at); /* or clang repeats the comparison, and the verifier loses track */
	return at;
}

static __always_inline bool frame_is_linear(struct frame frame, const struct packet *packet)
{
	return packet->offset + packet->length <=
	       (__u32)((char *)frame_end(frame) - (char *)frame_start(frame));
}

static __always_inline __u32 frame_length(struct frame frame)
{
	return frame.is_skb ? ((struct __sk_buff *)frame.context)->len :
			      bpf_xdp_get_buff_len(frame.context);
}

static __always_inline void skb_pull_headers(struct __sk_buff *skb)
{
	struct frame frame = { skb, true };
	__u32 wanted = skb->len < MAX_HEADERS ? skb->len : MAX_HEADERS;

	if ((__u32)((char *)frame_end(frame) - (char *)frame_start(frame)) < wanted)
		bpf_skb_pull_data(skb, wanted);
}

static __always_inline bool same_mac(const void *a, const volatile void *b)
{
	const __u16 *left = a;
	const volatile __u16 *right = b;

	return !((left[0] ^ right[0]) | (left[1] ^ right[1]) | (left[2] ^ right[2]));
}

static __always_inline bool is_neighbour(const struct map_neighbour *neighbour, __u32 ifindex,
					 const void *mac)
{
	return neighbour && neighbour->ifindex == ifindex && same_mac(mac, neighbour->mac);
}

/* The index of the group's primary hop that has this interface and MAC address, or -1. */
static __always_inline int hop_to(const struct map_group *group, __u32 ifindex, const void *mac)
{
	for (int i = 0; i < MAX_ECMP && i < group->primary.count; i++)
		if (is_neighbour(element(&neighbours, group->primary.neighbour[i]), ifindex, mac))
			return i;
	return -1;
}

static __always_inline __u16 fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return sum + (sum >> 16);
}

static __always_inline __u16 ipv4_sum(const struct iphdr *ip)
{
	const __u32 *words = (const __u32 *)ip;

	return fold((__u64)words[0] + words[1] + words[2] + words[3] + words[4]);
}

#define ANY_VERSION 1

/* Sets the colour and the offset of what follows, and returns the IP version that is announced. */
static __always_inline int parse_link(struct frame frame, const struct ethhdr *eth,
				      struct packet *packet)
{
	__u32 type = bpf_ntohs(eth->h_proto), label;
	const __be32 *entry;

	packet->offset = ETH_HLEN;
	if (type == ETH_P_IP || type == ETH_P_IPV6)
		return type == ETH_P_IP ? 4 : 6;
	if (type == settings.ethertype[0] || type == settings.ethertype[1]) {
		packet->colour = type == settings.ethertype[0] ? SW_BLUE : SW_RED;
		return ANY_VERSION;
	}
	entry = frame_at(frame, ETH_HLEN, sizeof(*entry));
	if (type != ETH_P_MPLS_UC || !entry || !(bpf_ntohl(*entry) & MPLS_BOTTOM))
		return 0;
	label = bpf_ntohl(*entry) >> 12;
	if (label != settings.mpls_label[0] && label != settings.mpls_label[1])
		return 0;
	packet->colour = label == settings.mpls_label[0] ? SW_BLUE : SW_RED;
	packet->mpls = true;
	packet->offset += sizeof(*entry);
	return ANY_VERSION;
}

/* After a colour: reads the label, if there is one. False for a hello, which is no packet. */
static __always_inline bool parse_label(struct frame frame, struct packet *packet)
{
	const __be16 *words = frame_at(frame, packet->offset, 3 * sizeof(*words));
	__u32 form;

	if (!words)
		return true;
	form = bpf_ntohs(words[0]) >> 12;
	if (form == FORM_SHIM) {
		packet->label =
			((__u32)bpf_ntohs(words[0]) << 16 | bpf_ntohs(words[1])) % LABEL_SPACE;
		packet->labelled = true;
		packet->offset += SHIM_SIZE;
	} else if (form & FORM_FOLDED) {
		packet->label = (form & 3) << 16 | (form & FORM_FOLDED_IPV6 ? bpf_ntohs(words[2]) :
									      bpf_ntohs(words[1]));
		packet->labelled = packet->folded = true;
	}
	return form != FORM_HELLO;
}

/*
 * write_tunnel() gives every packet the ID 0 and a full TTL, and the kernel's tunnels do neither. A
 * router that merges packets and cuts them up again counts their IDs up.
 */
static __always_inline bool is_like_our_tunnels(const struct iphdr *ip)
{
	return (ip->protocol == IPPROTO_IPIP || ip->protocol == IPPROTO_IPV6) && ip->ihl == 5 &&
	       ip->frag_off == bpf_htons(IP_DONT_FRAGMENT) && bpf_ntohs(ip->id) < 256;
}

static __always_inline bool may_be_our_tunnel(const struct packet *packet)
{
	return packet->like_our_tunnels && packet->ttl > TUNNEL_TTL / 2;
}

/* Of a header without options, as it is with its own version and length. */
static __always_inline __u16 unfolded_sum(const struct iphdr *ip, const struct packet *packet)
{
	const __u32 *words = (const __u32 *)ip;
	__u32 first = bpf_htonl(0x45U << 24 | (__u32)ip->tos << 16 | packet->length);

	return fold((__u64)first + words[1] + words[2] + words[3] + words[4]);
}

static __always_inline bool parse_ipv4(const struct iphdr *ip, struct packet *packet)
{
	packet->ipv6 = false;
	if (!packet->folded)
		packet->length = bpf_ntohs(ip->tot_len);
	packet->source[0] = (__u64)bpf_ntohl(ip->saddr) << 32;
	packet->destination[0] = (__u64)bpf_ntohl(ip->daddr) << 32;
	packet->options = ip->ihl != 5;
	packet->fragment = ip->frag_off & bpf_htons(IP_FRAGMENT_BITS);
	packet->may_fragment = !(ip->frag_off & bpf_htons(IP_DONT_FRAGMENT));
	packet->ttl = ip->ttl;
	packet->protocol = ip->protocol;
	packet->tos = ip->tos;
	packet->like_our_tunnels = is_like_our_tunnels(ip);
	packet->final_tunnel = ip->id & bpf_htons(FINAL_TUNNEL_ID);
	return ip->ihl >= 5 && packet->length >= ip->ihl * 4U &&
	       (ip->ihl != 5 || unfolded_sum(ip, packet) == 0xffff);
}

static __always_inline bool parse_ipv6(const struct ipv6hdr *ip, struct packet *packet)
{
	const __be64 *addresses = (const __be64 *)&ip->saddr;

	packet->ipv6 = true;
	if (!packet->folded)
		packet->length = sizeof(*ip) + bpf_ntohs(ip->payload_len);
	packet->source[0] = bpf_be64_to_cpu(addresses[0]);
	packet->source[1] = bpf_be64_to_cpu(addresses[1]);
	packet->destination[0] = bpf_be64_to_cpu(addresses[2]);
	packet->destination[1] = bpf_be64_to_cpu(addresses[3]);
	packet->options = ip->nexthdr == IPPROTO_HOPOPTS;
	packet->fragment = ip->nexthdr == IPPROTO_FRAGMENT;
	packet->may_fragment = false;
	packet->ttl = ip->hop_limit;
	packet->protocol = ip->nexthdr;
	packet->tos = ip->priority << 4 | ip->flow_lbl[0] >> 4;
	return true;
}

/* Reads the header at packet->offset. False if it is truncated or broken. */
static __always_inline bool parse_ip(struct frame frame, struct packet *packet, int version)
{
	const struct iphdr *ip = frame_at(frame, packet->offset, sizeof(*ip));
	const struct ipv6hdr *ip6;

	if (!ip || (version != ANY_VERSION && ip->version != version))
		return false;
	version = ip->version;
	if (packet->folded) {
		version = version & FORM_FOLDED_IPV6 ? 6 : 4;
		packet->length = frame_length(frame) - packet->offset;
	}
	if (version == 4) {
		if (!parse_ipv4(ip, packet))
			return false;
	} else {
		ip6 = frame_at(frame, packet->offset, sizeof(*ip6));
		if (!ip6 || version != 6 || !parse_ipv6(ip6, packet))
			return false;
	}
	return frame_is_linear(frame, packet) ||
	       packet->offset + packet->length <= frame_length(frame);
}

/* Not unspecified, loopback, link-local, multicast or broadcast. */
static __always_inline bool is_routable(const struct packet *packet, const __u64 *address)
{
	__u32 top = address[0] >> 32;

	if (packet->ipv6)
		return address[0] && top >> 24 != 0xff && top >> 22 != 0x3fa;
	return top >> 24 && top >> 24 != 127 && top >> 28 != 14 && top >> 16 != 0xa9fe &&
	       top != ~0U;
}

static __always_inline const struct map_group *group_of(const struct packet *packet,
							const __u64 *address)
{
	return lookup_group(packet->ipv6, address);
}

static __always_inline __u32 transport_offset(const struct packet *packet)
{
	return packet->offset + (packet->ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr));
}

static __always_inline bool has_ports(const struct packet *packet)
{
	return (packet->protocol == IPPROTO_TCP || packet->protocol == IPPROTO_UDP) &&
	       !packet->fragment && !packet->options;
}

static __always_inline bool is_icmp_error(struct frame frame, const struct packet *packet)
{
	enum {
		IPV4_ERRORS = 1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12, /* by type */
		IPV6_ERRORS = 1 << 1 | 1 << 2 | 1 << 3 | 1 << 4
	};
	const __u8 *type;

	if (packet->protocol != (packet->ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		return false;
	type = frame_at(frame, transport_offset(packet), sizeof(*type));
	return type && *type < 32 && (packet->ipv6 ? IPV6_ERRORS : IPV4_ERRORS) >> *type & 1;
}

static __always_inline __u64 mix(__u64 hash, __u64 word)
{
	return (hash ^ hash >> 32 ^ word) * 0x9e3779b97f4a7c15ULL;
}

#define ICMP_SIZE 8

/* Of the flow that an ICMP error is about: its source is where the packet inside was going. */
static __always_inline void read_quoted_source(struct frame frame, const struct packet *packet,
					       __u64 *source)
{
	__u32 quote = transport_offset(packet) + ICMP_SIZE;
	const struct ipv6hdr *ip6 = frame_at(frame, quote, sizeof(*ip6));
	const struct iphdr *ip = frame_at(frame, quote, sizeof(*ip));

	if (packet->ipv6 && ip6) {
		source[0] = bpf_be64_to_cpu(((const __be64 *)&ip6->daddr)[0]);
		source[1] = bpf_be64_to_cpu(((const __be64 *)&ip6->daddr)[1]);
	} else if (!packet->ipv6 && ip) {
		source[0] = (__u64)bpf_ntohl(ip->daddr) << 32;
	}
}

/*
 * Chooses among the hops of a repair. It keeps together whatever the kernel's hash would, since the
 * hops may lead to different servers of one address. Only a datagram's first fragment has the
 * ports, so fragments hash without them. The router's ID is the seed, lest routers in a row all
 * make the same choice.
 */
__noinline __u32 OF_HOOK(flow_hash)(HOOK_CONTEXT *context, const struct packet *packet,
				    __u32 with_ports)
{
	struct frame frame = { context, !IS_XDP };
	__u64 source[2], hash = *(const volatile __u32 *)settings.router_id;
	const __u32 *port_pair;

	if (!packet)
		return 0;
	port_pair = frame_at(frame, transport_offset(packet), sizeof(*port_pair));
	__builtin_memcpy(source, packet->source, sizeof(source));
	if (with_ports && has_ports(packet) && port_pair)
		hash = mix(hash, *port_pair);
	if (is_icmp_error(frame, packet))
		read_quoted_source(frame, packet, source);
	hash = mix(mix(hash, source[0]), source[1]);
	hash = mix(mix(hash, packet->destination[0]), packet->destination[1]);
	return mix(hash, 0) >> 32;
}

/*
 * A sender that offloads its checksum leaves the pseudo-header's sum in the field. Redirected by
 * XDP, the packet would keep that for good. One finished checksum in 65,536 looks the same, and
 * merely takes the kernel's path.
 */
static __always_inline bool checksum_is_pending(struct frame frame, const struct packet *packet)
{
	__u32 offset = transport_offset(packet);
	const __be16 *field = frame_at(frame, offset + (packet->protocol == IPPROTO_TCP ? 16 : 6),
				       sizeof(*field));
	__u64 sum = packet->protocol + packet->offset + packet->length - offset;

	if (!has_ports(packet) || !field)
		return false;
#pragma unroll
	for (int i = 0; i < 2; i++)
		sum += (packet->source[i] >> 32) + (__u32)packet->source[i] +
		       (packet->destination[i] >> 32) + (__u32)packet->destination[i];
	return fold(sum) == bpf_ntohs(*field);
}
