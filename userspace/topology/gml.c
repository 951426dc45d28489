// SPDX-License-Identifier: BSD-2-Clause
/*
 * GML, as the Topology Zoo, yEd, igraph, NetworkX and gv2gml write it. A file is a list of keys,
 * each with a value: a word, a string in quotes, or another such list in brackets.
 */
#include <ctype.h>
#include <strings.h>
#include <utf8proc.h>

#include "draft.h"

#define MAX_KEY 128

struct parser {
	struct draft *draft;
	const char *at;
	uint32_t line, depth;
	bool directed, has_graph;
	/* The last key that was read, and its value unless that is a list. */
	char key[MAX_KEY + 1], value[MAX_LINE + 1];
	bool is_list;
};

static void skip_space(struct parser *p)
{
	for (; *p->at == '#' || isspace((unsigned char)*p->at); p->at++) {
		if (*p->at == '#')
			p->at = strchrnul(p->at, '\n') - 1;
		p->line += *p->at == '\n';
	}
}

/* The character that "&#252;" or "&amp;" stands for, or 0. */
static uint32_t entity_at(const char *text, size_t *length)
{
	static const char *const names[] = { "amp", "quot", "lt", "gt", "apos" };
	char name[12];
	uint32_t code = 0;
	int known;

	*length = strnlen(text, sizeof(name));
	text = memchr(text, ';', *length) ? text : "&;";
	*length = strcspn(text, ";") + 1;
	FORMAT(name, "%.*s", (int)*length - 2, text + 1);
	known = find_word(name, names, ARRAY_SIZE(names));
	if (known >= 0)
		return "&\"<>'"[known];
	if (*name != '#')
		return 0;
	name[0] = '0'; /* "0252", or "0xfc" */
	return parse_number(name, 1, 0x10ffff, &code) ? code : 0;
}

/* Long ones are cut: they are descriptions and pictures, and no name or metric. */
static int read_string(struct parser *p)
{
	const char *end = strchr(++p->at, '"');
	size_t size = 0, length;

	if (!end)
		return fail(p->draft->err, "the quote after '%s' is never closed", p->key);
	for (; p->at < end; p->at += length) {
		uint32_t code = *p->at == '&' ? entity_at(p->at, &length) : 0;

		p->line += *p->at == '\n';
		length = code ? length : 1;
		if (size + 4 > MAX_LINE)
			continue;
		if (code)
			size += utf8proc_encode_char((int32_t)code, (uint8_t *)p->value + size);
		else
			p->value[size++] = *p->at;
	}
	p->value[size] = '\0';
	p->at = end + 1;
	return 0;
}

static int read_value(struct parser *p)
{
	size_t length = strcspn(p->at, " \t\n[]\"#");

	*p->value = '\0';
	p->is_list = *p->at == '[';
	if (p->is_list) {
		p->at++;
		return ++p->depth > MAX_NESTING ?
			       fail(p->draft->err, "over the limit of %u nested lists",
				    MAX_NESTING) :
			       0;
	}
	if (*p->at == '"')
		return read_string(p);
	if (!length)
		return fail(p->draft->err, "a value must follow '%s'", p->key);
	FORMAT(p->value, "%.*s", (int)MIN(length, MAX_LINE), p->at);
	p->at += length;
	return 0;
}

/* The next key of the list that is open. Returns 1, 0 at the list's end, or -1. */
static int next_key(struct parser *p)
{
	size_t length;

	skip_space(p);
	if (!*p->at)
		return p->depth ?
			       fail(p->draft->err, "the file ends with %u ']' missing", p->depth) :
			       0;
	if (*p->at == ']' && p->depth) {
		p->at++;
		p->depth--;
		return 0;
	}
	length = strcspn(p->at, " \t\n[]\"");
	if (!length || length > MAX_KEY || (!isalpha((unsigned char)*p->at) && *p->at != '_'))
		return fail(p->draft->err,
			    "unexpected '%.*s'; expected a GML key such as node, edge or label",
			    (int)MIN(strcspn(p->at, "\n"), 40), p->at);
	FORMAT(p->key, "%.*s", (int)length, p->at);
	p->at += length;
	skip_space(p);
	return read_value(p) ? -1 : 1;
}

static int skip_list(struct parser *p)
{
	for (uint32_t depth = p->depth; p->depth >= depth;)
		if (next_key(p) < 0)
			return -1;
	return 0;
}

/* Like next_key(), past the lists: they hold the drawing. */
static int next_plain_key(struct parser *p)
{
	int more;

	while ((more = next_key(p)) > 0 && p->is_list)
		if (skip_list(p))
			return -1;
	return more;
}

static bool key_is(const struct parser *p, const char *key)
{
	return !strcasecmp(p->key, key);
}

static int read_node(struct parser *p)
{
	char label[MAX_NAME * 2] = "", name[MAX_NAME * 2] = "";
	int vertex = -1, more;
	bool is_group = false;

	while ((more = next_plain_key(p)) > 0) {
		if (key_is(p, "label"))
			FORMAT(label, "%s", p->value);
		else if (key_is(p, "name"))
			FORMAT(name, "%s", p->value);
		else if (key_is(p, "isGroup"))
			is_group = !strcmp(p->value, "1");
		if (!key_is(p, "id") || vertex >= 0)
			continue;
		vertex = draft_declare(p->draft, p->value, p->line);
		if (vertex < 0)
			return -1;
	}
	if (more)
		return -1;
	if (vertex < 0)
		return fail(p->draft->err, "the node has no id");
	p->draft->vertices.at[vertex].is_group = is_group;
	return draft_label(p->draft, vertex, label) ? -1 : draft_label(p->draft, vertex, name);
}

static int take_edge_key(struct parser *p, struct edge *edge)
{
	int index;

	if (key_is(p, "source") || key_is(p, "target")) {
		index = draft_vertex(p->draft, p->value);
		edge->end[key_is(p, "target")] = index;
		return index < 0 ? -1 : 0;
	}
	if (!strcmp(p->value, "_networkx_list_start"))
		return 0;
	index = draft_attribute(p->draft, p->key);
	return index < 0 ? -1 : draft_value(p->draft, index, text_trim(p->value), p->line);
}

static int read_edge(struct parser *p)
{
	int index = draft_edge(p->draft, NONE, NONE, p->line), more;
	struct edge *edge;

	if (index < 0)
		return -1;
	edge = &p->draft->edges.at[index];
	while ((more = next_plain_key(p)) > 0)
		if (take_edge_key(p, edge))
			return -1;
	if (!more && (edge->end[0] == NONE || edge->end[1] == NONE))
		return fail(p->draft->err, "the edge has no %s",
			    edge->end[0] == NONE ? "source" : "target");
	return more;
}

static int read_graph(struct parser *p)
{
	int more, result = 0;

	if (p->has_graph)
		return fail(p->draft->err, "a second graph; a file must hold one");
	p->has_graph = true;
	while (!result && (more = next_key(p)) > 0) {
		if (!p->is_list)
			p->directed |= key_is(p, "directed") && !strcmp(p->value, "1");
		else if (key_is(p, "node"))
			result = read_node(p);
		else
			result = key_is(p, "edge") ? read_edge(p) : skip_list(p);
	}
	vec_each(edge, &p->draft->edges)
		edge->directed = p->directed;
	return result ? result : more;
}

int read_gml(struct draft *draft)
{
	struct parser p = { .draft = draft, .at = draft->text->bytes, .line = 1 };
	int more, result = 0;

	while (!result && (more = next_key(&p)) > 0)
		if (p.is_list)
			result = key_is(&p, "graph") ? read_graph(&p) : skip_list(&p);
	if (result || more)
		return fail_at(draft, p.line);
	return p.has_graph ? 0 :
			     fail(draft->err,
				  "%s: there is no 'graph [', so this is not GML. " FORMATS_READ,
				  draft->text->name);
}
