// SPDX-License-Identifier: BSD-2-Clause
/*
 * Builds the lookup trie of include/maps.h from sorted prefixes.
 *
 * Nodes are interned, so equal subtrees are stored once, and a second build adds only the nodes
 * on the paths to what has changed. The recursion is at most TRIE_MAX_DEPTH deep.
 */
#include "datapath.h"

#define MAX_BRANCH_WIDTH 16
#define MIN_BRANCH_WIDTH 2 /* one element of the map */
#define MAX_GUARD_WIDTH 32

struct builder {
	struct intern *nodes;
	VEC(uint32_t) scratch; /* a stack of unfinished branches */
	bool failed;
};

struct range {
	const struct fib_entry *first, *end;
};

static unsigned __int128 address_of(const struct fib_entry *entry)
{
	uint64_t halves[2];

	memcpy(halves, entry->prefix.addr.bytes, sizeof(halves));
	return (unsigned __int128)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static uint32_t bits_at(const struct fib_entry *entry, unsigned int depth, unsigned int width)
{
	return (uint32_t)(address_of(entry) << depth >> (128 - width));
}

/* In sorted order the ends differ first, and a prefix that covers all the rest comes first. */
static unsigned int common_length(struct range range)
{
	unsigned __int128 difference = address_of(range.first) ^ address_of(range.end - 1);
	uint64_t high = difference >> 64, low = (uint64_t)difference;
	unsigned int same = high ? __builtin_clzll(high) : low ? 64 + __builtin_clzll(low) : 128;

	return MIN(same, range.first->prefix.length);
}

static uint32_t store(struct builder *builder, const uint32_t *words, size_t count,
		      unsigned int width, uint32_t kind)
{
	uint32_t id = intern_add(builder->nodes, words, count * sizeof(*words));
	uint32_t place = id == NONE ? NONE :
				      builder->nodes->keys.at[id].word /
					      (sizeof(struct map_trie_words) / sizeof(uint64_t));

	builder->failed |= place + count / TRIE_WORDS > TRIE_PLACES;
	return TRIE_NODE | kind | (width - 1) << TRIE_WIDTH_SHIFT | place;
}

static uint32_t build(struct builder *builder, struct range range, unsigned int depth,
		      uint32_t inherited);

/* Four to eight words for each prefix: most lookups then end in the second node. */
static unsigned int branch_width(struct range range, unsigned int depth)
{
	unsigned int width = 3 + 31 - __builtin_clz((uint32_t)(range.end - range.first)),
		     longest = 0;

	/* There is only one root, so it can afford to be wider still. */
	width = MIN(depth ? width : width + 4, MAX_BRANCH_WIDTH);
	for (const struct fib_entry *entry = range.first;
	     entry < range.end && longest < depth + width; entry++)
		longest = MAX(longest, entry->prefix.length);
	width = MIN(width, longest - depth);
	return MAX(width, MIN_BRANCH_WIDTH);
}

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_branch(struct builder *builder, struct range range, unsigned int depth,
			     uint32_t inherited)
{
	unsigned int width = branch_width(range, depth);
	uint32_t base = builder->scratch.count, size = 1U << width;

	if (!vec_reserve(&builder->scratch, base + size)) {
		builder->failed = true;
		return 0;
	}
	builder->scratch.count += size;
	for (uint32_t i = 0; i < size; i++)
		builder->scratch.at[base + i] = inherited;
	/* A prefix comes before those it covers, so each word has its fallback when its turn comes.
	 */
	for (const struct fib_entry *entry = range.first; entry < range.end && !builder->failed;) {
		uint32_t index = bits_at(entry, depth, width), word;
		struct range below = { entry, entry + 1 };

		if (entry->prefix.length <= depth + width) {
			for (uint32_t i = 0; i < 1U << (depth + width - entry->prefix.length); i++)
				builder->scratch.at[base + index + i] = entry->group;
		} else {
			while (below.end < range.end && bits_at(below.end, depth, width) == index)
				below.end++;
			word = build(builder, below, depth + width,
				     builder->scratch.at[base + index]);
			builder->scratch.at[base + index] = word;
		}
		entry = below.end;
	}
	builder->scratch.count = base;
	return store(builder, builder->scratch.at + base, size, width, 0);
}

/* The prefixes of @range agree in their first @depth bits, and none is shorter. */
// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build(struct builder *builder, struct range range, unsigned int depth,
		      uint32_t inherited)
{
	uint32_t guard[TRIE_WORDS] = {};
	unsigned int width;

	if (range.first < range.end && range.first->prefix.length == depth)
		inherited = range.first++->group;
	if (range.first == range.end)
		return inherited;
	width = common_length(range) - depth;
	if (width < TRIE_MIN_WIDTH && range.first + 1 < range.end)
		return build_branch(builder, range, depth, inherited);
	width = MIN(width, MAX_GUARD_WIDTH);
	guard[0] = bits_at(range.first, depth, width);
	guard[1] = build(builder, range, depth + width, inherited);
	guard[2] = inherited;
	return store(builder, guard, TRIE_WORDS, width, TRIE_GUARD);
}

bool trie_build(struct intern *nodes, const struct fib_entry *entries, uint32_t count,
		uint32_t roots[FAMILIES])
{
	struct builder builder = { .nodes = nodes };
	const struct fib_entry *split = entries;

	roots[IPV4] = roots[IPV6] = 0;
	if (!count)
		return true;
	while (split < entries + count && split->prefix.addr.version == 4)
		split++;
	roots[IPV4] = build(&builder, (struct range){ entries, split }, 0, 0);
	roots[IPV6] = build(&builder, (struct range){ split, entries + count }, 0, 0);
	vec_free(&builder.scratch);
	return !builder.failed;
}
