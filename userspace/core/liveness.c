// SPDX-License-Identifier: BSD-2-Clause
/* Probes never stop: XDP's packets bypass the kernel, and so tell it nothing of a neighbour. */
#include "core/liveness.h"

#include <string.h>

#define PROBE_INTERVAL_NS NS_PER_S
#define EAGER_INTERVAL_NS (50 * NS_PER_MS)
#define EAGER_PROBES 30 /* while a link that has just come up has not answered */
#define SILENT_AFTER 3
#define FLAP_WINDOW_NS (10 * NS_PER_S)
#define MAX_HOLD_DOWN_MS 30000

/* It counts as a failure only if the neighbour had answered since the last. */
static unsigned int fail_into(struct liveness *l, enum liveness_state state, uint32_t base_ms,
			      uint64_t now)
{
	bool was_up = l->state == LIVENESS_UP, counts = was_up || l->state == LIVENESS_HOLD_DOWN;
	bool flapping = l->failures && (!was_up || now - l->up_since_ns < FLAP_WINDOW_NS);

	l->state = state;
	if (!counts)
		return 0;
	l->hold_down_ms =
		flapping ? MAX(MIN(l->hold_down_ms * 2, MAX_HOLD_DOWN_MS), base_ms) : base_ms;
	l->failures++;
	return LIVENESS_FAILED;
}

static unsigned int start_probing(struct liveness *l, uint32_t base_ms, uint64_t now)
{
	l->unanswered = 0;
	l->next_probe_ns = now;
	return fail_into(l, l->mac_known ? LIVENESS_PROBING : LIVENESS_RESOLVING, base_ms, now);
}

/* When it enters UP, if nothing else happens. */
static uint64_t due_up(const struct liveness *l)
{
	if (l->awaits_host)
		return NEVER;
	if (l->state == LIVENESS_HOLD_DOWN)
		return l->hold_down_ends_ns;
	return l->state == LIVENESS_RESOLVING && l->mac_known ? 0 : NEVER;
}

static unsigned int enter_up_if_due(struct liveness *l, uint64_t now)
{
	bool restored = l->state == LIVENESS_HOLD_DOWN;

	if (now < due_up(l))
		return 0;
	l->state = LIVENESS_UP;
	l->up_since_ns = now;
	return restored ? LIVENESS_RESTORED : 0;
}

/* A link may pass ARP and no IP, so an answer does not outweigh BFD. */
static void hear_answer(struct liveness *l, uint64_t now)
{
	if (!liveness_has_carrier(l) || !l->mac_known)
		return;
	l->unanswered = 0;
	if (!l->bfd_failed && (l->state == LIVENESS_PROBING || l->state == LIVENESS_SILENT)) {
		l->state = LIVENESS_HOLD_DOWN;
		l->hold_down_ends_ns = now + l->hold_down_ms * NS_PER_MS;
	}
}

static void note_bfd_failure(struct liveness *l, uint64_t now)
{
	if (l->state >= LIVENESS_HOLD_DOWN) {
		memmove(l->bfd_failures_ns + 1, l->bfd_failures_ns,
			sizeof(l->bfd_failures_ns) - sizeof(now));
		l->bfd_failures_ns[0] = now;
	}
	l->bfd_failed = true;
}

static unsigned int probe(struct liveness *l, uint32_t base_ms, uint64_t now)
{
	bool eager =
		l->state == LIVENESS_RESOLVING || (l->state == LIVENESS_PROBING && !l->bfd_failed);
	unsigned int actions = LIVENESS_SEND_PROBE;

	if (l->state != LIVENESS_SILENT &&
	    l->unanswered >= (eager ? EAGER_PROBES : 0) + SILENT_AFTER)
		actions |= fail_into(l, LIVENESS_SILENT, base_ms, now);
	l->unanswered++;
	/* On whole seconds, so that all neighbours share one wake-up. */
	l->next_probe_ns =
		eager && l->unanswered < EAGER_PROBES ?
			now + EAGER_INTERVAL_NS :
			(now + PROBE_INTERVAL_NS * 3 / 2) / PROBE_INTERVAL_NS * PROBE_INTERVAL_NS;
	return actions;
}

static unsigned int run_timers(struct liveness *l, uint32_t base_ms, uint64_t now)
{
	unsigned int actions = 0;

	if (liveness_has_carrier(l) && now >= l->next_probe_ns)
		actions = probe(l, base_ms, now);
	return actions | enter_up_if_due(l, now);
}

unsigned int liveness_step(struct liveness *l, enum liveness_event event, uint32_t hold_down_ms,
			   uint64_t now)
{
	switch (event) {
	case INTERFACE_GONE:
		return fail_into(l, LIVENESS_NO_INTERFACE, hold_down_ms, now);
	case CARRIER_ABSENT:
		return fail_into(l, LIVENESS_NO_CARRIER, hold_down_ms, now);
	case CARRIER_PRESENT:
		return liveness_has_carrier(l) ? 0 : start_probing(l, hold_down_ms, now);
	case LINK_INTERRUPTED:
	case BFD_FAILED:
		if (event == BFD_FAILED)
			note_bfd_failure(l, now);
		return liveness_has_carrier(l) ? start_probing(l, hold_down_ms, now) : 0;
	case BFD_RECOVERED:
		l->bfd_failed = false;
		l->next_probe_ns = now;
		return 0;
	case MAC_LEARNED:
		l->mac_known = true;
		return l->state == LIVENESS_RESOLVING ? enter_up_if_due(l, now) : 0;
	case PROBE_ANSWERED:
		hear_answer(l, now);
		return 0;
	default:
		return run_timers(l, hold_down_ms, now);
	}
}

uint64_t liveness_deadline(const struct liveness *l)
{
	return liveness_has_carrier(l) ? MIN(l->next_probe_ns, due_up(l)) : NEVER;
}
