/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "topology.h"

#define FOLDED_SIZE (MAX_NAME * 4)
#define FORMATS_READ \
	"swerve reads .topo, CSV, GraphML, GML and containerlab files, and saved OSPF and IS-IS databases"

/* False when memory is short. */
bool list_destinations(struct topology *topo);
bool list_parts(struct topology *topo);
void srlgs_free(struct srlgs *groups);

int check_name_text(const char *name, struct error *err);
/* ASCII letters alone. Routers of any version must agree on it. */
void fold_case(const char *name, char *folded, size_t size);
/*
 * The same for names that a person would take for one: any letter case and Unicode form, with no
 * invisible characters and no runs of spaces. @folded has FOLDED_SIZE bytes.
 */
void fold_name(const char *name, bool drop_accents, char *folded);
/* To Unicode's composed form, NFC, if it fits. */
void compose_name(char *name, size_t size);

#define NAMES_LISTED 12

/* For a message: "'a', 'b' and 3 more". */
struct name_list {
	char text[400];
	uint32_t count, listed;
};

void name_list_add(struct name_list *list, const char *name);
/* Ends the list. */
const char *name_list_text(struct name_list *list);

struct more_text {
	char text[40];
};

/* " (and 3 more like it)", after a note on the first of a kind. */
struct more_text and_more(uint32_t count);
void note_similar_names(struct topology *topo);
void note_lone_srlgs(struct topology *topo);

enum file_format {
	FORMAT_TOPO,
	FORMAT_CSV,
	FORMAT_GRAPHML,
	FORMAT_GML,
	FORMAT_CONTAINERLAB,
	FILE_FORMATS
};

/* Returns a file_format, or fails with the name of one that is not read. */
int find_format(const struct text *text, struct error *err);

int parse_topo(struct topology *topo, struct text *text, struct error *err);

struct srlg_cell {
	uint32_t link, text, line;
};

/* The cells or attributes that name links' groups. One is understood only beside the others. */
struct srlg_cells {
	struct intern texts;
	VEC(struct srlg_cell) list;
};

/* False when memory is short. */
bool srlg_cells_add(struct srlg_cells *cells, uint32_t link, const char *text, uint32_t line);
int srlg_cells_apply(const struct srlg_cells *cells, struct topology *topo, const struct text *file,
		     struct error *err);
void srlg_cells_free(struct srlg_cells *cells);
