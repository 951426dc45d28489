/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Questions that only the kernel's own route lookup can answer, such as those of its ECMP hash. */
#pragma once

#include "parse.h"

#define FAMILY_IPV4 2 /* AF_INET */
#define FAMILY_IPV6 10

static __always_inline void put_address(__u32 *to, const __u64 *address)
{
	to[0] = bpf_htonl(address[0] >> 32);
	to[1] = bpf_htonl((__u32)address[0]);
	to[2] = bpf_htonl(address[1] >> 32);
	to[3] = bpf_htonl((__u32)address[1]);
}

/* As for a packet that came in by @ifindex. */
static __always_inline void describe_flow(struct bpf_fib_lookup *query, struct frame frame,
					  const struct packet *packet, __u32 ifindex)
{
	const __be16 *port_pair = frame_at(frame, transport_offset(packet), 2 * sizeof(*port_pair));
	const __be32 *first_word = frame_at(frame, packet->offset, sizeof(*first_word));

	/* A length, or tc would judge the whole of a packet that is yet to be segmented. */
	*query = (struct bpf_fib_lookup){ .family = packet->ipv6 ? FAMILY_IPV6 : FAMILY_IPV4,
					  .l4_protocol = packet->protocol,
					  .tot_len = 1,
					  .ifindex = ifindex };
	if (port_pair && has_ports(packet)) {
		query->sport = port_pair[0];
		query->dport = port_pair[1];
	}
	if (!packet->ipv6)
		query->tos = packet->tos;
	else if (first_word)
		query->flowinfo = *first_word & bpf_htonl(0x0fffffff);
	put_address(query->ipv6_src, packet->source);
	put_address(query->ipv6_dst, packet->destination);
}

static __always_inline bool found_a_route(long result)
{
	return result == BPF_FIB_LKUP_RET_SUCCESS || result == BPF_FIB_LKUP_RET_NO_NEIGH;
}

/* True only if fib_validate_source() would accept the IPv4 packet. */
static __noinline bool source_is_valid(void *context, const struct packet *packet, __u32 ifindex,
				       bool strict)
{
	struct bpf_fib_lookup query = { .family = FAMILY_IPV4,
					.tot_len = 1,
					.ifindex = ifindex,
					.tos = packet->tos,
					.ipv4_src = bpf_htonl(packet->destination[0] >> 32),
					.ipv4_dst = bpf_htonl(packet->source[0] >> 32) };

	return found_a_route(bpf_fib_lookup(context, &query, sizeof(query), 0)) &&
	       (!strict || query.ifindex == ifindex);
}

enum {
	HOP_UNKNOWN = -1, /* it is none of the group's, or is not resolved */
	HOP_REFUSED = -2, /* the kernel answers only where it forwards */
};

/* The index of the primary hop that the kernel would choose, by its weights and its hash. */
static __noinline int kernels_hop(void *context, const struct packet *packet,
				  const struct map_group *group, __u32 ifindex)
{
	struct bpf_fib_lookup query;
	long result;

	describe_flow(&query, (struct frame){ context, !IS_XDP }, packet, ifindex);
	result = bpf_fib_lookup(context, &query, sizeof(query), BPF_FIB_LOOKUP_DIRECT);
	if (!result)
		return hop_to(group, query.ifindex, query.dmac);
	return result == BPF_FIB_LKUP_RET_FWD_DISABLED ? HOP_REFUSED : HOP_UNKNOWN;
}
