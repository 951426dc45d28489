// SPDX-License-Identifier: BSD-2-Clause
#include "core/handling.h"

#define ROUND_NS NS_PER_S
#define TRY_NS (100 * NS_PER_MS)
#define TRIES 8
#define FIRST_TRIES 3
#define ALL_PROBES (PROBE_PING | PROBE_COLOURED_PING | PROBE_ROUND_TRIP | PROBE_HELLO)
#define BOTH_FAMILIES 3

/* The probes to which it is expected to answer, and those that could show something better. */
static unsigned int first_probes(const struct handling *h)
{
	if (h->state == SW_TESTING || handling_echoes(h))
		return PROBE_HELLO;
	if (h->state == SW_TAKES_NO_MARKS)
		return PROBE_HELLO | PROBE_PING;
	return handling_is_old(h) ? ALL_PROBES & ~PROBE_ROUND_TRIP : ALL_PROBES;
}

/* Anything less than it showed the last time is believed only after all tries. */
static bool round_is_over(const struct handling *h)
{
	if (h->tries == TRIES || h->state == SW_TESTING || handling_echoes(h))
		return h->tries == TRIES;
	if (h->state == SW_TAKES_NO_MARKS)
		return h->best >= SHOWS_WITHDRAWAL;
	return !handling_is_old(h) || h->best >= SHOWS_COLOURS;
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
	unsigned int probes;

	if (h->tries && round_is_over(h)) {
		decide(h, round_trips, now);
		return 0;
	}
	h->next_ns = now + TRY_NS;
	probes = h->tries++ < FIRST_TRIES ? first_probes(h) : ALL_PROBES;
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
