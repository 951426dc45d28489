// SPDX-License-Identifier: BSD-2-Clause
#include "hop_repairs.h"

#include "segment_repairs.h"

static bool can_tunnel_to(const struct making *m, uint32_t node)
{
	const struct topology *topo = &m->plan.area->area->topo;
	const struct model *model = m->in->model;
	struct addr end = addr_from_id(topo->nodes.at[node].id);
	struct prefix prefix = prefix_of_host(&end);
	const struct model_prefix *found = model_find(model, &prefix);

	return found && model->targets.at[model->origins.at[found->origin].first_target].is_router;
}

static bool has_excluded_link(const struct topology *topo, uint32_t node)
{
	arc_each(arc, topo, node)
		if (topo->links.at[arc->link].excluded)
			return true;
	return false;
}

/* The hops are for people to read: the data path takes whichever of the colour's are alive. */
static struct map_repair colour_repair(const struct map_group *group, const struct neighbour *all,
				       enum map_colour colour, uint32_t slot)
{
	const struct map_hops *hops = colour_hops(group, colour);
	struct map_repair repair = { .kind = SW_MRT, .colour = colour };

	for (uint32_t i = 0; colour && i < hops->count; i++)
		if (hops->neighbour[i] != slot &&
		    (!all[slot].ifindex || all[hops->neighbour[i]].ifindex != all[slot].ifindex))
			repair.hops.neighbour[repair.hops.count++] = hops->neighbour[i];
	return repair.hops.count ? repair : (struct map_repair){};
}

struct map_repair group_marked_repair(const struct map_group *group,
				      const struct neighbours *neighbours, struct tree_target trees,
				      uint32_t slot, struct repair_note *note)
{
	uint16_t hop = trees.area->hop_of_slot[slot];
	struct standby standby = { .spare = NO_COLOUR,
				   .around_neighbour = NO_COLOUR,
				   .protects = PROTECTS_LINK };
	struct map_repair repair = {};

	if (hop != NO_HOP) {
		standby = *standby_of(&trees.area->table, trees.target, hop);
		repair = colour_repair(group, neighbours->at, map_colour(standby.colour), slot);
	} else if (trees.area->plan.options.methods & METHOD_MRT) {
		/* The trees do not have this link, so both avoid it. */
		if (!group->blue_exits)
			repair = colour_repair(group, neighbours->at, SW_BLUE, slot);
		if (!repair.kind && !group->red_exits)
			repair = colour_repair(group, neighbours->at, SW_RED, slot);
	}
	if (repair.kind) {
		repair.spare = map_colour(standby.spare);
		repair.around_neighbour = map_colour(standby.around_neighbour);
	}
	note->protects = repair.kind ? standby.protects : PROTECTS_NONE;
	return repair;
}

static struct map_repair marked_repair(const struct making *m, uint32_t slot,
				       struct repair_note *note)
{
	return group_marked_repair(m->group, m->in->neighbours,
				   (struct tree_target){ m->trees.area, m->trees.target }, slot,
				   note);
}

static bool leaves_unmarked(const struct map_group *group, enum map_colour colour)
{
	return colour == SW_BLUE ? group->blue_exits : colour == SW_RED && group->red_exits;
}

static bool has_ethernet(const struct making *m, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (!m->in->neighbours->at[hops->neighbour[i]].not_ethernet)
			return true;
	return false;
}

static bool takes_marks(const struct making *m, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (!handling_refuses_marks(&m->in->neighbours->at[hops->neighbour[i]].handling))
			return true;
	return false;
}

static struct map_repair unlabelled_repair(const struct making *m, const struct repair *repair)
{
	static const enum map_repair_kind kinds[KINDS] = { SW_NO_REPAIR,  SW_ECMP, SW_LFA,
							   SW_REMOTE_LFA, SW_MRT,  SW_MRT,
							   SW_TILFA };
	struct map_repair out = { .kind = kinds[repair->kind],
				  .hops = slots_of(m->plan.area, repair->hops, m->plan.target) };
	struct addr end;

	if ((out.kind && !has_ethernet(m, &out.hops)) ||
	    (repair->tunnel != NONE && !can_tunnel_to(m, repair->tunnel)) ||
	    (repair->final && m->in->trees[m->group->area].generation == NO_GENERATION))
		return (struct map_repair){};
	if (kind_is_colour(repair->kind))
		out.colour = map_colour(repair->kind - KIND_BLUE);
	if (repair->tunnel != NONE) {
		end = addr_from_id(m->plan.area->area->topo.nodes.at[repair->tunnel].id);
		memcpy(out.tunnel, end.bytes, sizeof(out.tunnel));
		out.final_tunnel = repair->final;
	}
	return out;
}

/* It leaves the packet to routers that are not on its destination's shortest paths from here. */
static bool releases_packet(const struct repair *repair)
{
	return repair->kind == KIND_LFA || repair->kind == KIND_RLFA ||
	       (repair->kind == KIND_TILFA && !repair->final);
}

/* To a strict reverse-path filter, a repair without a mark looks like a forgery. */
static bool is_made_final(const struct making *m, const struct repair *repair)
{
	return m->in->strict_sources && m->labels && m->labels->generation != NO_GENERATION &&
	       m->plan.area->plan.options.methods & METHOD_TILFA && !m->plan.area->plan.partial &&
	       releases_packet(repair);
}

/* The router whose shortest paths are all that the repair's label stands for, or NONE. */
static uint32_t sole_waypoint(const struct table *table, const struct repair *repair)
{
	if (!repair->segments)
		return repair->final ? repair->owner : NONE;
	segment_each(segment, &table->lists, repair->segments)
		if (!repair->final && segment->link == NONE &&
		    segment_count(&table->lists, repair->segments) == 1)
			return segment->router;
	return NONE;
}

/* A link drops marks for some seconds before the plan has it so. A tunnel may go the same way. */
static struct map_repair tunnel_for_label(const struct making *m, const struct repair *repair)
{
	struct repair tunnel = { .kind = KIND_RLFA,
				 .hops = repair->hops,
				 .tunnel = sole_waypoint(&m->plan.area->table, repair) };

	return tunnel.tunnel == NONE || m->plan.area->plan.options.without_tunnels ?
		       (struct map_repair){} :
		       unlabelled_repair(m, &tunnel);
}

/* Of no kind if it cannot be used. */
static struct map_repair planned_repair(const struct making *m, const struct repair *repair)
{
	bool final = is_made_final(m, repair);
	struct map_repair out = {};

	if (!final && !repair_takes_segment_label(repair))
		out = unlabelled_repair(m, repair);
	else if (m->labels)
		out = labelled_repair(m->labels, repair, m->plan.target, final);
	if (out.kind == SW_TILFA && out.colour && !takes_marks(m, &out.hops))
		out = tunnel_for_label(m, repair);
	if (out.kind || !repair->kind) {
		out.spare = map_colour(repair->spare);
		out.around_neighbour = map_colour(repair->around_neighbour);
	}
	return out;
}

/* The plan's repair, or while that has no label, the best that can stand in. */
static const struct repair *usable_repair(const struct making *m, const struct repair *repair)
{
	const struct table *table = &m->plan.area->table;
	const struct substitutes *others;

	if ((!repair_takes_segment_label(repair) && !repair->final) ||
	    planned_repair(m, repair).kind)
		return repair;
	others = &table->substitutes[repair - table->repairs.at];
	if (others->one_label.kind && planned_repair(m, &others->one_label).kind)
		return &others->one_label;
	return others->classic.kind ? &others->classic : repair;
}

/* Whether a colour that @protects so much is safer than the unmarked repair of the plan. */
static bool prefers_colour(const struct making *m, const struct repair *repair,
			   enum protection protects)
{
	/* That link may not be Ethernet, and a tunnel that comes in by it is not unwrapped. */
	if (repair->tunnel != NONE && has_excluded_link(&m->plan.area->area->topo, repair->tunnel))
		return true;
	/* While routers have different files, perhaps for long, any other way may lead back. */
	if (m->files_differ && protects >= repair->protects &&
	    (releases_packet(repair) || repair->final))
		return true;
	return m->in->strict_sources && releases_packet(repair) && !is_made_final(m, repair);
}

static struct map_repair repair_by_plan(const struct making *m, const struct repair *repair,
					uint32_t slot, struct repair_note *note)
{
	bool same_trees = m->trees.area == m->plan.area;
	struct map_repair planned, marked;

	repair = usable_repair(m, repair);
	planned = planned_repair(m, repair);
	note->final = repair->final;
	if ((planned.kind || !repair->kind) && same_trees &&
	    !prefers_colour(m, repair, PROTECTS_NODE)) {
		note->protects = repair->protects;
		note->avoids_srlgs = repair->avoids_srlgs;
		return planned;
	}
	marked = marked_repair(m, slot, note);
	if (!planned.kind || planned.kind == SW_MRT ||
	    (takes_marks(m, &marked.hops) && prefers_colour(m, repair, note->protects)))
		return marked;
	note->protects = repair->protects;
	note->avoids_srlgs = repair->avoids_srlgs;
	planned.spare = marked.colour;
	planned.around_neighbour =
		repair->protects == PROTECTS_NODE ? SW_UNCOLOURED : marked.around_neighbour;
	return planned;
}

static struct map_repair by_other_links(const struct neighbours *neighbours,
					const struct planned_area *area, uint32_t slot,
					bool across_lans)
{
	const struct neighbour *all = neighbours->at;
	struct map_repair repair = { .kind = SW_LFA };

	vec_each(hop, &area->table.hops) {
		uint16_t other = area->slot_of_hop[hop - area->table.hops.at];

		if (other != NO_SLOT && repair.hops.count < MAX_ECMP && all[other].ifindex &&
		    all[other].adjacency.router_id == all[slot].adjacency.router_id &&
		    all[other].ifindex != all[slot].ifindex && (across_lans || hop->lan == NONE) &&
		    may_repair_over(&area->area->topo, hop))
			repair.hops.neighbour[repair.hops.count++] = other;
	}
	return repair.hops.count && area->plan.options.methods ? repair : (struct map_repair){};
}

struct map_repair parallel_repair(const struct neighbours *neighbours,
				  const struct planned_area *area, uint32_t slot)
{
	return by_other_links(neighbours, area, slot, true);
}

/*
 * Whatever has made the kernel's hops differ from the plan's, be it a static route or something
 * in the IGP that we have misread, may be at work on the next router too. That would send an
 * unmarked packet back. Only the kernel's own other hops, and a colour, are safe.
 */
static struct map_repair repair_in_spite_of_plan(const struct making *m,
						 const struct repair *repair, uint32_t slot,
						 struct repair_note *note)
{
	struct map_repair out = repair ? planned_repair(m, repair) : (struct map_repair){};

	note->distrusted = true;
	if (out.kind && !out.colour && repair->tunnel == NONE && repair->kind != KIND_LFA &&
	    hops_within(&out.hops, &m->group->primary))
		return repair_by_plan(m, repair, slot, note);
	/* A link that is newer than the trees is the kernel's until it is resolved. */
	if (m->trees.area->hop_of_slot[slot] == NO_HOP &&
	    m->in->neighbours->at[slot].liveness.state == LIVENESS_RESOLVING)
		return (struct map_repair){};
	out = marked_repair(m, slot, note);
	if (leaves_unmarked(m->group, out.spare))
		out.spare = SW_UNCOLOURED;
	if (out.kind && !leaves_unmarked(m->group, out.colour))
		return out;
	out = parallel_repair(m->in->neighbours, m->plan.area, slot);
	note->protects = out.kind ? PROTECTS_LINK : PROTECTS_NONE;
	return out;
}

/* NULL unless the plan has the hop as a primary one too. */
static const struct repair *repair_in_plan(const struct making *m, uint32_t slot)
{
	repair_each(repair, &m->plan.area->table, m->plan.route)
		if (repair->primary == m->plan.area->hop_of_slot[slot])
			return repair;
	return NULL;
}

struct map_repair parallel_shortcut(const struct neighbours *neighbours,
				    const struct planned_area *area,
				    const struct map_repair *repair, uint32_t slot)
{
	return area->plan.options.methods & METHOD_TILFA && repair->colour ?
		       by_other_links(neighbours, area, slot, false) :
		       (struct map_repair){};
}

/* If only some packets of a flow fitted, they would overtake the others. */
static bool has_room_for_tunnel(const struct making *m, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (m->in->neighbours->at[hops->neighbour[i]].mtu < m->in->edge_mtu + TUNNEL_SIZE)
			return false;
	return true;
}

static struct map_repair tunnel_shortcut(const struct making *m, const struct repair *tunnel)
{
	struct map_repair out = unlabelled_repair(m, tunnel);

	return has_room_for_tunnel(m, &out.hops) && !prefers_colour(m, tunnel, PROTECTS_NODE) ?
		       out :
		       (struct map_repair){};
}

/* Any other neighbour might send the packet back, for all that the plan knows. */
static bool plan_leads_to_neighbour(const struct making *m, uint32_t slot)
{
	const struct table *table = &m->plan.area->table;
	uint16_t own = m->plan.area->hop_of_slot[slot];

	hop_each(hop, table, m->plan.route->primary)
		if (own != NO_HOP && table->hops.at[hop].via == table->hops.at[own].via)
			return true;
	return false;
}

struct map_shortcut hop_shortcut(const struct making *m, uint32_t slot,
				 const struct map_repair *repair, struct repair_note *note)
{
	const struct planned_area *area = m->plan.area;
	const struct repair *planned = m->follows_plan ? repair_in_plan(m, slot) : NULL;
	const struct second_repair *second = planned ? second_of(&area->table, planned) : NULL;
	struct map_shortcut out = {};

	if (!plan_leads_to_neighbour(m, slot))
		return out;
	if (!planned || repair->kind == SW_MRT)
		out.parallel = parallel_shortcut(m->in->neighbours, area, repair, slot);
	else if (planned->parallel_first)
		out.parallel = (struct map_repair){
			SW_LFA, .hops = slots_of(area, area->table.parallels[planned->primary],
						 m->plan.target)
		};
	if (out.parallel.kind && hops_within(&out.parallel.hops, &m->group->primary))
		out.parallel.kind = SW_ECMP;
	if (planned && planned->shorter_tunnel)
		out.tunnel = tunnel_shortcut(m, shorter_tunnel_of(&area->table, planned));
	if (second && area->slot_of_hop[second->witness] != NO_SLOT &&
	    !prefers_colour(m, &second->repair, PROTECTS_NODE)) {
		out.second = planned_repair(m, &second->repair);
		out.witness = area->slot_of_hop[second->witness];
		note->second_protects = second->repair.protects;
		note->second_final = second->repair.final;
	}
	return out;
}

struct map_repair hop_repair(const struct making *m, uint32_t slot, struct repair_note *note)
{
	const struct table *table = &m->plan.area->table;
	const struct repair *planned = repair_in_plan(m, slot);
	struct map_repair out;

	*note = (struct repair_note){
		.planned = planned,
		.has_srlg = m->plan.area->hop_of_slot[slot] != NO_HOP &&
			    hop_has_srlg(&m->plan.area->area->topo,
					 &table->hops.at[m->plan.area->hop_of_slot[slot]]),
		.obstruction =
			planned ? standby_of(table, m->plan.target, planned->primary)->obstruction :
				  OUTSIDE_ISLAND
	};
	out = planned && m->follows_plan ? repair_by_plan(m, planned, slot, note) :
					   repair_in_spite_of_plan(m, planned, slot, note);
	/* The colours part only across the LAN, so avoiding the neighbour takes another label. */
	if (out.kind == SW_MRT && note->protects == PROTECTS_NODE &&
	    m->group->label[out.colour - SW_BLUE] !=
		    m->group->label_around_neighbour[out.colour - SW_BLUE])
		out.around_neighbour = out.colour;
	return out;
}
