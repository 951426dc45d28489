/* SPDX-License-Identifier: BSD-2-Clause */
/* The trie's memory. */
#pragma once

#include "dataplane/trie.h"

#define SPINE_WIDTH 8

static inline uint32_t *node_words(const struct trie *trie, uint32_t word)
{
	return (uint32_t *)(trie->at + TRIE_PLACE(word));
}

/* The word of a new node, whose content is undefined; or 0 if there is no room. */
uint32_t trie_new_node(struct trie *trie, enum trie_kind kind, unsigned int width);
/* The node, and all below it. */
void trie_retire(struct trie *trie, uint32_t word);
