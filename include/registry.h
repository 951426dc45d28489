/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Records that are found by their number, or by their key, which is their first bytes. Unlike
 * struct intern, it lets them go again. A new record gets the lowest free number, from 1, so an
 * array that is indexed by these numbers stays dense. Ready when zeroed.
 */
#pragma once

#include "containers.h"

struct record {
	uint32_t hash, key_size;
	uint32_t next; /* in its bucket */
	uint32_t listed;
	uint64_t data[];
};

struct registry {
	VEC(struct record *) records; /* by number less one; the last is never NULL */
	uint32_t count;
	uint32_t first_gap;
	uint32_t *buckets, bucket_count;
};

/* Both return 0 for no number: when the key is new, and when memory is short. */
uint32_t registry_find(const struct registry *registry, const void *key, size_t key_size);
/* The rest of the record's @size bytes is zero. */
uint32_t registry_add(struct registry *registry, const void *key, size_t key_size, size_t size);
/* The record keeps its number, but its key no longer finds it. */
void registry_unlist(struct registry *registry, uint32_t number);
void registry_remove(struct registry *registry, uint32_t number);
void registry_free(struct registry *registry);

/* The highest number in use. */
static inline uint32_t registry_last(const struct registry *registry)
{
	return registry->records.count;
}

/* NULL if the number is free. A record never moves. */
static inline void *registry_at(const struct registry *registry, uint32_t number)
{
	struct record *record = number && number <= registry->records.count ?
					registry->records.at[number - 1] :
					NULL;

	return record ? record->data : NULL;
}

/* For a number that is known to be in use. */
static inline void *registry_get(const struct registry *registry, uint32_t number)
{
	return registry->records.at[number - 1]->data;
}

/* The body may remove any record. */
#define registry_each(number, registry)                                        \
	for (uint32_t number = 1; number <= registry_last(registry); number++) \
		if (registry_at(registry, number))
