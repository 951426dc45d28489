// SPDX-License-Identifier: BSD-2-Clause
/*
 * Judges the repairs that lfa.c and rlfa.c offer, by the inequalities of RFC 5286, and keeps the
 * best for each primary hop.
 *
 * The computing router is S, the primary neighbour E, and N the node where the packet returns to
 * ordinary forwarding: an alternate neighbour, or a tunnel's end.
 */
#include "internal.h"

/* Node protection first, then the cheapest path, then no tunnel. Equals share the load. */
void offer_repair(struct work *work, struct choice *best, struct choice offer)
{
	if (offer.protects != best->protects) {
		if (offer.protects > best->protects)
			*best = offer;
	} else if (offer.cost < best->cost) {
		*best = offer;
	} else if (offer.cost == best->cost && offer.kind == best->kind &&
		   offer.tunnel == best->tunnel) {
		best->hops = hopset_union(work, best->hops, offer.hops);
	}
}

/* A node where a repair lets go of the packet, and its distances, for one route. */
struct release {
	const uint64_t *distance;
	uint32_t node;
	uint64_t to_target;
	bool delivers; /* the node owns the target, whatever the metrics say */
};

/* Inequality 1. */
static bool is_loop_free(const struct work *work, const struct release *n,
			 const struct route *route)
{
	return n->delivers || bypasses(n->to_target, work->to_self[n->node], route->distance);
}

/* Inequality 2, as erratum 2323 has it. */
static bool is_downstream(const struct release *n, const struct route *route)
{
	return n->delivers || n->to_target < route->distance;
}

/* Inequalities 3 and 4, for the neighbour or the LAN on the primary hop. */
static bool avoids(const struct release *n, const struct route *route, const struct hop *primary,
		   uint32_t node)
{
	return n->node != node && (n->delivers || bypasses(n->to_target, n->distance[node],
							   route->distance - primary->metric));
}

/*
 * Offers to hand the packet to @node, whose distances are given, for every route that it serves.
 * @ways holds, for each protected hop, how to get to @node: two choices, the cheapest that
 * survives the loss of the link and the cheapest that survives the loss of the neighbour.
 */
void offer_release(struct work *work, uint32_t node, const uint64_t *distance,
		   const struct choice (*ways)[2])
{
	const struct topology *topo = work->topo;
	struct table *table = work->table;
	/* Beside MRT, nothing is taken that could loop when the neighbour dies. */
	bool cautious = work->plan->options.methods & METHOD_MRT;

	for (uint32_t target = 0; target < topo->target_count; target++) {
		const struct route *route = &table->routes[target];
		uint32_t owned = owner_metric(topo, target, node);
		struct release n = { distance, node, owned == NONE ? distance[target] : owned,
				     owned != NONE };

		if (!is_loop_free(work, &n, route) ||
		    (topo->nodes.at[node].overload && !n.delivers))
			continue;
		repair_each(repair, table, route) {
			const struct hop *primary = &table->hops.at[repair->primary];
			const struct choice *way = ways[repair->primary];
			struct choice offer =
				way[way[1].hops && avoids(&n, route, primary, primary->via)];

			if (!offer.hops ||
			    (primary->lan != NONE && !avoids(&n, route, primary, primary->lan)))
				continue;
			if (cautious && offer.protects != PROTECTS_NODE &&
			    !is_downstream(&n, route))
				continue;
			offer.cost += n.to_target;
			if (offer.kind == KIND_LFA && offer.cost == route->distance)
				offer.kind = KIND_ECMP;
			offer_repair(work, &work->choices[repair - table->repairs.at], offer);
		}
	}
}
