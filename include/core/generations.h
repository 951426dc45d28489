/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The generations of trees by which this router forwards labels. It takes one up as soon as it has
 * the topology, and keeps it for as long as any router may mark packets with it.
 *
 * Two distances go round for each, in the way of the rumours: to the nearest router whose newest
 * generation is another, and to the nearest that marks with it. When the first is out of earshot,
 * all agree, and the generation may come into use. When the second is, it may go.
 */
#pragma once

#include "core/peers.h"

#define NO_GENERATION UINT8_MAX

struct generation {
	struct map_generation entry; /* its count is 0 until the table is in the map */
	uint32_t size; /* in labels; 0 if the place is free */
	uint64_t wiring; /* a digest of the slots that its table was made with */
	bool newest, current; /* of the newest topology, and of the one in use */
	bool inherited; /* the last daemon's programs mark with it */
	hop_count to_dissenter, to_user;
	uint32_t dissenter;
	uint64_t expires_ns; /* NEVER while it is wanted */

	/* For the daemon. */
	bool to_publish;
	bool to_write; /* @table, or if that is NULL, to remove the one in the map */
	struct map_label *table;
};

/* Ready when zeroed. */
struct generations {
	struct generation at[MAX_GENERATIONS];
	uint32_t end;
	bool short_of_memory;
	uint64_t revision; /* rises when one comes into the map, or goes */
	uint64_t dropped;
};

#define generation_each(g, generations)                                                          \
	for (__auto_type g = (generations)->at; g < (generations)->at + (generations)->end; g++) \
		if (g->size)

void generations_free(struct generations *generations);
/* Takes over what an earlier daemon has left in the map. */
void generations_adopt(struct generations *generations, uint32_t index,
		       const struct map_generation *entry, uint64_t now);
/* Takes up the generations of both models, whose hops have their slots. @pending may be NULL. */
void generations_follow(struct generations *generations, const struct model *model,
			const struct model *pending, const struct peers *peers);
/* NO_GENERATION if the area's trees have no labels. */
uint8_t generation_of(const struct generations *generations, const struct planned_area *planned);
/* Likewise, for its chains of segments. */
uint8_t generation_of_chains(const struct generations *generations,
			     const struct planned_area *planned);
/* The table that was taken from it for @digest is in the map, or with !@written could not be. */
void generation_written(struct generations *generations, uint32_t index, uint64_t digest,
			bool written);

/* Notes the bases of a hello or an echo. */
void generations_hear(struct generations *generations, uint32_t slot, const struct hello *hello);
/* Works out the distances. Returns whether any has changed. */
bool generations_measure(struct generations *generations, const struct peers *peers,
			 uint32_t router_id, hop_count horizon);
/* Lets go of those that nobody wants any more, and returns when to call it next. */
uint64_t generations_expire(struct generations *generations, uint64_t now);
/* Adds the offers for the neighbours on an interface. */
void generations_offer(const struct generations *generations, const struct neighbours *neighbours,
		       uint32_t ifindex, struct hello *hello);
/* The slots that their labels may lead to. */
void generations_slots(const struct generations *generations, slot_set slots);

static inline bool generation_is_agreed(const struct generation *g)
{
	return g->entry.count && g->to_dissenter == OUT_OF_EARSHOT;
}
