// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/listing.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <unistd.h>

#define MIN_ROOM 2048
#define BATCH 512

static int copy_entries(int from, int to)
{
	struct map_route_key keys[BATCH];
	struct map_route values[BATCH];
	uint32_t cursor = 0;
	int read = 0, written = 0;

	while (!read && !written) {
		uint32_t count = BATCH;

		read = bpf_map_lookup_batch(from, &cursor, &cursor, keys, values, &count, NULL);
		if (count && (!read || read == -ENOENT))
			written = bpf_map_update_batch(to, keys, values, &count, NULL);
	}
	return written ? written : read == -ENOENT ? 0 : read;
}

static int resize(struct listing *listing, uint32_t room)
{
	int map = datapath_create_like(listing->datapath, "routes", room);
	int result = map < 0 ? map : listing->room ? copy_entries(listing->map, map) : 0;

	if (result) {
		if (map >= 0)
			close(map);
		return result;
	}
	listing_close(listing);
	listing->map = map;
	listing->room = room;
	listing->replacements++;
	return 0;
}

static int apply(struct listing *listing, const struct prefix_change *change)
{
	struct addr_text text = prefix_text(&change->prefix);
	struct map_route value = { change->nexthop };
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

int listing_update(struct listing *listing, const struct prefix_change *changes, uint32_t count,
		   struct error *err)
{
	int result = listing->room ? 0 : resize(listing, MIN_ROOM);
	uint32_t room = MIN_ROOM;

	for (uint32_t i = 0; listing->room && i < count; i++)
		result = apply(listing, &changes[i]) ?: result;
	while (room < listing->count * 2)
		room *= 4;
	if (!result && room < listing->room)
		result = resize(listing, room);
	return result ? fail_errno(err, result,
				   "the routes map is incomplete, though forwarding is right") :
			0;
}

void listing_close(struct listing *listing)
{
	if (listing->room)
		close(listing->map);
	listing->room = 0;
}
