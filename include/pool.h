/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Small items of one size, by the million. They go by 32-bit handles, have no header, and never
 * move. A page whose last item is freed goes back to the kernel.
 */
#pragma once

#include "containers.h"

#define POOL_PAGE 4096
#define POOL_SLOTS 128 /* handles for each page */
#define POOL_CHUNK_PAGES 64

struct pool_page {
	uint64_t used[POOL_SLOTS / 64];
	uint32_t count;
	uint32_t next_open; /* its number plus one */
};

/* Ready when zeroed and given its @size. */
struct pool {
	uint32_t size;
	uint32_t count;
	uint32_t first_open; /* of the pages that have room */
	VEC(struct pool_page) pages;
	VEC(char *) chunks;
};

/* A zeroed item, or 0 when memory is short. */
uint32_t pool_take(struct pool *pool);
void pool_give_back(struct pool *pool, uint32_t handle);
void pool_free(struct pool *pool);

static inline void *pool_at(const struct pool *pool, uint32_t handle)
{
	size_t page = (handle - 1) / POOL_SLOTS, slot = (handle - 1) % POOL_SLOTS;

	return pool->chunks.at[page / POOL_CHUNK_PAGES] + page % POOL_CHUNK_PAGES * POOL_PAGE +
	       slot * pool->size;
}
