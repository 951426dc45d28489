// SPDX-License-Identifier: BSD-2-Clause
/* Allocates, retires and packs the trie's nodes. A recursion is at most 33 deep. */
#include "trie_nodes.h"

#include "trie_flat.h"

/* The base-2 logarithm of a node's elements. */
static unsigned int size_class(uint32_t word)
{
	if (TRIE_KIND(word) == TRIE_LIST)
		return LIST_WIDTH(word) + MIN(LIST_ELEMENTS(word) - 1, 2U);
	return TRIE_KIND(word) == TRIE_SPINE ? SPINE_WIDTH - 1 + TRIE_SHAPE(word) :
					       TRIE_SHAPE(word) - 2;
}

/* Which of a node's words may lead to other nodes. */
struct children {
	uint32_t first, end, step;
};

static struct children children_of(uint32_t word)
{
	if (TRIE_KIND(word) == TRIE_LIST)
		return (struct children){ 1, TRIE_WORDS * LIST_ELEMENTS(word) << LIST_WIDTH(word),
					  2 };
	return (struct children){ 0, TRIE_WORDS << size_class(word),
				  TRIE_KIND(word) == TRIE_SPINE ? 2 << TRIE_SHAPE(word) : 1 };
}

/*
 * A place that has never been used. No node crosses more cache lines than it must: the small ones
 * of each size fill a line together.
 */
static uint32_t carve(struct trie_edge *edge, unsigned int size_class)
{
	uint32_t size = 1U << size_class, place = edge->end;

	if (size < LINE_ELEMENTS && edge->next_small[size_class] % LINE_ELEMENTS)
		place = edge->next_small[size_class];
	else
		edge->end += MAX(size, LINE_ELEMENTS);
	if (size < LINE_ELEMENTS)
		edge->next_small[size_class] = place + size;
	return place;
}

uint32_t trie_new_node(struct trie *trie, enum trie_kind kind, unsigned int shape)
{
	uint32_t word = (uint32_t)kind << TRIE_KIND_SHIFT | shape << TRIE_SHAPE_SHIFT;
	uint32_t size = 1U << size_class(word);
	typeof(trie->free[0]) *free = &trie->free[size_class(word)];

	if (free->count) {
		word |= free->at[--free->count];
	} else if (trie->edge.end + MAX(size, LINE_ELEMENTS) <= trie->room) {
		word |= carve(&trie->edge, size_class(word));
	} else {
		return 0;
	}
	trie->live += size;
	trie->bytes_written += size * sizeof(*trie->at);
	return word;
}

/* A node that a full heap keeps off a list is lost only until the next copy. */
// NOLINTNEXTLINE(misc-no-recursion)
void trie_retire(struct trie *trie, uint32_t word)
{
	struct children children;

	if (TRIE_KIND(word) == TRIE_LEAF)
		return;
	children = children_of(word);
	for (uint32_t i = children.first; i < children.end; i += children.step)
		if (TRIE_KIND(node_words(trie, word)[i]) != TRIE_LEAF)
			trie_retire(trie, node_words(trie, word)[i]);
	trie->live -= 1U << size_class(word);
	(void)vec_add(&trie->retired, word);
}

void trie_begin_grace(struct trie *trie)
{
	trie->cooling = trie->retired.count;
}

void trie_end_grace(struct trie *trie)
{
	if (!trie->cooling)
		return;
	for (uint32_t i = 0; i < trie->cooling; i++) {
		uint32_t word = trie->retired.at[i];

		(void)vec_add(&trie->free[size_class(word)], TRIE_PLACE(word));
	}
	trie->retired.count -= trie->cooling;
	memmove(trie->retired.at, trie->retired.at + trie->cooling,
		trie->retired.count * sizeof(uint32_t));
	trie->cooling = 0;
	vec_trim(&trie->retired);
}

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t copy_node(const struct map_trie_words *from, struct map_trie_words *to,
			  struct trie_edge *edge, uint32_t word)
{
	struct children children;
	uint32_t place, *words;

	if (TRIE_KIND(word) == TRIE_LEAF)
		return word;
	children = children_of(word);
	place = carve(edge, size_class(word));
	words = (uint32_t *)(to + place);
	memcpy(words, from + TRIE_PLACE(word), sizeof(*to) << size_class(word));
	for (uint32_t i = children.first; i < children.end; i += children.step)
		if (TRIE_KIND(words[i]) != TRIE_LEAF)
			words[i] = copy_node(from, to, edge, words[i]);
	return word - TRIE_PLACE(word) + place;
}

struct trie_edge trie_copy(const struct map_trie_words *from, struct map_trie_words *to,
			   uint32_t flat_size)
{
	struct trie_edge edge = { .end = LINE_ELEMENTS, .next_small = { TRIE_FLAT_ROOT + 1 } };

	for (uint32_t i = 0; from && i < TRIE_WORDS; i++)
		to->word[i] = copy_node(from, to, &edge, from->word[i]);
	if (flat_size) {
		flat_copy(from, to, edge.end, flat_size);
		edge.end += FLAT_ELEMENTS(flat_size);
	}
	return edge;
}

void trie_free(struct trie *trie)
{
	for (uint32_t i = 0; i < TRIE_SIZES; i++)
		vec_free(&trie->free[i]);
	vec_free(&trie->retired);
}

void trie_move(struct trie *trie, struct map_trie_words *at, uint32_t room, struct trie_edge edge)
{
	trie_free(trie);
	*trie = (struct trie){ .at = at,
			       .room = room,
			       .edge = edge,
			       .live = edge.end - FLAT_ELEMENTS(trie_flat_size(at)),
			       .live_ipv4 = trie->live_ipv4,
			       .bytes_written = trie->bytes_written };
}
