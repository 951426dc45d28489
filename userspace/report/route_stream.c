// SPDX-License-Identifier: BSD-2-Clause
/*
 * Prints a table's routes one at a time, in memory that does not grow with their number.
 *
 * A route's shape is all but its destination and distance: its hops, colours and repairs. A router
 * has few shapes however many prefixes there are, so the text of each is made once and copied.
 * As text, the routes are gone through twice: first for the widths of the columns.
 */
#include <inttypes.h>

#include "internal.h"

#define MAX_KEPT_BYTES (8U << 20) /* of shapes and their texts; then all are forgotten */

struct printer {
	struct route_stream *stream;
	const struct topology *topo;
	const struct table *table;
	struct intern shapes;
	VEC(char *) texts; /* by shape */
	size_t kept_bytes;
	VEC(char) key; /* scratch space */
	size_t widths[ROUTE_COLUMNS];
};

/* Writes the part of @route that is the same for its whole shape. */
typedef bool render_fn(struct printer *printer, json_t *route, FILE *out);
typedef bool print_fn(struct printer *printer, uint32_t index, uint64_t distance, const char *text);

static void forget_shapes(struct printer *printer)
{
	vec_each(text, &printer->texts)
		free(*text);
	vec_free(&printer->texts);
	intern_free(&printer->shapes);
	printer->kept_bytes = 0;
}

/* Equal bytes print alike, so a field that is added to a route or a repair cannot be missed. */
static uint32_t shape_of(struct printer *printer, const struct route *route)
{
	size_t size = route->repair_count * sizeof(struct repair);
	struct route common;
	char *key;

	if (!vec_reserve(&printer->key, size + sizeof(common)))
		return NONE;
	key = printer->key.at;
	memcpy(&common, route, sizeof(common));
	common.distance = common.first_repair = 0;
	memcpy(key, &common, sizeof(common));
	memcpy(key + sizeof(common), printer->table->repairs.at + route->first_repair, size);
	return intern_add(&printer->shapes, key, size + sizeof(common));
}

static bool add_text(struct printer *printer, const struct destination *destination,
		     render_fn *render)
{
	json_t *route = route_json(printer->topo, printer->table, destination);
	char *text = NULL;
	size_t size = 0;
	FILE *out = route ? open_memstream(&text, &size) : NULL;
	bool ok = out && render(printer, route, out) && !ferror(out);

	json_decref(route);
	ok = out && !fclose(out) && ok && text && vec_add(&printer->texts, text);
	if (!ok)
		free(text);
	printer->kept_bytes += size;
	return ok;
}

/* NULL without memory. */
static const char *text_of(struct printer *printer, const struct destination *destination,
			   render_fn *render)
{
	uint32_t shape;

	if (printer->kept_bytes + printer->shapes.words.count * sizeof(uint64_t) > MAX_KEPT_BYTES)
		forget_shapes(printer);
	shape = shape_of(printer, &printer->table->routes[destination->target]);
	if (shape == NONE ||
	    (shape == printer->texts.count && !add_text(printer, destination, render)))
		return NULL;
	return printer->texts.at[shape];
}

/* It gives up once the output has failed, which the caller must see from stdout. */
static bool each_route(struct printer *printer, render_fn *render, print_fn *print)
{
	const struct topology *topo = printer->topo;
	bool ok = true;

	for (uint32_t i = 0; ok && i < topo->destinations.count && !ferror_unlocked(stdout); i++) {
		const struct destination *destination = &topo->destinations.at[i];
		const struct route *route = &printer->table->routes[destination->target];
		const char *text;

		if (!route->primary)
			continue;
		text = text_of(printer, destination, render);
		ok = text && print(printer, i, route->distance + destination->metric, text);
	}
	forget_shapes(printer);
	return ok;
}

static bool render_json(struct printer *printer, json_t *route, FILE *out)
{
	for (unsigned int column = 0; column < COLUMN_PRIMARY; column++)
		json_object_del(route, route_columns[column].key);
	return !json_dumpf(route, out, JSON_COMPACT | JSON_EMBED);
}

/* Only a few names have characters that JSON escapes. */
static bool print_string(const char *text)
{
	json_t *string;

	if (!strpbrk(text, "\"\\")) {
		putchar_unlocked('"');
		fputs_unlocked(text, stdout);
		putchar_unlocked('"');
		return true;
	}
	string = json_string(text);
	json_dumpf(string, stdout, JSON_ENCODE_ANY);
	json_decref(string);
	return string;
}

static bool print_json_route(struct printer *printer, uint32_t index, uint64_t distance,
			     const char *text)
{
	bool ok;

	fputs_unlocked(printer->stream->has_routes ? ",\n{\"router\":" : "\n{\"router\":", stdout);
	printer->stream->has_routes = true;
	ok = print_string(node_name(printer->topo, printer->table->router));
	fputs_unlocked(",\"destination\":", stdout);
	ok &= print_string(destination_names_get(&printer->stream->names, index));
	printf(",\"distance\":%" PRIu64 ",", distance);
	fputs_unlocked(text, stdout);
	putchar_unlocked('}');
	return ok;
}

static void widen(struct printer *printer, unsigned int column, size_t width)
{
	printer->widths[column] = MAX(printer->widths[column], width);
}

/* Ends a cell that has taken @width. */
static void pad(const struct printer *printer, unsigned int column, size_t width, FILE *out)
{
	if (column == ROUTE_COLUMNS - 1)
		putc_unlocked('\n', out);
	else
		put_spaces(out, printer->widths[column] - width + COLUMN_GAP);
}

static json_t *lines_of(const json_t *route)
{
	json_t *lines = json_array();

	add_route_lines(lines, route);
	return lines;
}

static bool measure_shape(struct printer *printer, json_t *route, FILE *out)
{
	json_t *lines = lines_of(route), *line;
	size_t i;

	json_array_foreach(lines, i, line)
		for (unsigned int column = COLUMN_PRIMARY; column < ROUTE_COLUMNS; column++)
			widen(printer, column,
			      put_cell(NULL, json_at(line, route_columns[column].key)));
	json_decref(lines);
	return i;
}

static size_t digit_count(uint64_t number)
{
	size_t count = 1;

	while (number /= 10)
		count++;
	return count;
}

static bool measure_route(struct printer *printer, uint32_t index, uint64_t distance,
			  const char *text)
{
	widen(printer, COLUMN_DESTINATION,
	      put_text(NULL, destination_names_get(&printer->stream->names, index)));
	widen(printer, COLUMN_DISTANCE, digit_count(distance));
	return true;
}

/* The first line lacks the cells that print_text_route() has. In the others they are blank. */
static bool render_lines(struct printer *printer, json_t *route, FILE *out)
{
	json_t *lines = lines_of(route), *line;
	size_t i;

	json_array_foreach(lines, i, line)
		for (unsigned int column = i ? 0 : COLUMN_PRIMARY; column < ROUTE_COLUMNS; column++)
			pad(printer, column,
			    put_cell(out, json_at(line, route_columns[column].key)), out);
	json_decref(lines);
	return i;
}

static void print_cell(const struct printer *printer, unsigned int column, const char *text)
{
	if (column != COLUMN_DISTANCE) {
		pad(printer, column, put_text(stdout, text), stdout);
		return;
	}
	put_spaces(stdout, printer->widths[column] - strlen(text));
	fputs_unlocked(text, stdout);
	put_spaces(stdout, COLUMN_GAP);
}

static bool print_text_route(struct printer *printer, uint32_t index, uint64_t distance,
			     const char *text)
{
	char number[24];

	FORMAT(number, "%" PRIu64, distance);
	print_cell(printer, COLUMN_ROUTER, node_name(printer->topo, printer->table->router));
	print_cell(printer, COLUMN_DESTINATION,
		   destination_names_get(&printer->stream->names, index));
	print_cell(printer, COLUMN_DISTANCE, number);
	fputs_unlocked(text, stdout);
	return true;
}

static bool print_text(struct printer *printer)
{
	for (unsigned int column = 0; column < ROUTE_COLUMNS; column++)
		widen(printer, column, strlen(route_columns[column].header));
	widen(printer, COLUMN_ROUTER,
	      put_text(NULL, node_name(printer->topo, printer->table->router)));
	if (!each_route(printer, measure_shape, measure_route))
		return false;
	putchar('\n');
	for (unsigned int column = 0; column < ROUTE_COLUMNS; column++)
		print_cell(printer, column, route_columns[column].header);
	return each_route(printer, render_lines, print_text_route);
}

int route_stream_add(struct route_stream *stream, const struct table *table, struct error *err)
{
	struct printer printer = { .stream = stream, .topo = stream->names.topo, .table = table };
	bool ok;

	if (!table->repairs.count) /* there is one for each primary hop */
		return 0;
	ok = stream->json ? each_route(&printer, render_json, print_json_route) :
			    print_text(&printer);
	vec_free(&printer.key);
	return ok ? 0 : fail_memory(err);
}
