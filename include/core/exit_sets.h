/* SPDX-License-Identifier: BSD-2-Clause */
/* The distinct sets of exits, by number. A million routes have few. Ready when zeroed. */
#pragma once

#include "exits.h"
#include "registry.h"

struct exit_sets {
	struct registry sets;
};

/* 0 stands for the empty set, and is also the answer without memory. Any other must be released. */
uint32_t exit_sets_take(struct exit_sets *sets, const struct exit_set *exits);
void exit_sets_hold(struct exit_sets *sets, uint32_t number);
void exit_sets_release(struct exit_sets *sets, uint32_t number);
const struct exit_set *exit_sets_at(const struct exit_sets *sets, uint32_t number);

#define exit_each(exit, set)                                                                     \
	for (const struct addr *exit = (set)->at; exit < (set)->at + MAX_EXITS && exit->version; \
	     exit++)
