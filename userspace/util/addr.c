// SPDX-License-Identifier: BSD-2-Clause
#include "addr.h"

#include <arpa/inet.h>

int addr_af(const struct addr *addr)
{
	return addr->version == 6 ? AF_INET6 : AF_INET;
}

struct sockaddr_storage addr_socket(const struct addr *addr, uint16_t port)
{
	struct sockaddr_in6 v6 = { .sin6_family = AF_INET6, .sin6_port = htons(port) };
	struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_port = htons(port) };
	struct sockaddr_storage out = {};

	memcpy(&v6.sin6_addr, addr->bytes, sizeof(v6.sin6_addr));
	memcpy(&v4.sin_addr, addr->bytes, sizeof(v4.sin_addr));
	if (addr->version == 6)
		memcpy(&out, &v6, sizeof(v6));
	else
		memcpy(&out, &v4, sizeof(v4));
	return out;
}

struct addr addr_from_bytes(const void *bytes, size_t size)
{
	struct addr addr = {};

	if (size == 4 || size == 16) {
		addr.version = size == 4 ? 4 : 6;
		memcpy(addr.bytes, bytes, size);
	}
	return addr;
}

struct addr addr_from_id(uint32_t id)
{
	uint32_t wire = htonl(id);

	return addr_from_bytes(&wire, sizeof(wire));
}

uint32_t addr_to_id(const struct addr *addr)
{
	uint32_t wire;

	memcpy(&wire, addr->bytes, sizeof(wire));
	return ntohl(wire);
}

bool addr_parse(const char *text, struct addr *addr)
{
	*addr = (struct addr){ .version = strchr(text, ':') ? 6 : 4 };
	if (inet_pton(addr_af(addr), text, addr->bytes) == 1)
		return true;
	*addr = (struct addr){};
	return false;
}

bool id_parse(const char *text, uint32_t *id)
{
	struct addr addr;

	if (!addr_parse(text, &addr) || addr.version != 4)
		return false;
	*id = addr_to_id(&addr);
	return true;
}

struct addr_text addr_text(const struct addr *addr)
{
	struct addr_text out = {};

	if (addr->version)
		inet_ntop(addr_af(addr), addr->bytes, out.text, sizeof(out.text));
	return out;
}

struct addr_text id_text(uint32_t id)
{
	struct addr addr = addr_from_id(id);

	return addr_text(&addr);
}

bool addr_is_link_local(const struct addr *addr)
{
	if (addr->version == 4)
		return addr->bytes[0] == 169 && addr->bytes[1] == 254;
	return addr->bytes[0] == 0xfe && (addr->bytes[1] & 0xc0) == 0x80;
}

bool addr_is_routable(const struct addr *addr)
{
	static const uint8_t zeroes[15];
	uint8_t first = addr->bytes[0];

	if (!addr->version || addr_is_link_local(addr))
		return false;
	if (addr->version == 4)
		return first != 0 && first != 127 && (first & 0xf0) != 224 &&
		       addr_to_id(addr) != UINT32_MAX;
	return first != 0xff && memcmp(addr->bytes, zeroes, sizeof(zeroes)) != 0;
}

struct prefix prefix_of(const struct addr *addr, unsigned int length)
{
	struct prefix prefix = { .addr.version = addr->version,
				 .length = (uint8_t)MIN(length, addr_size(addr) * 8) };
	unsigned int whole = prefix.length / 8;

	memcpy(prefix.addr.bytes, addr->bytes, whole);
	if (prefix.length % 8)
		prefix.addr.bytes[whole] = addr->bytes[whole] & (0xff00 >> prefix.length % 8);
	return prefix;
}

struct prefix prefix_of_host(const struct addr *addr)
{
	return prefix_of(addr, 128);
}

bool prefix_parse_host(const char *text, struct prefix *prefix, struct addr *addr)
{
	const char *slash = strchr(text, '/');
	struct addr_text host = {};
	uint32_t length;

	if (!slash || (size_t)(slash - text) >= sizeof(host.text))
		return false;
	memcpy(host.text, text, slash - text);
	if (!addr_parse(host.text, addr) ||
	    !parse_number(slash + 1, 0, addr_size(addr) * 8, &length))
		return false;
	*prefix = prefix_of(addr, length);
	return true;
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
	struct addr host;

	return prefix_parse_host(text, prefix, &host);
}

struct addr_text prefix_text(const struct prefix *prefix)
{
	struct addr_text out = addr_text(&prefix->addr);
	size_t used = strlen(out.text);

	format_text(out.text + used, sizeof(out.text) - used, "/%u", prefix->length);
	return out;
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
	struct prefix widened;

	if (outer->length > inner->length)
		return false;
	widened = prefix_of(&inner->addr, outer->length);
	return !prefix_compare(outer, &widened);
}

int prefix_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct prefix));
}
