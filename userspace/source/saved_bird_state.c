// SPDX-License-Identifier: BSD-2-Clause
/*
 * One dump of BIRD's state. Its tabs do not survive copying, so each line's depth is found from
 * its words. It has no counts and no last line, so only its links can show that a part is missing.
 */
#include "saved_bird.h"

#define MAX_NAMESAKES 16 /* network LSAs of one subnet: a former designated router's stays */

enum role {
	PLAIN,
	NODE, /* a router or a network, or a router on a network */
	LINK,
	PREFIX,
};

static const struct shape {
	const char *start, *line;
	enum role role;
} shapes[] = {
	{ "router #*", "router * metric #*", LINK },
	{ "router #*", "router #*.#*.#*.#*", NODE },
	{ "network *", "network * metric #*", LINK },
	{ "network *", "network [#*]", NODE },
	{ "network *", "network #*/#*", NODE },
	{ "vlink *", "vlink * metric #*", LINK },
	{ "distance *", "distance #*", PLAIN },
	{ "unreachable", "unreachable", PLAIN },
	{ "dr *", "dr #*", PLAIN },
	{ "stubnet *", "stubnet */#* metric #*", PREFIX },
	{ "address *", "address */#*", PREFIX },
	{ "xnetwork *", "xnetwork */#* metric #*", PREFIX },
	{ "xrouter *", "xrouter * metric #*", PREFIX },
	{ "external *", "external */#* metric* #*", PREFIX },
	{ "nssa-ext *", "nssa-ext */#* metric* #*", PREFIX },
	{ "other ASBRs", "other ASBRs", PLAIN },
};

/* A router or a network of the area that is being written. */
struct mention {
	uint32_t blocks; /* that describe it */
	uint32_t links_in, line; /* from what BIRD reaches, and the first of them */
};

struct state {
	struct saved *s;
	const struct bird_dump *dump;
	struct cursor at;
	char area[24]; /* empty among the other ASBRs */
	struct intern names;
	VEC(struct mention) mentions; /* by name */

	/* The latest block. */
	uint32_t block, links_out;
	bool is_network, is_unreachable, has_prefixes;
};

bool is_bird_state(const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		if (line_is(line, shapes[i].start))
			return true;
	return false;
}

static bool has_sound_values(const char *line, enum role role)
{
	char name[SAVED_LINE], metric[SAVED_LINE], extra[SAVED_LINE];
	struct prefix prefix;
	uint32_t value;

	line_word(line, 1, name);
	if (role == NODE && *line_word(line, 2, extra))
		return false;
	if (role != PLAIN && *line_word(line, 3, metric) &&
	    !parse_number(metric, 0, role == LINK ? OSPF_MAX_COST : OSPF_INFINITY, &value))
		return false;
	return role == PLAIN || *name == '[' || id_parse(name, &value) ||
	       prefix_parse(name, &prefix);
}

static const struct shape *shape_of(const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		if (line_is(line, shapes[i].line))
			return has_sound_values(line, shapes[i].role) ? &shapes[i] : NULL;
	return NULL;
}

static struct mention *mention(struct state *d)
{
	char name[SAVED_LINE];
	uint32_t number = intern_add(&d->names, name, strlen(line_word(d->at.line, 1, name)) + 1);

	if (number == NONE ||
	    (number == d->mentions.count && !vec_add(&d->mentions, (struct mention){}))) {
		error_set(d->s->err, 0, "out of memory");
		return NULL;
	}
	return &d->mentions.at[number];
}

static int start_block(struct state *d)
{
	struct mention *node = mention(d);

	if (!node)
		return -1;
	d->block = node - d->mentions.at;
	d->is_network = line_is(d->at.line, "network *");
	d->links_out = 0;
	d->is_unreachable = d->has_prefixes = false;
	if (++node->blocks > (d->is_network ? MAX_NAMESAKES : 1))
		return fail_saved(d->s, &bird_text, d->at.number, "it lists '%s' too often",
				  d->at.line);
	return 0;
}

static int add_link(struct state *d)
{
	struct mention *far = mention(d);

	d->links_out++;
	if (far && !d->is_unreachable && !far->links_in++)
		far->line = d->at.number;
	return far ? 0 : -1;
}

static int end_area(struct state *d, bool is_last)
{
	vec_each(node, &d->mentions) {
		const char *name = intern_key(&d->names, node - d->mentions.at);

		if (node->links_in && !node->blocks)
			return fail_saved(
				d->s, &bird_text, node->line,
				"not a whole one: in area %s a link leads to the %s %.60s, which is missing",
				d->area, strpbrk(name, "/[") ? "network" : "router", name);
	}
	/* Links come before prefixes, so a block that has one of those has all of these. */
	if (is_last && *d->area &&
	    (d->block == NONE ||
	     (!d->is_unreachable && !d->has_prefixes &&
	      d->links_out < MAX(d->mentions.at[d->block].links_in, d->dump->has_prefixes))))
		return fail_saved(d->s, &bird_text, d->at.number,
				  "it is cut short: its last router or network lacks some links");
	intern_free(&d->names);
	vec_free(&d->mentions);
	d->block = NONE;
	d->is_network = false;
	return 0;
}

/* Returns the line's depth. The networks follow all routers, so "router ID" is then a member. */
static int follow(struct state *d)
{
	const char *line = d->at.line;
	const struct shape *shape;

	if (line_is(line, "area *") || line_is(line, "other ASBRs")) {
		if (end_area(d, false))
			return -1;
		FORMAT(d->area, "%s", line_is(line, "area *") ? line + strlen("area ") : "");
		return 0;
	}
	shape = shape_of(line);
	if (shape && shape->role == NODE && (!d->is_network || line_is(line, "network *")))
		return start_block(d) ? -1 : 1;
	if (!shape || d->block == NONE || (shape->role == LINK && d->is_network))
		return fail_saved(d->s, &bird_text, d->at.number,
				  "it is cut short or damaged at '%.80s'", line);
	d->is_unreachable |= line_is(line, "unreachable");
	d->has_prefixes |= shape->role == PREFIX;
	return (shape->role == LINK || shape->role == NODE) && add_link(d) ? -1 : 2;
}

int bird_write_state(struct saved *s, const struct bird_dump *dump, FILE *out)
{
	struct state d = { .s = s, .dump = dump, .at = dump->start, .block = NONE };
	int depth = 0;

	do {
		if (!is_bird_state(d.at.line) && !line_is(d.at.line, "area #*.#*"))
			continue;
		depth = follow(&d);
		fprintf(out, "%.*s%s\n", MAX(depth, 0), "\t\t", d.at.line);
	} while (depth >= 0 && d.at.next < dump->end && cursor_next(&d.at));
	if (depth >= 0)
		depth = end_area(&d, true);
	intern_free(&d.names);
	vec_free(&d.mentions);
	return MIN(depth, 0);
}
