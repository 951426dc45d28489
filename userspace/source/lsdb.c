// SPDX-License-Identifier: BSD-2-Clause
/* The database's records: adding them, and looking them up. */
#include "lsdb.h"

uint32_t lsdb_area(struct lsdb *db, const char *id, const char *suffix)
{
	struct ls_area area = { .instance = db->instance, .self = NONE };

	FORMAT(area.id, "%s", id);
	FORMAT(area.suffix, "%s", suffix);
	vec_each(known, &db->areas)
		if (known->instance == area.instance && !strcmp(known->id, area.id) &&
		    !strcmp(known->suffix, area.suffix))
			return known - db->areas.at;
	db->failed |= db->areas.count == MAX_AREAS || !vec_add(&db->areas, area);
	return db->failed ? NONE : db->areas.count - 1;
}

uint32_t lsdb_node(struct lsdb *db, uint32_t area, uint64_t key, bool lan)
{
	uint64_t name[] = { (uint64_t)area << 1 | lan, key };
	uint32_t node =
		area == NONE || db->failed ? NONE : intern_add(&db->node_keys, name, sizeof(name));

	db->failed |= (node == NONE && area != NONE) || node == MAX_NODES;
	if (node == db->nodes.count)
		lsdb_add(db, nodes,
			 (struct ls_node){ .area = area,
					   .key = key,
					   .lan = lan,
					   .id = lan || key >> 32 ? 0 : (uint32_t)key });
	return db->failed ? NONE : node;
}

uint32_t lsdb_origin(struct lsdb *db, uint32_t area, uint64_t key, bool lan)
{
	uint32_t node = lsdb_node(db, area, key, lan);

	if (node != NONE)
		db->nodes.at[node].alive = true;
	return node;
}

void lsdb_edge(struct lsdb *db, uint32_t from, uint32_t to, uint32_t metric)
{
	if (from != NONE && to != NONE && from != to &&
	    !(db->nodes.at[from].lan && db->nodes.at[to].lan))
		lsdb_add(db, edges, (struct ls_edge){ from, to, MIN(MAX(metric, 1), MAX_METRIC) });
}

void lsdb_virtual_link(struct lsdb *db, uint32_t from, uint32_t to, uint32_t metric)
{
	db->failed |= db->virtual_links.count == MAX_VIRTUAL_LINKS;
	if (from != NONE && to != NONE && !db->failed)
		lsdb_add(db, virtual_links, (struct ls_edge){ from, to, MIN(metric, MAX_METRIC) });
}

void lsdb_prefix(struct lsdb *db, uint32_t node, const struct prefix *prefix, uint32_t metric,
		 enum prefix_class class)
{
	if (node != NONE && prefix->addr.version)
		lsdb_add(db, prefixes, (struct ls_prefix){ *prefix, class, node, metric, false });
}

/* LSInfinity withdraws a route (RFC 2328, 16.2 and 16.4, step 1). */
void lsdb_external(struct lsdb *db, struct ls_external external)
{
	external.instance = db->instance;
	if (external.prefix.addr.version && external.metric < OSPF_INFINITY)
		lsdb_add(db, externals, external);
}

void lsdb_border(struct lsdb *db, uint32_t node, uint32_t asbr, uint32_t metric)
{
	if (node != NONE && metric < OSPF_INFINITY)
		lsdb_add(db, borders, (struct ls_border){ asbr, node, metric });
}

void lsdb_summary(struct lsdb *db, uint32_t node, const struct prefix *prefix, uint32_t metric)
{
	if (metric < OSPF_INFINITY)
		lsdb_prefix(db, node, prefix, metric, INTER_AREA);
}

void lsdb_interface(struct lsdb *db, const char *device, const char *area, uint32_t cost)
{
	struct ls_interface interface = { .instance = db->instance, .cost = cost };

	FORMAT(interface.device, "%.*s", (int)strcspn(device, ":"), device);
	FORMAT(interface.area, "%.*s", (int)strcspn(area, " "), area);
	if (db->interfaces.count < MAX_NEIGHBOURS)
		lsdb_add(db, interfaces, interface);
}

struct ls_adjacency *lsdb_adjacency(struct lsdb *db, uint64_t neighbour, const char *device,
				    const char *peer)
{
	struct ls_adjacency adjacency = { .instance = db->instance, .neighbour = neighbour };
	struct addr addr;

	FORMAT(adjacency.device, "%.*s", (int)strcspn(device, ":"), device);
	if (addr_parse(peer, &addr))
		adjacency.peer[addr_family(&addr)] = addr;
	db->failed |=
		db->adjacencies.count == MAX_NEIGHBOURS || !vec_add(&db->adjacencies, adjacency);
	return db->failed ? NULL : &db->adjacencies.at[db->adjacencies.count - 1];
}

void lsdb_free(struct lsdb *db)
{
	vec_free(&db->areas);
	vec_free(&db->nodes);
	intern_free(&db->node_keys);
	vec_free(&db->edges);
	vec_free(&db->virtual_links);
	vec_free(&db->remotes);
	vec_free(&db->prefixes);
	vec_free(&db->externals);
	vec_free(&db->borders);
	vec_free(&db->interfaces);
	vec_free(&db->adjacencies);
}

uint32_t lsdb_find_router(const struct lsdb *db, uint32_t area, uint64_t key)
{
	uint64_t name[] = { (uint64_t)area << 1, key };

	return intern_find(&db->node_keys, name, sizeof(name));
}

bool lsdb_reaches(const struct lsdb *db, uint32_t area, uint64_t key)
{
	uint32_t node = lsdb_find_router(db, area, key);

	return node != NONE && db->nodes.at[node].reached;
}

bool lsdb_has_self(const struct lsdb *db, uint32_t area)
{
	return db->areas.at[area].self != NONE && db->nodes.at[db->areas.at[area].self].alive;
}

static int edge_compare(const void *left, const void *right)
{
	const struct ls_edge *a = left, *b = right;

	if (a->from != b->from)
		return COMPARE(a->from, b->from);
	return a->to != b->to ? COMPARE(a->to, b->to) : COMPARE(a->metric, b->metric);
}

static int border_compare(const void *left, const void *right)
{
	const struct ls_border *a = left, *b = right;

	return COMPARE(a->asbr, b->asbr);
}

void lsdb_sort(struct lsdb *db)
{
	vec_sort(&db->borders, border_compare);
	vec_sort(&db->edges, edge_compare);
}

static const struct ls_edge *first_edge_from(const struct lsdb *db, struct ls_edge wanted)
{
	uint32_t low = 0, high = db->edges.count;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (edge_compare(&db->edges.at[middle], &wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return db->edges.at + low;
}

const struct ls_edge *lsdb_edges_of(const struct lsdb *db, uint32_t node, uint32_t *count)
{
	const struct ls_edge *first = first_edge_from(db, (struct ls_edge){ node, 0, 0 });

	*count = first_edge_from(db, (struct ls_edge){ node + 1, 0, 0 }) - first;
	return first;
}

uint32_t lsdb_count_edges(const struct lsdb *db, uint32_t from, uint32_t to,
			  const struct ls_edge **first)
{
	const struct ls_edge *start = first_edge_from(db, (struct ls_edge){ from, to, 0 });

	if (first)
		*first = start;
	return first_edge_from(db, (struct ls_edge){ from, to + 1, 0 }) - start;
}

const void *find_run(const void *elements, uint32_t total, size_t size, const void *key,
		     int (*compare)(const void *, const void *), uint32_t *count)
{
	const char *bytes = elements;
	uint32_t low = 0;

	for (uint32_t high = total; low < high;) {
		uint32_t middle = low + (high - low) / 2;

		if (compare(bytes + middle * size, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*count = 0;
	while (low + *count < total && !compare(bytes + (low + *count) * size, key))
		++*count;
	return *count ? bytes + low * size : NULL;
}

const struct ls_border *lsdb_borders_to(const struct lsdb *db, uint32_t asbr, uint32_t *count)
{
	return lsdb_find_run(&db->borders, &(struct ls_border){ .asbr = asbr }, border_compare,
			     count);
}

bool is_marker(const struct source *source, const struct prefix *prefix)
{
	return prefix_covers(&source->marker[addr_family(&prefix->addr)], prefix);
}
