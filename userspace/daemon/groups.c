// SPDX-License-Identifier: BSD-2-Clause
/* A planned route as a next-hop group: hops become slots, and tunnel ends become addresses. */
#include "internal.h"

#define MAX_ESCAPE_HOPS 8

static enum map_colour map_colour(unsigned int colour)
{
	return colour == NO_COLOUR ? SW_UNCOLOURED : SW_BLUE + colour;
}

static uint32_t set_size(const struct table *table, hopset set)
{
	uint32_t count = 0;

	hop_each(hop, table, set)
		count++;
	return count;
}

/* Of more than MAX_ECMP hops each destination takes a different run, so that all carry load. */
static bool is_kept(uint32_t index, uint32_t count, uint32_t rotation)
{
	return count <= MAX_ECMP || (index + rotation) % count < MAX_ECMP;
}

void hops_to_slots(const struct planned_area *planned, hopset set, uint32_t rotation,
		   struct map_hops *hops)
{
	uint32_t count = set_size(&planned->table, set), index = 0;

	*hops = (struct map_hops){};
	hop_each(hop, &planned->table, set)
		if (is_kept(index++, count, rotation))
			hops->neighbour[hops->count++] = planned->slots[hop];
}

static bool can_tunnel_to(const struct daemon *d, const struct addr *end)
{
	struct prefix prefix = prefix_of_host(end);
	const struct reach *reach = model_find(d->model, &prefix);

	return reach && reach->is_router;
}

static struct map_repair repair_of(const struct daemon *d, const struct planned_area *planned,
				   const struct repair *repair, uint32_t rotation)
{
	static const enum map_repair_kind kinds[KINDS] = { SW_NO_REPAIR,  SW_ECMP, SW_LFA,
							   SW_REMOTE_LFA, SW_MRT,  SW_MRT };
	struct map_repair out = { .kind = kinds[repair->kind],
				  .spare = map_colour(repair->spare),
				  .around_neighbour = map_colour(repair->around_neighbour) };

	hops_to_slots(planned, repair->hops, rotation, &out.hops);
	if (kind_is_colour(repair->kind))
		out.colour = map_colour(repair->kind - KIND_BLUE);
	if (repair->kind == KIND_RLFA) {
		struct addr end = addr_from_id(planned->area->topo.nodes.at[repair->tunnel].id);

		memcpy(out.tunnel, end.bytes, sizeof(out.tunnel));
		if (!can_tunnel_to(d, &end))
			out.hops = (struct map_hops){}; /* which leaves the spare colour */
	}
	return out;
}

/* By target, two bytes: a colour, and the slot to send it to. NULL unless it is needed. */
uint8_t *find_escapes(const struct daemon *d, const struct planned_area *planned)
{
	uint32_t count = planned->area->topo.target_count, tried = 0;
	uint8_t *escapes = NULL, *colours;
	struct error err;

	if (d->settings.methods & METHOD_MRT && neighbours_failed(d) >= 2)
		escapes = calloc(3, count);
	if (!escapes)
		return NULL;
	colours = escapes + 2 * (size_t)count;
	vec_each(hop, &planned->table.hops) {
		uint16_t slot = planned->slots[hop - planned->table.hops.at];

		if (!neighbour_is_usable(d, slot) || tried++ >= MAX_ESCAPE_HOPS ||
		    plan_escapes(&planned->plan, planned->area->self, hop, colours, &err))
			continue;
		for (size_t target = 0; target < count; target++)
			if (!escapes[2 * target] && colours[target] != NO_COLOUR) {
				escapes[2 * target] = map_colour(colours[target]);
				escapes[2 * target + 1] = slot;
			}
	}
	return escapes;
}

struct map_group group_of(const struct daemon *d, const struct reach *reach, const uint8_t *escapes)
{
	const struct planned_area *planned = &d->model->planned[reach->area];
	const struct route *route = route_of(d->model, reach);
	uint32_t target = route - planned->table.routes, rotation = target * MAX_ECMP, index = 0;
	struct map_group group;

	memset(&group, 0, sizeof(group)); /* with its padding: groups are compared as bytes */
	group.is_router = reach->is_router;
	group.action = route->primary ? SW_FORWARD : SW_DELIVER;
	if (!route->primary)
		return group;
	group.area = reach->area;
	group.blue_exits = route->exit[BLUE];
	group.red_exits = route->exit[RED];
	hops_to_slots(planned, route->colour[BLUE], rotation, &group.blue);
	hops_to_slots(planned, route->colour[RED], rotation, &group.red);
	group.multipath = route->repair_count > 1 || group.blue.count > 1 || group.red.count > 1;
	repair_each(repair, &planned->table, route) {
		if (!is_kept(index++, route->repair_count, rotation))
			continue;
		group.repair[group.primary.count] = repair_of(d, planned, repair, rotation);
		group.multipath |= group.repair[group.primary.count].hops.count > 1;
		group.primary.neighbour[group.primary.count++] = planned->slots[repair->primary];
	}
	if (escapes) {
		group.escape_colour = escapes[2 * (size_t)target];
		group.escape_neighbour = escapes[2 * (size_t)target + 1];
	}
	return group;
}

/* Takes other primary hops than were planned. One that the plan did not foresee has no repair. */
void group_follow(struct map_group *group, const struct map_hops *hops)
{
	struct map_repair repairs[MAX_ECMP] = {};

	for (uint32_t i = 0; i < hops->count; i++)
		for (uint32_t j = 0; j < group->primary.count; j++)
			if (hops->neighbour[i] == group->primary.neighbour[j])
				repairs[i] = group->repair[j];
	memcpy(group->repair, repairs, sizeof(repairs));
	group->primary = *hops;
	group->multipath |= hops->count > 1;
}
