/* SPDX-License-Identifier: BSD-2-Clause */
/* Asks BIRD for the exits of single prefixes, several at a time, on a connection of its own. */
#pragma once

#include "exit_feed.h"
#include "inbox.h"

#define MAX_LOOKUPS (4 * MAX_EXIT_QUESTIONS)

struct bird_lookups {
	struct inbox bird;
	/* A ring. The counts only grow, and answered <= sent <= queued. */
	struct prefix queue[MAX_LOOKUPS];
	uint64_t answered, sent, queued;
	struct exit_set found; /* so far, in the reply that is being read */
};

/* False if too many are waiting. */
bool bird_lookups_add(struct bird_lookups *l, const struct prefix *prefix);
/* Adds the answers that come within a short time to @batch. */
int bird_lookups_run(struct bird_lookups *l, struct exit_batch *batch, struct error *err);

static inline bool bird_lookups_are_done(const struct bird_lookups *l)
{
	return l->answered == l->queued;
}
