/* SPDX-License-Identifier: BSD-2-Clause */
/* Output. A report is built as JSON, and its text form is drawn from the same values. */
#pragma once

#include "json.h"
#include "plan.h"

/* @key may be a path, "link.protected". A list of columns ends with an empty one. */
struct column {
	const char *header, *key;
};

/* Ends a command that has no memory for the rest of its output, with status 1. */
_Noreturn void exit_for_memory(void);

/* One line for each object in @rows, at most @limit of them, and a count of the rest. */
void print_table(const json_t *rows, const struct column *columns, size_t limit);
/* That count, for a caller that has made only the first rows. Nothing if it is 0. */
void print_rest(size_t count);
void print_json(const json_t *value);

/* Prints { "KEY": [...] } as print_json() would, but an item at a time. */
struct json_stream {
	const char *key;
	json_t *before, *after; /* more keys, or NULL; their names need no escaping */
	bool has_items;
};

void json_stream_add(struct json_stream *stream, const json_t *item);
void json_stream_end(const struct json_stream *stream);
/*
 * For many items that differ in a word or two: the text of one, which the caller frees, or NULL.
 * The caller prints such a text after json_stream_next().
 */
char *json_stream_text(const json_t *item);
void json_stream_next(struct json_stream *stream);

/* The destinations' names, each formatted once however often it is printed. */
struct destination_names {
	const struct topology *topo;
	struct addr_text *prefixes;
};

bool destination_names_init(struct destination_names *names, const struct topology *topo);
const char *destination_names_get(struct destination_names *names, uint32_t index);
void destination_names_free(struct destination_names *names);

/* The shapes of `swerve plan --json`. */
json_t *route_json(const struct topology *topo, const struct table *table,
		   const struct destination *destination);
json_t *segment_json(const struct topology *topo, struct segment segment);
json_t *islands_json(const struct plan *plan);
/* Prints routes of that shape, a line for each primary hop. */
void print_routes(const json_t *routes);

/* Prints the same of whole tables, a route at a time: as text, or as the items of a JSON list. */
struct route_stream {
	struct destination_names names;
	bool json, has_routes;
};

int route_stream_add(struct route_stream *stream, const struct table *table, struct error *err);

/* A server's routes and neighbours, without the columns that only a topology fills. */
void print_server_routes(const json_t *routes);
void print_gateways(const json_t *links);

/* A drawing has the nodes, the edges of each node in turn, and its end. A LAN has no @table. */
void print_dot_nodes(const struct plan *plan, uint32_t target);
void print_dot_edges(const struct plan *plan, uint32_t node, const struct table *table,
		     uint32_t target);
void print_dot_end(void);
