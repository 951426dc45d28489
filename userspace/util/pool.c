// SPDX-License-Identifier: BSD-2-Clause
#include "pool.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(at, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(at, size) ((void)0)
#endif

#define CHUNK_SIZE ((size_t)POOL_CHUNK_PAGES * POOL_PAGE)

static uint32_t items_a_page(const struct pool *pool)
{
	return MIN(POOL_PAGE / pool->size, POOL_SLOTS);
}

static bool add_page(struct pool *pool)
{
	if (pool->pages.count == NONE / POOL_SLOTS)
		return false;
	if (pool->pages.count == pool->chunks.count * POOL_CHUNK_PAGES) {
		void *chunk;

		if (!vec_reserve(&pool->chunks, pool->chunks.count + 1))
			return false;
		chunk = mmap(NULL, CHUNK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			     -1, 0);
		if (chunk == MAP_FAILED)
			return false;
		/* A huge page would be kept whole by its last item. */
		madvise(chunk, CHUNK_SIZE, MADV_NOHUGEPAGE);
		pool->chunks.at[pool->chunks.count++] = chunk;
	}
	if (!vec_add(&pool->pages, (struct pool_page){}))
		return false;
	pool->first_open = pool->pages.count;
	return true;
}

uint32_t pool_take(struct pool *pool)
{
	struct pool_page *page;
	uint32_t slot, handle;

	if (!pool->first_open && !add_page(pool))
		return 0;
	page = &pool->pages.at[pool->first_open - 1];
	slot = ~page->used[0] ? __builtin_ctzll(~page->used[0]) :
				64 + __builtin_ctzll(~page->used[1]);
	handle = (pool->first_open - 1) * POOL_SLOTS + slot + 1;
	page->used[slot / 64] |= 1ULL << slot % 64;
	if (++page->count == items_a_page(pool))
		pool->first_open = page->next_open;
	pool->count++;
	ASAN_UNPOISON_MEMORY_REGION(pool_at(pool, handle), pool->size);
	memset(pool_at(pool, handle), 0, pool->size);
	return handle;
}

/* The kernel's pages may be larger than ours. */
static void release_if_empty(const struct pool *pool, uint32_t number)
{
	uint32_t span = MAX(getpagesize() / POOL_PAGE, 1), first = number - number % span;

	for (uint32_t i = first; i < first + span && i < pool->pages.count; i++)
		if (pool->pages.at[i].count)
			return;
	madvise(pool_at(pool, first * POOL_SLOTS + 1), (size_t)span * POOL_PAGE, MADV_DONTNEED);
}

void pool_give_back(struct pool *pool, uint32_t handle)
{
	uint32_t number = (handle - 1) / POOL_SLOTS, slot = (handle - 1) % POOL_SLOTS;
	struct pool_page *page = &pool->pages.at[number];

	ASAN_POISON_MEMORY_REGION(pool_at(pool, handle), pool->size);
	page->used[slot / 64] &= ~(1ULL << slot % 64);
	pool->count--;
	if (page->count-- == items_a_page(pool)) {
		page->next_open = pool->first_open;
		pool->first_open = number + 1;
	}
	if (!page->count)
		release_if_empty(pool, number);
}

void pool_free(struct pool *pool)
{
	vec_each(chunk, &pool->chunks) {
		ASAN_UNPOISON_MEMORY_REGION(*chunk, CHUNK_SIZE);
		munmap(*chunk, CHUNK_SIZE);
	}
	vec_free(&pool->chunks);
	vec_free(&pool->pages);
	*pool = (struct pool){ .size = pool->size };
}
