// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/tables.h"

#include <errno.h>

/* The trie's is more than any one update can take, so that each upkeep lets the changes go on. */
static const uint32_t spare_room[TABLE_MAPS] = { 16384, 256, 32 };
static const size_t element_sizes[TABLE_MAPS] = { sizeof(struct map_trie_words),
						  sizeof(struct map_nexthop),
						  sizeof(struct map_group) };

/* Group 0 is that of no route, and has no record. */
struct shared_group {
	struct map_group group; /* the key */
	uint32_t users;
};

static bool is_replacing(const struct upkeep *upkeep)
{
	return upkeep->running && (upkeep->rooms[TABLE_TRIE] || upkeep->rooms[TABLE_NEXTHOPS] ||
				   upkeep->rooms[TABLE_GROUPS]);
}

/* Returns NONE if there is no room. */
static uint32_t take_group(struct tables *tables, const struct map_group *group)
{
	struct array *array = &tables->arrays[TABLE_GROUPS];
	uint32_t number = registry_find(&tables->groups, group, sizeof(*group));

	if (!number) {
		number = registry_add(&tables->groups, group, sizeof(*group),
				      sizeof(struct shared_group));
		if (!number || number >= array->room) {
			if (number)
				registry_remove(&tables->groups, number);
			tables->needed[TABLE_GROUPS] = array->room;
			return NONE;
		}
		memcpy((struct map_group *)array->at + number, group, sizeof(*group));
	}
	((struct shared_group *)registry_at(&tables->groups, number))->users++;
	return number;
}

static void release_group(struct tables *tables, uint32_t number)
{
	struct shared_group *shared = registry_at(&tables->groups, number);

	if (shared && !--shared->users && vec_add(&tables->retired_groups, number))
		registry_unlist(&tables->groups, number);
}

/* A simple one has nothing in its group that bpf/short_path.h would have to heed. */
static struct map_nexthop nexthop_entry(uint32_t number, const struct map_group *group)
{
	bool simple = group->action == SW_FORWARD && group->primary.count == 1 && !group->mtu &&
		      !group->under_local_route && !group->carried && !group->held &&
		      !group->by_kernel;

	return (struct map_nexthop){ .group = number,
				     .simple = simple,
				     .neighbour = simple ? group->primary.neighbour[0] : 0 };
}

static bool apply_group(struct tables *tables, const struct group_change *change)
{
	struct map_nexthop *nexthops = tables->arrays[TABLE_NEXTHOPS].at, entry;
	uint32_t number = 0, old;

	if (change->nexthop >= tables->arrays[TABLE_NEXTHOPS].room) {
		if (!change->group.action)
			return true;
		tables->needed[TABLE_NEXTHOPS] = change->nexthop;
		return false;
	}
	if (change->group.action && (number = take_group(tables, &change->group)) == NONE)
		return false;
	old = nexthops[change->nexthop].group;
	entry = nexthop_entry(number, &change->group);
	__atomic_store(&nexthops[change->nexthop], &entry, __ATOMIC_RELEASE);
	release_group(tables, old);
	tables->last_nexthop = MAX(tables->last_nexthop, change->nexthop);
	while (tables->last_nexthop && !nexthops[tables->last_nexthop].group)
		tables->last_nexthop--;
	return true;
}

/* In sorted order, the changes of one bucket come together, and it is built once. */
static bool apply_prefixes(struct tables *tables, const struct prefix_tree *tree,
			   struct table_changes *changes)
{
	struct prefix rebuilt = {};

	if (!tables->prefixes_done)
		vec_sort(&changes->prefixes, prefix_compare);
	for (; tables->prefixes_done < changes->prefixes.count; tables->prefixes_done++) {
		const struct prefix *prefix = &changes->prefixes.at[tables->prefixes_done].prefix;

		if ((prefix->length <= rebuilt.length || !prefix_covers(&rebuilt, prefix)) &&
		    !trie_update(&tables->trie, tree, prefix, &rebuilt)) {
			tables->needed[TABLE_TRIE] = tables->trie.live;
			return false;
		}
		trie_update_flat(&tables->trie, prefix);
	}
	return true;
}

bool tables_apply(struct tables *tables, const struct prefix_tree *tree,
		  struct table_changes *changes)
{
	if (!changes->groups.count && !changes->prefixes.count)
		return true;
	if (is_replacing(&tables->upkeep) || tables_upkeep_need(tables) == UPKEEP_NOW)
		return false;
	for (; tables->groups_done < changes->groups.count; tables->groups_done++)
		if (!apply_group(tables, &changes->groups.at[tables->groups_done]))
			return false;
	if (!apply_prefixes(tables, tree, changes))
		return false;
	tables->groups_done = tables->prefixes_done = 0;
	return true;
}

/* Half as much again as is in use. 0 if the map may stay: it is not full, nor twice too large. */
static uint32_t new_room(const struct tables *tables, enum table_map map)
{
	uint32_t in_use[TABLE_MAPS] = { tables->trie.live, tables->last_nexthop,
					registry_last(&tables->groups) };
	uint32_t used = MAX(in_use[map], tables->needed[map]), now = tables->arrays[map].room;
	uint32_t room = used + used / 2 + spare_room[map];
	uint32_t flat = map == TABLE_TRIE ? trie_flat_size(tables->trie.at) : 0;
	uint32_t best_flat =
		map == TABLE_TRIE ? trie_best_flat_size(&tables->trie, tables->last_nexthop) : 0;

	if (!tables->needed[map] && now && flat == best_flat &&
	    now - FLAT_ELEMENTS(flat) <= room * 2UL)
		return 0;
	return MIN(room + FLAT_ELEMENTS(best_flat), TRIE_PLACES);
}

enum upkeep_need tables_upkeep_need(const struct tables *tables)
{
	bool soon = tables->trie.retired.count || tables->retired_groups.count;

	for (enum table_map map = 0; map < TABLE_MAPS; map++) {
		if (tables->needed[map] || !tables->arrays[map].room)
			return UPKEEP_NOW;
		soon |= new_room(tables, map) || tables->obsolete[map].at;
	}
	return soon ? UPKEEP_SOON : UPKEEP_NONE;
}

void tables_begin_upkeep(struct tables *tables)
{
	struct upkeep *upkeep = &tables->upkeep;

	upkeep->running = true;
	upkeep->error = 0;
	upkeep->flat_size = trie_best_flat_size(&tables->trie, tables->last_nexthop);
	for (enum table_map map = 0; map < TABLE_MAPS; map++) {
		upkeep->rooms[map] = new_room(tables, map);
		upkeep->doomed[map] = tables->obsolete[map];
		tables->obsolete[map] = (struct array){};
	}
	if (tables->needed[TABLE_TRIE] + spare_room[TABLE_TRIE] > TRIE_PLACES) {
		upkeep->rooms[TABLE_TRIE] = 0;
		upkeep->error = -E2BIG;
	}
	trie_begin_grace(&tables->trie);
	tables->cooling_groups = tables->retired_groups.count;
}

static int replace(struct tables *tables, enum table_map map)
{
	struct upkeep *upkeep = &tables->upkeep;
	struct array fresh = { .size = upkeep->rooms[map] * element_sizes[map],
			       .room = upkeep->rooms[map] };
	const struct array *old = &tables->arrays[map];
	int result = tables->store->create(tables->store, map, &fresh);

	if (result)
		return result;
	if (map == TABLE_TRIE)
		upkeep->trie_edge = trie_copy(old->at, fresh.at, upkeep->flat_size);
	else if (old->at)
		memcpy(fresh.at, old->at, MIN(old->size, fresh.size));
	result = tables->store->install(tables->store, map, &fresh);
	if (result)
		tables->store->destroy(tables->store, &fresh);
	else
		upkeep->fresh[map] = fresh;
	return result;
}

static void destroy(struct tables *tables, struct array *array)
{
	if (array->at)
		tables->store->destroy(tables->store, array);
	*array = (struct array){};
}

/* Installing a map is the one wait for running programs that the kernel promises. */
void tables_run_upkeep(struct tables *tables)
{
	struct upkeep *upkeep = &tables->upkeep;

	for (enum table_map map = 0; map < TABLE_MAPS; map++) {
		if (upkeep->rooms[map] && !upkeep->error)
			upkeep->error = replace(tables, map);
		destroy(tables, &upkeep->doomed[map]);
	}
	if (!is_replacing(upkeep) && !upkeep->error)
		upkeep->error = tables->store->install(tables->store, TABLE_GROUPS,
						       &tables->arrays[TABLE_GROUPS]);
}

static void free_cooled_groups(struct tables *tables)
{
	struct map_group *groups = tables->arrays[TABLE_GROUPS].at;

	if (!tables->cooling_groups)
		return;
	for (uint32_t i = 0; i < tables->cooling_groups; i++) {
		memset(&groups[tables->retired_groups.at[i]], 0, sizeof(*groups));
		registry_remove(&tables->groups, tables->retired_groups.at[i]);
	}
	tables->retired_groups.count -= tables->cooling_groups;
	memmove(tables->retired_groups.at, tables->retired_groups.at + tables->cooling_groups,
		tables->retired_groups.count * sizeof(uint32_t));
	vec_trim(&tables->retired_groups);
}

int tables_end_upkeep(struct tables *tables, struct error *err)
{
	struct upkeep *upkeep = &tables->upkeep;

	upkeep->running = false;
	for (enum table_map map = 0; map < TABLE_MAPS; map++) {
		struct array *fresh = &upkeep->fresh[map];

		if (!fresh->at)
			continue;
		if (map == TABLE_TRIE)
			trie_move(&tables->trie, fresh->at, fresh->room, upkeep->trie_edge);
		tables->obsolete[map] = tables->arrays[map];
		tables->arrays[map] = *fresh;
		tables->needed[map] = 0;
		tables->replacements++;
		*fresh = (struct array){};
	}
	if (upkeep->error == -E2BIG)
		return fail(err, "the routes are over the lookup table's limit of 512 MiB");
	if (upkeep->error)
		return fail_errno(err, upkeep->error, "cannot resize the lookup table");
	trie_end_grace(&tables->trie);
	free_cooled_groups(tables);
	return 0;
}

void tables_free(struct tables *tables)
{
	for (enum table_map map = 0; map < TABLE_MAPS; map++) {
		destroy(tables, &tables->arrays[map]);
		destroy(tables, &tables->obsolete[map]);
	}
	trie_free(&tables->trie);
	registry_free(&tables->groups);
	vec_free(&tables->retired_groups);
}
