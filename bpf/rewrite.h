/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Changes to a frame: the TTL, the marks, the tunnel header and the Ethernet addresses. */
#pragma once

#include "decide.h"
#include "parse.h"

#define SHIFT_CHUNK 64
#define MAX_SHIFTED 16384

/* No helper shortens the front of an skb that is not IP, so the rest is moved down instead. */
__weak __noinline int skb_remove(struct __sk_buff *skb, __u32 bytes)
{
	char chunk[SHIFT_CHUNK] = {};

	for (__u32 to = ETH_HLEN; to < MAX_SHIFTED; to += SHIFT_CHUNK) {
		__u64 size = skb->len - bytes - to;

		if (to + bytes >= skb->len)
			return bpf_skb_change_tail(skb, skb->len - bytes, 0);
		size = size < SHIFT_CHUNK ? size : SHIFT_CHUNK;
		size -= 1;
		barrier_var(size); /* lets the verifier see a size from 1 to SHIFT_CHUNK */
		size = size % SHIFT_CHUNK + 1;
		if (bpf_skb_load_bytes(skb, to + bytes, chunk, size) ||
		    bpf_skb_store_bytes(skb, to, chunk, size, BPF_F_RECOMPUTE_CSUM))
			break;
	}
	return -1;
}

/* Leaves @offset bytes before the IP header, with undefined content. */
static __always_inline bool make_room(struct frame frame, const struct packet *packet, __u32 offset)
{
	int growth = (int)(offset - packet->offset);

	if (!growth)
		return true;
	if (!frame.is_skb)
		return !bpf_xdp_adjust_head(frame.context, -growth);
	return !(growth > 0 ? bpf_skb_change_head(frame.context, growth, 0) :
			      skb_remove(frame.context, -growth));
}

static __always_inline void take_a_hop(struct iphdr *ip, bool ipv6)
{
	__u32 check = ip->check + bpf_htons(0x0100); /* RFC 1624 */

	if (ipv6) {
		((struct ipv6hdr *)ip)->hop_limit--;
	} else {
		ip->check = check + (check >= 0xffff);
		ip->ttl--;
	}
}

static __always_inline bool decrement_ttl(struct frame frame, const struct packet *packet)
{
	struct iphdr *ip = frame_at(frame, packet->offset, sizeof(*ip));

	if (ip)
		take_a_hop(ip, packet->ipv6);
	return ip;
}

/* Both at once: they lie side by side in the map, as on the wire. */
static __always_inline void write_macs(struct ethhdr *eth, const struct map_neighbour *neighbour)
{
	((__u32 *)eth)[0] = ((const __u32 *)neighbour)[0];
	((__u32 *)eth)[1] = ((const __u32 *)neighbour)[1];
	((__u32 *)eth)[2] = ((const __u32 *)neighbour)[2];
}

static __always_inline __u16 plain_ethertype(const struct packet *packet)
{
	return packet->ipv6 ? ETH_P_IPV6 : ETH_P_IP;
}

/* Sets the IP header's first four bits and its length field. */
static __always_inline bool write_form(struct frame frame, const struct packet *packet, __u32 form,
				       __u32 field)
{
	__be16 words[3], *at = frame_at(frame, packet->offset, sizeof(words));

	if (!at)
		return false;
	words[0] = bpf_htons(form << 12 | (bpf_ntohs(at[0]) & 0xfff));
	words[1] = packet->ipv6 ? at[1] : bpf_htons(field);
	words[2] = packet->ipv6 ? bpf_htons(field) : at[2];
	/* The device may have summed the frame, for the kernel to check the packet by. */
	if (frame.is_skb)
		return !bpf_skb_store_bytes(frame.context, packet->offset, words, sizeof(words),
					    BPF_F_RECOMPUTE_CSUM);
	at[0] = words[0];
	at[1] = words[1];
	at[2] = words[2];
	return true;
}

static __always_inline bool fold_label(struct frame frame, const struct packet *packet, __u32 label)
{
	return write_form(frame, packet,
			  FORM_FOLDED | (packet->ipv6 ? FORM_FOLDED_IPV6 : 0) | label >> 16,
			  label & 0xffff);
}

static __always_inline bool unfold(struct frame frame, const struct packet *packet)
{
	return !packet->folded ||
	       write_form(frame, packet, packet->ipv6 ? 6 : 4,
			  packet->length - (packet->ipv6 ? sizeof(struct ipv6hdr) : 0));
}

/* Whether the next router could tell the packet's length from the frame's. */
static __always_inline bool can_fold(struct frame frame, const struct packet *packet)
{
	__u32 end = packet->offset + packet->length;
	__u32 linear = (char *)frame_end(frame) - (char *)frame_start(frame);

	return packet->length >= LEAST_FOLDED &&
	       end == (linear < end ? frame_length(frame) : linear);
}

/* Takes the mark and the tunnel header off a frame for the kernel. */
static __always_inline bool strip(struct frame frame, const struct packet *packet)
{
	struct ethhdr *eth = unfold(frame, packet) ? frame_at(frame, 0, sizeof(*eth)) : NULL,
		      header;

	if (!eth)
		return false;
	header = *eth;
	header.h_proto = bpf_htons(plain_ethertype(packet));
	eth = make_room(frame, packet, ETH_HLEN) ? frame_at(frame, 0, sizeof(*eth)) : NULL;
	if (!eth)
		return false;
	*eth = header;
	return true;
}

/* The pipe model. The outer header is not ECN-capable, so there is no mark to carry back in. */
static __always_inline bool write_tunnel(struct frame frame, const struct packet *packet,
					 __be32 source, __be32 end, bool final)
{
	struct iphdr *ip = frame_at(frame, ETH_HLEN, sizeof(*ip));

	if (!ip)
		return false;
	*ip = (struct iphdr){
		.version = 4,
		.ihl = 5,
		.tos = packet->tos & 0xfc,
		.tot_len = bpf_htons(packet->length + TUNNEL_SIZE),
		.id = bpf_htons(final ? FINAL_TUNNEL_ID : 0),
		.frag_off = bpf_htons(IP_DONT_FRAGMENT),
		.ttl = TUNNEL_TTL,
		.protocol = packet->ipv6 ? IPPROTO_IPV6 : IPPROTO_IPIP,
		.saddr = source,
		.daddr = end,
	};
	ip->check = ~ipv4_sum(ip);
	return true;
}

static __always_inline bool write_word(struct frame frame, __u32 offset, __u32 word)
{
	__be32 *at = frame_at(frame, offset, sizeof(*at));

	if (!at)
		return false;
	*at = bpf_htonl(word);
	return true;
}

/* All of the mark that lies behind the EtherType. */
__noinline int OF_HOOK(write_mark)(HOOK_CONTEXT *context, const struct packet *packet,
				   const struct decision *d)
{
	struct frame frame = { context, !IS_XDP };
	__u32 base, mpls, shim_size;

	if (!packet || !d)
		return false;
	base = d->labelled ? base_at(d->generation, d->neighbour) : 0;
	mpls = d->colour == SW_BLUE ? settings.mpls_label[0] : settings.mpls_label[1];
	shim_size = d->labelled ? d->shim_size : 0;
	/* The base may have been withdrawn since the neighbour was picked. */
	if (base == NO_BASE ||
	    !(d->labelled && !shim_size ? fold_label(frame, packet, base + d->label) :
					  unfold(frame, packet)))
		return false;
	return make_room(frame, packet, ETH_HLEN + d->mpls_size + shim_size) &&
	       (!d->mpls_size ||
		write_word(frame, ETH_HLEN, mpls << 12 | MPLS_BOTTOM | packet->ttl)) &&
	       (!shim_size ||
		write_word(frame, ETH_HLEN + d->mpls_size, FORM_SHIM << 28 | (base + d->label)));
}

/* Gives the frame the headers of its next link. */
static __always_inline bool address(struct frame frame, const struct packet *packet,
				    const struct decision *d, const struct map_neighbour *neighbour)
{
	__u16 type = plain_ethertype(packet);
	struct ethhdr *eth;

	if (d->tunnel) {
		type = ETH_P_IP;
		if (!unfold(frame, packet) || !make_room(frame, packet, ETH_HLEN + TUNNEL_SIZE) ||
		    !write_tunnel(frame, packet, *(const volatile __be32 *)settings.router_id,
				  d->tunnel, d->final_tunnel))
			return false;
	} else if (d->colour) {
		type = d->mpls_size	    ? ETH_P_MPLS_UC :
		       d->colour == SW_BLUE ? settings.ethertype[0] :
					      settings.ethertype[1];
		if (!OF_HOOK(write_mark)(frame.context, packet, d))
			return false;
	} else if (!unfold(frame, packet) || !make_room(frame, packet, ETH_HLEN)) {
		return false;
	}
	eth = frame_at(frame, 0, sizeof(*eth));
	if (!eth)
		return false;
	write_macs(eth, neighbour);
	eth->h_proto = bpf_htons(type);
	return true;
}

/* As it came in. */
static __always_inline __u32 own_label(const struct packet *packet)
{
	const struct map_generation *generation = element(&generations, packet->generation);

	return packet->labelled && generation ? generation->base + packet->label : 0;
}

#define PUNT_QUOTE 2048

static __always_inline bool punt_up_to(struct frame frame, const struct packet *packet,
				       const struct decision *d, const __u32 room)
{
	struct map_punt *punt = bpf_ringbuf_reserve(&punts, sizeof(*punt) + room, 0);
	__u64 length = packet->length;

	if (!punt)
		return false;
	barrier_var(length);
	if (length > room)
		length = room;
	if (length < sizeof(struct iphdr) ||
	    (frame.is_skb ?
		     bpf_skb_load_bytes(frame.context, packet->offset, punt->packet, length) :
		     bpf_xdp_load_bytes(frame.context, packet->offset, punt->packet, length))) {
		bpf_ringbuf_discard(punt, 0);
		return false;
	}
	*punt = (struct map_punt){ d->mtu,	   length,	     own_label(packet),
				   packet->colour, packet->labelled, d->tunnelled };
	bpf_ringbuf_submit(punt, 0);
	return true;
}

/* An ICMP error needs the start of the packet; fragmentation needs all of it. */
static __always_inline bool punt_too_big(struct frame frame, const struct packet *packet,
					 const struct decision *d)
{
	if (!unfold(frame, packet))
		return false;
	if (packet->length > PUNT_QUOTE && (packet->may_fragment || d->tunnelled))
		return punt_up_to(frame, packet, d, MAX_PUNTED);
	return punt_up_to(frame, packet, d, PUNT_QUOTE);
}
