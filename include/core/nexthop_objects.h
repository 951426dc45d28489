/* SPDX-License-Identifier: BSD-2-Clause */
/* The mirror of the kernel's next-hop objects and their groups. Ready when zeroed. */
#pragma once

#include "registry.h"
#include "routes.h"

struct nexthop_objects {
	struct registry by_id;
	uint16_t dump;
	uint64_t revision; /* rises when an object that existed changes or goes */
};

void nexthop_objects_free(struct nexthop_objects *objects);
/* False when memory is short. */
bool nexthop_objects_update(struct nexthop_objects *objects, const struct nexthop_object *object);
/* The kernel deletes an interface's objects when it loses carrier, and sends no notification. */
void nexthop_objects_flush_link(struct nexthop_objects *objects, uint32_t ifindex);
/* Removes those that were last updated before @objects->dump changed. */
void nexthop_objects_sweep(struct nexthop_objects *objects);

bool nexthop_object_exists(const struct nexthop_objects *objects, uint32_t id);
bool nexthop_object_is_blackhole(const struct nexthop_objects *objects, uint32_t id);
/* Appends the hop of an object, or those of a group's members with their weights. */
void nexthop_object_hops(const struct nexthop_objects *objects, uint32_t id,
			 struct next_hops *hops);
