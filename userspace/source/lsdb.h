/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A link-state database in the terms that OSPF and IS-IS share. Each daemon's reader fills one
 * with what it is told, unchecked; lsdb_build() then applies the protocols' rules.
 */
#pragma once

#include "internal.h"

#define OSPF_MAX_COST 65535
#define OSPF_MAX_AGE 3600
#define OSPF_INFINITY 0xffffff
#define ALL_AREAS NONE
#define MAX_VIRTUAL_LINKS 2048 /* counting both ends */

/* In the order in which the protocols prefer them, whatever the metrics. */
enum prefix_class {
	INTRA_AREA,
	INTER_AREA,
	EXTERNAL_1,
	EXTERNAL_2
};

/* The daemons whose habits matter after the reading. */
enum area_daemon {
	OTHER_DAEMON,
	FRR_OSPFD,
	FRR_OSPF6D,
	BIRD_OSPF3,
};

struct ls_area {
	char id[24]; /* the same for OSPFv2 and v3 */
	char suffix[24]; /* tells them apart */
	uint32_t instance;
	uint32_t self; /* a node, or NONE */
	enum area_daemon daemon;
	bool stub; /* or NSSA: a border router holds AS-external LSAs, but the area does not */
	bool rfc1583; /* external paths within the area are not preferred (RFC 2328, 16.4.1) */
};

struct ls_node {
	uint32_t area;
	uint64_t key;
	bool lan;
	bool alive; /* its own advertisement is there, and has not aged out */
	bool overload;
	bool not_abr, not_asbr; /* its summaries, or its external routes, do not count */
	bool reached; /* from this router, by links that both ends advertise */
	uint32_t id; /* 0 if the protocol has none to give */
};

struct ls_edge {
	uint32_t from, to, metric;
};

struct ls_prefix {
	struct prefix prefix;
	enum prefix_class class;
	uint32_t node, metric;
	bool unrouted; /* counts only as a marker */
};

/* An AS-external route, with ALL_AREAS, or an NSSA's own. */
struct ls_external {
	uint32_t asbr, instance, area;
	struct prefix prefix;
	struct addr forwarding; /* no address, or zero, for the ASBR itself */
	uint32_t metric;
	bool type2;
};

/* A border router's distance to an ASBR in another area. */
struct ls_border {
	uint32_t asbr, node, metric;
};

/* A node that only a virtual link leads to, and its distance from that link's near end. */
struct ls_remote {
	uint32_t node, near_end, distance;
};

struct ls_interface {
	uint32_t instance;
	char device[IF_NAMESIZE], area[24];
	uint32_t cost;
};

struct ls_adjacency {
	uint32_t instance;
	uint64_t neighbour;
	char device[IF_NAMESIZE];
	struct addr peer[FAMILIES];
};

struct lsdb {
	VEC(struct ls_area) areas;
	VEC(struct ls_node) nodes;
	struct intern node_keys;
	VEC(struct ls_edge) edges, virtual_links;
	VEC(struct ls_remote) remotes;
	VEC(struct ls_prefix) prefixes;
	VEC(struct ls_external) externals;
	VEC(struct ls_border) borders;
	VEC(struct ls_interface) interfaces;
	VEC(struct ls_adjacency) adjacencies;
	uint32_t instance; /* of the protocol being read. A reader counts it up for each. */
	bool provisional; /* it may read differently soon, with no new advertisement */
	bool failed; /* memory, or a limit */
};

#define lsdb_add(db, list, ...) \
	((db)->failed |= (db)->list.count >= MAX_ADVERTS || !vec_add(&(db)->list, __VA_ARGS__))

/* These find or add. They return NONE after a failure, and accept NONE. */
uint32_t lsdb_area(struct lsdb *db, const char *id, const char *suffix);
uint32_t lsdb_node(struct lsdb *db, uint32_t area, uint64_t key, bool lan);
/* The same, for the node that an advertisement describes. */
uint32_t lsdb_origin(struct lsdb *db, uint32_t area, uint64_t key, bool lan);
void lsdb_edge(struct lsdb *db, uint32_t from, uint32_t to, uint32_t metric);
void lsdb_virtual_link(struct lsdb *db, uint32_t from, uint32_t to, uint32_t metric);
void lsdb_prefix(struct lsdb *db, uint32_t node, const struct prefix *prefix, uint32_t metric,
		 enum prefix_class class);
void lsdb_external(struct lsdb *db, struct ls_external external);
void lsdb_summary(struct lsdb *db, uint32_t node, const struct prefix *prefix, uint32_t metric);
void lsdb_border(struct lsdb *db, uint32_t node, uint32_t asbr, uint32_t metric);
void lsdb_interface(struct lsdb *db, const char *device, const char *area, uint32_t cost);
/* Returns it, for more addresses, or NULL. */
struct ls_adjacency *lsdb_adjacency(struct lsdb *db, uint64_t neighbour, const char *device,
				    const char *peer);
void lsdb_free(struct lsdb *db);

/* The router's node in @area, or NONE. */
uint32_t lsdb_find_router(const struct lsdb *db, uint32_t area, uint64_t key);
bool lsdb_reaches(const struct lsdb *db, uint32_t area, uint64_t key);
/* Whether this router takes part in @area. */
bool lsdb_has_self(const struct lsdb *db, uint32_t area);
/* The first of the @count elements of a sorted vector that equal @key, or NULL. */
#define lsdb_find_run(vec, key, compare, found) \
	find_run((vec)->at, (vec)->count, sizeof(*(vec)->at), key, compare, found)
const void *find_run(const void *elements, uint32_t total, size_t size, const void *key,
		     int (*compare)(const void *, const void *), uint32_t *count);
/* Sorts the edges and the borders. */
void lsdb_sort(struct lsdb *db);
/* The edges that leave @node, once lsdb_sort() has sorted them. */
const struct ls_edge *lsdb_edges_of(const struct lsdb *db, uint32_t node, uint32_t *count);
uint32_t lsdb_count_edges(const struct lsdb *db, uint32_t from, uint32_t to,
			  const struct ls_edge **first);
const struct ls_border *lsdb_borders_to(const struct lsdb *db, uint32_t asbr, uint32_t *count);
bool is_marker(const struct source *source, const struct prefix *prefix);

static inline uint32_t ospf_metric(uint32_t cost)
{
	return cost >= OSPF_MAX_COST ? MAX_METRIC : cost;
}

/* Without a @host, the links get no addresses. */
int lsdb_build(struct lsdb *db, const struct source *source, const struct interfaces *host,
	       struct areas *areas, struct error *err);

/* One area on its way from the database to a topology. */
struct building {
	struct lsdb *db;
	const struct source *source;
	uint32_t area;
	struct area *out;
	struct error *err;
};

bool lsdb_is_two_way(const struct lsdb *db, const struct ls_edge *edge);
/* Sets @reached in every area. */
void lsdb_find_reachable(struct lsdb *db);
void lsdb_find_remotes(struct lsdb *db);
const struct ls_remote *lsdb_remotes_of(const struct lsdb *db, uint32_t node, uint32_t *count);
int lsdb_graph(struct building *b);
/* Whether every member of the area sees @other, so that the area's graph may depend on it. */
bool lsdb_is_twin(const struct building *b, uint32_t other);
/* Fills @priority, by node: its marker's, or NONE. */
void lsdb_find_markers(const struct building *b, uint32_t *priority);
void lsdb_advise_markers(const struct lsdb *db, const struct source *source,
			 struct marker_advice *advice);
int lsdb_prefixes(const struct building *b);
/* Returns whether each of this router's links has its adjacency. */
bool lsdb_adjoin(const struct building *b, const struct interfaces *host);

/* A conversation with a routing daemon. Tests and fuzzers put canned answers in its place. */
struct talk {
	int (*ask)(struct talk *talk, const char *command, struct text *reply, struct error *err);
	int fd;
	bool bird;
	char path[108];
	char greeting[64]; /* BIRD's */
};

int talk_open(struct talk *talk, const char *path, bool bird, struct error *err);
const char *frr_directory(const struct source *source);
/* To the FRR daemon that has @socket in the source's directory, or without one to BIRD. */
int talk_open_daemon(struct talk *talk, const struct source *source, const char *socket,
		     struct error *err);
void talk_close(struct talk *talk);

/* What differs from one daemon to the next. */
struct dialect {
	const char *daemon; /* of FRR, which names the socket; NULL for BIRD */
	bool has_instances; /* each with a socket of its own */
	/* A short reply whose sequence numbers or checksums change with the database. */
	int (*summarise)(struct talk *talk, uint64_t *fingerprint, struct error *err);
	/* Adds no area if the protocol is not configured. */
	int (*read)(struct talk *talk, struct lsdb *db, struct error *err);
};

extern const struct dialect frr_ospf2, frr_ospf3, frr_isis, bird_ospf;

int bird_read_protocol(struct talk *talk, struct lsdb *db, const char *name, struct error *err);

int talk_fingerprint(struct talk *talk, const char *command, uint64_t *fingerprint,
		     struct error *err);
/* Splits a line at blanks and commas. Missing words are empty, never NULL. */
void split_reply(char *line, struct words *words);
uint32_t number_or(const char *text, uint32_t fallback);
