/* SPDX-License-Identifier: BSD-2-Clause */
/* A YAML document, loaded by libyaml within limits, and the ways to look into it. */
#pragma once

#include <yaml.h>

#include "text.h"

#define MAX_YAML_FILE (4U << 20)
#define MAX_YAML_DEPTH 64
#define MAX_YAML_ANCHORS 1024
/* An alias costs nothing to write, so a small file could make each lookup a long one. */
#define MAX_YAML_STEPS 50000000

struct yaml_tree {
	yaml_document_t document;
	uint32_t steps; /* past the limit, every lookup finds nothing */
};

/* On success the caller frees @tree->document. */
int yaml_tree_load(struct yaml_tree *tree, const struct text *text, struct error *err);

/* All of these accept NULL, and a node of another type, for a node that has nothing in it. */
const yaml_node_t *yaml_at(struct yaml_tree *tree, const yaml_node_t *mapping, const char *key);
/* "" unless it is a scalar. */
const char *yaml_text(const yaml_node_t *node);
/* The sequence's item, or NULL past its end. */
const yaml_node_t *yaml_item(struct yaml_tree *tree, const yaml_node_t *sequence, size_t index);

typedef int yaml_pair_fn(void *context, const yaml_node_t *key, const yaml_node_t *value);
/* Stops at the first that does not return 0, and returns that. Merged ("<<") keys come last. */
int yaml_each(struct yaml_tree *tree, const yaml_node_t *mapping, yaml_pair_fn *take,
	      void *context);

static inline uint32_t yaml_line(const yaml_node_t *node)
{
	return (uint32_t)node->start_mark.line + 1;
}
