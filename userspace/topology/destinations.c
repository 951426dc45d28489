// SPDX-License-Identifier: BSD-2-Clause
/* Groups prefixes by who advertises them, so that a million prefixes cost a few routes. */
#include "internal.h"

int topology_add_advert(struct topology *topo, struct advert advert, struct error *err)
{
	if (topo->adverts.count == MAX_ADVERTS)
		return fail(err, "over the limit of %u prefixes", MAX_ADVERTS);
	return vec_add(&topo->adverts, advert) ? 0 : fail_memory(err);
}

/* One pass of a radix sort. */
static void sort_by_byte(const struct advert *from, struct advert *to, uint32_t count, size_t byte)
{
	uint32_t first[UINT8_MAX + 2] = {};

	for (uint32_t i = 0; i < count; i++)
		first[((const uint8_t *)&from[i].prefix)[byte] + 1]++;
	for (unsigned int value = 0; value < UINT8_MAX; value++)
		first[value + 1] += first[value];
	for (uint32_t i = 0; i < count; i++)
		to[first[((const uint8_t *)&from[i].prefix)[byte]]++] = from[i];
}

/* As by prefix_compare(). Prefixes differ in few of their bytes, so this beats qsort() by far. */
static bool sort_by_prefix(struct advert *adverts, uint32_t count)
{
	struct advert *spare = calloc(count + 1, sizeof(*spare)), *from = adverts;
	uint8_t differs[sizeof(struct prefix)] = {};

	if (!spare)
		return false;
	for (uint32_t i = 1; i < count; i++)
		for (size_t byte = 0; byte < sizeof(differs); byte++)
			differs[byte] |= ((const uint8_t *)&adverts[i].prefix)[byte] ^
					 ((const uint8_t *)&adverts[0].prefix)[byte];
	for (size_t byte = sizeof(differs); byte--;) {
		struct advert *to = from == adverts ? spare : adverts;

		if (!differs[byte])
			continue;
		sort_by_byte(from, to, count, byte);
		from = to;
	}
	if (from == spare)
		memcpy(adverts, spare, count * sizeof(*adverts));
	free(spare);
	return true;
}

/* How many adverts, from @first on, are of its prefix. */
static uint32_t count_alike(const struct topology *topo, const struct advert *first)
{
	const struct advert *end = first + 1;

	while (end < topo->adverts.at + topo->adverts.count && !prefix_compare(first, end))
		end++;
	return end - first;
}

static int owner_compare(const void *left, const void *right)
{
	const struct advert *a = left, *b = right;

	return a->node != b->node ? COMPARE(a->node, b->node) : COMPARE(a->metric, b->metric);
}

/* Keeps the cheapest of one router's adverts for a prefix. */
static bool sort_adverts(struct topology *topo)
{
	uint32_t kept = 0;

	if (!sort_by_prefix(topo->adverts.at, topo->adverts.count))
		return false;
	for (uint32_t i = 0, count; i < topo->adverts.count; i += count) {
		count = count_alike(topo, &topo->adverts.at[i]);
		if (count > 1)
			qsort(&topo->adverts.at[i], count, sizeof(struct advert), owner_compare);
	}
	vec_each(advert, &topo->adverts) {
		const struct advert *last = &topo->adverts.at[kept ? kept - 1 : 0];

		if (!kept || last->node != advert->node || prefix_compare(last, advert))
			topo->adverts.at[kept++] = *advert;
	}
	topo->adverts.count = kept;
	return true;
}

static bool close_target(struct topology *topo)
{
	topo->target_count++;
	return vec_add(&topo->first_owner, topo->owners.count);
}

/* Metrics count from the cheapest owner's: prefixes that differ by a constant share a target. */
static uint32_t shared_target(struct topology *topo, struct intern *known,
			      const struct advert *adverts, uint32_t count, uint32_t base)
{
	uint32_t first = topo->owners.count, id;

	for (uint32_t i = 0; i < count; i++)
		if (!vec_add(&topo->owners,
			     (struct owner){ adverts[i].node, adverts[i].metric - base }))
			return NONE;
	id = intern_add(known, topo->owners.at + first, count * sizeof(struct owner));
	if (id == NONE)
		return NONE;
	id += topo->nodes.count;
	if (id < topo->target_count)
		topo->owners.count = first;
	else if (!close_target(topo))
		return NONE;
	return id;
}

static bool list_prefixes(struct topology *topo)
{
	struct intern known = {};
	bool ok = true;

	for (uint32_t i = 0, count; ok && i < topo->adverts.count; i += count) {
		const struct advert *first = &topo->adverts.at[i];
		struct destination added = { first->prefix, false, first->node, first->metric };

		count = count_alike(topo, first);
		for (uint32_t other = 1; other < count; other++)
			added.metric = MIN(added.metric, first[other].metric);
		if (count > 1)
			added.target = shared_target(topo, &known, first, count, added.metric);
		ok = added.target != NONE && vec_add(&topo->destinations, added);
	}
	intern_free(&known);
	return ok;
}

bool list_destinations(struct topology *topo)
{
	if (!vec_add(&topo->first_owner, 0))
		return false;
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		struct addr loopback = addr_from_id(topo->nodes.at[node].id);
		struct destination router = { prefix_of_host(&loopback), true, node, 0 };

		if (!vec_add(&topo->owners, (struct owner){ node, 0 }) || !close_target(topo))
			return false;
		if (!topo->nodes.at[node].lan && !vec_add(&topo->destinations, router))
			return false;
	}
	return sort_adverts(topo) && list_prefixes(topo);
}

uint32_t owner_metric(const struct topology *topo, uint32_t target, uint32_t node)
{
	if (target < topo->nodes.count)
		return target == node ? 0 : NONE;
	owner_each(owner, topo, target)
		if (owner->node == node)
			return owner->metric;
	return NONE;
}

const char *destination_name(const struct topology *topo, const struct destination *destination,
			     struct addr_text *buffer)
{
	if (destination->is_router)
		return node_name(topo, destination->target);
	*buffer = prefix_text(&destination->prefix);
	return buffer->text;
}
