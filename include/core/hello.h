/* SPDX-License-Identifier: BSD-2-Clause */
/* One hello, and its form on the wire. */
#pragma once

#include "maps.h"
#include "util.h"

/* How far it is to the nearest router of some kind. */
typedef uint8_t hop_count;

struct offer {
	uint64_t digest;
	uint32_t base, dissenter;
	hop_count to_dissenter, to_user;
};

enum rumour_kind {
	RUMOUR_OLD_RELEASE = 1, /* the router ids[0] knows no labels */
	RUMOUR_ROUTER_OUT, /* the router ids[0] has withdrawn */
	RUMOUR_LINK_OUT, /* marks do not cross the link between ids[0] and the higher ids[1] */
	/* Of core/rewriting.h. These do not bear on the topology. */
	RUMOUR_BUSY,
	RUMOUR_LETTING_GO,
	RUMOUR_SHARED_RISK, /* the link between ids[0] and the higher ids[1] is in a group */
};

/* It has no padding. */
struct rumour_subject {
	uint32_t kind;
	uint32_t ids[2];
	uint32_t metric; /* the sum of both directions', which tells parallel links apart */
	uint32_t srlg; /* that group's srlg_tag() */
};

struct rumour {
	struct rumour_subject subject;
	hop_count distance; /* to a router that knows it at first hand */
};

struct hello {
	enum hello_kind kind;
	enum service service;
	uint8_t flags;
	uint32_t instance;
	uint32_t offer_count, rumour_count;
	struct offer offers[MAX_OFFERS];
	struct rumour rumours[MAX_RUMOURS];
};

/* Returns the size. */
size_t hello_write(const struct hello *hello, uint8_t bytes[MAX_HELLO]);
/* False if it is malformed. */
bool hello_parse(struct hello *hello, const uint8_t *bytes, size_t size);
/* NULL if it has none. */
const struct offer *hello_offer(const struct hello *hello, uint64_t digest);
