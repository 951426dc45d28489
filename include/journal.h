/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Every change to the host is noted here before it is made, in a file that outlives a crash. A
 * clean exit, `swerve detach` and the next daemon all undo from this one record.
 */
#pragma once

#include <sys/un.h>

#include "host.h"

#define RUN_DIRECTORY "/run/swerve"
#define MAX_INSTANCE 64

enum change_kind {
	CHANGED_SYSCTL4,
	CHANGED_SYSCTL6, /* @key had @value */
	CHANGED_CHECKSUM,
	ADDED_XDP, /* the program @value */
	ADDED_QDISC,
	ADDED_FILTERS,
	ADDED_DEVICE, /* named @key */
	ADDED_ADDRESS, /* @key */
	ADDED_ROUTES, /* of the protocol @value */
	CHANGE_KINDS,
};

struct change {
	enum change_kind kind;
	uint32_t ifindex, value;
	char key[48];
};

struct journal {
	char path[128], lock_path[128];
	struct sockaddr_un control;
	int lock;
	uint64_t namespace; /* where the changes were made */
	VEC(struct change) changes;
};

int check_instance_name(const char *name, struct error *err);
struct sockaddr_un control_address(const char *instance);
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

#define ALL_INTERFACES NONE
/* Newest first. It goes on after a failure, and reports the last. */
int journal_undo(struct journal *journal, struct netlink *nl, uint32_t ifindex, struct error *err);
int undo_change(const struct change *change, struct netlink *nl, const struct interfaces *all,
		struct error *err);
