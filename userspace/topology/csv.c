// SPDX-License-Identifier: BSD-2-Clause
/* Link lists: "a,b,metric[,reverse]" as in RFC 7811, or named columns under a header. */
#include <csv.h>
#include <ctype.h>
#include <strings.h>

#include "internal.h"

#define MAX_COLUMNS 64
#define MAX_TITLE_ROWS 20

enum column {
	FROM,
	TO,
	METRIC,
	REVERSE,
	COLUMNS
};

struct row {
	uint32_t line;
	uint32_t first, count; /* of cells, without the empty ones at the end */
};

struct sheet {
	struct text *text;
	struct intern strings;
	VEC(uint32_t) cells;
	VEC(struct row) rows;
	struct row open;
	bool failed, too_wide;
	uint32_t column[COLUMNS];
	uint64_t group_columns; /* a bit for each */
	struct srlg_cells groups;
	struct intern folded; /* names in lower case, in the order of the nodes */
	struct error *err;
};

static void on_cell(void *bytes, size_t size, void *context)
{
	struct sheet *sheet = context;
	char *cell = bytes && size ? text_trim(bytes) : "";
	uint32_t id = intern_add(&sheet->strings, cell, strlen(cell) + 1);

	if (sheet->cells.count - sheet->open.first == MAX_COLUMNS) {
		sheet->too_wide |= *cell != '\0';
		return;
	}
	sheet->failed |= id == NONE || !vec_add(&sheet->cells, id);
	if (*cell)
		sheet->open.count = sheet->cells.count - sheet->open.first;
}

static void on_row(int terminator, void *context)
{
	struct sheet *sheet = context;

	sheet->open.line = sheet->text->line;
	sheet->cells.count = sheet->open.first + sheet->open.count;
	if (sheet->open.count)
		sheet->failed |= !vec_add(&sheet->rows, sheet->open);
	sheet->open = (struct row){ .first = sheet->cells.count };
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

static int read_rows(struct sheet *sheet)
{
	struct text *text = sheet->text;
	struct csv_parser parser;
	char *line;

	if (csv_init(&parser, CSV_APPEND_NULL))
		return fail_memory(sheet->err);
	csv_set_delim(&parser, find_separator(text->bytes));
	csv_set_space_func(&parser, is_space);
	while (!sheet->failed && !sheet->too_wide &&
	       sheet->rows.count <= MAX_TOPOLOGY_LINKS + MAX_TITLE_ROWS &&
	       (line = text_line(text))) {
		size_t length = strlen(line);

		sheet->too_wide = length > MAX_LINE;
		if (*line != '#' && !sheet->too_wide)
			sheet->failed |= csv_parse(&parser, line, length, on_cell, on_row, sheet) !=
						 length ||
					 csv_parse(&parser, "\n", 1, on_cell, on_row, sheet) != 1;
	}
	csv_fini(&parser, on_cell, on_row, sheet);
	csv_free(&parser);
	if (sheet->too_wide)
		return fail(sheet->err,
			    "%s:%u: the row is over the limit of %u columns or %u bytes",
			    text->name, text->line, MAX_COLUMNS, MAX_LINE);
	return sheet->failed ? fail_memory(sheet->err) : 0;
}

static const char *cell(const struct sheet *sheet, const struct row *row, uint32_t column)
{
	return column < row->count ?
		       intern_key(&sheet->strings, sheet->cells.at[row->first + column]) :
		       "";
}

static bool is_numeric(const char *text)
{
	return isdigit((unsigned char)text[*text == '-']) &&
	       !text[strspn(text, "0123456789.,-eE+ ")];
}

static enum column column_named(const char *name, const char *metric)
{
	static const char *const names[COLUMNS][10] = {
		[FROM] = { "a", "from", "source", "src", "nodea", "routera", "node1", "router1",
			   "local" },
		[TO] = { "b", "to", "target", "dst", "nodeb", "routerb", "node2", "router2",
			 "remote", "destination" },
		[REVERSE] = { "reverse", "reversemetric", "reversecost", "reverseweight", "back" },
	};
	char letters[32];

	if (metric ? !strcasecmp(name, metric) : is_metric_name(name))
		return METRIC;
	letters_of(name, letters, sizeof(letters));
	for (enum column column = FROM; column < COLUMNS; column++)
		if (find_word(letters, names[column], ARRAY_SIZE(names[column])) >= 0)
			return column;
	return COLUMNS;
}

/* Takes the columns from @row if it is a header. Ends with unknown names are the first others. */
static bool try_header(struct sheet *sheet, const struct row *row, const char *metric)
{
	uint32_t found[COLUMNS + 1] = { NONE, NONE, NONE, NONE }, unknown[2], unknown_count = 0;
	uint64_t group_columns = 0;

	for (uint32_t i = 0; i < row->count; i++) {
		const char *name = cell(sheet, row, i);
		enum column column = column_named(name, metric);

		if (is_numeric(name))
			return false;
		if (column < COLUMNS && found[column] == NONE)
			found[column] = i;
		else if (is_srlg_name(name))
			group_columns |= 1ULL << i;
		else if (*name && unknown_count < 2)
			unknown[unknown_count++] = i;
	}
	for (uint32_t end = FROM, used = 0; end <= TO && found[METRIC] != NONE; end++)
		if (found[end] == NONE && used < unknown_count)
			found[end] = unknown[used++];
	if (found[FROM] == NONE || found[TO] == NONE)
		return false;
	/* "a,b" alone is a link between the routers a and b. */
	if (row->count == 2 && strlen(cell(sheet, row, 0)) == 1)
		return false;
	memcpy(sheet->column, found, sizeof(sheet->column));
	/* An unquoted list in the last column spills over. */
	if (group_columns >> (row->count - 1))
		group_columns |= ~0ULL << (row->count - 1);
	sheet->group_columns = group_columns;
	return true;
}

static uint32_t first_filled(const struct sheet *sheet, const struct row *row)
{
	uint32_t column = 0;

	while (!*cell(sheet, row, column))
		column++;
	return column;
}

/* The index of the first link's row. Rows of one cell, and anything above a header, are titles. */
static uint32_t find_columns(struct sheet *sheet, const char *metric)
{
	uint32_t start = 0, margin;

	for (uint32_t i = 0; i < MIN(sheet->rows.count, MAX_TITLE_ROWS); i++) {
		const struct row *row = &sheet->rows.at[i];

		if (try_header(sheet, row, metric))
			return i + 1;
		if (is_numeric(cell(sheet, row, first_filled(sheet, row) + METRIC)))
			break;
	}
	while (start < sheet->rows.count &&
	       sheet->rows.at[start].count - first_filled(sheet, &sheet->rows.at[start]) == 1)
		start++;
	margin = start < sheet->rows.count ? first_filled(sheet, &sheet->rows.at[start]) : 0;
	for (enum column column = FROM; column < COLUMNS; column++)
		sheet->column[column] = metric && column == METRIC ? NONE : margin + column;
	return start;
}

/* Spreadsheets write 10 as "10.0", "10,00" or "1E+01". With three zeroes it may be 10000. */
static int parse_whole(const char *text, uint32_t min, uint32_t max, uint32_t *value,
		       struct error *err)
{
	size_t digits = strspn(text, "0123456789");
	const char *rest = text + digits;
	char whole[16], *end;
	double number = strtod(text, &end);

	if (digits && strcasestr(text, "e+") && !strpbrk(text, "xX") && !*end && number >= min &&
	    number <= max && number == (uint32_t)number) {
		*value = (uint32_t)number;
		return 0;
	}

	if (*rest == '.' || *rest == ',') {
		if (strlen(rest) == 4 && strspn(rest + 1, "0123456789") == 3)
			return fail(
				err,
				"the metric '%s' is ambiguous: '%c' may mark decimals or thousands; write plain digits",
				text, *rest);
		rest += 1 + strspn(rest + 1, "0");
	}
	if (*rest || !FORMAT(whole, "%.*s", (int)digits, text) ||
	    !parse_number(whole, min, max, value))
		return fail(err, "bad metric '%s'; expected a whole number from %u to %u", text,
			    min, max);
	return 0;
}

static bool has_numbered_routers(const struct sheet *sheet, uint32_t start)
{
	struct error ignored;
	uint32_t number;

	for (uint32_t i = start; i < sheet->rows.count; i++)
		for (enum column end = FROM; end <= TO; end++)
			if (parse_whole(cell(sheet, &sheet->rows.at[i], sheet->column[end]), 0,
					~MADE_UP_IDS, &number, &ignored))
				return false;
	return true;
}

/* Numbered routers keep the order of their numbers as IDs, which RFC 7811's results rest on. */
static int router_named(struct sheet *sheet, struct topology *topo, const char *name, bool numbered)
{
	struct node node = { .priority = DEFAULT_PRIORITY };
	uint32_t number = topo->nodes.count + 1, index;
	char digits[16], folded[MAX_NAME + 2];

	if (numbered && !parse_whole(name, 0, NONE, &number, sheet->err) &&
	    FORMAT(digits, "%u", number))
		name = digits;
	if (!*name)
		return fail(sheet->err,
			    "a router's name is missing; expected a,b,metric[,reverse]");
	fold_case(name, folded, sizeof(folded));
	index = intern_add(&sheet->folded, folded, strlen(folded));
	if (index == NONE)
		return fail_memory(sheet->err);
	if (index < topo->nodes.count) {
		if (strcmp(name, node_name(topo, index)) != 0)
			say("%s: note: taking '%s' for '%s'", sheet->text->name, name,
			    node_name(topo, index));
		return (int)index;
	}
	node.id = MADE_UP_IDS + number;
	return topology_add_node(topo, name, node, sheet->err);
}

static int add_row(struct sheet *sheet, struct topology *topo, const struct row *row, bool numbered)
{
	struct link link = { .metric[0] = DEFAULT_METRIC };

	for (unsigned int side = 0; side < 2; side++) {
		const char *metric = cell(sheet, row, sheet->column[METRIC + side]);
		int node = router_named(sheet, topo, cell(sheet, row, sheet->column[FROM + side]),
					numbered);

		if (node < 0)
			return -1;
		link.end[side] = node;
		link.metric[side] = link.metric[0];
		if (*metric && parse_whole(metric, 1, MAX_METRIC, &link.metric[side], sheet->err))
			return -1;
	}
	for (uint32_t i = 0; i < row->count; i++)
		if (sheet->group_columns >> i & 1 &&
		    !srlg_cells_add(&sheet->groups, topo->links.count, cell(sheet, row, i),
				    row->line))
			return fail_memory(sheet->err);
	return topology_add_link(topo, link, sheet->err);
}

static int add_rows(struct sheet *sheet, struct topology *topo, const char *metric)
{
	uint32_t start = find_columns(sheet, metric);
	bool numbered = has_numbered_routers(sheet, start);

	if (metric && sheet->column[METRIC] == NONE)
		return fail(sheet->err, "%s: no header has a column '%s'", sheet->text->name,
			    metric);
	for (uint32_t i = start; i < sheet->rows.count; i++)
		if (add_row(sheet, topo, &sheet->rows.at[i], numbered))
			return fail_within(sheet->err, "%s:%u", sheet->text->name,
					   sheet->rows.at[i].line);
	if (sheet->column[METRIC] == NONE)
		say("%s: note: no column is called metric, cost or weight, so every metric is %u; --metric names one",
		    sheet->text->name, DEFAULT_METRIC);
	note_self_loops(topo, sheet->text);
	return srlg_cells_apply(&sheet->groups, topo, sheet->text, sheet->err);
}

int parse_csv(struct topology *topo, struct text *text, const char *metric, struct error *err)
{
	struct sheet sheet = { .text = text, .err = err };
	int result = read_rows(&sheet) ? -1 : add_rows(&sheet, topo, metric);

	intern_free(&sheet.strings);
	intern_free(&sheet.folded);
	vec_free(&sheet.cells);
	vec_free(&sheet.rows);
	srlg_cells_free(&sheet.groups);
	return result;
}
