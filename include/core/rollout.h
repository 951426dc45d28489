/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * When each port's XDP program may be attached, replaced or removed. Many drivers reset the port
 * for that, which takes the link away for seconds. So it is made a planned failure, of one link at
 * a time. Nothing waits for this: until its turn, a port is protected by tc.
 *
 *   IDLE --> STEERING --> TOUCHING --> WATCHING --> LOOKING --> IDLE
 *     |                      ^            |            |          ^
 *     +----------------------+            +------------+-> RESETTING --> RECOVERING
 *
 * A port whose driver is known to keep running skips the steering, but is watched all the same.
 */
#pragma once

#include "util.h"

#define CARRIER_PATIENCE_S 30
#define OVERDUE_PORT \
	"%s has had no carrier for %u s since its XDP program changed, so no other port's program is changed until it is back, or until a reload"
/* After so many ports in a row have kept running as expected, the rest are not watched. */
#define PORTS_TO_WATCH 4

enum rollout_state {
	ROLLOUT_IDLE,
	ROLLOUT_STEERING, /* both ends move their traffic off the link */
	ROLLOUT_TOUCHING, /* the next round makes the change */
	ROLLOUT_WATCHING, /* for a carrier that goes only afterwards */
	ROLLOUT_LOOKING, /* the next round reads it, as its event may be a second late */
	ROLLOUT_RESETTING,
	ROLLOUT_RECOVERING, /* until the neighbours and the routes are back */
};

struct rollout_port {
	uint32_t ifindex;
	bool due; /* its program is to change */
	bool may_reset; /* by its driver */
	bool is_link; /* and not only an access interface */
	bool carrier;
	uint32_t carrier_losses, neighbours_up;
};

struct rollout_facts {
	const struct rollout_port *ports;
	uint32_t count, pause_ms;
	bool settled; /* no change of the topology is under way, nor a neighbour's reset */
	bool has_repairs; /* the other routers count on this one, and it on them */
	bool leaving; /* the programs must go, so every wait has an end */
};

/* The port whose turn it is, or 0. */
struct port_turn {
	uint32_t ifindex, neighbours_up; /* before it */
	bool touch; /* its program is to change in this round, and else it is only looked at */
};

/* Ready when zeroed. */
struct rollout {
	enum rollout_state state;
	struct rollout_port port; /* as it was before its change */
	bool steered;
	bool cuts_off; /* it is the last link in use, which only an exit touches */
	bool seen_reset; /* so every port is taken to reset */
	bool overdue; /* the carrier is not back, and no other port is touched until it is */
	bool round_begun; /* in this state */
	uint32_t kept_running;
	uint64_t deadline_ns, patience_ends_ns, quiet_since_ns;
};

/* Returns when to call it next. The facts are of the last round, which must have ended. */
uint64_t rollout_advance(struct rollout *rollout, const struct rollout_facts *facts, uint64_t now);
/* A round reads all ports afresh. */
struct port_turn rollout_begin_round(struct rollout *rollout);
/* Begins with the wait for a port whose program an earlier daemon has changed. */
void rollout_inherit(struct rollout *rollout, struct port_turn turn, uint64_t now);
/* Goes on without a port that is overdue. */
void rollout_resume(struct rollout *rollout);
/* Whether ports are left that take only their pause. */
bool rollout_is_brief(const struct rollout *rollout, const struct rollout_facts *facts);
/* Whether none is left, and none is known to be out for its change. */
bool rollout_is_over(const struct rollout *rollout, const struct rollout_facts *facts);

static inline bool rollout_wants_round(const struct rollout *rollout)
{
	return (rollout->state == ROLLOUT_TOUCHING || rollout->state == ROLLOUT_LOOKING) &&
	       !rollout->round_begun;
}

/* The interface that traffic is to stay off, or 0. */
static inline uint32_t rollout_steers_off(const struct rollout *rollout)
{
	return rollout->steered && rollout->state != ROLLOUT_IDLE &&
			       rollout->state != ROLLOUT_RECOVERING ?
		       rollout->port.ifindex :
		       0;
}
