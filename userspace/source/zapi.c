// SPDX-License-Identifier: BSD-2-Clause
/*
 * ZAPI is internal to FRR, so the table below holds only releases whose source has been read. To
 * add one, compare the commands in lib/zclient.h, the order of lib/route_types.txt, and the
 * functions zsend_redistribute_route(), zapi_route_encode() and zapi_nexthop_encode(). The first
 * must still send a route's own next hops, and not those that they resolve to.
 */
#include "zapi.h"

#include <ctype.h>
#include <netinet/in.h>

#define HEADER_SIZE 10
#define MARKER 254
#define VERSION 6
#define DEFAULT_VRF 0
#define NO_SUCH_VRF 0xfffffffeU
#define AFI_IPV4 1
#define AFI_IPV6 2
#define SAFI_UNICAST 1
#define ROUTE_IS_EVPN 0x20

/* The optional parts of a route. zebra redistributes no others. */
enum {
	HAS_HOPS = 0x01,
	HAS_DISTANCE = 0x02,
	HAS_METRIC = 0x04,
	HAS_TAG = 0x08,
	HAS_MTU = 0x10,
	HAS_SOURCE = 0x20,
	KNOWN_PARTS = 0x3f,
};

enum {
	HOP_DEVICE = 1,
	HOP_IPV4,
	HOP_IPV4_DEVICE,
	HOP_IPV6,
	HOP_IPV6_DEVICE,
	HOP_BLACKHOLE,
};

/* The same for a next hop. */
enum {
	HOP_HAS_WEIGHT = 0x04,
	HOP_HAS_SRV6 = 0x20,
};

static const struct zapi_layout layouts[] = {
	/* release, commands, route types, sizes */
	{ 8, 0, 1, 11, 33, 34, 3, 9, 4, 6, 0 },	   { 8, 2, 3, 11, 30, 31, 3, 9, 4, 6, 0 },
	{ 8, 4, 5, 11, 30, 31, 3, 9, 4, 0, 0 },	   { 9, 0, 1, 11, 30, 31, 3, 9, 4, 0, 0 },
	{ 10, 0, 0, 12, 31, 32, 4, 10, 4, 0, 0 },  { 10, 1, 6, 12, 31, 32, 4, 10, 8, 0, 0 },
	{ 10, 7, 7, 12, 31, 32, 4, 10, 8, 0, 44 },
};

/* @version is such as "8.4.4" or "10.3_git". Between two releases, the layout may be either's. */
static const struct zapi_layout *layout_of(const char *version)
{
	unsigned long major, minor;
	char *rest;

	major = strtoul(version, &rest, 10);
	if (*rest != '.' || !isdigit((unsigned char)rest[1]) || strstr(rest, "-dev"))
		return NULL;
	minor = strtoul(rest + 1, NULL, 10);
	for (const struct zapi_layout *l = layouts; l < layouts + ARRAY_SIZE(layouts); l++)
		if (major == l->major && minor >= l->first_minor && minor <= l->last_minor)
			return l;
	return NULL;
}

const struct zapi_layout *zapi_find_layout(const char *reply, char *name, size_t name_size,
					   struct error *err)
{
	static const char product[] = "FRRouting ";
	const struct zapi_layout *last = &layouts[ARRAY_SIZE(layouts) - 1], *layout;
	char version[64];

	if (strncmp(reply, product, strlen(product)) != 0) {
		error_set(err, 0, "zebra gives its version as '%.*s', which is not FRR's",
			  (int)MIN(strcspn(reply, "\n"), 60), reply);
		return NULL;
	}
	reply += strlen(product);
	FORMAT(version, "%.*s", (int)strcspn(reply, " \n"), reply);
	format_text(name, name_size, "FRR %s", version);
	layout = layout_of(version);
	if (!layout)
		error_set(err, 0,
			  "cannot learn exits from FRR %s, only from releases %u.%u to %u.%u",
			  version, layouts->major, layouts->first_minor, last->major,
			  last->last_minor);
	return layout;
}

static uint8_t *put(uint8_t *to, uint32_t value, size_t size)
{
	while (size--)
		*to++ = (uint8_t)(value >> 8 * size);
	return to;
}

static uint8_t *put_request(uint8_t *to, const struct zapi_layout *layout, uint32_t vrf,
			    uint8_t afi, uint8_t type)
{
	to = put(to, HEADER_SIZE + 4, 2);
	to = put(to, MARKER, 1);
	to = put(to, VERSION, 1);
	to = put(to, vrf, 4);
	to = put(to, layout->redistribute, 2);
	to = put(to, afi, 1);
	to = put(to, type, 1);
	return put(to, 0, 2); /* the instance */
}

/*
 * There is no hello. When a client leaves, zebra removes the routes, next hops and labels of the
 * protocol that its hello named. Without one it counts as "system", which owns none. With MPLS on,
 * zebra then writes its unlabelled routes again, as it does when bfdd leaves.
 *
 * A default route comes with the others of its type. Nothing marks the end of the dump, but zebra
 * answers in order, and its error for an unknown VRF names that VRF and changes nothing.
 */
void zapi_request(const struct zapi_layout *layout, uint8_t request[ZAPI_REQUEST_SIZE])
{
	for (uint8_t afi = AFI_IPV4; afi <= AFI_IPV6; afi++) {
		request = put_request(request, layout, DEFAULT_VRF, afi, layout->static_type);
		request = put_request(request, layout, DEFAULT_VRF, afi, layout->bgp_type);
	}
	put_request(request, layout, NO_SUCH_VRF, AFI_IPV4, layout->bgp_type);
}

/* After the first fault it gives only zeroes, so a caller need look at @fault just once. */
struct cursor {
	const uint8_t *at;
	size_t left;
	const char *fault;
};

static void require(struct cursor *c, bool condition, const char *fault)
{
	if (!condition && !c->fault)
		c->fault = fault;
}

/* With @to NULL, it skips them. */
static void take_bytes(struct cursor *c, void *to, size_t size)
{
	require(c, size <= c->left, "ends too soon");
	if (c->fault)
		return;
	if (to)
		memcpy(to, c->at, size);
	c->at += size;
	c->left -= size;
}

static uint32_t take(struct cursor *c, size_t size)
{
	uint32_t wire = 0;

	take_bytes(c, (uint8_t *)&wire + sizeof(wire) - size, size);
	return ntohl(wire);
}

static struct prefix take_prefix(struct cursor *c, uint8_t version)
{
	struct addr addr = { .version = version };
	uint32_t length = take(c, 1);

	require(c, length <= addr_size(&addr) * 8, "has too long a prefix");
	take_bytes(c, addr.bytes, (length + 7) / 8);
	return prefix_of(&addr, length);
}

/* 6PE gives an IPv6 route an IPv4 exit, in the mapped form. */
static struct addr take_gateway(struct cursor *c, size_t size)
{
	struct in6_addr wire = {};

	take_bytes(c, &wire, size);
	if (size == sizeof(wire) && IN6_IS_ADDR_V4MAPPED(&wire))
		return addr_from_bytes(wire.s6_addr + 12, 4);
	return addr_from_bytes(&wire, size);
}

/* Returns its gateway, if it has one in the default VRF. */
static struct addr take_hop(struct cursor *c, const struct zapi_layout *layout, bool evpn)
{
	uint32_t vrf = take(c, 4), type = take(c, 1), parts = take(c, 1);
	uint32_t known = HOP_HAS_WEIGHT | (layout->srv6_size ? HOP_HAS_SRV6 : 0);
	struct addr gateway = {};

	require(c, type >= HOP_DEVICE && type <= HOP_BLACKHOLE, "has an unknown type of next hop");
	require(c, !(parts & ~known), "has a next hop with unknown parts");
	if (type == HOP_IPV4 || type == HOP_IPV4_DEVICE)
		gateway = take_gateway(c, 4);
	else if (type == HOP_IPV6 || type == HOP_IPV6_DEVICE)
		gateway = take_gateway(c, 16);
	take_bytes(c, NULL, type == HOP_BLACKHOLE ? 1 : 4); /* the kind of hole, or the device */
	take_bytes(c, NULL, parts & HOP_HAS_WEIGHT ? layout->weight_size : 0);
	take_bytes(c, NULL, evpn ? layout->router_mac_size : 0);
	take_bytes(c, NULL, parts & HOP_HAS_SRV6 ? layout->srv6_size : 0);
	return vrf == DEFAULT_VRF ? gateway : (struct addr){};
}

/* Of too many it keeps the lowest, so the result does not depend on their order. */
static void add_exit(struct exit_set *set, struct addr exit)
{
	for (uint32_t i = 0; i < MAX_EXITS && exit.version && !addr_equal(&exit, &set->at[i]); i++)
		if (!set->at[i].version || memcmp(&exit, &set->at[i], sizeof(exit)) < 0) {
			struct addr displaced = set->at[i];

			set->at[i] = exit;
			exit = displaced;
		}
}

/* Returns whether the route is for packets from any source. */
static bool take_route(struct cursor *c, const struct zapi_layout *layout,
		       struct exit_record *record)
{
	uint32_t type = take(c, 1), flags, parts, family;
	struct prefix source = {};

	require(c, type == layout->static_type || type == layout->bgp_type,
		"is neither BGP nor static");
	take_bytes(c, NULL, 2); /* the instance */
	flags = take(c, 4);
	parts = take(c, 4);
	require(c, !(parts & ~KNOWN_PARTS), "has unknown parts");
	require(c, take(c, 1) == SAFI_UNICAST, "is not unicast");
	family = take(c, 1);
	require(c, family == AF_INET || family == AF_INET6, "is neither IPv4 nor IPv6");
	record->prefix = take_prefix(c, family == AF_INET ? 4 : 6);
	if (parts & HAS_SOURCE)
		source = take_prefix(c, 6);
	for (uint32_t hops = parts & HAS_HOPS ? take(c, 2) : 0; hops && !c->fault; hops--) {
		struct addr gateway = take_hop(c, layout, flags & ROUTE_IS_EVPN);

		if (addr_is_routable(&gateway))
			add_exit(&record->exits, gateway);
	}
	take_bytes(c, NULL, parts & HAS_DISTANCE ? 1 : 0);
	take_bytes(c, NULL, 4 * __builtin_popcount(parts & (HAS_METRIC | HAS_TAG | HAS_MTU)));
	require(c, !c->left, "has bytes after its end");
	return !source.length;
}

int zapi_parse(const struct zapi_layout *layout, const uint8_t *bytes, size_t size,
	       struct zapi_message *message, struct error *err)
{
	struct cursor c = { .at = bytes, .left = size };
	uint32_t length = take(&c, 2), marker = take(&c, 1), version = take(&c, 1);
	uint32_t vrf = take(&c, 4), command = take(&c, 2);

	*message = (struct zapi_message){ .kind = ZAPI_OTHER };
	if (c.fault)
		return 0;
	if (marker != MARKER || version != VERSION || length < HEADER_SIZE)
		return fail(err, "a message has marker %u, version %u and length %u: not ZAPI %u",
			    marker, version, length, VERSION);
	if (length > size)
		return 0;
	c.left = length - HEADER_SIZE;
	if (command == layout->route_add || command == layout->route_delete) {
		if (take_route(&c, layout, &message->record) && vrf == DEFAULT_VRF)
			message->kind = ZAPI_ROUTE;
		if (command == layout->route_delete)
			message->record.exits = (struct exit_set){};
	} else if (vrf == NO_SUCH_VRF) {
		message->kind = ZAPI_DUMP_END;
	}
	return c.fault ? fail(err, "a route of %u bytes %s", length, c.fault) : (int)length;
}
