/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Longest-prefix match. include/trie_layout.h describes the trie. */
#pragma once

#include "peek.h"

/* What is left of an address, with its next bit on top. */
struct rest {
	__u64 high, low;
};

union pair {
	__u64 both;
	__u32 word[2];
	struct map_run run[2];
};

/* 0 to 32 bits. */
static __always_inline __u64 take(struct rest *rest, __u64 bits)
{
	__u64 taken = rest->high >> 32 >> (32 - bits);

	rest->high = rest->high << bits | rest->low >> 32 >> (32 - bits);
	rest->low <<= bits;
	return taken;
}

static __always_inline union pair pair_at(struct view nodes, __u64 place, __u64 index)
{
	return (union pair){ VIEW_READ(nodes, __u64, place * 2 + index) };
}

static __always_inline __u32 search_list(struct view nodes, __u32 word, struct rest *rest)
{
	__u64 place = TRIE_PLACE(word) + take(rest, LIST_WIDTH(word)) * LINE_ELEMENTS;
	__u32 keys = LIST_ELEMENTS(word) * 2;

	barrier_var(keys); /* keeps the constant bound, the only kind that Linux 6.1 can see */
#pragma nounroll
	for (__u32 i = 0; i < LIST_KEYS && i < keys; i++) {
		union pair item = pair_at(nodes, place, i);
		__u64 bits = KEY_BITS(item.word[0]);

		if (!((rest->high >> 32 ^ item.word[0]) >> (32 - bits))) {
			take(rest, bits);
			return item.word[1];
		}
	}
	return 0;
}

static __always_inline __u32 search_branch(struct view nodes, __u32 word, struct rest *rest)
{
	__u64 index = (__u64)TRIE_PLACE(word) * TRIE_WORDS + take(rest, TRIE_SHAPE(word));

	return VIEW_READ(nodes, __u32, index);
}

/* @slot is its number among all pairs of words. Returns 0 if none of its runs has the address. */
static __always_inline __u32 search_runs(struct view nodes, __u64 slot, struct rest rest)
{
	__u32 value = take(&rest, SPINE_WIDTH);

#pragma unroll
	for (int i = 1; i <= SLOT_RUNS / 2; i++) {
		union pair runs = pair_at(nodes, 0, slot + i);

		if (runs.run[0].first <= value && value <= runs.run[0].last)
			return runs.run[0].nexthop;
		if (runs.run[1].first <= value && value <= runs.run[1].last)
			return runs.run[1].nexthop;
		if (!runs.run[1].nexthop)
			break;
	}
	return 0;
}

/* The next hop of a whole /24, or 0 if the trie must be searched. */
static __always_inline __u32 search_flat(struct view nodes, struct rest address)
{
	union pair root = pair_at(nodes, TRIE_FLAT_ROOT, 0);
	__u64 first = (__u64)root.word[0] * sizeof(struct map_trie_words);
	__u64 index = take(&address, FLAT_WIDTH);

	if (root.word[1] == sizeof(__u8))
		return VIEW_READ(nodes, __u8, first + index);
	return root.word[1] ? VIEW_READ(nodes, __u16, first / 2 + index) : 0;
}

/* The number of an address's next hop. No address has more than @length bits. */
static __always_inline __u32 search_trie(__u32 bank, __u64 ipv6, struct rest rest, int length)
{
	void *map = element(&trie_in_use, bank);
	struct view nodes;
	union pair slot;
	__u32 word, best, found;

	if (!map)
		return 0;
	nodes = view_of(map, sizeof(struct map_trie_words));
	if (!ipv6 && (found = search_flat(nodes, rest)))
		return found;
	slot = pair_at(nodes, 0, ipv6);
	word = slot.word[0];
	best = slot.word[1];
	for (int i = 0; i < length / SPINE_WIDTH && TRIE_KIND(word) == TRIE_SPINE; i++) {
		__u64 at = TRIE_PLACE(word) * 2ULL + (take(&rest, SPINE_WIDTH) << TRIE_SHAPE(word));

		if (!ipv6 && TRIE_SHAPE(word) == WITH_RUNS &&
		    (found = search_runs(nodes, at, rest)))
			return found;
		slot = pair_at(nodes, 0, at);
		word = slot.word[0];
		best = slot.word[1] ? slot.word[1] : best;
	}
#pragma nounroll
	for (int i = 0; i <= length / TRIE_MIN_BITS && TRIE_KIND(word) != TRIE_LEAF; i++)
		word = TRIE_KIND(word) == TRIE_BRANCH ? search_branch(nodes, word, &rest) :
							search_list(nodes, word, &rest);
	return word ? word : best;
}

/*
 * Functions that are not static, here and in the other headers, are verified once instead of once
 * for each path to them.
 */
__weak __noinline __u32 lookup(__u32 bank, __u32 ipv6, __u64 high, __u64 low)
{
	return search_trie(bank, ipv6 & 1, (struct rest){ high, low }, 128);
}

/* Where each read of the table is a call, one more is not worth the verifier's time for a copy. */
static __always_inline __u32 quick_lookup(__u32 bank, bool ipv6, struct rest address)
{
	if (READS_DIRECTLY)
		return search_trie(bank, ipv6, address, ipv6 ? 128 : 32);
	return lookup(bank, ipv6, address.high, address.low);
}

/* Zero if there is none. One load reads it whole. */
static __always_inline struct map_nexthop nexthop_at(__u32 bank, __u64 number)
{
	void *map = element(&nexthops_in_use, bank);
	union {
		__u64 word;
		struct map_nexthop nexthop;
	} found = {};

	if (map) {
		struct view view = view_of(map, sizeof(found));

		found.word = VIEW_READ(view, __u64, number);
	}
	return found.nexthop;
}

static __always_inline const struct map_group *group_at(__u32 bank, __u32 number)
{
	void *map = element(&groups_in_use, bank);

	return map ? element(map, number) : NULL;
}

/* NULL, or the group of SW_NO_ROUTE, if nothing matches. */
static __always_inline const struct map_group *lookup_group(bool ipv6, const __u64 *address)
{
	/* Read once: the numbers in one daemon's tables mean nothing in another's. */
	__u32 bank = settings.bank;

	return group_at(bank, nexthop_at(bank, lookup(bank, ipv6, address[0], address[1])).group);
}
