/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Whether a packet that the kernel has routed needs a repair. It does if its own hop has failed. It
 * also does if the kernel has just moved it off such a hop: the repair is then held in use until
 * the other routers have their new routes too (RFC 8333). Whatever cannot be repaired goes the
 * kernel's way.
 */
#pragma once

#include "forward.h"

#define LOOPBACK_IFINDEX 1
#define UNPLANNED_HOLD_NS 1000000000ULL

/* No check of lengths: the kernel built these headers, and a large GSO packet has none. */
static __always_inline bool parse_leaving(struct __sk_buff *skb, struct packet *packet)
{
	struct frame frame = { skb, true };
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	const struct iphdr *ip = frame_at(frame, ETH_HLEN, sizeof(*ip));
	const struct ipv6hdr *ip6 = frame_at(frame, ETH_HLEN, sizeof(*ip6));

	packet->offset = ETH_HLEN;
	if (!eth || skb->vlan_present)
		return false;
	if (ip && eth->h_proto == bpf_htons(ETH_P_IP))
		parse_ipv4(ip, packet);
	else if (ip6 && eth->h_proto == bpf_htons(ETH_P_IPV6))
		parse_ipv6(ip6, packet);
	return is_routable(packet, packet->destination);
}

/* With @must_fit, one that is too small for the packet does not count. */
static __always_inline bool has_repair(struct __sk_buff *skb, const struct packet *packet,
				       const struct map_group *group, __u32 index, bool must_fit)
{
	struct decision d = {
		.mpls_size = settings.mark == SW_MARK_MPLS ? MPLS_SIZE : 0,
		.ipv6 = packet->ipv6,
		.in_clear = host_obstacles((struct frame){ skb, true }, packet->ipv6) & HAS_IPSEC &&
			    packet->protocol != IPPROTO_ESP,
	};

	/* The sender of a packet that is yet to be segmented adapts. */
	if (must_fit && !skb->gso_size)
		d.length = packet->length;
	return decide_plain(&d, group, index) == SEND;
}

/*
 * On a host with policy rules: whether it was the main table that sent this packet out of its
 * device. A rule's route may lead the same way, and then only the metrics tell the two apart.
 */
static __noinline bool main_table_chose(struct __sk_buff *skb, const struct packet *packet)
{
	__u32 from = skb->ingress_ifindex ? skb->ingress_ifindex : LOOPBACK_IFINDEX, metric = 0;
	struct bpf_fib_lookup query;

	/* Before Linux 6.10 a lookup cannot have a mark. */
	if (skb->mark)
		return false;
	for (int direct = false; direct <= true; direct++) {
		describe_flow(&query, (struct frame){ skb, true }, packet, from);
		if (!found_a_route(bpf_fib_lookup(skb, &query, sizeof(query),
						  direct ? BPF_FIB_LOOKUP_DIRECT : 0)) ||
		    query.ifindex != skb->ifindex || (direct && query.rt_metric != metric))
			return false;
		metric = query.rt_metric;
	}
	return true;
}

static __always_inline bool has_other_source(const struct bpf_sock *socket,
					     const struct packet *packet)
{
	/* Volatile, or the compiler computes the field's offset, which the verifier refuses. */
	__be32 ipv4 = *(const volatile __be32 *)&socket->src_ip4;
	__be32 ipv6 = *(const volatile __be32 *)&socket->src_ip6[3];

	if (packet->ipv6)
		return ipv6 && bpf_ntohl(ipv6) != (__u32)packet->source[1];
	return ipv4 && bpf_ntohl(ipv4) != packet->source[0] >> 32;
}

/*
 * Whether NAT may have changed the packet's source since the rules saw it. A forwarded packet then
 * has one of our own addresses, or one that belongs where it is going.
 */
static __noinline bool may_be_translated(struct __sk_buff *skb, const struct packet *packet)
{
	const struct bpf_sock *socket = skb->sk;
	struct bpf_fib_lookup back;

	if (!skb->ingress_ifindex)
		return socket && has_other_source(socket, packet);
	describe_flow(&back, (struct frame){ skb, true }, packet, skb->ingress_ifindex);
	put_address(back.ipv6_src, packet->destination);
	put_address(back.ipv6_dst, packet->source);
	return !found_a_route(bpf_fib_lookup(skb, &back, sizeof(back), 0)) ||
	       (back.ifindex == skb->ifindex && back.ifindex != skb->ingress_ifindex);
}

/*
 * Only a daemon can tell whether a wider route took over because the prefix is gone. But while a
 * full table is rewritten, one that runs is bound to be behind.
 */
static __always_inline bool hold_has_lapsed(struct frame frame, const struct packet *packet,
					    const struct map_group *group)
{
	if (group->unplanned)
		return daemon_is_silent(UNPLANNED_HOLD_NS);
	return table_is_old(frame, packet->ipv6, group->covered ? 0 : GRACE_NS);
}

/* Whether the packet would have taken the group's hops before the failure, and should go on so. */
static __always_inline bool is_held(struct __sk_buff *skb, const struct packet *packet,
				    const struct map_group *group)
{
	struct frame frame = { skb, true };
	const struct bpf_sock *socket = skb->sk;
	__u32 obstacles;

	if (settings.beside_igp && hold_has_lapsed(frame, packet, group))
		return false;
	if (socket && socket->bound_dev_if)
		return false;
	obstacles = host_obstacles(frame, packet->ipv6);
	if (!(obstacles & HAS_RULES))
		return true;
	return main_table_chose(skb, packet) &&
	       !(obstacles & HAS_NETFILTER && may_be_translated(skb, packet));
}

/* Whether the kernel's own hop is healthy. If so, the packet is counted. */
static __always_inline bool goes_by_kernel(const struct map_group *group, __u32 own, bool ipv6)
{
	struct map_sent *tally;

	if (primary_has_failed(group, own, ipv6))
		return false;
	tally = element(&sent, group->primary.neighbour[own % MAX_ECMP]);
	if (tally)
		tally->by_kernel++;
	return true;
}

static __always_inline int divert(struct __sk_buff *skb)
{
	count(COUNTER(host_diverted));
	skb->tc_index = DIVERTED;
	return (int)bpf_redirect(settings.stack_ifindex, 0);
}

static __always_inline bool needs_repair(struct __sk_buff *skb, const struct packet *packet)
{
	const struct map_group *group = group_of(packet, packet->destination);
	const struct ethhdr *eth = frame_at((struct frame){ skb, true }, 0, sizeof(*eth));
	const struct map_port *port;
	int own, failed;

	if (!eth || !group || group->action != SW_FORWARD)
		return false;
	own = group->carried ? -1 : hop_to(group, skb->ifindex, eth->h_dest);
	if (own >= 0 && goes_by_kernel(group, own, packet->ipv6))
		return false;
	/* A frame from a device on top of the port was routed by someone else. */
	port = port_at(skb->ifindex);
	if (!port || (own < 0 && !same_mac(eth->h_source, port->mac)))
		return false;
	if (port->link.topology && health(port->neighbour) == HEALTH_NO_CARRIER)
		return true;
	failed = own >= 0 ? own : first_failed_hop(group, packet->ipv6);
	if (failed < 0 && group->held && !is_sent_back(group, skb->ingress_ifindex))
		failed = 0;
	return failed >= 0 && (own >= 0 || is_held(skb, packet, group)) &&
	       has_repair(skb, packet, group, failed, own < 0);
}
