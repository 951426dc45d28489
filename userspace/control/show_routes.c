// SPDX-License-Identifier: BSD-2-Clause
/* The routes in the shape of `swerve plan`, but with the hops and repairs that the maps hold. */
#include "control/show.h"
#include "core/groups.h"

#define ROUTES_A_PAGE 100
#define SKIPPED_A_PAGE 4000

static const char *status_of(const struct core *core, const struct nexthop *nexthop)
{
	static const char *const names[] = {
		[GROUP_PRIMARY] = "primary", [GROUP_REPAIRING] = "repairing", [GROUP_DOWN] = "down"
	};

	if (!nexthop || nexthop_is_left_to_kernel(nexthop))
		return "kernel";
	if (nexthop->group.action != SW_FORWARD)
		return nexthop->group.action == SW_DELIVER ? "local" : "kernel";
	return names[group_status(&nexthop->group, &core->neighbours)];
}

static json_t *hop_json(const struct core *core, const struct map_group *group, uint32_t slot)
{
	return json_pack("{sI so}", "link", link_number(core->model, group, slot), "via",
			 json_text(core->neighbours.at[slot].name));
}

static json_t *hops_json(const struct core *core, const struct map_group *group,
			 const struct map_hops *hops, enum map_colour colour)
{
	bool exits = colour == SW_BLUE ? group->blue_exits : colour == SW_RED && group->red_exits;
	json_t *list = json_array();

	for (uint32_t i = 0; i < hops->count; i++) {
		json_t *hop = hop_json(core, group, hops->neighbour[i]);

		if (exits)
			json_object_set_new(hop, "exit", json_true());
		json_array_append_new(list, hop);
	}
	return list;
}

static const char *colour_name(enum map_colour colour)
{
	return colour ? colour_names[colour - SW_BLUE] : NULL;
}

static json_t *repair_json(const struct core *core, const struct topology *topo,
			   const struct nexthop *nexthop, uint32_t index)
{
	const struct map_repair *repair = &nexthop->group.repair[index];
	struct addr end = addr_from_bytes(repair->tunnel, sizeof(repair->tunnel));
	uint32_t tunnel =
		repair->kind == SW_REMOTE_LFA ? topology_find_id(topo, addr_to_id(&end)) : NONE;

	return json_pack("{ss ss so ss* ss* ss*}", "kind", kind_names[kind_of_repair(repair)],
			 "protects", protection_names[nexthop->notes[index].protects], "hops",
			 hops_json(core, &nexthop->group, &repair->hops, repair->colour), "tunnel",
			 tunnel == NONE ? NULL : node_name(topo, tunnel), "spare",
			 colour_name(repair->spare), "around_neighbour",
			 colour_name(repair->around_neighbour));
}

const char *why_left_to_kernel(const struct nexthop *nexthop)
{
	static const char *const reasons[] = {
		[KERNEL_NO_NEIGHBOUR] =
			"the kernel's route does not lead to a neighbour on Ethernet",
		[KERNEL_ENCAPSULATES] = "the kernel's route adds a header",
		[KERNEL_TOO_MANY_HOPS] = "the kernel's route has too many hops",
		[KERNEL_AMBIGUOUS] =
			"the kernel chooses a route by TOS, source or router preference",
		[KERNEL_EXPIRES] = "the kernel's route may expire",
		[KERNEL_MORE_SPECIFIC] = "the kernel has a more specific route than the topology",
		[KERNEL_NO_ROUTE] = "the kernel has no route of its own for it",
		[KERNEL_LEADS_ON] =
			"in the topology its path ends here, but the kernel's route leads on",
	};

	if (nexthop && nexthop_is_left_to_kernel(nexthop))
		return reasons[nexthop->reason];
	return "the topology has no route for it";
}

json_t *installed_json(const struct core *core, const struct map_group *group)
{
	json_t *names = json_array();

	for (uint32_t i = 0; group->action == SW_FORWARD && i < group->primary.count; i++)
		json_array_append_new(
			names, json_text(core->neighbours.at[group->primary.neighbour[i]].name));
	return names;
}

json_t *planned_json(const struct planned_area *planned, const struct route *route)
{
	json_t *names = json_array();

	hop_each(hop, &planned->table, route->primary)
		json_array_append_new(names,
				      json_string(node_name(&planned->area->topo,
							    planned->table.hops.at[hop].via)));
	return names;
}

static json_t *live_route_json(const struct core *core, const struct planned_area *planned,
			       const struct destination *destination, const struct nexthop *nexthop)
{
	static const struct map_group nothing;
	const struct map_group *group = nexthop ? &nexthop->group : &nothing;
	const struct route *route = &planned->table.routes[destination->target];
	const struct topology *topo = &planned->area->topo;
	json_t *primary = json_array();
	struct addr_text buffer;

	for (uint32_t i = 0; nexthop && group->action == SW_FORWARD && i < group->primary.count;
	     i++) {
		json_t *hop = hop_json(core, group, group->primary.neighbour[i]);

		json_object_set_new(hop, "repair", repair_json(core, topo, nexthop, i));
		json_array_append_new(primary, hop);
	}
	return json_pack("{ss ss sI so so so ss ss ss so so}", "router",
			 node_name(topo, planned->area->self), "destination",
			 destination_name(topo, destination, &buffer), "distance",
			 (json_int_t)route->distance + destination->metric, "primary", primary,
			 "blue", hops_json(core, group, &group->blue, SW_BLUE), "red",
			 hops_json(core, group, &group->red, SW_RED), "area", planned->area->name,
			 "prefix", prefix_text(&destination->prefix).text, "status",
			 status_of(core, nexthop), "installed", installed_json(core, group),
			 "planned", planned_json(planned, route));
}

static json_t *kernel_route_json(const struct core *core, const struct rib_route *route)
{
	json_t *list = json_array();
	struct next_hops hops;

	gateways_resolve(&core->rib.gateways, route->gateways, &hops);
	for (const struct next_hop *hop = hops.at; hop < hops.at + hops.count; hop++) {
		const struct interface *link = interface_by_index(&core->host, hop->ifindex);

		json_array_append_new(list, json_pack("{ss so si}", "gateway",
						      addr_text(&hop->gateway).text, "interface",
						      json_text(link ? link->name : ""), "weight",
						      hop->weight));
	}
	return json_pack("{si sI sI so}", "protocol", route->protocol, "metric",
			 (json_int_t)route->metric, "nexthop_id",
			 (json_int_t)gateways_at(&core->rib.gateways, route->gateways)->object,
			 "hops", list);
}

static json_t *explain(const struct snapshot *snapshot, const struct addr *address)
{
	const struct core *core = snapshot->core;
	const struct prefix_node *node = binding_match(&core->binding, address);
	uint32_t number = node ? node->nexthop : 0;
	const struct nexthop *nexthop = binding_nexthop(&core->binding, number);
	const char *status = status_of(core, nexthop);
	json_t *routes = json_array(), *kernel = json_array();

	if (node && node->planned && nexthop->group.action != SW_DELIVER &&
	    nexthop->group.area < core->model->areas.count) {
		const struct planned_area *planned = &core->model->planned[nexthop->group.area];
		const struct destination *destination = model_destination(planned, &node->prefix);

		if (destination)
			json_array_append_new(routes,
					      live_route_json(core, planned, destination, nexthop));
	}
	if (node)
		route_each(route, &core->rib, node)
			if (json_array_size(kernel) < ROUTES_A_PAGE && route->table != ROUTES_LAST)
				json_array_append_new(kernel, kernel_route_json(core, route));
	return json_pack(
		"{ss ss? si si ss ss* so so}", "address", addr_text(address).text, "prefix",
		node ? prefix_text(&node->prefix).text : NULL, "nexthop", number, "group",
		number < snapshot->nexthop_room ? snapshot->nexthops[number].group : 0, "status",
		status, "why", strcmp(status, "kernel") ? NULL : why_left_to_kernel(nexthop),
		"routes", routes, "kernel_routes", kernel);
}

/* NULL for the router's own prefixes, and for one whose route is another area's. */
static json_t *listed_route(const struct core *core, uint32_t area, uint32_t index)
{
	const struct planned_area *planned = &core->model->planned[area];
	const struct destination *destination = &planned->area->topo.destinations.at[index];
	uint32_t handle = planned->table.routes[destination->target].primary ?
				  prefix_find(&core->tree, &destination->prefix) :
				  NONE;
	const struct nexthop *nexthop = NULL;

	if (handle == NONE)
		return NULL;
	if (handle && prefix_node(&core->tree, handle)->planned)
		nexthop =
			binding_nexthop(&core->binding, prefix_node(&core->tree, handle)->nexthop);
	if (nexthop && nexthop->group.action != SW_DELIVER && nexthop->group.area != area)
		return NULL;
	return live_route_json(core, planned, destination, nexthop);
}

/* A page at a time, so that a million routes neither stall the daemon nor fill its memory. */
json_t *show_routes(const struct snapshot *snapshot, const struct request *request)
{
	const struct model *model = snapshot->core->model;
	json_int_t edition = (json_int_t)snapshot->edition;
	uint32_t position = request->offset, first = 0;
	json_t *routes;

	if (request->address.version)
		return explain(snapshot, &request->address);
	routes = json_array();
	for (uint32_t area = 0; area < model->areas.count; area++) {
		uint32_t end = first + model->areas.at[area].topo.destinations.count;

		for (; position < end; position++) {
			json_t *route;

			if (json_array_size(routes) == ROUTES_A_PAGE ||
			    position - request->offset == SKIPPED_A_PAGE)
				return json_pack("{so sI si}", "routes", routes, "edition", edition,
						 "next", position);
			route = listed_route(snapshot->core, area, position - first);
			if (route)
				json_array_append_new(routes, route);
		}
		first = end;
	}
	return json_pack("{so sI}", "routes", routes, "edition", edition);
}
