// SPDX-License-Identifier: BSD-2-Clause
/*
 * An area's prefixes, by RFC 2328, 16 and RFC 3101, 2.5. Whatever lies beyond the area belongs to
 * the routers that lead out to it. What the protocol decides before it compares distances is
 * decided here, and the rest is left to the plan.
 */
#include "lsdb.h"

#define MAX_STEPS (8 * MAX_ADVERTS)

/* One router's offer of a prefix. */
struct candidate {
	struct prefix prefix;
	enum prefix_class class;
	uint32_t type2_metric; /* outweighs every distance */
	bool leaves_area; /* and loses for that (16.4.1) */
	uint32_t node, metric;
};

typedef VEC(struct candidate) candidates;

struct choice {
	const struct building *b;
	const struct lsdb *db;
	const struct ls_area *area;
	candidates internal, external;
	uint64_t steps;
	bool failed;
};

/* Routes times their owners: this bounds the time, whatever the database. */
static bool spend(struct choice *c, uint32_t steps)
{
	c->steps += steps;
	c->failed |= c->steps > MAX_STEPS;
	return !c->failed;
}

static bool is_in_area(const struct choice *c, uint32_t node)
{
	uint32_t count;

	return node != NONE && c->db->nodes.at[node].area == c->b->area &&
	       (c->db->nodes.at[node].reached || lsdb_remotes_of(c->db, node, &count));
}

static void add(struct choice *c, candidates *list, struct candidate candidate, uint32_t node,
		uint64_t distance)
{
	candidate.node = node;
	candidate.metric = MIN(distance + candidate.metric, MAX_METRIC);
	c->failed |= list->count >= MAX_ADVERTS || !vec_add(list, candidate);
}

static void offer(struct choice *c, candidates *list, struct candidate candidate, uint32_t node,
		  uint32_t distance)
{
	uint32_t count;
	const struct ls_remote *remotes = lsdb_remotes_of(c->db, node, &count);

	if (is_marker(c->b->source, &candidate.prefix))
		return;
	if (c->db->nodes.at[node].reached)
		add(c, list, candidate, node, distance);
	for (uint32_t i = 0; i < count; i++)
		add(c, list, candidate, remotes[i].near_end,
		    (uint64_t)distance + remotes[i].distance);
}

/* A LAN's prefix belongs to each router on it. A summary needs a border router (16.2, step 4). */
static void consider_internal(struct choice *c, const struct ls_prefix *route)
{
	struct candidate candidate = { .prefix = route->prefix,
				       .class = route->class,
				       .metric = route->metric };
	const struct ls_node *owner = &c->db->nodes.at[route->node];
	const struct ls_edge *edge, *back;
	uint32_t count;

	if (c->failed || !is_in_area(c, route->node) || route->unrouted ||
	    (route->class == INTER_AREA && owner->not_abr))
		return;
	if (!owner->lan) {
		offer(c, &c->internal, candidate, route->node, 0);
		return;
	}
	for (edge = lsdb_edges_of(c->db, route->node, &count); count-- && spend(c, 1); edge++)
		if (lsdb_count_edges(c->db, edge->to, route->node, &back))
			offer(c, &c->internal, candidate, edge->to, back->metric);
}

/* 16.4, step 6. */
static int candidate_compare(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;
	int order = prefix_compare(a, b);

	if (order)
		return order;
	if (a->class != b->class)
		return COMPARE(a->class, b->class);
	return a->type2_metric != b->type2_metric ? COMPARE(a->type2_metric, b->type2_metric) :
						    COMPARE(a->leaves_area, b->leaves_area);
}

static void keep_best(candidates *list)
{
	uint32_t kept = 0;

	vec_sort(list, candidate_compare);
	vec_each(candidate, list)
		if (!kept || prefix_compare(&list->at[kept - 1], candidate) ||
		    !candidate_compare(&list->at[kept - 1], candidate))
			list->at[kept++] = *candidate;
	list->count = kept;
}

/* The @count owners of the longest match, or NULL. */
static const struct candidate *route_to(const struct choice *c, const struct addr *addr,
					uint32_t *count)
{
	const struct candidate *found = NULL;

	for (int length = (int)addr_size(addr) * 8; !found && length >= 0; length--) {
		struct prefix prefix = prefix_of(addr, length);

		found = lsdb_find_run(&c->internal, &prefix, prefix_compare, count);
	}
	return found;
}

static bool leads_to(const struct choice *c, const struct ls_border *border)
{
	return is_in_area(c, border->node) && !c->db->nodes.at[border->node].not_abr;
}

static bool is_beyond_border(struct choice *c, uint32_t asbr)
{
	uint32_t count;
	const struct ls_border *border = lsdb_borders_to(c->db, asbr, &count);

	for (spend(c, count); count--; border++)
		if (leads_to(c, border))
			return true;
	return false;
}

static bool prefers_own_paths(const struct choice *c)
{
	return !c->area->rfc1583 && strcmp(c->area->id, "0.0.0.0") != 0;
}

/* The packets go wherever those for the forwarding address go, which may be far from the ASBR. */
static void offer_by_address(struct choice *c, const struct ls_external *external,
			     struct candidate candidate)
{
	uint32_t count;
	const struct candidate *owners = route_to(c, &external->forwarding, &count);

	if (!owners || !spend(c, count) ||
	    (external->area != ALL_AREAS && owners->class != INTRA_AREA))
		return;
	candidate.leaves_area = owners->class != INTRA_AREA && prefers_own_paths(c);
	for (uint32_t i = 0; i < count; i++)
		offer(c, &c->external, candidate, owners[i].node, owners[i].metric);
}

static void offer_by_borders(struct choice *c, uint32_t asbr, struct candidate candidate)
{
	uint32_t count;

	candidate.leaves_area = prefers_own_paths(c);
	for (const struct ls_border *border = lsdb_borders_to(c->db, asbr, &count); count--;
	     border++)
		if (leads_to(c, border))
			offer(c, &c->external, candidate, border->node, border->metric);
}

static bool has_forwarding_address(const struct ls_external *external)
{
	struct addr zero = { .version = external->forwarding.version };

	return !addr_equal(&external->forwarding, &zero);
}

/* 16.4, step 3. The ASBR must be reachable even if the packets never get to it. */
static void consider_external(struct choice *c, const struct ls_external *external)
{
	struct candidate candidate = { .prefix = external->prefix,
				       .class = external->type2 ? EXTERNAL_2 : EXTERNAL_1,
				       .type2_metric = external->type2 ? external->metric : 0,
				       .metric = external->type2 ? 0 : external->metric };
	bool nssa = external->area != ALL_AREAS;
	uint32_t asbr = lsdb_find_router(c->db, c->b->area, external->asbr);
	bool inside = is_in_area(c, asbr);

	if (c->failed || external->instance != c->area->instance ||
	    (nssa ? external->area != c->b->area : c->area->stub) ||
	    vec_search(&c->internal, &external->prefix, prefix_compare))
		return;
	if (inside ? c->db->nodes.at[asbr].not_asbr : nssa || !is_beyond_border(c, external->asbr))
		return;
	if (has_forwarding_address(external))
		offer_by_address(c, external, candidate);
	else if (inside)
		offer(c, &c->external, candidate, asbr, 0);
	else
		offer_by_borders(c, external->asbr, candidate);
}

static int advertise(const struct choice *c, const candidates *list)
{
	struct topology *topo = &c->b->out->topo;

	vec_each(candidate, list) {
		uint32_t node = topology_find_id(topo, c->db->nodes.at[candidate->node].id);

		if (topology_add_advert(
			    topo, (struct advert){ candidate->prefix, node, candidate->metric },
			    c->b->err))
			return -1;
	}
	return 0;
}

int lsdb_prefixes(const struct building *b)
{
	struct choice c = { .b = b, .db = b->db, .area = &b->db->areas.at[b->area] };
	int result;

	vec_each(route, &b->db->prefixes)
		consider_internal(&c, route);
	keep_best(&c.internal);
	vec_each(external, &b->db->externals)
		consider_external(&c, external);
	keep_best(&c.external);
	if (c.failed)
		result = fail(b->err, "over the limit of %u prefixes, or out of memory",
			      MAX_ADVERTS);
	else
		result = advertise(&c, &c.internal) ? -1 : advertise(&c, &c.external);
	vec_free(&c.internal);
	vec_free(&c.external);
	return result;
}
