/* SPDX-License-Identifier: BSD-2-Clause */
/* Netlink messages that have been received and not yet applied, in order. Ready when zeroed. */
#pragma once

#include "netlink.h"

#define BLOCK_SIZE (256 << 10) /* malloc() maps one by itself, and so gives it back */

struct block {
	struct block *next;
	uint64_t arrival_ns; /* of its first message */
	size_t used, read;
	char data[BLOCK_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
};

struct backlog {
	struct block *first, *last;
	uint32_t blocks;
};

/* NULL when memory is short. */
struct block *block_new(void);
void backlog_add_block(struct backlog *backlog, struct block *block);
/* False when memory is short. */
bool backlog_add(struct backlog *backlog, const struct nlmsghdr *message, uint64_t now);
/* The oldest message, valid until the next call; or NULL. */
const struct nlmsghdr *backlog_take(struct backlog *backlog);
/* When the oldest message came, at the earliest; or NEVER if there is none. */
uint64_t backlog_oldest_ns(const struct backlog *backlog);
void backlog_free(struct backlog *backlog);
