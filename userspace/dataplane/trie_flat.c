// SPDX-License-Identifier: BSD-2-Clause
/*
 * Prefixes of /8 and shorter stay out of the array, so no change touches more than 32,768 entries.
 * Their packets search the trie, as do those of a /24 that has longer prefixes inside it.
 */
#include "trie_flat.h"

#include "trie_nodes.h"

#define FLAT_FROM (1U << 19) /* elements of IPv4 nodes: 8 MiB, which no cache holds */
#define BLOCK 256 /* the entries of a /16 */

/* A position in the trie: the word that the first @depth bits of an address lead to. */
struct cursor {
	uint32_t word, best;
	unsigned int depth;
};

static const uint32_t *words_of(const struct map_trie_words *at, uint32_t word)
{
	return (const uint32_t *)(at + TRIE_PLACE(word));
}

static uint32_t bits_of(uint32_t address, unsigned int depth, unsigned int count)
{
	return (uint64_t)(uint32_t)((uint64_t)address << depth) >> (32 - count);
}

/* False if a key goes beyond the /24, and so may match only some of its addresses. */
static bool step_through_list(const struct map_trie_words *at, uint32_t address, struct cursor *to)
{
	uint32_t word = to->word, line = bits_of(address, to->depth, LIST_WIDTH(word));
	const uint32_t *items = words_of(at, word) + line * LIST_KEYS * 2;

	to->depth += LIST_WIDTH(word);
	to->word = 0;
	if (to->depth > FLAT_WIDTH)
		return false;
	for (uint32_t i = 0; i < LIST_ELEMENTS(word) * TRIE_WORDS; i += 2) {
		unsigned int bits = MIN(KEY_BITS(items[i]), FLAT_WIDTH - to->depth);

		if (bits_of(items[i], 0, bits) != bits_of(address, to->depth, bits))
			continue;
		to->depth += KEY_BITS(items[i]);
		to->word = items[i + 1];
		break;
	}
	return to->depth <= FLAT_WIDTH;
}

static bool step(struct map_trie_words *at, uint32_t address, struct cursor *to)
{
	uint32_t word = to->word;
	const struct slot *slot;

	if (TRIE_KIND(word) == TRIE_LIST)
		return step_through_list(at, address, to);
	if (TRIE_KIND(word) == TRIE_BRANCH) {
		to->word = words_of(at, word)[bits_of(address, to->depth, TRIE_SHAPE(word))];
		to->depth += TRIE_SHAPE(word);
	} else {
		slot = slot_at(at, word, bits_of(address, to->depth, SPINE_WIDTH));
		to->word = slot->longer;
		to->best = to->depth && slot->cover ? slot->cover : to->best;
		to->depth += SPINE_WIDTH;
	}
	return to->depth <= FLAT_WIDTH;
}

static uint32_t nexthop_for(struct map_trie_words *at, uint32_t address, struct cursor from)
{
	while (TRIE_KIND(from.word) != TRIE_LEAF)
		if (!step(at, address, &from))
			return 0;
	return from.word ? from.word : from.best;
}

/* A number that does not fit is left to the trie. Returns whether the entry has changed. */
static bool set_entry(struct map_trie_words *at, uint32_t index, uint32_t nexthop)
{
	volatile uint16_t *wide = (uint16_t *)(at + at[TRIE_FLAT_ROOT].word[0]);
	volatile uint8_t *narrow = (volatile uint8_t *)wide;
	bool is_wide = trie_flat_size(at) == sizeof(*wide);

	if (nexthop > (is_wide ? UINT16_MAX : UINT8_MAX))
		nexthop = 0;
	if (nexthop == (is_wide ? wide[index] : narrow[index]))
		return false;
	if (is_wide)
		wide[index] = nexthop;
	else
		narrow[index] = nexthop;
	return true;
}

/* Of entries within one block, which share the way to it. Returns how many have changed. */
static uint32_t follow_block(struct map_trie_words *at, uint32_t first, uint32_t count)
{
	struct cursor cursor = { .word = at->word[0] };
	uint32_t changed = 0;

	/* Without a spine at the top, a short prefix cannot be told from a longer one. */
	if (TRIE_KIND(cursor.word) != TRIE_SPINE)
		cursor.word = 0;
	while (TRIE_KIND(cursor.word) == TRIE_SPINE && cursor.depth < 16)
		step(at, first << 8, &cursor);
	for (uint32_t i = first; i < first + count; i++)
		changed += set_entry(at, i, nexthop_for(at, i << 8, cursor));
	return changed;
}

static uint32_t follow(struct map_trie_words *at, uint32_t first, uint32_t count)
{
	uint32_t changed = 0;

	for (uint32_t done = 0; done < count; done += BLOCK)
		changed += follow_block(at, first + done, MIN(count, BLOCK));
	return changed * trie_flat_size(at);
}

void trie_update_flat(struct trie *trie, const struct prefix *prefix)
{
	if (trie_flat_size(trie->at) && prefix->addr.version == 4 && prefix->length > SPINE_WIDTH)
		trie->bytes_written += follow(trie->at, addr_to_id(&prefix->addr) >> 8,
					      1U << (FLAT_WIDTH - MIN(prefix->length, FLAT_WIDTH)));
}

/* Each limit is halved for the way back, lest the array come and go. */
uint32_t trie_best_flat_size(const struct trie *trie, uint32_t last_nexthop)
{
	uint32_t now = trie_flat_size(trie->at);

	if (trie->live_ipv4 < FLAT_FROM / (now ? 2 : 1) || trie->live > TRIE_PLACES / 2)
		return 0;
	return last_nexthop > UINT8_MAX / (now == sizeof(uint16_t) ? 2 : 1) ? sizeof(uint16_t) :
									      sizeof(uint8_t);
}

void flat_copy(const struct map_trie_words *from, struct map_trie_words *to, uint32_t place,
	       uint32_t size)
{
	to[TRIE_FLAT_ROOT] = (struct map_trie_words){ { place, size } };
	if (trie_flat_size(from) == size)
		memcpy(to + place, from + from[TRIE_FLAT_ROOT].word[0], size << FLAT_WIDTH);
	else
		follow(to, 0, 1U << FLAT_WIDTH);
}
