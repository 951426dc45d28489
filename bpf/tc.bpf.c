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
 *                +--> swerve0 <+
 *                        |
 *                  swerve_repair --> link, if the repair needs no mark
 *                        |
 *                        |               no offloads, so it segments and checksums
 *                     swerve1: swerve_repair --> link
 *
 * On swerve0, swerve_tick gets the BFD clock, and lets in the packets that have lost their mark
 * where a strict reverse-path filter would drop them.
 */
#define OF_HOOK(name) tc_##name
#define IS_XDP false
#define HOOK_CONTEXT struct __sk_buff

#include <linux/if_packet.h>

#include "bfd.h"
#include "hello.h"
#include "uplink.h"

const volatile bool may_read_kernel = true;
volatile struct map_settings settings;

char LICENSE[] SEC("license") = "Dual BSD/GPL";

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

/*
 * Only a second arrival makes the kernel read the new EtherType. A repair need not come in by the
 * link that leads back to its source, so swerve0, whose filter is loose, stands in for a strict
 * one. It does not where an IPsec policy depends on the link.
 */
static __noinline int arrive_again(struct __sk_buff *skb, const struct packet *packet,
				   __u32 ifindex)
{
	const struct map_port *port = port_at(ifindex);

	if (!port || packet->ipv6 || !(port->found[0].obstacles & HAS_STRICT_SOURCES))
		return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
	host_obstacles((struct frame){ skb, true }, false);
	if (is_sealed(ifindex) || source_is_valid(skb, packet, ifindex, true))
		return (int)bpf_redirect(ifindex, BPF_F_INGRESS);
	if (!is_ticket(skb->tc_index))
		skb->tc_index = UNMARKED;
	return (int)bpf_redirect(settings.stack_ifindex, BPF_F_INGRESS);
}

SEC("tc")
int swerve_ingress(struct __sk_buff *skb)
{
	struct map_port *port = port_at(skb->ifindex);
	struct arrival in = { .stage = AFTER_XDP };
	__u32 ifindex = skb->ifindex;
	struct packet packet = {};
	int verdict;

	if (!port || skb->vlan_present || is_ticket(skb->tc_index))
		return TC_ACT_UNSPEC;
	if (tc_stands_in(port))
		in.stage = FIRST_SIGHT;
	else if (is_plain_tcp(skb))
		return TC_ACT_UNSPEC;
	skb_pull_headers(skb);
	verdict = settings.bfd && bfd_receive(skb) ? TC_ACT_STOLEN : hello_receive(skb);
	/* tcx has no verdict for a packet that is consumed, and would pass it on. */
	if (verdict == TC_ACT_STOLEN && port->link.tcx)
		return TC_ACT_SHOT;
	if (verdict != TC_ACT_UNSPEC)
		return verdict;
	switch (forward((struct frame){ skb, true }, port, &in, &packet)) {
	case SENT:
		return TC_ACT_REDIRECT;
	case DROP:
		return TC_ACT_SHOT;
	case STRIPPED:
		return arrive_again(skb, &packet, ifindex);
	case SEGMENT:
		skb->tc_index = SEGMENTED;
		bpf_skb_store_bytes(skb, ETH_ALEN + 2, &ifindex, sizeof(ifindex), 0);
		return (int)bpf_redirect(settings.stack_ifindex, 0);
	default:
		return TC_ACT_UNSPEC;
	}
}

static __always_inline __u8 rehearsed_hop(struct __sk_buff *skb)
{
	const struct ethhdr *eth = frame_at((struct frame){ skb, true }, 0, sizeof(*eth));
	__u8 wanted[ETH_ALEN] __attribute__((aligned(2))) = REHEARSAL_MAC;

	if (!eth)
		return 0;
	wanted[ETH_ALEN - 1] = eth->h_dest[ETH_ALEN - 1] % MAX_ECMP;
	return same_mac(eth->h_dest, wanted) ? wanted[ETH_ALEN - 1] + 1 : 0;
}

/*
 * On its way into swerve0. If its repair is only another gateway, the packet leaves from here with
 * its offloads. That goes for small ones too, or the large ones of their flow would overtake them.
 */
static __always_inline bool send_whole(struct __sk_buff *skb, struct arrival *in,
				       struct packet *packet)
{
	const struct map_group *group;

	if (in->segmented || is_ticket(skb->tc_index) || rehearsed_hop(skb) ||
	    !parse_leaving(skb, packet) || packet->like_our_tunnels)
		return false;
	group = group_of(packet, packet->destination);
	if (!group || !group->primary.count)
		return false;
	in->whole = true;
	in->obstacles = host_obstacles((struct frame){ skb, true }, packet->ipv6);
	return tc_route_repaired(skb, in, packet, group) == SENT;
}

/* It runs at both ends of the pair. */
SEC("tc")
int swerve_repair(struct __sk_buff *skb)
{
	struct arrival in = { .stage = AFTER_KERNEL,
			      .segmented = skb->tc_index == SEGMENTED,
			      .diverted = skb->tc_index == DIVERTED };
	struct packet packet = {};
	enum fate fate;
	__u32 ifindex;

	if (skb->ifindex == settings.stack_ifindex)
		return send_whole(skb, &in, &packet) ? TC_ACT_REDIRECT : TC_ACT_UNSPEC;
	if (in.segmented || in.diverted)
		skb->tc_index = 0;
	skb_pull_headers(skb);
	in.rehearsed = rehearsed_hop(skb);
	fate = forward((struct frame){ skb, true }, NULL, &in, &packet);
	if (fate == SENT)
		return TC_ACT_REDIRECT;
	if (fate == STRIPPED && !bpf_skb_load_bytes(skb, ETH_ALEN + 2, &ifindex, sizeof(ifindex)))
		return arrive_again(skb, &packet, ifindex);
	return TC_ACT_SHOT;
}

SEC("tc")
int swerve_egress(struct __sk_buff *skb)
{
	struct packet packet = {};

	if (skb->tc_index == ALREADY_ROUTED) {
		skb->tc_index = 0;
		return TC_ACT_UNSPEC;
	}
	if (settings.bfd)
		bfd_watch_egress(skb);
	if (!parse_leaving(skb, &packet))
		return TC_ACT_UNSPEC;
	if (settings.alone)
		return change_uplink(skb, &packet);
	if (parked_marks(skb, &packet))
		return (int)bpf_redirect(settings.stack_ifindex, 0);
	/* Over a veth, the next router would see it too. */
	if (is_ticket(skb->tc_index) || skb->tc_index == UNMARKED)
		skb->tc_index = 0;
	/* A ping tests this very link. */
	if (!needs_repair(skb, &packet) ||
	    (!packet.ipv6 && ping_at((struct frame){ skb, true }, ETH_HLEN)))
		return TC_ACT_UNSPEC;
	return divert(skb);
}

SEC("tc")
int swerve_tick(struct __sk_buff *skb)
{
	if (skb->tc_index == UNMARKED || is_ticket(skb->tc_index))
		return bpf_skb_change_type(skb, PACKET_HOST) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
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

/*
 * Nor is this one. The daemon runs it on an interface to learn what the other programs find there.
 * The frame's payload is a struct map_port, and becomes a struct map_inspection.
 */
SEC("tc")
int swerve_inspect(struct __sk_buff *skb)
{
	__u64 device = device_of_skb(skb);
	struct map_inspection found = { .generation = { inspect_generation(device, false),
							inspect_generation(device, true) } };
	struct map_port port;

	if (bpf_skb_load_bytes(skb, ETH_HLEN, &port, sizeof(port)))
		return TC_ACT_SHOT;
	found.obstacles[0] = inspect_port(device, &port, false) | inspect_exit(device, false);
	found.obstacles[1] = inspect_port(device, &port, true) | inspect_exit(device, true);
	return bpf_skb_store_bytes(skb, ETH_HLEN, &found, sizeof(found), 0) ? TC_ACT_SHOT :
									      TC_ACT_OK;
}

/* Nor is this. It adds the frame's payload, a struct map_counters, to the counters. */
SEC("tc")
int swerve_count(struct __sk_buff *skb)
{
	__u64 *all = element(&counters, 0), more;

	for (__u32 i = 0; all && i < sizeof(struct map_counters) / sizeof(more); i++)
		if (!bpf_skb_load_bytes(skb, ETH_HLEN + i * sizeof(more), &more, sizeof(more)))
			all[i] += more;
	return TC_ACT_OK;
}
