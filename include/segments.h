/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * How a list of segments becomes one label. A full-size packet has room for no more.
 *
 * Most repairs are "the shortest way to a router" or "that, and across one link", and each router
 * and link has a label of its own. Any longer list is a chain. Every router works out the chains
 * of all the others, sorts them, and so gives each the same number. A repair passes no router
 * twice, so a router can tell by itself which segment of a chain it is on.
 */
#pragma once

#include "plan.h"

#define MAX_LABELS 131072 /* of one generation of trees */
#define LABELS_AN_END (2 * COLOURS) /* for each node, and each way out of an island */
#define MAX_LABELLED_LAN 8 /* routers; each pair of them takes a label */
#define MAX_CHAINS 32768

/* A segment in terms that are the same on every router. Parallel links of one metric are one. */
struct segment_name {
	uint32_t router, from, lan; /* IDs */
	uint32_t metric; /* 0 for the shortest way, which has only @router */
};

struct segment_name segment_name(const struct topology *topo, struct segment segment);
int segment_name_compare(const struct segment_name *a, const struct segment_name *b);

/* Whether there is a label for going to @from, and across its @link. */
bool link_has_label(const struct plan *plan, uint32_t from, uint32_t link);
/* The segment whose label stands for the whole list, or NULL for a chain. */
const struct segment *single_segment(const struct plan *plan, const struct intern *lists,
				     seglist list);

/*
 * The first hop, from number @from on, by which the table's router sends a packet that is on
 * @segment; or NONE. Either all of them take labels, or none does.
 */
uint32_t step_next(const struct plan *plan, const struct table *table, struct segment segment,
		   uint32_t from);

#define step_each(hop, plan, table, segment)                                 \
	for (uint32_t hop = step_next(plan, table, segment, 0); hop != NONE; \
	     hop = step_next(plan, table, segment, hop + 1))

struct numbered_chain {
	seglist list;
	struct segment step; /* what the computing router does with it */
};

struct chains {
	struct intern lists;
	VEC(struct numbered_chain) sorted;
	uint64_t digest;
	bool overflowed; /* there were over MAX_CHAINS, so none has a number */
};

/* Those of the island of @self. On failure @chains must still be freed. */
int chains_make(struct chains *chains, const struct plan *plan, uint32_t self, struct error *err);
/* The number of a list, which may be from any table of the plan; or NONE. */
uint32_t chain_number(const struct chains *chains, const struct topology *topo,
		      const struct intern *lists, seglist list);
void chains_free(struct chains *chains);
