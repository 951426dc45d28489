// SPDX-License-Identifier: BSD-2-Clause
#include "registry.h"

#include <string.h>

#define MIN_BUCKETS 16

static struct record *record_of(const struct registry *registry, uint32_t number)
{
	return registry->records.at[number - 1];
}

static uint32_t *bucket_of(const struct registry *registry, uint32_t hash)
{
	return &registry->buckets[hash & (registry->bucket_count - 1)];
}

static void list(struct registry *registry, uint32_t number)
{
	struct record *record = record_of(registry, number);
	uint32_t *bucket = bucket_of(registry, record->hash);

	record->listed = true;
	record->next = *bucket;
	*bucket = number;
}

/* If memory is short, the old buckets still work. */
static void rehash(struct registry *registry, uint32_t bucket_count)
{
	uint32_t *buckets = calloc(bucket_count, sizeof(*buckets));

	if (!buckets)
		return;
	free(registry->buckets);
	registry->buckets = buckets;
	registry->bucket_count = bucket_count;
	registry_each(number, registry)
		if (record_of(registry, number)->listed)
			list(registry, number);
}

uint32_t registry_find(const struct registry *registry, const void *key, size_t key_size)
{
	uint32_t hash = (uint32_t)hash_bytes(key, key_size);
	uint32_t number = registry->buckets ? *bucket_of(registry, hash) : 0;

	while (number) {
		const struct record *record = record_of(registry, number);

		if (record->hash == hash && record->key_size == key_size &&
		    !memcmp(record->data, key, key_size))
			break;
		number = record->next;
	}
	return number;
}

uint32_t registry_add(struct registry *registry, const void *key, size_t key_size, size_t size)
{
	struct record *record;
	uint32_t index = registry->first_gap;

	if (registry->count >= registry->bucket_count)
		rehash(registry, MAX(registry->bucket_count * 2, MIN_BUCKETS));
	if (registry->count == registry->records.count)
		index = registry->count;
	while (index < registry->records.count && registry->records.at[index])
		index++;
	if (!registry->buckets || !vec_reserve(&registry->records, index + 1))
		return 0;
	record = calloc(1, sizeof(*record) + size);
	if (!record)
		return 0;
	record->hash = (uint32_t)hash_bytes(key, key_size);
	record->key_size = key_size;
	memcpy(record->data, key, key_size);
	registry->records.at[index] = record;
	registry->records.count = MAX(registry->records.count, index + 1);
	registry->first_gap = index + 1;
	registry->count++;
	list(registry, index + 1);
	return index + 1;
}

void registry_unlist(struct registry *registry, uint32_t number)
{
	struct record *record = record_of(registry, number);
	uint32_t *link = bucket_of(registry, record->hash);

	if (!record->listed)
		return;
	while (*link != number)
		link = &record_of(registry, *link)->next;
	*link = record->next;
	record->listed = false;
}

void registry_remove(struct registry *registry, uint32_t number)
{
	registry_unlist(registry, number);
	free(record_of(registry, number));
	registry->records.at[number - 1] = NULL;
	registry->count--;
	while (registry->records.count && !registry->records.at[registry->records.count - 1])
		registry->records.count--;
	registry->first_gap = MIN(MIN(registry->first_gap, number - 1), registry->records.count);
	if (registry->bucket_count > MIN_BUCKETS && registry->count < registry->bucket_count / 8) {
		rehash(registry, registry->bucket_count / 2);
		vec_trim(&registry->records);
	}
}

void registry_free(struct registry *registry)
{
	vec_each(record, &registry->records)
		free(*record);
	vec_free(&registry->records);
	free(registry->buckets);
	*registry = (struct registry){};
}
