// SPDX-License-Identifier: BSD-2-Clause
/* The steps from a database to areas: each one's graph, then its prefixes and adjacencies. */
#include "lsdb.h"

/* Both are in the canonical order of lsdb_graph(), and neither has addresses that count. */
static bool is_same_graph(const struct topology *a, const struct topology *b)
{
	if (a->nodes.count != b->nodes.count || a->links.count != b->links.count ||
	    memcmp(a->nodes.at, b->nodes.at, a->nodes.count * sizeof(struct node)) != 0)
		return false;
	for (uint32_t i = 0; i < a->links.count; i++)
		if (memcmp(&a->links.at[i], &b->links.at[i], offsetof(struct link, addr)) != 0)
			return false;
	return true;
}

/* Where OSPFv2 and v3 describe the same graph, both families share one set of trees. */
static int add_area(struct building *b, struct areas *areas)
{
	const struct ls_area *area = &b->db->areas.at[b->area];
	bool named = false;

	b->out = &areas->at[areas->count++];
	if (lsdb_graph(b))
		return -1;
	for (struct area *earlier = areas->at; earlier < b->out; earlier++) {
		if (strcmp(earlier->name, area->id) != 0)
			continue;
		named = true;
		if (earlier->self == b->out->self && is_same_graph(&earlier->topo, &b->out->topo)) {
			topology_free(&areas->at[--areas->count].topo);
			b->out = earlier;
			return 0;
		}
	}
	FORMAT(b->out->name, "%s%s%s", area->id, named ? "/" : "", named ? area->suffix : "");
	return 0;
}

int lsdb_build(struct lsdb *db, const struct source *source, const struct interfaces *host,
	       struct areas *areas, struct error *err)
{
	struct building b = { .db = db, .source = source, .err = err };
	int result = 0;

	db->failed |= !vec_reserve(&db->edges, 1);
	lsdb_sort(db);
	if (!db->failed)
		lsdb_find_reachable(db);
	lsdb_find_remotes(db);
	if (db->failed)
		return fail(
			err,
			"the link-state database is over the limits (%u areas, %u routers, %u virtual links), or memory is short",
			MAX_AREAS, MAX_NODES, MAX_VIRTUAL_LINKS / 2);
	for (; !result && b.area < db->areas.count; b.area++) {
		if (!lsdb_has_self(db, b.area))
			continue;
		result = add_area(&b, areas) ? -1 : lsdb_prefixes(&b);
		areas->incomplete |= !result && host && !lsdb_adjoin(&b, host);
	}
	for (uint32_t i = 0; !result && i < areas->count; i++)
		result = topology_finish(&areas->at[i].topo, err);
	lsdb_advise_markers(db, source, &areas->advice);
	return result || areas->count ?
		       result :
		       fail(err,
			    "the link-state database does not have this router yet, which needs an interface in the IGP");
}
