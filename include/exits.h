/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A route's exits are the next hops that its routing daemon has before it resolves them through the
 * IGP: for iBGP, the border routers. The kernel sees only the result, so the daemon must be asked.
 */
#pragma once

#include "addr.h"
#include "containers.h"

#define MAX_EXITS 4 /* that are kept of one route */

/* Sorted, and zero after the last, so that it compares as bytes. */
struct exit_set {
	struct addr at[MAX_EXITS];
};

/* With an empty set, the daemon has no such route, or names no exit for it. */
struct exit_record {
	struct prefix prefix;
	struct exit_set exits;
};
