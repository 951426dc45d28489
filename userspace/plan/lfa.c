// SPDX-License-Identifier: BSD-2-Clause
/*
 * Loop-free alternates (RFC 5286), on the distances of iac.c.
 *
 * Each neighbour is offered as a repair, and then the tunnels of rlfa.c. offer.c judges them.
 */
#include "internal.h"

/* The repairs whose primary hop does not cross @lan, which may be NONE. */
static void list_served(const struct work *work, uint32_t lan, struct repair_list *served)
{
	const struct table *table = work->table;

	served->count = 0;
	for (uint32_t target = 0; target < work->topo->target_count; target++)
		repair_each(repair, table, &table->routes[target]) {
			const struct hop *primary = &table->hops.at[repair->primary];

			if (lan == NONE || primary->lan != lan)
				served->at[served->count++] =
					(struct served){ target, repair - table->repairs.at,
							 primary->link, target == primary->via };
		}
}

/* Around an overloaded router the incremental search differs from a plain one, so it is kept. */
static const uint64_t *neighbours_distances(struct work *work, const struct detours *detours,
					    uint32_t neighbour, uint64_t *scratch)
{
	const struct node *nodes = work->topo->nodes.at;

	if (work->plan->rows[false] && !nodes[neighbour].overload &&
	    !nodes[work->table->router].overload)
		return work->plan->rows[false][neighbour].distance;
	incremental_spf(work, detours, neighbour, scratch);
	return scratch;
}

/* Fills work->choices with the best LFA or remote LFA for each primary hop. */
void offer_alternates(struct work *work, unsigned int methods)
{
	const struct topology *topo = work->topo;
	const struct table *table = work->table;
	struct tunnels *tunnels = methods & METHOD_RLFA ? tunnels_new(work) : NULL;
	struct repair_list served = {};
	struct detours detours;
	uint64_t *scratch;

	ARENA_NEW(&work->arena, work->choices, table->repairs.count);
	ARENA_NEW(&work->arena, work->to_self, topo->nodes.count);
	ARENA_SCRATCH(&work->arena, scratch, topo->nodes.count);
	ARENA_SCRATCH(&work->arena, served.at, table->repairs.count);
	if (work->arena.failed)
		return;
	spf(topo, &work->heap, SPF_TOWARDS(table->router), work->to_self);
	detours_make(work, &detours, false);
	for (uint32_t index = 0; index < table->hops.count && !work->arena.failed; index++) {
		const struct hop *hop = &table->hops.at[index];
		bool for_tunnels = tunnels && tunnels_want_hop(tunnels);
		const uint64_t *distance;

		/* A neighbour across a LAN stands in for no other there, and so often for none. */
		if (methods & METHOD_LFA && (!index || hop->lan != hop[-1].lan))
			list_served(work, hop->lan, &served);
		if (!may_repair_over(topo, hop) || (!served.count && !for_tunnels))
			continue;
		distance = neighbours_distances(work, &detours, hop->via, scratch);
		offer_neighbour(work, index, distance, &served);
		if (for_tunnels)
			tunnels_learn(tunnels, index, distance);
	}
	if (tunnels && !work->arena.failed)
		offer_tunnels(tunnels, scratch);
}
