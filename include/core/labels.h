/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What each label of a generation stands for. All routers of an island derive the same numbers from
 * the graph, so none has to be handed out:
 *
 *   2 * N + tree   along the blue or the red tree to the node with the Nth lowest ID
 *   after those    along a tree to a router, and across its link to one outside the island
 *
 * All those then come once more, as carrying labels. A packet that has one of the first may end at
 * any router that has its prefix. One that is carried goes all the way, and is routed from there.
 * Then come TI-LFA's segments (segments.h), which all carry:
 *
 *   N              the shortest way to the node with the Nth lowest ID
 *   after those    the shortest way to a router, and across one of its links
 *
 * The chains of several segments depend on the prefixes too, so they are a generation by
 * themselves.
 *
 * No label names a prefix. Routers that disagree on who owns one still agree on where its packets
 * go, and prefixes come and go without a new generation.
 */
#pragma once

#include "maps.h"
#include "segments.h"

_Static_assert(MAX_LABELS * 2 <= LABEL_SPACE, "two generations must fit side by side");

/* A link out of the island, or all that join the same two routers. */
struct crossing {
	uint64_t ids; /* the inner router's on top */
	uint32_t router, exit;
};

struct numbering {
	uint64_t digest; /* of all that the trees depend on; it names their generation */
	uint32_t count; /* of labels; 0 if they would be over the limit */
	uint32_t tree_labels; /* how many of those come before the segments */
	uint32_t *rank, *ranked; /* by node, and the reverse */
	VEC(struct crossing) crossings; /* sorted */
	VEC(struct segment) links; /* sorted by their names */
};

/* For the island of @self. False without memory. */
bool numbering_make(struct numbering *numbering, const struct plan *plan, uint32_t self);
void numbering_free(struct numbering *numbering);

/* With @exit, the label leads on from @router to that neighbour. */
uint32_t label_of(const struct numbering *numbering, const struct topology *topo, uint32_t router,
		  uint32_t exit, enum colour tree);

static inline uint32_t carrying_label(const struct numbering *numbering, uint32_t label)
{
	return numbering->tree_labels / 2 + label;
}

/* For a segment that has one. */
uint32_t label_of_segment(const struct numbering *numbering, const struct topology *topo,
			  struct segment segment);
struct segment segment_of_label(const struct numbering *numbering, const struct topology *topo,
				uint32_t label);

struct planned_area;

/* Of more than MAX_ECMP hops each target takes a different run, so that all carry load. */
struct map_hops slots_of(const struct planned_area *planned, hopset set, uint32_t target);
/* The router's tables of labels, or NULL without memory. The caller frees them. */
struct map_label *label_table(const struct planned_area *planned);
struct map_label *chain_table(const struct planned_area *planned);
