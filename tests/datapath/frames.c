// SPDX-License-Identifier: BSD-2-Clause
#include "frames.h"

#include <assert.h>
#include <netinet/in.h>

#include "dataplane/frame.h"

const uint8_t router_mac[ETH_ALEN] = { 2, 0, 0, 0, 0, 1 };

static void put(struct frame *frame, const void *bytes, size_t size)
{
	assert(frame->size + size <= sizeof(frame->bytes));
	memcpy(frame->bytes + frame->size, bytes, size);
	frame->size += size;
}

#define PUT(frame, ...) put(frame, (uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ }))
#define BE16(value) (uint8_t)((value) >> 8), (uint8_t)(value)

static void put_udp(struct frame *packet, const struct datagram *d, const struct addr *from,
		    const struct addr *to, size_t size)
{
	struct frame summed = {};
	size_t start;
	uint16_t sum;

	put(&summed, from->bytes, addr_size(from));
	put(&summed, to->bytes, addr_size(to));
	PUT(&summed, 0, IPPROTO_UDP, BE16(size));
	start = summed.size;
	sum = ~internet_checksum(summed.bytes, start);
	PUT(&summed, BE16(d->source_port), BE16(d->port), BE16(size), 0, 0);
	if (d->payload)
		put(&summed, d->payload->bytes, d->payload->size);
	while (summed.size < start + size)
		PUT(&summed, (uint8_t)summed.size);
	if (!d->pending_checksum)
		sum = internet_checksum(summed.bytes, summed.size);
	memcpy(summed.bytes + start + 6, &sum, sizeof(sum));
	put(packet, summed.bytes + start, size);
}

struct frame ip_packet(struct datagram d)
{
	uint8_t protocol = d.protocol ? d.protocol : IPPROTO_UDP;
	struct frame packet = {};
	struct addr from, to;
	size_t header, body;
	uint16_t sum;

	addr_parse(d.source, &from);
	addr_parse(d.destination, &to);
	assert(from.version && to.version);
	header = to.version == 6 ? 40 : d.options ? 24 : 20;
	body = d.payload ? d.payload->size + (d.protocol ? 0 : 8) :
			   (d.length ? d.length : 100) - header;
	if (to.version == 6)
		PUT(&packet, 0x60 | d.tos >> 4, d.tos << 4, 0, 0, BE16(body),
		    d.options		? 0 :
		    d.fragment & 0x3fff ? 44 :
					  protocol,
		    d.ttl);
	else
		PUT(&packet, 0x40 | header / 4, d.tos, BE16(header + body), 0, 0, BE16(d.fragment),
		    d.ttl, protocol, 0, 0);
	put(&packet, from.bytes, addr_size(&from));
	put(&packet, to.bytes, addr_size(&to));
	if (header == 24)
		PUT(&packet, 1, 1, 1, 0);
	sum = internet_checksum(packet.bytes, header);
	if (to.version == 4)
		memcpy(packet.bytes + 10, &sum, sizeof(sum));
	if (d.payload && d.protocol)
		put(&packet, d.payload->bytes, body);
	else
		put_udp(&packet, &d, &from, &to, body);
	return packet;
}

struct frame on_link(uint32_t slot, uint16_t type, struct frame packet)
{
	struct frame frame = {};

	if (slot == NONE) {
		put(&frame, router_mac, ETH_ALEN);
		PUT(&frame, 2, 0, 0, 0, 0, 9);
	} else {
		PUT(&frame, 2, 0, 0, 0, 2, slot, 2, 0, 0, 0, 1, slot);
	}
	if (!type)
		type = packet.bytes[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
	PUT(&frame, BE16(type));
	put(&frame, packet.bytes, packet.size);
	return frame;
}

struct frame labelled(uint32_t label, uint8_t ttl, struct frame packet)
{
	struct frame frame = {};

	PUT(&frame, BE16(label >> 4), (uint8_t)(label << 4 | 1), ttl);
	put(&frame, packet.bytes, packet.size);
	return frame;
}

struct frame with_label(uint32_t label, struct frame packet)
{
	bool ipv6 = packet.bytes[0] >> 4 == 6;
	struct frame frame = {};

	if (packet.size < 50) {
		PUT(&frame, 0x10, label >> 16, BE16(label));
		put(&frame, packet.bytes, packet.size);
		return frame;
	}
	packet.bytes[0] = (ipv6 ? 0xc0 : 0x80) | label >> 16 << 4 | (packet.bytes[0] & 15);
	memcpy(packet.bytes + (ipv6 ? 4 : 2), (uint8_t[]){ BE16(label) }, 2);
	return packet;
}

struct frame without_label(struct frame frame)
{
	uint32_t type = frame.bytes[12] << 8 | frame.bytes[13];
	size_t offset = ETH_HLEN + (type == ETH_P_MPLS_UC ? 4 : 0), length = frame.size - offset;
	uint8_t *ip = frame.bytes + offset;
	bool ipv6 = *ip >= 0xc0;

	if ((type != ETH_BLUE && type != ETH_RED && type != ETH_P_MPLS_UC) ||
	    frame.size < offset + 6)
		return frame;
	if (*ip >> 4 == 1) {
		memmove(ip, ip + 4, length - 4);
		frame.size -= 4;
	} else if (*ip >= 0x80) {
		*ip = (ipv6 ? 0x60 : 0x40) | (*ip & 15);
		memcpy(ip + (ipv6 ? 4 : 2), (uint8_t[]){ BE16(length - (ipv6 ? 40 : 0)) }, 2);
	}
	return frame;
}

struct frame tunnelled(const char *source, const char *destination, uint8_t ttl,
		       struct frame packet)
{
	return ip_packet((struct datagram){ source, destination, ttl,
					    packet.bytes[0] >> 4 == 6 ? IPPROTO_IPV6 : IPPROTO_IPIP,
					    .fragment = 0x4000, .payload = &packet });
}
