// SPDX-License-Identifier: BSD-2-Clause
/*
 * Writes a forwarding table into the maps.
 *
 * The trie and the groups are only appended to, so a packet in flight always sees a whole table,
 * old or new. When one is full, the table is built afresh in a new generation of maps and programs.
 */
#include <bpf/bpf.h>
#include <errno.h>

#include "datapath.h"

#define MIN_TRIE_ROOM 4096
#define MIN_GROUP_ROOM 64
#define MIN_ROUTE_ROOM 1024
#define ROUTE_BATCH 512

void fib_free(struct fib *fib)
{
	vec_free(&fib->entries);
	intern_free(&fib->groups);
}

/* A table in one generation's numbering, ready to be switched to. */
struct staged {
	typeof(((struct fib *)0)->entries) entries;
	union {
		uint64_t both;
		uint32_t each[FAMILIES];
	} roots;
};

static uint32_t trie_size(const struct generation *generation)
{
	return generation->nodes.words.count * sizeof(uint64_t) / sizeof(struct map_trie_words);
}

static bool stage(struct generation *generation, const struct fib *fib, struct staged *staged)
{
	static const struct map_group no_route;
	struct intern *groups = &generation->fib.groups;
	uint32_t *numbers = calloc(fib->groups.keys.count + 1, sizeof(*numbers));
	bool ok = numbers && intern_add(groups, &no_route, sizeof(no_route)) == 0 &&
		  vec_reserve(&staged->entries, fib->entries.count + 1);

	for (uint32_t i = 0; ok && i < fib->groups.keys.count; i++) {
		numbers[i] =
			intern_add(groups, intern_key(&fib->groups, i), sizeof(struct map_group));
		ok = numbers[i] != NONE;
	}
	for (uint32_t i = 0; ok && i < fib->entries.count; i++)
		staged->entries.at[i] = (struct fib_entry){ fib->entries.at[i].prefix,
							    numbers[fib->entries.at[i].group] };
	staged->entries.count = fib->entries.count;
	free(numbers);
	return ok && trie_build(&generation->nodes, staged->entries.at, staged->entries.count,
				staged->roots.each);
}

static bool has_room(const struct generation *generation, const struct staged *staged)
{
	return trie_size(generation) <= generation->trie_room &&
	       generation->fib.groups.keys.count <= generation->group_room &&
	       staged->entries.count + generation->fib.entries.count <= generation->route_room;
}

struct listing {
	int map, error;
	uint32_t count;
	struct map_route_key keys[ROUTE_BATCH];
	struct map_route values[ROUTE_BATCH];
};

static struct map_route_key key_of(const struct fib_entry *entry)
{
	struct map_route_key key = {};

	struct addr_text text = prefix_text(&entry->prefix);

	memcpy(key.prefix, text.text, strnlen(text.text, sizeof(key.prefix) - 1));
	return key;
}

static void flush_listing(struct listing *listing)
{
	if (listing->count && bpf_map_update_batch(listing->map, listing->keys, listing->values,
						   &listing->count, NULL))
		listing->error = errno;
	listing->count = 0;
}

/* The routes map follows the trie. It does not forward, so a failure here is only a warning. */
static void update_listing(const struct generation *generation, const struct staged *staged)
{
	struct listing listing = { .map = generation_routes(generation) };
	const struct fib *old = &generation->fib;

	for (uint32_t i = 0, j = 0; i < old->entries.count || j < staged->entries.count;) {
		int order = i == old->entries.count ?
				    1 :
			    j == staged->entries.count ?
				    -1 :
				    prefix_compare(&old->entries.at[i], &staged->entries.at[j]);

		if (order < 0) {
			struct map_route_key key = key_of(&old->entries.at[i]);

			bpf_map_delete_elem(listing.map, &key);
		} else if (order > 0 || old->entries.at[i].group != staged->entries.at[j].group) {
			listing.keys[listing.count] = key_of(&staged->entries.at[j]);
			listing.values[listing.count++].group = staged->entries.at[j].group;
		}
		if (listing.count == ROUTE_BATCH)
			flush_listing(&listing);
		i += order <= 0;
		j += order >= 0;
	}
	flush_listing(&listing);
	if (listing.error)
		warn("the routes map is incomplete, though forwarding is right: %s",
		     strerror(listing.error));
}

static void publish(struct datapath *datapath, struct generation *generation, const struct fib *fib,
		    struct staged *staged)
{
	uint32_t added = trie_size(generation) - generation->trie_used;

	datapath->bytes_written = added * sizeof(struct map_trie_words);
	if (added)
		memcpy(generation->trie + generation->trie_used,
		       (struct map_trie_words *)generation->nodes.words.at + generation->trie_used,
		       datapath->bytes_written);
	generation->trie_used += added;
	for (uint32_t i = 0; i < fib->groups.keys.count; i++) {
		const struct map_group *group = intern_key(&fib->groups, i);
		struct map_group *place = &generation->groups[intern_find(&generation->fib.groups,
									  group, sizeof(*group))];

		if (place->action == SW_NO_ROUTE) /* new, or swept */
			*place = *group;
	}
	__atomic_store_n(&generation->table->roots, staged->roots.both, __ATOMIC_RELEASE);

	update_listing(generation, staged);
	vec_free(&generation->fib.entries);
	generation->fib.entries = staged->entries;
	generation->swept = false;
}

static int commit_afresh(struct datapath *datapath, const struct map_settings *settings,
			 const struct fib *fib, struct error *err)
{
	struct generation fresh = { .settings = *settings };
	struct staged staged = {};
	int result = stage(&fresh, fib, &staged) ?
			     0 :
			     fail(err, "out of memory, or over the trie's limit of 512 MiB");

	fresh.trie_room = MIN(MAX(trie_size(&fresh) * 2, MIN_TRIE_ROOM), TRIE_PLACES);
	fresh.group_room = MAX(fresh.fib.groups.keys.count * 4, MIN_GROUP_ROOM);
	fresh.route_room = MAX(fib->entries.count * 4, MIN_ROUTE_ROOM);
	if (result || generation_load(datapath, &fresh, err)) {
		vec_free(&staged.entries);
		generation_free(&fresh);
		return -1;
	}
	fresh.table->expires_ns = datapath->now.table ? datapath->now.table->expires_ns : 0;
	publish(datapath, &fresh, fib, &staged);
	generation_free(&datapath->now);
	datapath->now = fresh;
	datapath->loads++;
	return 0;
}

int datapath_commit(struct datapath *datapath, const struct map_settings *settings,
		    const struct fib *fib, struct error *err)
{
	struct generation *now = &datapath->now;
	struct staged staged = {};

	if (now->trie && !memcmp(&now->settings, settings, sizeof(*settings)) &&
	    stage(now, fib, &staged) && has_room(now, &staged)) {
		publish(datapath, now, fib, &staged);
		return 0;
	}
	vec_free(&staged.entries);
	return commit_afresh(datapath, settings, fib, err);
}

void datapath_sweep(struct datapath *datapath)
{
	struct generation *now = &datapath->now;
	bool *used = now->swept || !now->groups ? NULL : calloc(now->group_room, sizeof(*used));

	if (!used)
		return;
	vec_each(entry, &now->fib.entries)
		used[entry->group] = true;
	for (uint32_t i = 0; i < now->group_room; i++)
		if (!used[i] && now->groups[i].action)
			now->groups[i] = (struct map_group){};
	now->swept = true;
	free(used);
}

const struct fib_entry *datapath_match(const struct datapath *datapath, const struct addr *addr)
{
	for (int length = (int)addr_size(addr) * 8; length >= 0; length--) {
		struct prefix prefix = prefix_of(addr, length);
		const struct fib_entry *entry =
			vec_search(&datapath->now.fib.entries, &prefix, prefix_compare);

		if (entry)
			return entry;
	}
	return NULL;
}
