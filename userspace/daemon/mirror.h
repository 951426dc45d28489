/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Feeds the core's mirror of routes from the kernel's notifications. Those are read at once, so
 * that the socket does not overflow, and applied a share at a time. There is a dump at the start
 * and after an overflow; the notifications wait for it, and are applied on top.
 */
#pragma once

#include "core/core.h"
#include "dump.h"
#include "exit_feed.h"
#include "worker.h"

/* Up to so many routes, a dump takes milliseconds. */
#define MIRROR_SMALL_TABLE 10000

enum mirror_state {
	MIRROR_STALE, /* a dump is needed, once the socket has been emptied */
	MIRROR_DUMPING,
	MIRROR_LIVE,
};

/* What else the notifications have told. The daemon clears each as it acts on it. */
struct kernel_news {
	bool interfaces; /* a link or an address has changed */
	bool topology; /* the routing daemon may have a new one */
	bool carriers; /* a route has changed that a lost carrier could explain */
	VEC(struct link_event) departures;
	struct exit_questions exits; /* BIRD's routes that have changed */
};

/* Ready for mirror_open() when zeroed and given the first two. */
struct mirror {
	struct worker *worker;
	struct core *core;

	struct netlink events;
	struct backlog notifications, dumped;
	enum mirror_state state;
	bool unread; /* the socket may have more */
	struct kernel_news news;
	uint64_t dumps, retry_ns;
	uint32_t passes; /* of this dump */
	bool ipv6_deletions; /* during this pass */
	struct error error; /* empty while all is well */

	struct job job;
	struct {
		struct dump dump;
		struct block *block;
		int result;
		struct error err;
	} reading;
};

int mirror_open(struct mirror *mirror, struct error *err);
void mirror_close(struct mirror *mirror);

/* Call it when the socket is readable. */
void mirror_receive(struct mirror *mirror);
/* Keeps a dump going, and returns when to call it next. */
uint64_t mirror_advance(struct mirror *mirror, uint64_t now);
bool mirror_can_feed(const struct mirror *mirror);
void mirror_feed(struct mirror *mirror);
/* The time up to which the core has all the kernel's changes, or 0 if some are missing. */
uint64_t mirror_complete_until(const struct mirror *mirror, uint64_t now);
