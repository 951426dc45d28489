// SPDX-License-Identifier: BSD-2-Clause
#include "bird_lookups.h"

#include "bird_routes.h"
#include "exit_readers.h"

/* BIRD hangs up if the commands that it has yet to run fill its buffer. */
#define BIRD_BUFFER 1024
#define MAX_IN_FLIGHT (BIRD_BUFFER / sizeof(struct bird_command))
#define LOOKUPS_NS (50 * NS_PER_MS) /* in one call */

bool bird_lookups_add(struct bird_lookups *l, const struct prefix *prefix)
{
	if (l->queued - l->answered == MAX_LOOKUPS)
		return false;
	l->queue[l->queued++ % MAX_LOOKUPS] = *prefix;
	return true;
}

static int send_more(struct bird_lookups *l, struct error *err)
{
	while (l->sent < l->queued && l->sent - l->answered < MAX_IN_FLIGHT) {
		struct bird_command command =
			bird_route_command(&l->queue[l->sent++ % MAX_LOOKUPS], false);

		if (inbox_send(&l->bird, command.text, strlen(command.text), err))
			return -1;
	}
	return 0;
}

static int take_line(struct bird_lookups *l, const char *line, struct exit_batch *batch,
		     struct error *err)
{
	struct prefix asked = l->queue[l->answered % MAX_LOOKUPS];
	struct exit_record record;
	int kind = bird_parse_route(line, &record, err);

	if (kind < 0)
		return -1;
	if (l->answered == l->sent ||
	    (kind == BIRD_ROUTE && prefix_compare(&record.prefix, &asked)))
		return fail(err, "an answer to no question: '%.100s'", line);
	if (kind == BIRD_ROUTE)
		l->found = record.exits;
	if (kind != BIRD_END && kind != BIRD_INTERRUPTED)
		return 0;
	l->answered++;
	if (kind == BIRD_END)
		batch_add(batch, &(struct exit_record){ asked, l->found });
	else
		bird_lookups_add(l, &asked);
	l->found = (struct exit_set){};
	return 0;
}

int bird_lookups_run(struct bird_lookups *l, struct exit_batch *batch, struct error *err)
{
	uint64_t deadline = now_ns() + LOOKUPS_NS;

	while (!batch_is_full(batch) && now_ns() < deadline) {
		char *line;
		int got;

		if (send_more(l, err))
			return -1;
		got = inbox_line(&l->bird, bird_lookups_are_done(l) ? 0 : PAUSE_MS, &line, err);
		if (got <= 0)
			return got;
		if (take_line(l, line, batch, err))
			return fail_within(err, "%s", l->bird.talk.path);
	}
	batch_due(batch, now_ns());
	return 0;
}
