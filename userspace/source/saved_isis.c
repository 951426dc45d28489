// SPDX-License-Identifier: BSD-2-Clause
/* Finds isisd's levels in a saved file, and writes them out again with system IDs for names. */
#include "saved_isis.h"

#define LSP_SUFFIX 6 /* ".00-00" */
#define LSP_HEADING "?*.?\?-?? *0x* #/#/#"

/* One listing of one level. */
struct level {
	char tag[64], number;
	struct cursor start; /* at its title */
	uint32_t lsps, last_line;
	uint32_t total; /* by its last line, or NONE */
	bool has_tlvs, has_own;
};

struct scan {
	struct saved *s;
	struct intern hostnames;
	VEC(uint64_t) keys; /* by hostname: 0 if several routers have it */
	uint64_t self; /* by the table of hostnames */
	bool lacks_self; /* any router then stands in, until the largest part is known */
	VEC(struct level) levels;
	struct level *level; /* until its last line */
	char tag[64];
};

struct lsp {
	char name[SAVED_LINE], suffix[LSP_SUFFIX + 1];
	bool is_own;
	const char *rest; /* of the heading, from the length on */
};

static bool parse_lsp(const char *line, struct lsp *lsp)
{
	size_t length = strcspn(line, " *");

	if (length <= LSP_SUFFIX || line[length - LSP_SUFFIX] != '.' || !line_is(line, LSP_HEADING))
		return false;
	FORMAT(lsp->name, "%.*s", (int)length - LSP_SUFFIX, line);
	FORMAT(lsp->suffix, "%s", line + length - LSP_SUFFIX);
	lsp->rest = line + length + strspn(line + length, " *");
	lsp->is_own = memchr(line, '*', lsp->rest - line);
	return true;
}

static uint64_t system_key(const char *text)
{
	return line_is(text, "????.????.????") ? isis_parse_key(text) : 0;
}

/* "2 0000.0000.0002 name", with a star for the level if it is this router. */
static int read_hostname(struct scan *c, const char *line)
{
	char word[SAVED_LINE];
	uint64_t key = system_key(line_word(line, 1, word));
	uint32_t number;

	if (!key)
		return 0;
	number = intern_add(&c->hostnames, word, strlen(line_word(line, 2, word)));
	if (number == NONE || (number == c->keys.count && !vec_add(&c->keys, key)))
		return fail_memory(c->s->err);
	if (c->keys.at[number] != key)
		c->keys.at[number] = 0;
	if (*line == '*')
		c->self = key;
	return 0;
}

static uint64_t key_of_host(const struct scan *c, const char *name)
{
	uint32_t number = intern_find(&c->hostnames, name, strlen(name));

	return number < c->keys.count ? c->keys.at[number] : 0;
}

/* A later listing of a level replaces the earlier, unless only that has the TLVs. */
static int end_level(struct scan *c)
{
	struct level *latest = c->level;

	if (!latest)
		return 0;
	c->level = NULL;
	c->levels.count--;
	if (latest->lsps && !latest->has_tlvs && latest->total != NONE) {
		saved_unread(c->s, latest->start.number, "only the headers of IS-IS's LSPs",
			     isis_text.remedy);
		return 0;
	}
	vec_each(old, &c->levels)
		if (old->number == latest->number && !strcmp(old->tag, latest->tag)) {
			if (old->total == old->lsps && latest->total != latest->lsps)
				return 0; /* a look at one LSP, say */
			topology_note(
				&c->s->remarks,
				"level %c is listed more than once; took the last whole listing",
				latest->number);
			*old = *latest;
			return 0;
		}
	if (++c->levels.count <= MAX_SAVED_PROCESSES)
		return 0;
	return fail(c->s->err, "%s:%u: over the limit of %u IS-IS levels", c->s->text->name,
		    latest->start.number, MAX_SAVED_PROCESSES);
}

static int scan_line(struct scan *c, const struct cursor *at)
{
	const char *line = at->line;
	struct lsp lsp;

	if (line_is(line, "? ????.????.???? ?*"))
		return read_hostname(c, line);
	if (line_is(line, "Area ?*:") && !strchr(line + strlen("Area "), ' ')) {
		FORMAT(c->tag, "%.*s", (int)strlen(line) - 6, line + strlen("Area "));
	} else if (line_is(line, "IS-IS Level-# link-state database:")) {
		struct level level = { .number = line[strlen("IS-IS Level-")],
				       .start = *at,
				       .total = NONE };

		FORMAT(level.tag, "%s", c->tag);
		if (end_level(c))
			return -1;
		if (!vec_add(&c->levels, level))
			return fail_memory(c->s->err);
		c->level = &c->levels.at[c->levels.count - 1];
	} else if (parse_lsp(line, &lsp)) {
		if (!c->level)
			return fail_saved(c->s, &isis_text, at->number,
					  "it lacks the heading that gives this LSP's level");
		c->level->lsps++;
		c->level->has_own |= lsp.is_own;
	} else if (c->level &&
		   (line_is(line, "Area Address: *") || line_is(line, "Protocols Supported: *"))) {
		c->level->has_tlvs = true;
	}
	if (!c->level)
		return 0;
	c->level->last_line = at->number;
	if (!line_is(line, "#* LSPs"))
		return 0;
	c->level->total = number_or(line, NONE);
	return end_level(c);
}

/* Goes through a level's LSPs, and tells where each system begins. */
struct walk {
	struct cursor at;
	struct lsp lsp;
	uint32_t systems;
	bool is_heading, is_new_system;
};

static bool walk_next(struct walk *w, const struct level *level)
{
	struct lsp lsp;

	if (!cursor_next(&w->at) || w->at.number >= level->last_line)
		return false;
	w->is_heading = parse_lsp(w->at.line, &lsp);
	w->is_new_system = w->is_heading &&
			   (!strcmp(lsp.suffix, ".00-00") || strcmp(lsp.name, w->lsp.name) != 0);
	w->systems += w->is_new_system;
	if (w->is_heading)
		w->lsp = lsp;
	return true;
}

/* "Extended Reachability: 0000.0000.0002.00 (Metric: 10)", or the same for a prefix. */
static int list_reachability(struct saved *s, const struct walk *w, struct listing *listing)
{
	const char *value = strstr(w->at.line, "Reachability: ");
	struct listed_link link = { .system = w->systems - 1,
				    .pseudonode = strtoul(w->lsp.suffix + 1, NULL, 16) };
	char word[SAVED_LINE];
	struct prefix prefix;

	if (!value)
		return 0;
	link.to = isis_parse_key(line_word(value, 1, word));
	if (!line_is(value, "* (Metric: #*)*") || !(link.to || prefix_parse(word, &prefix)))
		return fail_saved(s, &isis_text, w->at.number, "it is damaged at '%.80s'",
				  w->at.line);
	listing->systems.at[link.system].links += link.to != 0;
	return !link.to || vec_add(&listing->links, link) ? 0 : fail_memory(s->err);
}

static int list_systems(struct scan *c, const struct level *level, struct listing *listing)
{
	struct walk w = { .at = level->start };
	char word[SAVED_LINE];

	while (walk_next(&w, level)) {
		struct listed_system system = { .line = w.at.number };

		if (w.is_new_system) {
			system.key = system_key(w.lsp.name);
			if (!system.key)
				system.key = w.lsp.is_own && c->self ? c->self :
								       key_of_host(c, w.lsp.name);
			if (!vec_add(&listing->systems, system))
				return fail_memory(c->s->err);
		}
		if (!listing->systems.count)
			continue;
		if (w.is_heading && strchr(w.lsp.rest, '('))
			count_finding(&c->s->aged, "the LSP %.40s%s at line %u", w.lsp.name,
				      w.lsp.suffix, w.at.number);
		/* The heading has only the start of a long name. */
		if (line_is(w.at.line, "Hostname: *") && !system_key(w.lsp.name) && !w.lsp.is_own &&
		    strcmp(line_word(w.at.line, 1, word), w.lsp.name) != 0)
			listing->systems.at[w.systems - 1].key = key_of_host(c, word);
		if (list_reachability(c->s, &w, listing))
			return -1;
	}
	return isis_identify(c->s, listing);
}

static int write_level(struct scan *c, const struct level *level, FILE *out)
{
	struct walk w = { .at = level->start };
	struct listing listing = {};
	int result;

	if (level->total == NONE)
		return fail_saved(c->s, &isis_text, level->last_line,
				  "it is cut short: level %c does not end with its number of LSPs",
				  level->number);
	if (level->total != level->lsps)
		return fail_saved(c->s, &isis_text, level->last_line,
				  "not a whole one: it has %u of the %u LSPs of level %c",
				  level->lsps, level->total, level->number);
	c->lacks_self |= !level->has_own && !c->self;
	result = list_systems(c, level, &listing);
	fprintf(out, "Area %s:\n%s\n", level->tag, level->start.line);
	while (!result && walk_next(&w, level)) {
		uint64_t key = w.systems ? listing.systems.at[w.systems - 1].key : 0;
		bool is_own = level->has_own ? w.lsp.is_own : !c->self || key == c->self;

		if (w.is_heading)
			fprintf(out, "%s%s %s%s\n", isis_system_text(key).text, w.lsp.suffix,
				is_own ? "* " : "", w.lsp.rest);
		else
			fprintf(out, "  %s\n", w.at.line);
	}
	vec_free(&listing.systems);
	vec_free(&listing.links);
	return result;
}

int saved_read_isis(struct saved *s)
{
	struct recording recording = { .answers = { { .command = "show isis database detail" } } };
	struct cursor at = { .next = s->text->bytes };
	uint32_t first = s->db.areas.count;
	struct scan c = { .s = s };
	int result = recording_start(&recording, s->err);

	while (!result && cursor_next(&at))
		result = scan_line(&c, &at);
	result = result || end_level(&c);
	vec_each(level, &c.levels)
		result = result || write_level(&c, level, recording.answers[0].out);
	result = result || frr_isis.read(&recording.talk, &s->db, s->err);
	saved_claim_areas(s, first,
			  (struct saved_area){ .format = &isis_text, .has_settings = true });
	for (uint32_t i = first; c.lacks_self && i < s->db.areas.count; i++)
		s->db.areas.at[i].self = NONE;
	recording_free(&recording);
	intern_free(&c.hostnames);
	vec_free(&c.keys);
	vec_free(&c.levels);
	return -result;
}
