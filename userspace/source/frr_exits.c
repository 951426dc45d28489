// SPDX-License-Identifier: BSD-2-Clause
/*
 * Exits from FRR, as a client to which zebra redistributes its BGP and static routes.
 *
 * zebra does not wait for a slow client. It queues each message in a buffer of its own, which
 * costs it about 3 KB for a route that takes 60 bytes here. So a burst is read as fast as it comes,
 * into a backlog, and handed on at the caller's pace.
 */
#include "exit_readers.h"
#include "inbox.h"
#include "zapi.h"

#define MAX_BACKLOG (64U << 20) /* a million routes */
#define BURST_SIZE 8192 /* less than fills the socket, if each message is written alone */
#define BURST_NS (50 * NS_PER_MS) /* of reading in one call */
#define MAX_MESSAGES (4 * MAX_EXIT_BATCH) /* in one call, counting those that are no routes */

enum dump_state {
	DUMP_WANTED,
	DUMP_REQUESTED,
	DUMP_READ,
};

struct frr_feed {
	struct exit_feed base;
	const struct zapi_layout *layout;
	struct inbox zebra;
	enum dump_state dump;
};

static struct frr_feed *frr_of(struct exit_feed *feed)
{
	return CONTAINER_OF(feed, struct frr_feed, base);
}

static int check_version(struct frr_feed *f, const struct source *source, struct error *err)
{
	struct text reply;
	struct talk vty;

	if (talk_open_daemon(&vty, source, "zebra.vty", err))
		return -1;
	if (!vty.ask(&vty, "show version", &reply, err)) {
		f->layout =
			zapi_find_layout(reply.bytes, f->base.daemon, sizeof(f->base.daemon), err);
		text_free(&reply);
	}
	talk_close(&vty);
	return f->layout ? 0 : -1;
}

static int open_frr(struct exit_feed *feed, const struct source *source, struct error *err)
{
	struct frr_feed *f = frr_of(feed);

	f->zebra.talk.fd = -1;
	if (check_version(f, source, err))
		return -1;
	return inbox_open(&f->zebra, source, "zserv.api", err);
}

static int request_dump(struct frr_feed *f, struct error *err)
{
	uint8_t request[ZAPI_REQUEST_SIZE];

	zapi_request(f->layout, request);
	f->dump = DUMP_REQUESTED;
	return inbox_send(&f->zebra, request, sizeof(request), err);
}

static int drain(struct inbox *zebra, struct error *err)
{
	uint64_t deadline = now_ns() + BURST_NS;
	size_t total = 0;

	while (inbox_size(zebra) < MAX_BACKLOG && now_ns() < deadline) {
		int got = inbox_fill(zebra, total >= BURST_SIZE ? PAUSE_MS : 0, err);

		if (got <= 0)
			return got;
		total += got;
	}
	return 0;
}

/* Returns 1 if it has left whole messages for the next call. */
static int take_messages(struct frr_feed *f, struct exit_batch *batch, struct error *err)
{
	struct inbox *zebra = &f->zebra;

	for (uint32_t count = 0; inbox_size(zebra); count++) {
		struct zapi_message message;
		int size = zapi_parse(f->layout, zebra->bytes.at + zebra->taken, inbox_size(zebra),
				      &message, err);

		if (size <= 0)
			return size ? fail_within(err, "%s (%s)", zebra->talk.path,
						  f->base.daemon) :
				      0;
		if (batch_is_full(batch) || count == MAX_MESSAGES)
			return 1;
		zebra->taken += size;
		if (message.kind == ZAPI_ROUTE)
			batch_add(batch, &message.record);
		else if (message.kind == ZAPI_DUMP_END && f->dump == DUMP_REQUESTED)
			f->dump = DUMP_READ;
	}
	return 0;
}

static int read_frr(struct exit_feed *feed, const struct exit_questions *questions,
		    struct exit_batch *batch, struct error *err)
{
	struct frr_feed *f = frr_of(feed);
	int more;

	/* zebra installs no route while it dumps its table. */
	if (f->dump == DUMP_WANTED && questions->converging)
		batch_due(batch, now_ns() + CONVERGING_POLL_NS);
	else if (f->dump == DUMP_WANTED && request_dump(f, err))
		return -1;
	if (drain(&f->zebra, err) || (more = take_messages(f, batch, err)) < 0)
		return -1;
	if (more)
		batch_due(batch, now_ns());
	batch->complete = f->dump == DUMP_READ && !more;
	batch->fd = f->zebra.talk.fd;
	return 0;
}

static void close_frr(struct exit_feed *feed)
{
	inbox_close(&frr_of(feed)->zebra);
}

const struct exit_reader frr_exits = { sizeof(struct frr_feed), open_frr, read_frr, close_frr };
