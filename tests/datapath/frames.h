/* SPDX-License-Identifier: BSD-2-Clause */
/* Builds frames, byte by byte. */
#pragma once

#include <linux/if_ether.h>

#include "addr.h"

#define ETH_BLUE 0x88b5
#define ETH_RED 0x88b6
#define LABEL_BLUE 1001
#define LABEL_RED 1002

struct frame {
	size_t size;
	uint8_t bytes[3400];
};

/* A UDP datagram, unless @protocol says otherwise. */
struct datagram {
	const char *source, *destination;
	uint8_t ttl, protocol, tos;
	uint16_t length, source_port, port, fragment;
	bool options, pending_checksum;
	const struct frame *payload;
};

/* The address to which frames come in. */
extern const uint8_t router_mac[ETH_ALEN];

struct frame ip_packet(struct datagram datagram);
/* With an Ethernet header: to this router for NONE, else from it to the slot's neighbour. */
struct frame on_link(uint32_t slot, uint16_t type, struct frame packet);
struct frame labelled(uint32_t label, uint8_t ttl, struct frame packet);
/* With one of swerve's own labels: in place of its version and length, or before it if it is short.
 */
struct frame with_label(uint32_t label, struct frame packet);
/* A frame of either colour, as it would be with a bare one. */
struct frame without_label(struct frame frame);
struct frame tunnelled(const char *source, const char *destination, uint8_t ttl,
		       struct frame packet);
