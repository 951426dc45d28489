// SPDX-License-Identifier: BSD-2-Clause
/* What the maps protect, counted by next hop: each knows how many prefixes it has. */
#include "control/show.h"
#include "core/groups.h"

#define MAX_LISTED 1000

struct census {
	json_int_t routes, without_kernel_route, left_to_kernel, off_plan, exposed, exposed_to_srlg;
	json_int_t others, to_exit, to_far_end, elsewhere;
	json_int_t by_status[GROUP_DOWN + 1], by_protection[PROTECTIONS], by_kind[KINDS];
};

static enum protection protection_of(const struct nexthop *nexthop)
{
	enum protection least = nexthop->notes[0].protects;

	for (uint32_t i = 0; i < nexthop->group.primary.count; i++)
		least = MIN(least, nexthop->notes[i].protects);
	return least;
}

static bool is_exposed_to_srlg(const struct nexthop *nexthop)
{
	for (uint32_t i = 0; i < nexthop->group.primary.count; i++)
		if (nexthop->notes[i].has_srlg && !nexthop->notes[i].avoids_srlgs)
			return true;
	return false;
}

enum remark {
	UNPROTECTED = 1,
	OFF_PLAN = 2,
};

/* For one whose prefixes the topology does not have. Returns whether it should be protected. */
static bool count_other(struct census *census, const struct nexthop *nexthop)
{
	if (nexthop->key.kind != NEXTHOP_UNPLANNED ||
	    (!nexthop->has_kernel_route && !nexthop_is_guarded(nexthop)))
		return false;
	census->elsewhere += nexthop->off_topology ? nexthop->prefixes : 0;
	/* A server's route to a switch's own address has no other hop, and needs none. */
	if (nexthop->off_topology && nexthop->reason == KERNEL_ONE_HOP)
		return false;
	census->others += nexthop_is_guarded(nexthop) ? nexthop->prefixes : 0;
	if (nexthop->carriage && nexthop_is_guarded(nexthop))
		*(nexthop->carriage == CARRIAGE_TO_EXIT ? &census->to_exit : &census->to_far_end) +=
			nexthop->prefixes;
	return !nexthop->off_topology;
}

/* Returns what is to be said of each of its prefixes, as a set of enum remark. */
static uint8_t count_nexthop(struct census *census, const struct core *core,
			     const struct nexthop *nexthop)
{
	const struct map_group *group = &nexthop->group;

	if (!nexthop->prefixes ||
	    (group->action != SW_FORWARD && !nexthop_is_left_to_kernel(nexthop)) ||
	    (nexthop->key.kind != NEXTHOP_PLANNED && !count_other(census, nexthop)))
		return 0;
	if (core->config.role == ROLE_BESIDE_IGP && !nexthop->has_kernel_route &&
	    nexthop->key.kind == NEXTHOP_PLANNED)
		census->without_kernel_route += nexthop->prefixes;
	if (nexthop_is_left_to_kernel(nexthop)) {
		census->left_to_kernel += nexthop->prefixes;
		return UNPROTECTED;
	}
	census->routes += nexthop->prefixes;
	census->by_status[group_status(group, &core->neighbours)] += nexthop->prefixes;
	census->exposed += group_is_exposed(group, &core->neighbours) ? nexthop->prefixes : 0;
	census->exposed_to_srlg += is_exposed_to_srlg(nexthop) ? nexthop->prefixes : 0;
	census->by_protection[protection_of(nexthop)] += nexthop->prefixes;
	for (uint32_t i = 0; i < group->primary.count; i++)
		census->by_kind[kind_of_repair(&group->repair[i])] += nexthop->prefixes;
	census->off_plan += nexthop->notes[0].distrusted ? nexthop->prefixes : 0;
	return (protection_of(nexthop) == PROTECTS_NONE ? UNPROTECTED : 0) |
	       (nexthop->notes[0].distrusted ? OFF_PLAN : 0);
}

static bool is_costed_out(const struct topology *topo, uint32_t node)
{
	arc_each(arc, topo, node)
		if (!link_at_max_metric(&topo->links.at[arc->link]))
			return false;
	return true;
}

/* What keeps this router out of the trees, or NULL. */
static const char *why_outside(const struct planned_area *planned)
{
	const struct topology *topo = &planned->area->topo;

	if (topo->nodes.at[planned->area->self].plain)
		return "this router is in no MRT island, as the topology does not show it to run swerve";
	if (topo->nodes.at[planned->area->self].overload)
		return "this router is overloaded, which keeps it out of the trees";
	if (is_costed_out(topo, planned->area->self))
		return "this router's links are at the maximum metric, and no repair may use those";
	return NULL;
}

static const char *why_unprotected(const struct planned_area *planned,
				   const struct repair_note *note)
{
	static const char *const obstructions[] = {
		[OUTSIDE_ISLAND] =
			"every other path leads through routers outside the MRT island (the connected routers that run swerve)",
		[ONLY_PATH] = "there is no other path",
		[COSTED_OUT] = "every other path has a router or a link at the maximum metric",
		[INELIGIBLE] = "every other path has a link that marks may not cross",
	};

	if (note->obstruction == ONLY_PATH)
		return obstructions[ONLY_PATH];
	if (note->distrusted && !why_outside(planned))
		return "the kernel's hops are not the plan's, so only a marked repair is safe, and none avoids this hop";
	if (note->unlabelled)
		return "only a label can carry it, and some router runs release 0.1.0, which knows no labels";
	if (!(planned->plan.options.methods & METHOD_MRT))
		return "the chosen repair methods have no answer; add mrt or tilfa to the setting 'repair'";
	if (why_outside(planned))
		return why_outside(planned);
	return obstructions[note->obstruction];
}

static void list_one(json_t *list, const char *destination, const char *via, json_int_t link,
		     const char *why)
{
	if (json_array_size(list) < MAX_LISTED)
		json_array_append_new(list,
				      json_pack("{ss so sI ss}", "destination", destination, "via",
						json_text(via), "link", link, "why", why));
}

static void list_unprotected(json_t *list, const struct core *core, const char *name,
			     const struct nexthop *nexthop)
{
	const struct map_group *group = &nexthop->group;

	if (nexthop_is_left_to_kernel(nexthop))
		list_one(list, name, "", -1, why_left_to_kernel(nexthop));
	for (uint32_t i = 0; group->action == SW_FORWARD && i < group->primary.count; i++) {
		uint32_t slot = group->primary.neighbour[i];

		if (!nexthop->notes[i].protects)
			list_one(list, name, core->neighbours.at[slot].name,
				 link_number(core->model, group, slot),
				 why_unprotected(&core->model->planned[group->area],
						 &nexthop->notes[i]));
	}
}

static void list_prefix(json_t *list, enum remark remark, const struct core *core,
			const struct prefix *prefix, const struct nexthop *nexthop)
{
	const struct map_group *group = &nexthop->group;
	const struct planned_area *planned = &core->model->planned[group->area];
	const struct destination *destination =
		group->area < core->model->areas.count ? model_destination(planned, prefix) : NULL;
	struct addr_text buffer;
	const char *name;

	if (!destination)
		return;
	name = destination_name(&planned->area->topo, destination, &buffer);
	if (remark == UNPROTECTED)
		list_unprotected(list, core, name, nexthop);
	else
		json_array_append_new(
			list, json_pack("{ss so so}", "destination", name, "installed",
					installed_json(core, group), "planned",
					planned_json(planned,
						     &planned->table.routes[destination->target])));
}

/* A pass over all prefixes. It reads a word of each, and ends when the list is full. */
static json_t *list_remarked(const struct core *core, const uint8_t *remarks, enum remark remark,
			     json_int_t expected)
{
	const struct binding *binding = &core->binding;
	json_t *list = json_array();

	for (uint32_t i = 0; remarks && expected && i < core->model->prefixes.count &&
			     json_array_size(list) < MAX_LISTED;
	     i++)
		if (remarks[binding->nexthop_of[i]] & remark) {
			list_prefix(list, remark, core, &core->model->prefixes.at[i].prefix,
				    binding_nexthop(binding, binding->nexthop_of[i]));
			expected--;
		}
	return list;
}

/* A line for each next hop, however many prefixes it has. */
static void list_others(json_t *list, const struct core *core, const uint8_t *remarks)
{
	registry_each(number, &core->binding.nexthops) {
		const struct nexthop *nexthop = binding_nexthop(&core->binding, number);
		size_t first = json_array_size(list);

		if (!remarks || !(remarks[number] & UNPROTECTED) ||
		    nexthop->key.kind != NEXTHOP_UNPLANNED)
			continue;
		list_unprotected(
			list, core,
			nexthop->example.addr.version ? prefix_text(&nexthop->example).text : "",
			nexthop);
		for (size_t i = first; i < json_array_size(list); i++)
			json_object_set_new(json_array_get(list, i), "prefixes",
					    json_integer(nexthop->prefixes));
	}
}

static json_t *named_counts(const char *const *names, const json_int_t *counts, size_t count)
{
	json_t *object = json_object();

	for (size_t i = 0; i < count; i++)
		json_object_set_new(object, names[i], json_integer(counts[i]));
	return object;
}

json_t *show_coverage(const struct snapshot *snapshot)
{
	const struct core *core = snapshot->core;
	const struct registry *nexthops = &core->binding.nexthops;
	uint8_t *remarks = calloc(registry_last(nexthops) + 1, sizeof(*remarks));
	struct census census = {};
	json_t *unprotected, *off_plan;

	registry_each(number, nexthops) {
		uint8_t found = count_nexthop(&census, core, registry_at(nexthops, number));

		if (remarks)
			remarks[number] = found;
	}
	unprotected = list_remarked(core, remarks, UNPROTECTED,
				    census.by_protection[PROTECTS_NONE] + census.left_to_kernel);
	off_plan = list_remarked(core, remarks, OFF_PLAN, census.off_plan);
	list_others(unprotected, core, remarks);
	free(remarks);
	return json_pack("{sI sI sI sI sI sI sI so so so sI so s{sI sI sI sI}}", "routes",
			 census.routes, "without_kernel_route", census.without_kernel_route,
			 "left_to_kernel", census.left_to_kernel, "repairing",
			 census.by_status[GROUP_REPAIRING], "down", census.by_status[GROUP_DOWN],
			 "exposed", census.exposed, "exposed_to_srlg", census.exposed_to_srlg,
			 "protects",
			 named_counts(protection_names, census.by_protection, PROTECTIONS),
			 "repairs", named_counts(kind_names, census.by_kind, KINDS), "unprotected",
			 unprotected, "off_plan", census.off_plan, "off_plan_routes", off_plan,
			 "others", "routes", census.others, "to_exit", census.to_exit, "to_far_end",
			 census.to_far_end, "elsewhere", census.elsewhere);
}
