// SPDX-License-Identifier: BSD-2-Clause
/* Reads a live source again and again, off the main thread, and keeps its last good word. */
#include <signal.h>

#include "internal.h"

#define IGP_POLL_NS NS_PER_S
#define DISCOVER_POLL_NS (10 * NS_PER_S) /* events do the work; this catches a lost one */
#define DISCOVER_COALESCE_NS (20 * NS_PER_MS)
#define POLLS_A_FULL_READING 30
#define REST_FACTOR \
	20 /* a large database costs the routing daemon at most this share of its time */

static void *read_source(void *daemon)
{
	struct daemon *d = daemon;
	struct reader *reader = &d->reader;

	reader->result = model_read(&reader->model, &reader->settings, &reader->memory,
				    reader->digest, &reader->err);
	ev_async_send(d->loop, &reader->done);
	return NULL;
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct daemon *d = timer->data;
	struct reader *reader = &d->reader;
	const struct model *newest = d->convergence.pending ? d->convergence.pending : d->model;
	sigset_t all, old;

	reader->settings = d->settings;
	reader->digest = newest ? newest->local_digest : 0;
	reader->started_ns = now_ns();
	/* The fingerprint misses a few changes, such as an advertisement that has just aged out. */
	if (reader->urgent || ++reader->polls % POLLS_A_FULL_READING == 0)
		reader->memory.fingerprint = 0;
	reader->again = reader->urgent = false;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	reader->running = !pthread_create(&reader->thread, NULL, read_source, d);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (!reader->running)
		set_timer(d, timer, IGP_POLL_NS, on_timer);
}

void reader_poke(struct daemon *d, uint64_t delay_ns)
{
	struct reader *reader = &d->reader;

	if (!ev_is_active(&reader->done))
		return;
	reader->urgent |= delay_ns < IGP_POLL_NS;
	if (reader->running)
		reader->again = true;
	else if (!ev_is_active(&reader->timer) ||
		 ev_timer_remaining(d->loop, &reader->timer) * NS_PER_S > (double)delay_ns)
		set_timer(d, &reader->timer, delay_ns, on_timer);
}

static void on_done(struct ev_loop *loop, ev_async *async, int events)
{
	struct daemon *d = async->data;
	struct reader *reader = &d->reader;
	uint64_t took = now_ns() - reader->started_ns, poll = IGP_POLL_NS;

	if (!reader->running)
		return;
	pthread_join(reader->thread, NULL);
	reader->running = false;
	if (reader->result < 0) {
		if (strcmp(reader->err.text, d->source_error.text) != 0)
			tell(d, "source", "%s; %s", reader->err.text,
			     d->model ? "keeping the last good topology" : "waiting");
		d->source_error = reader->err;
	} else {
		if (*d->source_error.text)
			tell(d, "source", "%s answers again",
			     source_names[d->settings.source.kind]);
		d->source_error.text[0] = '\0';
		poll = d->settings.source.kind == SOURCE_DISCOVER ?
			       DISCOVER_POLL_NS :
			       MAX(poll, MIN(took * REST_FACTOR, 10 * NS_PER_S));
	}
	if (reader->model)
		converge_offer(d, reader->model);
	reader->model = NULL;
	reader_poke(d, reader->again ? MAX(took, DISCOVER_COALESCE_NS) : poll);
}

static void on_namespace_event(struct ev_loop *loop, ev_io *io, int events)
{
	struct daemon *d = io->data;

	netlink_drain(&d->reader.events, NULL, NULL);
	reader_poke(d, DISCOVER_COALESCE_NS);
}

int reader_start(struct daemon *d, struct error *err)
{
	struct reader *reader = &d->reader;

	if (d->settings.source.kind == SOURCE_FILE)
		return 0;
	if (d->settings.source.kind == SOURCE_DISCOVER) {
		if (discover_listen(&reader->events, err))
			return -1;
		watch_fd(d, &reader->events_io, netlink_fd(&reader->events), on_namespace_event);
	}
	ev_async_init(&reader->done, on_done);
	reader->done.data = d;
	ev_async_start(d->loop, &reader->done);

	reader_poke(d, 0);
	return 0;
}

void reader_stop(struct daemon *d)
{
	struct reader *reader = &d->reader;

	if (reader->running)
		pthread_join(reader->thread, NULL);
	reader->running = false;
	model_free(reader->model);
	reader->model = NULL;
	ev_timer_stop(d->loop, &reader->timer);
	ev_async_stop(d->loop, &reader->done);
	ev_io_stop(d->loop, &reader->events_io);
	netlink_close(&reader->events);
}
