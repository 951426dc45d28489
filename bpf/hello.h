/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Hellos go up to the daemon, but the programs send the echo. It then shows that they are in place
 * and that marks cross the link both ways, and it comes while no daemon runs.
 */
#pragma once

#include "forward.h"

#define UNATTENDED_NS 1000000000ULL
#define USUAL_HELLO 192 /* a record of the ring takes its whole size */
#define ICMP_ECHO_REPLY 0
#define ICMP_ECHO_REQUEST 8

static __always_inline void record_up_to(struct __sk_buff *skb, __u32 offset, __u64 length,
					 bool is_ping, const __u32 room)
{
	struct map_heard *heard = bpf_ringbuf_reserve(&hellos, sizeof(*heard) + room, 0);

	if (!heard)
		return;
	*heard = (struct map_heard){ bpf_ktime_get_ns(), skb->ifindex, length, .is_ping = is_ping };
	/* Without the barriers clang merges both bounds in a way that Linux 6.1 cannot follow. */
	barrier_var(length);
	if (length > room)
		length = 0;
	barrier_var(length);
	if (length < sizeof(struct ping) ||
	    bpf_skb_load_bytes(skb, ETH_ALEN, heard->mac, ETH_ALEN) ||
	    bpf_skb_load_bytes(skb, offset, heard->bytes, length))
		bpf_ringbuf_discard(heard, 0);
	else
		bpf_ringbuf_submit(heard, 0);
}

__noinline int record_heard(struct __sk_buff *skb, __u32 offset, __u32 length, __u32 is_ping)
{
	if (length <= USUAL_HELLO)
		record_up_to(skb, offset, length, is_ping, USUAL_HELLO);
	else
		record_up_to(skb, offset, length, is_ping, MAX_HELLO);
	return 0;
}

/* Makes one of the asker's offers ours. */
__noinline int answer_offer(struct __sk_buff *skb, __u32 offset)
{
	struct hello_offer offer;
	__u64 digest;

	if (bpf_skb_load_bytes(skb, offset, &offer, sizeof(offer)))
		return false;
	digest = (__u64)bpf_ntohl(offer.digest[0]) << 32 | bpf_ntohl(offer.digest[1]);
	offer.base = NO_BASE;
	offer.to_user = OUT_OF_EARSHOT;
	for (__u32 i = 0; i < MAX_GENERATIONS; i++) {
		const struct map_generation *generation = element(&generations, i);

		if (generation && generation->count && generation->digest == digest) {
			offer.base = bpf_htonl(generation->base);
			offer.to_user = generation->marking ? 0 : OUT_OF_EARSHOT;
			break;
		}
	}
	return !bpf_skb_store_bytes(skb, offset, &offer, sizeof(offer), 0);
}

/* It reads the devices: programs that have just taken over have no findings yet. */
__noinline int any_link_forwards(__u32 ipv6)
{
	for (__u32 slot = 0; slot < NEIGHBOUR_SLOTS; slot++) {
		const struct map_neighbour *neighbour = element(&neighbours, slot);

		if (neighbour && neighbour->state == SW_UP &&
		    !(neighbour->no_transit & (ipv6 ? 2 : 1)) &&
		    (settings.disregard_host ||
		     !(inspect_port(may_read_kernel ? (__u64)running_device(slot) : 0,
				    element(&ports, neighbour->ifindex), ipv6) &
		       HAS_NOT_FORWARDING)))
			return true;
	}
	return false;
}

/* If both ends avoid each other for a family, it is the link between them that lacks it. */
__noinline int families_avoiding_sender(struct __sk_buff *skb)
{
	const struct ethhdr *eth = frame_at((struct frame){ skb, true }, 0, sizeof(*eth));

	for (__u32 slot = 0; eth && slot < NEIGHBOUR_SLOTS; slot++) {
		const struct map_neighbour *neighbour = element(&neighbours, slot);

		if (is_neighbour(neighbour, skb->ifindex, eth->h_source))
			return neighbour->no_transit;
	}
	return 0;
}

static __always_inline __u8 forwarding_flags(struct frame frame, struct map_port *port, bool ipv6,
					     int avoided)
{
	bool off =
		!settings.disregard_host && entry_obstacles(frame, port, ipv6) & HAS_NOT_FORWARDING;

	if (!off && !(avoided >> ipv6 & 1))
		return 0;
	return (off ? ECHO_NOT_FORWARDING << ipv6 : 0) |
	       (any_link_forwards(ipv6) ? ECHO_FORWARDING_ELSEWHERE : 0);
}

static __always_inline __u8 echo_flags(struct frame frame, struct map_port *port)
{
	int avoided = families_avoiding_sender(frame.context);

	return (daemon_is_silent(UNATTENDED_NS) ? ECHO_UNATTENDED : 0) |
	       (settings.mark == SW_MARK_MPLS ? 0 : ECHO_MARKS_BY_ETHERTYPE) |
	       forwarding_flags(frame, port, false, avoided) |
	       forwarding_flags(frame, port, true, avoided);
}

static __always_inline enum service own_service(void)
{
	return settings.beside_igp && daemon_is_silent(LAST_RESORT_NS) ? SERVICE_RETIRED :
									 settings.service;
}

static __always_inline int send_back(struct __sk_buff *skb, const struct map_port *port)
{
	struct ethhdr *eth = frame_at((struct frame){ skb, true }, 0, sizeof(*eth));

	if (!eth)
		return TC_ACT_SHOT;
	__builtin_memcpy(eth->h_dest, eth->h_source, ETH_ALEN);
	__builtin_memcpy(eth->h_source, port->mac, ETH_ALEN);
	skb->priority = PRIORITY_CONTROL;
	skb->tc_index = ALREADY_ROUTED;
	return (int)bpf_redirect(skb->ifindex, 0);
}

/* A hello is blue and its echo red, so that both marks are tried. */
static __always_inline bool turn_red(struct frame frame, bool mpls)
{
	struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));

	if (mpls)
		return write_word(frame, ETH_HLEN, settings.mpls_label[1] << 12 | MPLS_BOTTOM | 1);
	if (eth)
		eth->h_proto = bpf_htons(settings.ethertype[1]);
	return eth;
}

static __always_inline int send_echo(struct __sk_buff *skb, struct map_port *port,
				     const struct packet *packet, struct hello_header *header)
{
	struct frame frame = { skb, true };

	for (__u32 i = 0; i < MAX_OFFERS && i < header->offers; i++)
		if (!answer_offer(skb, packet->offset + HELLO_SIZE(i, 0)))
			return TC_ACT_SHOT;
	header->kind = HELLO_ECHO;
	header->rumours = 0;
	header->flags = echo_flags(frame, port);
	header->service = own_service();
	if (bpf_skb_store_bytes(skb, packet->offset, header, sizeof(*header), 0) ||
	    !turn_red(frame, packet->mpls))
		return TC_ACT_SHOT;
	return send_back(skb, port);
}

/* The kernel's answer would not show that the programs are here. */
static __always_inline int answer_ping(struct __sk_buff *skb, const struct map_port *port,
				       struct iphdr *ip, struct ping *ping)
{
	__be32 asker = ip->saddr, words[3];

	ip->saddr = ip->daddr;
	ip->daddr = asker;
	ping->type = ICMP_ECHO_REPLY;
	ping->evidence = own_service() == SERVICE_RUNNING ? SHOWS_SERVICE : SHOWS_WITHDRAWAL;
	ping->checksum = 0;
	__builtin_memcpy(words, ping, sizeof(words));
	ping->checksum = ~fold((__u64)words[0] + words[1] + words[2]);
	return send_back(skb, port);
}

/* Taken here, a ping meets no firewall of ours. */
static __always_inline int receive_ping(struct __sk_buff *skb, const struct map_port *port)
{
	struct frame frame = { skb, true };
	struct iphdr *ip = frame_at(frame, ETH_HLEN, sizeof(*ip));
	struct ping *ping = ping_at(frame, ETH_HLEN);

	if (!ip || !ping)
		return TC_ACT_UNSPEC;
	/* One for another router is on its way there. */
	if (ip->daddr != *(const volatile __be32 *)settings.router_id &&
	    !may_be_local((__u64[]){ (__u64)bpf_ntohl(ip->daddr) << 32 }))
		return TC_ACT_UNSPEC;
	if (ping->type == ICMP_ECHO_REQUEST && ping->evidence == SHOWS_KERNEL)
		return answer_ping(skb, port, ip, ping);
	if (ping->type != ICMP_ECHO_REPLY)
		return TC_ACT_UNSPEC;
	record_heard(skb, ETH_HLEN + sizeof(*ip), sizeof(*ping), true);
	return TC_ACT_STOLEN;
}

/* TC_ACT_UNSPEC unless the frame is a hello, or one of the daemons' pings. */
__noinline int hello_receive(struct __sk_buff *skb)
{
	struct frame frame = { skb, true };
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	struct map_port *port = port_at(skb->ifindex);
	struct hello_header header;
	struct packet packet = {};
	int version;

	if (!eth || !port || !port->link.topology || settings.alone ||
	    (!(eth->h_dest[0] & 1) && !same_mac(eth->h_dest, port->mac)))
		return TC_ACT_UNSPEC;
	version = parse_link(frame, eth, &packet);
	if (version == 4)
		return receive_ping(skb, port);
	if (!packet.colour || bpf_skb_load_bytes(skb, packet.offset, &header, sizeof(header)) ||
	    header.form_version != HELLO_FORM_VERSION)
		return TC_ACT_UNSPEC;
	record_heard(skb, packet.offset, HELLO_SIZE(header.offers, header.rumours), false);
	return header.kind == HELLO_ASKING ? send_echo(skb, port, &packet, &header) : TC_ACT_STOLEN;
}
