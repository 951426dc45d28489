// SPDX-License-Identifier: BSD-2-Clause
/*
 * Beside an IGP, the repair of a route that the topology does not have is another of its own hops,
 * or a label to its exit, or one to the far end of the link. None can loop: before the failure,
 * each of those routers sent the packet on, and not back. core/rewriting.h has what follows.
 */
#include "unplanned.h"

#include "carry.h"
#include "kernel_choice.h"

enum exit_fate {
	EXIT_UNKNOWN,
	EXIT_ALIVE,
	EXIT_DEAD,
};

/* What the topologies say of a set of exits. */
struct exits_view {
	enum exit_fate fate; /* the best of any */
	struct exit_path paths[MAX_EXITS]; /* to those that are alive, in the model in use */
	uint32_t count;
	struct map_hops hops, newest_hops;
	bool moved; /* the newest topology has another way to one */
};

struct resolving {
	struct nexthop *nexthop;
	const struct routing_inputs *in;
	const struct rewrite_orders *orders;
	struct exits_view exits;
};

static void add_all(struct map_hops *hops, const struct map_hops *more)
{
	for (uint32_t i = 0; i < more->count; i++)
		hops_add(hops, more->neighbour[i]);
}

static struct exits_view view_exits(const struct routing_inputs *in, uint32_t number, uint16_t hop)
{
	struct exits_view view = {};

	exit_each(exit, exit_sets_at(in->exit_sets, number)) {
		struct exit_path path = exit_path_in(in->model, exit, hop);
		struct exit_path newest = in->pending ? exit_path_in(in->pending, exit, hop) : path;

		if (!path.target)
			continue;
		if (!newest.prefix || prefix_compare(newest.prefix, path.prefix)) {
			view.fate = view.fate ? view.fate : EXIT_DEAD;
			continue;
		}
		view.fate = EXIT_ALIVE;
		view.paths[view.count++] = path;
		view.moved |=
			newest.distance != path.distance || !hops_within(&newest.hops, &path.hops);
		add_all(&view.hops, &path.hops);
		add_all(&view.newest_hops, &newest.hops);
	}
	return view;
}

static bool has_one_exit(const struct resolving *r)
{
	return r->exits.count == 1 && !r->nexthop->has_more_exits;
}

/* Whether the kernel's @hops agree with @planned, the topology's hops to the exits. */
static bool lead_to_exits(const struct resolving *r, const struct map_hops *hops,
			  const struct map_hops *planned)
{
	return r->nexthop->has_more_exits ? hops_in_common(hops, planned) :
					    hops_within(hops, planned);
}

/* NO_SLOT unless one of the hops has been lost in this failure. */
static uint16_t lost_hop(const struct resolving *r, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (slots_have(r->orders->lost, hops->neighbour[i]))
			return hops->neighbour[i];
	return NO_SLOT;
}

/* A lost neighbour that the topology no longer has is not trusted for answering ARP. */
static bool any_works(const struct resolving *r, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (neighbour_is_usable(r->in->neighbours, hops->neighbour[i]) &&
		    (r->in->neighbours->at[hops->neighbour[i]].use == SLOT_WANTED ||
		     !slots_have(r->orders->lost, hops->neighbour[i])))
			return true;
	return false;
}

static struct carrier find_exit(const struct resolving *r, uint16_t avoid)
{
	struct carrier carrier = {};

	for (uint32_t i = 0; i < r->exits.count; i++)
		carrier_to_exit(&carrier, r->in, &r->exits.paths[i], avoid);
	return carrier;
}

/* For the packets that went to @hop. With @trusts_exit, the exit is known to be the route's. */
static struct carrier find_carrier(const struct resolving *r, uint16_t hop, bool trusts_exit)
{
	uint32_t far_end = r->in->neighbours->at[hop].adjacency.router_id;
	struct carrier carrier = trusts_exit ? find_exit(r, hop) : (struct carrier){};
	enum carriage carriage = CARRIAGE_TO_EXIT;

	if (!carrier.protects) {
		carriage = !r->exits.count ? CARRIAGE_NO_EXIT :
			   trusts_exit	   ? CARRIAGE_EXIT_OUTSIDE :
					     CARRIAGE_EXIT_OFF_PATH;
		if (r->exits.fate != EXIT_DEAD && is_reached(r->in, far_end))
			carrier_to_router(&carrier, r->in, far_end, hop);
	}
	if (carrier.protects) {
		carrier_colour(&carrier, r->in, &r->nexthop->group);
		r->nexthop->carriage = carriage;
		r->nexthop->carried_to = carrier.router_id;
	}
	return carrier;
}

/* The plan's own equal-cost repair for the only exit, if that avoids the neighbour. */
static struct map_hops planned_siblings(const struct resolving *r, uint32_t slot)
{
	const struct area_target *target = r->exits.paths[0].target;
	const struct planned_area *planned;

	if (!target || !has_one_exit(r))
		return (struct map_hops){};
	planned = &r->in->model->planned[target->area];
	repair_each(repair, &planned->table, model_route(r->in->model, target))
		if (repair->primary == planned->hop_of_slot[slot] && repair->kind == KIND_ECMP &&
		    repair->protects == PROTECTS_NODE)
			return slots_of(planned, repair->hops, target->target);
	return (struct map_hops){};
}

static struct map_repair unmarked_repair(const struct resolving *r, uint32_t index)
{
	const struct map_hops *primary = &r->nexthop->group.primary;
	struct map_repair repair = { SW_ECMP, .hops = hops_on_other_links(primary, index,
									  r->in->neighbours) };

	if (!r->in->model->planned[0].plan.options.methods)
		return (struct map_repair){};
	for (uint32_t i = 0; !repair.hops.count && i < r->in->model->areas.count; i++)
		repair = parallel_repair(r->in->neighbours, &r->in->model->planned[i],
					 primary->neighbour[index]);
	return repair;
}

static enum obstruction obstruction_to_neighbour(const struct model *model, uint32_t slot)
{
	for (uint32_t i = 0; i < model->areas.count; i++) {
		const struct table *table = &model->planned[i].table;
		uint16_t hop = model->planned[i].hop_of_slot[slot];

		if (hop != NO_HOP)
			return standby_of(table, table->hops.at[hop].via, hop)->obstruction;
	}
	return ONLY_PATH;
}

static void choose_repair(const struct resolving *r, const struct carrier *carrier, uint32_t index)
{
	struct map_group *group = &r->nexthop->group;
	struct repair_note *note = &r->nexthop->notes[index];
	uint32_t slot = group->primary.neighbour[index];
	struct map_repair marked = carrier_repair(carrier, r->in, group, slot, note),
			  unmarked = unmarked_repair(r, index);
	struct map_hops siblings = planned_siblings(r, slot);

	note->obstruction = obstruction_to_neighbour(r->in->model, slot);
	note->unlabelled = r->in->trees[0].generation == NO_GENERATION;
	if (unmarked.kind && siblings.count && hops_within(&siblings, &unmarked.hops)) {
		unmarked.hops = siblings;
		note->protects = PROTECTS_NODE;
	} else if (!unmarked.kind || (note->protects == PROTECTS_NODE && has_one_exit(r))) {
		group->repair[index] = marked;
		group->shortcut[index].parallel = parallel_shortcut(
			r->in->neighbours, &r->in->model->planned[group->area], &marked, slot);
		return;
	} else {
		note->protects = PROTECTS_LINK;
	}
	unmarked.spare = marked.kind == SW_MRT ? marked.colour : marked.spare;
	group->repair[index] = unmarked;
}

static void forward(struct resolving *r, const struct map_hops *primary)
{
	struct map_group *group = &r->nexthop->group;
	uint16_t hop = lost_hop(r, primary);
	struct carrier carrier;

	unplanned_clear(r->nexthop, SW_FORWARD);
	group->primary = *primary;
	carrier = find_carrier(r, hop == NO_SLOT ? primary->neighbour[0] : hop,
			       r->orders->phase || lead_to_exits(r, primary, &r->exits.hops) ||
				       lead_to_exits(r, primary, &r->exits.newest_hops));
	group->multipath = primary->count > 1 || group->blue.count > 1 || group->red.count > 1;
	for (uint32_t i = 0; i < primary->count; i++) {
		choose_repair(r, &carrier, i);
		group->multipath |= repair_is_multipath(group, i);
	}
}

/* All packets, whatever the kernel's hops are. @lost may be NO_SLOT. False if no label will do. */
static bool carry(struct resolving *r, const struct map_hops *kernel, uint16_t lost)
{
	struct nexthop *nexthop = r->nexthop;
	struct map_group *group = &nexthop->group;
	struct carrier carrier;

	unplanned_clear(nexthop, SW_FORWARD);
	if (lost != NO_SLOT) {
		carrier = find_carrier(r, lost, true);
	} else if ((carrier = find_exit(r, NO_SLOT)).protects) {
		carrier_colour(&carrier, r->in, group);
		nexthop->carriage = CARRIAGE_TO_EXIT;
		nexthop->carried_to = carrier.router_id;
	}
	if (!carrier.protects)
		return false;
	group->primary = *kernel;
	group->carried = group->multipath = true;
	group->repair[0] = carrier_repair(&carrier, r->in, group, lost, &nexthop->notes[0]);
	for (uint32_t i = 1; i < kernel->count; i++) {
		group->repair[i] = group->repair[0];
		nexthop->notes[i] = nexthop->notes[0];
	}
	return true;
}

static void leave(struct nexthop *nexthop, enum kernel_reason reason)
{
	unplanned_clear(nexthop, SW_KERNEL_ROUTE);
	nexthop->reason = reason;
}

static void let_go(const struct resolving *r)
{
	if (r->exits.fate != EXIT_DEAD)
		r->nexthop->standing |= STANDING_LET_GO;
}

/* The link has taken the route along, or the routing daemon has while it looks for another. */
static void do_without_route(struct resolving *r)
{
	struct nexthop *nexthop = r->nexthop;
	uint16_t lost = lost_hop(r, &nexthop->kernel_hops);
	bool given_up = nexthop->group.action && nexthop->group.action != SW_FORWARD;

	if (given_up || lost == NO_SLOT || !r->orders->waits || r->exits.fate == EXIT_DEAD) {
		leave(nexthop, KERNEL_NO_ROUTE);
		return;
	}
	nexthop->standing |= STANDING_AWAITED;
	forward(r, &nexthop->kernel_hops);
	if (any_works(r, &nexthop->kernel_hops) ||
	    (!neighbour_is_usable(r->in->neighbours, lost) &&
	     group_is_repairing(&nexthop->group, r->in->neighbours)) ||
	    carry(r, &(struct map_hops){}, lost))
		return;
	leave(nexthop, KERNEL_NO_ROUTE);
	let_go(r);
}

/* No router lies between this one and the exit, so none can send the packets back. */
static bool lead_straight_out(const struct resolving *r, const struct map_hops *hops)
{
	for (uint32_t i = 0; i < hops->count; i++) {
		bool is_exit = false;

		for (uint32_t j = 0; j < r->exits.count; j++) {
			const struct area_target *target = r->exits.paths[j].target;
			const struct topology *topo = &r->in->model->areas.at[target->area].topo;
			uint32_t node = topology_find_id(
				topo,
				r->in->neighbours->at[hops->neighbour[i]].adjacency.router_id);

			is_exit |= node != NONE && owner_metric(topo, target->target, node) != NONE;
		}
		if (!is_exit)
			return false;
	}
	return true;
}

/* Whether the failure, which is elsewhere, has changed the way to those exits. */
static bool has_moved(const struct resolving *r, const struct exits_view *exits)
{
	return r->orders->phase == REWRITE_ON_OLD_TREES && exits->fate == EXIT_ALIVE &&
	       (exits->moved || r->orders->igp_has_moved);
}

/* The kernel has rewritten the route, and @hops are its new ones. False if they are to be used. */
static bool hold(struct resolving *r, const struct map_hops *hops)
{
	const struct nexthop_key *key = &r->nexthop->key;
	const struct map_hops *held = &r->nexthop->held;
	uint16_t lost = lost_hop(r, held);
	struct exits_view before;

	if (!held->count || hops_within(hops, held) || lead_straight_out(r, hops))
		return false;
	if (lost != NO_SLOT || r->orders->phase == REWRITE_ON_NEW_TREES) {
		if ((r->orders->holds || r->orders->phase == REWRITE_ON_NEW_TREES) &&
		    carry(r, hops, lost))
			return true;
		let_go(r);
		return false;
	}
	before = view_exits(r->in, key->held_exits ? key->held_exits : key->exits,
			    held->neighbour[0]);
	if (!r->orders->holds_afar || !has_moved(r, &before)) {
		if (before.moved || before.fate == EXIT_UNKNOWN)
			let_go(r);
		return false;
	}
	r->exits = before;
	forward(r, held);
	r->nexthop->group.held = true;
	return true;
}

static void follow_route(struct resolving *r, const struct kernel_choice *kernel)
{
	struct nexthop *nexthop = r->nexthop;
	const struct map_hops *hops = &kernel->hops;
	bool works = any_works(r, hops);
	bool stale = r->exits.count && !lead_to_exits(r, hops, &r->exits.newest_hops);
	uint16_t lost = lost_hop(r, hops);

	if (r->orders->phase && (stale || !works || r->exits.fate == EXIT_DEAD))
		nexthop->standing |= STANDING_AWAITED;
	if (works && hold(r, hops))
		return;
	if (!works && lost != NO_SLOT && neighbour_is_usable(r->in->neighbours, lost) &&
	    carry(r, hops, lost))
		return;
	/* The kernel's own choice among equal-cost hops stays, for as long as it has one. */
	forward(r, hops);
	nexthop->group.held = r->orders->holds_afar && hops->count < MAX_ECMP && lost == NO_SLOT &&
			      !nexthop->held.count && has_moved(r, &r->exits);
	if (!works && !group_is_repairing(&nexthop->group, r->in->neighbours))
		let_go(r);
}

static bool is_on_topology(const struct routing_inputs *in, uint32_t gateways)
{
	struct next_hops hops;

	gateways_resolve(in->gateways, gateways, &hops);
	for (uint32_t i = 0; i < hops.count; i++)
		if (neighbours_are_on(in->neighbours, hops.at[i].ifindex))
			return true;
	return false;
}

/* Hops also change under a route, with its next-hop object, or when a worse route takes over. */
static void note_hops(struct nexthop *nexthop, const struct rewrite_orders *orders,
		      const struct map_hops *hops)
{
	if (nexthop->held_in != orders->number || !orders->phase)
		nexthop->held = (struct map_hops){};
	if (orders->phase && !nexthop->held.count && !hops_within(hops, &nexthop->kernel_hops)) {
		nexthop->held = nexthop->kernel_hops;
		nexthop->held_in = orders->number;
	}
	nexthop->kernel_hops = *hops;
}

/* Not judged again during a failure, when a hop too many is one that is yet to be rewritten. */
static void count_exits(const struct resolving *r)
{
	struct nexthop *nexthop = r->nexthop;
	const struct map_hops *planned = &r->exits.newest_hops;

	if (!r->orders->phase || !nexthop->group.action)
		nexthop->has_more_exits =
			(nexthop->key.protocol == PROTOCOL_BIRD || r->exits.count == MAX_EXITS) &&
			planned->count < nexthop->kernel_hops.count &&
			hops_within(planned, &nexthop->kernel_hops);
}

void unplanned_resolve(struct nexthop *nexthop, const struct routing_inputs *in)
{
	struct kernel_choice kernel = ask_kernel(in, &nexthop->key, &(struct map_hops){});
	struct resolving r = { nexthop, in, in->rewriting, {} };

	nexthop->standing = 0;
	nexthop->has_kernel_route = kernel.verdict != NO_ROUTE;
	nexthop->off_topology =
		kernel.verdict == ELSEWHERE && !is_on_topology(in, nexthop->key.gateways[0]);
	if (!nexthop->group.action) {
		nexthop->held = nexthop->kernel_hops = nexthop->key.held;
		nexthop->held_in = nexthop->key.failure;
	}
	if (kernel.verdict != NO_ROUTE)
		note_hops(nexthop, r.orders,
			  kernel.verdict == TO_NEIGHBOURS ? &kernel.hops : &(struct map_hops){});
	if (nexthop->kernel_hops.count)
		r.exits = view_exits(in, nexthop->key.exits, nexthop->kernel_hops.neighbour[0]);
	count_exits(&r);
	if (kernel.verdict == NO_ROUTE)
		do_without_route(&r);
	else if (kernel.verdict == TO_NEIGHBOURS)
		follow_route(&r, &kernel);
	else if (kernel.verdict == ELSEWHERE)
		leave(nexthop, kernel.reason);
	else
		unplanned_clear(nexthop, SW_DELIVER);
	nexthop->group.mtu = MIN(kernel.mtu, UINT16_MAX);
}
