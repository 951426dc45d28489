// SPDX-License-Identifier: BSD-2-Clause
/* Which columns of a sheet hold the two ends of a link: by option, by name, by content or by place.
 */
#include <strings.h>

#include "decimal.h"
#include "sheet.h"

/* The likeliest two columns so far. */
struct choice {
	unsigned int score;
	uint32_t columns[2];
	uint64_t rivals; /* the columns of all pairs that are as likely */
};

static void offer(struct choice *choice, uint32_t near, uint32_t far, unsigned int score)
{
	if (score > choice->score)
		*choice = (struct choice){ score, { near, far }, 0 };
	if (score && score == choice->score)
		choice->rivals |= 1ULL << near | 1ULL << far;
}

static bool is_clear(const struct choice *choice)
{
	return __builtin_popcountll(choice->rivals) == 2;
}

static void list_columns(const struct sheet *sheet, const struct row *header, uint64_t columns,
			 struct name_list *list)
{
	for (uint32_t column = 0; column < header->count; column++)
		if (columns >> column & 1 && *cell(sheet, header, column))
			name_list_add(list, column_title(sheet, header, column).text);
}

/* A name in the header, or a number from 1. */
static int find_named(const struct sheet *sheet, const struct row *header, const char *option,
		      const char *wanted, uint32_t *column)
{
	const struct draft *draft = sheet->draft;
	struct name_list all = {};
	uint64_t found = 0;

	for (uint32_t i = 0; header && i < header->count; i++)
		if (heading_is_called(column_name(sheet, header, i), wanted))
			found |= 1ULL << i;
	if (__builtin_popcountll(found) == 1) {
		*column = __builtin_ctzll(found);
		return 0;
	}
	if (!found && parse_number(wanted, 1, MAX_COLUMNS, column)) {
		--*column;
		return 0;
	}
	if (!found && !strcasecmp(wanted, "none") && strcmp(option, "ends") != 0)
		return 0;
	if (header)
		list_columns(sheet, header, found ? found : ~0ULL, &all);
	return fail(draft->err, "%s: %s '%s'; give --%s a column's %s%s", draft->text->name,
		    found ? "several columns are called" : "no header has a column", wanted, option,
		    header && !found ? "number, or one of " :
		    header	     ? "number: " :
				       "number",
		    name_list_text(&all));
}

static bool is_taken(const struct layout *layout, uint32_t column)
{
	for (enum side side = NEAR; side <= FAR; side++)
		if (column == layout->end[side] || column == layout->metric[side])
			return true;
	return false;
}

/* How likely it is that two headings are the two ends, or the two ports, in this order. */
static unsigned int rate_pair(const struct heading *near, const struct heading *far, bool in_order)
{
	unsigned int score = 8 * (1 + MIN(near->rank, far->rank)) + (near->rank == far->rank);

	if (near->side == NEAR && far->side == FAR)
		return score + 4 * (near->words == far->words);
	if (near->side == NO_SIDE && far->side == NO_SIDE) /* "Device, Port, Device, Port" */
		return in_order && near->rank == far->rank ? score : 0;
	if (near->side != NO_SIDE || (far->side == NEAR && far->words != ONE_AND_TWO))
		return 0;
	/* "Device, Neighbour" and "Router, Router 2", but not "Device, Destination". */
	return far->words == LOCAL_AND_REMOTE || near->rank == far->rank ? score : 0;
}

static struct choice choose_by_name(const struct layout *layout, enum heading_kind kind)
{
	const struct heading *headings = layout->headings;
	struct choice choice = {};

	for (uint32_t near = 0; near < layout->header->count; near++)
		for (uint32_t far = 0; far < layout->header->count; far++)
			if (near != far && headings[near].kind == kind &&
			    headings[far].kind == kind && !is_taken(layout, near) &&
			    !is_taken(layout, far))
				offer(&choice, near, far,
				      rate_pair(&headings[near], &headings[far], near < far));
	return choice;
}

/* Those that could hold routers: they are not known to be something else, and have few gaps. */
static uint64_t find_candidates(const struct sheet *sheet, const struct layout *layout)
{
	uint64_t candidates = 0;

	for (uint32_t column = 0; column < layout->header->count; column++) {
		enum heading_kind kind = layout->headings[column].kind;
		uint32_t filled = 0;

		for (uint32_t i = layout->start; i < sheet->rows.count; i++)
			filled += *cell(sheet, &sheet->rows.at[i], column) != '\0';
		if ((kind == HEADING_OTHER || kind == HEADING_END) && !is_taken(layout, column) &&
		    *cell(sheet, layout->header, column) &&
		    filled * 2 > sheet->rows.count - layout->start)
			candidates |= 1ULL << column;
	}
	return candidates;
}

/* The two ends have routers in common. Numbers may be in two columns by chance, so count for less.
 */
static int choose_by_content(const struct sheet *sheet, const struct layout *layout,
			     uint64_t candidates, struct choice *choice)
{
	uint64_t *columns_of = calloc(sheet->strings.keys.count, sizeof(*columns_of));

	if (!columns_of)
		return fail_memory(sheet->draft->err);
	for (uint32_t i = layout->start; i < sheet->rows.count; i++) {
		const struct row *row = &sheet->rows.at[i];

		for (uint32_t column = 0; column < row->count; column++)
			if (candidates >> column & 1 && *cell(sheet, row, column))
				columns_of[cell_id(sheet, row, column)] |= 1ULL << column;
	}
	for (uint32_t string = 0; string < sheet->strings.keys.count; string++) {
		uint64_t columns = columns_of[string];
		unsigned int score = 2 - is_decimal(intern_key(&sheet->strings, string));

		for (uint64_t rest = columns & (columns - 1); rest; rest &= rest - 1)
			offer(choice, __builtin_ctzll(columns), __builtin_ctzll(rest), score);
	}
	free(columns_of);
	return 0;
}

/* Where no router is at both ends, as in a star, the two columns before the metric must do. */
static void choose_by_place(const struct layout *layout, uint64_t candidates, struct choice *choice)
{
	uint32_t metric = 0;

	while (metric < MAX_COLUMNS && metric != layout->metric[NEAR] &&
	       layout->headings[metric].kind != HEADING_METRIC)
		metric++;
	if (metric == MAX_COLUMNS)
		return;
	if (__builtin_popcountll(candidates) > 2)
		candidates &= (1ULL << metric) - 1;
	if (__builtin_popcountll(candidates) == 2)
		offer(choice, __builtin_ctzll(candidates), 63 - __builtin_clzll(candidates), 1);
}

static int find_ends(const struct sheet *sheet, struct layout *layout)
{
	struct choice choice = choose_by_name(layout, HEADING_END);
	uint64_t candidates = choice.score ? 0 : find_candidates(sheet, layout);
	struct name_list list = {};

	if (candidates && choose_by_content(sheet, layout, candidates, &choice))
		return -1;
	if (!choice.score)
		choose_by_place(layout, candidates, &choice);
	if (is_clear(&choice)) {
		memcpy(layout->end, choice.columns, sizeof(layout->end));
		return 0;
	}
	list_columns(sheet, layout->header, choice.score ? choice.rivals : ~0ULL, &list);
	return fail(sheet->draft->err, "%s:%u: %s: %s; name the two with --ends NAME,NAME",
		    sheet->draft->text->name, layout->header->line,
		    choice.score ?
			    "the routers at the ends of a link could be in several columns" :
			    "no two columns are known to hold the routers at the ends of a link",
		    name_list_text(&list));
}

/* "a,b,metric,reverse", as in RFC 7811, after any columns that are empty throughout. */
static void lay_out_by_place(const struct sheet *sheet, struct layout *layout)
{
	const struct read_options *options = sheet->draft->options;
	uint32_t margin = MAX_COLUMNS;

	if (options->ends[0])
		return;
	for (uint32_t i = layout->start; i < sheet->rows.count; i++)
		margin = MIN(margin, first_filled(sheet, &sheet->rows.at[i]));
	layout->end[NEAR] = margin;
	layout->end[FAR] = margin + 1;
	if (options->metric)
		return;
	layout->metric[NEAR] = margin + 2;
	if (!options->reverse)
		layout->metric[FAR] = margin + 3;
}

static int apply_options(const struct sheet *sheet, struct layout *layout)
{
	const struct read_options *options = sheet->draft->options;
	const struct {
		const char *option, *wanted;
		uint32_t *column;
	} named[] = { { "ends", options->ends[NEAR], &layout->end[NEAR] },
		      { "ends", options->ends[FAR], &layout->end[FAR] },
		      { "metric", options->metric, &layout->metric[NEAR] },
		      { "reverse", options->reverse, &layout->metric[FAR] } };

	for (size_t i = 0; i < ARRAY_SIZE(named); i++)
		if (named[i].wanted && find_named(sheet, layout->header, named[i].option,
						  named[i].wanted, named[i].column))
			return -1;
	if (options->ends[0] && layout->end[NEAR] == layout->end[FAR])
		return fail(sheet->draft->err, "%s: --ends names one column twice",
			    sheet->draft->text->name);
	return 0;
}

/* Ports tell links apart only if it is certain which end has which. */
static void find_ports(struct layout *layout)
{
	struct choice choice = choose_by_name(layout, HEADING_PORT);
	const struct heading *ends[] = { &layout->headings[layout->end[NEAR]],
					 &layout->headings[layout->end[FAR]] };
	bool turned = ends[NEAR]->side == FAR ||
		      (ends[NEAR]->side == ends[FAR]->side && layout->end[NEAR] > layout->end[FAR]);

	/* NetBox's import format has side_a_device, and the port as side_a_name. */
	if (!choice.score && ends[NEAR]->rank > heading_of("side a").rank) {
		choice = choose_by_name(layout, HEADING_END);
		if (!layout->headings[choice.columns[NEAR]].is_name)
			return;
	}
	for (enum side side = NEAR; is_clear(&choice) && side <= FAR; side++)
		layout->port[side] = choice.columns[side ^ turned];
}

int sheet_find_layout(const struct sheet *sheet, struct layout *layout)
{
	*layout = (struct layout){ .end = { NONE, NONE },
				   .port = { NONE, NONE },
				   .metric = { NONE, NONE } };
	if (sheet_find_header(sheet, layout) || apply_options(sheet, layout))
		return -1;
	if (!layout->header) {
		lay_out_by_place(sheet, layout);
		return 0;
	}
	for (uint32_t column = 0; column < MAX_COLUMNS; column++)
		layout->headings[column] = heading_of(column_name(sheet, layout->header, column));
	if (layout->end[NEAR] == NONE && find_ends(sheet, layout))
		return -1;
	find_ports(layout);
	return 0;
}
