/* SPDX-License-Identifier: BSD-2-Clause */
/* Between the core's generations and the `generations` map, which is plain memory to this file. */
#pragma once

#include "core/generations.h"

void generation_map_adopt(const struct map_generation *entries, struct generations *generations,
			  uint64_t now);
void generation_map_write(struct map_generation *entries, struct generations *generations);

/* One generation's table on its way into the `labels` map, or with no table, out of it. */
struct label_order {
	uint32_t generation, count;
	uint64_t digest;
	struct map_label *table; /* the taker frees it */
};

/* False if no table is waiting. Tell generation_written() what became of one. */
bool label_order_take(struct label_order *order, struct generations *generations);
