/* SPDX-License-Identifier: BSD-2-Clause */
/* The everyday containers. All are ready when zeroed, and all survive a full heap. */
#pragma once

#include <stdlib.h>

#include "util.h"

/* Zeroed memory that is freed all at once. Take several arrays, then test @failed once. */
struct arena {
	struct arena_block *blocks;
	bool failed;
};

void *arena_alloc(struct arena *arena, size_t count, size_t size);
/* Not zeroed: for scratch space, most of which may never be touched. */
void *arena_scratch(struct arena *arena, size_t count, size_t size);
#define ARENA_SCRATCH(arena, pointer, count) \
	((pointer) = arena_scratch(arena, count, sizeof(*(pointer))))
void arena_free(struct arena *arena);
#define ARENA_NEW(arena, pointer, count) ((pointer) = arena_alloc(arena, count, sizeof(*(pointer))))

/* A growing array. Growth moves the elements. */
#define VEC(type)                     \
	struct {                      \
		typeof(type) *at;     \
		uint32_t count, room; \
	}

bool vec_grow(void *elements, uint32_t *room, size_t wanted, size_t size);
#define vec_reserve(vec, wanted)                   \
	(((vec)->at && (wanted) <= (vec)->room) || \
	 vec_grow(&(vec)->at, &(vec)->room, wanted, sizeof(typeof(*(vec)->at))))
/* Appends a value. False when memory is short. */
#define vec_add(vec, ...)                              \
	(vec_reserve(vec, (size_t)(vec)->count + 1) && \
	 ((vec)->at[(vec)->count] = (__VA_ARGS__), ++(vec)->count))
#define vec_each(item, vec) \
	for (__auto_type item = (vec)->at; item && item < (vec)->at + (vec)->count; item++)
#define vec_sort(vec, compare) \
	((vec)->count ? qsort((vec)->at, (vec)->count, sizeof(*(vec)->at), compare) : (void)0)
#define vec_sort_with(vec, compare, context)                                          \
	((vec)->count ? qsort_r((vec)->at, (vec)->count, sizeof(*(vec)->at), compare, \
				(void *)(context)) :                                  \
			(void)0)
#define vec_search(vec, key, compare) \
	((vec)->count ? bsearch(key, (vec)->at, (vec)->count, sizeof(*(vec)->at), compare) : NULL)
void vec_shrink(void *elements, uint32_t *room, size_t count, size_t size);
/* Gives back the room of an array that was once much longer. */
#define vec_trim(vec) vec_shrink(&(vec)->at, &(vec)->room, (vec)->count, sizeof(typeof(*(vec)->at)))
#define vec_clear(vec) ((vec)->count = 0, vec_trim(vec))
#define vec_free(vec) (free((vec)->at), (vec)->at = NULL, (vec)->count = (vec)->room = 0)

struct intern_key {
	uint32_t word, size, hash;
};

/* Numbers distinct byte strings from 0, in order of arrival, and keeps a copy of each. */
struct intern {
	VEC(struct intern_key) keys;
	VEC(uint64_t) words;
	uint32_t *slots;
	uint32_t slot_count;
};

/* Both return NONE for no number: when memory is short, and when the key is new. */
uint32_t intern_add(struct intern *set, const void *key, size_t size);
uint32_t intern_find(const struct intern *set, const void *key, size_t size);
void intern_free(struct intern *set);

/* Aligned to 8 bytes, and valid until the next intern_add(). */
static inline const void *intern_key(const struct intern *set, uint32_t id)
{
	return set->words.at + set->keys.at[id].word;
}

uint64_t hash_bytes(const void *bytes, size_t size);

/* By arithmetic, so that hosts of either byte order agree. */
static inline uint64_t mix_digest(uint64_t digest, uint64_t word)
{
	digest = (digest ^ word) * 0x9e3779b97f4a7c15ULL;
	return digest ^ digest >> 29;
}
