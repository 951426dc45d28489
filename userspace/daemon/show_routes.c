// SPDX-License-Identifier: BSD-2-Clause
/* The routes and their protection, as planned and as they stand in the data path now. */
#include "internal.h"
#include "spf.h"

#define ROUTES_A_PAGE 2000
#define MAX_UNPROTECTED_LISTED 1000

static const struct map_group *group_for(const struct daemon *d, const struct prefix *prefix)
{
	const struct fib_entry *entry =
		vec_search(&d->datapath.now.fib.entries, prefix, prefix_compare);

	return entry ? intern_key(&d->datapath.now.fib.groups, entry->group) : NULL;
}

static bool any_usable(const struct daemon *d, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (neighbour_is_usable(d, hops->neighbour[i]))
			return true;
	return false;
}

static const char *status_of(const struct daemon *d, const struct map_group *group)
{
	const char *status = "primary";

	if (!group || group->action != SW_FORWARD)
		return group && group->action == SW_DELIVER ? "local" : "kernel";
	for (uint32_t i = 0; i < group->primary.count; i++) {
		const struct map_repair *repair = &group->repair[i];

		if (neighbour_is_usable(d, group->primary.neighbour[i]))
			continue;
		if (!any_usable(d, &repair->hops) && !any_usable(d, &group->primary) &&
		    !group->escape_colour &&
		    !(repair->spare && repair->kind != SW_MRT &&
		      any_usable(d, repair->spare == SW_BLUE ? &group->blue : &group->red)))
			return "down";
		status = "repairing";
	}
	return status;
}

static json_t *live_route_json(const struct daemon *d, const struct planned_area *planned,
			       const struct destination *destination)
{
	json_t *route = route_json(&planned->area->topo, &planned->table, destination),
	       *in_use = json_array();
	const struct map_group *group = group_for(d, &destination->prefix);

	for (uint32_t i = 0; group && group->action == SW_FORWARD && i < group->primary.count; i++)
		json_array_append_new(in_use,
				      json_text(entry_of(d, group->primary.neighbour[i])->name));
	json_object_update_new(route,
			       json_pack("{ss ss ss so}", "area", planned->area->name, "prefix",
					 prefix_text(&destination->prefix).text, "status",
					 status_of(d, group), "installed", in_use));
	return route;
}

static json_t *explain(const struct daemon *d, const struct addr *address)
{
	const struct fib_entry *entry = datapath_match(&d->datapath, address);
	const struct reach *reach = entry ? model_find(d->model, &entry->prefix) : NULL;
	const struct map_group *group = entry ? group_for(d, &entry->prefix) : NULL;
	json_t *routes = json_array();

	for (; reach && reach < d->model->reaches.at + d->model->reaches.count &&
	       !prefix_compare(reach, entry);
	     reach++) {
		const struct planned_area *planned = &d->model->planned[reach->area];

		if (route_of(d->model, reach)->primary && reach->area == group->area &&
		    !json_array_size(routes))
			json_array_append_new(
				routes,
				live_route_json(
					d, planned,
					&planned->area->topo.destinations.at[reach->destination]));
	}
	return json_pack("{ss ss? si ss so}", "address", addr_text(address).text, "prefix",
			 entry ? prefix_text(&entry->prefix).text : NULL, "group",
			 entry ? entry->group : 0, "status", status_of(d, group), "routes", routes);
}

/* A page at a time, so that a million routes neither stall the daemon nor fill its memory. */
json_t *show_routes(const struct daemon *d, const struct request *request)
{
	uint32_t position = 0;
	json_t *routes;

	if (request->address.version)
		return explain(d, &request->address);
	routes = json_array();
	for (uint32_t i = 0; i < d->model->areas.count; i++) {
		const struct planned_area *planned = &d->model->planned[i];

		vec_each(destination, &planned->area->topo.destinations) {
			if (position++ < request->offset ||
			    !planned->table.routes[destination->target].primary)
				continue;
			json_array_append_new(routes, live_route_json(d, planned, destination));
			if (json_array_size(routes) == ROUTES_A_PAGE)
				return json_pack("{so si}", "routes", routes, "next", position);
		}
	}
	return json_pack("{so}", "routes", routes);
}

struct census {
	const struct daemon *d;
	uint64_t routes, repairing, down, unrouted, by_protection[PROTECTIONS], by_kind[KINDS];
	json_t *unprotected;
	/* The distances without one link, kept for the next route that asks about it. */
	struct arena arena;
	struct heap heap;
	uint64_t *distance;
	uint32_t without;
};

static const char *why_unprotected(struct census *census, const struct planned_area *planned,
				   const struct hop *hop, uint32_t target)
{
	const struct topology *topo = &planned->area->topo;

	if (!census->distance) {
		heap_init(&census->heap, &census->arena, topo);
		ARENA_NEW(&census->arena, census->distance, topo->target_count);
	}
	if (!census->arena.failed && census->without != hop->link) {
		spf(topo, &census->heap,
		    (struct spf_query){ planned->area->self, false, hop->link, NONE },
		    census->distance);
		spf_reach_targets(topo, census->distance);
		census->without = hop->link;
	}
	if (!census->arena.failed && census->distance[target] == UNREACHABLE)
		return "there is no other path";
	if (!(planned->plan.options.methods & METHOD_MRT))
		return "the chosen repair methods have no answer";
	if (planned->plan.nodes[planned->area->self].island == NONE)
		return "this router is in no MRT island";
	return "every other path leads through routers outside the MRT island";
}

static void count_route(struct census *census, const struct reach *reach)
{
	const struct planned_area *planned = &census->d->model->planned[reach->area];
	const struct topology *topo = &planned->area->topo;
	const struct destination *destination = &topo->destinations.at[reach->destination];
	const struct map_group *group = group_for(census->d, &reach->prefix);
	const struct route *route = route_of(census->d->model, reach);
	const char *status = status_of(census->d, group);
	enum protection least = PROTECTS_NODE;
	struct addr_text buffer;

	if (!route->primary || !group || group->action != SW_FORWARD || group->area != reach->area)
		return;
	repair_each(repair, &planned->table, route) {
		const struct hop *hop = &planned->table.hops.at[repair->primary];

		census->by_kind[repair->kind]++;
		least = MIN(least, repair->protects);
		if (!repair->protects &&
		    json_array_size(census->unprotected) < MAX_UNPROTECTED_LISTED)
			json_array_append_new(
				census->unprotected,
				json_pack("{ss ss si ss}", "destination",
					  destination_name(topo, destination, &buffer), "via",
					  node_name(topo, hop->via), "link", hop->link, "why",
					  why_unprotected(census, planned, hop,
							  destination->target)));
	}
	census->routes++;
	census->unrouted +=
		source_is_igp(census->d->settings.source.kind) &&
		!vec_search(&census->d->routes.foreign.routes, &reach->prefix, prefix_compare);
	census->by_protection[least]++;
	census->repairing += !strcmp(status, "repairing");
	census->down += !strcmp(status, "down");
}

json_t *show_coverage(const struct daemon *d)
{
	struct census census = { .d = d, .unprotected = json_array() };
	json_t *protects = json_object(), *kinds = json_object();

	for (uint32_t area = 0; area < d->model->areas.count; area++) {
		census.distance = NULL;
		census.without = NONE;
		vec_each(reach, &d->model->reaches)
			if (reach->area == area &&
			    (reach == d->model->reaches.at || reach[-1].area != area ||
			     prefix_compare(reach - 1, reach)))
				count_route(&census, reach);
	}
	arena_free(&census.arena);
	for (enum protection i = PROTECTS_NONE; i < PROTECTIONS; i++)
		json_object_set_new(protects, protection_names[i],
				    json_integer((json_int_t)census.by_protection[i]));
	for (enum repair_kind i = KIND_NONE; i < KINDS; i++)
		json_object_set_new(kinds, kind_names[i],
				    json_integer((json_int_t)census.by_kind[i]));
	return json_pack("{sI sI sI sI so so so}", "routes", census.routes, "without_kernel_route",
			 census.unrouted, "repairing", census.repairing, "down", census.down,
			 "protects", protects, "repairs", kinds, "unprotected", census.unprotected);
}
