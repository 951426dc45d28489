/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Every change to the host is noted here before it is made, in a file that outlives a crash. A
 * clean exit, `swerve detach` and the next daemon all undo from this one record.
 */
#pragma once

#include "host.h"
#include "instance.h"

enum change_kind {
	/* These stay with an interface that moves to another namespace. */
	CHANGED_CHECKSUM,
	CHANGED_OFFLOADS,
	CHANGED_MORE_OFFLOADS, /* the first and the second word of features had the bits @value */
	CHANGED_GRO, /* it was off */
	ADDED_XDP, /* the program @value */
	ADDED_TCX, /* likewise */
	/* These do not. */
	CHANGED_SYSCTL4,
	CHANGED_SYSCTL6, /* @key had @value */
	USED_AS_LINK, /* so it keeps the programs while no neighbour is there */
	IN_ITS_TURN, /* its XDP program has changed, and its @value neighbours may not be back */
	ADDED_QDISC,
	ADDED_FILTERS,

	ADDED_DEVICE, /* named @key */
	ADDED_ADDRESS, /* @key */
	ADDED_ROUTES, /* of the protocol @value */
	CHANGE_KINDS,
};

#define OFFLOAD_WORDS 2

struct change {
	enum change_kind kind;
	uint32_t ifindex, value;
	char key[48];
	bool away; /* its interface is in another namespace; @key is then its MAC, if known */
};

struct journal {
	char path[128], lock_path[128];
	struct sockaddr_un control;
	int lock;
	uint64_t namespace; /* where the changes were made */
	VEC(struct change) changes;
};

/* The kernel's number for this process's network namespace; never used twice. */
uint64_t namespace_cookie(void);

/* Fails while a daemon has the instance. Reads what an earlier one left. */
int journal_open(struct journal *journal, const char *instance, struct error *err);
/* For changes in a namespace that is gone. */
void journal_forget(struct journal *journal);
/* Removes the instance's files, but for a journal that still has changes. */
void journal_close(struct journal *journal);

/* Does nothing if the change is noted: the first old value is the one to restore. */
int journal_add(struct journal *journal, struct change change, struct error *err);
bool journal_has(const struct journal *journal, struct change change);
/* For changes that have gone by themselves: one, or all those of a deleted interface. */
void journal_drop(struct journal *journal, struct change change);
void journal_drop_interface(struct journal *journal, uint32_t ifindex);

/* The interface has left the namespace, which has undone all but the first kinds of change. */
void journal_note_away(struct journal *journal, uint32_t ifindex, const uint8_t *mac);
/* Follows interfaces that have gone or come back. One that has come back may have a new index. */
void journal_follow(struct journal *journal, const struct interfaces *all);
bool journal_has_kind(const struct journal *journal, enum change_kind kind, uint32_t ifindex);
/* The one change that is IN_ITS_TURN, or NULL. */
const struct change *journal_find_turn(const struct journal *journal);
bool journal_has_link(const struct journal *journal, uint32_t ifindex);
/* Whether a daemon's data path is in place, and not only what could not be undone. */
bool journal_has_data_path(const struct journal *journal);

static inline bool change_is_on_link(const struct change *change)
{
	return change->kind <= ADDED_FILTERS && !change->away;
}
