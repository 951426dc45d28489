/* SPDX-License-Identifier: BSD-2-Clause */
/* What the data path's tests share: the rig, the table, and the assertion. */
#pragma once

#include <linux/pkt_cls.h>

#include "../unit/support.h"
#include "rig.h"

#define PQ_NODE "198.18.0.9"
#define OTHER_ROUTER "198.18.0.7"
#define COUNTED(name) offsetof(struct map_counters, name)
#define HOPS(...)                                   \
	{                                           \
		sizeof((uint8_t[]){ __VA_ARGS__ }), \
		{                                   \
			__VA_ARGS__                 \
		}                                   \
	}

struct family_case {
	const char *source, *prefix, *far, *local, *unrouted, *link_local, *multicast,
		*inner_prefix, *inner;
};

extern struct rig rig;
extern const struct family_case *fam;

/* Primary hop 0, blue 0, red 1, and a repair that is red. */
struct map_group usual_group(void);
/* Makes @group the route to fam->far. */
void route_far(struct map_group group);

#define GENERATION 5
#define DIGEST 0x0123456789abcdefULL
#define OWN_BASE 0x31230
#define BASE_AT(slot) (0x10000 * (slot) + 0x100)

/* The labels of GENERATION. */
enum {
	TO_SLOT_0,
	TO_SLOT_1,
	TO_SLOT_2,
	OUT_BY_SLOT_3,
	TO_HERE,
	LABELS
};

/* Adds that generation, and returns usual_group() with labels to slot 0 and slot 1. */
struct map_group labelled_group(void);
struct frame to_far(uint8_t ttl);
int set_up(void **state);
int set_up_ipv6(void **state);
/* Returns the exit code. */
int run_with_rig(const char *name, const struct CMUnitTest *tests, size_t count);

/* The verdict, every byte of the frame, and that @counter went up by one. */
void expect_at(enum hook hook, struct frame in, uint32_t verdict, struct frame out, size_t counter,
	       int line);
#define expect(in, verdict, out, name) \
	expect_at(HOOK_XDP, in, verdict, out, COUNTED(name), __LINE__)
#define expect_tc(hook, in, verdict, out, name) \
	expect_at(hook, in, (uint32_t)(verdict), out, COUNTED(name), __LINE__)
#define expect_untouched(in, verdict, name) expect(in, verdict, in, name)

#define IN_BOTH_FAMILIES(test)                                 \
	{ #test " (IPv4)", test, set_up, NULL, NULL },         \
	{                                                      \
#test " (IPv6)", test, set_up_ipv6, NULL, NULL \
	}
