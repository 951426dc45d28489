/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A route may name a neighbour by another address than the topology does: a static route by its
 * global address, say, where OSPFv3 knows only the link-local one. So each unknown gateway on a
 * topology link is probed. It is a neighbour while it answers with that neighbour's MAC address.
 */
#pragma once

#include "core/neighbours.h"

#define MAX_ALIASES 256

struct alias {
	uint32_t ifindex;
	struct addr addr;
	uint8_t mac[ETH_ALEN];
	uint16_t asker; /* the slot of any neighbour on that interface */
	bool answered;
	bool fixed; /* the kernel has a permanent entry, which counts for more than any answer */
	bool check; /* the kernel's entry, for the daemon to do, and to clear */
	bool used; /* since aliases_begin_count() */
	bool probe; /* for the daemon to do, and to clear */
};

/* Ready when zeroed. */
struct aliases {
	struct alias at[MAX_ALIASES];
	uint32_t count;
	uint64_t next_probe_ns;
	uint64_t revision;
};

/* The neighbour that @hop leads to, or NO_SLOT. */
uint16_t aliases_resolve(struct aliases *aliases, const struct neighbours *neighbours,
			 const struct next_hop *hop);
void aliases_hear(struct aliases *aliases, uint32_t ifindex, const struct addr *sender,
		  const uint8_t *mac);
/* @mac is that of a permanent entry, and NULL for any other or for none. */
void aliases_kernel_entry(struct aliases *aliases, uint32_t ifindex, const struct addr *addr,
			  const uint8_t *mac);
void aliases_forget_kernel_entries(struct aliases *aliases);
/* Those that are not resolved between these two calls are forgotten. */
void aliases_begin_count(struct aliases *aliases);
void aliases_end_count(struct aliases *aliases);
/* Returns when to call it next. */
uint64_t aliases_advance(struct aliases *aliases, uint64_t now);
