/* SPDX-License-Identifier: BSD-2-Clause */
/* IPv4 and IPv6 addresses and prefixes. Unused bytes are zero, to compare and hash as bytes. */
#pragma once

#include <string.h>
#include <sys/socket.h>

#include "util.h"

/* Also an index into arrays that hold one of each. */
enum family {
	IPV4,
	IPV6,
	FAMILIES
};

struct addr {
	uint8_t version; /* 4 or 6, or 0 for no address */
	uint8_t bytes[16];
};

struct prefix {
	struct addr addr;
	uint8_t length;
};

/* Returned by value, so that a caller can format in place: printf("%s", addr_text(&a).text). */
struct addr_text {
	char text[52];
};

static inline enum family addr_family(const struct addr *addr)
{
	return addr->version == 6 ? IPV6 : IPV4;
}

static inline size_t addr_size(const struct addr *addr)
{
	return addr->version == 6 ? 16 : 4;
}

static inline bool addr_equal(const struct addr *a, const struct addr *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* AF_INET or AF_INET6. */
int addr_af(const struct addr *addr);
struct sockaddr_storage addr_socket(const struct addr *addr, uint16_t port);
/* No address, unless @size is 4 or 16. */
struct addr addr_from_bytes(const void *bytes, size_t size);
/* A router ID is an IPv4 address in host order. */
struct addr addr_from_id(uint32_t id);
uint32_t addr_to_id(const struct addr *addr);
bool addr_parse(const char *text, struct addr *addr);
bool id_parse(const char *text, uint32_t *id);
struct addr_text addr_text(const struct addr *addr);
struct addr_text id_text(uint32_t id);
bool addr_is_link_local(const struct addr *addr);
/* False for unspecified, loopback, link-local, multicast and broadcast addresses. */
bool addr_is_routable(const struct addr *addr);

/* Both clear the bits beyond the length. */
struct prefix prefix_of(const struct addr *addr, unsigned int length);
bool prefix_parse(const char *text, struct prefix *prefix);
/* Also gives the address as it is written, with any bits beyond the length. */
bool prefix_parse_host(const char *text, struct prefix *prefix, struct addr *addr);
struct prefix prefix_of_host(const struct addr *addr);
struct addr_text prefix_text(const struct prefix *prefix);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
/* For anything that begins with a prefix. A prefix sorts just before those that it covers. */
int prefix_compare(const void *a, const void *b);
