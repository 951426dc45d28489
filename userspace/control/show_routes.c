// SPDX-License-Identifier: BSD-2-Clause
/* The routes in the shape of `swerve plan`, but with the hops and repairs that the maps hold. */
#include "control/show.h"
#include "core/groups.h"

#define ROUTES_A_PAGE 100
#define SKIPPED_A_PAGE 4000

static json_t *live_route_json(const struct core *core, const struct planned_area *planned,
			       const struct destination *destination, const struct nexthop *nexthop)
{
	const struct route *route = &planned->table.routes[destination->target];
	const struct topology *topo = &planned->area->topo;
	struct addr_text buffer;
	json_t *all = json_pack("{ss ss sI}", "router", node_name(topo, planned->area->self),
				"destination", destination_name(topo, destination, &buffer),
				"distance", (json_int_t)route->distance + destination->metric);

	json_object_update_new(all, group_json(core, nexthop));
	json_object_update_new(all, json_pack("{ss ss so}", "area", planned->area->name, "prefix",
					      prefix_text(&destination->prefix).text, "planned",
					      planned_json(planned, route)));
	return all;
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
	const char *status = route_status(core, nexthop);
	json_t *routes = json_array(), *kernel = json_array();

	if (node && node->planned && nexthop->group.action != SW_DELIVER &&
	    nexthop->group.area < core->model->areas.count) {
		const struct planned_area *planned = &core->model->planned[nexthop->group.area];
		const struct destination *destination = model_destination(planned, &node->prefix);

		if (destination)
			json_array_append_new(routes,
					      live_route_json(core, planned, destination, nexthop));
	}
	if (nexthop_is_guarded(nexthop))
		json_array_append_new(routes, other_route_json(core, &node->prefix, nexthop));
	if (node)
		route_each(route, &core->rib, node)
			if (json_array_size(kernel) < ROUTES_A_PAGE && route->table != ROUTES_LAST)
				json_array_append_new(kernel, kernel_route_json(core, route));
	return json_pack("{ss ss? si si ss ss* so so}", "address", addr_text(address).text,
			 "prefix", node ? prefix_text(&node->prefix).text : NULL, "nexthop", number,
			 "group", snapshot_group(snapshot, number), "status", status, "why",
			 strcmp(status, "kernel") ? NULL : why_left_to_kernel(nexthop), "routes",
			 routes, "kernel_routes", kernel);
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
	return json_pack("{so sI sb}", "routes", routes, "edition", edition, "has_others",
			 !role_writes_routes(snapshot->core->config.role));
}
