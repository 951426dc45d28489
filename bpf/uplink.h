/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * The repair on a host that has no topology. It is only another gateway, so the packet needs no
 * more than new MAC addresses, and keeps its offloads. Nothing is held: a packet that the kernel
 * sends to a healthy gateway stays there.
 */
#pragma once

#include "egress.h"

static __always_inline bool came_from_neighbour(const struct __sk_buff *skb)
{
	const struct map_port *port = port_at(skb->ingress_ifindex);

	return port && port->link.topology;
}

/*
 * A socket that is bound to the link, such as a health check's, wants no other. Nor does the sender
 * of a frame that has only crossed the link's device, from a bridge or a macvlan.
 */
static __always_inline bool is_tied_to_link(const struct __sk_buff *skb, const struct ethhdr *eth)
{
	const struct map_port *port = port_at(skb->ifindex);
	const struct bpf_sock *socket = skb->sk;

	return (socket && socket->bound_dev_if == skb->ifindex) || !port ||
	       !same_mac(eth->h_source, port->mac);
}

/* The packet is lost. The kernel may know a way, if the daemon lets it learn of the failure. */
static __always_inline int strand(__u32 slot, bool ipv6)
{
	struct map_neighbour *neighbour = element(&neighbours, slot);

	count(COUNTER(kernel_no_repair));
	if (neighbour && !(neighbour->stranded >> ipv6 & 1))
		neighbour->stranded |= 1 << ipv6;
	return TC_ACT_UNSPEC;
}

/* For a packet that the kernel has routed by something else than a protected route. */
static __always_inline int leave_unprotected(const struct __sk_buff *skb, const struct ethhdr *eth,
					     bool ipv6)
{
	const struct map_port *port = port_at(skb->ifindex);

	if (!port || !port->link.topology || health(port->neighbour) != HEALTH_NO_CARRIER ||
	    is_tied_to_link(skb, eth))
		return TC_ACT_UNSPEC;
	return strand(port->neighbour, ipv6);
}

/* Returns tc's verdict. */
__noinline int change_uplink(struct __sk_buff *skb, const struct packet *packet)
{
	struct frame frame = { skb, true };
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	const struct map_group *group = packet ? group_of(packet, packet->destination) : NULL;
	const struct map_neighbour *from, *to;
	struct decision d = {};
	struct map_sent *tally;
	__u32 obstacles;
	int own;

	if (!eth || !packet || !group || group->action == SW_DELIVER)
		return TC_ACT_UNSPEC;
	own = group->action == SW_FORWARD ? hop_to(group, skb->ifindex, eth->h_dest) : -1;
	if (own < 0)
		return leave_unprotected(skb, eth, packet->ipv6);
	if (goes_by_kernel(group, own, packet->ipv6) || is_tied_to_link(skb, eth))
		return TC_ACT_UNSPEC;
	obstacles = host_obstacles(frame, packet->ipv6);
	d.hash = tc_flow_hash(skb, packet, obstacles & HAS_HASHED_PORTS);
	d.ipv6 = packet->ipv6;
	d.in_clear = obstacles & HAS_IPSEC && packet->protocol != IPPROTO_ESP;
	d.from_neighbour = came_from_neighbour(skb);
	if (decide_plain(&d, group, own) != SEND)
		return strand(group->primary.neighbour[own % MAX_ECMP], packet->ipv6);
	from = element(&neighbours, group->primary.neighbour[own % MAX_ECMP]);
	to = element(&neighbours, d.neighbour);
	tally = element(&sent, d.neighbour);
	if (!from || !to || !tally || to == from)
		return TC_ACT_UNSPEC;
	/* There it is segmented, and what is too big gets its ICMP error. */
	if (to->mtu < from->mtu && (skb->gso_size || packet->length > to->mtu))
		return divert(skb);
	if (bpf_skb_store_bytes(skb, 0, to->mac, 2 * ETH_ALEN, 0))
		return TC_ACT_UNSPEC;
	tally->repaired++;
	count(COUNTER(host_diverted));
	count(d.counter);
	skb->tc_index = ALREADY_ROUTED;
	return (int)bpf_redirect(to->ifindex, 0);
}
