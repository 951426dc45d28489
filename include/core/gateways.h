/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Gateway sets: where routes lead. A million routes have few of them.
 *
 * When a link, an address or a next-hop object goes, the kernel deletes routes and sends no
 * notification. This module applies the same rules, to whole sets. A dead set keeps its number
 * while anything holds it, but a new route with the same gateways gets a new set.
 */
#pragma once

#include "core/nexthop_objects.h"

/* Up to its last hop, this is the key of a set. It has no padding. */
struct gateway_set {
	uint32_t object, attributes, mtu;
	uint8_t family, type;
	bool advertised, expires;
	uint32_t keeps_source; /* an IPv4 route outside main, whose source may leave the host */
	struct next_hops hops;
};

/* Ready when zeroed. */
struct gateways {
	struct registry sets;
	struct nexthop_objects objects;
	struct registry links_down, addresses;
	VEC(uint32_t) died; /* held, for the owner of their routes */
	uint64_t edits;
	bool sources_cleared; /* IPv6 routes have lost theirs, and their prefixes are not queued */
};

enum route_reach {
	REACH_NOTHING, /* the kernel has deleted the route */
	REACH_HERE, /* local, connected or discarded: it leads to no other router */
	REACH_GATEWAYS,
};

void gateways_free(struct gateways *gateways);
/* Before a dump tells them all again. */
void gateways_forget_links(struct gateways *gateways);

/* The set of a route's own hops. */
void gateway_set_of(const struct gateways *gateways, const struct kernel_route *route,
		    struct gateway_set *set);
/* Both return a live set's number, or 0. A set that is taken must be released. */
uint32_t gateways_find(const struct gateways *gateways, const struct gateway_set *set);
uint32_t gateways_take(struct gateways *gateways, const struct gateway_set *set);
void gateways_hold(struct gateways *gateways, uint32_t number);
void gateways_release(struct gateways *gateways, uint32_t number);

const struct gateway_set *gateways_at(const struct gateways *gateways, uint32_t number);
bool gateways_are_dead(const struct gateways *gateways, uint32_t number);
/* The head of a list that the owner of the routes keeps. */
uint32_t *gateways_first_route(const struct gateways *gateways, uint32_t number);
/* Where a set leads now, with its next-hop object resolved. */
enum route_reach gateways_resolve(const struct gateways *gateways, uint32_t number,
				  struct next_hops *hops);

/* It rises whenever a set may lead elsewhere than it did. */
static inline uint64_t gateways_revision(const struct gateways *gateways)
{
	return gateways->edits + gateways->objects.revision;
}

/* The kernel's notifications. False when memory is short. */
bool gateways_link_event(struct gateways *gateways, const struct link_event *event);
bool gateways_object_event(struct gateways *gateways, const struct nexthop_object *object);
/* With @stays_local, a wider local route covers the address. */
bool gateways_address_event(struct gateways *gateways, const struct address_event *event,
			    bool stays_local);
