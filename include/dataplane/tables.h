/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Writes the core's table changes into the three maps that packets are looked up in.
 *
 * A change is a few stores to mapped memory. What it replaces is reused only after a grace period,
 * when no packet can be reading it. That wait, and the move to a larger or smaller map, make up the
 * upkeep, which a worker does. The programs stay as they are through all of it.
 */
#pragma once

#include "core/binding.h"
#include "dataplane/trie.h"

enum table_map {
	TABLE_TRIE,
	TABLE_NEXTHOPS,
	TABLE_GROUPS,
	TABLE_MAPS
};

/* An array map, in our memory. */
struct array {
	void *at;
	size_t size;
	uint32_t room;
	int fd;
};

/* The kernel, or in a test plain memory. The upkeep calls these; they return 0 or -errno. */
struct array_store {
	/* Sets @array->at to zeroed memory, and @array->fd. */
	int (*create)(struct array_store *store, enum table_map map, struct array *array);
	/* Puts it in use, which it may be already, and waits for the programs that are running. */
	int (*install)(struct array_store *store, enum table_map map, const struct array *array);
	void (*destroy)(struct array_store *store, struct array *array);
};

struct upkeep {
	bool running;
	uint32_t rooms[TABLE_MAPS]; /* for the maps that are to be replaced; else 0 */
	struct array fresh[TABLE_MAPS], doomed[TABLE_MAPS];
	uint32_t flat_size; /* for the fresh trie */
	struct trie_edge trie_edge;
	int error;
};

/* Ready when zeroed and given its @store. It has no maps until after the first upkeep. */
struct tables {
	struct array_store *store;
	struct array arrays[TABLE_MAPS];
	struct array obsolete[TABLE_MAPS]; /* unmapping is slow, so the next upkeep does it */
	struct trie trie;
	struct registry groups; /* equal ones are stored once */
	VEC(uint32_t) retired_groups;
	uint32_t cooling_groups;
	uint32_t last_nexthop;

	/* How far the current changes have got, and the room that they ran out of. */
	uint32_t groups_done, prefixes_done;
	uint32_t needed[TABLE_MAPS];
	struct upkeep upkeep;
	uint32_t replacements;
};

/*
 * False if the changes must wait for an upkeep; call it again afterwards, with the same. When it
 * has returned true, the caller empties them.
 */
bool tables_apply(struct tables *tables, const struct prefix_tree *tree,
		  struct table_changes *changes);

static inline uint32_t tables_group_of(const struct tables *tables, uint32_t nexthop)
{
	const struct array *nexthops = &tables->arrays[TABLE_NEXTHOPS];

	return nexthop < nexthops->room ? ((struct map_nexthop *)nexthops->at)[nexthop].group : 0;
}

enum upkeep_need {
	UPKEEP_NONE,
	UPKEEP_SOON,
	UPKEEP_NOW, /* changes are waiting */
};

enum upkeep_need tables_upkeep_need(const struct tables *tables);
/* The second of these may run in another thread, while tables_apply() goes on being called. */
void tables_begin_upkeep(struct tables *tables);
void tables_run_upkeep(struct tables *tables);
int tables_end_upkeep(struct tables *tables, struct error *err);
void tables_free(struct tables *tables);
