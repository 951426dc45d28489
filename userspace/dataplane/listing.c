// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/listing.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <unistd.h>

#define MIN_ROOM 2048
#define BATCH 512

static uint32_t group_of(const struct listing *listing, uint32_t nexthop)
{
	return nexthop < listing->group_of.count ? listing->group_of.at[nexthop] : 0;
}

/* Writes each entry to @to with its present group; in the same map, only those that differ. */
static int rewrite(const struct listing *listing, int to)
{
	struct map_route_key keys[BATCH];
	struct map_route values[BATCH];
	uint32_t cursor = 0;
	int read = 0, written = 0;

	while (!read && !written) {
		uint32_t count = BATCH, kept = 0;

		read = bpf_map_lookup_batch(listing->map, &cursor, &cursor, keys, values, &count,
					    NULL);
		for (uint32_t i = 0; (!read || read == -ENOENT) && i < count; i++) {
			struct map_route value = { group_of(listing, values[i].nexthop),
						   values[i].nexthop };

			if (to == listing->map && value.group == values[i].group)
				continue;
			keys[kept] = keys[i];
			values[kept++] = value;
		}
		if (kept)
			written = bpf_map_update_batch(to, keys, values, &kept, NULL);
	}
	return written ? written : read == -ENOENT ? 0 : read;
}

static int resize(struct listing *listing, uint32_t room)
{
	int map = datapath_create_like(listing->datapath, "routes", room);
	int result = map < 0 ? map : listing->room ? rewrite(listing, map) : 0;

	if (result) {
		if (map >= 0)
			close(map);
		return result;
	}
	if (listing->room)
		close(listing->map);
	listing->map = map;
	listing->room = room;
	listing->replacements++;
	return 0;
}

/* Returns whether a next hop that may be listed has another group now. */
static bool regroup(struct listing *listing, const struct listing_changes *changes)
{
	typeof(listing->group_of) *groups = &listing->group_of;
	bool moved = false;

	vec_each(change, &changes->groups) {
		while (groups->count <= change->nexthop && vec_add(groups, 0))
			;
		if (change->nexthop >= groups->count)
			continue;
		moved |= groups->at[change->nexthop] && change->group;
		groups->at[change->nexthop] = change->group;
	}
	while (groups->count && !groups->at[groups->count - 1])
		groups->count--;
	vec_trim(groups);
	return moved;
}

static int apply(struct listing *listing, const struct prefix_change *change)
{
	struct addr_text text = prefix_text(&change->prefix);
	struct map_route value = { group_of(listing, change->nexthop), change->nexthop };
	struct map_route_key key = {};
	int result;

	memcpy(key.prefix, text.text, strnlen(text.text, sizeof(key.prefix) - 1));
	if (!change->nexthop) {
		listing->count -= !bpf_map_delete_elem(listing->map, &key);
		return 0;
	}
	if (!change->planned && listing->count >= MAX_LISTED_ROUTES) {
		bpf_map_update_elem(listing->map, &key, &value, BPF_EXIST);
		return 0;
	}
	if (listing->count == listing->room && (result = resize(listing, listing->room * 4)))
		return result;
	result = bpf_map_update_elem(listing->map, &key, &value, BPF_NOEXIST);
	listing->count += !result;
	return result == -EEXIST ? bpf_map_update_elem(listing->map, &key, &value, BPF_ANY) :
				   result;
}

void listing_changes_free(struct listing_changes *changes)
{
	vec_free(&changes->groups);
	vec_free(&changes->prefixes);
}

int listing_update(struct listing *listing, struct listing_changes *changes, struct error *err)
{
	int result = listing->room ? 0 : resize(listing, MIN_ROOM);
	bool moved = regroup(listing, changes);
	uint32_t room = MIN_ROOM;

	for (uint32_t i = 0; listing->room && i < changes->prefixes.count; i++)
		result = apply(listing, &changes->prefixes.at[i]) ?: result;
	listing_changes_free(changes);
	if (moved && listing->room)
		result = rewrite(listing, listing->map) ?: result;
	while (room < listing->count * 2)
		room *= 4;
	if (!result && room < listing->room)
		result = resize(listing, room);
	return result ?
		       fail_errno(
			       err, result,
			       "the routes map is incomplete; only bpftool reads it, and forwarding is right") :
		       0;
}

void listing_close(struct listing *listing)
{
	if (listing->room)
		close(listing->map);
	listing->room = 0;
	vec_free(&listing->group_of);
}
