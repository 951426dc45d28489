// SPDX-License-Identifier: BSD-2-Clause
/*
 * A neighbour's way back into use: carrier, then an answer, then the hold-down.
 *
 * The hold-down doubles each time that the neighbour fails again soon after. Probes go on for
 * ever, since forwarded packets bypass the kernel and so tell it nothing about its neighbours.
 */
#include "internal.h"

#define PROBE_INTERVAL_NS NS_PER_S
#define EAGER_INTERVAL_NS (50 * NS_PER_MS)
#define EAGER_PROBES 30 /* for a link that has just come up */
#define SILENT_AFTER 3
#define FLAP_WINDOW_NS (10 * NS_PER_S)
#define MAX_HOLD_DOWN_MS 30000
#define ANSWERS_OUTWEIGH_BFD 60 /* the neighbour has come back without BFD */

static void set_state(struct daemon *d, uint32_t slot, enum map_state state)
{
	__atomic_store_n(&entry_of(d, slot)->state, state, __ATOMIC_SEQ_CST);
	mark_dirty(d, DIRTY_TABLE);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
	liveness_check(timer->data);
}

void neighbour_failed(struct daemon *d, uint32_t slot, enum map_state state, const char *why)
{
	struct map_neighbour *entry = entry_of(d, slot);
	struct neighbour *n = &d->neighbours[slot];
	uint32_t base = d->settings.hold_down_ms;
	uint64_t now = now_ns();

	if (entry->state == SW_UP || n->answered) {
		bool flapping =
			n->failures && (entry->state != SW_UP || now - n->up_ns < FLAP_WINDOW_NS);

		n->hold_ms = flapping ? MAX(MIN(n->hold_ms * 2, MAX_HOLD_DOWN_MS), base) : base;
		n->failures++;
		n->failed_ns = now;
		tell(d, "link", "%s on %s %s", entry->name, entry->interface, why);
	}
	n->answered = false;
	n->answers_without_bfd = 0;
	if (state == SW_HELD_DOWN) /* the news may be late, and the link back already */
		n->probe_ns = 0;
	if (state != SW_HELD_DOWN || entry->state == SW_UP)
		set_state(d, slot, state);
	entry->lost = false; /* only now, when the state says the same */
	set_timer(d, &d->probe, 0, on_timer);
}

static bool bfd_has_failed(const struct map_neighbour *entry)
{
	return entry->bfd_failed[IPV4] || entry->bfd_failed[IPV6];
}

void neighbour_heard(struct daemon *d, uint32_t slot, const uint8_t *mac, bool answer)
{
	struct map_neighbour *entry = entry_of(d, slot);
	struct neighbour *n = &d->neighbours[slot];

	if (mac && memcmp(entry->mac, mac, ETH_ALEN) != 0) {
		if (entry->state == SW_UP)
			tell(d, "link", "%s on %s has a new MAC address", entry->name,
			     entry->interface);
		memcpy(entry->mac, mac, ETH_ALEN);
	}
	if (mac && entry->state == SW_UNRESOLVED) {
		n->up_ns = now_ns();
		__atomic_store_n(&entry->state, SW_UP, __ATOMIC_SEQ_CST);
	}
	if (!answer || entry->state == SW_UNRESOLVED || entry->state == SW_DOWN)
		return;
	n->unanswered = 0;
	/* One family's answer serves both, where the kernel's own question was lost. */
	for (enum family family = IPV4; mac && entry->state == SW_UP && family < FAMILIES; family++)
		if (n->adjacency.peer[family].version && !n->kernel_knows[family])
			probe_tell_kernel(d, slot);
	if (bfd_has_failed(entry) && ++n->answers_without_bfd >= ANSWERS_OUTWEIGH_BFD)
		entry->bfd_failed[IPV4] = entry->bfd_failed[IPV6] = false;
	if (entry->state == SW_UP || n->answered || bfd_has_failed(entry))
		return;
	n->answered = true;
	n->release_ns = now_ns() + n->hold_ms * NS_PER_MS;
	entry->state = SW_HELD_DOWN;
	set_timer(d, &d->probe, 0, on_timer);
}

static void probe(struct daemon *d, uint32_t slot, uint64_t now)
{
	const struct map_neighbour *entry = entry_of(d, slot);
	struct neighbour *n = &d->neighbours[slot];
	bool waiting = entry->state == SW_UNRESOLVED ||
		       (entry->state == SW_HELD_DOWN && !n->answered && !bfd_has_failed(entry));

	/* A fixed entry vouches for a neighbour that answers no probes. */
	if (n->permanent[IPV4] || n->permanent[IPV6])
		neighbour_heard(d, slot, NULL, true);
	if (entry->state != SW_SILENT &&
	    n->unanswered >= (waiting ? EAGER_PROBES + SILENT_AFTER : SILENT_AFTER))
		neighbour_failed(d, slot, SW_SILENT, "does not answer");
	probe_send(d, slot);
	n->unanswered++;
	/* On whole seconds, so that all neighbours share one wake-up. */
	n->probe_ns =
		waiting && n->unanswered < EAGER_PROBES ?
			now + EAGER_INTERVAL_NS :
			(now + PROBE_INTERVAL_NS * 3 / 2) / PROBE_INTERVAL_NS * PROBE_INTERVAL_NS;
}

void liveness_check(struct daemon *d)
{
	uint64_t now = now_ns(), next = now + PROBE_INTERVAL_NS * 2;

	slot_each(slot, d) {
		struct map_neighbour *entry = entry_of(d, slot);
		struct neighbour *n = &d->neighbours[slot];

		if (entry->lost)
			neighbour_failed(d, slot, SW_HELD_DOWN,
					 bfd_has_failed(entry) ? "failed its BFD session" :
								 "lost carrier");
		if (!n->carrier)
			continue;
		if (now >= n->probe_ns)
			probe(d, slot, now);
		if (n->answered && now >= n->release_ns) {
			n->answered = false;
			n->up_ns = now;
			probe_tell_kernel(d, slot);
			set_state(d, slot, SW_UP);
			tell(d, "link", "%s on %s is back in use, after a hold-down of %u ms",
			     entry->name, entry->interface, n->hold_ms);
		}
		next = MIN(next, n->answered ? MIN(n->probe_ns, n->release_ns) : n->probe_ns);
	}
	set_timer(d, &d->probe, next - now, on_timer);
}
