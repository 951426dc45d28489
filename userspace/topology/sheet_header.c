// SPDX-License-Identifier: BSD-2-Clause
/*
 * Which row of a sheet is its header, if any. Words alone cannot tell: "node1,node2" may be either.
 * But the routers of a link turn up in other rows, and the words of a header do not.
 */
#include <ctype.h>

#include "decimal.h"
#include "sheet.h"

uint32_t first_filled(const struct sheet *sheet, const struct row *row)
{
	uint32_t column = 0;

	while (!*cell(sheet, row, column))
		column++;
	return column;
}

static uint32_t count_filled(const struct sheet *sheet, const struct row *row)
{
	uint32_t count = 0;

	for (uint32_t column = 0; column < row->count; column++)
		count += *cell(sheet, row, column) != '\0';
	return count;
}

static bool has_number(const struct sheet *sheet, const struct row *row)
{
	for (uint32_t column = 0; column < row->count; column++)
		if (is_decimal(cell(sheet, row, column)))
			return true;
	return false;
}

/* "r1" and "R27" are, and so are "a" and "b". */
static bool are_alike(const char *a, const char *b)
{
	if (!*a || !*b)
		return false;
	if (isalpha((unsigned char)*a) && isalpha((unsigned char)*b) && !a[1] && !b[1])
		return true;
	for (;; a++, b++) {
		a += strspn(a, "0123456789");
		b += strspn(b, "0123456789");
		if (tolower((unsigned char)*a) != tolower((unsigned char)*b))
			return false;
		if (!*a)
			return true;
	}
}

/* Whether the names in these columns of @row are like those that other rows have there. */
static bool has_kin(const struct sheet *sheet, const struct row *row, const uint32_t *columns)
{
	bool is_alone = true;

	vec_each(other, &sheet->rows) {
		if (rows_equal(sheet, other, row)) /* joined files repeat their header */
			continue;
		is_alone = false;
		for (unsigned int i = 0; i < 4; i++)
			if (are_alike(cell(sheet, row, columns[i / 2]),
				      cell(sheet, other, columns[i % 2])))
				return true;
	}
	return is_alone && are_alike(cell(sheet, row, columns[0]), cell(sheet, row, columns[1]));
}

static bool is_named_by_option(const struct read_options *options, const char *name)
{
	const char *wanted[] = { options->metric, options->reverse, options->ends[0],
				 options->ends[1] };

	for (size_t i = 0; i < ARRAY_SIZE(wanted); i++)
		if (wanted[i] && !is_decimal(name) && heading_is_called(name, wanted[i]))
			return true;
	return false;
}

/* 0 for no sign that @row is a header, and 2 for one with both ends in it. */
static unsigned int rate_header(const struct sheet *sheet, const struct row *row)
{
	uint32_t ends[2], end_count = 0, names = 0, others = 0, ports = 0;

	for (uint32_t column = 0; column < row->count; column++) {
		const char *name = column_name(sheet, row, column);
		struct heading heading = heading_of(name);

		if (is_named_by_option(sheet->draft->options, name))
			names++;
		else if (heading.kind == HEADING_END && end_count < 2)
			ends[end_count++] = column;
		else if (heading.kind == HEADING_METRIC || heading.kind == HEADING_GROUPS)
			others++;
		ports += heading.kind == HEADING_PORT && heading.side != NO_SIDE;
	}
	if (names >= 2 || (end_count == 2 && names + others))
		return 2;
	if (has_number(sheet, row))
		return 0;
	if (end_count == 2)
		return has_kin(sheet, row, ends) ? 0 : 2;
	return ports || (names + others && count_filled(sheet, row) >= 3);
}

static uint32_t widest_row(const struct sheet *sheet)
{
	uint32_t width = 0;

	vec_each(row, &sheet->rows)
		width = MAX(width, row->count);
	return width;
}

/* By its words. It may also be a comment, as in "# from,to,metric", if it names every column. */
static void find_known_header(const struct sheet *sheet, struct layout *layout)
{
	unsigned int best = 0;

	for (uint32_t i = 0;
	     (best < 2 || i == layout->start) && i < MIN(sheet->rows.count, MAX_TITLE_ROWS); i++) {
		const struct row *row = &sheet->rows.at[i];
		unsigned int rating = rate_header(sheet, row);

		/* Under merged cells such as "A End" and "B End", the next row has the real names.
		 */
		if (rating > best ||
		    (rating == 2 && !has_number(sheet, row) &&
		     count_filled(sheet, row) > count_filled(sheet, layout->header))) {
			best = rating;
			layout->header = row;
			layout->start = i + 1;
		}
	}
	vec_each(row, &sheet->preamble)
		if (!best && row->count >= widest_row(sheet) && rate_header(sheet, row) == 2)
			layout->header = row;
}

/* 1 if @row, the first with several cells, is a header of unknown words. */
static int is_unknown_header(const struct sheet *sheet, const struct row *row)
{
	uint32_t margin = first_filled(sheet, row), ends[] = { margin, margin + 1 };
	const struct row *last = &sheet->rows.at[sheet->rows.count - 1];

	if (row == last || has_number(sheet, row) || has_kin(sheet, row, ends))
		return 0;
	/* A link would have a number in its third cell, and numbered routers have no names. */
	if (count_filled(sheet, row) > 2 || is_decimal(cell(sheet, last, margin)))
		return 1;
	return fail(
		sheet->draft->err,
		"%s:%u: '%.40s' and '%.40s' could be a header, or two routers that no other row has; give --header yes or --header no",
		sheet->draft->text->name, row->line, cell(sheet, row, ends[0]),
		cell(sheet, row, ends[1]));
}

/* Its routers head both the rows and the columns, or else its diagonal is empty. */
static bool is_matrix(const struct sheet *sheet, uint32_t start)
{
	const struct row *rows = sheet->rows.at + start;
	uint32_t count = sheet->rows.count - start;
	bool named = count > 3, bare = count > 2;

	for (uint32_t i = 0; i < count && (named || bare); i++) {
		named &= !i || (*cell(sheet, rows, i) &&
				cell_id(sheet, rows, i) == cell_id(sheet, &rows[i], 0) &&
				rows[i].count <= count && !*cell(sheet, rows, count));
		bare &= rows[i].width == count && !strcmp(cell(sheet, &rows[i], i), "0");
	}
	return named || bare;
}

int sheet_find_header(const struct sheet *sheet, struct layout *layout)
{
	enum header_option said = sheet->draft->options->header;
	uint32_t start = 0;
	int found;

	while (start < sheet->rows.count && count_filled(sheet, &sheet->rows.at[start]) == 1)
		start++;
	if (start == sheet->rows.count)
		return fail(
			sheet->draft->err,
			"%s:%u: no row has two cells; expected a,b,metric with commas, semicolons or tabs between them",
			sheet->draft->text->name, sheet->rows.at[0].line);
	if (!said && is_matrix(sheet, start))
		return fail(
			sheet->draft->err,
			"%s: this is an adjacency matrix, which is not read; write a row for each link, as a,b,metric. " FORMATS_READ,
			sheet->draft->text->name);
	layout->start = start;
	if (said == HEADER_NO)
		return 0;
	find_known_header(sheet, layout);
	if (layout->header)
		return 0;
	found = said == HEADER_YES ? 1 : is_unknown_header(sheet, &sheet->rows.at[start]);
	if (found > 0)
		layout->header = &sheet->rows.at[layout->start++];
	return found < 0 ? -1 : 0;
}
