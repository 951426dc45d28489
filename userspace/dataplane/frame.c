// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/frame.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <string.h>

#define MPLS_BOTTOM_AND_TTL 0x1ff

uint16_t internet_checksum(const void *bytes, size_t size)
{
	const uint8_t *at = bytes;
	uint32_t sum = 0;

	for (size_t i = 0; i < size; i++)
		/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it misses a memcpy() */
		sum += i % 2 ? at[i] : at[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return htons(~sum);
}

int frame_send(int packet_socket, const struct map_settings *settings, struct frame_address to,
	       struct mark mark, const void *payload, size_t size)
{
	struct sockaddr_ll link = { .sll_family = AF_PACKET,
				    .sll_ifindex = (int)to.ifindex,
				    .sll_halen = ETH_ALEN };
	bool mpls = mark.colour && settings->mark == SW_MARK_MPLS;
	uint32_t entry = mpls ? htonl(settings->mpls_label[mark.colour - SW_BLUE] << 12 |
				      MPLS_BOTTOM_AND_TTL) :
				0;
	uint32_t shim = htonl(FORM_SHIM << 28 | mark.label);
	struct iovec parts[] = { { &entry, mpls ? sizeof(entry) : 0 },
				 { &shim, mark.labelled ? sizeof(shim) : 0 },
				 { (void *)payload, size } };
	struct msghdr message = { .msg_name = &link,
				  .msg_namelen = sizeof(link),
				  .msg_iov = parts,
				  .msg_iovlen = ARRAY_SIZE(parts) };
	uint16_t type = *(const uint8_t *)payload >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;

	if (mark.colour)
		type = mpls ? ETH_P_MPLS_UC : settings->ethertype[mark.colour - SW_BLUE];
	link.sll_protocol = htons(type);
	if (to.mac)
		memcpy(link.sll_addr, to.mac, ETH_ALEN);
	return sendmsg(packet_socket, &message, 0) < 0 ? -errno : 0;
}
