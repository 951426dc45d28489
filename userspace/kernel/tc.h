/* SPDX-License-Identifier: BSD-2-Clause */
/* The two ways of running a program at tc. Functions without a struct error return 0 or -errno. */
#pragma once

#include "hooks.h"

/* tcx.c: from Linux 6.6. */
enum hook_place tcx_place(struct tc_hook hook, uint32_t id);
bool tcx_is_empty(struct tc_hook hook);
/* In either direction. */
bool tcx_has(uint32_t ifindex, uint32_t id);
int tcx_detach(uint32_t ifindex, uint32_t id);
/* Ahead of all others. @replaced is a program of ours whose place it may take, or -1. */
int tcx_attach(struct tc_hook hook, int program, int replaced);

/* clsact.c */
enum hook_place clsact_place(struct netlink *nl, struct tc_hook hook, uint32_t id);
/* Returns whether the interface has the qdisc. It fails if the older "ingress" has its place. */
int clsact_find(struct netlink *nl, const struct interface *link, struct error *err);
int clsact_add(struct netlink *nl, uint32_t ifindex);
/* Unless someone has hung a filter on it. */
int clsact_remove(struct netlink *nl, uint32_t ifindex);
int clsact_attach(struct netlink *nl, struct tc_hook hook, int program);
/* Our filters of one direction. */
int clsact_detach(struct netlink *nl, struct tc_hook hook);
