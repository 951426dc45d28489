/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Single-hop BFD (RFC 5880 and 5881), wholly in the kernel.
 *
 * A BPF timer cannot send, so the clock is a packet: it waits its turn in a token bucket on
 * swerve1, arrives on swerve0, and is sent round again. On each tick the program runs every
 * session's state machine, and sends copies of the tick rewritten as control packets. Receiving
 * only checks a packet and leaves its fields for the next tick.
 */
#pragma once

#include <linux/udp.h>

#include "forward.h"

struct bfd_packet {
	__u8 version_diagnostic, state_flags, multiplier, length;
	__be32 my_discriminator, your_discriminator;
	__be32 desired_tx_us, required_rx_us, required_echo_us;
};

struct bfd_datagram {
	struct udphdr udp;
	struct bfd_packet bfd;
};

#define BFD_VERSION 1
#define BFD_POLL 0x20
#define BFD_FINAL 0x10
#define BFD_AUTHENTICATED 0x04
#define BFD_DEMAND 0x02
#define BFD_MULTIPOINT 0x01

#define BFD_DIAGNOSTIC_EXPIRED 1
#define BFD_DIAGNOSTIC_NEIGHBOUR_DOWN 3
#define BFD_DIAGNOSTIC_ADMIN_DOWN 7

#define BFD_SLOW_US 1000000U /* 6.8.3: while a session is not up */
#define BFD_LISTEN_NS 1500000000ULL
#define BFD_RIVAL_NS 10000000000ULL
#define TOS_NETWORK_CONTROL 0xc0

#define GREATER(a, b) ((a) > (b) ? (a) : (b))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

/* The session with the packet's source, or with its destination, if it is a control packet. */
static __always_inline struct map_bfd *bfd_session_of(struct __sk_buff *skb, struct packet *packet,
						      bool outgoing)
{
	struct frame frame = { skb, true };
	const struct ethhdr *eth = frame_at(frame, 0, sizeof(*eth));
	struct map_bfd_key key = { .ifindex = skb->ifindex };
	int version = eth ? parse_link(frame, eth, packet) : 0;
	const struct udphdr *udp;
	const __u32 *index;
	__be64 peer[2];

	if (!version || packet->colour || !parse_ip(frame, packet, version) ||
	    packet->protocol != IPPROTO_UDP || !has_ports(packet))
		return NULL;
	udp = frame_at(frame, transport_offset(packet), sizeof(*udp));
	if (!udp || udp->dest != bpf_htons(BFD_PORT))
		return NULL;
	peer[0] = bpf_cpu_to_be64(outgoing ? packet->destination[0] : packet->source[0]);
	peer[1] = bpf_cpu_to_be64(outgoing ? packet->destination[1] : packet->source[1]);
	__builtin_memcpy(key.address, peer, sizeof(key.address));
	index = bpf_map_lookup_elem(&bfd_peers, &key);
	return index ? element(&bfd_sessions, *index) : NULL;
}

static __always_inline bool is_address(const __u8 *bytes, const __u64 *address)
{
	__be64 halves[2];

	__builtin_memcpy(halves, bytes, sizeof(halves));
	return bpf_be64_to_cpu(halves[0]) == address[0] && bpf_be64_to_cpu(halves[1]) == address[1];
}

/* Section 6.8.6. */
static __always_inline bool bfd_is_well_formed(const struct bfd_datagram *in, __u32 room)
{
	const struct bfd_packet *bfd = &in->bfd;

	return bfd->version_diagnostic >> 5 == BFD_VERSION && bfd->length >= sizeof(*bfd) &&
	       bfd->length + sizeof(in->udp) <= bpf_ntohs(in->udp.len) &&
	       bpf_ntohs(in->udp.len) <= room && bfd->multiplier && bfd->my_discriminator &&
	       !(bfd->state_flags & (BFD_AUTHENTICATED | BFD_MULTIPOINT)) &&
	       (bfd->your_discriminator || bfd->state_flags >> 6 <= BFD_DOWN);
}

/* Returns whether the packet was ours alone. All others go on, to any BFD daemon on this host. */
__noinline int bfd_receive(struct __sk_buff *skb)
{
	struct packet packet = {};
	struct map_bfd *s = bfd_session_of(skb, &packet, false);
	const struct bfd_datagram *in;
	__u32 mine, yours;
	bool from_swerve;

	/* A switch floods the peer's packets for a neighbour that it has lost. */
	if (!s || !s->config.discriminator || !is_address(s->config.own, packet.destination))
		return false;
	in = frame_at((struct frame){ skb, true }, transport_offset(&packet), sizeof(*in));
	if (packet.ttl != 255)
		return counted(COUNTER(bfd_bad_ttl), PASS);
	if (!in ||
	    !bfd_is_well_formed(in, packet.offset + packet.length - transport_offset(&packet)))
		return counted(COUNTER(bfd_malformed), PASS);
	mine = bpf_ntohl(in->bfd.my_discriminator);
	yours = bpf_ntohl(in->bfd.your_discriminator);
	from_swerve =
		mine >> 16 == BFD_SIGNATURE && bpf_ntohs(in->udp.source) == BFD_SOURCE_PORT(mine);
	if (yours && yours != s->config.discriminator && !(yours == BFD_HELLO && from_swerve))
		return counted(COUNTER(bfd_bad_discriminator), PASS);
	if (s->session.yielding && !from_swerve)
		return yours != 0;

	s->received.discriminator = mine;
	s->received.desired_tx_us = bpf_ntohl(in->bfd.desired_tx_us);
	s->received.required_rx_us = bpf_ntohl(in->bfd.required_rx_us);
	s->received.multiplier = in->bfd.multiplier;
	s->received.state = in->bfd.state_flags >> 6;
	s->received.demand = in->bfd.state_flags & BFD_DEMAND;
	s->received.from_swerve = from_swerve;
	s->received.polls += !!(in->bfd.state_flags & BFD_POLL);
	s->received.finals += !!(in->bfd.state_flags & BFD_FINAL);
	__sync_fetch_and_add(&s->received.packets, 1);
	count(COUNTER(bfd_received));
	return yours || from_swerve || !s->config.listen_first;
}

/* Notices another daemon on this host that has its own session with one of our peers. */
__noinline int bfd_watch_egress(struct __sk_buff *skb)
{
	struct packet packet = {};
	struct map_bfd *s = bfd_session_of(skb, &packet, true);

	if (s)
		s->rival_packets++;
	return 0;
}

static __always_inline __u64 sum_words(const void *bytes, const int size)
{
	__u64 sum = 0;

#pragma unroll
	for (int i = 0; i < size / 4; i++)
		sum += ((const __u32 *)bytes)[i];
	return sum;
}

static __always_inline void bfd_fill(struct bfd_datagram *out, const struct map_bfd *s, __u8 flags)
{
	__u32 yours = s->session.remote_discriminator;
	__u64 sum;

	*out = (struct bfd_datagram){
		{ bpf_htons(BFD_SOURCE_PORT(s->config.discriminator)), bpf_htons(BFD_PORT),
		  bpf_htons(sizeof(*out)), 0 },
		{ BFD_VERSION << 5 | s->session.diagnostic, s->session.state << 6 | flags,
		  s->config.multiplier, sizeof(out->bfd), bpf_htonl(s->config.discriminator),
		  bpf_htonl(!yours && s->session.yielding ? BFD_HELLO : yours),
		  bpf_htonl(s->session.desired_tx_us), bpf_htonl(s->session.required_rx_us), 0 },
	};
	sum = sum_words(s->config.own, 16) + sum_words(s->config.peer.address, 16) +
	      bpf_htons(IPPROTO_UDP + sizeof(*out)) + sum_words(out, sizeof(*out));
	out->udp.check = fold(sum) == 0xffff ? 0xffff : ~fold(sum);
}

__noinline int bfd_send(struct __sk_buff *skb, __u32 index, __u32 flags)
{
	const struct map_neighbour *neighbour = element(&neighbours, index / 2);
	const struct map_bfd *s = element(&bfd_sessions, index);
	__u32 ip_size = index % 2 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);
	__be16 type = bpf_htons(index % 2 ? ETH_P_IPV6 : ETH_P_IP);
	struct bfd_datagram out;
	union {
		struct iphdr v4;
		struct ipv6hdr v6;
	} ip = {};

	if (!neighbour || !s || neighbour->state == SW_UNRESOLVED || !neighbour->ifindex)
		return 0;
	if (index % 2) {
		ip.v6 = (struct ipv6hdr){ .version = 6,
					  .priority = TOS_NETWORK_CONTROL >> 4,
					  .payload_len = bpf_htons(sizeof(out)),
					  .nexthdr = IPPROTO_UDP,
					  .hop_limit = 255 };
		__builtin_memcpy(&ip.v6.saddr, s->config.own, 16);
		__builtin_memcpy(&ip.v6.daddr, s->config.peer.address, 16);
	} else {
		ip.v4 = (struct iphdr){ .version = 4,
					.ihl = 5,
					.tos = TOS_NETWORK_CONTROL,
					.tot_len = bpf_htons(sizeof(ip.v4) + sizeof(out)),
					.frag_off = bpf_htons(IP_DONT_FRAGMENT),
					.ttl = 255,
					.protocol = IPPROTO_UDP,
					.saddr = *(const __be32 *)s->config.own,
					.daddr = *(const __be32 *)s->config.peer.address };
		ip.v4.check = ~ipv4_sum(&ip.v4);
	}
	bfd_fill(&out, s, flags);
	skb->tc_index = ALREADY_ROUTED;
	skb->priority = PRIORITY_CONTROL;
	if (bpf_skb_change_tail(skb, ETH_HLEN + ip_size + sizeof(out), 0) ||
	    bpf_skb_store_bytes(skb, 0, neighbour, 2 * ETH_ALEN, 0) ||
	    bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &type, sizeof(type), 0) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, &ip, sizeof(ip), 0) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN + ip_size, &out, sizeof(out), 0))
		return 0;
	if (!bpf_clone_redirect(skb, neighbour->ifindex, 0))
		count(COUNTER(bfd_sent));
	return 0;
}

/* Only a session that was up can fail, and not by the peer's own choice (RFC 5882, 3.2). */
static __always_inline void bfd_enter(struct map_bfd *s, __u32 index, enum map_bfd_state state,
				      __u8 diagnostic, bool fault)
{
	struct map_neighbour *neighbour = element(&neighbours, index / 2);

	if (!neighbour)
		return;
	if (fault && s->session.state == BFD_UP) {
		neighbour->lost = true;
		neighbour->bfd_failed[index % 2] = true;
		s->session.failures++;
	} else if (state == BFD_UP || state == BFD_ADMIN_DOWN) {
		neighbour->bfd_failed[index % 2] = false;
	}
	s->session.state = state;
	s->session.diagnostic = diagnostic;
	s->session.next_tx_ns = 0;
	send_event(SW_EVENT_BFD, index, state);
}

/* The rest of section 6.8.6. */
static __always_inline void bfd_hear(struct map_bfd *s, __u32 index)
{
	enum map_bfd_state remote = s->received.state, state = s->session.state;
	struct map_neighbour *neighbour = element(&neighbours, index / 2);

	s->session.silence_us = 0;
	s->session.remote_discriminator = s->received.discriminator;
	if (s->session.finals != s->received.finals) {
		s->session.finals = s->received.finals;
		s->session.polling = false;
	}
	if (state == BFD_ADMIN_DOWN)
		return;
	/* Its packets get here, and it will not bring the session up again. */
	if (remote == BFD_ADMIN_DOWN && neighbour)
		neighbour->bfd_failed[index % 2] = false;
	if (remote == BFD_ADMIN_DOWN ? state != BFD_DOWN : remote == BFD_DOWN && state == BFD_UP)
		bfd_enter(s, index, BFD_DOWN, BFD_DIAGNOSTIC_NEIGHBOUR_DOWN, remote == BFD_DOWN);
	else if (state == BFD_DOWN && remote == BFD_DOWN)
		bfd_enter(s, index, BFD_INIT, s->session.diagnostic, false);
	else if (state == BFD_DOWN ? remote == BFD_INIT : state == BFD_INIT && remote >= BFD_INIT)
		bfd_enter(s, index, BFD_UP, 0, false);
}

/* Section 6.8.4. */
static __always_inline void bfd_wait(struct map_bfd *s, __u32 index, __u32 elapsed_us)
{
	__u64 limit = (__u64)s->received.multiplier *
		      GREATER(s->session.rx_us, s->received.desired_tx_us);

	if (!s->session.remote_discriminator)
		return;
	s->session.silence_us += elapsed_us;
	if (s->session.silence_us < limit)
		return;
	s->session.remote_discriminator = 0;
	if (s->session.state >= BFD_INIT)
		bfd_enter(s, index, BFD_DOWN, BFD_DIAGNOSTIC_EXPIRED, true);
}

/* Section 6.8.3: until the peer confirms, send at the faster rate and expect the slower. */
static __always_inline void bfd_negotiate(struct map_bfd *s)
{
	bool up = s->session.state == BFD_UP;
	__u32 rx = s->config.interval_us, tx = up ? rx : GREATER(rx, BFD_SLOW_US);

	if (up && s->session.polling)
		return;
	s->session.polling =
		up && (tx != s->session.desired_tx_us || rx != s->session.required_rx_us);
	s->session.tx_us = up ? LESSER(tx, s->session.desired_tx_us) : tx;
	s->session.rx_us = up ? GREATER(rx, s->session.required_rx_us) : rx;
	s->session.desired_tx_us = tx;
	s->session.required_rx_us = rx;
}

/* RFC 5881 allows one session between two addresses. Another daemon's comes first. */
static __always_inline void bfd_yield(struct map_bfd *s, __u32 index, __u64 now)
{
	if (s->session.rival_packets != s->rival_packets) {
		s->session.rival_packets = s->rival_packets;
		s->session.rival_until_ns = now + BFD_RIVAL_NS;
	}
	s->session.yielding = now < s->session.rival_until_ns;
	if (!s->session.yielding || s->received.from_swerve)
		return;
	s->session.remote_discriminator = 0;
	if (s->session.state >= BFD_INIT)
		bfd_enter(s, index, BFD_DOWN, 0, false);
}

/* Section 6.8.7. A tick is at most an eighth of the interval, so 75 to 87% comes out under 100%. */
static __always_inline bool bfd_is_due(struct map_bfd *s, __u64 now)
{
	__u32 remote_rx = s->session.packets ? s->received.required_rx_us : 1;
	__u64 interval = GREATER(s->session.tx_us, remote_rx);

	/* The peer may have asked for a shorter interval since the last packet. */
	if (now < s->session.next_tx_ns && s->session.next_tx_ns - now <= interval * 1000)
		return false;
	if ((!remote_rx && s->session.remote_discriminator) ||
	    (s->received.demand && s->received.state == BFD_UP && s->session.state == BFD_UP &&
	     !s->session.polling))
		return false;
	s->session.next_tx_ns =
		now +
		interval * (750 + bpf_get_prandom_u32() % (s->config.multiplier > 1 ? 120 : 20));
	return true;
}

__noinline int bfd_step(struct __sk_buff *skb, __u32 index, __u64 now, __u32 elapsed_us)
{
	struct map_bfd *s = element(&bfd_sessions, index);

	if (!s || !s->config.discriminator)
		return 0;
	if (s->session.discriminator != s->config.discriminator) {
		__builtin_memset(&s->session, 0, sizeof(s->session));
		s->session.discriminator = s->config.discriminator;
		s->session.state = BFD_DOWN;
		s->session.rival_until_ns = s->config.listen_first ? now + BFD_LISTEN_NS : 0;
	}
	if (s->config.admin_down != (s->session.state == BFD_ADMIN_DOWN))
		bfd_enter(s, index, s->config.admin_down ? BFD_ADMIN_DOWN : BFD_DOWN,
			  s->config.admin_down ? BFD_DIAGNOSTIC_ADMIN_DOWN : 0, false);
	if (s->session.packets != s->received.packets) {
		s->session.packets = s->received.packets;
		bfd_hear(s, index);
	} else {
		bfd_wait(s, index, elapsed_us);
	}
	bfd_yield(s, index, now);
	/* The answer first, so that it carries no new interval that has not been polled. */
	if (s->session.polls != s->received.polls && s->session.rx_us) {
		s->session.polls = s->received.polls;
		bfd_send(skb, index, BFD_FINAL);
	}
	bfd_negotiate(s);
	if (bfd_is_due(s, now))
		bfd_send(skb, index, s->session.polling ? BFD_POLL : 0);
	return 0;
}

static __always_inline int bfd_tick(struct __sk_buff *skb)
{
	struct map_bfd_clock *clock = element(&bfd_clock, 0);
	__u64 now = bpf_ktime_get_ns(), elapsed_us;

	if (!clock || !skb->mark || skb->mark != clock->token)
		return TC_ACT_SHOT;
	/* A host that stood still could not receive, so that time is not the peer's silence. */
	elapsed_us = LESSER((now - clock->last_tick_ns) / 1000, 2ULL * clock->period_us);
	clock->last_tick_ns = now;
	skb->mark = 0;
	for (__u32 index = 0; index < BFD_SESSIONS && index < clock->sessions; index++)
		bfd_step(skb, index, now, elapsed_us);
	if (!clock->in_kernel || bpf_skb_change_tail(skb, BFD_TICK_SIZE, 0))
		return TC_ACT_SHOT;
	skb->mark = clock->token;
	/* A copy has no socket. The first tick has, and would keep the namespace for ever. */
	bpf_clone_redirect(skb, settings.repair_ifindex, 0);
	return TC_ACT_SHOT;
}
