// SPDX-License-Identifier: BSD-2-Clause
/*
 * An area's routers and links. Every router must derive the same graph, so nothing here depends on
 * the order of the database, on who is the designated router, or on this router's adjacencies.
 */
#include "lsdb.h"

struct graph {
	struct building *b;
	const struct lsdb *db;
	struct topology *topo;
	struct arena arena;
	uint32_t *order, count; /* the nodes reached */
	uint32_t *priority; /* by node: its marker's, or NONE */
	uint32_t *skip; /* by the topology's node: so many IDs after its own are taken too */
};

bool lsdb_is_two_way(const struct lsdb *db, const struct ls_edge *edge)
{
	return db->nodes.at[edge->to].alive && lsdb_count_edges(db, edge->to, edge->from, NULL);
}

/* A dead router's advertisement stays for up to an hour, but nothing leads to it. */
void lsdb_find_reachable(struct lsdb *db)
{
	uint32_t *queue = calloc(db->nodes.count + 1, sizeof(*queue)), count = 0;

	db->failed |= !queue;
	if (!queue)
		return;
	for (uint32_t area = 0; area < db->areas.count; area++)
		if (lsdb_has_self(db, area)) {
			queue[count++] = db->areas.at[area].self;
			db->nodes.at[db->areas.at[area].self].reached = true;
		}
	for (uint32_t i = 0, edges; i < count; i++)
		for (const struct ls_edge *edge = lsdb_edges_of(db, queue[i], &edges); edges--;
		     edge++)
			if (!db->nodes.at[edge->to].reached && lsdb_is_two_way(db, edge)) {
				db->nodes.at[edge->to].reached = true;
				queue[count++] = edge->to;
			}
	free(queue);
}

/* How OSPFv2 says that a router takes no transit traffic (RFC 6987, 2). */
static bool is_stub_router(const struct lsdb *db, uint32_t node)
{
	uint32_t count;
	const struct ls_edge *edges = lsdb_edges_of(db, node, &count);

	for (uint32_t i = 0; i < count; i++)
		if (edges[i].metric != MAX_METRIC)
			return false;
	return count && db->nodes.at[node].reached;
}

/* BIRD does not show OSPFv3's R bit. A stub router in OSPFv2 is taken for one in both. */
static void infer_overload(struct graph *g)
{
	struct lsdb *db = g->b->db;

	for (uint32_t other = 0; other < db->areas.count; other++) {
		if (db->areas.at[other].daemon == BIRD_OSPF3 || !lsdb_is_twin(g->b, other))
			continue;
		for (uint32_t i = 0; i < g->count; i++) {
			struct ls_node *node = &db->nodes.at[g->order[i]];
			uint32_t twin = node->lan ? NONE : lsdb_find_router(db, other, node->key);

			node->overload |= twin != NONE && is_stub_router(db, twin);
		}
	}
}

static int key_compare(const void *left, const void *right, void *db)
{
	const struct ls_node *nodes = ((const struct lsdb *)db)->nodes.at;
	const struct ls_node *a = &nodes[*(const uint32_t *)left],
			     *b = &nodes[*(const uint32_t *)right];

	if (a->lan != b->lan)
		return COMPARE(a->lan, b->lan);
	return a->id != b->id ? COMPARE(a->id, b->id) : COMPARE(a->key, b->key);
}

static bool is_listed(const struct source *source, uint32_t id)
{
	for (uint32_t i = 0; i < source->member_count; i++)
		if (source->members[i] == id)
			return true;
	return false;
}

/* As topology_lan_id(), but a long run of taken IDs is crossed only once. */
static uint32_t free_id(struct graph *g, uint32_t seed)
{
	uint32_t end = seed, node;

	while ((node = topology_find_id(g->topo, end | SPARE_IDS)) != NONE)
		end += 1 + g->skip[node];
	while (seed != end) {
		uint32_t *skip = &g->skip[topology_find_id(g->topo, seed | SPARE_IDS)],
			 next = seed + 1 + *skip;

		*skip = end - seed - 1;
		seed = next;
	}
	return end | SPARE_IDS;
}

static int add_router(struct graph *g, uint32_t index)
{
	const struct source *source = g->b->source;
	struct ls_node *from = &g->b->db->nodes.at[index];
	struct addr address = addr_from_id(from->id);
	struct prefix host = prefix_of_host(&address);
	bool marked = g->priority[index] != NONE && !source->member_count;

	/* An IS-IS router need not have an IPv4 identity of its own. Its system ID gives it one. */
	if (!from->id || (from->key >> 32 && is_marker(source, &host)) ||
	    topology_find_id(g->topo, from->id) != NONE)
		from->id = free_id(g, (uint32_t)(from->key >> 8));
	return topology_add_node(
		g->topo, id_text(from->id).text,
		(struct node){ from->id, marked ? g->priority[index] : DEFAULT_PRIORITY, false,
			       !marked && !is_listed(source, from->id), from->overload },
		g->b->err);
}

static uint32_t index_of(const struct graph *g, uint32_t node)
{
	return topology_find_id(g->topo, g->db->nodes.at[node].id);
}

static int add_link(struct graph *g, uint32_t a, uint32_t b, uint32_t metric, uint32_t reverse)
{
	return topology_add_link(
		g->topo,
		a < b ? (struct link){ .end = { a, b }, .metric = { metric, reverse } } :
			(struct link){ .end = { b, a }, .metric = { reverse, metric } },
		g->b->err);
}

/* No protocol says everywhere which two advertisements are one link. Parallel ones pair by cost. */
static int add_links_of(struct graph *g, uint32_t node)
{
	uint32_t count, parallel;

	for (const struct ls_edge *edge = lsdb_edges_of(g->db, node, &count), *back; count;
	     count -= parallel, edge += parallel) {
		uint32_t returning = lsdb_count_edges(g->db, edge->to, node, &back);

		parallel = lsdb_count_edges(g->db, node, edge->to, NULL);
		if (g->db->nodes.at[edge->to].lan || !g->db->nodes.at[edge->to].reached ||
		    edge->to < node)
			continue;
		for (uint32_t i = 0; i < MIN(parallel, returning); i++)
			if (add_link(g, index_of(g, node), index_of(g, edge->to), edge[i].metric,
				     back[i].metric))
				return -1;
	}
	return 0;
}

/* Each router's edge to the LAN, once. Returns how many. */
static uint32_t list_members(const struct graph *g, uint32_t lan, const struct ls_edge **members)
{
	uint32_t count, found = 0;

	for (const struct ls_edge *edge = lsdb_edges_of(g->db, lan, &count);
	     count-- && found < MAX_NEIGHBOURS; edge++)
		if (g->db->nodes.at[edge->to].reached &&
		    (!found || members[found - 1]->from != edge->to))
			found += lsdb_count_edges(g->db, edge->to, lan, &members[found]) > 0;
	return found;
}

/* A LAN goes by its members, not by the designated router, who may differ between families. */
static void name_lan(struct graph *g, uint32_t lan)
{
	const struct ls_edge *members[MAX_NEIGHBOURS];
	uint32_t sum = 0;

	for (uint32_t i = list_members(g, lan, members); i--;) {
		uint32_t mixed = (g->db->nodes.at[members[i]->from].id ^ members[i]->metric << 20) *
				 0x9e3779b1U;

		sum += mixed ^ mixed >> 15;
	}
	g->b->db->nodes.at[lan].id = sum;
}

/* With two routers it is a plain link, whose carrier also tells of the neighbour's death. */
static int add_lan(struct graph *g, uint32_t lan)
{
	const struct ls_edge *members[MAX_NEIGHBOURS];
	uint32_t count = list_members(g, lan, members), id = free_id(g, g->db->nodes.at[lan].id);
	char name[32];
	int node;

	if (count <= 2)
		return count < 2 ? 0 :
				   add_link(g, index_of(g, members[0]->from),
					    index_of(g, members[1]->from), members[0]->metric,
					    members[1]->metric);
	FORMAT(name, "lan-%s", id_text(id).text);
	node = topology_add_node(g->topo, name, (struct node){ .id = id, .lan = true }, g->b->err);
	for (uint32_t i = 0; node >= 0 && i < count; i++)
		if (add_link(g, index_of(g, members[i]->from), node, members[i]->metric, 0))
			return -1;
	return node;
}

static int link_compare(const void *left, const void *right)
{
	const struct link *a = left, *b = right;

	for (unsigned int side = 0; side < 2; side++)
		if (a->end[side] != b->end[side])
			return COMPARE(a->end[side], b->end[side]);
	return a->metric[0] != b->metric[0] ? COMPARE(a->metric[0], b->metric[0]) :
					      COMPARE(a->metric[1], b->metric[1]);
}

static int build(struct graph *g)
{
	uint32_t routers = 0;

	vec_each(node, &g->db->nodes)
		if (node->area == g->b->area && node->reached)
			g->order[g->count++] = node - g->db->nodes.at;
	lsdb_find_markers(g->b, g->priority);
	if (g->db->areas.at[g->b->area].daemon == BIRD_OSPF3)
		infer_overload(g);
	qsort_r(g->order, g->count, sizeof(*g->order), key_compare, g->b->db);
	for (; routers < g->count && !g->db->nodes.at[g->order[routers]].lan; routers++)
		if (add_router(g, g->order[routers]) < 0)
			return -1;
	for (uint32_t i = routers; i < g->count; i++)
		name_lan(g, g->order[i]);
	qsort_r(g->order + routers, g->count - routers, sizeof(*g->order), key_compare, g->b->db);
	for (uint32_t i = 0; i < g->count; i++)
		if ((i < routers ? add_links_of : add_lan)(g, g->order[i]) < 0)
			return -1;
	vec_sort(&g->topo->links, link_compare);
	g->b->out->self = index_of(g, g->db->areas.at[g->b->area].self);
	return 0;
}

int lsdb_graph(struct building *b)
{
	struct graph g = { .b = b, .db = b->db, .topo = &b->out->topo };
	int result;

	ARENA_NEW(&g.arena, g.order, b->db->nodes.count);
	ARENA_NEW(&g.arena, g.priority, b->db->nodes.count);
	ARENA_NEW(&g.arena, g.skip, b->db->nodes.count);
	result = g.arena.failed ? fail_memory(b->err) : build(&g);
	arena_free(&g.arena);
	return result;
}
