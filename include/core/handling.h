/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * What a neighbour does with packets, as far as it has shown. ARP says only that its kernel runs.
 *
 * Once a second it is asked for an echo of our hello. If none comes it is asked again, and pinged;
 * the best answer of such a round decides:
 *
 *   an echo                    it takes labels, and says whether it routes
 *   its programs' to a ping    swerve runs there, but marks do not cross the link
 *   any to a coloured ping     it runs release 0.1.0, which knows no hello
 *   its kernel's to a ping     nothing that can be relied on: a default route would do for that
 */
#pragma once

#include "maps.h"
#include "util.h"

enum handling_probe {
	PROBE_PING = 1,
	PROBE_COLOURED_PING = 2,
	/* A coloured answer to ourselves, which release 0.1.0 forwards in spite of a firewall. */
	PROBE_ROUND_TRIP = 4,
	PROBE_HELLO = 8,
};

struct handling {
	enum map_handling state;
	uint64_t since_ns;
	bool may_be_old; /* nothing says that it does not run release 0.1.0 */
	bool has_left; /* its last word was that it withdraws */
	uint8_t echo_flags;

	/* The round. */
	enum evidence best;
	uint32_t tries;
	uint64_t next_ns;
};

/* Its link or its role has changed, so what it has shown no longer counts. */
void handling_test(struct handling *h, uint64_t now);
/* For a neighbour that cannot be asked. */
void handling_set(struct handling *h, enum map_handling state, uint64_t now);
void handling_echo(struct handling *h, enum service service, uint8_t flags, uint64_t now);
void handling_ping_answered(struct handling *h, enum evidence evidence);
/* Call it at @h->next_ns. Returns the probes to send. @round_trips says if that one can be. */
unsigned int handling_advance(struct handling *h, bool round_trips, uint64_t now);

static inline bool handling_echoes(const struct handling *h)
{
	return h->state == SW_TAKES_LABELS || h->state == SW_WITHDRAWING;
}

static inline bool handling_is_old(const struct handling *h)
{
	return h->state == SW_ASSUMED || h->state == SW_TAKES_COLOURS;
}

static inline bool handling_has_withdrawn(const struct handling *h)
{
	return h->state == SW_WITHDRAWING || h->state == SW_LEFT;
}

static inline bool handling_refuses_marks(const struct handling *h)
{
	return h->state == SW_TAKES_NO_MARKS || h->state == SW_ABSENT || h->state == SW_LEFT;
}

/* The families that it has not shown to route, a bit for each. */
uint8_t handling_no_transit(const struct handling *h);
