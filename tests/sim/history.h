/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * One seeded history of a whole network. After every change, a packet is followed to every
 * destination and judged: from every router, or where only marked packets are promised anything,
 * from each that may mark one. HISTORIES=N runs more, and FIRST_HISTORY=N begins with one that has
 * failed; STORY=1 tells what happens.
 */
#pragma once

#include "sim.h"

struct probe {
	struct frame frame;
	uint32_t target;
	struct addr address;
	uint64_t distance[MAX_SIM_NODES]; /* from each router, over the links that are usable */
};

/* What the histories have exercised, lest they pass by doing nothing. */
struct totals {
	uint64_t followed, promised, repaired, by_xdp, out_of_step, held;
	uint64_t coloured_in_dispute; /* while routers had different topologies */
	uint64_t faulty, with_marked_loop; /* histories */
};

struct history {
	struct sim sim;
	struct topology topo;
	uint32_t number;
	struct totals *totals;
	VEC(struct probe) probes;
	struct world measured; /* for which the probes have their distances */
	uint64_t judged_changes, judged_ns;

	/* At most one link or router has failed since the last calm, and no metric changed. */
	bool single_failure;
	/* The same, but the files may change. All routers have had the old one, and keep it. */
	bool single_failure_amid_reloads;
	uint32_t failed_link; /* if it was a link that failed and is still down */
	bool came_back; /* what had failed, at least once */
	bool at_rest, faulty, marked_loop;
	bool expects_faults; /* so they are only counted */
};

/* @h has its topology, its number and its totals. Afterwards the network is at rest. */
void history_begin(struct history *h, struct sim_options options, uint64_t seed);
void history_end(struct history *h);
void history_come_to_rest(struct history *h);
/* For anything from a moment to several seconds. */
void history_pass_time(struct history *h);
/* Runs @count histories, or as many as the environment says. Returns whether that was fewer. */
bool histories_run(void (*run)(struct history *h), struct totals *totals, uint32_t count);

static inline uint32_t pick(struct history *h, uint32_t bound)
{
	return draw(&h->sim.seed, bound);
}
