/* SPDX-License-Identifier: BSD-2-Clause */
/* What differs from one routing daemon's exit feed to the next. */
#pragma once

#include "exit_feed.h"

/* Each reader's state begins with this. */
struct exit_feed {
	const struct exit_reader *reader;
	char daemon[sizeof(((struct exit_batch *)0)->daemon)];
};

struct exit_reader {
	size_t size; /* of its state, which starts as zeroes */
	/* close() follows even if it fails. */
	int (*open)(struct exit_feed *feed, const struct source *source, struct error *err);
	/* @batch is empty, has room for MAX_EXIT_BATCH records, and is never due. */
	int (*read)(struct exit_feed *feed, const struct exit_questions *questions,
		    struct exit_batch *batch, struct error *err);
	void (*close)(struct exit_feed *feed);
};

extern const struct exit_reader frr_exits, bird_exits;

/* How often a reader that waits for the end of `converging` asks to be called. */
#define CONVERGING_POLL_NS (250 * NS_PER_MS)
/* A daemon that is sending a long reply pauses no longer than this. */
#define PAUSE_MS 2

static inline bool batch_is_full(const struct exit_batch *batch)
{
	return batch->records.count >= MAX_EXIT_BATCH;
}

static inline void batch_add(struct exit_batch *batch, const struct exit_record *record)
{
	batch->records.at[batch->records.count++] = *record;
}

static inline void batch_due(struct exit_batch *batch, uint64_t when_ns)
{
	batch->due_ns = MIN(batch->due_ns, when_ns);
}
