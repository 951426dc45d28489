// SPDX-License-Identifier: BSD-2-Clause
/* An area's prefixes. Whatever lies beyond the area belongs to the routers that lead out to it. */
#include "lsdb.h"

struct candidate {
	struct ls_prefix route;
	uint32_t external_metric; /* of type 2, which outweighs every distance */
};

struct candidates {
	const struct building *b;
	VEC(struct candidate) list;
	bool failed;
};

static bool is_in_area(const struct building *b, uint32_t node)
{
	return node != NONE && b->reached[node] && b->db->nodes.at[node].area == b->area;
}

static void consider(struct candidates *c, struct ls_prefix route, uint32_t node, uint32_t distance)
{
	struct candidate candidate = { route, route.class == EXTERNAL_2 ? route.metric : 0 };

	candidate.route.node = node;
	candidate.route.metric =
		MIN((uint64_t)distance + route.metric - candidate.external_metric, MAX_METRIC);
	if (is_in_area(c->b, node) && !is_marker(c->b->source, &route.prefix) &&
	    (route.class == INTRA_AREA || route.metric < OSPF_INFINITY))
		c->failed |= c->list.count >= MAX_ADVERTS || !vec_add(&c->list, candidate);
}

/* A LAN's prefix belongs to each router on it. */
static void consider_internal(struct candidates *c, const struct ls_prefix *route)
{
	const struct lsdb *db = c->b->db;
	const struct ls_edge *edge, *back;
	uint32_t count;

	if (!db->nodes.at[route->node].lan) {
		consider(c, *route, route->node, 0);
		return;
	}
	for (edge = lsdb_edges_of(db, route->node, &count);
	     count-- && is_in_area(c->b, route->node); edge++)
		if (lsdb_count_edges(db, edge->to, route->node, &back))
			consider(c, *route, edge->to, back->metric);
}

static void consider_external(struct candidates *c, const struct ls_external *external)
{
	const struct lsdb *db = c->b->db;
	uint64_t name[] = { (uint64_t)c->b->area << 1, external->asbr };
	uint32_t asbr = intern_find(&db->node_keys, name, sizeof(name));

	if (external->instance != db->areas.at[c->b->area].instance ||
	    (external->area != ALL_AREAS && external->area != c->b->area))
		return;
	if (is_in_area(c->b, asbr)) {
		consider(c, external->route, asbr, 0);
		return;
	}
	vec_each(border, &db->borders)
		if (border->asbr == external->asbr && border->route.metric < OSPF_INFINITY)
			consider(c, external->route, border->route.node, border->route.metric);
}

static int candidate_compare(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;
	int order = prefix_compare(a, b);

	if (order)
		return order;
	return a->route.class != b->route.class ? COMPARE(a->route.class, b->route.class) :
						  COMPARE(a->external_metric, b->external_metric);
}

int lsdb_prefixes(const struct building *b)
{
	struct topology *topo = &b->out->topo;
	struct candidates c = { .b = b };
	const struct candidate *best = NULL;
	int result;

	vec_each(route, &b->db->prefixes)
		consider_internal(&c, route);
	vec_each(external, &b->db->externals)
		consider_external(&c, external);
	result = c.failed ? fail(b->err, "over the limit of %u prefixes, or out of memory",
				 MAX_ADVERTS) :
			    0;
	vec_sort(&c.list, candidate_compare);
	vec_each(candidate, &c.list) {
		uint32_t node = topology_find_id(topo, b->db->nodes.at[candidate->route.node].id);

		if (!best || prefix_compare(best, candidate))
			best = candidate;
		if (!result && !candidate_compare(best, candidate))
			result = topology_add_advert(topo,
						     (struct advert){ candidate->route.prefix, node,
								      candidate->route.metric },
						     b->err);
	}
	vec_free(&c.list);
	return result;
}
