/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The BPF programs and their maps. A daemon loads them once, whatever happens to its tables, and
 * not at all if the last daemon's are the same: some drivers reset a port for a new program.
 */
#pragma once

#include "dataplane/tables.h"
#include "interfaces.h"

enum hook {
	HOOK_XDP,
	HOOK_INGRESS,
	HOOK_EGRESS,
	HOOK_REPAIR,
	HOOK_TICK,
	HOOKS
};

/* The maps that pass from one daemon to the next. */
enum shared_map {
	MAP_NEIGHBOURS,
	MAP_XDP_DEVICES,
	MAP_TC_DEVICES,
	MAP_COUNTERS,
	MAP_SENT,
	MAP_BFD_PEERS,
	MAP_BFD_SESSIONS,
	MAP_BFD_CLOCK,
	MAP_EVENTS,
	/* These differ in a layout before this one, or are missing. */
	MAP_PUNTS,
	MAP_HELLOS,
	MAP_GENERATIONS,
	MAP_LABELS,
	MAP_XDP_MEMBERS,
	MAP_TC_MEMBERS,
	SHARED_MAPS,
};

/* How the programs read the kernel's memory, best first. A trial load shows what is allowed. */
enum reads {
	READS_DIRECT,
	READS_BY_HELPER, /* before Linux 6.2 */
	READS_NONE, /* under lockdown */
};

struct datapath {
	struct swerve_bpf *bpf;
	struct array_store store; /* for struct tables */
	int shared[SHARED_MAPS];
	int programs[HOOKS];
	int ports, spread, cpus;
	struct map_port *front_ports;
	uint64_t *local_sources;
	/* The second is the programs'. While they work for the last daemon, the first is @draft. */
	struct map_settings *settings, *live_settings, draft;
	uint32_t bank; /* of our tables */
	uint64_t digest; /* of the programs */
	struct map_neighbour *neighbours;
	struct map_generation *generations;
	struct map_bfd *bfd;
	struct map_bfd_clock *bfd_clock;
	char pins[96]; /* the directory; empty if there is none */
	bool adopted;
	bool kept; /* the programs are the last daemon's */
	int old_programs[HOOKS], old_ports, old_front_ports; /* what ours replace, or -1 */
	bool adopted_labels; /* so the programs that are running pass hellos on to us */
	/* An older layout's map, or -1. Its programs count there until they are replaced. */
	int old_counters;
	uint32_t old_counters_size;
	struct map_counters inherited; /* what of that is in the new map */
	enum reads reads;
};

static inline bool datapath_reads_carrier(const struct datapath *datapath)
{
	return datapath->reads != READS_NONE;
}

/* Without @instance nothing is pinned. With @adopt, takes over its pins of a known layout.
 * The programs read in the first way from @best on that the kernel allows. */
int datapath_open(struct datapath *datapath, const char *instance, bool adopt, enum reads best,
		  struct error *err);
/* Leaves the pins, and whatever is attached. */
void datapath_close(struct datapath *datapath);

/*
 * For the programs of the last daemon, if the kernel's routes are of @generation as when it last
 * vouched for its table. Call it before the settings are pinned.
 */
void datapath_extend_old_lease(const struct datapath *datapath, const uint32_t generation[FAMILIES],
			       uint64_t until_ns);
/* Makes programs that were kept go by our tables and settings. */
void datapath_take_over(struct datapath *datapath);
/* A grace period after that: frees the last daemon's tables. It waits for more of those. */
void datapath_free_old_tables(const struct datapath *datapath);
/* Lets go of the programs that ours replace. Where they are still attached, all packets pass. */
void datapath_retire_old_programs(struct datapath *datapath);
/* When an older layout's programs have been replaced: takes over what they counted last. */
void datapath_close_old_counters(struct datapath *datapath);

/* Pins the programs and their maps, and removes pins that this layout does not have. */
int datapath_pin(const struct datapath *datapath, struct error *err);
int datapath_pin_tables(const struct datapath *datapath, const struct tables *tables,
			struct error *err);
/* A new map like the one called @name, with another size. Returns its descriptor, or -errno. */
int datapath_create_like(const struct datapath *datapath, const char *name, uint32_t room);

/* Puts a generation's table in the map, or with NULL takes it out. It waits for a grace period. */
int datapath_write_labels(const struct datapath *datapath, uint32_t generation,
			  const struct map_label *table, uint32_t count, struct error *err);

static inline int datapath_program(const struct datapath *datapath, enum hook hook)
{
	return datapath->programs[hook];
}

/* The one through which the programs reach a table. */
int datapath_outer_map(const struct datapath *datapath, enum table_map map);
/* Changes the settings that differ, and leaves the lease. */
void datapath_configure(const struct datapath *datapath, const struct map_settings *settings);
/* Reads and clears the setting `strayed`. */
bool datapath_take_strayed(const struct datapath *datapath);
/* Points a neighbour's entry, or LOWER_DEVICES plus that, at an interface, or with 0 at none. */
int datapath_set_device(const struct datapath *datapath, uint32_t index, uint32_t ifindex);
/* Likewise for the slot's members, in order. It leaves the count to the neighbour's entry. */
int datapath_set_members(const struct datapath *datapath, uint32_t slot, const uint32_t *ifindexes,
			 uint32_t count);
/* Its index, or 0 if the slot has none. */
uint32_t datapath_first_member(const struct datapath *datapath, uint32_t slot);
/* Has the programs judge the first @count slots as for a packet, which also notes lost carriers. */
void datapath_poll(const struct datapath *datapath, uint8_t *health, uint32_t count);
/* What the programs find on an interface, if it is the port @port. False if it has gone. */
bool datapath_inspect(const struct datapath *datapath, uint32_t ifindex,
		      const struct map_port *port, struct map_inspection *found);
void datapath_set_local_sources(const struct datapath *datapath, const struct interfaces *host);
/* These two take a per-CPU map, whose value consists of 64-bit words. */
void datapath_sum(const struct datapath *datapath, enum shared_map map, uint32_t key, void *sum,
		  size_t size);
void datapath_zero(const struct datapath *datapath, enum shared_map map, uint32_t key, size_t size);

void quiet_libbpf(void);
