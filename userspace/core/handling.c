// SPDX-License-Identifier: BSD-2-Clause
#include "core/handling.h"

#define ROUND_NS NS_PER_S
#define TRY_NS (100 * NS_PER_MS)
#define TRIES 8
#define FIRST_TRIES 3
#define ALL_PROBES (PROBE_PING | PROBE_COLOURED_PING | PROBE_ROUND_TRIP | PROBE_HELLO)
#define BOTH_FAMILIES 3

/* Anything less than a neighbour showed the last time is believed only after all tries. */
struct expectation {
	unsigned int probes; /* those that it should answer, and those that could show better */
	bool is_met;
};

static struct expectation expect(const struct handling *h)
{
	/* An echo ends the round by itself. */
	if (h->state == SW_TESTING || handling_echoes(h))
		return (struct expectation){ PROBE_HELLO, false };
	if (h->state == SW_TAKES_NO_MARKS)
		return (struct expectation){ PROBE_HELLO | PROBE_PING,
					     h->best >= SHOWS_WITHDRAWAL };
	if (handling_is_old(h))
		return (struct expectation){ ALL_PROBES & ~PROBE_ROUND_TRIP,
					     h->best >= SHOWS_COLOURS };
	return (struct expectation){ ALL_PROBES, true };
}

void handling_set(struct handling *h, enum map_handling state, uint64_t now)
{
	if (h->state != state)
		h->since_ns = now;
	h->state = state;
	h->best = SHOWS_NOTHING;
	h->tries = 0;
	/* On whole seconds, so that all neighbours share one wake-up. */
	h->next_ns = (now / ROUND_NS + 1) * ROUND_NS;
}

void handling_test(struct handling *h, uint64_t now)
{
	handling_set(h, SW_TESTING, now);
	h->next_ns = now;
}

void handling_echo(struct handling *h, enum service service, uint8_t flags, uint64_t now)
{
	h->may_be_old = false;
	h->has_left = service != SERVICE_RUNNING;
	h->echo_flags = flags;
	handling_set(h, h->has_left ? SW_WITHDRAWING : SW_TAKES_LABELS, now);
}

void handling_ping_answered(struct handling *h, enum evidence evidence)
{
	if (evidence <= SHOWS_SERVICE && (h->tries || !handling_echoes(h)))
		h->best = MAX(h->best, evidence);
}

static void decide(struct handling *h, bool round_trips, uint64_t now)
{
	if (h->best != SHOWS_NOTHING || round_trips)
		h->may_be_old = h->best == SHOWS_COLOURS;
	if (h->best >= SHOWS_COLOURS)
		h->has_left = h->best == SHOWS_WITHDRAWAL;
	handling_set(h,
		     h->best == SHOWS_COLOURS ? SW_TAKES_COLOURS :
		     h->best == SHOWS_SERVICE ? SW_TAKES_NO_MARKS :
		     h->has_left	      ? SW_LEFT :
		     h->may_be_old	      ? SW_ASSUMED :
						SW_ABSENT,
		     now);
}

/* Tries are counted, and not time: a daemon that stood still has missed no answer. */
unsigned int handling_advance(struct handling *h, bool round_trips, uint64_t now)
{
	struct expectation expected = expect(h);
	unsigned int probes;

	if (h->tries == TRIES || (h->tries && expected.is_met)) {
		decide(h, round_trips, now);
		return 0;
	}
	h->next_ns = now + TRY_NS;
	probes = h->tries++ < FIRST_TRIES ? expected.probes : ALL_PROBES;
	return round_trips ? probes : probes & ~PROBE_ROUND_TRIP;
}

uint8_t handling_no_transit(const struct handling *h)
{
	if (h->state == SW_TAKES_LABELS)
		return h->echo_flags / ECHO_NOT_FORWARDING & BOTH_FAMILIES;
	return h->state == SW_TESTING || h->state == SW_ABSENT || handling_has_withdrawn(h) ?
		       BOTH_FAMILIES :
		       0;
}
