/* SPDX-License-Identifier: BSD-2-Clause */
/* Shortest paths in small networks, by methods that share nothing with the planner. */
#pragma once

#include "support.h"

#define MAX_BRUTE_NODES 32
#define MAX_BRUTE_LINKS 128

/* What is taken out of the network. */
struct damage {
	bool nodes[MAX_BRUTE_NODES], links[MAX_BRUTE_LINKS];
};

void damage_add_srlg(struct damage *damage, const struct topology *topo, uint32_t group);

/* Between all nodes. */
struct all_pairs {
	uint64_t cost[MAX_BRUTE_NODES][MAX_BRUTE_NODES];
};

/* @damage may be NULL. */
void floyd_warshall(struct all_pairs *all, const struct topology *topo,
		    const struct damage *damage);
uint64_t cost_to_target(const struct all_pairs *all, const struct topology *topo, uint32_t from,
			uint32_t target);
/* Whether no shortest path of the @intact network meets @damage. */
bool all_paths_survive(const struct all_pairs *intact, const struct topology *topo,
		       const struct damage *damage, uint32_t from, uint32_t target);
