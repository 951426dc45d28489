// SPDX-License-Identifier: BSD-2-Clause
/* The rows and cells of a CSV file. */
#include "sheet.h"

#include <csv.h>
#include <ctype.h>

#include "decimal.h"

struct reading {
	struct sheet *sheet;
	struct row open;
	bool in_row, failed, too_wide;
};

static void on_cell(void *bytes, size_t size, void *context)
{
	struct reading *r = context;
	struct sheet *sheet = r->sheet;
	char *text = bytes && size ? text_trim(bytes) : "";
	uint32_t id = intern_add(&sheet->strings, text, strlen(text) + 1);

	if (r->open.width == MAX_COLUMNS) {
		r->too_wide |= *text && !r->open.hashed;
		return;
	}
	r->failed |= id == NONE || !vec_add(&sheet->cells, id);
	r->open.width++;
	if (*text)
		r->open.count = r->open.width;
}

static void on_row(int terminator, void *context)
{
	struct reading *r = context;

	r->sheet->cells.count = r->open.first + r->open.count;
	if (r->open.count && !r->failed)
		r->failed = !vec_add(&r->sheet->rows, r->open);
	r->in_row = false;
}

/* The one that the most lines have outside quotes. On a tie, commas are decimal commas. */
static char find_separator(const char *bytes)
{
	static const char separators[] = "\t;|,";
	uint32_t lines[4] = {}, seen = 0, best = 0;
	bool quoted = false;

	for (; *bytes; bytes++) {
		const char *found = strchr(separators, *bytes);

		quoted ^= *bytes == '"';
		if (*bytes == '\n')
			seen = quoted = 0;
		if (found && !quoted && !(seen & 1U << (found - separators))) {
			seen |= 1U << (found - separators);
			lines[found - separators]++;
		}
	}
	for (uint32_t i = 1; i < ARRAY_SIZE(lines); i++)
		if (lines[i] > lines[best])
			best = i;
	return separators[lines[best] ? best : 3];
}

static int is_space(unsigned char c)
{
	return c == ' ';
}

/* A blank line, the rule or the fence of a printed table, or Excel's "sep=;". */
static bool holds_no_cell(const char *line)
{
	return !line[strspn(line, " ")] || !strncmp(line, "```", 3) ||
	       (strstr(line, "---") && !line[strspn(line, "-+|:,; \t")]) ||
	       (!strncmp(line, "sep=", 4) && strlen(line) <= 5);
}

static void feed_line(struct reading *r, struct csv_parser *parser, const char *line)
{
	size_t length = strlen(line);

	if (r->in_row)
		r->open.multiline = true;
	else if (holds_no_cell(line))
		return;
	else
		r->open = (struct row){ .line = r->sheet->draft->text->line,
					.first = r->sheet->cells.count,
					.hashed = *line == '#' };
	r->in_row = true;
	r->too_wide = length > MAX_LINE;
	if (r->too_wide)
		return;
	r->failed |= csv_parse(parser, line, length, on_cell, on_row, r) != length;
	/* A quote in a comment ends with its line. */
	if (r->open.hashed)
		csv_fini(parser, on_cell, on_row, r);
	else
		r->failed |= csv_parse(parser, "\n", 1, on_cell, on_row, r) != 1;
}

static int read_rows(struct sheet *sheet)
{
	struct reading r = { .sheet = sheet };
	struct text *text = sheet->draft->text;
	struct error *err = sheet->draft->err;
	struct csv_parser parser;
	char *line;

	if (csv_init(&parser, CSV_APPEND_NULL))
		return fail_memory(err);
	sheet->separator = find_separator(text->bytes);
	csv_set_delim(&parser, sheet->separator);
	csv_set_space_func(&parser, is_space);
	csv_set_blk_size(&parser, MAX_LINE);
	while (!r.failed && !r.too_wide &&
	       sheet->rows.count <= MAX_TOPOLOGY_LINKS + MAX_TITLE_ROWS &&
	       (!r.in_row || text->line - r.open.line < MAX_LINE) && (line = text_line(text)))
		feed_line(&r, &parser, line);
	csv_free(&parser);
	if (r.too_wide)
		return fail(err, "%s:%u: the row is over the limit of %u columns or %u bytes",
			    text->name, text->line, MAX_COLUMNS, MAX_LINE);
	if (r.failed)
		return fail_memory(err);
	if (r.in_row)
		return fail(
			err,
			"%s:%u: the quote that opens cell %u is never closed; close it, or write a quote that is part of the text twice, within quotes",
			text->name, r.open.line, r.open.width + 1);
	if (sheet->rows.count > MAX_TOPOLOGY_LINKS + MAX_TITLE_ROWS)
		return fail(err, "%s: over the limit of %u links", text->name, MAX_TOPOLOGY_LINKS);
	return 0;
}

/* What the lines that are surely no comments hold. */
struct certain {
	bool *has_string;
	bool numbered; /* some row begins with a number */
};

static bool is_certain(const struct sheet *sheet, const struct certain *certain, const char *text)
{
	uint32_t id = intern_find(&sheet->strings, text, strlen(text) + 1);

	return *text && id != NONE && certain->has_string[id];
}

static bool resembles_link(const struct sheet *sheet, const struct certain *certain,
			   const struct row *row)
{
	for (uint32_t column = 1; column < row->count; column++)
		if (is_decimal(cell(sheet, row, column)) ||
		    is_certain(sheet, certain, cell(sheet, row, column)))
			return true;
	return false;
}

/* "#3 Exchange" is a name, and "#101" a ticket. "#r1" is the router r1, commented out. */
static bool hash_is_text(const struct sheet *sheet, const struct certain *certain,
			 const struct row *row)
{
	const char *first = cell(sheet, row, 0);

	if (first[1] && is_certain(sheet, certain, first))
		return true;
	if (is_decimal(first + 1))
		return first[1] != ' ' && !certain->numbered;
	return isdigit((unsigned char)first[1]) && !is_certain(sheet, certain, first + 1);
}

static void find_certain(const struct sheet *sheet, struct certain *certain)
{
	vec_each(row, &sheet->rows) {
		certain->numbered |= !row->hashed && is_decimal(cell(sheet, row, 0));
		for (uint32_t column = 0; !row->hashed && column < row->count; column++)
			certain->has_string[cell_id(sheet, row, column)] = true;
	}
	/* Within a row that is a link, '#' begins no comment. */
	vec_each(row, &sheet->rows)
		for (uint32_t column = 1; row->hashed && column < row->count; column++)
			certain->has_string[cell_id(sheet, row, column)] |=
				*cell(sheet, row, column) == '#';
}

static void note_hashed(const struct sheet *sheet, const uint32_t *count, const uint32_t *line)
{
	if (count[false])
		topology_note(
			sheet->draft->topo,
			"line %u looks like a link but begins with '#', and is skipped as a comment%s; put a name that begins with '#' in quotes",
			line[false], and_more(count[false] - 1).text);
	if (count[true])
		topology_note(
			sheet->draft->topo,
			"line %u begins with '#' and is read as a link%s; begin a comment with '# '",
			line[true], and_more(count[true] - 1).text);
}

static int drop_comments(struct sheet *sheet)
{
	struct certain certain = { calloc(sheet->strings.keys.count + 1, sizeof(bool)), false };
	uint32_t kept = 0, count[2] = {}, line[2] = {};
	bool ok = certain.has_string;

	if (ok)
		find_certain(sheet, &certain);
	for (uint32_t i = 0; ok && i < sheet->rows.count; i++) {
		struct row row = sheet->rows.at[i];
		bool doubtful = row.hashed && resembles_link(sheet, &certain, &row);
		bool is_link = doubtful && hash_is_text(sheet, &certain, &row);

		if (doubtful && !count[is_link]++)
			line[is_link] = row.line;
		row.hashed &= !is_link;
		if (!row.hashed)
			sheet->rows.at[kept++] = row;
		else if (!kept && sheet->preamble.count < MAX_TITLE_ROWS)
			ok = vec_add(&sheet->preamble, row);
	}
	sheet->rows.count = kept;
	free(certain.has_string);
	note_hashed(sheet, count, line);
	return ok ? 0 : fail_memory(sheet->draft->err);
}

int sheet_read(struct sheet *sheet)
{
	return read_rows(sheet) ? -1 : drop_comments(sheet);
}

void sheet_free(struct sheet *sheet)
{
	intern_free(&sheet->strings);
	vec_free(&sheet->cells);
	vec_free(&sheet->rows);
	vec_free(&sheet->preamble);
}

bool rows_equal(const struct sheet *sheet, const struct row *a, const struct row *b)
{
	return a->count == b->count &&
	       !memcmp(sheet->cells.at + a->first, sheet->cells.at + b->first,
		       a->count * sizeof(*sheet->cells.at));
}

const char *column_name(const struct sheet *sheet, const struct row *header, uint32_t column)
{
	const char *name = header ? cell(sheet, header, column) : "";

	return header && header->hashed && !column && name[1] ? name + strspn(name, "# ") : name;
}

struct column_title column_title(const struct sheet *sheet, const struct row *header,
				 uint32_t column)
{
	const char *name = column_name(sheet, header, column);
	struct column_title title;
	bool unique = *name;

	for (uint32_t other = 0; unique && other < header->count; other++)
		unique = other == column || strcmp(column_name(sheet, header, other), name) != 0;
	if (unique)
		FORMAT(title.text, "'%.40s'", name);
	else
		FORMAT(title.text, "column %u", column + 1);
	return title;
}
