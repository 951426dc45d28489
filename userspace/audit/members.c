// SPDX-License-Identifier: BSD-2-Clause
/* Sorts the destinations by their targets. */
#include "internal.h"

static int member_compare(const void *left, const void *right)
{
	const struct member *a = left, *b = right;

	return a->metric != b->metric ? COMPARE(a->metric, b->metric) :
					COMPARE(a->destination, b->destination);
}

/* They come in order of destination, so with one metric they are sorted already. */
static void sort_members(struct members *members)
{
	for (uint32_t i = 1; i < members->count; i++)
		if (members->at[i].metric < members->at[i - 1].metric) {
			qsort(members->at, members->count, sizeof(*members->at), member_compare);
			return;
		}
}

static void share_metrics(struct members *members)
{
	for (uint32_t i = 0; i < members->count; i++) {
		uint32_t metric = members->at[i].metric;

		if (!i || metric != members->at[i - 1].metric)
			members->shares[members->share_count++] =
				(struct metric_share){ metric, 0 };
		members->shares[members->share_count - 1].count++;
	}
}

struct members *members_make(struct arena *arena, const struct topology *topo)
{
	struct metric_share *shares;
	struct member *room;
	struct members *all;

	ARENA_NEW(arena, all, topo->target_count);
	ARENA_SCRATCH(arena, room, topo->destinations.count);
	ARENA_SCRATCH(arena, shares, topo->destinations.count);
	if (arena->failed)
		return NULL;
	vec_each(destination, &topo->destinations)
		all[destination->target].count++;
	for (uint32_t target = 0; target < topo->target_count; target++) {
		all[target].at = room;
		room += all[target].count;
		all[target].count = 0;
	}
	vec_each(destination, &topo->destinations) {
		struct members *members = &all[destination->target];
		struct member member = { destination - topo->destinations.at, destination->metric };

		if (!members->count)
			members->first = member;
		members->at[members->count++] = member;
	}
	for (uint32_t target = 0; target < topo->target_count; target++) {
		all[target].shares = shares;
		sort_members(&all[target]);
		share_metrics(&all[target]);
		shares += all[target].share_count;
	}
	return all;
}
