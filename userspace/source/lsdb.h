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

/* In the order in which the protocols prefer them, whatever the metrics. */
enum prefix_class {
	INTRA_AREA,
	INTER_AREA,
	EXTERNAL_1,
	EXTERNAL_2
};

struct ls_area {
	char id[24]; /* the same for OSPFv2 and v3 */
	char suffix[24]; /* tells them apart */
	uint32_t instance;
	uint32_t self; /* a node, or NONE */
};

struct ls_node {
	uint32_t area;
	uint64_t key;
	bool lan;
	bool alive; /* its own advertisement is there, and has not aged out */
	bool overload;
	uint32_t id; /* 0 if the protocol has none to give */
};

struct ls_edge {
	uint32_t from, to, metric;
};

struct ls_prefix {
	struct prefix prefix;
	enum prefix_class class;
	uint32_t node, metric;
};

/* An AS-external route, or with no prefix, a border router's distance to the router @asbr. */
struct ls_external {
	uint64_t asbr;
	uint32_t instance, area;
	struct ls_prefix route;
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
	VEC(struct ls_edge) edges;
	VEC(struct ls_prefix) prefixes;
	VEC(struct ls_external) externals, borders;
	VEC(struct ls_interface) interfaces;
	VEC(struct ls_adjacency) adjacencies;
	bool failed; /* memory, or a limit */
};

#define lsdb_add(db, list, ...) \
	((db)->failed |= (db)->list.count >= MAX_ADVERTS || !vec_add(&(db)->list, __VA_ARGS__))

/* These find or add. They return NONE after a failure, and accept NONE. */
uint32_t lsdb_area(struct lsdb *db, uint32_t instance, const char *id, const char *suffix);
uint32_t lsdb_node(struct lsdb *db, uint32_t area, uint64_t key, bool lan);
/* The same, for the node that an advertisement describes. */
uint32_t lsdb_origin(struct lsdb *db, uint32_t area, uint64_t key, bool lan);
void lsdb_edge(struct lsdb *db, uint32_t from, uint32_t to, uint32_t metric);
void lsdb_prefix(struct lsdb *db, uint32_t node, const struct prefix *prefix, uint32_t metric,
		 enum prefix_class class);
void lsdb_interface(struct lsdb *db, uint32_t instance, const char *device, const char *area,
		    uint32_t cost);
/* Returns it, for more addresses, or NULL. */
struct ls_adjacency *lsdb_adjacency(struct lsdb *db, uint32_t instance, uint64_t neighbour,
				    const char *device, const char *peer);
void lsdb_free(struct lsdb *db);

void lsdb_sort_edges(struct lsdb *db);
/* The edges that leave @node, once lsdb_sort_edges() has sorted them. */
const struct ls_edge *lsdb_edges_of(const struct lsdb *db, uint32_t node, uint32_t *count);
uint32_t lsdb_count_edges(const struct lsdb *db, uint32_t from, uint32_t to,
			  const struct ls_edge **first);
bool is_marker(const struct source *source, const struct prefix *prefix);

static inline uint32_t ospf_metric(uint32_t cost)
{
	return cost >= OSPF_MAX_COST ? MAX_METRIC : cost;
}

int lsdb_build(struct lsdb *db, const struct source *source, const struct interfaces *host,
	       struct areas *areas, struct error *err);

/* One area on its way from the database to a topology. */
struct building {
	struct lsdb *db;
	const struct source *source;
	uint32_t area;
	struct area *out;
	bool *reached; /* by node of the database */
	struct error *err;
};

int lsdb_graph(struct building *b);
int lsdb_prefixes(const struct building *b);
/* Returns whether each of this router's links has its adjacency. */
bool lsdb_adjoin(const struct building *b, const struct interfaces *host);

/* A conversation with a routing daemon. Tests and fuzzers put canned answers in its place. */
struct talk {
	int (*ask)(struct talk *talk, const char *command, struct text *reply, struct error *err);
	int fd;
	bool bird;
	char path[108];
};

int talk_open(struct talk *talk, const char *path, bool bird, struct error *err);
/* To the FRR daemon that has @socket in the source's directory, or without one to BIRD. */
int talk_open_daemon(struct talk *talk, const struct source *source, const char *socket,
		     struct error *err);
void talk_close(struct talk *talk);

/* What differs from one daemon to the next. */
struct dialect {
	const char *socket; /* in FRR's run directory; NULL for BIRD */
	/* A short reply whose sequence numbers or checksums change with the database. */
	int (*summarise)(struct talk *talk, uint64_t *fingerprint, struct error *err);
	int (*read)(struct talk *talk, struct lsdb *db, struct error *err);
};

extern const struct dialect frr_ospf2, frr_ospf3, frr_isis, bird_ospf;

int talk_fingerprint(struct talk *talk, const char *command, uint64_t *fingerprint,
		     struct error *err);
/* Splits a line at blanks and commas. Missing words are empty, never NULL. */
void split_reply(char *line, struct words *words);
uint32_t number_or(const char *text, uint32_t fallback);
