/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Longest-prefix match. include/maps.h describes the trie. */
#pragma once

#include "maps.h"

/*
 * The next hop of the address whose first bit is the top of @high. Functions that are not static,
 * here and in the other headers, are verified once instead of once for each path to them.
 */
__weak __noinline __u32 lookup(__u32 bank, __u32 ipv6, __u64 high, __u64 low)
{
	void *nodes = element(&trie_in_use, bank);
	const struct map_trie_words *node = nodes ? element(nodes, 0) : NULL;
	__u32 word, best;

	if (!node)
		return 0;
	word = ipv6 ? node->word[2] : node->word[0];
	best = ipv6 ? node->word[3] : node->word[1];
	for (int depth = 0; depth <= TRIE_MAX_DEPTH; depth++) {
		__u32 kind = TRIE_KIND(word), width = TRIE_WIDTH(word), bits = high >> (64 - width);
		__u32 index = kind == TRIE_GUARD ? 0 : kind == TRIE_SPINE ? bits * 2 : bits;

		if (kind == TRIE_LEAF)
			return word ? word : best;
		node = element(nodes, TRIE_PLACE(word) + index / TRIE_WORDS);
		if (!node)
			break;
		if (kind == TRIE_GUARD) {
			word = bits == node->word[0] ? node->word[1] : node->word[2];
		} else {
			__u32 cover = node->word[(index | 1) % TRIE_WORDS];

			word = node->word[index % TRIE_WORDS];
			best = kind == TRIE_SPINE && cover ? cover : best;
		}
		high = high << width | low >> (64 - width);
		low <<= width;
	}
	return 0;
}

static __always_inline void *table_element(void *in_use, __u32 bank, __u32 index)
{
	void *table = element(in_use, bank);

	return table ? element(table, index) : NULL;
}

/* NULL, or the group of SW_NO_ROUTE, if nothing matches. */
static __always_inline const struct map_group *lookup_group(bool ipv6, const __u64 *address)
{
	/* Read once: the numbers in one daemon's tables mean nothing in another's. */
	__u32 bank = settings.bank;
	const struct map_nexthop *nexthop =
		table_element(&nexthops_in_use, bank, lookup(bank, ipv6, address[0], address[1]));

	return nexthop ? table_element(&groups_in_use, bank, nexthop->group) : NULL;
}
