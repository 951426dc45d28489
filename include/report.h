/* SPDX-License-Identifier: BSD-2-Clause */
/* Output. A report is built as JSON, and its text form is drawn from the same values. */
#pragma once

#include "json.h"
#include "plan.h"

/* @key may be a path, "link.protected". A list of columns ends with an empty one. */
struct column {
	const char *header, *key;
};

/* One line for each object in @rows, at most @limit of them, and a count of the rest. */
void print_table(const json_t *rows, const struct column *columns, size_t limit);
void print_json(const json_t *value);

/* Prints { "KEY": [...] } as print_json() would, but an item at a time. */
struct json_stream {
	const char *key;
	json_t *after; /* more keys, or NULL; their names need no escaping */
	bool has_items;
};

void json_stream_add(struct json_stream *stream, const json_t *item);
void json_stream_end(const struct json_stream *stream);

/* The shapes of `swerve plan --json`. */
json_t *route_json(const struct topology *topo, const struct table *table,
		   const struct destination *destination);
json_t *segment_json(const struct topology *topo, struct segment segment);
json_t *islands_json(const struct plan *plan);
/* Prints routes of that shape, a line for each primary hop. */
void print_routes(const json_t *routes);
/* A server's routes and neighbours, without the columns that only a topology fills. */
void print_server_routes(const json_t *routes);
void print_gateways(const json_t *links);
void print_dot(const struct plan *plan, const struct table *tables, uint32_t target);
