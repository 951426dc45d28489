/* SPDX-License-Identifier: BSD-2-Clause */
/* A link-state database that an operator has saved from a routing daemon's show commands. */
#pragma once

#include "source.h"

#define MAX_SAVED_SIZE (64U << 20)

struct saved_options {
	const char *area; /* NULL for the first */
	const struct source *source; /* for its markers and its members */
	bool all_members; /* whatever the markers say */
};

/* By the first lines alone. For both functions @text has been through text_decode(). */
bool is_saved_database(const struct text *text);
/* Gives one area, finished and with its notes. On failure @topo is empty. */
int saved_read(struct topology *topo, struct text *text, const struct saved_options *options,
	       struct error *err);
