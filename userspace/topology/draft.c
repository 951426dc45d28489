// SPDX-License-Identifier: BSD-2-Clause
/* Collects what a reader finds. */
#include "draft.h"

#include <strings.h>

#include "decimal.h"

void draft_init(struct draft *draft, struct topology *topo, struct text *text,
		const struct read_options *options, struct error *err)
{
	*draft = (struct draft){ .topo = topo,
				 .text = text,
				 .options = options,
				 .err = err,
				 .edge_word = "edge",
				 .attribute_word = "attribute",
				 .decimal_mark = '.' };
}

void draft_free(struct draft *draft)
{
	intern_free(&draft->strings);
	intern_free(&draft->ids);
	intern_free(&draft->attribute_names);
	vec_free(&draft->vertices);
	vec_free(&draft->declared);
	vec_free(&draft->edges);
	vec_free(&draft->attributes);
	vec_free(&draft->values);
	intern_free(&draft->idle.values);
	srlg_cells_free(&draft->groups);
}

int draft_string(struct draft *draft, const char *text)
{
	uint32_t string = intern_add(&draft->strings, text, strlen(text) + 1);

	return string == NONE ? fail_memory(draft->err) : (int)string;
}

int draft_vertex(struct draft *draft, const char *id)
{
	uint32_t vertex = intern_add(&draft->ids, id, strlen(id) + 1);

	if (vertex == MAX_NODES)
		return fail(draft->err, "over the limit of %u routers", MAX_NODES);
	if (vertex == NONE || (vertex == draft->vertices.count &&
			       !vec_add(&draft->vertices, (struct vertex){ .label = NONE })))
		return fail_memory(draft->err);
	return (int)vertex;
}

int draft_declare(struct draft *draft, const char *id, uint32_t line)
{
	int vertex = draft_vertex(draft, id);

	if (vertex < 0)
		return -1;
	if (draft->vertices.at[vertex].declared)
		return fail(draft->err, "the node id '%.60s' is used twice; each must be unique",
			    id);
	draft->vertices.at[vertex].declared = true;
	draft->vertices.at[vertex].line = line;
	return vec_add(&draft->declared, vertex) ? vertex : fail_memory(draft->err);
}

int draft_label(struct draft *draft, uint32_t vertex, char *label)
{
	int string;

	label = text_trim(label);
	if (!*label || draft->vertices.at[vertex].label != NONE)
		return 0;
	for (char *c = label; (c = strpbrk(c, "\t\n"));)
		*c = ' ';
	string = draft_string(draft, label);
	draft->vertices.at[vertex].label = string;
	return string < 0 ? -1 : 0;
}

int draft_edge(struct draft *draft, uint32_t from, uint32_t to, uint32_t line)
{
	struct edge edge = {
		.end = { from, to }, .port = { NONE, NONE }, .line = line, .twin = NONE
	};

	if (draft->edges.count == MAX_TOPOLOGY_LINKS)
		return fail(draft->err, "over the limit of %u links", MAX_TOPOLOGY_LINKS);
	return vec_add(&draft->edges, edge) ? (int)draft->edges.count - 1 : fail_memory(draft->err);
}

int draft_add_attribute(struct draft *draft, const char *name)
{
	struct attribute attribute = { .heading = heading_of(name), .fallback = NONE };

	if (draft->attributes.count == MAX_ATTRIBUTES)
		return fail(draft->err, "over the limit of %u attributes of edges", MAX_ATTRIBUTES);
	FORMAT(attribute.title, "'%.40s'", name);
	return vec_add(&draft->attributes, attribute) ? (int)draft->attributes.count - 1 :
							fail_memory(draft->err);
}

int draft_attribute(struct draft *draft, const char *name)
{
	const char *wanted[] = { draft->options->metric, draft->options->reverse };
	uint32_t index = intern_add(&draft->attribute_names, name, strlen(name));

	if (index == NONE)
		return fail_memory(draft->err);
	if (index < draft->attributes.count)
		return (int)index;
	if (draft_add_attribute(draft, name) < 0)
		return -1;
	for (enum side side = NEAR; side <= FAR; side++)
		draft->attributes.at[index].chosen[side] =
			wanted[side] && heading_is_called(name, wanted[side]);
	return (int)index;
}

static bool says_idle(enum heading_kind kind, const char *text)
{
	static const char *const working[] = {
		"connected",  "up",	    "up/up",   "active",    "full",	   "established",
		"in service", "in-service", "enabled", "installed", "operational", "online",
		"live",	      "production", "ok",      "true",	    "yes",	   "y",
		"1",	      "aktiv",	    "actif",   "activo"
	};

	if (kind == HEADING_TYPE) /* an inventory has all cables in one table */
		return strcasestr(text, "power") || strcasestr(text, "console");
	return kind == HEADING_STATUS && find_word(text, working, ARRAY_SIZE(working)) < 0;
}

static int take_idle(struct draft *draft, const struct attribute *attribute, const char *text,
		     uint32_t line)
{
	char value[96];

	if (!draft->idle.count)
		draft->idle.first_line = line;
	draft->idle.count += draft->idle.last_edge != draft->edges.count;
	draft->idle.last_edge = draft->edges.count;
	FORMAT(value, "'%.30s' in %s", text, attribute->title);
	return intern_add(&draft->idle.values, value, strlen(value) + 1) == NONE ?
		       fail_memory(draft->err) :
		       0;
}

int draft_value(struct draft *draft, uint32_t index, const char *text, uint32_t line)
{
	struct attribute *attribute = &draft->attributes.at[index];
	struct value value = { draft->edges.count - 1, index, 0, line };
	bool chosen = attribute->chosen[NEAR] || attribute->chosen[FAR];
	int string;

	if (!*text || !strcasecmp(text, "nan")) /* how pandas and NetworkX write a gap */
		return 0;
	attribute->filled++;
	attribute->numeric += is_decimal(text);
	if (!chosen && attribute->heading.kind == HEADING_GROUPS)
		return srlg_cells_add(&draft->groups, value.edge, text, line) ?
			       0 :
			       fail_memory(draft->err);
	if (!chosen && attribute->heading.kind != HEADING_METRIC)
		return says_idle(attribute->heading.kind, text) ?
			       take_idle(draft, attribute, text, line) :
			       0;
	string = draft_string(draft, text);
	if (string < 0)
		return -1;
	value.string = string;
	return vec_add(&draft->values, value) ? 0 : fail_memory(draft->err);
}
