// SPDX-License-Identifier: BSD-2-Clause
#include "exit_reader.h"

#define RECORDS_A_TURN 256
#define FIRST_RETRY_NS NS_PER_S
#define LONGEST_RETRY_NS (16 * NS_PER_S)

static void read_batch(struct job *job)
{
	typeof(((struct exit_reader *)0)->reading) *r =
		&CONTAINER_OF(job, struct exit_reader, job)->reading;

	r->result = exit_feed_read(&r->feed, &r->source, &r->questions, &r->batch, &r->err);
	vec_free(&r->questions.changed);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
	ev_io_stop(loop, watcher);
	CONTAINER_OF(watcher, struct exit_reader, watcher)->due_ns = 0;
}

static void on_batch(struct job *job)
{
	struct exit_reader *reader = CONTAINER_OF(job, struct exit_reader, job);
	struct exit_batch *batch = &reader->reading.batch;

	reader->applied = 0;
	if (reader->reading.result) {
		batch->records.count = 0;
		reader->status = (struct exits_status){ .state = EXITS_UNAVAILABLE,
							.error = reader->reading.err };
		reader->retry_after_ns =
			MIN(MAX(2 * reader->retry_after_ns, FIRST_RETRY_NS), LONGEST_RETRY_NS);
		reader->due_ns = now_ns() + reader->retry_after_ns;
		return;
	}
	/* The kernel has told of a route before its daemon does. */
	if (batch->records.count)
		mirror_receive(reader->mirror);
	reader->read_ns = now_ns();
	reader->due_ns = batch->due_ns;
	if (batch->fd >= 0) {
		ev_io_init(&reader->watcher, on_readable, batch->fd, EV_READ);
		ev_io_start(reader->loop, &reader->watcher);
	}
}

/* Returns whether all are in the core. */
static bool apply_batch(struct exit_reader *reader, uint64_t now)
{
	const struct exit_batch *batch = &reader->reading.batch;
	uint32_t end = MIN(reader->applied + RECORDS_A_TURN, batch->records.count);

	if (reader->applied < end &&
	    (reader->mirror->unread || prefixes_queued(&reader->core->tree) ||
	     mirror_complete_until(reader->mirror, now) < reader->read_ns))
		return false;
	for (; reader->applied < end; reader->applied++)
		binding_set_exits(&reader->core->binding, &batch->records.at[reader->applied]);
	if (end < batch->records.count || !reader->reading.feed)
		return end == batch->records.count;
	reader->status =
		(struct exits_status){ .state = batch->complete ? EXITS_KNOWN : EXITS_READING };
	FORMAT(reader->status.daemon, "%s", batch->daemon);
	if (batch->complete)
		reader->retry_after_ns = 0;
	return true;
}

static void hang_up(struct exit_reader *reader, enum exits_state state)
{
	ev_io_stop(reader->loop, &reader->watcher);
	exit_feed_close(&reader->reading.feed);
	reader->reading.batch.records.count = reader->applied = 0;
	reader->status = (struct exits_status){ .state = state };
	reader->due_ns = 0;
}

uint64_t exit_reader_advance(struct exit_reader *reader, uint64_t now)
{
	const struct settings *settings = reader->settings;
	struct exit_questions *questions = &reader->mirror->news.exits;
	bool wanted = source_is_igp(settings->source.kind) && settings->exits;

	if (reader->job.busy)
		return NEVER;
	if (wanted == (reader->status.state == EXITS_OFF) ||
	    (reader->reading.feed &&
	     strcmp(settings->source.socket, reader->reading.source.socket) != 0))
		hang_up(reader, wanted ? EXITS_READING : EXITS_OFF);
	if (!wanted || reader->mirror->state != MIRROR_LIVE)
		return NEVER;
	if (!apply_batch(reader, now))
		return reader->core->rib.phase == RIB_LIVE &&
				       !reader->core->binding.changes.prefixes.count ?
			       now :
			       NEVER;
	if (now < reader->due_ns &&
	    !(reader->reading.feed && (questions->changed.count || questions->overflowed)))
		return reader->due_ns;
	ev_io_stop(reader->loop, &reader->watcher);
	reader->reading.source = settings->source;
	reader->reading.questions = *questions;
	reader->reading.questions.converging = reader->core->rewriting.busy;
	*questions = (struct exit_questions){};
	worker_submit(reader->worker, &reader->job, read_batch, on_batch);
	return NEVER;
}

void exit_reader_free(struct exit_reader *reader)
{
	hang_up(reader, EXITS_OFF);
	vec_free(&reader->reading.batch.records);
}
