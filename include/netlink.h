/* SPDX-License-Identifier: BSD-2-Clause */
/* Requests and dumps over libnl, with the kernel's own error text and whole dumps. */
#pragma once

#include <linux/rtnetlink.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

#include "addr.h"

struct netlink {
	struct nl_sock *socket;
	char detail[200]; /* the kernel's words on the last error */
};

/* Returns 0 or -errno, which ends the dump. */
typedef int netlink_fn(const struct nlmsghdr *message, void *context);

int netlink_open(struct netlink *nl, int protocol, struct error *err);
void netlink_close(struct netlink *nl);
int netlink_fd(const struct netlink *nl);

/*
 * A message with its family's header. It has room for a page of attributes, so nla_put() cannot
 * fail on it. Out of memory, it is NULL, which the functions below accept and report.
 */
struct nl_msg *netlink_message(int type, int flags, const void *header, size_t size);

/* These free the message, and return 0 or -errno. An interrupted dump is -EINTR. */
int netlink_ask(struct netlink *nl, struct nl_msg *message, netlink_fn *on_reply, void *context);
PRINTF(4, 5)
int netlink_do(struct netlink *nl, struct nl_msg *message, struct error *err, const char *what,
	       ...);

/* Starts a dump whose replies the caller reads by itself. Returns 0 or -errno. */
int netlink_send(struct netlink *nl, struct nl_msg *message);
/* The -errno or 0 in an NLMSG_DONE or NLMSG_ERROR. */
int netlink_result(struct netlink *nl, const struct nlmsghdr *message);

/* A socket for the events of RTNLGRP_* @groups, which end with 0. */
int netlink_listen(struct netlink *nl, const int *groups, struct error *err);

enum drain_result {
	DRAIN_LOST = 1, /* the socket has overflowed */
	DRAIN_MORE = 2, /* it is not empty yet */
};

/* Hands over a bounded number of the events that wait. Returns a set of enum drain_result. */
unsigned int netlink_drain(struct netlink *nl, netlink_fn *on_event, void *context);

/* Requests sent many to a system call, of which only the failures are answered. */
struct netlink_batch {
	struct netlink *nl;
	size_t used;
	uint32_t failures;
	int first_error, harmless_error;
	char buffer[32768] __attribute__((aligned(NLMSG_ALIGNTO)));
};

/* The message stays the caller's. */
void netlink_batch_add(struct netlink_batch *batch, struct nl_msg *message);
void netlink_batch_flush(struct netlink_batch *batch);

/* Attributes as values. A missing or short one gives zero. */
uint32_t attr_u32(const struct nlattr *attr);
struct addr attr_addr(const struct nlattr *attr);
void attr_text(const struct nlattr *attr, char *to, size_t size);
void put_addr(struct nl_msg *message, int type, const struct addr *addr);
/* The message's own header, with its attributes in @attrs; NULL if it is short. */
const void *netlink_parse(const struct nlmsghdr *message, size_t header_size, struct nlattr **attrs,
			  int max);
