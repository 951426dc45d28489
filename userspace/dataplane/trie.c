// SPDX-License-Identifier: BSD-2-Clause
/* Keeps the spines, and gives each bucket its prefixes. A recursion is one step for each byte. */
#include <endian.h>

#include "trie_bucket.h"

#define SPINE_SLOTS (1U << SPINE_WIDTH)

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
static void paint(struct builder *builder, uint32_t spine, unsigned int depth,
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
		store(builder->trie, &slot_at(builder->trie->at, spine, i)->cover, covers[i]);
}

/* In all but large tables an IPv4 /16 has few prefixes, and nearly all end in the next byte. */
static bool has_runs(const struct prefix *region)
{
	return region->addr.version == 4 && region->length == 2 * SPINE_WIDTH;
}

static void fill_slot(struct builder *builder, struct slot *slot, const struct prefix *region);

// NOLINTNEXTLINE(misc-no-recursion)
static uint32_t build_spine(struct builder *builder, const struct prefix *region)
{
	unsigned int bottom = region->length + SPINE_WIDTH;
	unsigned int shape = has_runs(&(struct prefix){ region->addr, bottom }) ? WITH_RUNS : 0;
	uint32_t word = builder_new_node(builder, TRIE_SPINE, shape);
	struct prefix_walk walk;

	if (!word)
		return 0;
	memset(node_words(builder->trie, word), 0, SPINE_SLOTS * sizeof(struct slot) << shape);
	paint(builder, word, region->length, region);
	prefix_walk_start(&walk, builder->tree, region, region);
	for (uint32_t handle; (handle = prefix_walk_next(&walk, bottom));) {
		const struct prefix *found = &prefix_node(builder->tree, handle)->prefix;
		struct prefix part = prefix_of(&found->addr, bottom);

		if (found->length >= bottom)
			fill_slot(builder,
				  slot_at(builder->trie->at, word,
					  part.addr.bytes[region->length / 8]),
				  &part);
	}
	return word;
}

/* With all that is strictly inside @region, of whole bytes. Without room it stays as it is. */
// NOLINTNEXTLINE(misc-no-recursion)
static void fill_slot(struct builder *builder, struct slot *slot, const struct prefix *region)
{
	struct entry entries[BUCKET_SIZE + 1];
	uint32_t count = collect(builder->tree, region, entries, BUCKET_SIZE + 1);
	struct range range = { entries, entries + count };
	uint32_t word = count > BUCKET_SIZE ? build_spine(builder, region) :
					      build_bucket(builder, range, region->length, 0);
	union {
		struct map_run at[SLOT_RUNS];
		uint32_t words[SLOT_RUNS];
	} runs = {};

	if (builder->full)
		return;
	store(builder->trie, &slot->longer, word);
	if (!has_runs(region))
		return;
	if (count <= BUCKET_SIZE)
		find_runs(range, region->length, runs.at);
	for (uint32_t i = 0; i < SLOT_RUNS; i++)
		store(builder->trie, (uint32_t *)(slot + 1) + i, runs.words[i]);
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
	uint32_t handle = prefix_find(tree, prefix), level = 0, spines, old;
	uint32_t live = trie->live;
	uint32_t nexthop = handle ? prefix_node(tree, handle)->nexthop : 0;

	*rebuilt = (struct prefix){};
	path[0] = (struct slot *)trie->at + addr_family(&prefix->addr);
	if (!prefix->length) {
		store(trie, &path[0]->cover, nexthop);
		return true;
	}
	for (; level * SPINE_WIDTH < prefix->length && TRIE_KIND(path[level]->longer) == TRIE_SPINE;
	     level++)
		path[level + 1] = slot_at(trie->at, path[level]->longer, prefix->addr.bytes[level]);
	for (spines = level; !nexthop && level; level--) {
		struct prefix region = prefix_of(&prefix->addr, (level - 1) * SPINE_WIDTH);

		if (!is_sparse(tree, &region))
			break;
	}
	if (level == spines && level * SPINE_WIDTH >= prefix->length) {
		paint(&builder, path[level - 1]->longer, (level - 1) * SPINE_WIDTH, prefix);
		return true;
	}
	slot = path[level];
	*rebuilt = prefix_of(&prefix->addr, level * SPINE_WIDTH);
	old = slot->longer;
	fill_slot(&builder, slot, rebuilt);
	if (builder.full)
		return false;
	trie_retire(trie, old);
	if (prefix->addr.version == 4)
		trie->live_ipv4 += trie->live - live;
	return true;
}
