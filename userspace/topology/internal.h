/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "topology.h"

/* Routers from a file without IDs are numbered in 198.18.0.0/15, the range kept for tests. */
#define MADE_UP_IDS 0xc6120000U

/* False when memory is short. */
bool list_destinations(struct topology *topo);

int parse_topo(struct topology *topo, struct text *text, struct error *err);
int parse_graphml(struct topology *topo, struct text *text, const char *metric, struct error *err);
int parse_csv(struct topology *topo, struct text *text, const char *metric, struct error *err);

/* "IGP metric" becomes "igpmetric". */
void letters_of(const char *name, char *letters, size_t size);
bool is_metric_name(const char *name);
void note_self_loops(const struct topology *topo, const struct text *text);
