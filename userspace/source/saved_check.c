// SPDX-License-Identifier: BSD-2-Clause
/*
 * A daemon's database is whole, and a file's need not be. An LSA that a link calls for and the file
 * lacks means that part of the network is missing. One that is there but unusable is the network's
 * own state, which the routers ignore too.
 */
#include "saved_reading.h"

#define MAX_SAVED_VIRTUAL_LINKS 128

struct description {
	char text[64];
};

static struct description describe(const struct saved *s, uint32_t index)
{
	const struct ls_node *node = &s->db.nodes.at[index];
	struct description name = { "a LAN" };

	if (node->lan && !s->areas[node->area].format->checks_links)
		FORMAT(name.text, "the LAN of the designated router %s",
		       id_text(node->key >> 32 ? node->key >> 32 : node->key).text);
	else if (!node->lan && (node->id || !(node->key >> 32)))
		FORMAT(name.text, "router %s", id_text(node->id).text);
	else if (!node->lan)
		FORMAT(name.text, "router %s", isis_system_text(node->key).text);
	return name;
}

static uint32_t line_of(const struct saved *s, uint32_t node)
{
	return node < s->lines.count ? s->lines.at[node] : 0;
}

struct piece {
	uint32_t routers, lowest; /* the node with the lowest key */
};

/* All that two-way links join to @start. */
static struct piece explore(const struct lsdb *db, uint32_t start, bool *seen, uint32_t *stack)
{
	struct piece piece = { .lowest = start };
	uint32_t depth = 0, count;

	seen[stack[depth++] = start] = true;
	while (depth) {
		uint32_t node = stack[--depth];

		piece.routers += !db->nodes.at[node].lan;
		if (!db->nodes.at[node].lan &&
		    db->nodes.at[node].key < db->nodes.at[piece.lowest].key)
			piece.lowest = node;
		for (const struct ls_edge *edge = lsdb_edges_of(db, node, &count); count--; edge++)
			if (!seen[edge->to] && lsdb_is_two_way(db, edge))
				seen[stack[depth++] = edge->to] = true;
	}
	return piece;
}

/* Where the file does not say who saved it, the largest part is taken for the live one. */
static void guess_selves(struct saved *s)
{
	struct lsdb *db = &s->db;
	uint32_t largest[MAX_AREAS] = {}, *stack;
	struct arena arena = {};
	bool *seen;

	ARENA_NEW(&arena, seen, db->nodes.count);
	ARENA_NEW(&arena, stack, db->nodes.count);
	db->failed |= arena.failed;
	for (uint32_t area = 0; area < db->areas.count; area++)
		s->areas[area].self_is_guessed = db->areas.at[area].self == NONE;
	for (uint32_t i = 0; !db->failed && i < db->nodes.count; i++) {
		const struct ls_node *node = &db->nodes.at[i];
		struct piece piece;

		if (!s->areas[node->area].self_is_guessed || seen[i] || node->lan || !node->alive)
			continue;
		piece = explore(db, i, seen, stack);
		if (piece.routers > largest[node->area]) {
			largest[node->area] = piece.routers;
			db->areas.at[node->area].self = piece.lowest;
		}
	}
	arena_free(&arena);
}

static int check_self(struct saved *s, uint32_t area)
{
	const struct ls_area *own = &s->db.areas.at[area];

	if (lsdb_has_self(&s->db, area) || s->areas[area].format == &isis_text)
		return 0; /* an IS-IS router need not have both families */
	if (own->self == NONE)
		return fail_saved(s, s->areas[area].format, 0, "it has no router LSA of area %s",
				  own->id);
	if (!line_of(s, own->self))
		return fail_saved(
			s, s->areas[area].format, 0,
			"not a whole one: in area %s the router LSA of %s, which saved it, is missing",
			own->id, id_text(s->db.nodes.at[own->self].id).text);
	topology_note(&s->remarks,
		      "left out area %s, in which the LSA of the router that saved it has aged out",
		      own->id);
	return 0;
}

static int check_link(struct saved *s, const struct ls_edge *edge)
{
	const struct ls_node *from = &s->db.nodes.at[edge->from], *to = &s->db.nodes.at[edge->to];
	const struct saved_format *format = s->areas[from->area].format;

	if (!from->reached || to->alive || line_of(s, edge->to) || format->checks_links)
		return 0;
	return fail_saved(
		s, format, line_of(s, edge->from),
		"not a whole one: in area %s, %s has a link to %s, whose %s LSA is missing",
		s->db.areas.at[from->area].id, describe(s, edge->from).text,
		describe(s, edge->to).text, to->lan ? "network" : "router");
}

int saved_check(struct saved *s)
{
	struct lsdb *db = &s->db;

	if (db->virtual_links.count > 2 * MAX_SAVED_VIRTUAL_LINKS)
		return fail(s->err, "%s: over the limit of %u virtual links", s->text->name,
			    MAX_SAVED_VIRTUAL_LINKS);
	db->failed |= !vec_reserve(&db->edges, 1);
	lsdb_sort(db);
	if (!db->failed)
		guess_selves(s);
	if (db->failed)
		return 0; /* lsdb_build() names the limits */
	lsdb_find_reachable(db);
	for (uint32_t area = 0; area < db->areas.count; area++)
		if (check_self(s, area))
			return -1;
	vec_each(edge, &db->edges)
		if (check_link(s, edge))
			return -1;
	vec_each(link, &db->virtual_links)
		if (check_link(s, link))
			return -1;
	if (!db->edges.count)
		return fail_saved(s, s->areas[0].format, 0, "it has no link between routers");
	for (uint32_t area = 0; area < db->areas.count; area++)
		if (lsdb_has_self(db, area))
			return 0;
	return fail_saved(s, s->areas[0].format, 0,
			  "the router that saved it takes part in no area");
}

static void note_findings(struct saved *s, const struct findings *findings, const char *one,
			  const char *many, const char *why)
{
	if (findings->count)
		topology_note(&s->remarks, "left out %u %s %s%s %s", findings->count,
			      findings->count == 1 ? one : many, why,
			      findings->count == 1 ? ":" : ", such as", findings->example);
}

static void note_routers(struct saved *s, uint32_t area)
{
	struct findings unreached = {}, remote = {};
	char why[160];

	for (uint32_t i = 0, ways; i < s->db.nodes.count; i++) {
		const struct ls_node *node = &s->db.nodes.at[i];

		if (node->area == area && node->alive && !node->lan && !node->reached)
			count_finding(lsdb_remotes_of(&s->db, i, &ways) ? &remote : &unreached,
				      "%s", describe(s, i).text);
	}
	if (s->areas[area].self_is_guessed)
		FORMAT(why, "outside the largest part, as the file does not say who saved it");
	else
		FORMAT(why, "with no path from %s, which saved the database",
		       describe(s, s->db.areas.at[area].self).text);
	note_findings(s, &unreached, "router", "routers", why);
	note_findings(s, &remote, "router", "routers", "that only a virtual link leads to");
}

static void note_links(struct saved *s, uint32_t area)
{
	const struct lsdb *db = &s->db;
	struct findings one_way = {};

	vec_each(edge, &db->edges) {
		const struct ls_edge *first;

		if (db->nodes.at[edge->from].area != area || !db->nodes.at[edge->from].reached)
			continue;
		lsdb_count_edges(db, edge->from, edge->to, &first);
		if (!db->nodes.at[edge->to].alive ||
		    edge - first >= lsdb_count_edges(db, edge->to, edge->from, NULL))
			count_finding(&one_way, "from %s to %s", describe(s, edge->from).text,
				      describe(s, edge->to).text);
	}
	note_findings(s, &one_way, "link", "links", "that only one end advertises (one-way)");
}

/* The graph is whole without these, so the audit goes on, over fewer destinations. */
static void note_prefixes(struct saved *s, uint32_t area)
{
	const struct lsdb *db = &s->db;
	const struct saved_format *format = s->areas[area].format;
	bool prefixes = false, summaries = false, externals = false, abr = false, asbr = false;

	vec_each(route, &db->prefixes)
		if (db->nodes.at[route->node].area == area) {
			prefixes |= !db->nodes.at[route->node].lan;
			summaries |= route->class == INTER_AREA;
		}
	vec_each(external, &db->externals)
		externals |= external->instance == db->areas.at[area].instance;
	vec_each(node, &db->nodes)
		if (node->area == area && node->reached && !node->lan && !format->checks_links) {
			abr |= !node->not_abr;
			asbr |= !node->not_asbr;
		}
	if (!prefixes)
		topology_note(
			&s->remarks,
			"the file has none of the routers' prefixes, and so no markers; for those, %s",
			format->remedy);
	if ((abr && !summaries) || (asbr && !externals))
		topology_note(
			&s->remarks,
			"the area has %s, so such prefixes are not counted; if there are any, %s",
			abr && !summaries ? "a border router, but the file no summary LSA" :
					    "an ASBR, but the file no external LSA",
			format->remedy);
	if (externals && !s->areas[area].has_settings &&
	    strcmp(db->areas.at[area].id, "0.0.0.0") != 0)
		topology_note(
			&s->remarks,
			"the file does not show the daemon's settings, so external routes are chosen as %s",
			format == &bird_text ?
				"outside a stub area, and without RFC 1583 compatibility" :
				"without RFC 1583 compatibility");
}

void saved_note_omissions(struct saved *s, uint32_t area)
{
	note_routers(s, area);
	note_links(s, area);
	note_findings(s, &s->aged, "advertisement", "advertisements", "that had aged out");
	note_prefixes(s, area);
}
