/* SPDX-License-Identifier: BSD-2-Clause */
/* Has a worker learn the routes' exits from FRR or BIRD, and gives them to the core. */
#pragma once

#include "control/snapshot.h"
#include "exit_feed.h"
#include "mirror.h"

/* Ready when zeroed and given the first five. */
struct exit_reader {
	struct ev_loop *loop;
	struct worker *worker;
	struct core *core;
	struct mirror *mirror;
	const struct settings *settings;

	struct exits_status status;
	ev_io watcher;
	uint64_t due_ns, retry_after_ns;
	uint64_t read_ns; /* when the batch was */
	uint32_t applied; /* of its records */

	struct job job;
	struct {
		struct source source;
		struct exit_feed *feed;
		struct exit_questions questions;
		struct exit_batch batch;
		int result;
		struct error err;
	} reading;
};

/* Returns when to call it next. */
uint64_t exit_reader_advance(struct exit_reader *reader, uint64_t now);
void exit_reader_free(struct exit_reader *reader);
