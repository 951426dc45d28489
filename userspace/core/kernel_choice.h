/* SPDX-License-Identifier: BSD-2-Clause */
/* The kernel's routes for a next hop, in terms of neighbours. */
#pragma once

#include "core/groups.h"

enum kernel_verdict {
	NO_ROUTE,
	ENDS_HERE,
	ELSEWHERE, /* in a way that the data path cannot follow */
	TO_NEIGHBOURS,
};

/* What the kernel does with the prefix. */
struct kernel_choice {
	enum kernel_verdict verdict;
	enum kernel_reason reason;
	/* The best route that has carrier on a hop; if none has, the best of all. */
	struct map_hops hops, with_carrier;
	uint32_t mtu;
};

/*
 * The kernel passes over a route that has no carrier, since swerve tells it to. If there are more
 * hops than a group holds, those of @planned are kept.
 */
struct kernel_choice ask_kernel(const struct routing_inputs *in, const struct nexthop_key *key,
				const struct map_hops *planned);
