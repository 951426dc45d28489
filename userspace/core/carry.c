// SPDX-License-Identifier: BSD-2-Clause
#include "carry.h"

#include "segment_repairs.h"

struct exit_path exit_path_in(const struct model *model, const struct addr *exit, uint16_t hop)
{
	struct exit_path path = { .distance = UNREACHABLE };
	const struct origin *origin;

	for (unsigned int length = addr_size(exit) * 8; length && !path.prefix; length--) {
		struct prefix wider = prefix_of(exit, length);

		path.prefix = model_find(model, &wider);
	}
	origin = path.prefix ? &model->origins.at[path.prefix->origin] : NULL;
	for (uint32_t i = 0; origin && i < origin->target_count; i++) {
		const struct area_target *target = &model->targets.at[origin->first_target + i];
		struct map_hops hops = planned_hops(model, target);

		if (!model_route(model, target)->primary)
			return (struct exit_path){ .prefix = path.prefix };
		if (!path.target || (hop != NO_SLOT && hops_have(&hops, hop)))
			path.target = target;
		path.distance = MIN(path.distance, model_route(model, target)->distance);
		for (uint32_t j = 0; j < hops.count; j++)
			hops_add(&path.hops, hops.neighbour[j]);
	}
	return path;
}

void carrier_colour(const struct carrier *carrier, const struct routing_inputs *in,
		    struct map_group *group)
{
	const struct planned_area *trees = carrier->trees.area;
	uint32_t node = carrier->trees.target;

	group->labelled = true;
	group->area = carrier->area;
	group->generation = in->trees[carrier->area].generation;
	group->blue = slots_of(trees, trees->table.routes[node].colour[BLUE], node);
	group->red = slots_of(trees, trees->table.routes[node].colour[RED], node);
	for (enum colour colour = BLUE; colour < COLOURS; colour++)
		group->label[colour] = group->label_around_neighbour[colour] = carrying_label(
			&trees->numbering, label_of(&trees->numbering, &trees->area->topo, node,
						    carrier->beyond, colour));
}

/* TI-LFA's way is the shorter, and the colour stands behind it. */
static struct map_repair shortened(const struct carrier *carrier, const struct routing_inputs *in,
				   uint32_t hop, struct map_repair coloured,
				   struct repair_note *note)
{
	const struct planned_area *trees = carrier->trees.area;
	enum protection protects = PROTECTS_NONE;
	struct map_repair repair = carrying_repair(
		&in->trees[carrier->area],
		carrier->beyond == NONE ? carrier->trees.target : carrier->beyond, hop, &protects);

	if (!repair.kind || (protects < note->protects &&
			     !hop_has_srlg(&trees->area->topo, &trees->table.hops.at[hop])))
		return coloured;
	note->protects = protects;
	repair.spare = coloured.colour;
	repair.around_neighbour =
		protects == PROTECTS_NODE ? SW_UNCOLOURED : coloured.around_neighbour;
	return repair;
}

struct map_repair carrier_repair(const struct carrier *carrier, const struct routing_inputs *in,
				 const struct map_group *group, uint16_t avoid,
				 struct repair_note *note)
{
	const struct planned_area *trees = carrier->trees.area;
	struct map_hops shortest;
	struct map_repair repair;

	note->protects = PROTECTS_NONE;
	if (!trees)
		return (struct map_repair){};
	if (avoid != NO_SLOT && trees->hop_of_slot[avoid] != NO_HOP) {
		repair = group_marked_repair(group, in->neighbours, carrier->trees, avoid, note);
		repair = shortened(carrier, in, trees->hop_of_slot[avoid], repair, note);
		if (carrier->router_id == in->neighbours->at[avoid].adjacency.router_id)
			note->protects = MIN(note->protects, PROTECTS_LINK);
		return repair;
	}
	shortest = slots_of(trees, trees->table.routes[carrier->trees.target].primary,
			    carrier->trees.target);
	repair = (struct map_repair){ .kind = SW_MRT, .colour = SW_BLUE, .spare = SW_RED };
	if (hops_in_common(&group->red, &shortest) > hops_in_common(&group->blue, &shortest))
		repair = (struct map_repair){ .kind = SW_MRT, .colour = SW_RED, .spare = SW_BLUE };
	repair.hops = *colour_hops(group, repair.colour);
	note->protects = repair.hops.count ? PROTECTS_LINK : PROTECTS_NONE;
	return repair.hops.count ? repair : (struct map_repair){};
}

static void consider(struct carrier *best, const struct routing_inputs *in, struct carrier way,
		     uint16_t avoid)
{
	struct map_group group = {};
	struct repair_note note;

	if (way.trees.target == way.trees.area->area->self)
		return;
	carrier_colour(&way, in, &group);
	carrier_repair(&way, in, &group, avoid, &note);
	way.protects = note.protects;
	way.distance += way.trees.area->table.routes[way.trees.target].distance;
	if (way.protects > best->protects ||
	    (way.protects == best->protects && way.distance < best->distance))
		*best = way;
}

/*
 * A router without swerve must get the packet straight from one that has it. Any other on the way
 * would route it by its address, and might send it back.
 */
static void consider_router(struct carrier *best, const struct routing_inputs *in, uint8_t area,
			    uint32_t id, uint32_t metric, uint16_t avoid)
{
	const struct planned_area *trees = in->trees[area].planned;
	const struct gadag_node *nodes = trees->plan.nodes;
	uint32_t node = topology_find_id(&trees->area->topo, id),
		 island = nodes[trees->area->self].island;
	struct carrier way = { { trees, node }, NONE, id, area, PROTECTS_NONE, metric };

	if (node == NONE || island == NONE || in->trees[area].generation == NO_GENERATION ||
	    !(in->model->planned[area].plan.options.methods & METHOD_MRT))
		return;
	if (nodes[node].island == island) {
		consider(best, in, way, avoid);
		return;
	}
	way.beyond = node;
	vec_each(crossing, &trees->numbering.crossings) {
		way.trees.target = crossing->router;
		if (crossing->exit == node)
			consider(best, in, way, avoid);
	}
}

/* The router by which the shortest path enters a LAN. */
static uint32_t entry_of(const struct planned_area *planned, uint32_t lan)
{
	const struct topology *topo = &planned->area->topo;
	uint64_t least = UNREACHABLE;
	uint32_t entry = lan;

	arc_each(arc, topo, lan) {
		const struct link *link = &topo->links.at[arc->link];
		uint64_t cost = planned->table.routes[arc->to].distance +
				link->metric[link_side(link, arc->to)];

		entry = cost < least ? arc->to : entry;
		least = MIN(least, cost);
	}
	return entry;
}

bool is_reached(const struct routing_inputs *in, uint32_t id)
{
	const struct model *newest = in->pending ? in->pending : in->model;

	for (uint32_t i = 0; i < newest->areas.count; i++) {
		uint32_t node = topology_find_id(&newest->areas.at[i].topo, id);

		if (node != NONE && newest->planned[i].table.routes[node].primary)
			return true;
	}
	return false;
}

/*
 * Of the routers that have the exit's prefix, only the nearest will do. The packet was bound for
 * it, while another, such as a second border router, may have chosen an exit that lies behind this
 * one.
 */
void carrier_to_exit(struct carrier *best, const struct routing_inputs *in,
		     const struct exit_path *path, uint16_t avoid)
{
	const struct planned_area *planned = &in->model->planned[path->target->area];
	const struct topology *topo = &planned->area->topo;
	uint64_t distance = model_route(in->model, path->target)->distance;

	owner_each(owner, topo, path->target->target) {
		uint32_t node = topo->nodes.at[owner->node].lan ? entry_of(planned, owner->node) :
								  owner->node;

		if (planned->table.routes[owner->node].distance + owner->metric <= distance &&
		    is_reached(in, topo->nodes.at[node].id))
			consider_router(best, in, path->target->area, topo->nodes.at[node].id,
					owner->metric, avoid);
	}
}

void carrier_to_router(struct carrier *best, const struct routing_inputs *in, uint32_t id,
		       uint16_t avoid)
{
	for (uint32_t area = 0; area < in->model->areas.count; area++)
		consider_router(best, in, area, id, 0, avoid);
}
