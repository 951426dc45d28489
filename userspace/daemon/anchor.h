/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The kernel deletes the IPv4 routes of the main table when their source address leaves the host,
 * and a network manager takes the loopback's away whenever it reconfigures it. So where swerve's
 * routes are the only ones, swerve0 holds a copy of that address. It goes only when the routes have
 * another source.
 */
#pragma once

#include "route_writer.h"
#include "surveyor.h"

struct anchor_change {
	struct job job;
	uint32_t ifindex;
	struct addr address;
	bool add;
};

/* Ready when zeroed. */
struct anchor {
	uint64_t seen_survey;
	struct addr seen_source;
	struct anchor_change addition, removal;
};

/* Call it before route_writer_advance(). It uses that worker, and so goes ahead of the routes. */
void anchor_advance(struct anchor *anchor, const struct surveyor *surveyor,
		    const struct route_writer *writer);
