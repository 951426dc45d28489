/* SPDX-License-Identifier: BSD-2-Clause */
/* Sets up the BFD sessions and keeps their clock going. The protocol itself is in bpf/bfd.h. */
#pragma once

#include "dataplane/datapath.h"
#include "dataplane/probe.h"
#include "settings.h"

/* Ready when zeroed and given the first four. */
struct bfd {
	const struct datapath *datapath;
	const struct sockets *sockets;
	const struct neighbours *neighbours;
	const struct settings *settings;

	bool clock_installed; /* the qdisc that times the ticks in the kernel */
	bool other_daemon; /* has the BFD port on this host */
	bool running; /* bfd_sync() has been called */
	uint64_t sign_off_ends_ns; /* 0 unless sessions are telling their peers of their end */
	uint64_t next_tick_ns;
	struct error error; /* empty while all is well */
};

/* The clock that the wanted sessions need, or 0 for none. */
uint32_t bfd_period_us(const struct bfd *bfd);
bool bfd_has_sessions(const struct bfd *bfd);
/* The families in which a session with that neighbour is wanted and not up, a bit for each. */
uint8_t bfd_awaited(const struct bfd *bfd, uint32_t slot);

/* Starts the sessions that are wanted, and begins to end the others. */
void bfd_sync(struct bfd *bfd, uint64_t now);
/* Returns when to call it next. */
uint64_t bfd_advance(struct bfd *bfd, uint64_t now);
/* Restarts a clock in the kernel that has stopped. */
void bfd_watchdog(struct bfd *bfd, uint64_t now);
/* Ends all sessions, and sleeps until they have told their peers. */
void bfd_shut_down(struct bfd *bfd);
