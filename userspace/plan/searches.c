// SPDX-License-Identifier: BSD-2-Clause
/*
 * Begins the searches of reroute.c, or goes on with one.
 *
 * A search depends only on what it avoids. Unless that includes the neighbour, it is the same for
 * all the hops across a LAN. So it is kept, and they cost one search and not one each.
 */
#include "tilfa.h"

#define MAX_RELEASES 32

void searches_init(struct tilfa *tilfa, struct intern *lists)
{
	tilfa->search = &tilfa->single;
	reroute_init(&tilfa->single, &tilfa->hazards, lists);
}

static void free_search(struct reroute *search)
{
	vec_free(&search->releases);
	vec_free(&search->avoided_links);
}

void searches_free(struct tilfa *tilfa)
{
	free_search(&tilfa->single);
	for (unsigned int i = 0; i < KEPT_SEARCHES; i++)
		free_search(&tilfa->kept[i]);
}

static int release_compare(const void *left, const void *right, void *context)
{
	const struct tilfa *tilfa = context;
	const struct node *nodes = tilfa->distances.plan->topo->nodes.at;
	const struct visit *visits = tilfa->search->visits;
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return visits[a].cost != visits[b].cost ? COMPARE(visits[a].cost, visits[b].cost) :
						  COMPARE(nodes[a].id, nodes[b].id);
}

static void list_releases(struct tilfa *tilfa)
{
	struct reroute *search = tilfa->search;
	const struct topology *topo = tilfa->distances.plan->topo;

	search->releases.count = 0;
	if (!tilfa->distances.plan->partial)
		return;
	reroute_reach(search, NONE);
	for (uint32_t i = 0; i < search->reached_count; i++) {
		uint32_t index = search->reached[i];
		const struct node *node = &topo->nodes.at[index];

		if (!node->lan && !node->overload &&
		    (search->mode == REROUTE_BY_TUNNEL ? !node->plain :
							 !reroute_is_inside(search, index)))
			*tilfa_failed(tilfa) |= !vec_add(&search->releases, index);
	}
	vec_sort_with(&search->releases, release_compare, tilfa);
	if (topo->nodes.count > ALL_RELEASES_UP_TO)
		search->releases.count = MIN(search->releases.count, MAX_RELEASES);
}

static bool is_the_same_search(const struct tilfa *tilfa, const struct reroute *search,
			       enum reroute_mode mode)
{
	const struct hop_hazards *hazards = &tilfa->hazards;
	bool same = search->last_use && search->self == tilfa->self && search->mode == mode &&
		    search->avoided_lan == hazards->nodes[1] &&
		    search->avoided_links.count == hazards->marked_links.count;

	for (uint32_t i = 0; same && i < hazards->marked_links.count; i++)
		same = search->avoided_links.at[i] == hazards->marked_links.at[i];
	return same;
}

/* Returns whether one can go on. If not, the one that has waited longest is to begin anew. */
static bool take_kept(struct tilfa *tilfa, enum reroute_mode mode)
{
	struct reroute *oldest = tilfa->kept;

	for (struct reroute *kept = tilfa->kept; kept < tilfa->kept + KEPT_SEARCHES; kept++) {
		if (is_the_same_search(tilfa, kept, mode)) {
			kept->last_use = ++tilfa->search_count;
			tilfa->search = kept;
			return true;
		}
		if (kept->last_use < oldest->last_use)
			oldest = kept;
	}
	if (!oldest->last_use)
		reroute_init(oldest, &tilfa->hazards, tilfa->single.lists);
	oldest->last_use = ++tilfa->search_count;
	oldest->avoided_lan = tilfa->hazards.nodes[1];
	oldest->avoided_links.count = 0;
	vec_each(link, &tilfa->hazards.marked_links)
		*tilfa_failed(tilfa) |= !vec_add(&oldest->avoided_links, *link);
	tilfa->search = oldest;
	return false;
}

bool searches_choose(struct tilfa *tilfa, enum reroute_mode mode)
{
	tilfa->search = &tilfa->single;
	if (tilfa->hop->lan != NONE && tilfa->hazards.nodes[0] == NONE && take_kept(tilfa, mode))
		return true;
	if (*tilfa_failed(tilfa))
		return false;
	reroute_begin(tilfa->search, mode, tilfa->self, tilfa->hops);
	list_releases(tilfa);
	return true;
}
