// SPDX-License-Identifier: BSD-2-Clause
#include "containers.h"

#include <string.h>

#define MIN_SHRUNK_BYTES 8192

struct arena_block {
	struct arena_block *next;
	max_align_t data[];
};

static void *take_block(struct arena *arena, size_t count, size_t size, bool zeroed)
{
	size_t bytes = sizeof(struct arena_block) + count * size;
	struct arena_block *block = NULL;

	if (count <= SIZE_MAX / 2 / size)
		block = zeroed ? calloc(1, bytes) : reallocarray(NULL, 1, bytes);
	if (!block) {
		arena->failed = true;
		return NULL;
	}
	block->next = arena->blocks;
	arena->blocks = block;
	return block->data;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
	return take_block(arena, count, size, true);
}

void *arena_scratch(struct arena *arena, size_t count, size_t size)
{
	return take_block(arena, count, size, false);
}

void arena_free(struct arena *arena)
{
	while (arena->blocks) {
		struct arena_block *block = arena->blocks;

		arena->blocks = block->next;
		free(block);
	}
	arena->failed = false;
}

bool vec_grow(void *elements, uint32_t *room, size_t wanted, size_t size)
{
	size_t grown = MAX(wanted, (size_t)*room * 2);
	void *at;

	grown = MAX(grown, 8);
	if (grown >= NONE)
		return false;
	memcpy(&at, elements, sizeof(at));
	at = reallocarray(at, grown, size);
	if (!at)
		return false;
	memcpy(elements, &at, sizeof(at));
	*room = (uint32_t)grown;
	return true;
}

void vec_shrink(void *elements, uint32_t *room, size_t count, size_t size)
{
	size_t kept = MAX(count * 2, MIN_SHRUNK_BYTES / size + 1);
	void *at;

	if (*room <= kept * 2)
		return;
	memcpy(&at, elements, sizeof(at));
	at = reallocarray(at, kept, size);
	if (!at)
		return;
	memcpy(elements, &at, sizeof(at));
	*room = (uint32_t)kept;
}

static uint64_t mix(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 32;
}

uint64_t hash_bytes(const void *bytes, size_t size)
{
	const uint8_t *at = bytes;
	uint64_t hash = size, word;

	for (; size >= sizeof(word); size -= sizeof(word), at += sizeof(word)) {
		memcpy(&word, at, sizeof(word));
		hash = mix(hash, word);
	}
	for (word = 0; size; size--)
		word = word << 8 | *at++;
	return mix(mix(hash, word), 0);
}

/* The slot that holds the key's number plus one, or the empty slot where it belongs. */
static uint32_t *find_slot(const struct intern *set, const void *key, size_t size, uint32_t hash)
{
	for (uint32_t i = hash;; i++) {
		uint32_t *slot = &set->slots[i & (set->slot_count - 1)];
		const struct intern_key *known;

		if (!*slot)
			return slot;
		known = &set->keys.at[*slot - 1];
		if (known->hash == hash && known->size == size &&
		    !memcmp(intern_key(set, *slot - 1), key, size))
			return slot;
	}
}

static bool rehash(struct intern *set)
{
	uint32_t count = set->slot_count ? set->slot_count * 2 : 16;
	uint32_t *slots = calloc(count, sizeof(*slots));

	if (!slots)
		return false;
	for (uint32_t id = 0; id < set->keys.count; id++) {
		uint32_t i = set->keys.at[id].hash;

		while (slots[i & (count - 1)])
			i++;
		slots[i & (count - 1)] = id + 1;
	}
	free(set->slots);
	set->slots = slots;
	set->slot_count = count;
	return true;
}

uint32_t intern_find(const struct intern *set, const void *key, size_t size)
{
	if (!set->slots)
		return NONE;
	return *find_slot(set, key, size, (uint32_t)hash_bytes(key, size)) - 1;
}

uint32_t intern_add(struct intern *set, const void *key, size_t size)
{
	struct intern_key added = { set->words.count, (uint32_t)size,
				    (uint32_t)hash_bytes(key, size) };
	size_t words = (size + 7) / 8;
	uint32_t *slot;

	if (set->keys.count >= set->slot_count / 2 && !rehash(set))
		return NONE;
	slot = find_slot(set, key, size, added.hash);
	if (*slot)
		return *slot - 1;
	if (!vec_reserve(&set->words, set->words.count + words + 1) || !vec_add(&set->keys, added))
		return NONE;
	memcpy(set->words.at + added.word, key, size);
	set->words.count += words;
	*slot = set->keys.count;
	return *slot - 1;
}

void intern_free(struct intern *set)
{
	vec_free(&set->keys);
	vec_free(&set->words);
	free(set->slots);
	*set = (struct intern){};
}
