/* SPDX-License-Identifier: BSD-2-Clause */
/* Makes the branches and lists of one bucket. */
#pragma once

#include "trie_nodes.h"

struct entry {
	unsigned __int128 address;
	uint32_t length, nexthop;
};

/* In the order of prefix_compare(). */
struct range {
	const struct entry *first, *end;
};

struct builder {
	struct trie *trie;
	const struct prefix_tree *tree;
	bool full; /* there was no room for a node, so what has been built is of no use */
};

/* As trie_new_node(), but it notes a failure. */
uint32_t builder_new_node(struct builder *builder, enum trie_kind kind, unsigned int shape);
/*
 * The prefixes of @range agree in their first @depth bits, and none is shorter. An address that is
 * in none of them gets the next hop @inherited. Returns the bucket's word.
 */
uint32_t build_bucket(struct builder *builder, struct range range, unsigned int depth,
		      uint32_t inherited);
/* The runs of such a bucket, or none if they are too many. */
void find_runs(struct range range, unsigned int depth, struct map_run runs[SLOT_RUNS]);
