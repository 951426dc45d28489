/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Asks the kernel about interfaces and neighbour entries, in the host's worker. A notification only
 * says that it is time to look: it may be a second late, and the answer to a question never is.
 */
#pragma once

#include "core/core.h"
#include "hooks.h"
#include "settings.h"
#include "worker.h"

/* What only the host's worker touches, once the loop runs. */
struct host_access {
	struct worker worker;
	struct netlink nl;
	struct journal journal;
};

struct entry_check {
	struct neighbour_entry entry;
	bool offer; /* @mac is fresh, and the kernel may have it */
	bool pin; /* it is the last known, and the kernel must keep it */
	enum yielding yielding;
	uint8_t mac[ETH_ALEN];
};

/* Ready when zeroed and given the first three. */
struct surveyor {
	struct host_access *access;
	struct core *core;
	const struct settings *settings;

	bool wanted;
	bool strayed; /* a socket has kept a route of last resort that it no longer needs */
	uint64_t surveys, rested_ns;
	struct pair pair; /* made by the first survey that has a topology */
	struct error error; /* empty while all is well */

	struct job survey;
	struct {
		char instance[MAX_INSTANCE + 1];
		bool with_pair, strayed;
		struct pair pair;
		struct interfaces host;
		uint64_t started_ns;
		int result;
		struct error err;
	} found;

	struct job entries;
	VEC(struct entry_check) checks;
	VEC(struct bridge_entry) bridge_checks;

	struct job hurry;
	VEC(uint32_t) hurried_links;
	uint32_t losses_seen[NEIGHBOUR_SLOTS];
};

/* Returns when to call it next. */
uint64_t surveyor_advance(struct surveyor *surveyor, uint64_t now);
void surveyor_free(struct surveyor *surveyor);
