// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/too_big.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>

#define ICMP4_QUOTE (576 - sizeof(struct ip) - ICMP_MINLEN)
#define ICMP6_QUOTE (1280 - sizeof(struct ip6_hdr) - sizeof(struct icmp6_hdr))
#define MIN_MTU 68
#define ERRORS_A_SECOND 1000

/* RFC 791: options without the copy flag go in the first fragment only. */
static void blank_uncopied_options(uint8_t *header, size_t size)
{
	for (size_t at = sizeof(struct ip), length; at + 1 < size && header[at] != IPOPT_EOL;
	     at += length) {
		length = header[at] == IPOPT_NOP ? 1 : MIN(MAX(header[at + 1], 2U), size - at);
		if (!IPOPT_COPIED(header[at]))
			memset(header + at, IPOPT_NOP, length);
	}
}

static void fragment(struct too_big *handler, const struct ip *ip, uint32_t mtu, struct mark mark)
{
	uint8_t buffer[MAX_PUNTED] __attribute__((aligned(4)));
	size_t header = ip->ip_hl * 4UL, total = ntohs(ip->ip_len) - header,
	       step = (mtu - header) & ~7UL;
	struct ip *part = (struct ip *)buffer;

	memcpy(buffer, ip, header);
	for (size_t done = 0; done < total; done += step) {
		size_t size = MIN(step, total - done);

		memcpy(buffer + header, (const uint8_t *)ip + header + done, size);
		part->ip_len = htons(header + size);
		part->ip_off =
			htons((ntohs(ip->ip_off) + done / 8) | (done + size < total ? IP_MF : 0));
		part->ip_sum = 0;
		part->ip_sum = internet_checksum(buffer, header);
		inject_packet(handler->sockets->packet, handler->settings, mark, buffer,
			      header + size);
		blank_uncopied_options(buffer, header);
	}
}

static bool may_send_error(struct too_big *handler, const void *source, size_t size)
{
	struct addr addr = addr_from_bytes(source, size);

	return addr_is_routable(&addr) && handler->errors_left && handler->errors_left--;
}

static void refuse_ipv4(struct too_big *handler, const struct ip *ip, size_t size, uint32_t mtu)
{
	const uint8_t *payload = (const uint8_t *)ip + ip->ip_hl * 4UL;
	struct sockaddr_in to = { .sin_family = AF_INET, .sin_addr = ip->ip_src };
	struct {
		struct icmphdr header;
		uint8_t quote[ICMP4_QUOTE];
	} error = { .header = { .type = ICMP_DEST_UNREACH,
				.code = ICMP_FRAG_NEEDED,
				.un.frag.mtu = htons(mtu) } };

	if (ip->ip_off & htons(IP_OFFMASK) ||
	    (ip->ip_p == IPPROTO_ICMP && !ICMP_INFOTYPE(*payload)) ||
	    !may_send_error(handler, &ip->ip_src, 4))
		return;
	size = MIN(size, sizeof(error.quote));
	memcpy(error.quote, ip, size);
	error.header.checksum = internet_checksum(&error, sizeof(error.header) + size);
	sendto(handler->sockets->icmp4, &error, sizeof(error.header) + size, 0,
	       (struct sockaddr *)&to, sizeof(to));
}

static void refuse_ipv6(struct too_big *handler, const struct ip6_hdr *ip, size_t size,
			uint32_t mtu)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6, .sin6_addr = ip->ip6_src };
	struct {
		struct icmp6_hdr header;
		uint8_t quote[ICMP6_QUOTE];
	} error = { .header = { .icmp6_type = ICMP6_PACKET_TOO_BIG, .icmp6_mtu = htonl(mtu) } };

	if ((ip->ip6_nxt == IPPROTO_ICMPV6 && !(*(const uint8_t *)(ip + 1) & ICMP6_INFOMSG_MASK)) ||
	    handler->sockets->icmp6 < 0 || !may_send_error(handler, &ip->ip6_src, 16))
		return;
	size = MIN(size, sizeof(error.quote));
	memcpy(error.quote, ip, size);
	sendto(handler->sockets->icmp6, &error, sizeof(error.header) + size, 0,
	       (struct sockaddr *)&to, sizeof(to));
}

void too_big_new_second(struct too_big *handler)
{
	handler->errors_left = ERRORS_A_SECOND;
}

void too_big_handle(struct too_big *handler, const struct map_punt *punt)
{
	/* For one of our tunnels it is the packet inside whose sender can do something. */
	uint32_t skip = punt->tunnelled ? sizeof(struct ip) : 0, mtu = punt->mtu - skip;
	const struct ip *ip = (const struct ip *)(punt->packet + skip);
	size_t size = punt->length - skip;

	if (punt->mtu < MIN_MTU + skip || size < MIN_MTU)
		return;
	if (ip->ip_v == 6)
		refuse_ipv6(handler, (const struct ip6_hdr *)ip, size, mtu);
	else if (ip->ip_off & htons(IP_DF))
		refuse_ipv4(handler, ip, size, mtu);
	else if (ip->ip_hl >= 5 && ntohs(ip->ip_len) == size)
		fragment(handler, ip, mtu,
			 punt->tunnelled ?
				 (struct mark){} :
				 (struct mark){ punt->colour, punt->labelled, punt->label });
}
