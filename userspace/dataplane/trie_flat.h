/* SPDX-License-Identifier: BSD-2-Clause */
/* The flat array of a large IPv4 table. It repeats the trie, and is made from that alone. */
#pragma once

#include "dataplane/trie.h"

/* Gives @to, a copy of the trie @from, the array at a zeroed @place, with entries of @size. */
void flat_copy(const struct map_trie_words *from, struct map_trie_words *to, uint32_t place,
	       uint32_t size);
