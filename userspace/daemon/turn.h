/* SPDX-License-Identifier: BSD-2-Clause */
/* What the steps of one turn share. */
#pragma once

#include "state.h"

struct turn {
	struct daemon *d;
	uint64_t now, next;
};

static inline void wake_by(struct turn *t, uint64_t deadline)
{
	t->next = MIN(t->next, deadline);
}

/* lease.c. With @flushed, all that the core has produced is in the maps. */
void lease_renew(struct turn *t, bool flushed);
void lease_bridge_takeover(const struct turn *t);

/* takeover.c */
enum service takeover_service(const struct daemon *d);
/* Returns whether our programs may be attached. */
bool takeover_begin(struct turn *t);
void takeover_advance(struct turn *t);
