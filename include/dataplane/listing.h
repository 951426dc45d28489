/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The routes map, which repeats the trie's content for bpftool. No packet reads it, and each entry
 * is a system call, so a worker writes it a moment after the trie.
 */
#pragma once

#include "dataplane/datapath.h"

/*
 * An entry takes four times the memory of the prefix in the trie. So from this size on, the map
 * takes only more prefixes of the topology, and leaves out the kernel's other routes.
 */
#define MAX_LISTED_ROUTES 262144

/* Ready when zeroed and given its @datapath. It has no map until the first update. */
struct listing {
	const struct datapath *datapath;
	int map;
	uint32_t count, room;
	uint32_t replacements; /* when it rises, the map must be pinned again */
};

int listing_update(struct listing *listing, const struct prefix_change *changes, uint32_t count,
		   struct error *err);
void listing_close(struct listing *listing);
