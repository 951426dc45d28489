// SPDX-License-Identifier: BSD-2-Clause
/* From a saved file to one area's topology, with a note for every choice on the way. */
#include "saved_reading.h"

#define LIST_SIZE 480

static void append(char list[LIST_SIZE], const char *separator, const char *item)
{
	size_t length = strlen(list);

	if (!format_text(list + length, LIST_SIZE - length, "%s%s", length ? separator : "", item))
		memcpy(list + LIST_SIZE - sizeof("..."), "...", sizeof("..."));
}

/* A cut in the last number would pass every check. But a script may have trimmed a whole file. */
static void note_open_end(struct saved *s)
{
	const char *end = memrchr(s->text->bytes, '\n', s->text->size);
	const char *last = end ? end + 1 : s->text->bytes;

	if (*last && !strchr("#>$%}]", s->text->bytes[s->text->size - 1]) &&
	    !line_is(last, "#* LSPs"))
		topology_note(
			&s->remarks,
			"the last line, '%.60s', has no line end; if the file was cut short, save it again",
			last);
}

static const char *remedy_for(const struct saved *s, unsigned int content)
{
	if (content & (HAS_ISIS | HAS_BIRD))
		return content & HAS_ISIS ? isis_text.remedy : bird_text.remedy;
	return strstr(s->text->bytes, "Scoped") ? ospf3_text.remedy : ospf2_text.remedy;
}

static int read_database(struct saved *s)
{
	unsigned int content;

	if (s->text->size > MAX_SAVED_SIZE)
		return fail(s->err, "%s: a saved database is over the limit of %u MiB",
			    s->text->name, MAX_SAVED_SIZE >> 20);
	saved_clean(s->text);
	note_open_end(s);
	content = saved_survey(s);
	if (saved_read_ospf(s, content) || (content & HAS_BIRD && saved_read_bird(s)) ||
	    (content & HAS_ISIS && saved_read_isis(s)))
		return -1;
	if (s->db.areas.count || s->db.failed)
		return 0;
	if (s->unread.name)
		return fail(s->err, "%s:%u: this is %s, which swerve cannot use; %s", s->text->name,
			    s->unread.line, s->unread.name, s->unread.remedy);
	return fail(s->err, "%s: this is a routing daemon's output, but it describes no router; %s",
		    s->text->name, remedy_for(s, content));
}

static const char *list_areas(const struct areas *areas, char list[LIST_SIZE])
{
	*list = '\0';
	for (const struct area *area = areas->at; area < areas->at + areas->count; area++) {
		char item[80];

		FORMAT(item, "%s (%u router%s)", area->name, area->topo.router_count,
		       area->topo.router_count == 1 ? "" : "s");
		append(list, ", ", item);
	}
	return list;
}

static struct area *choose_area(struct saved *s, struct areas *areas, const char *name)
{
	char list[LIST_SIZE];
	uint32_t id;

	for (struct area *area = areas->at; area < areas->at + areas->count; area++)
		if (!name || !strcmp(name, area->name) ||
		    (parse_area_id(name, &id) && !strcmp(id_text(id).text, area->name)))
			return area;
	error_set(s->err, 0, "%s: unknown area '%.60s'; the database has %s", s->text->name, name,
		  list_areas(areas, list));
	return NULL;
}

/* The database's area that gave the topology its graph, by the rule that names them. */
static uint32_t origin_of(const struct lsdb *db, const struct area *area)
{
	for (uint32_t i = 0; i < db->areas.count; i++) {
		char name[sizeof(area->name)];

		FORMAT(name, "%s/%s", db->areas.at[i].id, db->areas.at[i].suffix);
		if (lsdb_has_self(db, i) &&
		    (!strcmp(area->name, db->areas.at[i].id) || !strcmp(area->name, name)))
			return i;
	}
	return 0;
}

static void note_source(const struct saved *s, const struct areas *areas, struct area *area)
{
	char formats[LIST_SIZE] = "", list[LIST_SIZE];

	for (uint32_t i = 0; i < s->db.areas.count; i++)
		if (!strstr(formats, s->areas[i].format->name))
			append(formats, " and ", s->areas[i].format->name);
	if (areas->count == 1)
		topology_note(&area->topo, "read as %s, with one area: %s", formats,
			      list_areas(areas, list));
	else
		topology_note(&area->topo,
			      "read as %s, with %u areas: %s; took %s, and --area names another",
			      formats, areas->count, list_areas(areas, list), area->name);
	if (s->unread.name)
		topology_note(&area->topo, "line %u: skipped output that is %s", s->unread.line,
			      s->unread.name);
}

static uint32_t count_members(const struct topology *topo)
{
	uint32_t count = 0;

	vec_each(node, &topo->nodes)
		count += !node->lan && !node->plain;
	return count;
}

static int check_members(struct saved *s, const struct areas *areas, const struct source *source)
{
	for (uint32_t i = 0; i < source->member_count; i++) {
		bool known = false;

		for (uint32_t area = 0; area < areas->count; area++)
			known |=
				topology_find_id(&areas->at[area].topo, source->members[i]) != NONE;
		if (!known)
			return fail(s->err, "%s: --members names %s, which is no router's ID here",
				    s->text->name, id_text(source->members[i]).text);
	}
	return 0;
}

/* With no marker anywhere the network has no swerve yet, and the question is what it would do. */
static void choose_members(const struct areas *areas, struct topology *topo,
			   const struct saved_options *options)
{
	uint32_t marked = 0;

	if (options->source->member_count)
		return;
	for (uint32_t i = 0; i < areas->count; i++)
		marked += count_members(&areas->at[i].topo);
	if (marked && !options->all_members) {
		topology_note(
			topo, "%u of %u routers have swerve's marker%s", count_members(topo),
			topo->router_count,
			count_members(topo) == topo->router_count ?
				"" :
				", and the others count as plain; '--members all' takes every router to run swerve");
		return;
	}
	vec_each(node, &topo->nodes)
		node->plain = false;
	if (!options->all_members)
		topology_note(
			topo,
			"no router has swerve's marker, so every router is taken to run swerve; --members can list some");
}

static int take_area(struct saved *s, struct areas *areas, const struct saved_options *options,
		     struct topology *topo)
{
	struct area *area = choose_area(s, areas, options->area);

	if (!area || check_members(s, areas, options->source))
		return -1;
	note_source(s, areas, area);
	saved_note_omissions(s, origin_of(&s->db, area));
	for (uint32_t i = 0; i < s->remarks.notes.keys.count; i++)
		topology_note(&area->topo, "%s", (const char *)intern_key(&s->remarks.notes, i));
	choose_members(areas, &area->topo, options);
	*topo = area->topo;
	area->topo = (struct topology){};
	return 0;
}

int saved_read(struct topology *topo, struct text *text, const struct saved_options *options,
	       struct error *err)
{
	struct saved s = { .text = text, .err = err };
	struct areas areas = {};
	int result = read_database(&s) ? -1 : saved_check(&s);

	*topo = (struct topology){};
	if (!result && lsdb_build(&s.db, options->source, NULL, &areas, err))
		result = fail_within(err, "%s", text->name);
	if (!result)
		result = take_area(&s, &areas, options, topo);
	areas_free(&areas);
	lsdb_free(&s.db);
	vec_free(&s.lines);
	topology_free(&s.remarks);
	return result;
}
