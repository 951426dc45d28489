/* SPDX-License-Identifier: BSD-2-Clause */
/* The real programs in the real kernel, fed by BPF_PROG_TEST_RUN inside a namespace of their own.
 */
#pragma once

#include <linux/bpf.h>

#include "datapath.h"
#include "hooks.h"

#define RIG_NEIGHBOURS 4 /* slots 0 to 3, each on a veth of its own */
#define RIG_SELF "198.18.0.1"
#define ETH_BLUE 0x88b5
#define ETH_RED 0x88b6
#define LABEL_BLUE 1001
#define LABEL_RED 1002

struct frame {
	size_t size;
	uint8_t bytes[3400];
};

/* A UDP datagram, unless @protocol says otherwise. */
struct datagram {
	const char *source, *destination;
	uint8_t ttl, protocol, tos;
	uint16_t length, source_port, port, fragment;
	bool options, pending_checksum;
	const struct frame *payload;
};

struct rig {
	struct datapath datapath;
	struct map_settings settings;
	struct netlink nl;
	struct fib fib;
	uint32_t duration_ns;
};

/* Returns NULL, or why this machine cannot run the programs. */
const char *rig_open(struct rig *rig, struct error *err);
void rig_close(struct rig *rig);
/* Every neighbour up, frames arriving on a topology link, and no routes. */
void rig_reset(struct rig *rig);
void rig_route(struct rig *rig, const char *prefix, struct map_group group);
void rig_commit(struct rig *rig);
void rig_port(struct rig *rig, struct map_port port);
void rig_carrier(struct rig *rig, uint32_t slot, bool up);
/* Returns the verdict. @out may be @in. */
uint32_t rig_run(struct rig *rig, enum hook hook, const struct frame *in, struct frame *out,
		 int repeat);
struct map_counters rig_counters(const struct rig *rig);

struct frame ip_packet(struct datagram datagram);
/* With an Ethernet header: to this router for NONE, else from it to the slot's neighbour. */
struct frame on_link(uint32_t slot, uint16_t type, struct frame packet);
struct frame labelled(uint32_t label, uint8_t ttl, struct frame packet);
struct frame tunnelled(const char *source, const char *destination, uint8_t ttl,
		       struct frame packet);
