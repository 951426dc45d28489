/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "topology.h"

/* Routers from a file without IDs are numbered in 198.18.0.0/15, the range kept for tests. */
#define MADE_UP_IDS 0xc6120000U

/* False when memory is short. */
bool list_destinations(struct topology *topo);
void srlgs_free(struct srlgs *groups);

int check_name_text(const char *name, struct error *err);
void fold_case(const char *name, char *folded, size_t size);

int parse_topo(struct topology *topo, struct text *text, struct error *err);
int parse_graphml(struct topology *topo, struct text *text, const char *metric, struct error *err);
int parse_csv(struct topology *topo, struct text *text, const char *metric, struct error *err);

/* "IGP metric" becomes "igpmetric". */
void letters_of(const char *name, char *letters, size_t size);
bool is_metric_name(const char *name);
bool is_srlg_name(const char *name);
void note_self_loops(const struct topology *topo, const struct text *text);
void note_lone_srlgs(const struct topology *topo, const struct text *text);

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
