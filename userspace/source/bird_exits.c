// SPDX-License-Identifier: BSD-2-Clause
/*
 * Exits from BIRD, which has no stream of changes. One connection scans the whole table, and
 * another looks up the prefixes that the kernel has reported meanwhile.
 *
 * A route's exit can change while its resolved next hop does not, and then the kernel hears
 * nothing. So BIRD's counters are read now and then, and a scan follows if they have moved. They
 * are read before each scan, so whatever a scan misses brings on another.
 */
#include "bird_lookups.h"
#include "bird_routes.h"
#include "exit_readers.h"

#define CHECK_NS (2 * NS_PER_S) /* between readings of the counters, at least */
#define CALM_NS NS_PER_S /* from the last overflow to the scan that makes up for it */
#define MAX_UNCALM_NS (30 * NS_PER_S) /* from the first, if they go on */
#define TIME_SHARE 20 /* scans get one part in so many of BIRD's time */
#define MAX_REST_NS (300 * NS_PER_S) /* a scan that earns more was waiting, not working */
#define SCAN_NS (20 * NS_PER_MS) /* in one call */
#define BOTH_BUSY_NS \
	(10 * NS_PER_MS) /* a batch names only one connection, so the other is polled */
#define MAX_OVERTAKEN 65536

enum scan_state {
	SCAN_RESTING,
	SCAN_COUNTERS,
	SCAN_IPV4,
	SCAN_IPV6,
};

struct scan {
	enum scan_state state;
	bool is_needed; /* changes are known to have been missed, whatever the counters say */
	bool is_paused;
	uint64_t fingerprint;
	/* Its time, except while it is paused, is an upper bound on what it costs BIRD. */
	uint64_t started_ns, clocked_ns, cost_ns;
	/* Looked up since it began. What it says of these may have waited in the socket for longer.
	 */
	struct intern overtaken;
};

struct bird_feed {
	struct exit_feed base;
	struct bird_lookups lookups;
	struct inbox bird;
	struct scan scan;
	uint64_t fingerprint; /* from before the last scan */
	bool missed; /* changes that no scan has set out to read */
	uint64_t first_missed_ns, last_missed_ns;
	uint64_t checked_ns;
	uint64_t within_share_ns; /* when the work so far will have come down to its share */
	uint64_t last_rest_ns; /* that a scan of routes has earned */
};

static struct bird_feed *bird_of(struct exit_feed *feed)
{
	return CONTAINER_OF(feed, struct bird_feed, base);
}

static int open_bird(struct exit_feed *feed, const struct source *source, struct error *err)
{
	struct bird_feed *f = bird_of(feed);

	f->missed = true;
	f->lookups.bird.talk.fd = -1;
	if (inbox_open(&f->bird, source, NULL, err) ||
	    bird_check_version(f->bird.talk.greeting, feed->daemon, sizeof(feed->daemon), err))
		return -1;
	return inbox_open(&f->lookups.bird, source, NULL, err);
}

static void note_missed(struct bird_feed *f)
{
	f->last_missed_ns = now_ns();
	if (!f->missed)
		f->first_missed_ns = f->last_missed_ns;
	f->missed = true;
}

/* A scan that is needed may run one ahead of the share. */
static uint64_t next_scan_ns(const struct bird_feed *f)
{
	uint64_t calm_ns = MIN(f->last_missed_ns + CALM_NS, f->first_missed_ns + MAX_UNCALM_NS);

	if (!f->missed)
		return MAX(f->checked_ns + CHECK_NS, f->within_share_ns);
	return f->checked_ns ? MAX(calm_ns, f->within_share_ns - f->last_rest_ns) : 0;
}

static int begin_scan(struct bird_feed *f, struct error *err)
{
	uint64_t now = now_ns();

	f->scan = (struct scan){
		.state = SCAN_COUNTERS, .is_needed = f->missed, .started_ns = now, .clocked_ns = now
	};
	f->missed = false;
	return inbox_send(&f->bird, BIRD_COUNTERS_COMMAND, strlen(BIRD_COUNTERS_COMMAND), err);
}

static void clock_scan(struct scan *scan)
{
	uint64_t now = now_ns();

	if (!scan->is_paused)
		scan->cost_ns += now - scan->clocked_ns;
	scan->clocked_ns = now;
}

static void end_scan(struct bird_feed *f)
{
	uint64_t rest_ns;

	clock_scan(&f->scan);
	rest_ns = MIN(f->scan.cost_ns * TIME_SHARE, MAX_REST_NS);
	f->within_share_ns = MAX(f->within_share_ns, f->scan.started_ns) + rest_ns;
	if (f->scan.state != SCAN_COUNTERS)
		f->last_rest_ns = rest_ns;
	f->checked_ns = now_ns();
	intern_free(&f->scan.overtaken);
	f->scan = (struct scan){ .state = SCAN_RESTING };
}

/* Naming the family leaves out BIRD's other default tables, such as that of ROAs. */
static int scan_family(struct bird_feed *f, enum scan_state state, struct error *err)
{
	struct prefix everything = { .addr.version = state == SCAN_IPV4 ? 4 : 6 };
	struct bird_command command = bird_route_command(&everything, true);

	f->scan.state = state;
	return inbox_send(&f->bird, command.text, strlen(command.text), err);
}

static int end_reply(struct bird_feed *f, struct error *err)
{
	const struct scan *scan = &f->scan;

	if (scan->state == SCAN_COUNTERS &&
	    (scan->is_needed || scan->fingerprint != f->fingerprint)) {
		f->fingerprint = scan->fingerprint;
		return scan_family(f, SCAN_IPV4, err);
	}
	if (scan->state == SCAN_IPV4)
		return scan_family(f, SCAN_IPV6, err);
	end_scan(f);
	return 0;
}

static int take_line(struct bird_feed *f, const char *line, struct exit_batch *batch,
		     struct error *err)
{
	struct exit_record record = {};
	int kind = f->scan.state == SCAN_COUNTERS ?
			   bird_parse_counters(line, &f->scan.fingerprint, err) :
			   bird_parse_route(line, &record, err);

	switch (kind) {
	case BIRD_OTHER:
		return 0;
	case BIRD_ROUTE:
		if (intern_find(&f->scan.overtaken, &record.prefix, sizeof(record.prefix)) == NONE)
			batch_add(batch, &record);
		return 0;
	case BIRD_END:
		return end_reply(f, err);
	case BIRD_INTERRUPTED:
		note_missed(f);
		end_scan(f);
		return 0;
	default:
		return fail_within(err, "%s", f->bird.talk.path);
	}
}

static int continue_scan(struct bird_feed *f, struct exit_batch *batch, struct error *err)
{
	uint64_t deadline = now_ns() + SCAN_NS;

	for (int wait_ms = 0; f->scan.state != SCAN_RESTING; wait_ms = PAUSE_MS) {
		char *line;
		int got;

		if (batch_is_full(batch) || now_ns() >= deadline) {
			batch_due(batch, now_ns());
			return 0;
		}
		got = inbox_line(&f->bird, wait_ms, &line, err);
		if (got <= 0)
			return got;
		if (take_line(f, line, batch, err))
			return -1;
	}
	return 0;
}

/* To pause a scan is to stop reading it: BIRD goes on only when the socket has room. */
static int run_scan(struct bird_feed *f, bool converging, struct exit_batch *batch,
		    struct error *err)
{
	if (f->scan.state == SCAN_RESTING && !converging && now_ns() >= next_scan_ns(f) &&
	    begin_scan(f, err))
		return -1;
	if (f->scan.state != SCAN_RESTING) {
		clock_scan(&f->scan);
		f->scan.is_paused = converging;
	}
	if (converging) {
		batch_due(batch, now_ns() + CONVERGING_POLL_NS);
		return 0;
	}
	if (continue_scan(f, batch, err))
		return -1;
	if (f->scan.state == SCAN_RESTING)
		batch_due(batch, next_scan_ns(f));
	else if (bird_lookups_are_done(&f->lookups))
		batch->fd = f->bird.talk.fd;
	else
		batch_due(batch, now_ns() + BOTH_BUSY_NS);
	return 0;
}

static void note_overtaken(struct bird_feed *f, const struct prefix *prefix)
{
	struct intern *overtaken = &f->scan.overtaken;

	if (f->scan.state >= SCAN_IPV4 && (overtaken->keys.count >= MAX_OVERTAKEN ||
					   intern_add(overtaken, prefix, sizeof(*prefix)) == NONE))
		note_missed(f);
}

static int read_bird(struct exit_feed *feed, const struct exit_questions *questions,
		     struct exit_batch *batch, struct error *err)
{
	struct bird_feed *f = bird_of(feed);

	if (questions->overflowed)
		note_missed(f);
	vec_each(prefix, &questions->changed)
		if (!bird_lookups_add(&f->lookups, prefix))
			note_missed(f);
	if (bird_lookups_run(&f->lookups, batch, err))
		return -1;
	vec_each(record, &batch->records)
		note_overtaken(f, &record->prefix);
	/* Even with nothing asked, it tells when BIRD has gone. */
	batch->fd = f->lookups.bird.talk.fd;
	if (run_scan(f, questions->converging, batch, err))
		return -1;
	batch->complete = !f->missed && !f->scan.is_needed && bird_lookups_are_done(&f->lookups);
	return 0;
}

static void close_bird(struct exit_feed *feed)
{
	struct bird_feed *f = bird_of(feed);

	inbox_close(&f->lookups.bird);
	inbox_close(&f->bird);
	intern_free(&f->scan.overtaken);
}

const struct exit_reader bird_exits = { sizeof(struct bird_feed), open_bird, read_bird,
					close_bird };
