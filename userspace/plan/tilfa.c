// SPDX-License-Identifier: BSD-2-Clause
/*
 * Finds each target a way around one hop: the cheapest of those that avoid the most.
 *
 * A packet is released, and so loses its mark, at the first router where that is safe. That
 * router's own paths must be clear of what the repair avoids. And if anything else has failed, the
 * packet must not loop: so those paths are clear of all else too, or that router is nearer to the
 * target than this one. Where neither holds before the target, the repair is final.
 */
#include "tilfa.h"

/* One target, and the path that is being tried for it. */
struct attempt {
	struct tilfa *tilfa;
	uint64_t intact; /* the distance before the failure */
	uint64_t cost;
	uint32_t release; /* of @best */
	uint32_t passed; /* a router that may be on its path */
	struct tilfa_way best;
};

static const struct plan *plan_of(const struct tilfa *tilfa)
{
	return tilfa->distances.plan;
}

bool tilfa_init(struct tilfa *tilfa, const struct plan *plan, struct intern *lists,
		bool common_only)
{
	distances_init(&tilfa->distances, plan);
	hazards_init(&tilfa->hazards, &tilfa->distances, common_only);
	searches_init(tilfa, lists);
	ARENA_NEW(&tilfa->distances.arena, tilfa->too_long, plan->topo->target_count);
	return !*tilfa_failed(tilfa);
}

void tilfa_free(struct tilfa *tilfa)
{
	searches_free(tilfa);
	vec_free(&tilfa->half_done.targets);
	hazards_free(&tilfa->hazards);
	distances_free(&tilfa->distances);
}

static uint64_t cost_from(const struct attempt *attempt, uint32_t node)
{
	return attempt->cost - attempt->tilfa->search->visits[node].cost;
}

static inline bool is_clear_from(const void *context, uint32_t node)
{
	const struct attempt *attempt = context;

	return hazards_spare_route(&attempt->tilfa->hazards, node, cost_from(attempt, node));
}

static inline bool is_safe_from(const void *context, uint32_t node)
{
	const struct attempt *attempt = context;

	return is_clear_from(attempt, node) &&
	       (cost_from(attempt, node) < attempt->intact ||
		others_spare_route(&attempt->tilfa->hazards, node, cost_from(attempt, node)));
}

/* Of all that may have failed, the way avoids everything else. */
static bool only_neighbour_is_left(const struct hop_hazards *hazards)
{
	return hazards->points.count == hazards->avoided + 1 && hazards->nodes[0] == NONE;
}

/* Whether a packet that has a label at @node keeps it up to all that may have failed. */
static bool stays_labelled(struct tilfa *tilfa, uint32_t node)
{
	return plan_of(tilfa)->labels &&
	       (!plan_of(tilfa)->partial ||
		(only_neighbour_is_left(&tilfa->hazards) &&
		 !distances_towards(&tilfa->distances, tilfa->hop->via)->strays[node]));
}

static bool may_be_final(const struct attempt *attempt, uint32_t node)
{
	struct tilfa *tilfa = attempt->tilfa;

	return reroute_has_label(tilfa->search, node) &&
	       (!plan_of(tilfa)->partial || reroute_is_inside(tilfa->search, node)) &&
	       stays_labelled(tilfa, node);
}

/* A tunnel counts as one hop. */
static bool fits_ttl(const struct reroute *search, uint32_t node)
{
	return search->mode == REROUTE_BY_TUNNEL || search->visits[node].depth < USUAL_TTL;
}

/* Whether a path to @node is no better than the one that the target has. */
static bool is_too_long_again(const struct attempt *attempt, uint32_t node)
{
	return attempt->tilfa->too_long[attempt->best.target] &&
	       !fits_ttl(attempt->tilfa->search, node);
}

static void keep(struct attempt *attempt, uint32_t end, uint32_t release, bool final)
{
	attempt->release = release;
	attempt->best.cost = attempt->cost;
	attempt->best.first_hop = attempt->tilfa->search->visits[end].first_hop;
	attempt->best.end = end;
	attempt->best.final = final;
}

/* Follows the search's path to @end, where the packet may be released. */
static void try_path(struct attempt *attempt, uint32_t end, bool is_owner)
{
	const struct hop_hazards *hazards = &attempt->tilfa->hazards;
	const struct reroute *search = attempt->tilfa->search;
	uint32_t safe = reroute_first_where(search, end, is_safe_from, attempt);
	uint32_t clear = hazards->points.count == hazards->avoided ?
				 safe :
				 reroute_first_where(search, safe, is_clear_from, attempt);
	bool has_label = reroute_has_label(search, safe);
	bool saves_segment = safe == end && reroute_segment_count(search, clear) <
						    reroute_segment_count(search, safe);

	if (is_owner && clear != safe && (saves_segment || !has_label) &&
	    may_be_final(attempt, clear))
		keep(attempt, end, clear, true);
	else if (has_label || search->mode == REROUTE_BY_CHAINS)
		keep(attempt, end, safe, false);
}

static uint32_t segments_to(const struct attempt *attempt, uint32_t release)
{
	return reroute_segment_count(attempt->tilfa->search, release);
}

static void try_owners(struct attempt *attempt)
{
	struct tilfa *tilfa = attempt->tilfa;
	const struct topology *topo = plan_of(tilfa)->topo;

	owner_each(owner, topo, attempt->best.target) {
		const struct visit *visit = owner->node == tilfa->hazards.nodes[0] ?
						    NULL :
						    reroute_reach(tilfa->search, owner->node);
		struct attempt other;

		if (!visit || topo->nodes.at[owner->node].lan ||
		    is_too_long_again(attempt, owner->node) ||
		    visit->cost + owner->metric > attempt->best.cost)
			continue;
		other = *attempt;
		other.cost = visit->cost + owner->metric;
		other.best.cost = UNREACHABLE;
		try_path(&other, owner->node, true);
		if (other.best.cost == UNREACHABLE)
			continue;
		if (other.best.cost < attempt->best.cost ||
		    segments_to(&other, other.release) < segments_to(attempt, attempt->release) ||
		    (segments_to(&other, other.release) == segments_to(attempt, attempt->release) &&
		     topo->nodes.at[owner->node].id < topo->nodes.at[attempt->best.end].id))
			*attempt = other;
	}
}

/* Whether it comes to the neighbour only from plain routers. If that has died, they drop it. */
static bool meets_no_repair(struct tilfa *tilfa, uint32_t node)
{
	const struct topology *topo = plan_of(tilfa)->topo;
	const uint64_t *distance = distances_from(&tilfa->distances, node)->distance;

	arc_each(arc, topo, tilfa->hop->via)
		if (!topo->nodes.at[arc->to].plain &&
		    distance[arc->to] + arc->back_metric == distance[tilfa->hop->via])
			return false;
	return only_neighbour_is_left(&tilfa->hazards);
}

static bool may_end_at(const struct attempt *attempt, uint32_t node, bool final)
{
	if (!is_clear_from(attempt, node))
		return false;
	return final ? stays_labelled(attempt->tilfa, node) :
		       is_safe_from(attempt, node) || meets_no_repair(attempt->tilfa, node);
}

/* Past these the packet follows their own paths. @final is for tunnels. */
static void try_releases(struct attempt *attempt, bool final)
{
	struct tilfa *tilfa = attempt->tilfa;
	const struct topology *topo = plan_of(tilfa)->topo;

	vec_each(node, &tilfa->search->releases) {
		uint32_t owned = owner_metric(topo, attempt->best.target, *node);
		uint64_t cost = tilfa->search->visits[*node].cost;

		if (cost >= attempt->best.cost)
			break;
		attempt->cost =
			cost +
			(owned != NONE ?
				 owned :
				 distance_to_target(topo, distances_from(&tilfa->distances, *node),
						    attempt->best.target));
		if (attempt->cost >= attempt->best.cost || is_too_long_again(attempt, *node) ||
		    (owned == NONE && !may_end_at(attempt, *node, final)))
			continue;
		if (tilfa->search->mode == REROUTE_BY_TUNNEL)
			keep(attempt, *node, *node, final);
		else
			try_path(attempt, *node, false);
	}
}

static bool is_deep_enough(const void *context, uint32_t node)
{
	const struct attempt *attempt = context;
	const struct visit *visits = attempt->tilfa->search->visits;

	return visits[node].depth >= visits[attempt->passed].depth;
}

/* An owner delivers whatever comes by, even if the path to another is cheaper. */
static void stop_at_first_owner(struct attempt *attempt)
{
	const struct reroute *search = attempt->tilfa->search;

	owner_each(owner, plan_of(attempt->tilfa)->topo, attempt->best.target) {
		attempt->passed = owner->node;
		if (owner->node == attempt->best.end || !search->visits[owner->node].settled ||
		    reroute_first_where(search, attempt->release, is_deep_enough, attempt) !=
			    owner->node)
			continue;
		attempt->release = owner->node;
		attempt->best.final = false;
	}
}

/* A packet that is released may find a shorter way than the search, which keeps to the island. */
static void correct_cost(struct attempt *attempt)
{
	struct tilfa *tilfa = attempt->tilfa;
	const struct topology *topo = plan_of(tilfa)->topo;

	if (plan_of(tilfa)->partial && topo->nodes.count <= ALL_RELEASES_UP_TO &&
	    owner_metric(topo, attempt->best.target, attempt->release) == NONE)
		attempt->best.cost =
			tilfa->search->visits[attempt->release].cost +
			distance_to_target(topo,
					   distances_from(&tilfa->distances, attempt->release),
					   attempt->best.target);
}

/* The first hop needs none, unless that is to be told that the repair is final. */
static void wrap_in_tunnel(struct reroute *search, struct tilfa_way *way, uint32_t end)
{
	if (!way->segments && way->final)
		way->segments = reroute_list(search, &(struct segment){ end, NONE, NONE }, 1);
	way->tunnel = way->segments ? end : NONE;
}

static void want_second(struct tilfa *tilfa, uint32_t target)
{
	if (tilfa->seconds && target != tilfa->hop->via)
		*tilfa_failed(tilfa) |= !vec_add(&tilfa->seconds->targets, target);
}

/*
 * Returns whether the target needs no other. A way that most packets cannot finish protects little,
 * so one that they can replaces it, even if that avoids less.
 */
static bool find_way(struct tilfa *tilfa, uint32_t target, unsigned int avoids)
{
	struct reroute *search = tilfa->search;
	struct attempt attempt = {
		.tilfa = tilfa,
		.intact =
			distance_to_target(plan_of(tilfa)->topo,
					   distances_from(&tilfa->distances, tilfa->self), target),
		.best = { .target = target,
			  .avoids = avoids,
			  .srlg = tilfa->hazards.srlg,
			  .witness = tilfa->witness,
			  .cost = UNREACHABLE,
			  .tunnel = NONE },
	};
	struct tilfa_way *way = &attempt.best;

	hazards_aim(&tilfa->hazards, target);
	if (search->mode != REROUTE_BY_TUNNEL)
		try_owners(&attempt);
	try_releases(&attempt, false);
	if (search->mode == REROUTE_BY_TUNNEL)
		try_releases(&attempt, true);
	if (way->cost == UNREACHABLE)
		return false;
	correct_cost(&attempt);
	if (search->mode != REROUTE_BY_TUNNEL && target >= plan_of(tilfa)->topo->nodes.count)
		stop_at_first_owner(&attempt);
	way->saves_ttl = tilfa->too_long[target];
	tilfa->too_long[target] = !fits_ttl(search, way->end);
	way->segments = reroute_segments(search, attempt.release);
	if (search->mode == REROUTE_BY_TUNNEL)
		wrap_in_tunnel(search, way, attempt.release);
	else if (tilfa->carrying && way->end == target &&
		 (search->mode == REROUTE_BY_CHAINS || reroute_has_label(search, target)))
		way->carrying = reroute_segments(search, target);
	if (!(avoids & AVOIDS_NEIGHBOUR) && (tilfa->hop->lan != NONE || tilfa->hazards.srlgs.count))
		want_second(tilfa, target);
	if (avoids & AVOIDS_SOME_SRLG && tilfa->seconds)
		*tilfa_failed(tilfa) |= !vec_add(&tilfa->half_done.targets, target);
	if (!*tilfa_failed(tilfa))
		tilfa->found(tilfa, way);
	return !tilfa->too_long[target];
}

static void find_ways(struct tilfa *tilfa, enum reroute_mode mode, unsigned int avoids,
		      struct target_list *list)
{
	uint32_t left = 0;

	if (!list->targets.count || *tilfa_failed(tilfa) || !searches_choose(tilfa, mode))
		return;
	vec_each(target, &list->targets)
		if (*target == tilfa->hazards.nodes[0] || !find_way(tilfa, *target, avoids))
			list->targets.at[left++] = *target;
	list->targets.count = left;
}

/* A tunnel has no room for a full-size packet, so a label that avoids as much comes first. */
static void try_avoiding(struct tilfa *tilfa, unsigned int avoids, uint32_t srlg,
			 struct target_list *list)
{
	if (!list->targets.count || (avoids & AVOIDS_NEIGHBOUR && list->targets.count == 1 &&
				     list->targets.at[0] == tilfa->hop->via))
		return;
	if (avoids & AVOIDS_LINK && link_hops_end(tilfa->hops, 0) == tilfa->hops->count)
		return; /* there is no other link */
	hazards_choose(&tilfa->hazards, tilfa->hop, avoids, srlg);
	find_ways(tilfa, tilfa->mode, avoids, list);
	if (tilfa->tunnels && plan_of(tilfa)->partial && tilfa->mode != REROUTE_BY_TUNNEL)
		find_ways(tilfa, REROUTE_BY_TUNNEL, avoids, list);
}

/* A lost carrier may mean a dead switch, so the LAN counts for more than the neighbour. */
static void try_each_protection(struct tilfa *tilfa, unsigned int srlgs, uint32_t srlg,
				struct target_list *list)
{
	static const unsigned int steps[] = { AVOIDS_LAN | AVOIDS_NEIGHBOUR, AVOIDS_LAN,
					      AVOIDS_NEIGHBOUR, 0 };

	for (size_t i = 0; i < (tilfa->hop->lan == NONE ? 2 : ARRAY_SIZE(steps)); i++)
		try_avoiding(tilfa, AVOIDS_LINK | srlgs | steps[i], srlg, list);
}

static void begin_hop(struct tilfa *tilfa, const struct hop *hop, const struct target_list *list)
{
	vec_each(target, &list->targets)
		tilfa->too_long[*target] = false;
	tilfa->hop = hop;
	tilfa->witness = NONE;
	distances_trim(&tilfa->distances);
	hazards_list_srlgs(&tilfa->hazards, hop);
}

/* A hop whose link is in that group, and in no other of the failed hop's; or NONE. */
static uint32_t witness_of_srlg(const struct tilfa *tilfa, uint32_t srlg)
{
	const struct hop_list *hops = tilfa->hops;

	for (uint32_t index = 0; index < hops->count;) {
		const struct hop *other = &hops->at[index];
		bool tells = other->link != tilfa->hop->link;

		vec_each(group, &tilfa->hazards.srlgs)
			tells &= link_is_in_srlg(plan_of(tilfa)->topo, other->link, *group) ==
				 (*group == srlg);
		if (tells && other->via != tilfa->hop->via)
			return index;
		index = tells ? index + 1 : link_hops_end(hops, index);
	}
	return NONE;
}

uint32_t tilfa_other_witness(const struct tilfa *tilfa, uint32_t srlg)
{
	const uint32_t *groups = tilfa->hazards.srlgs.at;

	return tilfa->hazards.srlgs.count == 2 ? witness_of_srlg(tilfa, groups[groups[0] == srlg]) :
						 NONE;
}

/* No path avoids all groups. One way avoids @srlg, and while @witness is up, another the rest. */
static void try_one_srlg(struct tilfa *tilfa, uint32_t srlg, uint32_t witness,
			 struct target_list *list)
{
	tilfa->half_done.targets.count = 0;
	try_each_protection(tilfa, AVOIDS_SOME_SRLG, srlg, list);
	if (witness == NONE)
		return;
	tilfa->witness = witness;
	try_each_protection(tilfa, AVOIDS_OTHER_SRLGS, srlg, &tilfa->half_done);
	tilfa->witness = NONE;
}

static void try_each_srlg(struct tilfa *tilfa, struct target_list *list)
{
	const struct hop_hazards *hazards = &tilfa->hazards;

	try_each_protection(tilfa, AVOIDS_SRLGS, NONE, list);
	for (int witnessed = true; hazards->srlgs.count > 1 && witnessed >= false; witnessed--)
		vec_each(group, &hazards->srlgs) {
			uint32_t witness = witness_of_srlg(tilfa, *group);

			if ((witness != NONE) == witnessed)
				try_one_srlg(tilfa, *group, witness, list);
		}
	if (hazards->srlgs.count)
		try_each_protection(tilfa, 0, NONE, list);
}

void tilfa_repair(struct tilfa *tilfa, const struct hop *hop, struct target_list *list,
		  struct target_list *seconds)
{
	begin_hop(tilfa, hop, list);
	tilfa->seconds = seconds;
	if (seconds)
		seconds->targets.count = 0;
	try_each_srlg(tilfa, list);
	/* Our only link may lead onto a LAN, across which there is another neighbour. */
	vec_each(target, &list->targets)
		if (hop->lan != NONE)
			want_second(tilfa, *target);
}

/* A hop whose carrier tells that only @hop's neighbour may have failed, or NONE. */
static uint32_t witness_of_all(const struct tilfa *tilfa, const struct hop *hop)
{
	const struct topology *topo = plan_of(tilfa)->topo;

	if (hop->lan != NONE)
		return hop - tilfa->hops->at;
	vec_each(other, tilfa->hops) {
		bool shares_all = other->via != hop->via;

		link_srlg_each(member, topo, hop->link)
			shares_all &= link_is_in_srlg(topo, other->link, member->group);
		if (shares_all)
			return other - tilfa->hops->at;
	}
	return NONE;
}

void tilfa_repair_second(struct tilfa *tilfa, const struct hop *hop, struct target_list *list)
{
	if (!list->targets.count)
		return;
	begin_hop(tilfa, hop, list);
	tilfa->witness = witness_of_all(tilfa, hop);
	if (tilfa->witness != NONE)
		try_avoiding(tilfa, AVOIDS_NEIGHBOUR, NONE, list);
}
