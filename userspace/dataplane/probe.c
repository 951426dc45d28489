// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/probe.h"

#include <errno.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netpacket/packet.h>
#include <unistd.h>

#define READS_A_TURN 64
#define ICMP_FILTER 1 /* from <linux/icmp.h>, which cannot be included beside <net/if.h> */

struct arp {
	struct arphdr header;
	uint8_t sender_mac[ETH_ALEN], sender[4], target_mac[ETH_ALEN], target[4];
};

/* A solicitation or an advertisement, with its link-layer address option. */
struct discovery {
	struct nd_neighbor_solicit message;
	struct nd_opt_hdr option;
	uint8_t mac[ETH_ALEN];
};

static void hear(heard_fn *heard, void *context, uint32_t ifindex, struct addr sender,
		 const uint8_t *mac, bool answer)
{
	if (!(mac[0] & 1)) /* a group address is no neighbour's */
		heard(context, ifindex, &sender, mac, answer);
}

void probe_receive_arp(const struct sockets *sockets, heard_fn *heard, void *context)
{
	for (int i = 0; i < READS_A_TURN; i++) {
		struct sockaddr_ll from = {};
		socklen_t size = sizeof(from);
		struct arp arp;
		ssize_t got = recvfrom(sockets->packet, &arp, sizeof(arp), MSG_DONTWAIT,
				       (struct sockaddr *)&from, &size);

		if (got < 0)
			return;
		if (got == sizeof(arp) && from.sll_pkttype != PACKET_OTHERHOST &&
		    arp.header.ar_pro == htons(ETH_P_IP) && arp.header.ar_hln == ETH_ALEN)
			hear(heard, context, from.sll_ifindex,
			     addr_from_bytes(arp.sender, sizeof(arp.sender)), arp.sender_mac,
			     arp.header.ar_op == htons(ARPOP_REPLY) &&
				     from.sll_pkttype == PACKET_HOST);
	}
}

void probe_receive_advertisements(const struct sockets *sockets, heard_fn *heard, void *context)
{
	for (int i = 0; i < READS_A_TURN; i++) {
		char control[128] __attribute__((aligned(8)));
		struct discovery in;
		struct msghdr header = { .msg_iov = &(struct iovec){ &in, sizeof(in) },
					 .msg_iovlen = 1,
					 .msg_control = control,
					 .msg_controllen = sizeof(control) };
		ssize_t got = recvmsg(sockets->icmp6, &header, MSG_DONTWAIT);
		struct in6_pktinfo info = {};
		int hop_limit = 0;

		if (got < 0)
			return;
		for (struct cmsghdr *c = CMSG_FIRSTHDR(&header); c; c = CMSG_NXTHDR(&header, c))
			if (c->cmsg_type == IPV6_PKTINFO)
				memcpy(&info, CMSG_DATA(c), sizeof(info));
			else if (c->cmsg_type == IPV6_HOPLIMIT)
				memcpy(&hop_limit, CMSG_DATA(c), sizeof(hop_limit));
		if (got == sizeof(in) && hop_limit == 255 &&
		    in.option.nd_opt_type == ND_OPT_TARGET_LINKADDR)
			hear(heard, context, info.ipi6_ifindex,
			     addr_from_bytes(&in.message.nd_ns_target, 16), in.mac,
			     in.message.nd_ns_reserved & ND_NA_FLAG_SOLICITED);
	}
}

int sockets_open(struct sockets *sockets, struct error *err)
{
	const int flags = SOCK_CLOEXEC | SOCK_NONBLOCK, on = 1, hops = 255;
	uint32_t nothing = UINT32_MAX;
	struct icmp6_filter filter;
	int fd;

	*sockets =
		(struct sockets){ socket(AF_PACKET, SOCK_DGRAM | flags, htons(ETH_P_ARP)), -1, -1 };
	if (sockets->packet < 0)
		return fail_errno(err, errno, "cannot open a packet socket");
	sockets->icmp4 = socket(AF_INET, SOCK_RAW | flags, IPPROTO_ICMP);
	if (sockets->icmp4 < 0)
		return fail_errno(err, errno, "cannot open an ICMP socket");
	setsockopt(sockets->icmp4, SOL_RAW, ICMP_FILTER, &nothing, sizeof(nothing));
	fd = sockets->icmp6 = socket(AF_INET6, SOCK_RAW | flags, IPPROTO_ICMPV6);
	if (fd < 0)
		return errno == EAFNOSUPPORT ?
			       0 :
			       fail_errno(err, errno, "cannot open an ICMPv6 socket");
	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ND_NEIGHBOR_ADVERT, &filter);
	setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
	setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, &hops, sizeof(hops));
	setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof(on));
	setsockopt(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, &on, sizeof(on));
	return 0;
}

void sockets_close(struct sockets *sockets)
{
	int all[] = { sockets->packet, sockets->icmp4, sockets->icmp6 };

	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		if (all[i] >= 0)
			close(all[i]);
}

static void send_arp(const struct sockets *sockets, const struct neighbour *n,
		     const struct addr *target)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_ARP),
				  .sll_ifindex = (int)n->ifindex,
				  .sll_halen = ETH_ALEN };
	struct arp arp = { .header = { htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN, 4,
				       htons(ARPOP_REQUEST) } };

	memset(to.sll_addr, 0xff, ETH_ALEN);
	memcpy(arp.sender_mac, n->own_mac, ETH_ALEN);
	/* An address that we have lost may be another's now. From 0.0.0.0 it claims none. */
	if (n->has_own[IPV4])
		memcpy(arp.sender, n->adjacency.own[IPV4].bytes, sizeof(arp.sender));
	memcpy(arp.target, target->bytes, sizeof(arp.target));
	sendto(sockets->packet, &arp, sizeof(arp), 0, (struct sockaddr *)&to, sizeof(to));
}

static void send_solicitation(const struct sockets *sockets, const struct neighbour *n,
			      const struct addr *target)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6,
				   .sin6_scope_id = n->ifindex,
				   .sin6_addr.s6_addr = { 0xff, 2, [11] = 1, 0xff,
							  target->bytes[13], target->bytes[14],
							  target->bytes[15] } };
	struct discovery out = { .message.nd_ns_type = ND_NEIGHBOR_SOLICIT,
				 .option = { ND_OPT_SOURCE_LINKADDR, 1 } };

	memcpy(&out.message.nd_ns_target, target->bytes, sizeof(target->bytes));
	memcpy(out.mac, n->own_mac, ETH_ALEN);
	sendto(sockets->icmp6, &out, sizeof(out), 0, (struct sockaddr *)&to, sizeof(to));
}

void probe_send(const struct sockets *sockets, const struct neighbour *neighbour,
		const struct addr *target)
{
	if (target->version == 4)
		send_arp(sockets, neighbour, target);
	else if (target->version == 6 && sockets->icmp6 >= 0)
		send_solicitation(sockets, neighbour, target);
}
