// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/generation_map.h"

void generation_map_adopt(const struct map_generation *entries, struct generations *generations,
			  uint64_t now)
{
	for (uint32_t i = 0; i < MAX_GENERATIONS; i++)
		if (entries[i].count)
			generations_adopt(generations, i, &entries[i], now);
}

/* The count opens the entry to packets, and each field is written whole. */
static void publish(volatile struct map_generation *entry, const struct map_generation *wanted)
{
	if (!wanted->count || entry->digest != wanted->digest || entry->base != wanted->base)
		__atomic_store_n(&entry->count, 0, __ATOMIC_SEQ_CST);
	if (!wanted->count)
		return;
	entry->base = wanted->base;
	entry->digest = wanted->digest;
	entry->marking = wanted->marking;
	entry->area = wanted->area;
	for (size_t i = 0; i < ARRAY_SIZE(entry->island); i++) {
		entry->island[i] = wanted->island[i];
		entry->named[i] = wanted->named[i];
	}
	for (uint32_t slot = 0; slot < NEIGHBOUR_SLOTS; slot++)
		entry->base_at[slot] = wanted->base_at[slot];
	__atomic_store_n(&entry->count, wanted->count, __ATOMIC_RELEASE);
}

void generation_map_write(struct map_generation *entries, struct generations *generations)
{
	for (uint32_t i = 0; i < generations->end; i++) {
		if (generations->at[i].to_publish)
			publish(&entries[i], &generations->at[i].entry);
		generations->at[i].to_publish = false;
	}
}

bool label_order_take(struct label_order *order, struct generations *generations)
{
	for (struct generation *g = generations->at; g < generations->at + generations->end; g++) {
		if (!g->to_write)
			continue;
		*order = (struct label_order){ g - generations->at, g->size, g->entry.digest,
					       g->table };
		g->table = NULL;
		g->to_write = false;
		return true;
	}
	return false;
}
