/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * A route of last resort stands in for one that a failure has taken away. When the IGP withdraws
 * the prefix, the daemon removes it. Without the daemon it stays, and would route what the kernel
 * does not, so its packets are dropped here.
 */
#pragma once

#include "fib.h"
#include "host.h"

/* Enough for a restart. By then the markers have expired, and no router counts on this one. */
#define LAST_RESORT_NS 15000000000ULL

/* An IPv6 socket keeps its last resort although its own route is back. */
static __noinline bool may_have_strayed(void *context, const struct packet *packet)
{
	struct bpf_fib_lookup query;
	long result;

	if (!packet->ipv6)
		return false;
	describe_flow(&query, (struct frame){ context, !IS_XDP }, packet, settings.repair_ifindex);
	result = bpf_fib_lookup(context, &query, sizeof(query), 0);
	return result == BPF_FIB_LKUP_RET_FWD_DISABLED ||
	       (found_a_route(result) && query.ifindex != settings.stack_ifindex);
}

static __always_inline bool last_resort_is_stale(struct frame frame, const struct packet *packet,
						 bool hop_has_failed)
{
	if (!settings.beside_igp || !table_is_old(frame, packet->ipv6, 0))
		return false;
	/* Remembered, or a later failure would pass for the cause. */
	if (!hop_has_failed && !any_has_failed()) {
		settings.missed_withdrawal = true;
		return true;
	}
	/* If the kernel had moved the route to the hop that failed, this one may send it back. */
	return (!hop_has_failed || settings.missed_withdrawal ||
		daemon_is_silent(LAST_RESORT_NS)) &&
	       !may_have_strayed(frame.context, packet);
}
