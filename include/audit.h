/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The failure walk: fail every link and router in turn, and follow each repair hop by hop through
 * the routers' own tables. It shares no reasoning with the planner, so it is the planner's proof.
 */
#pragma once

#include <jansson.h>
#include <stdatomic.h>

#include "plan.h"

#define MAX_AUDIT_ROUTES 25000000 /* nodes times targets */
#define MAX_LISTED_CASES 1000000
#define MAX_DRAWN_NODES 1000
#define WORST_CASES 10
#define HOP_BUCKETS 9 /* two extra hops each; the last holds the longer and the unprotected */

/* Every router's table. */
struct network {
	const struct plan *plan;
	struct table *tables;
};

enum failure_kind {
	FAILED_LINK,
	FAILED_NODE,
	FAILED_SRLG,
	FAILURE_KINDS
};

struct failure {
	enum failure_kind kind;
	uint32_t index; /* of the link, the node or the shared-risk group */
};

/* Over all equal-cost branches. */
struct outcome {
	bool lost, loops, tunnelled;
	uint32_t hops;
	uint32_t ttl; /* that it takes; a tunnel counts as one hop */
	uint64_t cost;
};

struct audit_case {
	uint32_t router, destination, link, via;
	uint32_t srlg; /* of FAILED_SRLG */
	uint32_t hops;
	uint16_t primary; /* the router's hop over @link to @via */
	uint8_t failure, kind;
	bool loops, expires;
	uint64_t cost, optimum;
};

struct coverage {
	uint64_t protectable, protected;
};

/* It counts the cases of each destination, although those that share a target share a walk. */
struct tally {
	struct coverage coverage[FAILURE_KINDS];
	uint64_t loops;
	uint64_t unprotected; /* protectable and not protected, or looping */
	uint64_t by_kind[KINDS]; /* primary hops */
	/* These leave out the failures of shared-risk groups. */
	double stretch_sum, full_size_stretch_sum, worst_full_size_stretch;
	struct coverage full_size;
	struct audit_case longest; /* in hops, of those that arrive if their TTL allows */
	uint32_t optimal_longest; /* the most hops of any best surviving path */
	/* Protectable node failures, by the hops beyond the primary path's. */
	uint64_t extra_hops[HOP_BUCKETS], optimal_extra_hops[HOP_BUCKETS];
	struct audit_case worst[WORST_CASES];
	uint32_t worst_count;
	/* The work that it took: cases walked, routers passed, and nodes given a new path. */
	uint64_t walked, steps, rerouted;
};

struct audit {
	const struct topology *topo;
	struct tally total;
	struct arena arena;
	struct members *members; /* by target */
	struct findings *findings; /* by router */
	struct listing *listing;
	atomic_bool *cut_links, *cut_nodes;
	uint64_t pairs_behind_overload;
	uint32_t central_router; /* or NONE */
	/* Set by audit_try_root(). */
	uint32_t better_root; /* or NONE */
	struct tally with_better_root;
};

/* Called from one thread, now and then. */
typedef void progress_fn(const char *stage, uint32_t done, uint32_t total);

int network_make(struct network *network, const struct plan *plan, progress_fn *progress,
		 struct error *err);
void network_free(struct network *network);

struct walker *walker_new(const struct network *network);
void walker_free(struct walker *walker);
/*
 * Follows packets for @target from @router, over all its primary hops or just over @only's.
 * Returns false when memory is short.
 */
bool walk(struct walker *walker, uint32_t router, uint32_t target, const struct repair *only,
	  struct failure failure, struct outcome *outcome);
/* Whether packets are as large as the links' MTU, and so fit no tunnel. At first they are not. */
void walker_set_full_size(struct walker *walker, bool full_size);

int audit_run(struct audit *audit, const struct network *network, progress_fn *progress,
	      struct error *err);
void audit_free(struct audit *audit);
/* Plans and audits, for the totals and the central router alone. */
int audit_tally(const struct topology *topo, struct plan_options options, progress_fn *progress,
		struct tally *tally, uint32_t *central, struct error *err);
/* Whether it protects more or has clearly shorter repairs, at no price in the other. */
bool tally_is_better(const struct tally *tally, const struct tally *than);
int audit_try_root(struct audit *audit, const struct plan *plan, progress_fn *progress,
		   struct error *err);
/* Returns false to hear of no more. */
typedef bool take_case_fn(void *context, const struct audit_case *c);
/*
 * Gives @take the unprotected cases, MAX_LISTED_CASES at most: by router, primary hop, failure and
 * destination. It takes no memory, and so cannot fail.
 */
void audit_list_unprotected(const struct audit *audit, take_case_fn *take, void *context);
double audit_stretch(const struct tally *tally);
double audit_full_size_stretch(const struct tally *tally);
double audit_worst_stretch(const struct tally *tally);
double coverage_percent(const struct coverage *coverage);

/* Runs @job for 0 to @count - 1 on all cores. False if any job returned false. */
bool run_parallel(uint32_t count, bool (*job)(void *context, uint32_t index), void *context,
		  const char *stage, progress_fn *progress);

void audit_print(const struct audit *audit, const struct plan *plan);
int audit_print_json(const struct audit *audit, const struct plan *plan, struct error *err);
/* The evaluation of the MRT algorithm draft: each method beside the optimum. */
json_t *audit_compare(const struct topology *topo, uint32_t root, progress_fn *progress,
		      struct error *err);
void audit_print_comparison(const json_t *comparison);
int audit_write_html(const struct audit *audit, const struct network *network, const char *title,
		     const char *path, struct error *err);
