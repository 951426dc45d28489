// SPDX-License-Identifier: BSD-2-Clause
/*
 * Finds the interface and the neighbour's address for each of this router's links.
 *
 * The database and the adjacencies disagree for a moment after each change. The database decides
 * the graph, since the other routers see it too; a link with no adjacency stays, as a dead one.
 */
#include "lsdb.h"

struct matching {
	const struct building *b;
	const struct interfaces *host;
	struct topology *topo;
	uint32_t self;
	uint32_t router[MAX_NEIGHBOURS]; /* by adjacency: its node here, or NONE */
	bool taken[MAX_NEIGHBOURS];
};

static const struct ls_interface *interface_of(const struct building *b,
					       const struct ls_adjacency *adjacency)
{
	const struct ls_area *area = &b->db->areas.at[b->area];

	vec_each(interface, &b->db->interfaces)
		if (adjacency->instance == area->instance &&
		    interface->instance == area->instance &&
		    !strcmp(interface->device, adjacency->device) &&
		    !strcmp(interface->area, area->id))
			return interface;
	return NULL;
}

/* Of the peer's kind: on its subnet, or link-local like it. An unnumbered link borrows any. */
static struct addr own_address(const struct matching *m, const char *device,
			       const struct addr *peer)
{
	const struct interface *link = interface_by_name(m->host, device);
	struct addr best =
		peer->version == 4 ? addr_from_id(m->topo->nodes.at[m->self].id) : (struct addr){};
	struct prefix host = prefix_of_host(peer);

	vec_each(address, &m->host->addresses) {
		if (!link || address->ifindex != link->index ||
		    address->local.version != peer->version)
			continue;
		best = address->local;
		if (prefix_covers(&address->network, &host))
			break;
	}
	return best;
}

static void take(struct matching *m, uint32_t index, struct link *near, struct link *far)
{
	const struct ls_adjacency *adjacency = &m->b->db->adjacencies.at[index];
	unsigned int side = link_side(near, m->self);

	m->taken[index] = true;
	FORMAT(near->device[side], "%s", adjacency->device);
	for (enum family family = IPV4; family < FAMILIES; family++) {
		if (!adjacency->peer[family].version)
			continue;
		far->addr[link_side(far, m->router[index])][family] = adjacency->peer[family];
		near->addr[side][family] =
			own_address(m, adjacency->device, &adjacency->peer[family]);
	}
}

/* The link by which @router is at the far end of @near: itself, or one across its LAN. */
static struct link *far_link(const struct matching *m, struct link *near, uint32_t router)
{
	uint32_t beyond = link_other_end(near, m->self);

	if (!m->topo->nodes.at[beyond].lan)
		return beyond == router ? near : NULL;
	vec_each(link, &m->topo->links)
		if (link->end[1] == beyond && link->end[0] == router)
			return link;
	return NULL;
}

/* How well the interface of adjacency @index fits: by the neighbours on it, then by its cost. */
static int rate(const struct matching *m, struct link *link, uint32_t index)
{
	const struct lsdb *db = m->b->db;
	const char *device = db->adjacencies.at[index].device,
		   *known = link->device[link_side(link, m->self)];
	int score = 0;

	if (m->router[index] == NONE || m->taken[index] || !far_link(m, link, m->router[index]) ||
	    (*known && strcmp(known, device) != 0))
		return INT32_MIN;
	for (uint32_t i = 0; i < db->adjacencies.count; i++)
		if (m->router[i] != NONE && !strcmp(db->adjacencies.at[i].device, device))
			score += far_link(m, link, m->router[i]) ? 2 : -2;
	return score + (interface_of(m->b, &db->adjacencies.at[index])->cost ==
			link->metric[link_side(link, m->self)]);
}

static bool adjoin_link(struct matching *m, struct link *link)
{
	const struct lsdb *db = m->b->db;
	uint32_t beyond = link_other_end(link, m->self), wanted = 0, best = NONE;
	int best_score = INT32_MIN;

	vec_each(other, &m->topo->links)
		wanted += m->topo->nodes.at[beyond].lan ? other->end[1] == beyond && other != link :
							  other == link;
	for (uint32_t i = 0; i < db->adjacencies.count; i++) {
		int score = rate(m, link, i);

		if (score > best_score) {
			best_score = score;
			best = i;
		}
	}
	for (uint32_t i = 0; best != NONE && wanted && i < db->adjacencies.count; i++)
		if (!strcmp(db->adjacencies.at[i].device, db->adjacencies.at[best].device) &&
		    rate(m, link, i) != INT32_MIN) {
			take(m, i, link, far_link(m, link, m->router[i]));
			wanted--;
		}
	return !wanted;
}

bool lsdb_adjoin(const struct building *b, const struct interfaces *host)
{
	struct matching m = { .b = b, .host = host, .topo = &b->out->topo, .self = b->out->self };
	bool complete = true;

	for (uint32_t i = 0; i < b->db->adjacencies.count; i++) {
		uint32_t node =
			lsdb_find_router(b->db, b->area, b->db->adjacencies.at[i].neighbour);
		bool usable = node != NONE && b->db->nodes.at[node].reached &&
			      interface_of(b, &b->db->adjacencies.at[i]);

		m.router[i] = usable ? topology_find_id(m.topo, b->db->nodes.at[node].id) : NONE;
	}
	/* LANs first: a neighbour there may also be at the end of a plain link. */
	for (int lans = true; lans >= false; lans--)
		vec_each(link, &m.topo->links)
			if ((link->end[0] == m.self || link->end[1] == m.self) &&
			    m.topo->nodes.at[link->end[1]].lan == lans)
				complete &= adjoin_link(&m, link);
	return complete;
}
