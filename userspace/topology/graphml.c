// SPDX-License-Identifier: BSD-2-Clause
/* GraphML, as the Topology Zoo, yEd, Gephi and NetworkX write it. */
#include <expat.h>
#include <strings.h>

#include "draft.h"

/* What a <key> declares, and so what the text of an element means. */
struct meaning {
	bool is_label; /* of a node */
	uint32_t attribute; /* of an edge, or NONE */
};

static const struct meaning meaningless = { false, NONE };

struct document {
	struct draft *draft;
	XML_Parser parser;
	uint32_t blank_lines; /* before the declaration, where XML allows none */
	struct intern key_ids;
	VEC(struct meaning) keys; /* beside @key_ids */
	bool directed, failed;

	/* Where the reading stands. */
	uint32_t depth, vertex;
	bool in_edge, in_key;
	struct meaning reading;
	uint32_t reading_depth; /* 0 if no text is wanted */
	char value[MAX_LINE + 2];
	size_t value_size;
};

static const char *attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (!strcmp(attributes[0], name))
			return attributes[1];
	return NULL;
}

static bool has(const char **attributes, const char *name, const char *value)
{
	const char *found = attribute(attributes, name);

	return found && !strcasecmp(found, value);
}

static const char *required(struct document *doc, const char **attributes, const char *name)
{
	const char *found = attribute(attributes, name);

	if (!found)
		error_set(doc->draft->err, 0, "the attribute '%s' is missing", name);
	return found;
}

static uint32_t line_of(const struct document *doc)
{
	return XML_GetCurrentLineNumber(doc->parser) + doc->blank_lines;
}

/* NetworkX declares a name once for each type of its values. Those keys are one attribute. */
static int start_key(struct document *doc, const char **attributes)
{
	const char *id = attribute(attributes, "id"), *name = attribute(attributes, "attr.name");
	struct meaning meaning = meaningless;
	int index = 0;

	if (!id || has(attributes, "for", "graph"))
		return 0;
	name = name ? name : id;
	meaning.is_label = !has(attributes, "for", "edge") &&
			   (!strcasecmp(name, "label") || !strcasecmp(name, "name"));
	if (!has(attributes, "for", "node") && !attribute(attributes, "yfiles.type"))
		meaning.attribute = index = draft_attribute(doc->draft, name);
	if (index < 0)
		return -1;
	if (intern_find(&doc->key_ids, id, strlen(id)) != NONE)
		return fail(doc->draft->err, "the key id '%s' is used twice; each must be unique",
			    id);
	doc->in_key = true;
	return intern_add(&doc->key_ids, id, strlen(id)) != NONE && vec_add(&doc->keys, meaning) ?
		       0 :
		       fail_memory(doc->draft->err);
}

static int start_node(struct document *doc, const char **attributes)
{
	const char *id = required(doc, attributes, "id");
	int vertex = id ? draft_declare(doc->draft, id, line_of(doc)) : -1;

	doc->vertex = vertex;
	return vertex < 0 ? -1 : 0;
}

static int start_edge(struct document *doc, const char **attributes)
{
	const char *source = required(doc, attributes, "source"),
		   *target = required(doc, attributes, "target");
	int from = source && target ? draft_vertex(doc->draft, source) : -1;
	int to = from < 0 ? -1 : draft_vertex(doc->draft, target);
	int edge = to < 0 ? -1 : draft_edge(doc->draft, from, to, line_of(doc));

	if (edge < 0)
		return -1;
	doc->draft->edges.at[edge].directed = attribute(attributes, "directed") ?
						      has(attributes, "directed", "true") :
						      doc->directed;
	doc->in_edge = true;
	return 0;
}

static int start_text(struct document *doc, const char *name, const char **attributes)
{
	const char *key = strcmp(name, "data") ? NULL : attribute(attributes, "key");
	uint32_t index = key ? intern_find(&doc->key_ids, key, strlen(key)) : NONE;
	struct meaning meaning = meaningless;
	int added = 0;

	if (index != NONE)
		meaning = doc->keys.at[index];
	else if (key && doc->in_edge) /* written by hand, with no <key> */
		meaning.attribute = added = draft_attribute(doc->draft, key);
	else if (!strcmp(name, "default") && doc->in_key)
		meaning.attribute = doc->keys.at[doc->keys.count - 1].attribute;
	/* yEd keeps its labels in the drawing. */
	else if (!strcmp(name, "NodeLabel"))
		meaning.is_label = true;
	else if (!strcmp(name, "EdgeLabel"))
		meaning.attribute = added = draft_attribute(doc->draft, "label");
	if (doc->in_edge || doc->in_key ? meaning.attribute != NONE : meaning.is_label) {
		doc->reading = meaning;
		doc->reading_depth = doc->depth;
		doc->value_size = 0;
	}
	return added < 0 ? -1 : 0;
}

static int refuse_document(const char *root, struct error *err)
{
	static const char *const roots[] = { "gexf", "mxfile",	 "mxGraphModel", "svg",
					     "html", "Workbook", "graph" };
	static const char *const names[] = { "GEXF",
					     "a draw.io diagram",
					     "a draw.io diagram",
					     "SVG",
					     "HTML",
					     "an Excel XML workbook",
					     "XGMML" };
	int known = find_word(root, roots, ARRAY_SIZE(roots));

	return fail(
		err,
		"this is %s, which is not read: the document is <%.40s>, not <graphml>. " FORMATS_READ,
		known < 0 ? "another kind of XML" : names[known], root);
}

static int start_element(struct document *doc, const char *name, const char **attributes)
{
	struct error *err = doc->draft->err;

	if (++doc->depth > MAX_NESTING)
		return fail(err, "over the limit of %u nested elements", MAX_NESTING);
	if (doc->depth == 1 && strcmp(name, "graphml") != 0)
		return refuse_document(name, err);
	if (doc->reading_depth)
		return 0;
	if (!strcmp(name, "key"))
		return start_key(doc, attributes);
	if (!strcmp(name, "node"))
		return start_node(doc, attributes);
	if (!strcmp(name, "edge"))
		return start_edge(doc, attributes);
	if (!strcmp(name, "hyperedge"))
		return fail(err, "<hyperedge> is not read; draw a LAN as a node with edges");
	if (!strcmp(name, "graph") && doc->vertex != NONE)
		doc->draft->vertices.at[doc->vertex].is_group = true;
	else if (!strcmp(name, "graph") && doc->depth == 2)
		doc->directed = has(attributes, "edgedefault", "directed");
	return start_text(doc, name, attributes);
}

static int take_text(struct document *doc)
{
	struct draft *draft = doc->draft;
	char *value;
	int string;

	doc->value[doc->value_size] = '\0';
	value = text_trim(doc->value);
	if (doc->in_edge)
		return draft_value(draft, doc->reading.attribute, value, line_of(doc));
	if (!doc->in_key)
		return doc->vertex == NONE ? 0 : draft_label(draft, doc->vertex, value);
	if (!*value)
		return 0;
	string = draft_string(draft, value);
	draft->attributes.at[doc->reading.attribute].fallback = string;
	draft->attributes.at[doc->reading.attribute].line = line_of(doc);
	return string < 0 ? -1 : 0;
}

static void stop_if(struct document *doc, int result)
{
	if (result && !doc->failed) {
		doc->failed = true;
		XML_StopParser(doc->parser, XML_FALSE);
	}
}

static const char *local_name(const char *name)
{
	const char *colon = strrchr(name, ':');

	return colon ? colon + 1 : name;
}

static void on_start(void *context, const char *name, const char **attributes)
{
	stop_if(context, start_element(context, local_name(name), attributes));
}

static void on_end(void *context, const char *qualified)
{
	const char *name = local_name(qualified);
	struct document *doc = context;

	if (doc->failed)
		return;
	if (doc->depth == doc->reading_depth) {
		stop_if(doc, take_text(doc));
		doc->reading_depth = 0;
	} else if (!doc->reading_depth) {
		doc->vertex = strcmp(name, "node") ? doc->vertex : NONE;
		doc->in_edge &= strcmp(name, "edge") != 0;
		doc->in_key &= strcmp(name, "key") != 0;
	}
	doc->depth--;
}

static void on_text(void *context, const char *text, int size)
{
	struct document *doc = context;

	for (int i = 0; doc->reading_depth && i < size && doc->value_size + 1 < sizeof(doc->value);
	     i++)
		if (doc->value_size || !strchr(" \t\n", text[i]))
			doc->value[doc->value_size++] = text[i];
}

/* No GraphML writer declares entities, and refusing them rules out every expansion attack. */
static void on_entity(void *context, const char *name, int is_parameter, const char *value,
		      int size, const char *base, const char *system, const char *public,
		      const char *notation)
{
	struct document *doc = context;

	stop_if(doc,
		fail(doc->draft->err,
		     "the entity '%s' is declared; entities are not read, so write its text out",
		     name));
}

static int parse_document(struct document *doc, const struct text *text)
{
	size_t blank = strspn(text->bytes, " \t\n");

	for (size_t i = 0; i < blank; i++)
		doc->blank_lines += text->bytes[i] == '\n';
	XML_SetUserData(doc->parser, doc);
	XML_SetElementHandler(doc->parser, on_start, on_end);
	XML_SetCharacterDataHandler(doc->parser, on_text);
	XML_SetEntityDeclHandler(doc->parser, on_entity);
	if (XML_Parse(doc->parser, text->bytes + blank, (int)(text->size - blank), true) ==
	    XML_STATUS_OK)
		return 0;
	if (!doc->failed)
		error_set(doc->draft->err, 0, "%s; expected well-formed GraphML",
			  XML_ErrorString(XML_GetErrorCode(doc->parser)));
	return fail_at(doc->draft, line_of(doc));
}

int read_graphml(struct draft *draft)
{
	/* The text is decoded already, whatever its declaration says. */
	struct document doc = { .draft = draft,
				.parser = XML_ParserCreate("UTF-8"),
				.vertex = NONE };
	int result = doc.parser ? parse_document(&doc, draft->text) : fail_memory(draft->err);

	XML_ParserFree(doc.parser);
	intern_free(&doc.key_ids);
	vec_free(&doc.keys);
	return result;
}
