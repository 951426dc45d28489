// SPDX-License-Identifier: BSD-2-Clause
#include "brute_force.h"

void damage_add_srlg(struct damage *damage, const struct topology *topo, uint32_t group)
{
	vec_each(member, &topo->srlgs.by_link)
		damage->links[member->link] |= member->group == group;
}

static bool is_damaged(const struct damage *damage, const struct topology *topo, uint32_t link)
{
	const uint32_t *end = topo->links.at[link].end;

	return damage && (damage->links[link] || damage->nodes[end[0]] || damage->nodes[end[1]]);
}

void floyd_warshall(struct all_pairs *all, const struct topology *topo, const struct damage *damage)
{
	uint32_t count = topo->nodes.count;

	assert_true(count <= MAX_BRUTE_NODES && topo->links.count <= MAX_BRUTE_LINKS);
	for (uint32_t a = 0; a < count; a++)
		for (uint32_t b = 0; b < count; b++)
			all->cost[a][b] = a == b ? 0 : UNREACHABLE;
	vec_each(link, &topo->links)
		for (unsigned int side = 0;
		     side < 2 && !is_damaged(damage, topo, link - topo->links.at); side++) {
			uint64_t *cost = &all->cost[link->end[side]][link->end[!side]];

			*cost = MIN(*cost, link->metric[side]);
		}
	for (uint32_t via = 0; via < count; via++)
		for (uint32_t a = 0; a < count && !topo->nodes.at[via].overload; a++)
			for (uint32_t b = 0; b < count; b++)
				all->cost[a][b] =
					MIN(all->cost[a][b], all->cost[a][via] + all->cost[via][b]);
}

uint64_t cost_to_target(const struct all_pairs *all, const struct topology *topo, uint32_t from,
			uint32_t target)
{
	uint64_t least = UNREACHABLE;

	owner_each(owner, topo, target)
		least = MIN(least, all->cost[from][owner->node] + owner->metric);
	return least;
}

bool all_paths_survive(const struct all_pairs *intact, const struct topology *topo,
		       const struct damage *damage, uint32_t from, uint32_t target)
{
	vec_each(link, &topo->links)
		for (unsigned int side = 0;
		     side < 2 && is_damaged(damage, topo, link - topo->links.at); side++)
			if (intact->cost[from][link->end[side]] + link->metric[side] +
				    cost_to_target(intact, topo, link->end[!side], target) ==
			    cost_to_target(intact, topo, from, target))
				return false;
	return true;
}
