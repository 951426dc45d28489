// SPDX-License-Identifier: BSD-2-Clause
/* Finds each `show ospf state` of BIRD in a saved file, and the `show ospf` that belongs to it. */
#include <strings.h>

#include "saved_bird.h"

/* The answer to `show ospf` for one protocol. */
struct status {
	char name[BIRD_NAME];
	struct cursor start; /* at its second line */
	const char *end;
};

struct scan {
	struct saved *s;
	VEC(struct bird_dump) dumps;
	VEC(struct status) statuses;
	struct bird_dump *dump; /* that the last line belongs to, or NULL */
	uint32_t area; /* the last dump's latest, or NONE after "other ASBRs" */
	bool in_status;
	char previous[SAVED_LINE], echoed[BIRD_NAME];
};

static int too_many(const struct scan *c, const struct cursor *at)
{
	return fail(c->s->err, "%s:%u: over the limit of %u outputs of BIRD", c->s->text->name,
		    at->number, MAX_SAVED_PROCESSES);
}

/* "bird> show ospf state all core" names the protocol of the next dump. */
static void read_echo(struct scan *c, const char *line)
{
	char word[SAVED_LINE];
	const char *command = strstr(line, " ospf ");

	if (!command || !(line_is(command, " ospf st*") || line_is(command, " ospf t*")))
		return;
	if (!strcasecmp(line_word(command, 3, word), "all"))
		line_word(command, 4, word);
	FORMAT(c->echoed, "%.*s", (int)strcspn(word + strspn(word, "'\""), "'\"|>;"),
	       word + strspn(word, "'\""));
}

static int read_other_line(struct scan *c, const struct cursor *at)
{
	struct status status = { .start = *at };

	c->dump = NULL;
	read_echo(c, at->line);
	if (line_is(at->line, "RFC1583 compatibility: *") && line_is(c->previous, "*:")) {
		FORMAT(status.name, "%.*s", (int)strlen(c->previous) - 1, c->previous);
		if (c->statuses.count == MAX_SAVED_PROCESSES || !vec_add(&c->statuses, status))
			return too_many(c, at);
		c->in_status = true;
	}
	if (c->in_status)
		c->statuses.at[c->statuses.count - 1].end = at->next;
	return 0;
}

/* Not the "area" of a configuration. */
static bool begins_area(const struct cursor *at, uint32_t *area)
{
	char word[SAVED_LINE];
	struct cursor ahead;

	if (!line_is(at->line, "area #*") || !id_parse(line_word(at->line, -1, word), area))
		return false;
	ahead = *at;
	return !cursor_next(&ahead) || line_is(ahead.line, "router #*") || !*ahead.next;
}

static int read_line(struct scan *c, const struct cursor *at)
{
	struct bird_dump dump = { .start = *at };
	uint32_t area;

	if (begins_area(at, &area)) {
		/* Within one dump the areas rise. */
		if (!c->dump || area <= c->area) {
			FORMAT(dump.name, "%s", c->echoed);
			*c->echoed = '\0';
			if (c->dumps.count == MAX_SAVED_PROCESSES || !vec_add(&c->dumps, dump))
				return too_many(c, at);
		}
		c->area = area;
		c->in_status = false;
	} else if (!is_bird_state(at->line)) {
		return read_other_line(c, at);
	} else if (!c->dumps.count) {
		if (!line_is(at->line, "distance #*") || !line_is(c->previous, "router #*"))
			return 0;
		return fail_saved(c->s, &bird_text, at->number,
				  "it lacks the line that gives the area");
	} else if (!c->dump && !line_is(at->line, "* metric* #*") &&
		   !line_is(at->line, "router #*")) {
		return 0; /* of a configuration, unlike what follows a stray line within a dump */
	}
	c->dump = &c->dumps.at[c->dumps.count - 1];
	c->dump->end = at->next;
	c->dump->has_prefixes |= line_is(at->line, "stubnet *");
	c->dump->version3 |= strchr(at->line, ':') || line_is(at->line, "network [*-*");
	if (line_is(at->line, "other ASBRs"))
		c->area = NONE;
	return 0;
}

static const struct status *status_of(const struct scan *c, const struct bird_dump *dump)
{
	vec_each(status, &c->statuses)
		if (!strcmp(status->name, dump->name))
			return status;
	return NULL;
}

/* A dump does not name its protocol. Without an echo, the order tells, if each has a status. */
static void name_dumps(struct scan *c)
{
	for (uint32_t i = 0; c->dumps.count == c->statuses.count && i < c->dumps.count; i++)
		if (!*c->dumps.at[i].name)
			FORMAT(c->dumps.at[i].name, "%s", c->statuses.at[i].name);
}

/* Of two dumps of one protocol the later counts, unless only the earlier has the prefixes. */
static const struct bird_dump *find_better(const struct scan *c, const struct bird_dump *dump)
{
	vec_each(other, &c->dumps) {
		bool same = *dump->name && *other->name ? !strcmp(dump->name, other->name) :
							  dump->version3 == other->version3;

		if (same && (other->has_prefixes == dump->has_prefixes ? other > dump :
									 other->has_prefixes))
			return other;
	}
	return NULL;
}

/* Gives the lines that the reader needs their indentation again. */
static int write_status(struct saved *s, const struct status *status, const struct bird_dump *dump,
			FILE *out)
{
	char area[SAVED_LINE] = "", heading[SAVED_LINE + 8];
	struct cursor at = status->start;

	fprintf(out, "%s\n", at.line);
	for (uint32_t areas = 0; at.next < status->end && areas <= MAX_AREAS && cursor_next(&at);) {
		if (line_is(at.line, "Area: #* (#*")) {
			line_word(at.line, 1, area);
			areas++;
		} else if (*area &&
			   (line_is(at.line, "Stub: Yes") || line_is(at.line, "NSSA: Yes"))) {
			fprintf(out, "\tArea: %s\n\t\t%s\n", area, at.line);
		} else if (*area && line_is(at.line, "Number of interfaces: *")) {
			FORMAT(heading, "area %s\n", area);
			if (!memmem(dump->start.start, dump->end - dump->start.start, heading,
				    strlen(heading)))
				return fail_saved(
					s, &bird_text, at.number,
					"it is cut short: %s has the area %s, whose state is missing",
					status->name, area);
			*area = '\0';
		} else if (line_is(at.line, "RFC1583 *")) {
			break;
		}
	}
	return 0;
}

static int load_dump(struct saved *s, const struct bird_dump *dump, const struct status *status)
{
	struct recording recording = { .answers = { { .command = "show ospf state all *" },
						    { .command = "show ospf *" } } };
	struct answer *state = &recording.answers[0], *settings = &recording.answers[1];
	uint32_t first = s->db.areas.count;
	int result = recording_start(&recording, s->err) || bird_write_state(s, dump, state->out) ||
		     (status && write_status(s, status, dump, settings->out)) ||
		     bird_read_protocol(&recording.talk, &s->db,
					*dump->name    ? dump->name :
					dump->version3 ? "v3" :
							 "v2",
					s->err);

	recording_free(&recording);
	saved_claim_areas(s, first,
			  (struct saved_area){ .format = &bird_text, .has_settings = status });
	for (uint32_t i = first; dump->version3 && i < s->db.areas.count; i++)
		s->db.areas.at[i].daemon = BIRD_OSPF3;
	return -result;
}

static int load_dumps(struct scan *c)
{
	name_dumps(c);
	vec_each(dump, &c->dumps) {
		const struct bird_dump *better = find_better(c, dump);

		if (better)
			topology_note(
				&c->s->remarks,
				"line %u: skipped what seems another copy of the state at line %u",
				dump->start.number, better->start.number);
		else if (load_dump(c->s, dump, status_of(c, dump)))
			return -1;
	}
	if (c->statuses.count > c->dumps.count)
		topology_note(&c->s->remarks,
			      "the file lists %u OSPF protocols, and has the state of %u",
			      c->statuses.count, c->dumps.count);
	return 0;
}

int saved_read_bird(struct saved *s)
{
	struct cursor at = { .next = s->text->bytes };
	struct scan c = { .s = s };
	int result = 0;

	while (!result && cursor_next(&at)) {
		result = read_line(&c, &at);
		memcpy(c.previous, at.line, strlen(at.line) + 1);
	}
	if (!result)
		result = load_dumps(&c);
	vec_free(&c.dumps);
	vec_free(&c.statuses);
	return result;
}
