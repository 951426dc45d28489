/* SPDX-License-Identifier: BSD-2-Clause */
/* The part of zebra's client protocol that redistributes routes. No input or output. */
#pragma once

#include "exits.h"

#define ZAPI_REQUEST_SIZE 70 /* five messages */

/* What differs between releases, although all of them call the protocol version 6. */
struct zapi_layout {
	uint8_t major, first_minor, last_minor;
	uint16_t redistribute, route_add, route_delete; /* commands */
	uint8_t static_type, bgp_type;
	uint8_t weight_size;
	uint8_t router_mac_size; /* in each next hop of an EVPN route */
	uint8_t srv6_size; /* of a next hop's local SRv6 action; 0 if none is ever sent */
};

enum zapi_kind {
	ZAPI_OTHER,
	ZAPI_ROUTE,
	ZAPI_DUMP_END, /* every route that there was at the request has been sent */
};

struct zapi_message {
	enum zapi_kind kind;
	struct exit_record record; /* of ZAPI_ROUTE */
};

/* From the reply to `show version`. Returns NULL for a release whose layout is not known. */
const struct zapi_layout *zapi_find_layout(const char *reply, char *name, size_t name_size,
					   struct error *err);
/* Asks for the BGP and static routes of the default VRF, now and whenever they change. */
void zapi_request(const struct zapi_layout *layout, uint8_t request[ZAPI_REQUEST_SIZE]);
/* Reads the first message. Returns its size, 0 if it is not whole yet, or -1. */
int zapi_parse(const struct zapi_layout *layout, const uint8_t *bytes, size_t size,
	       struct zapi_message *message, struct error *err);
