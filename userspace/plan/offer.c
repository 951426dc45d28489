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

/* Returns whether @node may be given the packets for @target at all. */
static inline bool aim_release(const struct work *work, struct release *n, uint32_t target)
{
	const struct topology *topo = work->topo;
	uint32_t owned = owner_metric(topo, target, n->node);

	n->delivers = owned != NONE;
	n->to_target = n->delivers ? owned : distance_to_owner(topo, n->distance, target);
	return is_loop_free(work, n, &work->table->routes[target]) &&
	       (!topo->nodes.at[n->node].overload || n->delivers);
}

/*
 * @way is how to get to the node: two choices, the cheapest that survives the loss of the primary
 * hop's link and the cheapest that survives the loss of its neighbour.
 */
static inline void judge(struct work *work, const struct release *n, const struct route *route,
			 const struct repair *repair, const struct choice *way)
{
	const struct hop *primary = &work->table->hops.at[repair->primary];
	struct choice offer = way[way[1].hops && avoids(n, route, primary, primary->via)];

	if (!offer.hops || (primary->lan != NONE && !avoids(n, route, primary, primary->lan)))
		return;
	/* Beside MRT, nothing is taken that could loop when the neighbour dies. */
	if (work->plan->options.methods & METHOD_MRT && offer.protects != PROTECTS_NODE &&
	    !is_downstream(n, route))
		return;
	offer.cost += n->to_target;
	if (offer.kind == KIND_LFA && offer.cost == route->distance)
		offer.kind = KIND_ECMP;
	offer_repair(work, &work->choices[repair - work->table->repairs.at], offer);
}

/* Whether @best has all the protection that there can be, for less than any offer of @cost. */
static bool is_unbeatable(const struct choice *best, uint64_t cost, bool to_neighbour)
{
	return best->cost < cost &&
	       best->protects >= (to_neighbour ? PROTECTS_LINK : PROTECTS_NODE);
}

/* Offers the neighbour beyond hop @index, whose distances are given, for each of @served. */
void offer_neighbour(struct work *work, uint32_t index, const uint64_t *distance,
		     const struct repair_list *served)
{
	const struct table *table = work->table;
	const struct hop *hop = &table->hops.at[index];
	struct release n = { .distance = distance, .node = hop->via };
	struct choice way[2] = { { hop->metric, hopset_of(work, index), NONE, KIND_LFA,
				   PROTECTS_LINK } };

	way[1] = way[0];
	way[1].protects = PROTECTS_NODE;
	vec_each(one, served) {
		const struct repair *repair = &table->repairs.at[one->repair];

		if (one->link == hop->link ||
		    is_unbeatable(&work->choices[one->repair],
				  hop->metric +
					  distance_to_owner(work->topo, distance, one->target),
				  one->to_neighbour))
			continue;
		if (aim_release(work, &n, one->target))
			judge(work, &n, &table->routes[one->target], repair, way);
	}
}

/* Offers a tunnel to @node, whose distances are given. @ways is by the hop that is protected. */
void offer_release(struct work *work, uint32_t node, const uint64_t *distance,
		   const struct choice (*ways)[2])
{
	const struct table *table = work->table;
	struct release n = { .distance = distance, .node = node };

	for (uint32_t target = 0; target < work->topo->target_count; target++)
		if (aim_release(work, &n, target))
			repair_each(repair, table, &table->routes[target])
				judge(work, &n, &table->routes[target], repair,
				      ways[repair->primary]);
}
