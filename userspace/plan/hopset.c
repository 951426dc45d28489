// SPDX-License-Identifier: BSD-2-Clause
/*
 * Sets of next hops, as interned bitmaps without trailing zero words. A router has few distinct
 * sets however large the network, so a search carries one number for each node.
 */
#include "internal.h"

#define SET_WORDS (MAX_NEIGHBOURS / 64)

static uint32_t word_count(const struct intern *sets, hopset set)
{
	return sets->keys.at[set].size / sizeof(uint64_t);
}

static hopset store(struct work *work, const uint64_t *words, uint32_t count)
{
	hopset set = intern_add(work->sets, words, count * sizeof(*words));

	if (set != NONE)
		return set;
	work->arena.failed = true;
	return 0;
}

void hopsets_init(struct work *work)
{
	uint64_t none = 0;

	store(work, &none, 0);
}

hopset hopset_of(struct work *work, uint32_t hop)
{
	uint64_t words[SET_WORDS];

	memset(words, 0, hop / 64 * sizeof(*words));
	words[hop / 64] = 1ULL << hop % 64;
	return store(work, words, hop / 64 + 1);
}

static hopset merge(struct work *work, hopset a, hopset b)
{
	const uint64_t *left = intern_key(work->sets, a), *right = intern_key(work->sets, b);
	uint32_t left_count = word_count(work->sets, a), right_count = word_count(work->sets, b);
	uint64_t words[SET_WORDS];

	for (uint32_t i = 0; i < MAX(left_count, right_count); i++)
		words[i] = (i < left_count ? left[i] : 0) | (i < right_count ? right[i] : 0);
	return store(work, words, MAX(left_count, right_count));
}

hopset hopset_union(struct work *work, hopset a, hopset b)
{
	return a == b || !b ? a : !a ? b : merge(work, a, b);
}

uint32_t hopset_next(const struct intern *sets, hopset set, uint32_t from)
{
	const uint64_t *words = intern_key(sets, set);

	for (uint32_t i = from / 64; i < word_count(sets, set); from = ++i * 64) {
		uint64_t rest = words[i] >> from % 64;

		if (rest)
			return from + __builtin_ctzll(rest);
	}
	return NONE;
}

bool hopset_has(const struct intern *sets, hopset set, uint32_t hop)
{
	return hopset_next(sets, set, hop) == hop;
}

bool list_hops(const struct topology *topo, uint32_t router, struct hop_list *hops)
{
	bool ok = true;

	hops->count = 0;
	arc_each(arc, topo, router) {
		struct hop hop = { arc->link, arc->to, NONE, arc->link, arc->metric };

		if (!topo->nodes.at[arc->to].lan) {
			ok &= vec_add(hops, hop);
			continue;
		}
		arc_each(across, topo, arc->to) {
			hop = (struct hop){ arc->link, across->to, arc->to, across->link,
					    arc->metric };
			if (hop.via != router)
				ok &= vec_add(hops, hop);
		}
	}
	return ok;
}

uint32_t link_hops_end(const struct hop_list *hops, uint32_t hop)
{
	uint32_t low = hop + 1, high = hops->at[hop].lan == NONE ? low : hops->count;

	while (low < high) {
		uint32_t middle = low + (high - low) / 2;

		if (hops->at[middle].link == hops->at[hop].link)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
