// SPDX-License-Identifier: BSD-2-Clause
/*
 * What may have failed when a hop has: its link, its LAN, its neighbour, or a shared-risk group.
 *
 * If some path from A to B costs less than the shortest that crosses X, then no shortest path
 * crosses X. So the distances from X and towards it answer for every A and B.
 */
#include "tilfa.h"

static const struct topology *topo_of(const struct hop_hazards *hazards)
{
	return hazards->distances->plan->topo;
}

void hazards_init(struct hop_hazards *hazards, struct distances *distances, bool common_only)
{
	*hazards = (struct hop_hazards){ .distances = distances, .common_only = common_only };
	ARENA_NEW(&distances->arena, hazards->links, distances->plan->topo->links.count);
	ARENA_NEW(&distances->arena, hazards->digests, srlg_count(distances->plan->topo));
}

void hazards_free(struct hop_hazards *hazards)
{
	vec_free(&hazards->srlgs);
	vec_free(&hazards->points);
	vec_free(&hazards->marked_links);
}

static bool counts(const struct hop_hazards *hazards, const struct membership *member)
{
	return !hazards->common_only || member->origin != MEMBER_BY_OWN_WORD;
}

static uint64_t digest_of(struct hop_hazards *hazards, uint32_t group)
{
	if (!hazards->digests[group])
		hazards->digests[group] = topology_srlg_digest(topo_of(hazards), group);
	return hazards->digests[group];
}

static int srlg_compare(const void *a, const void *b, void *hazards)
{
	return COMPARE(digest_of(hazards, *(const uint32_t *)a),
		       digest_of(hazards, *(const uint32_t *)b));
}

void hazards_list_srlgs(struct hop_hazards *hazards, const struct hop *hop)
{
	const struct topology *topo = topo_of(hazards);
	bool *failed = &hazards->distances->arena.failed;

	hazards->srlgs.count = 0;
	link_srlg_each(member, topo, hop->link)
		if (counts(hazards, member))
			*failed |= !vec_add(&hazards->srlgs, member->group);
	link_srlg_each(member, topo, hop->far_link)
		if (counts(hazards, member) && !link_is_in_srlg(topo, hop->link, member->group))
			*failed |= !vec_add(&hazards->srlgs, member->group);
	vec_sort_with(&hazards->srlgs, srlg_compare, hazards);
}

static void add_point(struct hop_hazards *hazards, uint32_t entry, uint32_t exit, uint32_t metric)
{
	struct hazard_point point = { distances_towards(hazards->distances, entry),
				      distances_from(hazards->distances, exit), metric, 0 };

	hazards->distances->arena.failed |= !vec_add(&hazards->points, point);
}

static void add_node(struct hop_hazards *hazards, uint32_t node)
{
	if (node != NONE)
		add_point(hazards, node, node, 0);
}

static bool is_avoided_node(const struct hop_hazards *hazards, uint32_t node)
{
	return node == hazards->nodes[0] || node == hazards->nodes[1];
}

static void add_link(struct hop_hazards *hazards, uint32_t index, bool avoid)
{
	const struct link *link = &topo_of(hazards)->links.at[index];

	if (hazards->links[index] || is_avoided_node(hazards, link->end[0]) ||
	    is_avoided_node(hazards, link->end[1]))
		return;
	if (avoid) {
		hazards->links[index] = vec_add(&hazards->marked_links, index);
		hazards->distances->arena.failed |= !hazards->links[index];
	}
	for (unsigned int side = 0; side < 2; side++)
		add_point(hazards, link->end[side], link->end[!side], link->metric[side]);
}

static void add_srlg(struct hop_hazards *hazards, uint32_t srlg, bool avoid)
{
	srlg_link_each(member, topo_of(hazards), srlg)
		if (counts(hazards, member))
			add_link(hazards, member->link, avoid);
}

void hazards_choose(struct hop_hazards *hazards, const struct hop *hop, unsigned int avoids,
		    uint32_t srlg)
{
	while (hazards->marked_links.count)
		hazards->links[hazards->marked_links.at[--hazards->marked_links.count]] = false;
	hazards->points.count = 0;
	hazards->srlg = srlg;
	hazards->nodes[0] = avoids & AVOIDS_NEIGHBOUR ? hop->via : NONE;
	hazards->nodes[1] = avoids & AVOIDS_LAN ? hop->lan : NONE;
	add_node(hazards, hazards->nodes[0]);
	add_node(hazards, hazards->nodes[1]);
	if (avoids & AVOIDS_LINK)
		add_link(hazards, hop->link, true);
	vec_each(group, &hazards->srlgs)
		if (avoids & AVOIDS_SRLGS ||
		    avoids & (*group == srlg ? AVOIDS_SOME_SRLG : AVOIDS_OTHER_SRLGS))
			add_srlg(hazards, *group, true);
	hazards->avoided = hazards->points.count;

	add_node(hazards, avoids & AVOIDS_NEIGHBOUR ? NONE : hop->via);
	add_node(hazards, avoids & AVOIDS_LINK && !(avoids & AVOIDS_LAN) ? hop->lan : NONE);
	vec_each(group, &hazards->srlgs)
		add_srlg(hazards, *group, false);
}

void hazards_aim(struct hop_hazards *hazards, uint32_t target)
{
	vec_each(point, &hazards->points)
		point->onward =
			point->metric + distance_to_target(topo_of(hazards), point->from, target);
}

bool hazards_spare_hop(const struct hop_hazards *hazards, const struct hop *hop)
{
	return !hazards->links[hop->link] && !hazards->links[hop->far_link] &&
	       !is_avoided_node(hazards, hop->via) &&
	       (hop->lan == NONE || !is_avoided_node(hazards, hop->lan));
}

uint32_t hazards_next_hop(const struct hop_hazards *hazards, const struct hop_list *hops,
			  uint32_t from)
{
	while (from < hops->count) {
		const struct hop *hop = &hops->at[from];

		if (hazards_spare_hop(hazards, hop))
			return from;
		if (hazards->links[hop->link] ||
		    (hop->lan != NONE && hop->lan == hazards->nodes[1]))
			from = link_hops_end(hops, from);
		else
			from++;
	}
	return NONE;
}

bool hazards_spare_path(const struct hop_hazards *hazards, uint32_t from, uint32_t to,
			uint64_t cost)
{
	for (uint32_t i = 0; i < hazards->avoided; i++) {
		const struct hazard_point *point = &hazards->points.at[i];

		if (!bypasses(cost, point->towards->distance[from],
			      point->metric + point->from->distance[to]))
			return false;
	}
	return true;
}
