/* SPDX-License-Identifier: BSD-2-Clause */
/* A mirror of this network namespace's routes, without the rest of the daemon. */
#pragma once

#include "../../userspace/daemon/mirror.h"

struct subject {
	struct core core;
	struct mirror mirror;
};

void subject_open(struct subject *s, struct worker *worker);
void subject_close(struct subject *s);
/* One turn. Returns whether there was or is anything to do. */
bool subject_advance(struct subject *s);
void subject_catch_up(struct subject *s);
/* A line for each prefix inside @within, with its routes in order of preference. Free it. */
char *subject_describe(const struct subject *s, const char *within);
