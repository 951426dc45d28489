/* SPDX-License-Identifier: BSD-2-Clause */
/* The event loop: its watchers, and a turn before each sleep. */
#pragma once

#include "state.h"

enum watched_socket {
	WATCH_KERNEL,
	WATCH_NAMESPACES,
	WATCH_ARP,
	WATCH_ICMP6,
	WATCH_RINGS,
	WATCHED_SOCKETS
};

/* Ready for loop_start() when zeroed and given its daemon. */
struct loop {
	struct daemon *d;
	struct netlink namespaces; /* their link events, for --discover */
	ev_io sockets[WATCHED_SOCKETS];
	ev_prepare turn;
	ev_check woken;
	ev_idle busy;
	ev_timer alarm;
	uint64_t alarm_ns, until_ns, woken_ns;
};

int loop_start(struct loop *loop, struct error *err);
/* Until ev_break(), or at the latest @until_ns. */
void loop_run(struct loop *loop, uint64_t until_ns);
void loop_close(struct loop *loop);
