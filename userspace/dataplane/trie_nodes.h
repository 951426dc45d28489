/* SPDX-License-Identifier: BSD-2-Clause */
/* The trie's memory. */
#pragma once

#include "dataplane/trie.h"

static inline uint32_t *node_words(const struct trie *trie, uint32_t word)
{
	return (uint32_t *)(trie->at + TRIE_PLACE(word));
}

/* The two words that a spine has for each value of its bits. Its runs follow, if it has any. */
struct slot {
	uint32_t longer, cover;
};

static inline struct slot *slot_at(struct map_trie_words *at, uint32_t spine, uint32_t index)
{
	return (struct slot *)(at + TRIE_PLACE(spine)) + (index << TRIE_SHAPE(spine));
}

/* The word of a new node, whose content is undefined; or 0 if there is no room. */
uint32_t trie_new_node(struct trie *trie, enum trie_kind kind, unsigned int shape);
/* The node, and all below it. */
void trie_retire(struct trie *trie, uint32_t word);
