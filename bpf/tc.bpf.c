// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/*
 * The five hooks.
 *
 *   link --> swerve_xdp --> link
 *                |
 *          swerve_ingress --> link, if marked or tunnelled
 *                |
 *             kernel --> swerve_egress --> link, if the hop is healthy
 *                |             |
 *                +--> swerve0 <+         no offloads, so it segments and checksums
 *                        |
 *                     swerve1: swerve_repair --> link
 *
 * The other direction of the pair carries only the BFD clock, to swerve_tick on swerve0.
 */
#define OF_HOOK(name) tc_##name
#define IS_XDP false

#include "bfd.h"

const volatile bool may_read_kernel = true;
volatile struct map_settings settings;

char LICENSE[] SEC("license") = "Dual BSD/GPL";

/* How long a repair outranks a newer kernel route, once the daemon has stopped. */
#define HOLD_GRACE_NS 5000000000ULL

/* Pulling payload into its head would keep TCP from coalescing the segment with the next. */
static __always_inline bool is_plain_tcp(struct __sk_buff *skb)
{
	struct frame frame = { skb, true };
	const struct ipv6hdr *ip6 = frame_at(frame, ETH_HLEN, sizeof(*ip6));

	if (!ip6)
		return false;
	if (skb->protocol == bpf_htons(ETH_P_IP))
		return ((const struct iphdr *)ip6)->protocol == IPPROTO_TCP;
	return skb->protocol == bpf_htons(ETH_P_IPV6) && ip6->nexthdr == IPPROTO_TCP;
}

SEC("tc")
int swerve_ingress(struct __sk_buff *skb)
{
	const struct map_port *port = is_plain_tcp(skb) ? NULL : element(&ports, skb->ifindex);
	__u32 ifindex = skb->ifindex;

	if (!port || skb->vlan_present)
		return TC_ACT_UNSPEC;
	skb_pull_headers(skb);
	if (settings.bfd && bfd_receive(skb))
		return TC_ACT_STOLEN;
	switch (forward((struct frame){ skb, true }, port)) {
	case SENT:
		return TC_ACT_REDIRECT;
	case DROP:
		return TC_ACT_SHOT;
	case STRIPPED: /* only a second arrival makes the kernel read the new EtherType */
		return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
	case SEGMENT: /* GRO has merged tunnelled packets; the source address remembers the link */
		bpf_skb_store_bytes(skb, ETH_ALEN + 2, &ifindex, sizeof(ifindex), 0);
		return (int)bpf_redirect(settings.stack_ifindex, 0);
	default:
		return TC_ACT_UNSPEC;
	}
}

SEC("tc")
int swerve_repair(struct __sk_buff *skb)
{
	enum fate fate;
	__u32 ifindex;

	skb_pull_headers(skb);
	fate = forward((struct frame){ skb, true }, NULL);
	if (fate == SENT)
		return TC_ACT_REDIRECT;
	if (fate == STRIPPED && !bpf_skb_load_bytes(skb, ETH_ALEN + 2, &ifindex, sizeof(ifindex)))
		return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
	return TC_ACT_SHOT;
}

/*
 * Whether the kernel's choice of hop needs a repair. If it chose none of the primary hops, it has
 * moved off one that failed, and the repair is held in use (RFC 8333).
 */
static __always_inline bool needs_repair(const struct map_group *group, __u32 ifindex,
					 const __u16 *mac)
{
	const struct map_port *port;

	for (__u32 i = 0; i < MAX_ECMP && i < group->primary.count; i++) {
		__u32 slot = group->primary.neighbour[i];
		const struct map_neighbour *neighbour = element(&neighbours, slot);
		struct map_sent *tally;

		if (!neighbour || neighbour->ifindex != ifindex || !same_mac(mac, neighbour->mac))
			continue;
		if (has_failed(slot))
			return true;
		tally = element(&sent, slot);
		if (tally)
			tally->by_kernel++;
		return false;
	}
	port = element(&ports, ifindex);
	if (port && port->topology && health(port->neighbour) == HEALTH_NO_CARRIER)
		return true;
	for (__u32 i = 0; i < MAX_ECMP && i < group->primary.count; i++)
		if (has_failed(group->primary.neighbour[i]))
			return !table_expired(HOLD_GRACE_NS);
	return false;
}

SEC("tc")
int swerve_egress(struct __sk_buff *skb)
{
	struct frame frame = { skb, true };
	const struct map_group *group;
	struct packet packet = {};
	const struct ethhdr *eth;
	const struct ipv6hdr *ip6;
	const struct iphdr *ip;

	if (skb->tc_index == ALREADY_ROUTED) {
		skb->tc_index = 0;
		return TC_ACT_UNSPEC;
	}
	if (settings.bfd)
		bfd_watch_egress(skb);
	/* No check of lengths: the kernel built these headers, and a large GSO packet has none. */
	eth = frame_at(frame, 0, sizeof(*eth));
	ip = frame_at(frame, ETH_HLEN, sizeof(*ip));
	ip6 = frame_at(frame, ETH_HLEN, sizeof(*ip6));
	if (!eth || skb->vlan_present)
		return TC_ACT_UNSPEC;
	if (ip && eth->h_proto == bpf_htons(ETH_P_IP))
		parse_ipv4(ip, &packet);
	else if (ip6 && eth->h_proto == bpf_htons(ETH_P_IPV6))
		parse_ipv6(ip6, &packet);
	if (!is_routable(&packet, packet.destination))
		return TC_ACT_UNSPEC;
	group = group_of(&packet, packet.destination);
	if (!group || group->action != SW_FORWARD ||
	    !needs_repair(group, skb->ifindex, (const __u16 *)eth->h_dest))
		return TC_ACT_UNSPEC;
	count(COUNTER(host_diverted));
	return (int)bpf_redirect(settings.stack_ifindex, 0);
}

SEC("tc")
int swerve_tick(struct __sk_buff *skb)
{
	return settings.bfd ? bfd_tick(skb) : TC_ACT_SHOT;
}

/*
 * This one is never attached. The daemon runs it to see each neighbour as a packet would, since
 * netlink may tell of a lost carrier a second late. The answer is a byte for each slot.
 */
SEC("tc")
int swerve_poll(struct __sk_buff *skb)
{
	for (__u32 slot = 0; slot < NEIGHBOUR_SLOTS && ETH_HLEN + slot < skb->len; slot++) {
		__u8 found = health(slot);

		bpf_skb_store_bytes(skb, ETH_HLEN + slot, &found, sizeof(found), 0);
	}
	return TC_ACT_OK;
}
