/* SPDX-License-Identifier: BSD-2-Clause */
/* Learns the exits of routes from FRR or BIRD, a batch at a time. It may wait, so a worker does. */
#pragma once

#include "exits.h"
#include "source.h"

#define MAX_EXIT_BATCH 2048
#define MAX_EXIT_QUESTIONS 1024

/* What the kernel's notifications have shown since the last batch. BIRD must be asked for each. */
struct exit_questions {
	VEC(struct prefix) changed; /* at most MAX_EXIT_QUESTIONS */
	bool overflowed; /* more have changed */
	bool converging; /* the routing daemon is busy after a failure, and long work should wait */
};

struct exit_batch {
	VEC(struct exit_record) records; /* at most MAX_EXIT_BATCH, the oldest first */
	/*
	 * The whole table has been read, and nothing is known to be out of date: there is no
	 * backlog, no open question, and no overflow that a scan has yet to make up for.
	 */
	bool complete;
	/* The next batch is due at that time, when @fd is readable, or with new questions. */
	uint64_t due_ns;
	int fd; /* or -1 */
	char daemon[32]; /* its name and version, such as "FRR 8.4.4" */
};

struct exit_feed;

/*
 * Empties @batch and fills it. If *@feed is NULL it connects first, and checks the version. After a
 * failure *@feed is NULL again, and the next call reads the whole table anew.
 *
 * Give each question and each overflow once. The answer may come in a later batch. A reading of the
 * whole table says nothing of the routes that have gone, so forget those that leave the kernel.
 * Call again soon whenever a batch is due: zebra keeps what has not been read, at 3 KB a route.
 */
int exit_feed_read(struct exit_feed **feed, const struct source *source,
		   const struct exit_questions *questions, struct exit_batch *batch,
		   struct error *err);
/* Sets it to NULL, which it may be already. */
void exit_feed_close(struct exit_feed **feed);
