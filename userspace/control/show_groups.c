// SPDX-License-Identifier: BSD-2-Clause
/* What is said of a next hop, whichever routes it has. */
#include "control/show.h"
#include "core/groups.h"
#include "report.h"

const char *router_name(const struct model *model, uint32_t id, struct addr_text *buffer)
{
	for (uint32_t i = 0; i < model->areas.count; i++) {
		uint32_t node = topology_find_id(&model->areas.at[i].topo, id);

		if (node != NONE)
			return node_name(&model->areas.at[i].topo, node);
	}
	*buffer = id_text(id);
	return buffer->text;
}

const char *route_status(const struct core *core, const struct nexthop *nexthop)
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
	const struct neighbour *n = &core->neighbours.at[slot];

	/* A gateway's address may be the same on every link. */
	return json_pack("{sI so so*}", "link", link_number(core->model, group, slot), "via",
			 json_text(n->name), "interface",
			 core->config.role == ROLE_ALONE ? json_text(n->interface) : NULL);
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

static json_t *chain_json(const struct planned_area *planned, uint32_t label)
{
	json_t *list = json_array();

	if (label < planned->chains.sorted.count)
		segment_each(segment, &planned->chains.lists, planned->chains.sorted.at[label].list)
			json_array_append_new(list, segment_json(&planned->area->topo, *segment));
	return list;
}

/* As the routers read the label. A group may be a moment behind the trees, and has none then. */
static json_t *segments_json(const struct core *core, const struct map_group *group,
			     const struct map_repair *repair)
{
	const struct trees *trees =
		&core->agreement.trees[group->area < core->model->areas.count ? group->area : 0];
	const struct numbering *numbering = &trees->planned->numbering;
	const struct topology *topo = &trees->planned->area->topo;
	uint32_t first = core->neighbours.at[repair->hops.neighbour[0]].adjacency.router_id;
	struct segment segment;

	if (repair->generation == trees->chains)
		return chain_json(trees->planned, repair->label);
	if (repair->generation != trees->generation || repair->label < numbering->tree_labels ||
	    repair->label >= numbering->count)
		return json_array();
	segment = segment_of_label(numbering, topo, repair->label);
	if (segment.link == NONE || topo->nodes.at[segment.from].id == first)
		return json_pack("[o]", segment_json(topo, segment));
	return json_pack("[oo]", segment_json(topo, (struct segment){ segment.from, NONE, NONE }),
			 segment_json(topo, segment));
}

/* A @final repair that is blue has its destination's own label, and so no segment. */
static json_t *way_json(const struct core *core, const struct map_group *group,
			const struct map_repair *repair, enum protection protects, bool final)
{
	struct addr end = addr_from_bytes(repair->tunnel, sizeof(repair->tunnel));
	struct addr_text buffer;
	const char *tunnel =
		addr_to_id(&end) ? router_name(core->model, addr_to_id(&end), &buffer) : NULL;
	json_t *way = json_pack("{ss ss so ss*}", "kind", kind_names[kind_of_repair(repair)],
				"protects", protection_names[protects], "hops",
				hops_json(core, group, &repair->hops,
					  repair->kind == SW_MRT ? repair->colour : SW_UNCOLOURED),
				"tunnel", tunnel);

	if (repair->kind != SW_TILFA)
		return way;
	json_object_set_new(way, "segments",
			    tunnel ? json_pack("[{ss}]", "router", tunnel) :
			    repair->colour == SW_RED || (repair->colour && !final) ?
				     segments_json(core, group, repair) :
				     json_array());
	json_object_set_new(
		way, "final",
		json_boolean(final || repair->colour == SW_RED || repair->final_tunnel));
	return way;
}

json_t *repair_json(const struct core *core, const struct nexthop *nexthop, uint32_t index)
{
	const struct map_group *group = &nexthop->group;
	const struct map_repair *repair = &group->repair[index];
	const struct map_shortcut *shortcut = &group->shortcut[index];
	const struct repair_note *note = &nexthop->notes[index];
	json_t *own = way_json(core, group, repair, note->protects, note->final);
	json_t *all = shortcut->tunnel.kind ?
			      way_json(core, group, &shortcut->tunnel, note->protects, false) :
			      own;
	struct addr_text buffer;

	json_object_update_new(
		all,
		json_pack("{ss* ss* ss* so* so*}", "to",
			  nexthop->carriage && repair->colour ?
				  router_name(core->model, nexthop->carried_to, &buffer) :
				  NULL,
			  "spare", colour_name(repair->spare), "around_neighbour",
			  colour_name(repair->around_neighbour), "parallel",
			  shortcut->parallel.kind ?
				  hops_json(core, group, &shortcut->parallel.hops, SW_UNCOLOURED) :
				  NULL,
			  "second",
			  shortcut->second.kind ?
				  way_json(core, group, &shortcut->second, note->second_protects,
					   note->second_final) :
				  NULL));
	if (note->has_srlg)
		json_object_set_new(all, "avoids_srlgs", json_boolean(note->avoids_srlgs));
	if (shortcut->tunnel.kind)
		json_object_set_new(all, "full_size", own);
	if (shortcut->second.kind)
		json_object_set_new(
			json_object_get(all, "second"), "while_up",
			json_integer(link_number(core->model, group, shortcut->witness)));
	return all;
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
		[KERNEL_ONE_HOP] = "the kernel's route has only one hop",
		[KERNEL_BAD_BACKUP] =
			"the route of the next metric does not lead to a gateway on Ethernet",
	};

	if (nexthop && nexthop->off_topology && nexthop->reason == KERNEL_NO_NEIGHBOUR)
		return "the kernel's route leaves by no link of the topology";
	if (nexthop && nexthop_is_left_to_kernel(nexthop))
		return reasons[nexthop->reason];
	return "the topology has no route for it, and the kernel none that could be protected";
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

json_t *group_json(const struct core *core, const struct nexthop *nexthop)
{
	static const struct map_group nothing;
	const struct map_group *group = nexthop ? &nexthop->group : &nothing;
	json_t *primary = json_array();

	for (uint32_t i = 0; nexthop && group->action == SW_FORWARD && i < group->primary.count;
	     i++) {
		json_t *hop = hop_json(core, group, group->primary.neighbour[i]);

		json_object_set_new(hop, "repair", repair_json(core, nexthop, i));
		json_array_append_new(primary, hop);
	}
	return json_pack("{so so so ss so}", "primary", primary, "blue",
			 hops_json(core, group, &group->blue, SW_BLUE), "red",
			 hops_json(core, group, &group->red, SW_RED), "status",
			 route_status(core, nexthop), "installed", installed_json(core, group));
}
