// SPDX-License-Identifier: BSD-2-Clause
/*
 * Loop-free alternates (RFC 5286), on the distances of iac.c.
 *
 * Each neighbour is offered as a repair, and then the tunnels of rlfa.c. offer.c judges them.
 */
#include "internal.h"

static void offer_neighbour(struct work *work, uint32_t index, const uint64_t *distance,
			    struct choice (*ways)[2])
{
	const struct table *table = work->table;
	const struct hop *hop = &table->hops.at[index];
	struct choice way = { hop->metric, hopset_of(work, index), NONE, KIND_LFA, PROTECTS_LINK };

	for (uint32_t i = 0; i < table->hops.count; i++) {
		const struct hop *primary = &table->hops.at[i];

		ways[i][0] = way;
		if (primary->link == hop->link || (hop->lan != NONE && primary->lan == hop->lan))
			ways[i][0].hops = 0;
		ways[i][1] = ways[i][0];
		ways[i][1].protects = PROTECTS_NODE;
	}
	offer_release(work, hop->via, distance, ways);
}

/* Fills work->choices with the best LFA or remote LFA for each primary hop. */
void offer_alternates(struct work *work, unsigned int methods)
{
	const struct topology *topo = work->topo;
	const struct table *table = work->table;
	struct tunnels *tunnels = methods & METHOD_RLFA ? tunnels_new(work) : NULL;
	struct choice(*ways)[2];
	struct detours detours;
	uint64_t *distance;

	ARENA_NEW(&work->arena, work->choices, table->repairs.count);
	ARENA_NEW(&work->arena, work->to_self, topo->nodes.count);

	ARENA_NEW(&work->arena, distance, topo->target_count);
	ARENA_NEW(&work->arena, ways, table->hops.count);
	if (work->arena.failed)
		return;
	spf(topo, &work->heap, SPF_TOWARDS(table->router), work->to_self);
	detours_make(work, &detours, false);
	for (uint32_t hop = 0; hop < table->hops.count && !work->arena.failed; hop++) {
		if (!may_repair_over(topo, &table->hops.at[hop]))
			continue;
		incremental_spf(work, &detours, table->hops.at[hop].via, distance);
		spf_reach_targets(topo, distance);
		if (methods & METHOD_LFA)
			offer_neighbour(work, hop, distance, ways);
		if (tunnels)
			tunnels_learn(tunnels, hop, distance);
	}
	if (tunnels)
		offer_tunnels(tunnels, distance, ways);
}
