// SPDX-License-Identifier: BSD-2-Clause
#include "exit_readers.h"

static void empty_batch(struct exit_batch *batch)
{
	batch->records.count = 0;
	batch->complete = false;
	batch->due_ns = NEVER;
	batch->fd = -1;
}

static int open_feed(struct exit_feed **feed, const struct source *source, struct error *err)
{
	const struct exit_reader *reader = source->kind == SOURCE_BIRD ? &bird_exits : &frr_exits;

	if (!source_is_igp(source->kind))
		return fail(err, "there is no routing daemon to learn exits from");
	*feed = calloc(1, reader->size);
	if (!*feed)
		return fail_memory(err);
	(*feed)->reader = reader;
	return reader->open(*feed, source, err);
}

int exit_feed_read(struct exit_feed **feed, const struct source *source,
		   const struct exit_questions *questions, struct exit_batch *batch,
		   struct error *err)
{
	int result = vec_reserve(&batch->records, MAX_EXIT_BATCH) ? 0 : fail_memory(err);

	empty_batch(batch);
	if (!result && !*feed)
		result = open_feed(feed, source, err);
	if (!result)
		result = (*feed)->reader->read(*feed, questions, batch, err);
	FORMAT(batch->daemon, "%s", *feed ? (*feed)->daemon : "");
	if (result) {
		empty_batch(batch);
		exit_feed_close(feed);
	}
	return result;
}

void exit_feed_close(struct exit_feed **feed)
{
	if (*feed)
		(*feed)->reader->close(*feed);
	free(*feed);
	*feed = NULL;
}
