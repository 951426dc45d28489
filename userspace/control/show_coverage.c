// SPDX-License-Identifier: BSD-2-Clause
/* What the maps protect, counted by next hop: each knows how many prefixes it has. */
#include "control/show.h"
#include "core/groups.h"

#define MAX_UNPROTECTED_LISTED 1000

struct census {
	json_int_t routes, without_kernel_route, left_to_kernel;
	json_int_t by_status[GROUP_DOWN + 1], by_protection[PROTECTIONS], by_kind[KINDS];
};

static enum protection protection_of(const struct nexthop *nexthop)
{
	enum protection least = PROTECTS_NODE;

	for (uint32_t i = 0; i < nexthop->group.primary.count; i++)
		least = MIN(least, nexthop->notes[i].protects);
	return least;
}

/* Returns whether its prefixes lack a repair. */
static bool count_nexthop(struct census *census, const struct core *core,
			  const struct nexthop *nexthop)
{
	const struct map_group *group = &nexthop->group;

	if (nexthop->key.kind != NEXTHOP_PLANNED || !nexthop->prefixes ||
	    (group->action != SW_FORWARD && group->action != SW_KERNEL_ROUTE))
		return false;
	if (core->config.role == ROLE_BESIDE_IGP && !nexthop->has_kernel_route)
		census->without_kernel_route += nexthop->prefixes;
	if (group->action == SW_KERNEL_ROUTE) {
		census->left_to_kernel += nexthop->prefixes;
		return true;
	}
	census->routes += nexthop->prefixes;
	census->by_status[group_status(group, &core->neighbours)] += nexthop->prefixes;
	census->by_protection[protection_of(nexthop)] += nexthop->prefixes;
	for (uint32_t i = 0; i < group->primary.count; i++)
		census->by_kind[kind_of_repair(&group->repair[i])] += nexthop->prefixes;
	return protection_of(nexthop) == PROTECTS_NONE;
}

const char *why_left_to_kernel(const struct nexthop *nexthop)
{
	static const char *const reasons[] = {
		[KERNEL_NO_NEIGHBOUR] = "the kernel's route does not lead to a neighbour",
		[KERNEL_ENCAPSULATES] = "the kernel's route adds a header",
		[KERNEL_TOO_MANY_HOPS] = "the kernel's route has too many hops",
		[KERNEL_AMBIGUOUS] =
			"the kernel chooses a route by TOS, source or router preference",
		[KERNEL_EXPIRES] = "the kernel's route may expire",
		[KERNEL_MORE_SPECIFIC] = "the kernel has a more specific route than the topology",
		[KERNEL_NO_ROUTE] = "the kernel has no route of its own for it",
	};

	if (nexthop && nexthop->group.action == SW_KERNEL_ROUTE)
		return reasons[nexthop->reason];
	return "the topology has no route for it";
}

static const char *why_unprotected(const struct planned_area *planned,
				   const struct repair_note *note)
{
	if (note->only_path)
		return "there is no other path";
	if (!(planned->plan.options.methods & METHOD_MRT))
		return "the chosen repair methods have no answer";
	if (planned->plan.nodes[planned->area->self].island == NONE)
		return "this router is in no MRT island";
	if (!note->planned)
		return "the kernel uses a hop that the plan does not, and no repair avoids it";
	return "every other path leads through routers outside the MRT island";
}

static void list_one(json_t *list, const char *destination, const char *via, json_int_t link,
		     const char *why)
{
	if (json_array_size(list) < MAX_UNPROTECTED_LISTED)
		json_array_append_new(list,
				      json_pack("{ss so sI ss}", "destination", destination, "via",
						json_text(via), "link", link, "why", why));
}

static void list_prefix(json_t *list, const struct core *core, const struct prefix *prefix,
			const struct nexthop *nexthop)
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
	if (group->action == SW_KERNEL_ROUTE)
		list_one(list, name, "", -1, why_left_to_kernel(nexthop));
	for (uint32_t i = 0; group->action == SW_FORWARD && i < group->primary.count; i++) {
		uint32_t slot = group->primary.neighbour[i];

		if (!nexthop->notes[i].protects)
			list_one(list, name, core->neighbours.at[slot].name,
				 link_number(core->model, group, slot),
				 why_unprotected(planned, &nexthop->notes[i]));
	}
}

/* The one pass over all prefixes. It reads a word of each, and ends when the list is full. */
static json_t *list_unprotected(const struct core *core, const bool *lacking, json_int_t expected)
{
	const struct binding *binding = &core->binding;
	json_t *list = json_array();

	for (uint32_t i = 0; lacking && expected && i < core->model->prefixes.count &&
			     json_array_size(list) < MAX_UNPROTECTED_LISTED;
	     i++)
		if (lacking[binding->nexthop_of[i]]) {
			list_prefix(list, core, &core->model->prefixes.at[i].prefix,
				    binding_nexthop(binding, binding->nexthop_of[i]));
			expected--;
		}
	return list;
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
	bool *lacking = calloc(registry_last(nexthops) + 1, sizeof(*lacking));
	struct census census = {};
	json_t *unprotected;

	registry_each(number, nexthops)
		if (count_nexthop(&census, core, registry_at(nexthops, number)) && lacking)
			lacking[number] = true;
	unprotected = list_unprotected(core, lacking,
				       census.by_protection[PROTECTS_NONE] + census.left_to_kernel);
	free(lacking);
	return json_pack(
		"{sI sI sI sI sI so so so}", "routes", census.routes, "without_kernel_route",
		census.without_kernel_route, "left_to_kernel", census.left_to_kernel, "repairing",
		census.by_status[GROUP_REPAIRING], "down", census.by_status[GROUP_DOWN], "protects",
		named_counts(protection_names, census.by_protection, PROTECTIONS), "repairs",
		named_counts(kind_names, census.by_kind, KINDS), "unprotected", unprotected);
}
