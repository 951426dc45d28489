/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Whether one neighbour may be used. After a failure it needs carrier, then an answer to a probe,
 * and then the hold-down, which doubles each time that it fails again soon after.
 *
 *   NO_INTERFACE -> NO_CARRIER -> RESOLVING ------------> UP
 *                        |            |                   ^
 *                        v            v                   |
 *                     PROBING ---> SILENT ---> HOLD_DOWN -+
 *                        |                         ^
 *                        +-------------------------+
 *
 * It enters UP only once the host is ready to send to it.
 *
 * No repair waits for this machine: the data path sees a lost carrier and BFD by itself.
 */
#pragma once

#include "util.h"

enum liveness_state {
	LIVENESS_NO_INTERFACE,
	LIVENESS_NO_CARRIER,
	LIVENESS_RESOLVING, /* it has never been up, and has not failed */
	LIVENESS_PROBING, /* it has failed, and has not answered since */
	LIVENESS_SILENT, /* it has left too many probes unanswered */
	LIVENESS_HOLD_DOWN,
	LIVENESS_UP,
};

enum liveness_event {
	INTERFACE_GONE,
	CARRIER_ABSENT,
	CARRIER_PRESENT,
	LINK_INTERRUPTED, /* the carrier went, and may be back already */
	MAC_LEARNED,
	PROBE_ANSWERED,
	BFD_FAILED,
	BFD_RECOVERED,
	TIME_PASSED,
};

enum liveness_action {
	LIVENESS_SEND_PROBE = 1,
	LIVENESS_FAILED = 2,
	LIVENESS_RESTORED = 4,
};

/* A session flaps if it has failed this often in this time, although the carrier stayed. */
#define FLAPPING_FAILURES 3
#define FLAPPING_WITHIN_S 600

/* Ready when zeroed. */
struct liveness {
	enum liveness_state state;
	bool mac_known, bfd_failed;
	bool awaits_host; /* the caller keeps this */
	uint32_t unanswered;
	uint32_t failures, hold_down_ms;
	uint64_t up_since_ns, hold_down_ends_ns, next_probe_ns;
	uint64_t bfd_failures_ns[FLAPPING_FAILURES]; /* the latest first, or 0 */
};

/* Returns a set of enum liveness_action. @hold_down_ms is for a first failure. */
unsigned int liveness_step(struct liveness *liveness, enum liveness_event event,
			   uint32_t hold_down_ms, uint64_t now);
/* When it next needs TIME_PASSED. */
uint64_t liveness_deadline(const struct liveness *liveness);

static inline bool liveness_has_carrier(const struct liveness *liveness)
{
	return liveness->state > LIVENESS_NO_CARRIER;
}

static inline bool liveness_bfd_flaps(const struct liveness *liveness, uint64_t now)
{
	uint64_t first = liveness->bfd_failures_ns[FLAPPING_FAILURES - 1];

	return first && now < first + FLAPPING_WITHIN_S * NS_PER_S;
}

static inline bool liveness_is_usable(const struct liveness *liveness)
{
	return liveness->state == LIVENESS_UP || liveness->state == LIVENESS_RESOLVING;
}
