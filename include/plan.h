/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The planner: from a topology to one router's primary, blue and red next hops and repairs.
 *
 * A plan holds what all routers share: the MRT islands, their GADAGs and the proxy-nodes. A table
 * is one router's result. Both are pure functions of the topology, and a plan is only read once
 * made, so that tables can be computed in parallel.
 */
#pragma once

#include "topology.h"

#define UNREACHABLE (UINT64_MAX / 4) /* leaves room to add two distances */

enum colour {
	BLUE,
	RED,
	COLOURS,
	NO_COLOUR = COLOURS
};
enum method {
	METHOD_LFA = 1,
	METHOD_RLFA = 2,
	METHOD_MRT = 4,
	METHOD_ALL = 7
};
enum gadag_method {
	GADAG_LOWPOINT,
	GADAG_SPF,
	GADAG_HYBRID,
	GADAG_METHODS
};
enum repair_kind {
	KIND_NONE,
	KIND_ECMP,
	KIND_LFA,
	KIND_RLFA,
	KIND_BLUE,
	KIND_RED,
	KINDS
};
enum protection {
	PROTECTS_NONE,
	PROTECTS_LINK,
	PROTECTS_NODE,
	PROTECTIONS
};

extern const char *const colour_names[COLOURS];
extern const char *const gadag_names[GADAG_METHODS];
extern const char *const kind_names[KINDS];
extern const char *const protection_names[PROTECTIONS];

struct plan_options {
	unsigned int methods; /* of enum method */
	enum gadag_method gadag;
	uint32_t root; /* overrides the election in its island, unless NONE */
	uint32_t only; /* the one router whose table will be wanted, or NONE for any */
};

#define PLAN_DEFAULTS ((struct plan_options){ METHOD_ALL, GADAG_LOWPOINT, NONE, NONE })

int parse_methods(const char *text, unsigned int *methods, struct error *err);
int parse_gadag_method(const char *text, enum gadag_method *gadag, struct error *err);
int parse_root(const struct topology *topo, const char *name, uint32_t *root, struct error *err);

/* What the GADAG says of an arc. A cut link is both outgoing and incoming. */
enum {
	ARC_IN_ISLAND = 1,
	ARC_OUTGOING = 2,
	ARC_INCOMING = 4
};

struct gadag_node {
	uint32_t island; /* NONE outside every island */
	uint32_t local_root; /* NONE for the island's root */
	uint32_t block;
	uint32_t order; /* topological */
};

struct island {
	uint32_t root;
	uint32_t first, count; /* its part of plan.members, in depth-first order */
	struct proxy
		*proxies; /* by target; NULL if the island has no border and no shared prefix */
};

struct plan {
	const struct topology *topo;
	struct plan_options options;
	struct arena arena;
	VEC(struct island) islands;
	struct gadag_node *nodes;
	uint32_t *members;
	uint8_t *arcs;
};

/* A neighbour of the computing router. Across a LAN there is one for each router beyond. */
struct hop {
	uint32_t link, via;
	uint32_t lan; /* or NONE */
	uint32_t far_link; /* the link that @via has; differs from @link across a LAN */
	uint32_t metric;
};

/* A bitmap of hops. Equal sets are stored once and go by their number; 0 is the empty set. */
typedef uint32_t hopset;

struct repair {
	hopset hops;
	uint32_t tunnel; /* the PQ node of a remote LFA */
	uint16_t primary; /* the hop that it protects */
	uint8_t kind;
	uint8_t protects;
	/* The colour to take if the repair cannot be used: its hops are dead, or no tunnel fits. */
	uint8_t spare;
	/* The colour that avoids a neighbour who dies on a live LAN, if the repair does not. */
	uint8_t around_neighbour;
};

struct route {
	uint64_t distance;
	hopset primary; /* empty if the target is unreachable, or the router's own */
	hopset colour[COLOURS];
	uint32_t first_repair;
	uint16_t repair_count; /* one for each primary hop */
	bool exit[COLOURS]; /* on these hops the packet loses its colour and leaves the island */
};

/* What all paths that avoid a hop's link have in common, so that it has no repair. */
enum obstruction {
	OUTSIDE_ISLAND,
	INELIGIBLE,
	COSTED_OUT,
	ONLY_PATH, /* there are none */
};

/*
 * What a running router must know of any hop to a target, primary or not. The kernel may route
 * over a hop that the plan did not choose, and more than one hop may fail.
 */
struct standby {
	/* Its MRT repair, as in struct repair. */
	uint16_t colour : 2, spare : 2, around_neighbour : 2, protects : 2;
	/* A colour on which the neighbour gets there without this router, or NO_COLOUR. */
	uint16_t escape : 2;
	uint16_t escape_tree : 1; /* as in struct tree_end, for that neighbour */
	/* Set only for a primary hop that has no repair: an enum obstruction. */
	uint16_t obstruction : 2;
};

/*
 * One colour's way to a target that has several owners, in terms that any router understands
 * without knowing them: along one of the two trees to a router, and perhaps out of the island
 * there.
 */
struct tree_end {
	uint32_t router; /* or NONE */
	uint32_t exit; /* the neighbour beyond, or NONE if @router is an owner */
	uint8_t tree; /* enum colour */
	uint8_t tree_beyond_lan; /* another, if the colours part only across one of our LANs */
};

struct table {
	uint32_t router;
	VEC(struct hop) hops;
	struct intern sets;
	struct route *routes; /* by target */
	VEC(struct repair) repairs;
	/* Only from table_make_live(). */
	struct standby *standbys; /* by target, then hop */
	struct tree_end (*ends)[COLOURS]; /* by target, from the first that is no node */
};

#define hop_each(hop, table, set)                                             \
	for (uint32_t hop = hopset_next(&(table)->sets, set, 0); hop != NONE; \
	     hop = hopset_next(&(table)->sets, set, hop + 1))

#define repair_each(item, table, route)                                         \
	for (struct repair *item = (table)->repairs.at + (route)->first_repair; \
	     item < (table)->repairs.at + (route)->first_repair + (route)->repair_count; item++)

/* The first member that is at least @from, or NONE. */
uint32_t hopset_next(const struct intern *sets, hopset set, uint32_t from);

static inline bool kind_is_colour(enum repair_kind kind)
{
	return kind == KIND_BLUE || kind == KIND_RED;
}

/* RFC 5286, 3.5: no alternate over a link that the operator has costed out. */
static inline bool may_repair_over(const struct topology *topo, const struct hop *hop)
{
	return !link_at_max_metric(&topo->links.at[hop->link]) &&
	       !link_at_max_metric(&topo->links.at[hop->far_link]);
}

/* @topo must outlive the plan. On failure there is nothing to free. */
int plan_make(struct plan *plan, const struct topology *topo, struct plan_options options,
	      struct error *err);
void plan_free(struct plan *plan);

int table_make(struct table *table, const struct plan *plan, uint32_t router, struct error *err);
/* The same, with the standbys and the ends. */
int table_make_live(struct table *table, const struct plan *plan, uint32_t router,
		    struct error *err);
void table_free(struct table *table);

static inline struct standby *standby_of(const struct table *table, uint32_t target, uint32_t hop)
{
	return &table->standbys[(size_t)target * table->hops.count + hop];
}
