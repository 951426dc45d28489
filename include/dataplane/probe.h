/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * ARP and neighbour discovery. Probes are broadcast, so they find a new MAC address at once, and
 * the kernel hears the answers too.
 */
#pragma once

#include "core/neighbours.h"

/* The other packets that the daemon sends go by these too. */
struct sockets {
	int packet; /* it receives ARP */
	int icmp4;
	int icmp6; /* it receives neighbour advertisements; -1 on a kernel without IPv6 */
};

/* With @answer, the packet was sent to us in reply. */
typedef void heard_fn(void *context, uint32_t ifindex, const struct addr *sender,
		      const uint8_t *mac, bool answer);

int sockets_open(struct sockets *sockets, struct error *err);
void sockets_close(struct sockets *sockets);

/* Asks for @target on the neighbour's interface. A probe that cannot be sent goes unanswered. */
void probe_send(const struct sockets *sockets, const struct neighbour *neighbour,
		const struct addr *target);
/* Each reads a bounded number of packets. */
void probe_receive_arp(const struct sockets *sockets, heard_fn *heard, void *context);
void probe_receive_advertisements(const struct sockets *sockets, heard_fn *heard, void *context);
