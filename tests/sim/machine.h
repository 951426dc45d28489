/* SPDX-License-Identifier: BSD-2-Clause */
/* One router's BPF maps and devices, in plain memory, on which the real programs run. */
#pragma once

#include <linux/bpf.h>

#include "../datapath/frames.h"
#include "dataplane/datapath.h"

#define MAX_IFINDEX 128
#define STACK_IFINDEX 2
#define REPAIR_IFINDEX 3
#define ACCESS_IFINDEX 4

/* The tables of one daemon's programs. */
struct table_store {
	struct array_store store;
	struct array in_use[TABLE_MAPS];
};

struct label_array {
	struct map_label *at;
	uint32_t count;
};

/* A record of the `hellos` ring. */
union heard {
	struct map_heard record;
	uint8_t room[sizeof(struct map_heard) + MAX_HELLO];
};

struct tick {
	uint64_t number, now;
	uint32_t generation;
};

struct machine {
	struct tick tick;
	struct map_settings settings;
	struct map_neighbour neighbours[NEIGHBOUR_SLOTS];
	uint32_t device_of[NEIGHBOUR_SLOTS]; /* by slot, its ifindex */
	bool carrier[MAX_IFINDEX];
	struct map_port ports[MAX_IFINDEX];
	struct map_counters counters;
	struct map_sent sent;
	struct map_host host;
	struct map_exit exits[NEIGHBOUR_SLOTS];
	struct map_generation generations[MAX_GENERATIONS];
	struct label_array labels[MAX_GENERATIONS];
	VEC(union heard) hellos;
	struct table_store *tables;
	/* Gives the interface and the MAC address of the kernel's hop, or returns false. */
	bool (*route)(struct machine *machine, const struct addr *to, uint32_t *ifindex,
		      uint8_t *mac);
	uint32_t generation; /* of the kernel's routes */
	uint32_t ingress; /* of the packet that is being forwarded, or 0 */
	bool woke_daemon;
};

void table_store_init(struct table_store *store);
/* Frees its tables of labels and its ring. */
void machine_free(struct machine *machine);

/* The frame that the programs work on. There is one at a time. */
void wire_load(const struct frame *frame);
uint8_t *wire_bytes(void);
uint32_t wire_size(void);

/* Returns the program's verdict. After a redirect, @ifindex is where to. */
int machine_run(struct machine *machine, enum hook hook, uint32_t *ifindex, uint64_t now);
void machine_poll(struct machine *machine, uint32_t slots, uint64_t now);
/* The next hop that the programs find for @addr. */
uint32_t machine_lookup(struct table_store *tables, const struct addr *addr);
