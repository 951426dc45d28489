/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Longest-prefix match. include/maps.h describes the trie. */
#pragma once

#include "maps.h"

/*
 * The group of the address whose first bit is the top of @high. Functions that are not static,
 * here and in the other headers, are verified once instead of once for each path to them.
 */
__weak __noinline __u32 lookup(__u32 word, __u64 high, __u64 low)
{
	for (int depth = 0; depth <= TRIE_MAX_DEPTH; depth++) {
		__u32 width = TRIE_WIDTH(word), bits = high >> (64 - width);
		struct map_trie_words *node;

		if (!(word & TRIE_NODE))
			return word;
		node = element(&trie,
			       TRIE_PLACE(word) + (word & TRIE_GUARD ? 0 : bits / TRIE_WORDS));
		if (!node)
			break;
		if (word & TRIE_GUARD)
			word = bits == node->word[0] ? node->word[1] : node->word[2];
		else
			word = node->word[bits % TRIE_WORDS];
		high = high << width | low >> (64 - width);
		low <<= width;
	}
	return 0;
}
