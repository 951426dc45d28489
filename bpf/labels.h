/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* From a label to its generation of trees, and to its hops there. */
#pragma once

#include "maps.h"

/* NULL if the generation has no such label. */
static __always_inline const struct map_label *label_at(__u32 generation, __u32 number)
{
	void *table = element(&labels_in_use, generation);

	return table ? element(table, number) : NULL;
}

static __always_inline __u32 base_at(__u32 index, __u32 slot)
{
	const struct map_generation *generation = element(&generations, index);

	return generation && generation->count ? generation->base_at[slot % NEIGHBOUR_SLOTS] :
						 NO_BASE;
}

/* Makes @label count from the base of the generation that it belongs to, if it belongs to any. */
__weak __noinline int find_label(__u32 *label, __u8 *index)
{
	for (__u32 i = 0; label && index && i < MAX_GENERATIONS; i++) {
		const struct map_generation *generation = element(&generations, i);

		if (generation && *label - generation->base < generation->count) {
			*label -= generation->base;
			*index = i;
			return true;
		}
	}
	return false;
}
