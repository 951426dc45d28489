/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Keeps the lookup trie of include/trie_layout.h equal to the prefix tree, while packets read it.
 *
 * Where prefixes are many, the trie has spines, which are changed in place a word at a time. Below
 * those hang buckets: compact subtrees of at most BUCKET_SIZE prefixes. A change builds its bucket
 * again, and one store puts that in use. No prefix is copied into a longer one's spine or bucket,
 * so even a change of the default route is one store.
 */
#pragma once

#include "core/prefix_tree.h"
#include "maps.h"

#define BUCKET_SIZE 128
#define FLAT_ELEMENTS(entry_size) (((entry_size) << FLAT_WIDTH) / sizeof(struct map_trie_words))
#define TRIE_SIZES 10 /* a node has 1, 2, 4 ... 512 elements */

/* Where the elements begin that have never been used. */
struct trie_edge {
	uint32_t end;
	uint32_t next_small[2]; /* in a cache line for nodes of one element, and in one for two */
};

struct trie {
	struct map_trie_words *at;
	uint32_t room, live, live_ipv4; /* in elements; the last two without the flat array */
	struct trie_edge edge;
	VEC(uint32_t) free[TRIE_SIZES]; /* places */
	VEC(uint32_t) retired; /* the words of nodes that a packet may still be reading */
	uint32_t cooling; /* how many of them the current grace period covers */
	uint64_t bytes_written;
};

/*
 * Call it for each prefix whose next hop has changed. Those strictly inside @rebuilt are then up to
 * date too. False if there is no room; the trie is then as it was, but must be copied before more.
 */
bool trie_update(struct trie *trie, const struct prefix_tree *tree, const struct prefix *prefix,
		 struct prefix *rebuilt);

/* Call this one too for each such prefix, once the trie is up to date for it. */
void trie_update_flat(struct trie *trie, const struct prefix *prefix);

/* The size of an entry of the flat array, or 0 if there is none; and what its next copy should
 * have. */
static inline uint32_t trie_flat_size(const struct map_trie_words *at)
{
	return at ? at[TRIE_FLAT_ROOT].word[1] : 0;
}

uint32_t trie_best_flat_size(const struct trie *trie, uint32_t last_nexthop);

/* Nodes that were retired at the beginning are free at the end. */
void trie_begin_grace(struct trie *trie);
void trie_end_grace(struct trie *trie);

/* Packs the nodes in use into zeroed memory, and returns where they end. */
struct trie_edge trie_copy(const struct map_trie_words *from, struct map_trie_words *to,
			   uint32_t flat_size);
/* Goes on in such a copy. */
void trie_move(struct trie *trie, struct map_trie_words *at, uint32_t room, struct trie_edge edge);
void trie_free(struct trie *trie);
