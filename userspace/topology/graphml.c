// SPDX-License-Identifier: BSD-2-Clause
/* GraphML, as the Topology Zoo, yEd and NetworkX write it. */
#include <expat.h>
#include <math.h>
#include <strings.h>

#include "internal.h"

#define MAX_DEPTH 64

/* What the text of an element means. */
enum role {
	IGNORED,
	LABEL,
	METRIC,
	GROUPS
};

struct vertex {
	uint32_t label; /* a string, or NONE */
	uint32_t node;
	bool declared, is_group;
};

struct edge {
	uint32_t end[2]; /* vertices */
	uint32_t metric; /* 0 if it has none */
	uint32_t line;
	uint32_t earlier; /* the last edge before it, between the same ends, that still has no
			     reverse */
	uint32_t link;
	bool directed;
};

struct document {
	XML_Parser parser;
	const char *metric;
	char found_metric[32];
	struct intern ids, labels, keys;
	VEC(struct vertex) vertices; /* beside @ids */
	VEC(uint32_t) declared;
	VEC(struct edge) edges;
	struct srlg_cells groups; /* by edge at first, and then by link */
	VEC(uint8_t) roles; /* beside @keys */
	uint32_t depth, vertex, default_metric, rounded;
	bool directed, in_edge, has_metric;
	enum role key_role, role;
	uint32_t role_depth;
	char value[MAX_LINE + 2];
	size_t value_size;
	bool failed;
	struct error *err;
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

static int take_vertex(struct document *doc, const char **attributes, const char *name,
		       uint32_t *index)
{
	const char *id = attribute(attributes, name);

	if (!id)
		return fail(doc->err, "the attribute '%s' is missing", name);
	if (doc->vertices.count > MAX_NODES)
		return fail(doc->err, "over the limit of %u routers", MAX_NODES);
	*index = intern_add(&doc->ids, id, strlen(id) + 1);
	if (*index == NONE || (*index == doc->vertices.count &&
			       !vec_add(&doc->vertices, (struct vertex){ .label = NONE })))
		return fail_memory(doc->err);
	return 0;
}

static int start_key(struct document *doc, const char **attributes)
{
	const char *id = attribute(attributes, "id"), *name = attribute(attributes, "attr.name");

	doc->key_role = IGNORED;
	if (!id || has(attributes, "for", "graph"))
		return 0;
	name = name ? name : id;
	if (!has(attributes, "for", "node") &&
	    (doc->metric ? !strcasecmp(name, doc->metric) : is_metric_name(name)))
		doc->key_role = METRIC;
	else if (!has(attributes, "for", "node") && is_srlg_name(name))
		doc->key_role = GROUPS;
	else if (!has(attributes, "for", "edge") &&
		 (!strcasecmp(name, "label") || !strcasecmp(name, "name")))
		doc->key_role = LABEL;
	/* Keep the first name. NetworkX declares it once for each type of its values. */
	if (doc->key_role == METRIC && !doc->metric && FORMAT(doc->found_metric, "%s", name))
		doc->metric = doc->found_metric;
	if (intern_add(&doc->keys, id, strlen(id)) != doc->roles.count)
		return fail(doc->err, "the key id '%s' is used twice; each must be unique", id);
	return vec_add(&doc->roles, doc->key_role) ? 0 : fail_memory(doc->err);
}

static int start_node(struct document *doc, const char **attributes)
{
	if (take_vertex(doc, attributes, "id", &doc->vertex))
		return -1;
	if (doc->vertices.at[doc->vertex].declared)
		return fail(doc->err, "the node id '%s' is used twice; each must be unique",
			    attribute(attributes, "id"));
	doc->vertices.at[doc->vertex].declared = true;
	return vec_add(&doc->declared, doc->vertex) ? 0 : fail_memory(doc->err);
}

static int start_edge(struct document *doc, const char **attributes)
{
	struct edge edge = { .line = XML_GetCurrentLineNumber(doc->parser) };

	if (doc->edges.count == MAX_TOPOLOGY_LINKS)
		return fail(doc->err, "over the limit of %u links", MAX_TOPOLOGY_LINKS);
	if (take_vertex(doc, attributes, "source", &edge.end[0]) ||
	    take_vertex(doc, attributes, "target", &edge.end[1]))
		return -1;
	edge.directed = attribute(attributes, "directed") ? has(attributes, "directed", "true") :
							    doc->directed;
	doc->in_edge = true;
	return vec_add(&doc->edges, edge) ? 0 : fail_memory(doc->err);
}

static enum role role_of(struct document *doc, const char *name, const char **attributes)
{
	const char *key = attribute(attributes, "key");
	uint32_t index = key ? intern_find(&doc->keys, key, strlen(key)) : NONE;

	if (!strcmp(name, "data") && index != NONE)
		return doc->roles.at[index];
	if (!strcmp(name, "default") && doc->key_role == METRIC)
		return METRIC;
	/* yEd keeps its labels in the drawing. */
	if (!strcmp(name, "NodeLabel"))
		return LABEL;
	if (!strcmp(name, "EdgeLabel") && doc->metric && !strcasecmp(doc->metric, "label"))
		return METRIC;
	return IGNORED;
}

static int start_element(struct document *doc, const char *name, const char **attributes)
{
	if (++doc->depth > MAX_DEPTH)
		return fail(doc->err, "over the limit of %u nested elements", MAX_DEPTH);
	if (doc->depth == 1 && strcmp(name, "graphml") != 0)
		return fail(doc->err, "the document is <%s>; expected <graphml>", name);
	if (!strcmp(name, "key"))
		return start_key(doc, attributes);
	if (!strcmp(name, "node"))
		return start_node(doc, attributes);
	if (!strcmp(name, "edge"))
		return start_edge(doc, attributes);
	if (!strcmp(name, "hyperedge"))
		return fail(doc->err, "<hyperedge> is not read; draw a LAN as a node with edges");
	if (!strcmp(name, "graph") && doc->vertex != NONE)
		doc->vertices.at[doc->vertex].is_group = true;
	else if (!strcmp(name, "graph"))
		doc->directed = has(attributes, "edgedefault", "directed");
	if (!doc->role) {
		doc->role = role_of(doc, name, attributes);
		doc->role_depth = doc->depth;
		doc->value_size = 0;
	}
	return 0;
}

static int take_metric(struct document *doc, const char *value)
{
	uint32_t *metric =
		doc->in_edge ? &doc->edges.at[doc->edges.count - 1].metric : &doc->default_metric;
	char *end;
	double number = strtod(value, &end);

	if (*end || !(number > 0 && number <= MAX_METRIC))
		return fail(doc->err, "bad metric '%s'; expected a number from 1 to %u", value,
			    MAX_METRIC);
	*metric = (uint32_t)MAX(round(number), 1);
	doc->rounded += *metric != number;
	doc->has_metric = true;
	return 0;
}

static int take_value(struct document *doc, enum role role)
{
	char *value;

	doc->value[doc->value_size] = '\0';
	value = text_trim(doc->value);
	if (!*value)
		return 0;
	if (role == METRIC)
		return doc->in_edge || doc->key_role == METRIC ? take_metric(doc, value) : 0;
	if (role == GROUPS)
		return !doc->in_edge || srlg_cells_add(&doc->groups, doc->edges.count - 1, value,
						       XML_GetCurrentLineNumber(doc->parser)) ?
			       0 :
			       fail_memory(doc->err);
	if (doc->vertex == NONE || doc->in_edge || doc->vertices.at[doc->vertex].label != NONE)
		return 0;
	for (char *c = value; (c = strpbrk(c, "\t\n"));)
		*c = ' ';
	doc->vertices.at[doc->vertex].label = intern_add(&doc->labels, value, strlen(value) + 1);
	return doc->vertices.at[doc->vertex].label == NONE ? fail_memory(doc->err) : 0;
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

	if (doc->role && doc->depth == doc->role_depth && !doc->failed) {
		stop_if(doc, take_value(doc, doc->role));
		doc->role = IGNORED;
	}
	if (!strcmp(name, "node"))
		doc->vertex = NONE;
	else if (!strcmp(name, "edge"))
		doc->in_edge = false;
	else if (!strcmp(name, "key"))
		doc->key_role = IGNORED;
	doc->depth--;
}

static void on_text(void *context, const char *text, int size)
{
	struct document *doc = context;

	for (int i = 0; doc->role && i < size && doc->value_size + 1 < sizeof(doc->value); i++)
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
		fail(doc->err,
		     "the entity '%s' is declared; entities are not read, so write its text out",
		     name));
}

static int parse_document(struct document *doc, const struct text *text)
{
	size_t blank = strspn(text->bytes, " \t\n");
	uint32_t blank_lines = 0;

	/* A byte-order mark outranks the declaration, which editors leave as it was. */
	doc->parser = XML_ParserCreate(text->is_unicode ? "UTF-8" : NULL);
	if (!doc->parser)
		return fail_memory(doc->err);
	XML_SetUserData(doc->parser, doc);
	XML_SetElementHandler(doc->parser, on_start, on_end);
	XML_SetCharacterDataHandler(doc->parser, on_text);
	XML_SetEntityDeclHandler(doc->parser, on_entity);
	if (XML_Parse(doc->parser, text->bytes + blank, (int)(text->size - blank), true) ==
	    XML_STATUS_OK)
		return 0;
	if (!doc->failed)
		error_set(doc->err, 0,
			  "%s; expected well-formed GraphML in UTF-8, UTF-16 or ISO-8859-1",
			  XML_ErrorString(XML_GetErrorCode(doc->parser)));
	for (size_t i = 0; i < blank; i++)
		blank_lines += text->bytes[i] == '\n';
	return fail_within(doc->err, "%s:%lu", text->name,
			   XML_GetCurrentLineNumber(doc->parser) + blank_lines);
}

static int add_routers(struct document *doc, struct topology *topo, const struct text *text)
{
	uint32_t renamed = 0;

	vec_each(index, &doc->declared) {
		struct vertex *vertex = &doc->vertices.at[*index];
		const char *id = intern_key(&doc->ids, *index);
		struct node node = { MADE_UP_IDS + topo->nodes.count + 1, DEFAULT_PRIORITY, false,
				     false, false };
		char name[MAX_NAME * 2];

		if (vertex->is_group)
			continue;
		FORMAT(name, "%s",
		       vertex->label == NONE ?
			       id :
			       (const char *)intern_key(&doc->labels, vertex->label));
		renamed += topology_find(topo, name) != NONE;
		while (topology_find(topo, name) != NONE)
			format_text(name + strlen(name), sizeof(name) - strlen(name), "-%s", id);
		vertex->node = topo->nodes.count;
		if (topology_add_node(topo, name, node, doc->err) < 0)
			return fail_within(doc->err, "%s: node '%s'", text->name, id);
	}
	if (renamed)
		say("%s: note: %u duplicate label%s made unique with the node's id", text->name,
		    renamed, renamed == 1 ? " was" : "s were");
	return 0;
}

/* In a directed graph an edge and its reverse are one link. @pairs finds the edges that wait. */
static int add_edge(struct document *doc, struct topology *topo, struct edge *edge,
		    struct intern *pairs, uint32_t *waiting)
{
	uint32_t metric = edge->metric ? edge->metric : doc->default_metric,
		 reverse[] = { edge->end[1], edge->end[0] };
	uint32_t pair = edge->directed ? intern_find(pairs, reverse, sizeof(reverse)) : NONE;
	struct link link = { .metric = { metric, metric } };

	for (unsigned int side = 0; side < 2; side++) {
		const struct vertex *vertex = &doc->vertices.at[edge->end[side]];

		if (!vertex->declared || vertex->is_group)
			return fail(doc->err, "the edge ends at '%s', which %s",
				    (const char *)intern_key(&doc->ids, edge->end[side]),
				    vertex->is_group ? "is a group; join it to a node inside" :
						       "no <node> declares");
		link.end[side] = vertex->node;
	}
	if (pair != NONE && waiting[pair]) {
		const struct edge *forward = &doc->edges.at[waiting[pair] - 1];

		topo->links.at[forward->link].metric[1] = metric;
		waiting[pair] = forward->earlier;
		edge->link = forward->link;
		return 0;
	}
	edge->link = topo->links.count;
	if (edge->directed) {
		pair = intern_add(pairs, edge->end, sizeof(edge->end));
		if (pair == NONE)
			return fail_memory(doc->err);
		edge->earlier = waiting[pair];
		waiting[pair] = edge - doc->edges.at + 1;
	}
	return topology_add_link(topo, link, doc->err);
}

static int add_links(struct document *doc, struct topology *topo, const struct text *text)
{
	uint32_t *waiting = calloc(doc->edges.count + 1, sizeof(*waiting));
	int result = waiting ? 0 : fail_memory(doc->err);
	struct intern pairs = {};

	vec_each(edge, &doc->edges)
		if (!result && add_edge(doc, topo, edge, &pairs, waiting))
			result = fail_within(doc->err, "%s:%u", text->name, edge->line);
	intern_free(&pairs);
	free(waiting);
	if (doc->rounded)
		say("%s: note: %u metrics were rounded to whole numbers", text->name, doc->rounded);
	note_self_loops(topo, text);
	vec_each(cell, &doc->groups.list)
		cell->link = doc->edges.at[cell->link].link;
	return result ? result : srlg_cells_apply(&doc->groups, topo, text, doc->err);
}

int parse_graphml(struct topology *topo, struct text *text, const char *metric, struct error *err)
{
	struct document doc = {
		.metric = metric, .vertex = NONE, .default_metric = DEFAULT_METRIC, .err = err
	};
	int result = parse_document(&doc, text);

	if (!result && metric && !doc.has_metric)
		result = fail(err,
			      "%s: no edge has the attribute '%s'; give the attr.name of a <key>",
			      text->name, metric);
	if (!result)
		result = add_routers(&doc, topo, text) ? -1 : add_links(&doc, topo, text);
	XML_ParserFree(doc.parser);
	intern_free(&doc.ids);
	intern_free(&doc.labels);
	intern_free(&doc.keys);
	vec_free(&doc.vertices);
	vec_free(&doc.declared);
	vec_free(&doc.edges);
	vec_free(&doc.roles);
	srlg_cells_free(&doc.groups);
	return result;
}
