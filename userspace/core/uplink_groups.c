// SPDX-License-Identifier: BSD-2-Clause
/* With no topology, a hop's repair is another hop of its route, or the route of the next metric. */
#include "unplanned.h"

/* The routes of one metric. */
struct rank {
	struct next_hop hops[MAX_ECMP];
	uint32_t count, routes, mtu;
	bool ends_here, by_kernel;
	bool lacks_source; /* no preferred one is set */
	bool unusable; /* for this reason: */
	enum kernel_reason reason;
};

static void refuse(struct rank *rank, enum kernel_reason reason)
{
	rank->unusable = true;
	rank->reason = reason;
}

static void add_route(struct rank *rank, const struct routing_inputs *in, uint32_t gateways)
{
	const struct gateway_set *set = gateways_at(in->gateways, gateways);
	struct next_hops hops;
	enum route_reach reach = gateways_resolve(in->gateways, gateways, &hops);

	if (reach == REACH_NOTHING || (rank->routes++ && reach == REACH_HERE))
		return;
	rank->ends_here |= reach == REACH_HERE;
	rank->by_kernel |= rank->routes > 1 || set->expires;
	rank->lacks_source |= !hops.source.version;
	rank->mtu = MAX(rank->mtu, set->mtu);
	if (hops.count > MAX_ECMP - rank->count)
		refuse(rank, KERNEL_TOO_MANY_HOPS);
	for (uint32_t i = 0; i < hops.count && rank->count < MAX_ECMP; i++) {
		if (!uplinks_can_reach(in->uplinks, &hops.at[i]))
			refuse(rank,
			       hops.at[i].encapsulates ? KERNEL_ENCAPSULATES : KERNEL_NO_NEIGHBOUR);
		rank->hops[rank->count++] = hops.at[i];
	}
}

static void read_ranks(const struct nexthop_key *key, const struct routing_inputs *in,
		       struct rank *best, struct rank *next, struct rank *third)
{
	for (uint32_t i = 0; i < MAX_CANDIDATES && key->gateways[i]; i++)
		if (i < key->equals || !best->routes)
			add_route(best, in, key->gateways[i]);
		else if (!next->routes)
			add_route(next, in, key->gateways[i]);
		else
			add_route(third, in, key->gateways[i]);
	if (key->ambiguous)
		refuse(best, KERNEL_AMBIGUOUS);
}

static bool has_several_links(const struct rank *rank)
{
	for (uint32_t i = 1; i < rank->count; i++)
		if (rank->hops[i].ifindex != rank->hops[0].ifindex)
			return true;
	return false;
}

/* False unless all are neighbours. With @add, those that are not will be. */
static bool find_slots(const struct rank *rank, const struct routing_inputs *in, bool add,
		       struct map_hops *slots)
{
	bool all = true;

	for (uint32_t i = 0; i < rank->count; i++) {
		uint16_t slot = neighbour_by_next_hop(in->neighbours, &rank->hops[i]);

		uplinks_use(in->uplinks, &rank->hops[i], add);
		all &= slot != NO_SLOT;
		if (slot != NO_SLOT)
			hops_add(slots, slot);
	}
	return all;
}

static void choose_repair(struct nexthop *nexthop, const struct routing_inputs *in, uint32_t index,
			  const struct map_hops *backup)
{
	struct map_group *group = &nexthop->group;
	struct map_repair repair = { SW_ECMP, .hops = hops_on_other_links(&group->primary, index,
									  in->neighbours) };
	bool same_link = !repair.hops.count;

	for (uint32_t i = 0; same_link && i < group->primary.count; i++)
		if (i != index)
			hops_add(&repair.hops, group->primary.neighbour[i]);
	if (backup->count && !hops_within(backup, &group->primary))
		repair = (struct map_repair){ SW_BACKUP, .hops = *backup };
	nexthop->notes[index].obstruction = ONLY_PATH;
	if (!repair.hops.count)
		return;
	group->repair[index] = repair;
	/* Whether two gateways are one router, or what lies behind them, is not known here. */
	nexthop->notes[index].protects = PROTECTS_LINK;
}

/* On the link @ifindex, or with 0 on any. */
static bool any_usable(const struct neighbours *neighbours, const struct map_hops *hops,
		       uint32_t ifindex)
{
	for (uint32_t i = 0; i < hops->count; i++)
		if (neighbour_is_usable(neighbours, hops->neighbour[i]) &&
		    (!ifindex || neighbours->at[hops->neighbour[i]].ifindex == ifindex))
			return true;
	return false;
}

/* Notes where the kernel may do better than a repair: no reply reaches a failed link's address. */
static void note_yielding(const struct routing_inputs *in, const struct rank *best,
			  const struct map_hops *primary, bool kernel_has_more)
{
	for (const struct next_hop *hop = best->hops; hop < best->hops + best->count; hop++) {
		struct uplink *uplink = uplinks_use(in->uplinks, hop, false);
		bool numbered = uplinks_link_has_source(in->uplinks, hop),
		     strands = numbered && !any_usable(in->neighbours, primary, hop->ifindex);
		enum yielding yielding = strands ? YIELD_IF_TRANSLATING : YIELD_NEVER;

		if (!uplink)
			continue;
		if (kernel_has_more || (strands && best->lacks_source))
			yielding = best->routes > 1 && hop->gateway.version == 4 ? YIELD_ALWAYS :
										   YIELD_IF_HEEDED;
		uplink->yielding = MAX(uplink->yielding, yielding);
		uplink->gives_source |= numbered && best->lacks_source;
	}
}

/* The route of the next metric, unless only the one after it would survive the loss of the link. */
static struct map_hops find_backup(const struct routing_inputs *in, const struct rank *best,
				   const struct rank *next, const struct rank *third)
{
	struct map_hops nearer = {}, further = {};

	find_slots(next, in, true, &nearer);
	if (!third->ends_here && !third->unusable)
		find_slots(third, in, true, &further);
	for (uint32_t i = 0; i < nearer.count; i++)
		if (neighbour_is_usable(in->neighbours, nearer.neighbour[i]) &&
		    in->neighbours->at[nearer.neighbour[i]].ifindex != best->hops[0].ifindex)
			return nearer;
	return any_usable(in->neighbours, &further, 0) ? further : nearer;
}

void uplinks_resolve(struct nexthop *nexthop, const struct routing_inputs *in)
{
	struct map_hops primary = {}, backup = {};
	struct rank best = {}, next = {}, third = {};
	bool has_backup, has_choice;

	read_ranks(&nexthop->key, in, &best, &next, &third);
	has_backup = next.routes && !next.ends_here && !has_several_links(&best) &&
		     in->uplinks->backups != BACKUP_NONE;
	has_choice = best.count > 1 || has_backup;
	unplanned_clear(nexthop, best.ends_here ? SW_DELIVER : SW_KERNEL_ROUTE);
	nexthop->has_kernel_route = best.routes;
	nexthop->off_topology = !has_choice;
	nexthop->reason = !best.routes	? KERNEL_NO_ROUTE :
			  best.unusable ? best.reason :
					  KERNEL_ONE_HOP;
	if (!best.routes || best.ends_here || best.unusable)
		return;
	if (has_backup && next.unusable && best.count == 1) {
		nexthop->reason = KERNEL_BAD_BACKUP;
		return;
	}
	if (has_backup && !next.unusable)
		backup = find_backup(in, &best, &next, &third);
	if (!find_slots(&best, in, has_choice, &primary)) {
		nexthop->reason = has_choice ? KERNEL_NO_NEIGHBOUR : KERNEL_ONE_HOP;
		return;
	}
	if (has_choice || next.routes)
		note_yielding(in, &best, &primary,
			      next.routes && !next.ends_here &&
				      !any_usable(in->neighbours, &primary, 0) &&
				      !any_usable(in->neighbours, &backup, 0));
	nexthop->group.action = SW_FORWARD;
	nexthop->group.primary = primary;
	nexthop->group.multipath = primary.count > 1 || backup.count > 1;
	nexthop->group.by_kernel = best.by_kernel;
	nexthop->group.mtu = MIN(best.mtu, UINT16_MAX);
	for (uint32_t i = 0; in->uplinks->repairs && i < primary.count; i++)
		choose_repair(nexthop, in, i, &backup);
}
