// SPDX-License-Identifier: BSD-2-Clause
/* What swerve's forwarding is measured against, and the two ends of the measurement. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "frame_sets.h"

#define AF_INET 2
#define AF_INET6 10

char LICENSE[] SEC("license") = "Dual BSD/GPL";

struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__type(key, __u32);
	__type(value, __u32);
	__uint(max_entries, 64);
} outputs SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, __u64);
	__uint(max_entries, 1);
} arrivals SEC(".maps");

const volatile __u32 out_ifindex = 10;

/* The limit: no parsing and no lookup. */
SEC("xdp.frags")
int bare_redirect(struct xdp_md *context)
{
	return (int)bpf_redirect_map(&outputs, out_ifindex, 0);
}

/* Asks the kernel's own table and neighbour cache, as xdp-forward does. */
SEC("xdp.frags")
int fib_forward(struct xdp_md *context)
{
	struct ethhdr *eth = (void *)(long)context->data;
	struct bpf_fib_lookup query = { .ifindex = context->ingress_ifindex };
	struct ipv6hdr *ip6 = (void *)(eth + 1);
	struct iphdr *ip = (void *)(eth + 1);
	__u32 check;

	if ((void *)(ip6 + 1) > (void *)(long)context->data_end)
		return XDP_PASS;
	if (eth->h_proto == bpf_htons(ETH_P_IP) && ip->ttl > 1) {
		query.family = AF_INET;
		query.tos = ip->tos;
		query.l4_protocol = ip->protocol;
		query.tot_len = bpf_ntohs(ip->tot_len);
		query.ipv4_src = ip->saddr;
		query.ipv4_dst = ip->daddr;
	} else if (eth->h_proto == bpf_htons(ETH_P_IPV6) && ip6->hop_limit > 1) {
		query.family = AF_INET6;
		query.l4_protocol = ip6->nexthdr;
		query.tot_len = bpf_ntohs(ip6->payload_len) + sizeof(*ip6);
		__builtin_memcpy(query.ipv6_src, &ip6->saddr, sizeof(query.ipv6_src));
		__builtin_memcpy(query.ipv6_dst, &ip6->daddr, sizeof(query.ipv6_dst));
	} else {
		return XDP_PASS;
	}
	if (bpf_fib_lookup(context, &query, sizeof(query), 0) != BPF_FIB_LKUP_RET_SUCCESS)
		return XDP_PASS;
	if (eth->h_proto == bpf_htons(ETH_P_IP)) {
		check = ip->check + bpf_htons(0x0100);
		ip->check = check + (check >= 0xffff);
		ip->ttl--;
	} else {
		ip6->hop_limit--;
	}
	__builtin_memcpy(eth->h_dest, query.dmac, ETH_ALEN);
	__builtin_memcpy(eth->h_source, query.smac, ETH_ALEN);
	return (int)bpf_redirect_map(&outputs, query.ifindex, 0);
}

SEC("xdp.frags")
int sink(struct xdp_md *context)
{
	__u64 *count = bpf_map_lookup_elem(&arrivals, &(__u32){ 0 });

	if (count)
		++*count;
	return XDP_DROP;
}

/*
 * A test run repeats one buffer, which a forwarder has changed. So this program takes the next of
 * many frames into it, and then jumps to the forwarder. Run with no forwarder, it gives its own
 * cost.
 */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, __u64[FRAME_SIZE / 8]);
	__uint(max_entries, (FRAME_SETS * FRAMES));
	__uint(map_flags, BPF_F_MMAPABLE);
} frames SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__type(key, __u32);
	__type(value, __u32);
	__uint(max_entries, 1);
} subject SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, __u32);
	__uint(max_entries, 1);
} first_frame SEC(".maps"); /* of the set in use */

__u32 next_frame;

SEC("xdp.frags")
int feed(struct xdp_md *context)
{
	const __u32 *first = bpf_map_lookup_elem(&first_frame, &(__u32){ 0 });
	__u32 index = (first ? *first : 0) + next_frame++ % FRAMES;
	__u64 *to = (void *)(long)context->data, *from = bpf_map_lookup_elem(&frames, &index);

	if (!from || (void *)(to + FRAME_SIZE / 8) > (void *)(long)context->data_end)
		return XDP_ABORTED;
#pragma unroll
	for (int i = 0; i < FRAME_SIZE / 8; i++)
		to[i] = from[i];
	bpf_tail_call(context, &subject, 0);
	return XDP_DROP;
}
