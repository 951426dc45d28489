// SPDX-License-Identifier: BSD-2-Clause
/* The protected routes to prefixes that the topology does not have: BGP's, mostly. */
#include "control/show.h"

#define ROUTES_A_PAGE 100
#define NODES_A_PAGE 20000
#define MAX_LISTED_NEXT_HOPS 200

const char *why_not_to_exit(const struct nexthop *nexthop)
{
	static const char *const reasons[] = {
		[CARRIAGE_NO_EXIT] = "no exit is known that lies beyond the neighbour",
		[CARRIAGE_EXIT_OFF_PATH] =
			"the kernel's hops are not the topology's way to the exit",
		[CARRIAGE_EXIT_OUTSIDE] =
			"every other path to the exit leads through routers without swerve",
	};

	return reasons[nexthop->carriage];
}

static json_t *exits_json(const struct core *core, const struct nexthop *nexthop)
{
	json_t *list = json_array();

	exit_each(exit, exit_sets_at(&core->binding.exit_sets, nexthop->key.exits))
		json_array_append_new(list, json_string(addr_text(exit).text));
	return list;
}

json_t *other_route_json(const struct core *core, const struct prefix *prefix,
			 const struct nexthop *nexthop)
{
	const struct planned_area *planned =
		&core->model->planned[nexthop->group.area % core->model->areas.count];
	uint32_t node = nexthop->carriage ?
				topology_find_id(&planned->area->topo, nexthop->carried_to) :
				NONE;
	struct addr_text text =
		prefix->addr.version ? prefix_text(prefix) : (struct addr_text){ "" };
	bool reached = node != NONE && planned->table.routes[node].primary;
	json_t *all = json_pack("{ss ss sI}", "router",
				node_name(&planned->area->topo, planned->area->self), "destination",
				text.text, "distance",
				reached ? (json_int_t)planned->table.routes[node].distance : 0);

	json_object_update_new(all, group_json(core, nexthop));
	json_object_update_new(
		all, json_pack("{ss ss si so sb so* ss*}", "area", planned->area->name, "prefix",
			       text.text, "protocol", nexthop->key.protocol, "exits",
			       exits_json(core, nexthop), "held",
			       nexthop->group.held && nexthop->held.count, "carried",
			       nexthop->group.carried ? repair_json(core, nexthop, 0) : NULL,
			       "why_not_to_exit", why_not_to_exit(nexthop)));
	return all;
}

static int by_falling_size(const void *a, const void *b, void *binding)
{
	return COMPARE(binding_nexthop(binding, *(const uint32_t *)b)->prefixes,
		       binding_nexthop(binding, *(const uint32_t *)a)->prefixes);
}

json_t *show_next_hops(const struct snapshot *snapshot)
{
	const struct binding *binding = &snapshot->core->binding;
	VEC(uint32_t) numbers = {};
	json_t *list = json_array();
	json_int_t routes = 0;

	registry_each(number, &binding->nexthops) {
		const struct nexthop *nexthop = binding_nexthop(binding, number);

		if (nexthop_is_guarded(nexthop) && nexthop->prefixes && vec_add(&numbers, number))
			routes += nexthop->prefixes;
	}
	vec_sort_with(&numbers, by_falling_size, binding);
	for (uint32_t i = 0; i < MIN(numbers.count, MAX_LISTED_NEXT_HOPS); i++) {
		uint32_t number = numbers.at[i];
		const struct nexthop *nexthop = binding_nexthop(binding, number);
		json_t *item = other_route_json(snapshot->core, &nexthop->example, nexthop);

		json_object_update_new(item, json_pack("{si si si}", "prefixes", nexthop->prefixes,
						       "nexthop", number, "group",
						       snapshot_group(snapshot, number)));
		json_array_append_new(list, item);
	}
	vec_free(&numbers);
	return json_pack("{sI so}", "other_routes", routes, "next_hops", list);
}

/* A page begins at a prefix, so none is missed or repeated while the table changes. */
json_t *show_other_routes(const struct snapshot *snapshot, const struct request *request)
{
	const struct core *core = snapshot->core;
	struct prefix all = { .addr.version = request->address.version == 6 ? 6 : 4 };
	struct prefix from =
		!request->address.version ?
			all :
			prefix_of(&request->address,
				  MIN(request->offset, addr_size(&request->address) * 8));
	json_t *routes = json_array();
	struct prefix_walk walk;
	uint32_t handle;

	prefix_walk_start(&walk, &core->tree, &all, &from);
	for (uint32_t nodes = 0; (handle = prefix_walk_next(&walk, NONE)); nodes++) {
		const struct prefix_node *node = prefix_node(&core->tree, handle);
		const struct nexthop *nexthop = binding_nexthop(&core->binding, node->nexthop);

		if (nodes == NODES_A_PAGE || json_array_size(routes) == ROUTES_A_PAGE)
			return json_pack("{so ss}", "routes", routes, "next",
					 prefix_text(&node->prefix).text);
		if (nexthop_is_guarded(nexthop))
			json_array_append_new(routes,
					      other_route_json(core, &node->prefix, nexthop));
	}
	return json_pack("{so ss*}", "routes", routes, "next",
			 all.addr.version == 4 ? "::/0" : NULL);
}
