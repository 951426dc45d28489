// SPDX-License-Identifier: BSD-2-Clause
#include "yaml_tree.h"

static int refuse(const yaml_parser_t *parser, const struct text *text, struct error *err)
{
	size_t line = parser->problem_mark.line + 1;

	if (parser->error == YAML_MEMORY_ERROR)
		return fail_memory(err);
	for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
		line += text->bytes[i] == '\n';
	return fail(err, "%s:%zu: %s; expected well-formed YAML", text->name, line,
		    parser->problem ? parser->problem : "an error");
}

static bool has_anchor(const yaml_event_t *event)
{
	return (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
	       (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
	       (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* libyaml's loader has no limits, and takes quadratic time on depth and on anchors. */
static int check_limits(yaml_parser_t *parser, const struct text *text, struct error *err)
{
	uint32_t depth = 0, anchors = 0, roots = 0;
	yaml_event_t event;

	while (yaml_parser_parse(parser, &event)) {
		yaml_event_type_t type = event.type;
		size_t line = event.start_mark.line + 1;

		anchors += has_anchor(&event);
		yaml_event_delete(&event);
		if (type == YAML_STREAM_END_EVENT)
			return 0;
		if (type == YAML_SEQUENCE_START_EVENT || type == YAML_MAPPING_START_EVENT)
			roots += !depth++;
		depth -= type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT;
		if (roots > 1)
			return fail(err, "%s:%zu: a second YAML document; a file must hold one",
				    text->name, line);
		if (depth > MAX_YAML_DEPTH || anchors > MAX_YAML_ANCHORS)
			return fail(err, "%s:%zu: over the limit of %u nested levels or %u anchors",
				    text->name, line, MAX_YAML_DEPTH, MAX_YAML_ANCHORS);
	}
	return refuse(parser, text, err);
}

/* With no @document it only checks the limits. */
static int parse(const struct text *text, yaml_document_t *document, struct error *err)
{
	yaml_parser_t parser;
	int result;

	if (!yaml_parser_initialize(&parser))
		return fail_memory(err);
	yaml_parser_set_input_string(&parser, (const unsigned char *)text->bytes, text->size);
	if (document)
		result = yaml_parser_load(&parser, document) ? 0 : refuse(&parser, text, err);
	else
		result = check_limits(&parser, text, err);
	yaml_parser_delete(&parser);
	return result;
}

int yaml_tree_load(struct yaml_tree *tree, const struct text *text, struct error *err)
{
	tree->steps = 0;
	if (text->size > MAX_YAML_FILE)
		return fail(err, "%s: the file is over the limit of %u MiB for YAML", text->name,
			    MAX_YAML_FILE >> 20);
	return parse(text, NULL, err) ? -1 : parse(text, &tree->document, err);
}

const char *yaml_text(const yaml_node_t *node)
{
	return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

const yaml_node_t *yaml_item(struct yaml_tree *tree, const yaml_node_t *sequence, size_t index)
{
	if (!sequence || sequence->type != YAML_SEQUENCE_NODE ||
	    index >= (size_t)(sequence->data.sequence.items.top -
			      sequence->data.sequence.items.start))
		return NULL;
	return yaml_document_get_node(&tree->document, sequence->data.sequence.items.start[index]);
}

/* The mappings still to be gone through. They may merge one another, even in a circle. */
struct merges {
	const yaml_node_t *at[MAX_YAML_DEPTH];
	size_t count;
};

static void add_merge(struct merges *merges, const yaml_node_t *node)
{
	if (!node || node->type != YAML_MAPPING_NODE)
		return;
	for (size_t i = 0; i < merges->count; i++)
		if (merges->at[i] == node)
			return;
	if (merges->count < ARRAY_SIZE(merges->at))
		merges->at[merges->count++] = node;
}

static void add_merges(struct yaml_tree *tree, struct merges *merges, const yaml_node_t *value)
{
	add_merge(merges, value);
	for (size_t i = 0; yaml_item(tree, value, i) && tree->steps < MAX_YAML_STEPS; i++) {
		add_merge(merges, yaml_item(tree, value, i));
		tree->steps += MAX_YAML_DEPTH;
	}
}

int yaml_each(struct yaml_tree *tree, const yaml_node_t *mapping, yaml_pair_fn *take, void *context)
{
	struct merges merges = {};
	int result = 0;

	add_merge(&merges, mapping);
	for (size_t i = 0; i < merges.count; i++)
		for (const yaml_node_pair_t *pair = merges.at[i]->data.mapping.pairs.start;
		     !result && pair < merges.at[i]->data.mapping.pairs.top &&
		     tree->steps < MAX_YAML_STEPS;
		     pair++) {
			const yaml_node_t *key = yaml_document_get_node(&tree->document, pair->key);
			const yaml_node_t *value =
				yaml_document_get_node(&tree->document, pair->value);

			tree->steps++;
			if (!strcmp(yaml_text(key), "<<"))
				add_merges(tree, &merges, value);
			else
				result = take(context, key, value);
		}
	return result;
}

struct lookup {
	const char *key;
	const yaml_node_t *value;
};

static int take_if_wanted(void *context, const yaml_node_t *key, const yaml_node_t *value)
{
	struct lookup *lookup = context;

	if (!strcmp(yaml_text(key), lookup->key))
		lookup->value = value;
	return lookup->value != NULL;
}

const yaml_node_t *yaml_at(struct yaml_tree *tree, const yaml_node_t *mapping, const char *key)
{
	struct lookup lookup = { key, NULL };

	yaml_each(tree, mapping, take_if_wanted, &lookup);
	return lookup.value;
}
