// SPDX-License-Identifier: BSD-2-Clause
/*
 * Tells the other routers, through the IGP, that this one runs swerve. The marker's last byte is
 * the root priority. It need not be unique: what counts is whose advertisement has it.
 */
#include "internal.h"

#define WITHDRAW_POLL_NS (100 * NS_PER_MS)
#define WITHDRAW_PATIENCE_NS (6 * NS_PER_S) /* OSPF may wait five before it floods again */
#define OTHERS_NOTICE_NS (1500 * NS_PER_MS) /* their poll, and their coalescing */

static bool should_announce(const struct daemon *d)
{
	return source_is_igp(d->settings.source.kind) && !d->settings.source.member_count &&
	       !d->leaving;
}

static struct change marker_change(const struct daemon *d, enum family family, struct addr *addr)
{
	struct change change = { .kind = ADDED_ADDRESS, .ifindex = LOOPBACK_INDEX };

	*addr = d->settings.source.marker[family].addr;
	addr->bytes[addr_size(addr) - 1] = d->settings.priority;
	FORMAT(change.key, "%s", addr_text(addr).text);
	return change;
}

static int remove_old_markers(struct daemon *d, struct error *err)
{
	for (uint32_t i = d->journal.changes.count; i--;) {
		struct change change = d->journal.changes.at[i];
		struct addr addr, current;

		if (change.kind != ADDED_ADDRESS || !addr_parse(change.key, &addr))
			continue;
		marker_change(d, addr_family(&addr), &current);
		if (should_announce(d) && addr_equal(&addr, &current))
			continue;
		if (undo_change(&change, &d->nl, &d->host, err))
			return -1;
		journal_drop(&d->journal, change);
	}
	return 0;
}

int announce(struct daemon *d, struct error *err)
{
	for (enum family family = IPV4; should_announce(d) && family < FAMILIES; family++) {
		struct addr addr;
		struct change change = marker_change(d, family, &addr);

		if (address_find(&d->host, &addr, LOOPBACK_INDEX) ||
		    (family == IPV6 && sysctl_read(IPV6, "lo", "disable_ipv6")))
			continue;
		if (journal_add(&d->journal, change, err) ||
		    address_change(&d->nl, true, LOOPBACK_INDEX, &addr, addr_size(&addr) * 8, err))
			return -1;
	}
	return remove_old_markers(d, err);
}

static bool is_listed(const struct daemon *d)
{
	const struct model *model = d->convergence.pending ? d->convergence.pending : d->model;

	for (uint32_t i = 0; model && i < model->areas.count; i++)
		if (!model->areas.at[i].topo.nodes.at[model->areas.at[i].self].plain)
			return !*d->source_error.text;
	return false;
}

static void on_time(struct ev_loop *loop, ev_timer *timer, int events)
{
	ev_break(loop, EVBREAK_ONE);
}

static void keep_running(struct daemon *d, uint64_t ns)
{
	ev_timer timer = {};

	set_timer(d, &timer, ns, on_time);
	ev_run(d->loop, 0);
	ev_timer_stop(d->loop, &timer);
}

/* Goes on forwarding until the other routers have had time to take this one out of their trees. */
void withdraw(struct daemon *d)
{
	bool waits = should_announce(d) && is_listed(d);
	uint64_t start = now_ns();
	struct error err;

	d->leaving = true;
	if (remove_old_markers(d, &err))
		warn("%s", err.text);
	if (!waits)
		return;
	say("withdrawing from the other routers' trees; a second signal skips this");
	while (is_listed(d) && d->stop_signals < 2 && now_ns() - start < WITHDRAW_PATIENCE_NS) {
		reader_poke(d, 0);
		keep_running(d, WITHDRAW_POLL_NS);
	}
	if (d->stop_signals < 2)
		keep_running(d, OTHERS_NOTICE_NS);
}
