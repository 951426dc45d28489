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

struct regrouping {
	uint32_t nexthop, group;
};

/* What has been written to the tables since the last update, in order. */
struct listing_changes {
	VEC(struct regrouping) groups;
	VEC(struct prefix_change) prefixes;
};

/* Ready when zeroed and given its @datapath. It has no map until the first update. */
struct listing {
	const struct datapath *datapath;
	int map;
	uint32_t count, room;
	VEC(uint32_t) group_of; /* by next hop */
	uint32_t replacements; /* when it rises, the map must be pinned again */
};

/* It frees the changes. */
int listing_update(struct listing *listing, struct listing_changes *changes, struct error *err);
void listing_changes_free(struct listing_changes *changes);
void listing_close(struct listing *listing);
