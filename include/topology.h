/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The network as a graph. Every source and file reader builds one with the topology_add_*()
 * functions and seals it with topology_finish(); from then on it is only read.
 */
#pragma once

#include <stdio.h>

#include "addr.h"
#include "containers.h"
#include "text.h"

#define MAX_NODES 500000
#define MAX_TOPOLOGY_LINKS 4000000
#define MAX_ADVERTS 4000000
#define MAX_NEIGHBOURS 4096 /* of one router, counting each router across a LAN */
#define MAX_LINK_SRLGS 16 /* shared-risk groups of one link */
#define MAX_SHARED_LINKS 256 /* in all of one link's groups together */
#define MAX_NAME 128
#define MAX_TOPOLOGY_FILE (256U << 20)
#define MAX_METRIC 16777215 /* also keeps repairs off a link (RFC 7812, 7.3.1) */
#define DEFAULT_METRIC 10
#define DEFAULT_PRIORITY 128

/* A router, or the pseudonode of a broadcast LAN. */
struct node {
	uint32_t id;
	uint8_t priority;
	bool lan;
	bool plain; /* does not run swerve */
	bool overload; /* carries no transit traffic */
};

struct link {
	uint32_t end[2];
	uint32_t metric[2]; /* leaving each end */
	struct addr addr[2][FAMILIES];
	char device[2][16]; /* where an address does not tell the interface */
	bool ineligible;
	bool excluded; /* it is ineligible only because marks do not cross it */
};

enum membership_origin {
	MEMBER_BY_FILE,
	MEMBER_BY_RUMOUR, /* from some router's settings */
	MEMBER_BY_OWN_WORD, /* from this router's settings, and the others do not know of it */
};

/* A link is in a shared-risk group (SRLG), whose links may all fail at once. */
struct membership {
	uint32_t link, group;
	enum membership_origin origin;
};

struct srlgs {
	struct intern names, folded_names;
	VEC(struct membership) by_link, by_group;
	/* Where each link's and each group's memberships begin. Empty if there are none. */
	VEC(uint32_t) first_of_link, first_of_group;
};

struct advert {
	struct prefix prefix;
	uint32_t node, metric;
};

/* One direction of a link. A node's arcs are in the order of RFC 7811, 5.1. */
struct arc {
	uint32_t to, metric;
	uint32_t back_metric;
	uint32_t back; /* the opposite arc */
	uint32_t link : 31;
	uint32_t ineligible : 1; /* for MRT: by its link's flag, or by the maximum metric */
};

/*
 * A target is a set of owners: what a route is computed for. Target N, for each node N, is that
 * node alone. The prefixes with several owners follow, one target for each distinct attachment.
 */
struct owner {
	uint32_t node, metric;
};

struct destination {
	struct prefix prefix;
	bool is_router; /* a router's own address; @target is that router */
	uint32_t target;
	uint32_t metric; /* on top of the distance to the target */
};

#define PART_SAMPLE 5

/* Routers that links join, directly or not. A whole network is one part. */
struct part {
	uint32_t routers;
	uint32_t sample[PART_SAMPLE]; /* its first router, and those nearest to that */
};

/* Nodes whose names differ only in letter case or Unicode form. */
struct namesakes {
	uint32_t first, other; /* NONE if the first is alone */
};

struct topology {
	VEC(struct node) nodes;
	VEC(struct link) links;
	VEC(struct advert) adverts;
	struct intern names, ids, folded_names;
	VEC(struct namesakes) namesakes; /* beside @folded_names */
	struct srlgs srlgs;
	struct intern notes; /* on how its file was read */

	/* Set by topology_finish(). */
	struct arena arena;
	uint32_t *first_arc;
	struct arc *arcs;
	uint32_t router_count, arc_count, target_count;
	VEC(uint32_t) first_owner;
	VEC(struct owner) owners;
	VEC(struct destination) destinations; /* routers in order, then sorted prefixes */
	VEC(struct part) parts; /* the largest first */
};

#define arc_each(item, topo, node)                                                        \
	for (const struct arc *item = (topo)->arcs + (topo)->first_arc[node],             \
			      *item##_end = (topo)->arcs + (topo)->first_arc[(node) + 1]; \
	     item < item##_end; item++)

#define owner_each(item, topo, target)                                                      \
	for (const struct owner *item = (topo)->owners.at + (topo)->first_owner.at[target]; \
	     item < (topo)->owners.at + (topo)->first_owner.at[(target) + 1]; item++)

#define membership_each(item, list, first, index)                                                  \
	for (const struct membership *item = (first).count ? (list).at + (first).at[index] : NULL; \
	     item && item < (list).at + (first).at[(index) + 1]; item++)
#define link_srlg_each(item, topo, link) \
	membership_each(item, (topo)->srlgs.by_link, (topo)->srlgs.first_of_link, link)
#define srlg_link_each(item, topo, group) \
	membership_each(item, (topo)->srlgs.by_group, (topo)->srlgs.first_of_group, group)

static inline bool link_has_srlg(const struct topology *topo, uint32_t link)
{
	return topo->srlgs.first_of_link.count &&
	       topo->srlgs.first_of_link.at[link] != topo->srlgs.first_of_link.at[link + 1];
}

static inline uint32_t srlg_count(const struct topology *topo)
{
	return topo->srlgs.names.keys.count;
}

static inline const char *srlg_name(const struct topology *topo, uint32_t group)
{
	return intern_key(&topo->srlgs.names, group);
}

static inline const char *node_name(const struct topology *topo, uint32_t node)
{
	return intern_key(&topo->names, node);
}

/* Which end of @link is @node. */
static inline unsigned int link_side(const struct link *link, uint32_t node)
{
	return link->end[0] != node;
}

static inline uint32_t link_other_end(const struct link *link, uint32_t node)
{
	return link->end[!link_side(link, node)];
}

static inline uint32_t node_degree(const struct topology *topo, uint32_t node)
{
	return topo->first_arc[node + 1] - topo->first_arc[node];
}

static inline bool link_at_max_metric(const struct link *link)
{
	return link->metric[0] == MAX_METRIC || link->metric[1] == MAX_METRIC;
}

/* Returns the node's index. */
int topology_add_node(struct topology *topo, const char *name, struct node node, struct error *err);
int topology_add_link(struct topology *topo, struct link link, struct error *err);
int topology_add_advert(struct topology *topo, struct advert advert, struct error *err);
/* Names that differ only in case are one group. */
int topology_join_srlg(struct topology *topo, uint32_t link, const char *name,
		       enum membership_origin origin, struct error *err);
int topology_finish(struct topology *topo, struct error *err);
/* For links that have joined groups since topology_finish(). */
int topology_index_srlgs(struct topology *topo, struct error *err);
/* Gives @copy, which has the same links, the groups of @topo's file. */
int topology_copy_srlgs(struct topology *copy, const struct topology *topo, struct error *err);
/* Makes a finished copy, less what rumours have added. On failure @copy must still be freed. */
int topology_copy(struct topology *copy, const struct topology *topo, struct error *err);
void topology_free(struct topology *topo);

/* By exact name or by ID. NONE if there is none. */
uint32_t topology_find(const struct topology *topo, const char *name);
uint32_t topology_find_id(const struct topology *topo, uint32_t id);
#define SPARE_IDS 0xf0000000 /* 240/4, where no router has its own ID */
/* A free ID for a LAN, from SPARE_IDS. All must give the same @seed. */
uint32_t topology_lan_id(const struct topology *topo, uint32_t seed);
/* A node as a user names it: exactly, or in another case or form if that fits only one. */
int topology_lookup(const struct topology *topo, const char *name, struct error *err);
int topology_lookup_router(const struct topology *topo, const char *name, struct error *err);

/* What the routers call a group in their hellos. Two names that collide are one group. */
uint16_t srlg_tag(const char *name);
bool link_is_in_srlg(const struct topology *topo, uint32_t link, uint32_t group);

/* The metric at which @node delivers @target itself, or NONE. */
uint32_t owner_metric(const struct topology *topo, uint32_t target, uint32_t node);
/* A router's name, or a prefix formatted into @buffer. */
const char *destination_name(const struct topology *topo, const struct destination *destination,
			     struct addr_text *buffer);

/* What rows or edges between the same two routers are. */
enum repeats {
	REPEATS_UNSAID,
	REPEATS_KEEP, /* parallel links */
	REPEATS_PAIR, /* two in opposite directions are one link */
	REPEATS_MERGE /* all are one link */
};

enum header_option {
	HEADER_UNSAID,
	HEADER_YES,
	HEADER_NO
};

/* What the user has said about a file. With all zero, the reader finds out for itself. */
struct read_options {
	const char *metric, *reverse; /* a column or an attribute, or "none" */
	const char *ends[2]; /* columns */
	enum header_option header;
	enum repeats repeats;
	char decimal_mark;
};

static inline bool read_options_given(const struct read_options *options)
{
	return options->metric || options->reverse || options->ends[0] || options->header ||
	       options->repeats || options->decimal_mark;
}

/* Before decoding: fails if the file is a workbook, an archive or the like. */
int refuse_binary_format(const struct text *text, struct error *err);
/* Whether it ends as the files do that topology_read() takes. */
bool is_topology_file_name(const char *name);

/* Read a file in any format, and finish the topology. @options may be NULL. On failure it is empty.
 */
int topology_read(struct topology *topo, const char *path, const struct read_options *options,
		  struct error *err);
int topology_parse(struct topology *topo, struct text *text, const struct read_options *options,
		   struct error *err);
/* Records a choice that a reader has made. Whoever called the reader tells the user. */
PRINTF(2, 3) void topology_note(struct topology *topo, const char *format, ...);
void topology_say_notes(const struct topology *topo, const char *file);

void topology_write(const struct topology *topo, FILE *out);
/* Equal for topologies that give the same paths, whatever their names and order. */
uint64_t topology_digest(const struct topology *topo);
/* The same, less the prefixes and the shared-risk groups. */
uint64_t topology_graph_digest(const struct topology *topo);
/* Of the links that all routers know to be in it. */
uint64_t topology_srlg_digest(const struct topology *topo, uint32_t group);
