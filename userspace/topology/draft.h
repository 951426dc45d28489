/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A graph as another tool wrote it. Each format's reader only copies the file's vertices, edges and
 * attributes into a draft. What they mean is decided afterwards, alike for all, and each choice
 * that is made there becomes a note.
 *
 *   draft.c           collects them
 *   draft_metrics.c   picks the attribute that is the metric, and scales it to whole numbers
 *   draft_repeats.c   finds the edges that are one link, such as its two directions
 *   draft_build.c     makes the routers and the links
 */
#pragma once

#include "heading.h"
#include "internal.h"

#define MAX_ATTRIBUTES 1024
#define MAX_NESTING 64
/* Routers from a file without IDs are numbered in 198.18.0.0/15, the range kept for tests. */
#define MADE_UP_IDS 0xc6120000U
/* Of an attribute that the user has named. */
#define CHOSEN_RANK 100

struct vertex {
	uint32_t label; /* a string, or NONE */
	uint32_t id; /* 0 to number it by its place */
	uint32_t line, node;
	bool declared, lan;
	bool is_group; /* a frame around other vertices */
};

struct edge {
	uint32_t end[2]; /* vertices */
	uint32_t port[2]; /* strings, or NONE */
	uint32_t line;
	bool directed;

	uint32_t metric[2]; /* the reverse is 0 if the file gives none */
	uint32_t twin; /* an earlier edge that is the same link, or NONE */
	uint32_t link;
};

struct attribute {
	char title[48]; /* for messages */
	struct heading heading;
	bool chosen[2]; /* as the metric of each direction */
	uint32_t filled, numeric; /* of its values */
	uint32_t fallback; /* the string for edges that have none, or NONE */
	uint32_t line;
};

struct value {
	uint32_t edge, attribute, string, line;
};

struct draft {
	struct topology *topo;
	struct text *text;
	const struct read_options *options;
	struct error *err;

	/* What the format calls things, and what it leaves open. */
	const char *edge_word, *attribute_word;
	bool may_list_directions; /* although its edges are not directed */
	char decimal_mark; /* 0 if it may be either */

	struct intern strings, ids, attribute_names;
	VEC(struct vertex) vertices; /* beside @ids */
	VEC(uint32_t) declared; /* vertices, in the file's order */
	VEC(struct edge) edges;
	VEC(struct attribute) attributes;
	VEC(struct value) values; /* only of the attributes that may be needed */
	struct srlg_cells groups; /* by edge, until the links are made */
	/* Edges whose status or type does not say that they carry traffic. */
	struct {
		uint32_t count, first_line, last_edge;
		struct intern values;
	} idle;
};

void draft_init(struct draft *draft, struct topology *topo, struct text *text,
		const struct read_options *options, struct error *err);
void draft_free(struct draft *draft);

/* These return an index, or -1 with an error to which the caller adds the place. */
int draft_string(struct draft *draft, const char *text);
int draft_vertex(struct draft *draft, const char *id);
int draft_declare(struct draft *draft, const char *id, uint32_t line);
int draft_edge(struct draft *draft, uint32_t from, uint32_t to, uint32_t line);
/* The one of that name, which is new if need be. */
int draft_attribute(struct draft *draft, const char *name);
/* Always a new one. */
int draft_add_attribute(struct draft *draft, const char *name);
/* These return 0 or -1. A vertex keeps its first label, and a value is of the last edge. */
int draft_label(struct draft *draft, uint32_t vertex, char *label);
int draft_value(struct draft *draft, uint32_t attribute, const char *text, uint32_t line);

static inline const char *draft_text(const struct draft *draft, uint32_t string)
{
	return intern_key(&draft->strings, string);
}

/* Puts the file and @line before the error. */
#define fail_at(draft, line) fail_within((draft)->err, "%s:%u", (draft)->text->name, line)

int read_csv(struct draft *draft);
int read_graphml(struct draft *draft);
int read_gml(struct draft *draft);
int read_containerlab(struct draft *draft);

int draft_choose_metrics(struct draft *draft);
int draft_find_repeats(struct draft *draft);
int draft_build(struct draft *draft);
