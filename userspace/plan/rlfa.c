// SPDX-License-Identifier: BSD-2-Clause
/*
 * Remote LFA: RFC 7490, with the node protection of RFC 8102.
 *
 * A tunnel's end must be in the extended P-space, which some other neighbour reaches without the
 * failure, and must itself reach the destination without it. Trying one end costs two SPFs. A
 * small network tries all; a large one, for each link, the nearest few in its Q-space.
 */
#include "internal.h"

#define TRY_ALL_UP_TO 256 /* nodes */
#define MAX_CANDIDATES 40
#define MAX_FIRST_HOPS 64 /* the cheapest neighbours, where a tunnel may start; a word of bits */

/* The cheapest way into the extended P-space, and the cheapest over any other link. */
struct p_space {
	uint64_t cost[2];
	uint32_t link;
};

/* From a first hop's neighbour to what a protected hop crosses. */
struct crossing {
	uint64_t via, lan;
};

struct tunnels {
	struct work *work;
	struct p_space *nodes;
	bool *candidate;
	uint64_t *towards;
	struct detours inward;
	uint32_t first_hops[MAX_FIRST_HOPS], first_hop_count;
	struct crossing *crossings; /* by first hop, then by protected hop */
	struct choice (*ways)[2]; /* to one end, by protected hop */
};

struct tunnels *tunnels_new(struct work *work)
{
	uint32_t count = work->topo->nodes.count, hops = work->table->hops.count;
	struct tunnels *tunnels;

	if (!ARENA_NEW(&work->arena, tunnels, 1))
		return NULL;
	tunnels->work = work;
	ARENA_NEW(&work->arena, tunnels->nodes, count);
	ARENA_NEW(&work->arena, tunnels->candidate, count);
	ARENA_NEW(&work->arena, tunnels->towards, count);
	ARENA_NEW(&work->arena, tunnels->crossings, (size_t)MIN(hops, MAX_FIRST_HOPS) * hops);
	ARENA_NEW(&work->arena, tunnels->ways, hops);
	for (uint32_t node = 0; tunnels->nodes && node < count; node++)
		tunnels->nodes[node] = (struct p_space){ { UNREACHABLE, UNREACHABLE }, NONE };
	return tunnels;
}

/* RFC 7490, 5.3: D(N,y) < D(N,S) + D(S,y). */
static bool in_p_space(const struct work *work, uint32_t neighbour, uint32_t node,
		       uint64_t distance)
{
	return bypasses(distance, work->to_self[neighbour], work->from_self[node]);
}

static bool can_end_tunnel(const struct node *node)
{
	return !node->lan && !node->plain && !node->overload;
}

bool tunnels_want_hop(const struct tunnels *tunnels)
{
	return tunnels->first_hop_count < MAX_FIRST_HOPS;
}

/* Takes note of the distances from the neighbour beyond one hop. */
void tunnels_learn(struct tunnels *tunnels, uint32_t index, const uint64_t *distance)
{
	const struct work *work = tunnels->work;
	const struct table *table = work->table;
	const struct hop *hop = &table->hops.at[index];
	struct crossing *crossing =
		tunnels->crossings + (size_t)tunnels->first_hop_count * table->hops.count;

	if (work->topo->nodes.at[hop->via].overload)
		return;
	tunnels->first_hops[tunnels->first_hop_count++] = index;
	vec_each(other, &table->hops)
		*crossing++ = (struct crossing){ distance[other->via],
						 other->lan == NONE ? 0 : distance[other->lan] };
	for (uint32_t node = 0; node < work->topo->nodes.count; node++) {
		struct p_space *p = &tunnels->nodes[node];
		uint64_t cost = hop->metric + distance[node];

		if (!in_p_space(work, hop->via, node, distance[node]) ||
		    !can_end_tunnel(&work->topo->nodes.at[node]))
			continue;
		if (hop->link != p->link)
			p->cost[1] = MIN(p->cost[1], MAX(cost, p->cost[0]));
		if (cost < p->cost[0]) {
			p->cost[0] = cost;
			p->link = hop->link;
		}
	}
}

/* Marks up to @quota more PQ nodes of one hop, the cheapest first, and returns how many. */
static uint32_t pick_for_hop(struct tunnels *tunnels, const struct hop *hop, uint32_t quota)
{
	struct work *work = tunnels->work;
	uint32_t picked = 0;
	uint64_t cost;

	incremental_spf(work, &tunnels->inward, hop->via, tunnels->towards);
	for (uint32_t node = 0; node < work->topo->nodes.count; node++) {
		const struct p_space *p = &tunnels->nodes[node];
		bool in_q_space = bypasses(tunnels->towards[node], work->to_self[node],
					   work->from_self[hop->via]);

		cost = p->cost[p->link == hop->link];
		if (in_q_space && cost != UNREACHABLE && !tunnels->candidate[node])
			heap_push(&work->heap, cost, false, node);
	}
	for (; picked < quota && work->heap.count; picked++)
		tunnels->candidate[heap_pop(&work->heap, &cost)] = true;
	work->heap.count = 0;
	return picked;
}

/* Whether some route over each hop could do better than it does. */
static uint32_t find_needy_hops(const struct work *work, bool *needy)
{
	const struct table *table = work->table;
	uint32_t count = 0;

	vec_each(repair, &table->repairs) {
		const struct choice *choice = &work->choices[repair - table->repairs.at];

		if (needy[repair->primary] ||
		    (choice->kind == KIND_ECMP && choice->protects == PROTECTS_NODE))
			continue;
		needy[repair->primary] = true;
		count++;
	}
	return count;
}

static void pick_candidates(struct tunnels *tunnels)
{
	struct work *work = tunnels->work;
	uint32_t left = MAX_CANDIDATES, waiting;
	bool *needy;

	if (work->topo->nodes.count <= TRY_ALL_UP_TO) {
		for (uint32_t node = 0; node < work->topo->nodes.count; node++)
			tunnels->candidate[node] = tunnels->nodes[node].cost[0] != UNREACHABLE;
		return;
	}
	ARENA_NEW(&work->arena, needy, work->table->hops.count);
	detours_make(work, &tunnels->inward, true);
	if (work->arena.failed)
		return;
	waiting = find_needy_hops(work, needy);
	for (uint32_t hop = 0; left && waiting; hop++)
		if (needy[hop]) {
			left -= pick_for_hop(tunnels, &work->table->hops.at[hop],
					     MAX(left / waiting, 1));
			waiting--;
		}
}

/* The first hops whose neighbour has @end in its P-space, as bits. */
static uint64_t find_starts(const struct tunnels *tunnels, uint32_t end, const uint64_t *to_end)
{
	uint64_t starts = 0;

	for (uint32_t i = 0; i < tunnels->first_hop_count; i++) {
		uint32_t via = tunnels->work->table->hops.at[tunnels->first_hops[i]].via;

		starts |= (uint64_t)in_p_space(tunnels->work, via, end, to_end[via]) << i;
	}
	return starts;
}

/* The first hops that share neither the link nor the LAN of @primary, as bits. */
static uint64_t starts_apart(const struct tunnels *tunnels, const struct hop *primary)
{
	uint64_t starts = 0;

	for (uint32_t i = 0; i < tunnels->first_hop_count; i++) {
		const struct hop *first = &tunnels->work->table->hops.at[tunnels->first_hops[i]];

		if (first->link != primary->link &&
		    (primary->lan == NONE || first->lan != primary->lan))
			starts |= 1ULL << i;
	}
	return starts;
}

/* The cheapest of @starts to @end that survive the loss of hop @index's link, and neighbour. */
static void find_ways(const struct tunnels *tunnels, uint32_t end, const uint64_t *to_end,
		      uint32_t index, uint64_t starts)
{
	struct work *work = tunnels->work;
	const struct hop *hops = work->table->hops.at, *primary = &hops[index];
	struct choice *way = tunnels->ways[index];

	way[0] = way[1] = (struct choice){};
	for (; starts; starts &= starts - 1) {
		uint32_t i = __builtin_ctzll(starts);
		const struct hop *first = &hops[tunnels->first_hops[i]];
		const struct crossing *crossing =
			&tunnels->crossings[(size_t)i * work->table->hops.count + index];
		uint64_t onward = to_end[first->via];
		struct choice offer = { first->metric + onward, 0, end, KIND_RLFA, PROTECTS_LINK };

		if (primary->lan != NONE && !bypasses(onward, crossing->lan, to_end[primary->lan]))
			continue;
		offer.hops = hopset_of(work, tunnels->first_hops[i]);
		offer_repair(work, &way[0], offer);
		offer.protects = PROTECTS_NODE;
		if (bypasses(onward, crossing->via, to_end[primary->via]))
			offer_repair(work, &way[1], offer);
	}
}

/* @scratch has room for a distance to each node. */
void offer_tunnels(struct tunnels *tunnels, uint64_t *scratch)
{
	struct work *work = tunnels->work;
	const struct hop_list *hops = &work->table->hops;
	uint64_t *apart;

	if (!ARENA_SCRATCH(&work->arena, apart, hops->count))
		return;
	for (uint32_t hop = 0; hop < hops->count; hop++)
		apart[hop] = starts_apart(tunnels, &hops->at[hop]);
	pick_candidates(tunnels);
	for (uint32_t end = 0; end < work->topo->nodes.count; end++) {
		const uint64_t *to_end;
		bool useful = false;
		uint64_t starts;

		if (!tunnels->candidate[end])
			continue;
		to_end = distances_of(work, SPF_TOWARDS(end), tunnels->towards);
		starts = find_starts(tunnels, end, to_end);
		for (uint32_t hop = 0; hop < hops->count; hop++) {
			find_ways(tunnels, end, to_end, hop, starts & apart[hop]);
			useful |= tunnels->ways[hop][0].hops != 0;
		}
		if (useful)
			offer_release(work, end, distances_of(work, SPF_FROM(end), scratch),
				      tunnels->ways);
	}
}
