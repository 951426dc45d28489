// SPDX-License-Identifier: BSD-2-Clause
/* MRT islands and their roots: RFC 7811, 5.2 and 5.3, with the rules of RFC 7812, 7.3 and 8.3. */
#include "internal.h"

static bool may_join(const struct topology *topo, uint32_t index)
{
	const struct node *node = &topo->nodes.at[index];

	if (!node->lan)
		return !node->plain && !node->overload;
	/* Section 5.4: one ineligible interface takes the whole LAN out. */
	arc_each(arc, topo, index)
		if (topo->links.at[arc->link].ineligible)
			return false;
	return true;
}

static bool is_better_root(const struct plan *plan, uint32_t candidate, uint32_t root)
{
	const struct node *a = &plan->topo->nodes.at[candidate], *b = &plan->topo->nodes.at[root];

	if (a->lan || root == plan->options.root)
		return false;
	if (candidate == plan->options.root)
		return true;
	return a->priority != b->priority ? a->priority < b->priority : a->id > b->id;
}

/* Breadth first, with the island's part of plan->members as the queue. */
static void explore(struct plan *plan, struct island *island)
{
	const struct topology *topo = plan->topo;
	uint32_t *queue = plan->members + island->first;

	queue[island->count++] = island->root;
	plan->nodes[island->root].island = plan->islands.count;
	for (uint32_t i = 0; i < island->count; i++) {
		if (is_better_root(plan, queue[i], island->root))
			island->root = queue[i];
		arc_each(arc, topo, queue[i]) {
			bool known = plan->nodes[arc->to].island != NONE;

			if (arc->ineligible || (!known && !may_join(topo, arc->to)))
				continue;
			plan->arcs[arc - topo->arcs] = ARC_IN_ISLAND;
			if (!known) {
				plan->nodes[arc->to].island = plan->islands.count;
				queue[island->count++] = arc->to;
			}
		}
	}
}

bool find_islands(struct plan *plan)
{
	const struct topology *topo = plan->topo;
	uint32_t used = 0;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		plan->nodes[node] = (struct gadag_node){ .island = NONE, .local_root = NONE };
	for (uint32_t node = 0; node < topo->nodes.count; node++) {
		struct island island = { .root = node, .first = used };

		if (plan->nodes[node].island != NONE || topo->nodes.at[node].lan ||
		    !may_join(topo, node))
			continue;
		explore(plan, &island);
		used += island.count;
		if (!vec_add(&plan->islands, island))
			return false;
	}
	return true;
}
