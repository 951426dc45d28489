/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Reads all that the mirror needs from the kernel, a block at a time. The kernel does its part of
 * a dump inside recv(), so a worker calls dump_read().
 */
#pragma once

#include "backlog.h"

enum dump_stage {
	DUMP_LINKS,
	DUMP_ADDRESSES,
	DUMP_OBJECTS,
	DUMP_IPV4_ROUTES,
	DUMP_IPV6_ROUTES,
	DUMP_COMPLETE,
};

/* Ready when zeroed. */
struct dump {
	struct netlink nl;
	enum dump_stage stage;
	bool requested, interrupted;
	uint32_t repeats;
};

/* Appends to @block until that is nearly full or the dump is complete. */
int dump_read(struct dump *dump, struct block *block, struct error *err);
/* Makes it ready again. */
void dump_close(struct dump *dump);
