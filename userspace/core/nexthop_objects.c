// SPDX-License-Identifier: BSD-2-Clause
#include "core/nexthop_objects.h"

struct object {
	uint32_t id; /* the key */
	uint16_t dump;
	bool blackhole, truncated;
	struct next_hop hop;
	uint32_t member_count;
	struct nexthop_member members[];
};

static uint32_t number_of(const struct nexthop_objects *objects, uint32_t id)
{
	return registry_find(&objects->by_id, &id, sizeof(id));
}

static const struct object *find(const struct nexthop_objects *objects, uint32_t id)
{
	return registry_at(&objects->by_id, number_of(objects, id));
}

void nexthop_objects_free(struct nexthop_objects *objects)
{
	registry_free(&objects->by_id);
}

/* A deleted object leaves its groups for good, and a group goes with its last member. */
static void shrink_groups(struct nexthop_objects *objects)
{
	registry_each(number, &objects->by_id) {
		struct object *group = registry_get(&objects->by_id, number);
		uint32_t kept = 0;

		for (uint32_t i = 0; i < group->member_count; i++)
			if (number_of(objects, group->members[i].id))
				group->members[kept++] = group->members[i];
		if (group->member_count && !kept && !group->truncated)
			registry_remove(&objects->by_id, number);
		else
			group->member_count = kept;
	}
}

bool nexthop_objects_update(struct nexthop_objects *objects, const struct nexthop_object *object)
{
	size_t members = object->member_count * sizeof(object->members[0]);
	uint32_t number = number_of(objects, object->id);
	struct object *kept;

	if (number) {
		registry_remove(&objects->by_id, number);
		objects->revision++;
	}
	if (object->deleted) {
		if (number && !object->member_count)
			shrink_groups(objects);
		return true;
	}
	kept = registry_at(&objects->by_id,
			   registry_add(&objects->by_id, &object->id, sizeof(object->id),
					sizeof(*kept) + members));
	if (!kept)
		return false;
	*kept = (struct object){ object->id,	    objects->dump, object->blackhole,
				 object->truncated, object->hop,   object->member_count };
	memcpy(kept->members, object->members, members);
	return true;
}

static void remove_where(struct nexthop_objects *objects, uint32_t ifindex, bool undumped)
{
	uint32_t before = objects->by_id.count;

	registry_each(number, &objects->by_id) {
		const struct object *object = registry_get(&objects->by_id, number);

		if (undumped ? object->dump != objects->dump : object->hop.ifindex == ifindex)
			registry_remove(&objects->by_id, number);
	}
	if (objects->by_id.count == before)
		return;
	objects->revision++;
	shrink_groups(objects);
}

void nexthop_objects_flush_link(struct nexthop_objects *objects, uint32_t ifindex)
{
	remove_where(objects, ifindex, false);
}

void nexthop_objects_sweep(struct nexthop_objects *objects)
{
	remove_where(objects, 0, true);
}

bool nexthop_object_exists(const struct nexthop_objects *objects, uint32_t id)
{
	return number_of(objects, id);
}

bool nexthop_object_is_blackhole(const struct nexthop_objects *objects, uint32_t id)
{
	const struct object *object = find(objects, id);

	if (object && object->member_count == 1)
		object = find(objects, object->members[0].id);
	return object && object->blackhole;
}

void nexthop_object_hops(const struct nexthop_objects *objects, uint32_t id, struct next_hops *hops)
{
	const struct object *object = find(objects, id);

	if (!object)
		return;
	hops->truncated = object->truncated;
	if (object->hop.ifindex)
		hops->at[hops->count++] = object->hop;
	for (uint32_t i = 0; i < object->member_count; i++) {
		const struct object *member = find(objects, object->members[i].id);

		if (!member)
			continue;
		hops->at[hops->count] = member->hop;
		hops->at[hops->count++].weight = object->members[i].weight;
	}
}
