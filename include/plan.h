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

#define USUAL_TTL 64 /* what most hosts give their packets */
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
	METHOD_TILFA = 8,
	METHOD_CLASSIC = 7, /* all but TI-LFA */
	METHOD_ALL = 15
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
	KIND_TILFA,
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
	bool without_tunnels; /* that router has no address for them */
	bool every_table; /* all will be made, so what they have in common is worth keeping */
};

#define PLAN_DEFAULTS           \
	((struct plan_options){ \
		.methods = METHOD_ALL, .gadag = GADAG_LOWPOINT, .root = NONE, .only = NONE })

int parse_methods(const char *text, unsigned int *methods, struct error *err);
int parse_gadag_method(const char *text, enum gadag_method *gadag, struct error *err);
int parse_root(const struct topology *topo, const char *name, uint32_t *root, struct error *err);

/* What the GADAG says of an arc. A bridge is both outgoing and incoming. */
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

/* Which lists of segments a packet can carry. That depends on the size of the network. */
enum segment_labels {
	LABELS_FOR_NO_SEGMENT,
	LABELS_FOR_ROUTERS, /* the shortest way to one router */
	LABELS_FOR_LINKS, /* that, and then across one link */
	LABELS_FOR_CHAINS, /* any */
};

struct plan {
	const struct topology *topo;
	struct plan_options options;
	struct arena arena;
	VEC(struct island) islands;
	struct gadag_node *nodes;
	uint32_t *members;
	uint8_t *arcs;
	bool partial; /* some router or link is on no tree, and so carries no label */
	enum segment_labels labels;
	struct row *rows[2]; /* by node, the distances from it and towards it; or NULL */
};

/* A neighbour of the computing router. Across a LAN there is one for each router beyond. */
struct hop {
	uint32_t link, via;
	uint32_t lan; /* or NONE */
	uint32_t far_link; /* the link that @via has; differs from @link across a LAN */
	uint32_t metric;
};

/* A VEC, with a name. */
struct hop_list {
	struct hop *at;
	uint32_t count, room;
};

/* A bitmap of hops. Equal sets are stored once and go by their number; 0 is the empty set. */
typedef uint32_t hopset;

/* A step of a TI-LFA repair (RFC 9855): the shortest way to @router, or one link to it. */
struct segment {
	uint32_t router;
	uint32_t from, link; /* both NONE for the shortest way */
};

/* Equal lists of segments are stored once and go by their number; 0 is the empty list. */
typedef uint32_t seglist;

struct repair {
	hopset hops;
	uint32_t tunnel; /* the router where its tunnel ends, or NONE */
	seglist segments;
	uint32_t owner; /* where a final repair without segments leads */
	/* One more than an index into table.seconds and table.tunnels, or 0. */
	uint32_t second, shorter_tunnel;
	uint16_t primary; /* the hop that it protects */
	uint8_t kind;
	uint8_t protects;
	/* The colour to take if the repair cannot be used: its hops are dead, or no tunnel fits. */
	uint8_t spare;
	/* The colour that avoids a neighbour who dies on a live LAN, if the repair does not. */
	uint8_t around_neighbour;
	bool final; /* after its segments the packet stays marked, and is not repaired again */
	bool avoids_srlgs; /* each group of its hop, by itself or by its second */
	bool parallel_first; /* while one of table.parallels lives, so does the neighbour */
};

/*
 * Where no path avoids all that may have failed, the repair avoids the hop's LAN or a shared-risk
 * group. While the link of the hop @witness has carrier, that has not failed: this avoids the rest.
 */
struct second_repair {
	struct repair repair;
	uint32_t witness;
};

/* What a running router may need in place of a repair. Each is of no kind if there is none. */
struct substitutes {
	struct repair one_label; /* for a chain, until all routers have that */
	struct repair classic; /* the other methods', unless the hop is in a shared-risk group */
	struct repair carrying; /* its segments lead all the way to the target, a router */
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
	struct hop_list hops;
	struct intern sets;
	struct route *routes; /* by target */
	VEC(struct repair) repairs;
	/* Only with TI-LFA. */
	struct intern lists;
	VEC(struct second_repair) seconds;
	/* Across plain routers. One is taken in place of its repair where the links have room. */
	VEC(struct repair) tunnels;
	hopset *parallels; /* by hop: the cheapest other point-to-point links to its neighbour */
	/* Only from table_make_live(). */
	struct substitutes *substitutes; /* beside @repairs; only with TI-LFA */
	struct standby *standbys; /* by target, then hop */
	struct tree_end (*ends)[COLOURS]; /* by target, from the first that is no node */
};

#define hop_each(hop, table, set)                                             \
	for (uint32_t hop = hopset_next(&(table)->sets, set, 0); hop != NONE; \
	     hop = hopset_next(&(table)->sets, set, hop + 1))

#define repair_each(item, table, route)                                         \
	for (struct repair *item = (table)->repairs.at + (route)->first_repair; \
	     item < (table)->repairs.at + (route)->first_repair + (route)->repair_count; item++)

#define segment_each(item, lists, list)                                                          \
	for (const struct segment *item = (list) ? intern_key(lists, list) : NULL,               \
				  *item##_end = item ? item + segment_count(lists, list) : NULL; \
	     item != item##_end; item++)

static inline uint32_t segment_count(const struct intern *lists, seglist list)
{
	return list ? lists->keys.at[list].size / sizeof(struct segment) : 0;
}

/* The first member that is at least @from, or NONE. */
uint32_t hopset_next(const struct intern *sets, hopset set, uint32_t from);

static inline bool kind_is_colour(enum repair_kind kind)
{
	return kind == KIND_BLUE || kind == KIND_RED;
}

static inline bool hop_has_srlg(const struct topology *topo, const struct hop *hop)
{
	return link_has_srlg(topo, hop->link) || link_has_srlg(topo, hop->far_link);
}

static inline bool repair_takes_segment_label(const struct repair *repair)
{
	return repair->tunnel == NONE && (repair->segments || repair->final);
}

/* RFC 5286, 3.5: no alternate over a link that the operator has costed out. */
static inline bool may_repair_over(const struct topology *topo, const struct hop *hop)
{
	return !link_at_max_metric(&topo->links.at[hop->link]) &&
	       !link_at_max_metric(&topo->links.at[hop->far_link]);
}

/* Whether a packet can keep its label on the hop, which is one of @router's. */
bool hop_takes_labels(const struct plan *plan, uint32_t router, const struct hop *hop);
/* The owner that a final repair goes to from the table's router, or NONE if none is reachable. */
uint32_t nearest_owner(const struct topology *topo, const struct table *table, uint32_t target);

/* @topo must outlive the plan. On failure there is nothing to free. */
int plan_make(struct plan *plan, const struct topology *topo, struct plan_options options,
	      struct error *err);
void plan_free(struct plan *plan);

int table_make(struct table *table, const struct plan *plan, uint32_t router, struct error *err);
/* The same, with the substitutes, the standbys and the ends. */
int table_make_live(struct table *table, const struct plan *plan, uint32_t router,
		    struct error *err);
void table_free(struct table *table);

/* NULL if it has none. */
static inline const struct second_repair *second_of(const struct table *table,
						    const struct repair *repair)
{
	return repair->second ? &table->seconds.at[repair->second - 1] : NULL;
}

static inline const struct repair *shorter_tunnel_of(const struct table *table,
						     const struct repair *repair)
{
	return repair->shorter_tunnel ? &table->tunnels.at[repair->shorter_tunnel - 1] : NULL;
}

/* What a small packet takes, if the links have room for a tunnel. */
static inline const struct repair *shortest_of(const struct table *table,
					       const struct repair *repair)
{
	return repair->shorter_tunnel ? shorter_tunnel_of(table, repair) : repair;
}

static inline struct standby *standby_of(const struct table *table, uint32_t target, uint32_t hop)
{
	return &table->standbys[(size_t)target * table->hops.count + hop];
}
