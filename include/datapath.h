/* SPDX-License-Identifier: BSD-2-Clause */
/* The BPF programs and their maps: loading, pinning, and writing the forwarding table. */
#pragma once

#include "addr.h"
#include "containers.h"
#include "maps.h"

#define PIN_ROOT "/sys/fs/bpf/swerve"

struct fib_entry {
	struct prefix prefix;
	uint32_t group;
};

/* A forwarding table, before it is in any map. */
struct fib {
	VEC(struct fib_entry) entries; /* sorted, and unique */
	struct intern groups; /* of struct map_group */
};

void fib_free(struct fib *fib);

/*
 * Appends to @nodes whatever of the trie for @entries is not there yet. The words of @nodes are
 * the image of the trie map. False when memory or the trie's address space runs out.
 */
bool trie_build(struct intern *nodes, const struct fib_entry *entries, uint32_t count,
		uint32_t roots[FAMILIES]);

enum hook {
	HOOK_XDP,
	HOOK_INGRESS,
	HOOK_EGRESS,
	HOOK_REPAIR,
	HOOK_TICK,
	HOOKS
};

/* The maps that pass from one generation to the next, and from one daemon to the next. */
enum shared_map {
	MAP_NEIGHBOURS,
	MAP_XDP_DEVICES,
	MAP_TC_DEVICES,
	MAP_PORTS,
	MAP_COUNTERS,
	MAP_SENT,
	MAP_BFD_PEERS,
	MAP_BFD_SESSIONS,
	MAP_BFD_CLOCK,
	MAP_EVENTS,
	MAP_PUNTS,
	SHARED_MAPS,
};

/* One load of the programs, with the maps whose size is fixed by it. */
struct generation {
	struct swerve_bpf *bpf;
	struct map_settings settings;
	struct map_trie_words *trie;
	struct map_group *groups;
	volatile struct map_table *table;
	uint32_t trie_room, group_room, route_room;

	/* What has been written. */
	struct intern nodes;
	struct fib fib; /* its group numbers are those of the map */
	uint32_t trie_used;
	bool swept;
};

struct datapath {
	struct generation now;
	uint32_t loads; /* when it changes, the hooks need the new programs */
	int shared[SHARED_MAPS];
	struct map_neighbour *neighbours;
	struct map_bfd *bfd;
	struct map_bfd_clock *bfd_clock;
	char pins[96]; /* empty if there are none */
	bool adopted, reads_carrier;
	uint64_t bytes_written; /* to the trie, by the last commit */
};

/* With @adopt, takes over the instance's pinned maps if they have this layout. */
int datapath_open(struct datapath *datapath, const char *instance, bool adopt, struct error *err);
/* Leaves the pins, and whatever is attached. */
void datapath_close(struct datapath *datapath);
int datapath_pin(struct datapath *datapath, struct error *err);
void datapath_unpin(const char *instance);

/* Swaps the table in whole, or fails and leaves the old one. It may load a new generation. */
int datapath_commit(struct datapath *datapath, const struct map_settings *settings,
		    const struct fib *fib, struct error *err);
/* Blanks the groups that are out of use. Call it well after a commit, when no packet has them. */
void datapath_sweep(struct datapath *datapath);
/* The longest match for @addr in the running table, or NULL. */
const struct fib_entry *datapath_match(const struct datapath *datapath, const struct addr *addr);

int datapath_program(const struct datapath *datapath, enum hook hook);
/* Points a neighbour's entry, or LOWER_DEVICES plus that, at an interface, or with 0 at none. */
int datapath_set_device(const struct datapath *datapath, uint32_t index, uint32_t ifindex);
/* Adds up a per-CPU map's value, which consists of 64-bit words. */
void datapath_sum(const struct datapath *datapath, enum shared_map map, uint32_t key, void *sum,
		  size_t size);

/* For datapath_commit(). The rooms and settings of @generation say what to load. */
int generation_load(struct datapath *datapath, struct generation *generation, struct error *err);
int generation_routes(const struct generation *generation);
void generation_free(struct generation *generation);

/* Fails, with the verifier's reason, if this kernel does not take the programs. */
int probe_programs(bool read_carrier, struct error *err);
void quiet_libbpf(void);
