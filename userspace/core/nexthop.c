// SPDX-License-Identifier: BSD-2-Clause
/* Chooses the primary hops of a next hop's group. */
#include "kernel_choice.h"
#include "unplanned.h"

/*
 * Fewer hops are no sign that the IGP has acted: an equal-cost route loses one with its carrier. A
 * hold that began then could be over before the new routes come.
 */
static bool has_new_hop(const struct map_hops *next, const struct map_hops *before)
{
	return !hops_within(next, before);
}

/* A border router may know a prefix from two areas. The kernel's route tells which one counts. */
static const struct area_target *choose_target(const struct routing_inputs *in,
					       const struct model *model,
					       const struct nexthop_key *key)
{
	const struct origin *origin = model_origin(model, key->origin);
	const struct area_target *first = origin ? &model->targets.at[origin->first_target] : NULL;
	const struct area_target *best = first;
	int best_score = -1;

	for (uint32_t i = 0; origin && origin->target_count > 1 && i < origin->target_count; i++) {
		struct map_hops planned = planned_hops(model, &first[i]);
		struct kernel_choice kernel = ask_kernel(in, key, &planned);
		int score = (planned.count > 0) + 2 * (hops_in_common(&kernel.hops, &planned) > 0 ||
						       hops_in_common(&key->held, &planned) > 0);

		if (score > best_score) {
			best = &first[i];
			best_score = score;
		}
	}
	return best;
}

/* Where swerve would route by itself, now. */
static struct map_hops own_choice(const struct routing_inputs *in, const struct nexthop_key *key,
				  const struct map_hops *planned)
{
	const struct area_target *newer = NULL;

	if (in->role == ROLE_BESIDE_IGP)
		return (struct map_hops){};
	if (in->role == ROLE_DYNAMIC && in->pending)
		newer = choose_target(in, in->pending, key);
	return newer && model_route(in->pending, newer)->primary ?
		       planned_hops(in->pending, newer) :
		       *planned;
}

/* Makes the group for those of @hops that are still neighbours. Returns whether it repairs. */
static bool try_repair(struct nexthop *nexthop, const struct routing_inputs *in,
		       const struct area_target *target, const struct map_hops *hops)
{
	struct map_hops kept = {};
	bool any_failed = false;

	for (uint32_t i = 0; i < hops->count; i++)
		if (in->neighbours->at[hops->neighbour[i]].use == SLOT_WANTED) {
			hops_add(&kept, hops->neighbour[i]);
			any_failed |= !neighbour_is_usable(in->neighbours, hops->neighbour[i]);
		}
	if (!any_failed)
		return false;
	group_make(&nexthop->group, nexthop->notes, in, target, &kept);
	return group_is_repairing(&nexthop->group, in->neighbours);
}

/* Whether the newest topology has a path to the same routers. */
static bool is_still_reached(const struct nexthop_key *key, const struct routing_inputs *in,
			     const struct area_target *target)
{
	const struct origin *origin = model_origin(in->pending, key->origin);
	const struct planned_area *before = &in->model->planned[target->area], *after;
	uint32_t same;

	for (uint32_t i = 0; origin && i < origin->target_count; i++)
		if (model_route(in->pending, &in->pending->targets.at[origin->first_target + i])
			    ->primary)
			return true;
	/* An origin's ID has its area's name in it. */
	after = model_same_area(in->pending, before, key->family);
	if (!after || !strcmp(after->area->name, before->area->name))
		return false;
	same = model_same_target(before, target->target, after);
	return same != NONE && after->table.routes[same].primary;
}

/*
 * Whether the newest topology says that a repair leads to a router that has gone. One that avoids
 * the neighbour leads to another of the prefix's routers.
 */
static bool leads_nowhere(const struct nexthop *nexthop, const struct routing_inputs *in,
			  const struct area_target *target)
{
	if (!in->pending || is_still_reached(&nexthop->key, in, target))
		return false;
	for (uint32_t i = 0; i < nexthop->group.primary.count; i++)
		if (nexthop->notes[i].protects != PROTECTS_NODE)
			return true;
	return false;
}

/* The hops that the prefix was forwarded on until now, if it was. */
static struct map_hops hops_until_now(const struct nexthop *nexthop, const struct map_hops *planned)
{
	if (nexthop->group.action)
		return nexthop->group.action == SW_FORWARD ? nexthop->group.primary :
							     (struct map_hops){};
	if (nexthop->key.withdrawn)
		return (struct map_hops){};
	return nexthop->key.inherited ? *planned : nexthop->key.held;
}

/* Colours still follow the trees, and these hops take what the last resort catches. */
static void leave_to_kernel(struct nexthop *nexthop, const struct routing_inputs *in,
			    const struct area_target *target, enum kernel_reason reason)
{
	struct map_hops planned = planned_hops(in->model, target);

	group_make(&nexthop->group, nexthop->notes, in, target, &planned);
	nexthop->group.action = SW_KERNEL_ROUTE;
	nexthop->reason = reason;
}

/* Beside an IGP, and with no repair in use. */
static void do_without_route(struct nexthop *nexthop, const struct routing_inputs *in,
			     const struct area_target *target, const struct map_hops *before)
{
	bool was_repaired = in->recovering && (nexthop->key.held.count || nexthop->key.inherited);
	struct map_hops usable = {};

	/* A link that was gone for a moment has taken the route along, and the IGP is slow. */
	for (uint32_t i = 0; was_repaired && i < before->count; i++)
		if (in->neighbours->at[before->neighbour[i]].use == SLOT_WANTED &&
		    neighbour_is_usable(in->neighbours, before->neighbour[i]))
			hops_add(&usable, before->neighbour[i]);
	if (usable.count)
		group_make(&nexthop->group, nexthop->notes, in, target, &usable);
	if (!usable.count || leads_nowhere(nexthop, in, target))
		leave_to_kernel(nexthop, in, target, KERNEL_NO_ROUTE);
}

static enum resolution follow_kernel(struct nexthop *nexthop, const struct routing_inputs *in,
				     const struct area_target *target,
				     const struct kernel_choice *kernel,
				     const struct map_hops *planned)
{
	struct map_hops before = hops_until_now(nexthop, planned), next = kernel->with_carrier;

	if (in->role == ROLE_STATIC) {
		if (try_repair(nexthop, in, target, &kernel->hops))
			return RESOLVED;
	} else {
		if (!next.count)
			next = own_choice(in, &nexthop->key, planned);
		if ((!next.count || !in->hold_over) && try_repair(nexthop, in, target, &before) &&
		    !leads_nowhere(nexthop, in, target))
			return has_new_hop(&next, &before) ? RESOLVED_AND_HELD : RESOLVED;
		if (!next.count)
			next = kernel->hops;
	}
	if (!next.count && in->role == ROLE_BESIDE_IGP)
		do_without_route(nexthop, in, target, &before);
	else
		group_make(&nexthop->group, nexthop->notes, in, target,
			   next.count ? &next : planned);
	return RESOLVED;
}

static void deliver_here(struct nexthop *nexthop, bool is_router)
{
	memset(&nexthop->group, 0, sizeof(nexthop->group));
	nexthop->group.action = SW_DELIVER;
	nexthop->group.is_router = is_router;
	nexthop->own_hops = (struct map_hops){};
}

/* The programs repair around a neighbour that is not resolved. The kernel would wait for it. */
static bool takes_own_route(const struct nexthop *nexthop, const struct neighbours *neighbours,
			    uint32_t slot)
{
	return neighbour_is_usable(neighbours, slot) &&
	       !(neighbours->at[slot].liveness.state == LIVENESS_RESOLVING &&
		 group_can_spare(&nexthop->group, neighbours, slot));
}

static void choose_own_hops(struct nexthop *nexthop, const struct routing_inputs *in,
			    const struct map_hops *planned)
{
	struct map_hops hops = own_choice(in, &nexthop->key, planned);

	/* Our route is held back like anyone's, unless another's is in use. */
	if (hops.count && !nexthop->has_kernel_route)
		hops = nexthop->group.primary;
	nexthop->own_hops = (struct map_hops){};
	for (uint32_t i = 0; i < hops.count; i++)
		if (takes_own_route(nexthop, in->neighbours, hops.neighbour[i]))
			hops_add(&nexthop->own_hops, hops.neighbour[i]);
	/* With nothing else left, a link that is back need not wait for its hold-down. */
	for (uint32_t i = 0; i < hops.count; i++)
		if (in->neighbours->at[hops.neighbour[i]].liveness.state == LIVENESS_HOLD_DOWN &&
		    group_status(&nexthop->group, in->neighbours) == GROUP_DOWN)
			hops_add(&nexthop->own_hops, hops.neighbour[i]);
}

/* Release 0.1.0 colours a packet by the wider prefix, @cover, and that colour must find its way. */
static void resolve_unplanned(struct nexthop *nexthop, const struct routing_inputs *in,
			      const struct area_target *cover)
{
	if (in->role == ROLE_ALONE)
		uplinks_resolve(nexthop, in);
	else
		unplanned_resolve(nexthop, in);
	if (!cover || in->trees[cover->area].generation != NO_GENERATION ||
	    nexthop->group.action == SW_DELIVER || !model_route(in->model, cover)->primary)
		return;
	leave_to_kernel(nexthop, in, cover,
			nexthop->group.action == SW_FORWARD ? KERNEL_MORE_SPECIFIC :
							      nexthop->reason);
}

enum resolution nexthop_resolve(struct nexthop *nexthop, const struct nexthop_key *planned_key,
				const struct routing_inputs *in)
{
	const struct area_target *target;
	enum resolution result = RESOLVED;
	struct kernel_choice kernel = {};
	struct map_hops planned;
	struct next_hops hops;

	if (nexthop->key.kind == NEXTHOP_HERE) {
		deliver_here(nexthop, false);
		return RESOLVED;
	}
	target = planned_key ? choose_target(in, in->model, planned_key) : NULL;
	if (nexthop->key.kind == NEXTHOP_UNPLANNED) {
		if (!in->model)
			return NOT_IN_TOPOLOGY;
		resolve_unplanned(nexthop, in, target);
		return RESOLVED;
	}
	if (!target)
		return NOT_IN_TOPOLOGY;
	planned = planned_hops(in->model, target);
	if (nexthop->key.kind == NEXTHOP_PLANNED)
		kernel = ask_kernel(in, &nexthop->key, &planned);
	else if (nexthop->key.gateways[0] &&
		 gateways_resolve(in->gateways, nexthop->key.gateways[0], &hops) == REACH_HERE)
		kernel.verdict = ENDS_HERE;
	else
		kernel = (struct kernel_choice){ .verdict = ELSEWHERE,
						 .reason = KERNEL_MORE_SPECIFIC };
	nexthop->has_kernel_route = kernel.verdict != NO_ROUTE;
	nexthop->kernel_hops = kernel.verdict == TO_NEIGHBOURS ? kernel.hops : (struct map_hops){};

	if (kernel.verdict == ENDS_HERE || !model_route(in->model, target)->primary) {
		deliver_here(nexthop, target->is_router);
		nexthop->group.owned = nexthop->key.kind == NEXTHOP_PLANNED &&
				       !model_route(in->model, target)->primary;
		nexthop->reason = KERNEL_LEADS_ON;
		return RESOLVED;
	}
	if (kernel.verdict == ELSEWHERE) {
		leave_to_kernel(nexthop, in, target, kernel.reason);
	} else {
		result = follow_kernel(nexthop, in, target, &kernel, &planned);
		nexthop->group.mtu = MIN(kernel.mtu, UINT16_MAX);
		nexthop->group.covered = nexthop->key.covers;
		nexthop->group.under_local_route = nexthop->key.covers & COVER_LOCAL;
	}
	choose_own_hops(nexthop, in, &planned);
	return result;
}
