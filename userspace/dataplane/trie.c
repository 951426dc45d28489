// SPDX-License-Identifier: BSD-2-Clause
/* Builds buckets and spines from the prefix tree. A recursion is at most TRIE_MAX_DEPTH deep. */
#include <endian.h>

#include "trie_nodes.h"

#define MIN_BRANCH_WIDTH 2 /* one element of the map */
#define MAX_GUARD_WIDTH 32
#define SPINE_SLOTS (1U << SPINE_WIDTH)

/* The two words that a spine has for each value of its bits. */
struct slot {
	uint32_t longer, cover;
};

struct entry {
	unsigned __int128 address;
	uint32_t length, nexthop;
};

struct range {
	const struct entry *first, *end;
};

struct builder {
	struct trie *trie;
	const struct prefix_tree *tree;
	bool full;
};

static uint32_t bits_at(const struct entry *entry, unsigned int depth, unsigned int width)
{
	return (uint32_t)(entry->address << depth >> (128 - width));
}

static uint32_t new_node(struct builder *builder, enum trie_kind kind, unsigned int width)
{
	uint32_t word = builder->full ? 0 : trie_new_node(builder->trie, kind, width);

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

/* Four to eight words for each prefix: most lookups then end in the bucket's first node. */
static unsigned int branch_width(struct range range, unsigned int depth)
{
	unsigned int width = 3 + 31 - __builtin_clz((uint32_t)(range.end - range.first));
	unsigned int longest = 0;

	for (const struct entry *entry = range.first; entry < range.end; entry++)
		longest = MAX(longest, entry->length);
	return MAX(MIN(width, longest - depth), MIN_BRANCH_WIDTH);
}

static uint32_t build_bucket(struct builder *builder, struct range range, unsigned int depth,
			     uint32_t inherited);

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_branch(struct builder *builder, struct range range, unsigned int depth,
			     uint32_t inherited)
{
	unsigned int width = branch_width(range, depth);
	uint32_t word = new_node(builder, TRIE_BRANCH, width), *words;

	if (!word)
		return 0;
	words = node_words(builder->trie, word);
	for (uint32_t i = 0; i < 1U << width; i++)
		words[i] = inherited;
	/* A prefix comes before those that it covers, so each word has its fallback in time. */
	for (const struct entry *entry = range.first; entry < range.end;) {
		uint32_t index = bits_at(entry, depth, width);
		struct range below = { entry, entry + 1 };

		if (entry->length <= depth + width) {
			for (uint32_t i = 0; i < 1U << (depth + width - entry->length); i++)
				words[index + i] = entry->nexthop;
		} else {
			while (below.end < range.end && bits_at(below.end, depth, width) == index)
				below.end++;
			words[index] = build_bucket(builder, below, depth + width, words[index]);
		}
		entry = below.end;
	}
	return word;
}

/* The prefixes of @range agree in their first @depth bits, and none is shorter. */
// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_bucket(struct builder *builder, struct range range, unsigned int depth,
			     uint32_t inherited)
{
	unsigned int width;
	uint32_t word;

	if (range.first < range.end && range.first->length == depth)
		inherited = range.first++->nexthop;
	if (range.first == range.end)
		return inherited;
	width = common_length(range) - depth;
	if (width < TRIE_MIN_WIDTH && range.first + 1 < range.end)
		return build_branch(builder, range, depth, inherited);
	width = MIN(width, MAX_GUARD_WIDTH);
	word = new_node(builder, TRIE_GUARD, width);
	if (word)
		builder->trie->at[TRIE_PLACE(word)] = (struct map_trie_words){
			{ bits_at(range.first, depth, width),
			  build_bucket(builder, range, depth + width, inherited), inherited }
		};
	return word;
}

/* The prefixes strictly inside @region, up to @limit of them. @entries may be NULL. */
static uint32_t collect(const struct prefix_tree *tree, const struct prefix *region,
			struct entry *entries, uint32_t limit)
{
	struct prefix_walk walk;
	uint32_t count = 0;

	prefix_walk_start(&walk, tree, region, region);
	for (uint32_t handle; count < limit && (handle = prefix_walk_next(&walk, NONE));) {
		const struct prefix_node *node = prefix_node(tree, handle);
		uint64_t halves[2];

		if (!node->nexthop || node->prefix.length == region->length)
			continue;
		memcpy(halves, node->prefix.addr.bytes, sizeof(halves));
		if (entries)
			entries[count] =
				(struct entry){ (unsigned __int128)be64toh(halves[0]) << 64 |
							be64toh(halves[1]),
						node->prefix.length, node->nexthop };
		count++;
	}
	return count;
}

static void store(struct trie *trie, uint32_t *place, uint32_t word)
{
	trie->bytes_written += *place != word ? sizeof(word) : 0;
	__atomic_store_n(place, word, __ATOMIC_RELEASE);
}

/* Sets the covers of the slots inside @prefix, in a spine that begins at @depth. */
static void paint(struct builder *builder, struct slot *slots, unsigned int depth,
		  const struct prefix *prefix)
{
	unsigned int bottom = depth + SPINE_WIDTH;
	uint32_t first = prefix->addr.bytes[depth / 8], count = 1U << (bottom - prefix->length);
	uint32_t path[MAX_PREFIX_NESTING], covers[SPINE_SLOTS], inherited = 0;
	uint32_t nested = prefix_path(builder->tree, prefix, path);
	struct prefix_walk walk;

	for (uint32_t i = 0; i < nested; i++) {
		const struct prefix_node *node = prefix_node(builder->tree, path[i]);

		if (node->nexthop && node->prefix.length > depth)
			inherited = node->nexthop;
	}
	for (uint32_t i = 0; i < count; i++)
		covers[first + i] = inherited;
	prefix_walk_start(&walk, builder->tree, prefix, prefix);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, bottom));) {
		const struct prefix_node *node = prefix_node(builder->tree, handle);

		if (!node->nexthop || node->prefix.length <= depth || node->prefix.length > bottom)
			continue;
		for (uint32_t i = 0; i < 1U << (bottom - node->prefix.length); i++)
			covers[node->prefix.addr.bytes[depth / 8] + i] = node->nexthop;
	}
	for (uint32_t i = first; i < first + count; i++)
		store(builder->trie, &slots[i].cover, covers[i]);
}

static uint32_t build(struct builder *builder, const struct prefix *region);

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_spine(struct builder *builder, const struct prefix *region)
{
	uint32_t word = new_node(builder, TRIE_SPINE, SPINE_WIDTH);
	unsigned int bottom = region->length + SPINE_WIDTH;
	struct prefix_walk walk;
	struct slot *slots;

	if (!word)
		return 0;
	slots = (struct slot *)node_words(builder->trie, word);
	memset(slots, 0, SPINE_SLOTS * sizeof(*slots));
	paint(builder, slots, region->length, region);
	prefix_walk_start(&walk, builder->tree, region, region);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, bottom));) {
		const struct prefix *found = &prefix_node(builder->tree, handle)->prefix;
		struct prefix part = prefix_of(&found->addr, bottom);

		if (found->length >= bottom)
			slots[part.addr.bytes[region->length / 8]].longer = build(builder, &part);
	}
	return word;
}

/* All that is strictly inside @region, whose length is a whole number of bytes. */
// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build(struct builder *builder, const struct prefix *region)
{
	struct entry entries[BUCKET_SIZE + 1];
	uint32_t count = collect(builder->tree, region, entries, BUCKET_SIZE + 1);

	if (count > BUCKET_SIZE)
		return build_spine(builder, region);
	return build_bucket(builder, (struct range){ entries, entries + count }, region->length, 0);
}

/* At half a bucket, so that one prefix that comes and goes does not make and unmake a spine. */
static bool is_sparse(const struct prefix_tree *tree, const struct prefix *region)
{
	return collect(tree, region, NULL, BUCKET_SIZE / 2) < BUCKET_SIZE / 2;
}

bool trie_update(struct trie *trie, const struct prefix_tree *tree, const struct prefix *prefix,
		 struct prefix *rebuilt)
{
	struct builder builder = { trie, tree, false };
	struct slot *path[128 / SPINE_WIDTH + 1], *slot;
	uint32_t handle = prefix_find(tree, prefix), level = 0, spines, word, old;
	uint32_t nexthop = handle ? prefix_node(tree, handle)->nexthop : 0;

	*rebuilt = (struct prefix){};
	path[0] = (struct slot *)trie->at + addr_family(&prefix->addr);
	if (!prefix->length) {
		store(trie, &path[0]->cover, nexthop);
		return true;
	}
	for (; level * SPINE_WIDTH < prefix->length && TRIE_KIND(path[level]->longer) == TRIE_SPINE;
	     level++)
		path[level + 1] = (struct slot *)node_words(trie, path[level]->longer) +
				  prefix->addr.bytes[level];
	for (spines = level; !nexthop && level; level--) {
		struct prefix region = prefix_of(&prefix->addr, (level - 1) * SPINE_WIDTH);

		if (!is_sparse(tree, &region))
			break;
	}
	if (level == spines && level * SPINE_WIDTH >= prefix->length) {
		paint(&builder, (struct slot *)node_words(trie, path[level - 1]->longer),
		      (level - 1) * SPINE_WIDTH, prefix);
		return true;
	}
	slot = path[level];
	*rebuilt = prefix_of(&prefix->addr, level * SPINE_WIDTH);
	word = build(&builder, rebuilt);
	if (builder.full)
		return false;
	old = slot->longer;
	store(trie, &slot->longer, word);
	trie_retire(trie, old);
	return true;
}
