/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * TI-LFA (RFC 9855): a repair takes the path that the IGP will choose once it has converged.
 *
 *   distances.c   shortest paths in the whole network, which the other routers still follow
 *   hazards.c     what may fail together with a hop, and whether such a path crosses any of it
 *   reroute.c     the shortest paths without those, cut into as few segments as will do
 *   searches.c    which of those searches can serve for more than one hop
 *   tilfa.c       from the best protection down to the least, a way for each target
 *
 * All ties are broken by IDs and metrics, so that every router finds the same ways for any other.
 */
#pragma once

#include "internal.h"

/* Rows are computed when they are first asked for, unless the plan has them. */
struct distances {
	const struct plan *plan;
	struct arena arena, rows_arena;
	struct heap heap;
	struct row *rows[2]; /* from, and towards */
	struct row blank; /* given out when memory is short, which arena.failed then says */
	size_t row_count;
	bool symmetric; /* every link costs the same both ways, so one search gives both rows */
};

void distances_init(struct distances *all, const struct plan *plan);
const struct row *distances_from(struct distances *all, uint32_t node);
const struct row *distances_towards(struct distances *all, uint32_t node);
/* Forgets the rows if they have grown large. None may be in use. */
void distances_trim(struct distances *all);
void distances_free(struct distances *all);

static inline uint64_t distance_to_target(const struct topology *topo, const struct row *from,
					  uint32_t target)
{
	return distance_to_owner(topo, from->distance, target);
}

/* What a repair keeps clear of. */
enum {
	AVOIDS_LINK = 1,
	AVOIDS_NEIGHBOUR = 2,
	AVOIDS_LAN = 4, /* set too if the hop has none */
	AVOIDS_SOME_SRLG = 8,
	AVOIDS_OTHER_SRLGS = 16, /* all but that one */
	AVOIDS_SRLGS = 32, /* set too if the hop has none */
};

/* A node, or one direction of a link. */
struct hazard_point {
	const struct row *towards, *from;
	uint32_t metric;
	uint64_t onward; /* from where it begins, across it, to the target */
};

struct hop_hazards {
	struct distances *distances;
	bool common_only; /* leave out the groups that the other routers do not know of */
	VEC(uint32_t) srlgs; /* of the hop */
	uint64_t *digests; /* by group, which they put in order; 0 until it is needed */
	uint32_t srlg; /* the one that is singled out, or NONE */
	/* The repair avoids the first @avoided. If another fails, it must only not loop. */
	VEC(struct hazard_point) points;
	uint32_t avoided;
	uint32_t nodes[2]; /* avoided, or NONE */
	bool *links; /* avoided */
	VEC(uint32_t) marked_links;
};

void hazards_init(struct hop_hazards *hazards, struct distances *distances, bool common_only);
/* Fills in @hazards->srlgs. */
void hazards_list_srlgs(struct hop_hazards *hazards, const struct hop *hop);
/* @srlg is the one that @avoids singles out. Without AVOIDS_LINK, the link is known to be up. */
void hazards_choose(struct hop_hazards *hazards, const struct hop *hop, unsigned int avoids,
		    uint32_t srlg);
void hazards_aim(struct hop_hazards *hazards, uint32_t target);
void hazards_free(struct hop_hazards *hazards);

bool hazards_spare_hop(const struct hop_hazards *hazards, const struct hop *hop);
/* The first of @hops, from number @from on, that they spare; or NONE. */
uint32_t hazards_next_hop(const struct hop_hazards *hazards, const struct hop_list *hops,
			  uint32_t from);
/* Given the @cost of some path, whether all the shortest are sure to be clear. */
bool hazards_spare_path(const struct hop_hazards *hazards, uint32_t from, uint32_t to,
			uint64_t cost);

static inline bool points_spare_route(const struct hop_hazards *hazards, uint32_t first,
				      uint32_t end, uint32_t from, uint64_t cost)
{
	for (uint32_t i = first; i < end; i++)
		if (!bypasses(cost, hazards->points.at[i].towards->distance[from],
			      hazards->points.at[i].onward))
			return false;
	return true;
}

/* The same, for the paths to the target that they are aimed at. */
static inline bool hazards_spare_route(const struct hop_hazards *hazards, uint32_t from,
				       uint64_t cost)
{
	return points_spare_route(hazards, 0, hazards->avoided, from, cost);
}

/* The same, of those that are not avoided. */
static inline bool others_spare_route(const struct hop_hazards *hazards, uint32_t from,
				      uint64_t cost)
{
	return points_spare_route(hazards, hazards->avoided, hazards->points.count, from, cost);
}

enum reroute_mode {
	REROUTE_BY_CHAINS,
	REROUTE_BY_ONE_LABEL,
	REROUTE_BY_TUNNEL, /* over any routers, but with no segment before the last */
};

/* The best path so far to a node. Its last segment runs from @start, which may be the node. */
struct visit {
	uint64_t cost;
	uint64_t slack; /* the greater, the farther paths from @start stay clear */
	uint32_t start, segments; /* that many lead to @start */
	uint32_t parent, link, lan; /* the last router before it, or NONE, and the way from there */
	uint32_t jump, depth; /* an earlier router, to find any other in logarithmic time */
	uint32_t first_hop;
	seglist list; /* to the node itself, once that has been asked for */
	bool settled;
};

struct reroute {
	struct hop_hazards *hazards;
	struct intern *lists;
	enum reroute_mode mode;
	uint32_t self;
	struct heap heap;
	struct visit *visits;
	/* By node, what a better path may cost; 0 once settled. Apart, to stay in the cache. */
	uint64_t *limits;
	uint32_t *reached, reached_count;
	struct segment *scratch;

	/* Set by searches.c. */
	VEC(uint32_t) releases; /* just outside the island, or ends of tunnels; nearest first */
	VEC(uint32_t) avoided_links;
	uint32_t avoided_lan;
	uint64_t last_use;
};

void reroute_init(struct reroute *search, struct hop_hazards *hazards, struct intern *lists);
void reroute_begin(struct reroute *search, enum reroute_mode mode, uint32_t self,
		   const struct hop_list *hops);
/* Searches as far as it must. NULL if there is no path. With NONE it finishes the search. */
const struct visit *reroute_reach(struct reroute *search, uint32_t node);
bool reroute_is_inside(const struct reroute *search, uint32_t node);

/* These are for routers that it has reached. */
uint32_t reroute_segment_count(const struct reroute *search, uint32_t node);
bool reroute_has_label(const struct reroute *search, uint32_t node);
seglist reroute_segments(struct reroute *search, uint32_t node);
seglist reroute_list(struct reroute *search, const struct segment *segments, uint32_t count);

/* The first router on the path to @end of which @holds is true. It is taken to be so of @end. */
static inline uint32_t reroute_first_where(const struct reroute *search, uint32_t end,
					   bool (*holds)(const void *context, uint32_t node),
					   const void *context)
{
	for (uint32_t node = end;;) {
		const struct visit *visit = &search->visits[node];

		if (visit->parent == NONE)
			return node;
		if (holds(context, visit->jump))
			node = visit->jump;
		else if (visit->jump != visit->parent && holds(context, visit->parent))
			node = visit->parent;
		else
			return node;
	}
}

/* A repair for one target. */
struct tilfa_way {
	uint32_t target;
	unsigned int avoids;
	uint32_t srlg; /* the one that @avoids singles out */
	uint32_t witness; /* unless NONE, it is a second way, for while that hop has carrier */
	uint64_t cost;
	uint32_t first_hop;
	seglist segments;
	uint32_t tunnel; /* or NONE */
	bool final;
	bool saves_ttl; /* it replaces one that was too long for USUAL_TTL */
	uint32_t end; /* the owner, or the last router that the search has seen */
	seglist carrying; /* all the way to the target, or 0 */
};

struct target_list {
	VEC(uint32_t) targets;
};

#define KEPT_SEARCHES 8

/* One router's search for ways. The caller fills in the first part. */
struct tilfa {
	uint32_t self;
	const struct hop_list *hops;
	enum reroute_mode mode;
	bool tunnels, carrying; /* whether those are wanted */
	/* Called while @hazards are those that @way avoids, and are aimed at its target. */
	void (*found)(struct tilfa *tilfa, const struct tilfa_way *way);

	struct distances distances;
	struct hop_hazards hazards;
	struct reroute *search; /* one of these: */
	struct reroute single, kept[KEPT_SEARCHES];
	uint64_t search_count; /* that were asked of those kept */
	const struct hop *hop; /* the one that fails */
	struct target_list *seconds;
	struct target_list half_done; /* their way avoids only one of the groups */
	uint32_t witness;
	bool *too_long; /* by target: it has a way, but one that takes more than USUAL_TTL */
};

/* Each router where a packet may leave the island or a tunnel costs a search of the graph. */
#define ALL_RELEASES_UP_TO 256 /* nodes */

void searches_init(struct tilfa *tilfa, struct intern *lists);
/* Makes @tilfa->search one around the present hazards. False without memory. */
bool searches_choose(struct tilfa *tilfa, enum reroute_mode mode);
void searches_free(struct tilfa *tilfa);

/* False without memory. It must be freed either way. */
bool tilfa_init(struct tilfa *tilfa, const struct plan *plan, struct intern *lists,
		bool common_only);
/*
 * It uses up @list. @seconds, unless NULL, becomes those that may have a way around
 * the neighbour, but none that avoids the hop's LAN or groups as well.
 */
void tilfa_repair(struct tilfa *tilfa, const struct hop *hop, struct target_list *list,
		  struct target_list *seconds);
/* Second ways for those, around the neighbour alone, if a witness tells when that is enough. */
void tilfa_repair_second(struct tilfa *tilfa, const struct hop *hop, struct target_list *list);
/* While a way is found: if the hop has one group besides @srlg, a witness for that; or NONE. */
uint32_t tilfa_other_witness(const struct tilfa *tilfa, uint32_t srlg);
void tilfa_free(struct tilfa *tilfa);

static inline bool *tilfa_failed(struct tilfa *tilfa)
{
	return &tilfa->distances.arena.failed;
}
