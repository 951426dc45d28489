/* SPDX-License-Identifier: BSD-2-Clause */
/* The map `trie`, for the programs and the daemon alike. It is part of the layout of maps.h. */
#pragma once

#include <linux/types.h>

/*
 * A word of the lookup trie. A leaf is the number of a next hop, or 0 for no match. Any other word
 * leads to a node, and gives its shape.
 *
 * A branch has a word for each value of the address's next bits. Its shape is how many.
 *
 * A list has up to eight pairs of words: a key, and where it leads. The first key that matches
 * takes its bits of the address. Several lists may stand side by side, a cache line for each value
 * of some bits.
 *
 * A spine has a slot for each value of eight bits. That is a pair: where the longer prefixes are,
 * and the next hop for when none of those matches. The first element of the map is such a slot for
 * IPv4, and then one for IPv6. In a spine of the shape WITH_RUNS, each pair is followed by runs.
 */
enum trie_kind {
	TRIE_LEAF,
	TRIE_BRANCH,
	TRIE_LIST,
	TRIE_SPINE
};

#define TRIE_KIND_SHIFT 30
#define TRIE_KIND(word) ((word) >> TRIE_KIND_SHIFT)
#define TRIE_SHAPE_SHIFT 25
#define TRIE_SHAPE(word) ((word) >> TRIE_SHAPE_SHIFT & 31)
#define TRIE_WORDS 4 /* in one element of the map, where a node begins */
#define TRIE_PLACES (1U << TRIE_SHAPE_SHIFT)
#define TRIE_PLACE(word) ((word) & (TRIE_PLACES - 1))
#define TRIE_MIN_BITS 4 /* that are taken on the way from one node to another */

/* The bits that choose among the lists, and the elements that each takes. */
#define LIST_SHAPE(width, elements) ((width) << 2 | ((elements)-1))
#define LIST_WIDTH(word) (TRIE_SHAPE(word) >> 2)
#define LIST_ELEMENTS(word) ((TRIE_SHAPE(word) & 3) + 1)
#define LINE_ELEMENTS 4U
#define LIST_KEYS (LINE_ELEMENTS * 2)
/* A key has its bits at the top, and their number at the bottom. */
#define MAX_KEY_BITS 27
#define KEY_BITS(key) ((key)&31)

#define SPINE_WIDTH 8
#define WITH_RUNS 2 /* a spine's shape is the logarithm of the pairs that a slot takes */
#define SLOT_RUNS 6

/*
 * Values of the next eight bits for which the slot's longer prefixes give this next hop, which
 * saves the visit to those. Each run is true by itself, so they are changed in place. The rest are
 * zero.
 */
struct map_run {
	__u8 first, last;
	__u16 nexthop;
} __attribute__((aligned(4)));

/*
 * A large IPv4 table also has a flat array, so that most packets read one number: for each /24, the
 * next hop of all its addresses, or 0 if only the trie can tell. The map's second element begins
 * with the array's place and the size of its numbers: one byte, two, or 0 if there is no array.
 */
#define TRIE_FLAT_ROOT 1
#define FLAT_WIDTH 24

struct map_trie_words {
	__u32 word[TRIE_WORDS];
};
