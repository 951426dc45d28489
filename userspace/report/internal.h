/* SPDX-License-Identifier: BSD-2-Clause */
/* What the stream of a plan's routes needs of the other reports. */
#pragma once

#include "report.h"

/* routes.c */
enum {
	COLUMN_ROUTER,
	COLUMN_DESTINATION,
	COLUMN_DISTANCE,
	COLUMN_PRIMARY, /* from here on, a cell depends only on the route's hops and repairs */
	ROUTE_COLUMNS = 9
};

extern const struct column route_columns[ROUTE_COLUMNS + 1];
/* Appends the rows of a route_json(). */
void add_route_lines(json_t *lines, const json_t *route);

/*
 * cells.c prints a cell as print_table() would, for a table that is too long to be held. Each
 * returns the width that it took on a screen, and with no @out it only measures.
 */
#define COLUMN_GAP 2

size_t put_text(FILE *out, const char *text);
/* A string, or a list of them. */
size_t put_cell(FILE *out, const json_t *value);
void put_spaces(FILE *out, size_t count);
