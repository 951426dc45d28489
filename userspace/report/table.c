// SPDX-License-Identifier: BSD-2-Clause
/* JSON values as aligned text. */
#include <libsmartcols.h>

#include "report.h"

void exit_for_memory(void)
{
	say("out of memory; the output is incomplete");
	exit(EXIT_FAILURE);
}

static void write_scalar(FILE *out, const json_t *value)
{
	if (json_is_string(value))
		fputs(json_string_value(value), out);
	else if (json_is_integer(value))
		fprintf(out, "%lld", json_integer_value(value));
	else if (json_is_real(value))
		fprintf(out, "%.2f", json_real_value(value));
	else if (json_is_boolean(value))
		fputs(json_is_true(value) ? "yes" : "no", out);
}

static void fill_cell(struct libscols_line *line, size_t column, const json_t *value)
{
	char *text = NULL;
	const json_t *item;
	size_t size, i;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		exit_for_memory();
	write_scalar(out, value);
	json_array_foreach(value, i, item) {
		fputs(i ? ", " : "", out);
		write_scalar(out, item);
	}
	if (ferror(out) || fclose(out) || !text ||
	    scols_line_set_data(line, column, *text ? text : "-"))
		exit_for_memory();
	free(text);
}

void print_rest(size_t count)
{
	if (count)
		printf("and %zu more; --json lists each\n", count);
}

void print_table(const json_t *rows, const struct column *columns, size_t limit)
{
	size_t count = MIN(json_array_size(rows), limit);
	struct libscols_table *table = scols_new_table();

	/* A narrow terminal wraps lines; it must not cut names or drop columns. */
	if (!table || scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER) ||
	    scols_table_set_column_separator(table, "  "))
		exit_for_memory();
	for (const struct column *column = columns; column->key; column++) {
		bool number = json_is_number(json_at(json_array_get(rows, 0), column->key));

		if (!scols_table_new_column(table, column->header, 0, number ? SCOLS_FL_RIGHT : 0))
			exit_for_memory();
	}
	for (size_t row = 0; row < count; row++) {
		struct libscols_line *line = scols_table_new_line(table, NULL);

		if (!line)
			exit_for_memory();
		for (size_t i = 0; columns[i].key; i++)
			fill_cell(line, i, json_at(json_array_get(rows, row), columns[i].key));
	}
	if (count && scols_print_table(table) && !ferror(stdout))
		exit_for_memory();
	print_rest(json_array_size(rows) - count);
	scols_unref_table(table);
}
