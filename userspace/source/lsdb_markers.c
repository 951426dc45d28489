// SPDX-License-Identifier: BSD-2-Clause
/*
 * Which routers run swerve, by the markers in the database, and which marker this router needs.
 *
 * A border router's loopback is in only one area. In the others its marker is a summary, which
 * costs nothing only if it is the border router's own.
 */
#include "lsdb.h"

#define PRIORITIES 256
#define BY_NAME 256U /* added to a priority, so that any other is lower */
#define NAME_OFFSET 11 /* the four bytes before the priority */

static uint8_t priority_of(const struct addr *marker)
{
	return marker->bytes[addr_size(marker) - 1];
}

struct addr marker_with_name(const struct addr *marker, uint32_t id)
{
	struct addr named = *marker, name = addr_from_id(id);

	for (size_t i = 0; i < addr_size(&name); i++)
		named.bytes[NAME_OFFSET + i] ^= name.bytes[i];
	return named;
}

/*
 * The priority that @route announces for its router, or NONE. ospf6d gives its loopback a cost, so
 * only a name tells its own marker among its summaries. Such a one yields to any other.
 */
static uint32_t announcement(const struct lsdb *db, const struct source *source,
			     const struct ls_prefix *route)
{
	const struct ls_node *owner = &db->nodes.at[route->node];
	struct prefix unnamed = route->prefix;

	if (owner->lan || route->prefix.length != addr_size(&route->prefix.addr) * 8)
		return NONE;
	if (is_marker(source, &route->prefix))
		return route->class == INTRA_AREA || !route->metric ?
			       priority_of(&route->prefix.addr) :
			       NONE;
	if (route->class != INTER_AREA || route->prefix.addr.version != 6)
		return NONE;
	unnamed.addr = marker_with_name(&unnamed.addr, (uint32_t)owner->key);
	return is_marker(source, &unnamed) ? BY_NAME + priority_of(&unnamed.addr) : NONE;
}

/*
 * OSPFv2 and v3 have a database each, and a router that runs only one cannot see the other. Both
 * families of IS-IS are in one.
 */
bool lsdb_is_twin(const struct building *b, uint32_t other)
{
	const struct lsdb *db = b->db;

	if (strcmp(db->areas.at[other].id, db->areas.at[b->area].id) != 0)
		return false;
	if (db->areas.at[other].instance == db->areas.at[b->area].instance)
		return true;
	vec_each(route, &db->prefixes) {
		const struct ls_node *owner = &db->nodes.at[route->node];

		if (owner->area == b->area && owner->reached && !b->source->member_count &&
		    announcement(db, b->source, route) != NONE &&
		    !lsdb_reaches(db, other, owner->key))
			return false;
	}
	for (uint32_t i = 0; i < b->source->member_count; i++)
		if (lsdb_reaches(db, b->area, b->source->members[i]) &&
		    !lsdb_reaches(db, other, b->source->members[i]))
			return false;
	return true;
}

/* Either family's marker counts for both. */
void lsdb_find_markers(const struct building *b, uint32_t *priority)
{
	const struct lsdb *db = b->db;
	bool twin[MAX_AREAS];

	memset(priority, 0xff, db->nodes.count * sizeof(*priority));
	for (uint32_t area = 0; area < db->areas.count; area++)
		twin[area] = lsdb_is_twin(b, area);
	vec_each(route, &db->prefixes) {
		const struct ls_node *owner = &db->nodes.at[route->node];
		uint32_t announced = twin[owner->area] ? announcement(db, b->source, route) : NONE;
		uint32_t node =
			announced == NONE ? NONE : lsdb_find_router(db, b->area, owner->key);

		/* What a router left behind in the other database, not every router need hold. */
		if (node != NONE && (owner->reached || db->areas.at[owner->area].instance ==
							       db->areas.at[b->area].instance))
			priority[node] = MIN(priority[node], announced);
	}
	for (uint32_t node = 0; node < db->nodes.count; node++)
		if (priority[node] != NONE)
			priority[node] %= BY_NAME;
}

/* ospfd calculates its areas by rising ID, and the backbone last. */
static uint32_t turn_of(const struct ls_area *area)
{
	uint32_t id = 0;

	id_parse(area->id, &id);
	return id - 1;
}

/* The turn of the area that has the loopback, by the marker or else by the ID; 0 if none has. */
static uint32_t turn_of_loopback(const struct lsdb *db, const struct source *source,
				 uint32_t instance)
{
	uint32_t turn = 0;

	vec_each(route, &db->prefixes) {
		const struct ls_node *owner = &db->nodes.at[route->node];
		const struct ls_area *area = &db->areas.at[owner->area];

		if (area->instance != instance || route->node != area->self ||
		    route->class != INTRA_AREA)
			continue;
		if (is_marker(source, &route->prefix))
			return turn_of(area);
		if (route->prefix.length == 32 && addr_to_id(&route->prefix.addr) == owner->key)
			turn = turn_of(area);
	}
	return turn;
}

/*
 * ospfd files a prefix under the first area in which it meets it, and sends no summary back into
 * that. So its marker must be one that no router has in an area before the loopback's. The default
 * is avoided from the start, so that the marker stays as those routers come and go.
 */
static void note_taken(const struct lsdb *db, const struct source *source, uint32_t area,
		       struct marker_advice *advice)
{
	const struct ls_area *earlier = &db->areas.at[area];

	if (turn_of(earlier) >= turn_of_loopback(db, source, earlier->instance))
		return;
	advice->taken[DEFAULT_PRIORITY] = true;
	vec_each(route, &db->prefixes)
		if (db->nodes.at[route->node].area == area && route->node != earlier->self &&
		    route->class == INTRA_AREA && is_marker(source, &route->prefix))
			advice->taken[priority_of(&route->prefix.addr)] = true;
}

/* An NSSA's ASBR takes one of its addresses as the forwarding address (RFC 3101, 2.3). */
static bool is_forwarding_address(const struct lsdb *db, const struct source *source)
{
	vec_each(external, &db->externals) {
		struct prefix host = prefix_of_host(&external->forwarding);

		if (external->area != ALL_AREAS && external->forwarding.version &&
		    is_marker(source, &host) && lsdb_has_self(db, external->area) &&
		    db->nodes.at[db->areas.at[external->area].self].key == external->asbr)
			return true;
	}
	return false;
}

void lsdb_advise_markers(const struct lsdb *db, const struct source *source,
			 struct marker_advice *advice)
{
	uint32_t ospfd_areas = 0, ospf6d_areas = 0;

	for (uint32_t area = 0; area < db->areas.count; area++) {
		ospfd_areas += db->areas.at[area].daemon == FRR_OSPFD && lsdb_has_self(db, area);
		ospf6d_areas += db->areas.at[area].daemon == FRR_OSPF6D && lsdb_has_self(db, area);
	}
	for (uint32_t area = 0; area < db->areas.count; area++)
		if (db->areas.at[area].daemon == FRR_OSPFD && lsdb_has_self(db, area))
			note_taken(db, source, area, advice);
	advice->needs_name = ospf6d_areas > 1 && !ospfd_areas;
	advice->is_forwarding_address = is_forwarding_address(db, source);
}

/* A higher number if there is one, so that the router does not become the root by this. */
uint8_t marker_priority(const struct marker_advice *advice, uint8_t priority)
{
	for (int higher = priority; higher < PRIORITIES; higher++)
		if (!advice->taken[higher])
			return higher;
	for (int lower = priority; lower >= 0; lower--)
		if (!advice->taken[lower])
			return lower;
	return priority;
}
