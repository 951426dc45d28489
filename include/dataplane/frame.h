/* SPDX-License-Identifier: BSD-2-Clause */
/* Frames that the daemon or a command makes by itself. */
#pragma once

#include "maps.h"
#include "util.h"

struct frame_address {
	uint32_t ifindex;
	const uint8_t *mac; /* or NULL */
};

struct mark {
	enum map_colour colour;
	bool labelled;
	uint32_t label;
};

uint16_t internet_checksum(const void *bytes, size_t size);
/* Without a colour, @payload must be an IP packet. Returns 0 or -errno. */
int frame_send(int packet_socket, const struct map_settings *settings, struct frame_address to,
	       struct mark mark, const void *payload, size_t size);

/* Hands an IP packet to the repair program. A colour without a label gets its destination's. */
static inline int inject_packet(int packet_socket, const struct map_settings *settings,
				struct mark mark, const void *packet, size_t size)
{
	return frame_send(packet_socket, settings,
			  (struct frame_address){ settings->stack_ifindex, NULL }, mark, packet,
			  size);
}
