/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The parts of an audit.
 *
 *   audit.c         enumerates the cases, and walks each
 *   spt.c           the best paths that survive a failure
 *   walk.c          follows one packet
 *   trails.c        the long paths of coloured packets, which many walks have in common
 *   members.c       the destinations that share a target, and so a walk
 *   tally.c         counts a walk once for each of them
 *   unprotected.c   lists them one by one, where the walk has failed
 *
 * A case of a target stands for those of all its members. Its destination is the first of them,
 * and its costs leave out their metrics.
 */
#pragma once

#include "audit.h"
#include "spf.h"

/* The shortest paths to a node or a target. */
struct reach {
	uint64_t distance;
	uint32_t hops; /* the fewest of any */
};

/* A router's shortest-path tree, and what becomes of it under one failure at a time. */
struct spt {
	const struct topology *topo;
	uint32_t root;
	struct heap heap;
	struct reach *intact, *surviving; /* by node */
	struct branch *branches;
	uint32_t *orphans, orphan_count; /* the nodes whose path in the tree has failed */
	bool *is_orphan;
	struct failure failure;
	uint32_t failed_node; /* or NONE */
	bool *failed_links;
};

/* False without memory. */
bool spt_make(struct spt *spt, struct arena *arena, const struct topology *topo, uint32_t root);
/* Mends the failure before. A failed node must not be the root. */
void spt_fail(struct spt *spt, struct failure failure);
/* Whether the failed node has cut off some other router. */
bool spt_is_split(const struct spt *spt);
/* @nodes is spt.intact or spt.surviving. */
struct reach reach_target(const struct topology *topo, const struct reach *nodes, uint32_t target);

/* NULL without memory. Any thread may trace and settle. */
struct trails *trails_new(struct arena *arena, const struct network *network);
/* Frees what has been traced, while the network is still there. @trails may be NULL. */
void trails_forget(struct trails *trails);
/* False without memory. */
bool trails_trace(struct trails *trails, uint32_t target, enum colour colour);
/*
 * Returns whether it knows the fate of a coloured packet at @node, and has put that in @outcome.
 * Of one that is lost it does not tell how far it came.
 */
bool trails_settle(const struct trails *trails, uint32_t target, enum colour colour, uint32_t node,
		   struct failure failure, struct outcome *outcome);
void walker_use_trails(struct walker *walker, struct trails *trails);
/* The routers that all its walks have passed. */
uint64_t walker_steps(const struct walker *walker);

struct member {
	uint32_t destination, metric;
};

/* So many of a target's members have this metric. */
struct metric_share {
	uint32_t metric, count;
};

/* Both lists are in order of metric, and members with one metric in order of destination. */
struct members {
	struct member *at;
	struct metric_share *shares;
	uint32_t count, share_count;
	struct member first; /* the lowest destination */
};

/* By target. NULL without memory. */
struct members *members_make(struct arena *arena, const struct topology *topo);

/* Whether both are of one router, one primary hop and one failure. */
bool cases_share_failure(const struct audit_case *a, const struct audit_case *b);
/* The order in which cases are listed, which also breaks ties. */
int case_compare(const void *left, const void *right);
struct audit_case case_of_member(const struct audit_case *c, struct member member);

/* What the walks and the search have found for one case of a target. */
struct verdict {
	struct audit_case c;
	struct outcome outcome, full_size;
	struct reach intact, surviving;
};

static inline bool outcome_arrives(const struct outcome *outcome)
{
	return !outcome->lost && !outcome->loops && outcome->ttl <= USUAL_TTL;
}

/* Whether it counts towards the lengths and the stretch, and so needs @full_size. */
static inline bool verdict_is_measured(const struct verdict *verdict)
{
	return verdict->surviving.distance != UNREACHABLE && verdict->c.failure != FAILED_SRLG;
}

static inline bool verdict_is_listed(const struct verdict *verdict)
{
	return verdict->outcome.loops ||
	       (verdict->surviving.distance != UNREACHABLE && !outcome_arrives(&verdict->outcome));
}

void tally_count(struct tally *tally, const struct verdict *verdict, const struct members *members);
void tally_add(struct tally *total, const struct tally *part);

/* One router's share of an audit. */
struct findings {
	struct tally tally;
	VEC(struct audit_case) unprotected; /* of targets, in order */
	atomic_ulong listed; /* their members, once the router is done */
};

/* The scratch space of audit_list_unprotected(). NULL without memory. */
struct listing *listing_new(struct arena *arena, const struct topology *topo);
