/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Keeps the lookup trie of include/maps.h equal to the prefix tree, while packets read it.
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
#define TRIE_SIZES 10 /* a node has 1, 2, 4 ... 512 elements */

struct trie {
	struct map_trie_words *at;
	uint32_t room, end; /* in elements; none from @end on has been used */
	uint32_t live;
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

/* Nodes that were retired at the beginning are free at the end. */
void trie_begin_grace(struct trie *trie);
void trie_end_grace(struct trie *trie);

/* Packs the nodes in use into zeroed memory, and returns how many elements they take. */
uint32_t trie_copy(const struct map_trie_words *from, struct map_trie_words *to);
/* Goes on in such a copy. */
void trie_move(struct trie *trie, struct map_trie_words *at, uint32_t room, uint32_t used);
void trie_free(struct trie *trie);
