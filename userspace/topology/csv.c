// SPDX-License-Identifier: BSD-2-Clause
/* A list of links: each row of a sheet becomes an edge, and each other column an attribute. */
#include <ctype.h>
#include <math.h>

#include "decimal.h"
#include "sheet.h"

#define PORT_OPENERS ":[" /* "r1:eth0", or Batfish's "r1[eth0]" */

struct list {
	struct draft *draft;
	struct sheet sheet;
	struct layout layout;
	uint32_t attribute[MAX_COLUMNS]; /* by column, or NONE */
	bool numbered; /* every router is a number */
	bool joined; /* every end is "router:port" */
	struct intern spellings; /* that are not their router's first */
};

/* The rows that are links. Joined files have their header again among them. */
#define link_row_each(row, list)                                                   \
	for (const struct row *row = (list)->sheet.rows.at + (list)->layout.start; \
	     row < (list)->sheet.rows.at + (list)->sheet.rows.count; row++)        \
		if (!(list)->layout.header ||                                      \
		    !rows_equal(&(list)->sheet, row, (list)->layout.header))

static const char *end_of(const struct list *list, const struct row *row, enum side side)
{
	return cell(&list->sheet, row, list->layout.end[side]);
}

/* Spreadsheets write 1 as "01", "1.0" or "1,00". */
static bool parse_router_number(const char *text, uint32_t *number)
{
	double value, other;
	bool point = parse_decimal(text, '.', &value), comma = parse_decimal(text, ',', &other);

	if (!point && !comma)
		return false;
	value = point ? value : other;
	if (!isdigit((unsigned char)*text) || (point && comma && value != other) ||
	    (strpbrk(text, "eE ") && !strchr(text, '+')) || value != floor(value) ||
	    value > ~MADE_UP_IDS)
		return false;
	*number = (uint32_t)value;
	return true;
}

static bool has_numbered_routers(const struct list *list)
{
	uint32_t number;

	link_row_each(row, list) for (enum side side = NEAR; side <= FAR;
				      side++) if (!parse_router_number(end_of(list, row, side),
								       &number)) return false;
	return true;
}

/* With a port in it, no end has two neighbours. That tells "r1:eth0" from "oslo:r1". */
static int find_joined_ports(struct list *list)
{
	const struct sheet *sheet = &list->sheet;
	uint32_t *partner = calloc(sheet->strings.keys.count + 1, sizeof(*partner)), rows = 0;
	struct addr addr;

	if (!partner)
		return fail_memory(list->draft->err);
	list->joined = true;
	link_row_each(row, list)
	{
		rows++;
		for (enum side side = NEAR; list->joined && side <= FAR; side++) {
			const char *end = end_of(list, row, side),
				   *opener = strpbrk(end, PORT_OPENERS);
			uint32_t id = cell_id(sheet, row, list->layout.end[side]);
			uint32_t other = cell_id(sheet, row, list->layout.end[!side]) + 1;

			list->joined = opener && opener > end && opener[1] &&
				       !addr_parse(end, &addr) &&
				       (!partner[id] || partner[id] == other);
			if (list->joined)
				partner[id] = other;
		}
	}
	list->joined &= rows > 1;
	free(partner);
	return 0;
}

/* Numbered routers keep the order of their numbers as IDs, which RFC 7811's results rest on. */
static int router_named(struct list *list, char *name, uint32_t line)
{
	struct draft *draft = list->draft;
	char digits[16], folded[FOLDED_SIZE];
	uint32_t number = 0, known = draft->vertices.count, spellings = list->spellings.keys.count;
	int vertex;

	if (list->numbered && parse_router_number(name, &number) && FORMAT(digits, "%u", number))
		name = digits;
	if (check_name_text(name, draft->err))
		return -1;
	fold_name(name, false, folded);
	vertex = draft_vertex(draft, folded);
	if (vertex >= 0 && (uint32_t)vertex == known) {
		draft->vertices.at[vertex].id = list->numbered ? MADE_UP_IDS + number : 0;
		return draft_declare(draft, folded, line) < 0 || draft_label(draft, vertex, name) ?
			       -1 :
			       vertex;
	}
	if (vertex < 0 || !strcmp(name, draft_text(draft, draft->vertices.at[vertex].label)))
		return vertex;
	if (spellings < NAMES_LISTED &&
	    intern_add(&list->spellings, name, strlen(name)) == spellings)
		topology_note(
			draft->topo,
			"taking '%s' on line %u for '%s'; letter case, spacing and Unicode form do not tell routers apart",
			name, line, draft_text(draft, draft->vertices.at[vertex].label));
	return vertex;
}

/* Two links to "N/A" would look like a way around. Some such words are real names too. */
static int check_placeholder(const struct list *list, const char *name)
{
	static const char *const blanks[] = { "-",   "--",   "\u2013", "\u2014", "?",
					      "n/a", "#n/a", "#ref!",  "tbd",	 "null" };
	static const char *const doubtful[] = { "none", "unknown", "nan" };

	if (find_word(name, blanks, ARRAY_SIZE(blanks)) >= 0)
		return fail(
			list->draft->err,
			"'%s' stands for a router's name that is missing; fill it in, or delete the row",
			name);
	if (find_word(name, doubtful, ARRAY_SIZE(doubtful)) >= 0)
		topology_note(
			list->draft->topo,
			"'%s' is taken for a router's name; if it means that a name is missing, delete those rows",
			name);
	return 0;
}

static int take_end(struct list *list, const struct row *row, struct edge *edge, enum side side)
{
	const char *port = cell(&list->sheet, row, list->layout.port[side]);
	char name[MAX_LINE + 1];
	int vertex, string = 0;

	FORMAT(name, "%.*s", MAX_LINE, end_of(list, row, side));
	if (!*name)
		return fail(list->draft->err, "a router's name is missing in %s; %s",
			    column_title(&list->sheet, list->layout.header, list->layout.end[side])
				    .text,
			    list->layout.header ? "fill it in, or delete the row" :
						  "expected a,b,metric[,reverse]");
	if (list->joined && strpbrk(name, PORT_OPENERS)) {
		char *opener = strpbrk(name, PORT_OPENERS);

		if (*opener == '[')
			*strchrnul(opener, ']') = '\0';
		*opener = '\0';
		port = opener + 1;
	}
	vertex =
		check_placeholder(list, name) ? -1 : router_named(list, text_trim(name), row->line);
	if (*port && vertex >= 0)
		edge->port[side] = string = draft_string(list->draft, port);
	edge->end[side] = vertex;
	return vertex < 0 || string < 0 ? -1 : 0;
}

/* A separator that lacks its quotes moves the rest of the row, as in "Rome, EUR" or "3,5". */
static int check_width(const struct list *list, const struct row *row)
{
	const struct row *header = list->layout.header;
	uint32_t last;

	if (!header || row->count <= header->width)
		return 0;
	last = header->width - 1;
	if (list->attribute[last] != NONE && (list->layout.headings[last].kind != HEADING_METRIC ||
					      !is_decimal(cell(&list->sheet, row, last + 1))))
		return 0;
	return fail(
		list->draft->err,
		"the row has %u cells and the header %u; name every column, and put a cell that holds '%c' in quotes",
		row->count, header->width, list->sheet.separator);
}

static int add_row(struct list *list, const struct row *row)
{
	struct draft *draft = list->draft;
	int edge = check_width(list, row) ? -1 : draft_edge(draft, NONE, NONE, row->line);

	if (edge < 0 || take_end(list, row, &draft->edges.at[edge], NEAR) ||
	    take_end(list, row, &draft->edges.at[edge], FAR))
		return -1;
	for (uint32_t column = 0; column < row->count; column++)
		if (list->attribute[column] != NONE &&
		    draft_value(draft, list->attribute[column], cell(&list->sheet, row, column),
				row->line))
			return -1;
	return 0;
}

static int add_attributes(struct list *list)
{
	const struct layout *layout = &list->layout;
	uint32_t last = layout->header ? layout->header->count - 1 : NONE;

	for (uint32_t column = 0; column < MAX_COLUMNS; column++) {
		/* An unquoted list of groups in the last column spills over. */
		bool spills = column > last && layout->headings[last].kind == HEADING_GROUPS;
		struct attribute *attribute;
		int index;

		list->attribute[column] = NONE;
		if (column == layout->end[NEAR] || column == layout->end[FAR])
			continue;
		index = draft_add_attribute(list->draft, column_name(&list->sheet, layout->header,
								     spills ? last : column));
		if (index < 0)
			return -1;
		list->attribute[column] = index;
		attribute = &list->draft->attributes.at[index];
		FORMAT(attribute->title, "%s",
		       column_title(&list->sheet, layout->header, column).text);
		for (enum side side = NEAR; side <= FAR; side++)
			attribute->chosen[side] = column == layout->metric[side];
	}
	return 0;
}

static bool is_router(const struct list *list, const char *text, size_t length)
{
	char name[MAX_NAME + 1], folded[FOLDED_SIZE];

	FORMAT(name, "%.*s", (int)MIN(length, MAX_NAME), text);
	fold_name(name, false, folded);
	return intern_find(&list->draft->ids, folded, strlen(folded) + 1) != NONE;
}

/* Whether a line within a quoted cell has a router in the place of an end. */
static bool hides_link(const struct list *list, const char *text)
{
	const char separators[] = { list->sheet.separator, '\n', '\0' };
	uint32_t column = 0;

	for (text = strchrnul(text, '\n'); *text++; text += strcspn(text, separators)) {
		size_t length = strcspn(text, separators);

		column = text[-1] == '\n' ? 0 : column + 1;
		if ((column == list->layout.end[NEAR] || column == list->layout.end[FAR]) &&
		    (column || text[length] == *separators) && is_router(list, text, length))
			return true;
	}
	return false;
}

/* Two stray quotes close each other, and the rows between them become one cell. */
static int check_quotes(const struct list *list)
{
	vec_each(row, &list->sheet.rows)
		for (uint32_t column = 0; row->multiline && column < row->count; column++)
			if (hides_link(list, cell(&list->sheet, row, column)))
				return fail(
					list->draft->err,
					"%s:%u: the quote that opens cell %u takes in the links on the next lines; close it on this one",
					list->draft->text->name, row->line, column + 1);
	return 0;
}

/* What stands above the links is a title or another table, unless it looks like one of them. */
static int check_titles(const struct list *list)
{
	const struct row *header = list->layout.header, *rows = list->sheet.rows.at;
	uint32_t count = list->layout.start - (header && !header->hashed);

	for (const struct row *row = rows; row < rows + count; row++) {
		unsigned int routers = is_router(list, end_of(list, row, NEAR), MAX_NAME) +
				       is_router(list, end_of(list, row, FAR), MAX_NAME);

		if (routers && (routers == 2 || !header || row->width >= header->count))
			return fail(
				list->draft->err, "%s:%u: %s", list->draft->text->name, row->line,
				header ? "this link stands above the header; move it below" :
					 "a router's name is missing; expected two in each row");
	}
	if (count)
		topology_note(list->draft->topo, "line %u is skipped as a title%s", rows->line,
			      and_more(count - 1).text);
	return 0;
}

/* As in "source,target,cost": no other column could have been an end. */
static bool ends_are_plain(const struct layout *layout)
{
	for (uint32_t column = 0; layout->header && column < layout->header->count; column++) {
		const struct heading *heading = &layout->headings[column];
		bool is_end = column == layout->end[NEAR] || column == layout->end[FAR];

		if (is_end ? !heading->is_plain :
			     heading->kind != HEADING_METRIC && heading->kind != HEADING_GROUPS)
			return false;
	}
	return layout->header;
}

static void note_columns(const struct list *list)
{
	const struct layout *layout = &list->layout;
	char ports[128] = "";

	if (ends_are_plain(layout) || (list->draft->options->ends[0] && layout->port[NEAR] == NONE))
		return;
	if (layout->port[NEAR] != NONE)
		FORMAT(ports, ", with the ports %s and %s",
		       column_title(&list->sheet, layout->header, layout->port[NEAR]).text,
		       column_title(&list->sheet, layout->header, layout->port[FAR]).text);
	topology_note(list->draft->topo, "%sthe ends of a link are %s and %s%s",
		      layout->header ? "" : "there is no header, so ",
		      column_title(&list->sheet, layout->header, layout->end[NEAR]).text,
		      column_title(&list->sheet, layout->header, layout->end[FAR]).text, ports);
}

static int add_rows(struct list *list)
{
	if (!list->sheet.rows.count)
		return 0;
	if (sheet_find_layout(&list->sheet, &list->layout) || add_attributes(list) ||
	    find_joined_ports(list))
		return -1;
	list->numbered = has_numbered_routers(list);
	note_columns(list);
	if (list->joined)
		topology_note(list->draft->topo, "each end is read as a router and its port");
	link_row_each(row, list) if (add_row(list, row)) return fail_at(list->draft, row->line);
	return check_quotes(list) ? -1 : check_titles(list);
}

int read_csv(struct draft *draft)
{
	struct list list = { .draft = draft, .sheet.draft = draft };
	int result;

	draft->edge_word = "row";
	draft->attribute_word = "column";
	draft->may_list_directions = true;
	draft->decimal_mark = '\0';
	result = sheet_read(&list.sheet) ? -1 : add_rows(&list);
	sheet_free(&list.sheet);
	intern_free(&list.spellings);
	return result;
}
