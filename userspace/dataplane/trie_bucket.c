// SPDX-License-Identifier: BSD-2-Clause
/* Each step of a recursion takes TRIE_MIN_BITS of the address or more. */
#include "trie_bucket.h"

#define MAX_BRANCH_WIDTH 8
#define MAX_LIST_WIDTH 5

static uint32_t bits_at(const struct entry *entry, unsigned int depth, unsigned int width)
{
	return (uint32_t)(entry->address << depth >> (128 - width));
}

uint32_t builder_new_node(struct builder *builder, enum trie_kind kind, unsigned int shape)
{
	uint32_t word = builder->full ? 0 : trie_new_node(builder->trie, kind, shape);

	builder->full = !word;
	return word;
}

/* In sorted order the ends differ first, and a prefix that covers all the rest comes first. */
static unsigned int common_length(struct range range)
{
	unsigned __int128 difference = range.first->address ^ range.end[-1].address;
	uint64_t high = difference >> 64, low = (uint64_t)difference;
	unsigned int same = high ? __builtin_clzll(high) : low ? 64 + __builtin_clzll(low) : 128;

	return MIN(same, range.first->length);
}

static uint32_t count_of(struct range range)
{
	return range.end - range.first;
}

/* That of a branch in which most of the prefixes end, or 0 if it would be too wide. */
static unsigned int branch_width(struct range range, unsigned int depth)
{
	uint32_t ending = 0;
	unsigned int width = TRIE_MIN_BITS;

	for (const struct entry *entry = range.first; entry < range.end; entry++) {
		if (entry->length - depth > MAX_BRANCH_WIDTH)
			continue;
		ending++;
		width = MAX(width, entry->length - depth);
	}
	return ending * 4 >= count_of(range) * 3 ? width : 0;
}

/* How many prefixes would not find room, if they were parted into lists by @width bits. */
static uint32_t overflow(struct range range, unsigned int depth, unsigned int width)
{
	uint32_t keys[1U << MAX_LIST_WIDTH] = {}, over = 0;

	for (const struct entry *entry = range.first; entry < range.end; entry++)
		keys[bits_at(entry, depth, width)] += entry->length > depth + width;
	for (uint32_t i = 0; i < 1U << width; i++)
		over += keys[i] < LIST_KEYS ? 0 : keys[i];
	return over;
}

/* The least that takes nearly all. One that leaves some to another node must gain enough bits. */
static unsigned int list_width(struct range range, unsigned int depth)
{
	unsigned int width = 1;

	while (width < MAX_LIST_WIDTH &&
	       overflow(range, depth, width) > (width < TRIE_MIN_BITS ? 0 : count_of(range) / 4))
		width++;
	return width;
}

/*
 * Parts @range by its next @width bits. For each value, @covers gets the next hop of the longest
 * prefix that ends within those bits, and @longer the prefixes that go on.
 */
static void part(struct range range, unsigned int depth, unsigned int width, uint32_t inherited,
		 uint32_t *covers, struct range *longer)
{
	for (uint32_t i = 0; i < 1U << width; i++) {
		covers[i] = inherited;
		longer[i] = (struct range){};
	}
	/* A prefix comes before those that it covers. */
	for (const struct entry *entry = range.first; entry < range.end; entry++) {
		uint32_t index = bits_at(entry, depth, width);

		if (entry->length > depth + width)
			longer[index] = (struct range){ longer[index].first ?: entry, entry + 1 };
		else
			for (uint32_t i = 0; i < 1U << (depth + width - entry->length); i++)
				covers[index + i] = entry->nexthop;
	}
}

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_branch(struct builder *builder, struct range range, unsigned int depth,
			     unsigned int width, uint32_t inherited)
{
	uint32_t word = builder_new_node(builder, TRIE_BRANCH, width), *words;
	struct range longer[1U << MAX_BRANCH_WIDTH];

	if (!word)
		return 0;
	words = node_words(builder->trie, word);
	part(range, depth, width, inherited, words, longer);
	for (uint32_t i = 0; i < 1U << width; i++)
		if (longer[i].first)
			words[i] = build_bucket(builder, longer[i], depth + width, words[i]);
	return word;
}

/* A key of a list, and where it leads. */
struct item {
	uint32_t key, word;
};

static uint32_t key_of(const struct entry *entry, unsigned int depth, unsigned int bits)
{
	return bits_at(entry, depth, bits) << (32 - bits) | bits;
}

/* The word of the longest of the @count items that covers @key, or else @inherited. */
static uint32_t cover_of(const struct item *items, uint32_t count, uint32_t key, uint32_t inherited)
{
	while (count--)
		if (!((items[count].key ^ key) >> (32 - KEY_BITS(items[count].key))))
			return items[count].word;
	return inherited;
}

static bool fits_a_list(struct range range, uint32_t inherited)
{
	return count_of(range) + !!inherited <= LIST_KEYS;
}

/*
 * Fills a whole line's @list, and returns how many items count. Prefixes that go on beyond @reach
 * bits share an item, which leads to another node.
 */
// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t make_list(struct builder *builder, struct range range, unsigned int depth,
			  unsigned int reach, uint32_t inherited, struct item *list)
{
	struct item items[LIST_KEYS];
	uint32_t count = 0;

	for (const struct entry *entry = range.first; entry < range.end; count++) {
		uint32_t key = key_of(entry, depth, MIN(entry->length - depth, reach));
		struct range below = { entry, entry + 1 };
		uint32_t word = entry->nexthop;

		if (KEY_BITS(key) == reach) {
			while (below.end < range.end && key_of(below.end, depth, reach) == key)
				below.end++;
			word = build_bucket(builder, below, depth + reach,
					    cover_of(items, count, key, inherited));
		}
		items[count] = (struct item){ key, word };
		entry = below.end;
	}
	/* Backwards, a prefix comes before those that cover it. A key of no bits matches all. */
	for (uint32_t i = 0; i < LIST_KEYS; i++)
		list[i] = i < count ? items[count - 1 - i] :
				      (struct item){ 0, i == count ? inherited : 0 };
	return count + !!inherited;
}

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_list(struct builder *builder, struct range range, unsigned int depth,
			   unsigned int reach, uint32_t inherited)
{
	struct item list[LIST_KEYS];
	uint32_t elements = (make_list(builder, range, depth, reach, inherited, list) + 1) / 2;
	uint32_t word = builder_new_node(builder, TRIE_LIST, LIST_SHAPE(0, elements));

	if (word)
		memcpy(node_words(builder->trie, word), list,
		       elements * sizeof(*builder->trie->at));
	return word;
}

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_lists(struct builder *builder, struct range range, unsigned int depth,
			    unsigned int width, uint32_t inherited)
{
	uint32_t word = builder_new_node(builder, TRIE_LIST, LIST_SHAPE(width, LINE_ELEMENTS));
	struct range longer[1U << MAX_LIST_WIDTH];
	uint32_t covers[1U << MAX_LIST_WIDTH];

	part(range, depth, width, inherited, covers, longer);
	for (uint32_t i = 0; word && i < 1U << width; i++) {
		if (!fits_a_list(longer[i], covers[i])) {
			covers[i] = build_bucket(builder, longer[i], depth + width, covers[i]);
			longer[i] = (struct range){};
		}
		make_list(builder, longer[i], depth + width, MAX_KEY_BITS, covers[i],
			  (struct item *)node_words(builder->trie, word) + i * LIST_KEYS);
	}
	return word;
}

/* Each node on the way is a cache miss, so the first is of the kind in which most lookups end. */
// NOLINTNEXTLINE(misc-no-recursion)
uint32_t build_bucket(struct builder *builder, struct range range, unsigned int depth,
		      uint32_t inherited)
{
	unsigned int width, common;

	if (range.first < range.end && range.first->length == depth)
		inherited = range.first++->nexthop;
	if (range.first == range.end)
		return inherited;
	if (fits_a_list(range, inherited))
		return build_list(builder, range, depth, MAX_KEY_BITS, inherited);
	width = branch_width(range, depth);
	if (width)
		return build_branch(builder, range, depth, width, inherited);
	common = common_length(range) - depth;
	if (common >= TRIE_MIN_BITS)
		return build_list(builder, range, depth, MIN(common, MAX_KEY_BITS), inherited);
	return build_lists(builder, range, depth, list_width(range, depth), inherited);
}

void find_runs(struct range range, unsigned int depth, struct map_run runs[SLOT_RUNS])
{
	struct range longer[1U << SPINE_WIDTH];
	uint32_t covers[1U << SPINE_WIDTH], count = 0, last = 0;

	memset(runs, 0, SLOT_RUNS * sizeof(*runs));
	part(range, depth, SPINE_WIDTH, 0, covers, longer);
	for (uint32_t i = 0; i < ARRAY_SIZE(covers); i++) {
		uint32_t nexthop = longer[i].first || covers[i] > UINT16_MAX ? 0 : covers[i];

		if (nexthop && nexthop != last && count == SLOT_RUNS) {
			memset(runs, 0, SLOT_RUNS * sizeof(*runs));
			return;
		}
		if (nexthop && nexthop != last)
			runs[count++] = (struct map_run){ i, i, nexthop };
		if (nexthop)
			runs[count - 1].last = i;
		last = nexthop;
	}
}
