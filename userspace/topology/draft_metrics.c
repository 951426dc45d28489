// SPDX-License-Identifier: BSD-2-Clause
/* Which attribute of the edges is the metric, and what its values are as whole numbers. */
#include <math.h>
#include <strings.h>

#include "decimal.h"
#include "draft.h"

#define MAX_SCALE 1e18

struct metrics {
	struct draft *draft;
	uint32_t attribute[2]; /* of each direction, or NONE */
	char mark; /* of the decimals; 0 if the values leave it open */
	double (*values)[2]; /* by edge; 0 where it has none */
};

static bool has_values(const struct attribute *attribute)
{
	return attribute->filled || attribute->fallback != NONE;
}

static const char *option_of(const struct draft *draft, enum side side)
{
	return side == NEAR ? draft->options->metric : draft->options->reverse;
}

/* "Cost B" is the way back only beside "Cost A", and no cost is beside a metric such as "Delay". */
static bool fits_forward(const struct heading *reverse, const struct heading *forward)
{
	if (forward->kind != HEADING_METRIC)
		return reverse->rank == heading_of("reverse").rank;
	return forward->side != NO_SIDE || reverse->words == FORWARD_AND_REVERSE ||
	       reverse->words == LOCAL_AND_REMOTE;
}

/* How likely an attribute is to be the metric of @side. 0 if it is not. */
static unsigned int rank_of(const struct metrics *m, const struct attribute *attribute,
			    enum side side)
{
	const struct heading *heading = &attribute->heading, *forward;

	if (!has_values(attribute))
		return 0;
	if (attribute->chosen[side])
		return CHOSEN_RANK;
	if (option_of(m->draft, side) || attribute->chosen[!side] ||
	    heading->kind != HEADING_METRIC || (heading->side == FAR) != (side == FAR))
		return 0;
	if (side == NEAR)
		return heading->rank;
	if (m->attribute[NEAR] == NONE)
		return 0;
	forward = &m->draft->attributes.at[m->attribute[NEAR]].heading;
	if (!fits_forward(heading, forward))
		return 0;
	return heading->rank == forward->rank ? CHOSEN_RANK - 1 : heading->rank;
}

static uint64_t digest_of(const struct draft *draft, uint32_t attribute)
{
	uint64_t digest = draft->attributes.at[attribute].fallback;

	vec_each(value, &draft->values)
		if (value->attribute == attribute)
			digest = mix_digest(digest, (uint64_t)value->edge << 32 | value->string);
	return digest;
}

static int choose(struct metrics *m, enum side side)
{
	struct draft *draft = m->draft;
	struct name_list rivals = {};
	unsigned int best = 0;
	bool differ = false;

	vec_each(attribute, &draft->attributes)
		best = MAX(best, rank_of(m, attribute, side));
	for (uint32_t i = 0; best && i < draft->attributes.count; i++) {
		if (rank_of(m, &draft->attributes.at[i], side) != best)
			continue;
		name_list_add(&rivals, draft->attributes.at[i].title);
		if (m->attribute[side] == NONE)
			m->attribute[side] = i;
		else if (!differ)
			differ = rivals.count > NAMES_LISTED ||
				 digest_of(draft, i) != digest_of(draft, m->attribute[side]);
	}
	if (differ)
		return fail(draft->err, "%s: the %smetric could be any of %s; choose with --%s",
			    draft->text->name, side == FAR ? "reverse " : "",
			    name_list_text(&rivals), side == FAR ? "reverse" : "metric");
	if (best || !option_of(draft, side) || !strcasecmp(option_of(draft, side), "none"))
		return 0;
	vec_each(attribute, &draft->attributes)
		if (has_values(attribute))
			name_list_add(&rivals, attribute->title);
	return fail(draft->err, "%s: no %s has a value for '%s'; the %ss that have values are: %s",
		    draft->text->name, draft->edge_word, option_of(draft, side),
		    draft->attribute_word, rivals.count ? name_list_text(&rivals) : "none");
}

/* Those that were not taken, and could be meant. */
static void list_others(const struct metrics *m, struct name_list *others)
{
	for (uint32_t i = 0; i < m->draft->attributes.count; i++) {
		const struct attribute *attribute = &m->draft->attributes.at[i];
		bool mostly_numbers = attribute->heading.kind == HEADING_OTHER &&
				      attribute->numeric * 2 > attribute->filled;

		if (i != m->attribute[NEAR] && i != m->attribute[FAR] && has_values(attribute) &&
		    (attribute->heading.kind == HEADING_METRIC || mostly_numbers))
			name_list_add(others, attribute->title);
	}
}

static void note_choice(const struct metrics *m)
{
	const struct draft *draft = m->draft;
	const struct attribute *all = draft->attributes.at;
	struct name_list others = {};
	char reverse[80] = "";

	if (draft->options->metric && (draft->options->reverse || m->attribute[FAR] == NONE))
		return;
	list_others(m, &others);
	if (m->attribute[NEAR] == NONE && others.count)
		topology_note(
			draft->topo,
			"no %s is named like a metric, so every metric is %u; if %s%s is the metric, name it with --metric",
			draft->attribute_word, DEFAULT_METRIC, others.count > 1 ? "one of " : "",
			name_list_text(&others));
	else if (m->attribute[NEAR] == NONE && draft->edges.count)
		topology_note(draft->topo, "the file gives no metrics, so every metric is %u",
			      DEFAULT_METRIC);
	if (m->attribute[NEAR] == NONE)
		return;
	if (m->attribute[FAR] != NONE)
		FORMAT(reverse, ", and the reverse metric is %s", all[m->attribute[FAR]].title);
	if (others.count)
		topology_note(draft->topo, "the metric is %s%s; --metric could name %s%s instead",
			      all[m->attribute[NEAR]].title, reverse,
			      others.count > 1 ? "one of " : "", name_list_text(&others));
	else if (!all[m->attribute[NEAR]].heading.is_plain ||
		 (*reverse && !all[m->attribute[FAR]].heading.is_plain))
		topology_note(draft->topo, "the metric is %s%s", all[m->attribute[NEAR]].title,
			      reverse);
}

/* "1,200" alone says nothing. Beside "3,5" it has decimals, and beside "3.5" thousands. */
static char find_decimal_mark(const struct metrics *m)
{
	bool point = false, comma = false;
	double ignored;

	vec_each(value, &m->draft->values) {
		const char *text = draft_text(m->draft, value->string);

		if (value->attribute != m->attribute[NEAR] && value->attribute != m->attribute[FAR])
			continue;
		point |= !parse_decimal(text, ',', &ignored);
		comma |= !parse_decimal(text, '.', &ignored);
	}
	return (char)(point == comma ? '\0' : point ? '.' : ',');
}

/* One bad value among numbers is a slip. With no number at all, the file was misunderstood. */
static const char *advice_on(const struct draft *draft, uint32_t attribute)
{
	if (draft->attributes.at[attribute].numeric)
		return "";
	return draft->may_list_directions ? ". --ends and --metric name other columns" :
					    ". --metric names another attribute";
}

static int parse_metric(struct metrics *m, uint32_t attribute, uint32_t string, double *metric)
{
	const struct draft *draft = m->draft;
	const char *text = draft_text(draft, string);
	double other;
	bool valid = parse_decimal(text, m->mark == ',' ? ',' : '.', metric);

	if (!m->mark && parse_decimal(text, ',', &other)) {
		if (valid && other != *metric)
			return fail(
				draft->err,
				"the metric '%s' is ambiguous: '%c' may mark decimals or thousands; write plain digits, or give --decimal point or --decimal comma",
				text, *strpbrk(text, ".,"));
		*metric = other;
		valid = true;
	}
	if (valid && *metric > 0 && *metric <= MAX_METRIC)
		return 0;
	return fail(draft->err, "bad metric '%.60s' in %s; expected a number above 0, up to %u%s",
		    text, draft->attributes.at[attribute].title, MAX_METRIC,
		    valid ? "" : advice_on(draft, attribute));
}

static int parse_values(struct metrics *m, enum side side)
{
	struct draft *draft = m->draft;
	const struct attribute *attribute = &draft->attributes.at[m->attribute[side]];
	double fallback = 0;

	if (attribute->fallback != NONE &&
	    parse_metric(m, m->attribute[side], attribute->fallback, &fallback))
		return fail_at(draft, attribute->line);
	for (uint32_t edge = 0; edge < draft->edges.count; edge++)
		m->values[edge][side] = fallback;
	vec_each(value, &draft->values)
		if (value->attribute == m->attribute[side] &&
		    parse_metric(m, value->attribute, value->string, &m->values[value->edge][side]))
			return fail_at(draft, value->line);
	return 0;
}

static void fill_gaps(struct metrics *m)
{
	const struct draft *draft = m->draft;
	uint32_t gaps = 0, line = 0;
	double sum = 0, given = 0;

	for (uint32_t edge = 0; edge < draft->edges.count; edge++) {
		double *metric = &m->values[edge][NEAR];

		if (*metric) {
			sum += *metric;
			given++;
			continue;
		}
		*metric = DEFAULT_METRIC;
		if (draft->edges.at[edge].end[0] != draft->edges.at[edge].end[1] && !gaps++)
			line = draft->edges.at[edge].line;
	}
	if (gaps && given)
		topology_note(
			draft->topo,
			"the %s on line %u has no metric and gets the default of %u%s; the mean of the others is %.6g",
			draft->edge_word, line, DEFAULT_METRIC, and_more(gaps - 1).text,
			sum / given);
}

/* The least power of ten that makes every metric whole, or else the greatest that fits. */
static double find_scale(const struct metrics *m, bool *exact)
{
	double scale = 1;

	for (;;) {
		double most = 0;

		*exact = true;
		for (uint32_t edge = 0; edge < m->draft->edges.count; edge++)
			for (enum side side = NEAR; side <= FAR; side++) {
				double value = m->values[edge][side] * scale;

				*exact &= fabs(value - round(value)) <= value * 1e-12;
				most = MAX(most, value);
			}
		if (*exact || most * 10 >= MAX_METRIC - 1 || scale >= MAX_SCALE)
			return scale;
		scale *= 10;
	}
}

/* One factor for all keeps the order of the paths, which rounding would not. */
static void scale_to_whole(const struct metrics *m)
{
	bool exact;
	double scale = find_scale(m, &exact);

	for (uint32_t edge = 0; edge < m->draft->edges.count; edge++)
		for (enum side side = NEAR; side <= FAR; side++)
			if (m->values[edge][side])
				m->draft->edges.at[edge].metric[side] =
					(uint32_t)MAX(round(m->values[edge][side] * scale), 1);
	if (scale > 1)
		topology_note(m->draft->topo,
			      "the metrics have decimals, so all are scaled: multiplied by %.0f%s",
			      scale, exact ? "" : ", and then rounded");
	else if (!exact)
		topology_note(
			m->draft->topo,
			"the metrics have decimals and are too large to scale, so they are rounded");
}

int draft_choose_metrics(struct draft *draft)
{
	struct metrics m = { .draft = draft, .attribute = { NONE, NONE } };
	int result = 0;

	if (choose(&m, NEAR) || choose(&m, FAR))
		return -1;
	note_choice(&m);
	m.mark = draft->options->decimal_mark;
	if (!m.mark)
		m.mark = (char)(draft->decimal_mark ? draft->decimal_mark : find_decimal_mark(&m));
	m.values = calloc(draft->edges.count + 1, sizeof(*m.values));
	if (!m.values)
		return fail_memory(draft->err);
	for (enum side side = NEAR; !result && side <= FAR; side++)
		result = m.attribute[side] == NONE ? 0 : parse_values(&m, side);
	if (!result) {
		fill_gaps(&m);
		scale_to_whole(&m);
	}
	free(m.values);
	return result;
}
