// SPDX-License-Identifier: BSD-2-Clause
/*
 * ARP and neighbour discovery. The kernel's table gives a first MAC address, but only the
 * neighbour's own word changes it: an entry there may be stale for minutes. Probes are broadcast,
 * so they find a new address at once, and the kernel hears the answers too.
 */
#include <errno.h>
#include <linux/neighbour.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netpacket/packet.h>
#include <unistd.h>

#include "internal.h"

#define READS_A_TURN 64
#define NUD_USABLE (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE | NUD_PERMANENT | NUD_NOARP)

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

static void hear(struct daemon *d, uint32_t ifindex, struct addr sender, const uint8_t *mac,
		 bool answer)
{
	uint16_t slot = neighbour_by_address(d, ifindex, &sender);
	const struct neighbour *n = &d->neighbours[slot % NEIGHBOUR_SLOTS];

	if (slot != NO_SLOT && !(mac[0] & 1))
		neighbour_heard(d, slot, n->permanent[IPV4] || n->permanent[IPV6] ? NULL : mac,
				answer);
}

static void on_arp(struct ev_loop *loop, ev_io *io, int events)
{
	for (int i = 0; i < READS_A_TURN; i++) {
		struct sockaddr_ll from = {};
		socklen_t size = sizeof(from);
		struct arp arp;
		ssize_t got = recvfrom(io->fd, &arp, sizeof(arp), MSG_DONTWAIT,
				       (struct sockaddr *)&from, &size);

		if (got < 0)
			return;
		if (got == sizeof(arp) && from.sll_pkttype != PACKET_OTHERHOST &&
		    arp.header.ar_pro == htons(ETH_P_IP) && arp.header.ar_hln == ETH_ALEN)
			hear(io->data, from.sll_ifindex,
			     addr_from_bytes(arp.sender, sizeof(arp.sender)), arp.sender_mac,
			     arp.header.ar_op == htons(ARPOP_REPLY) &&
				     from.sll_pkttype == PACKET_HOST);
	}
}

static void on_advertisement(struct ev_loop *loop, ev_io *io, int events)
{
	for (int i = 0; i < READS_A_TURN; i++) {
		char control[128] __attribute__((aligned(8)));
		struct discovery in;
		struct msghdr header = { .msg_iov = &(struct iovec){ &in, sizeof(in) },
					 .msg_iovlen = 1,
					 .msg_control = control,
					 .msg_controllen = sizeof(control) };
		ssize_t got = recvmsg(io->fd, &header, MSG_DONTWAIT);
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
			hear(io->data, info.ipi6_ifindex,
			     addr_from_bytes(&in.message.nd_ns_target, 16), in.mac,
			     in.message.nd_ns_reserved & ND_NA_FLAG_SOLICITED);
	}
}

int probe_open(struct daemon *d, struct error *err)
{
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, htons(ETH_P_ARP)),
	    on = 1, hops = 255;
	struct icmp6_filter filter;

	if (fd < 0)
		return fail_errno(err, errno, "cannot open a packet socket");
	watch_fd(d, &d->arp, fd, on_arp);
	fd = socket(AF_INET6, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_ICMPV6);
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
	watch_fd(d, &d->icmp6, fd, on_advertisement);
	return 0;
}

static void send_arp(const struct daemon *d, const struct map_neighbour *entry,
		     const struct adjacency *adjacency)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_ARP),
				  .sll_ifindex = (int)entry->ifindex,
				  .sll_halen = ETH_ALEN };
	struct arp arp = { .header = { htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN, 4,
				       htons(ARPOP_REQUEST) } };

	memset(to.sll_addr, 0xff, ETH_ALEN);
	memcpy(arp.sender_mac, entry->own_mac, ETH_ALEN);
	memcpy(arp.sender, adjacency->own[IPV4].bytes, sizeof(arp.sender));
	memcpy(arp.target, adjacency->peer[IPV4].bytes, sizeof(arp.target));
	sendto(d->arp.fd, &arp, sizeof(arp), 0, (struct sockaddr *)&to, sizeof(to));
}

static void send_solicitation(const struct daemon *d, const struct map_neighbour *entry,
			      const struct addr *peer)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6,
				   .sin6_scope_id = entry->ifindex,
				   .sin6_addr.s6_addr = { 0xff, 2, [11] = 1, 0xff, peer->bytes[13],
							  peer->bytes[14], peer->bytes[15] } };
	struct discovery out = { .message.nd_ns_type = ND_NEIGHBOR_SOLICIT,
				 .option = { ND_OPT_SOURCE_LINKADDR, 1 } };

	memcpy(&out.message.nd_ns_target, peer->bytes, sizeof(peer->bytes));
	memcpy(out.mac, entry->own_mac, ETH_ALEN);
	sendto(d->icmp6.fd, &out, sizeof(out), 0, (struct sockaddr *)&to, sizeof(to));
}

/* The host's own packets reach tc only once the kernel has an entry too. */
static void have_kernel_resolve(struct daemon *d, uint32_t ifindex, const struct addr *peer)
{
	struct ndmsg header = { .ndm_family = addr_af(peer),
				.ndm_ifindex = (int)ifindex,
				.ndm_flags = NTF_USE };
	struct nl_msg *message =
		netlink_message(RTM_NEWNEIGH, NLM_F_CREATE, &header, sizeof(header));

	if (message)
		put_addr(message, NDA_DST, peer);
	netlink_ask(&d->nl, message, NULL, NULL);
}

/*
 * An interface that has just come up may have no address from which the kernel could ask, for a
 * second or two. The host's own packets would wait for that, on a link that we call healthy.
 */
void probe_tell_kernel(struct daemon *d, uint32_t slot)
{
	const struct map_neighbour *entry = entry_of(d, slot);
	const struct neighbour *n = &d->neighbours[slot];

	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct addr *peer = &n->adjacency.peer[family];
		struct ndmsg header = { .ndm_family = addr_af(peer),
					.ndm_ifindex = (int)entry->ifindex,
					.ndm_state = NUD_STALE };
		struct nl_msg *message;

		if (!peer->version || n->permanent[family])
			continue;
		message = netlink_message(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, &header,
					  sizeof(header));
		if (message) {
			put_addr(message, NDA_DST, peer);
			nla_put(message, NDA_LLADDR, ETH_ALEN, entry->mac);
		}
		netlink_ask(&d->nl, message, NULL, NULL);
	}
}

/* A probe that cannot be sent is one that goes unanswered. */
void probe_send(struct daemon *d, uint32_t slot)
{
	const struct map_neighbour *entry = entry_of(d, slot);
	const struct neighbour *n = &d->neighbours[slot];

	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct addr *peer = &n->adjacency.peer[family];

		if (!peer->version)
			continue;
		if (!n->kernel_knows[family] && !n->permanent[family]) /* NTF_USE would unfix it */
			have_kernel_resolve(d, entry->ifindex, peer);
		if (family == IPV4)
			send_arp(d, entry, &n->adjacency);
		else if (ev_is_active(&d->icmp6))
			send_solicitation(d, entry, peer);
	}
}

int probe_on_kernel_entry(const struct nlmsghdr *message, void *daemon)
{
	struct nlattr *attrs[NDA_MAX + 1];
	const struct ndmsg *header = netlink_parse(message, sizeof(*header), attrs, NDA_MAX);
	struct addr peer = header ? attr_addr(attrs[NDA_DST]) : (struct addr){};
	struct daemon *d = daemon;
	uint16_t slot =
		peer.version ? neighbour_by_address(d, header->ndm_ifindex, &peer) : NO_SLOT;
	enum family family = addr_family(&peer);
	struct neighbour *n;
	const uint8_t *mac;

	if (slot == NO_SLOT)
		return 0;
	n = &d->neighbours[slot];
	n->kernel_knows[family] = message->nlmsg_type == RTM_NEWNEIGH &&
				  header->ndm_state & NUD_USABLE && attrs[NDA_LLADDR] &&
				  nla_len(attrs[NDA_LLADDR]) == ETH_ALEN;
	n->permanent[family] = n->kernel_knows[family] && header->ndm_state & NUD_PERMANENT;
	mac = n->kernel_knows[family] ? nla_data(attrs[NDA_LLADDR]) : NULL;
	if (mac && (n->permanent[family] || entry_of(d, slot)->state == SW_UNRESOLVED))
		neighbour_heard(d, slot, mac, false);
	else if (mac && memcmp(mac, entry_of(d, slot)->mac, ETH_ALEN) != 0)
		probe_send(d, slot);
	return 0;
}

void probe_read_kernel(struct daemon *d)
{
	struct ndmsg header = {};
	struct netlink nl;
	struct error err;

	/* A socket of its own, because the handler sends requests. */
	if (netlink_open(&nl, NETLINK_ROUTE, &err))
		return;
	netlink_ask(&nl, netlink_message(RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header)),
		    probe_on_kernel_entry, d);
	netlink_close(&nl);
}
