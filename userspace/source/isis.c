// SPDX-License-Identifier: BSD-2-Clause
/*
 * An IS-IS level becomes one graph for each family, as in isisd's own calculation. Where the two
 * are equal, lsdb_build() joins them again.
 */
#include "isis.h"

struct view {
	struct lsdb *db;
	const struct isis_level *level;
	enum family family;
	bool multi_topology; /* IPv6 has the topology of RFC 5120 */
	enum isis_tlv standard; /* the TLV of the standard topology, and of every pseudonode */
	uint32_t area;
};

static bool is_pseudonode(uint64_t key)
{
	return key & 0xff;
}

static uint32_t node_of(const struct view *v, uint64_t key)
{
	return lsdb_node(v->db, v->area, key, is_pseudonode(key));
}

/* In transition a router lists each link in both styles (RFC 3787, 5). One of them is complete. */
static enum isis_tlv standard_tlv(const struct isis_level *level)
{
	vec_each(system, &level->systems)
		if (system->has_links[TLV_WIDE] && !system->has_links[TLV_NARROW])
			return TLV_WIDE;
	return TLV_NARROW;
}

/*
 * Level 1 reaches everything else through the routers that are attached to level 2. isisd prefers
 * an advertised default route to that in IPv4, and compares their metrics in IPv6.
 */
static void add_default_route(const struct view *v, uint32_t node)
{
	struct prefix all = { .addr.version = v->family == IPV4 ? 4 : 6 };

	if (!strcmp(v->level->name, "level-1"))
		lsdb_prefix(v->db, node, &all, 0, v->family == IPV4 ? EXTERNAL_1 : INTRA_AREA);
}

/* The header's overload bit is the standard topology's alone (RFC 5120, 4 and 7.1). */
static void add_system(const struct view *v, const struct isis_system *system)
{
	uint32_t index = node_of(v, system->key);
	struct ls_node *node;

	if (index == NONE)
		return;
	node = &v->db->nodes.at[index];
	node->alive = node->lan || (v->multi_topology ? system->ipv6_topology.member :
							system->speaks[v->family]);
	if (node->lan)
		return;
	node->id = system->id;
	node->overload = v->multi_topology ? system->ipv6_topology.overload : system->overload;
	if (system->attached || (v->multi_topology && system->ipv6_topology.attached))
		add_default_route(v, index);
}

/* A prefix that has come down from level 2 is the last choice (RFC 5302, 3.2). */
static void add_prefix(const struct view *v, const struct isis_prefix *reach)
{
	uint32_t node = node_of(v, reach->owner);

	if (node != NONE && !is_pseudonode(reach->owner))
		lsdb_add(v->db, prefixes,
			 (struct ls_prefix){ reach->prefix, reach->down ? INTER_AREA : INTRA_AREA,
					     node, reach->metric,
					     reach->multi_topology != v->multi_topology });
}

static void add_family(struct view *v, uint64_t self)
{
	const struct isis_level *level = v->level;
	char suffix[24];
	uint32_t node;

	FORMAT(suffix, "%s%s%s", level->tag, *level->tag && v->family == IPV6 ? "/" : "",
	       v->family == IPV6 ? "ipv6" : "");
	v->area = lsdb_area(v->db, level->name, suffix);
	node = node_of(v, self);
	if (node == NONE)
		return;
	v->db->areas.at[v->area].self = node;
	vec_each(system, &level->systems)
		add_system(v, system);
	vec_each(link, &level->links)
		if (link->tlv == (v->multi_topology && !is_pseudonode(link->from) ?
					  TLV_IPV6_TOPOLOGY :
					  v->standard))
			lsdb_edge(v->db, node_of(v, link->from), node_of(v, link->to),
				  link->metric);
	vec_each(reach, &level->prefixes)
		if (addr_family(&reach->prefix.addr) == v->family)
			add_prefix(v, reach);
}

void isis_add_level(struct lsdb *db, const struct isis_level *level, uint64_t self)
{
	struct view v = { .db = db, .level = level, .standard = standard_tlv(level) };

	if (!level->systems.count || !self || is_pseudonode(self))
		return;
	add_family(&v, self);
	v.family = IPV6;
	vec_each(system, &level->systems)
		v.multi_topology |= system->key == self && system->ipv6_topology.member;
	add_family(&v, self);
}
