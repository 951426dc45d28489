/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "lab.h"

/*
 * Both ends of a link get the same index. The kernel then takes the veth for a physical port, and
 * delays its link events as it does a real one's.
 */
#define LINK_INDEX(link) (100 + (link))
#define LAN_BRIDGE_INDEX 2
#define HOST_INDEX 99
#define HOST_INTERFACE "host"
#define WIRE_PLACE "_wire" /* holds the bridges of a switched lab */
#define WIRE_BRIDGE_INDEX(link) (10000 + 3 * (link))
#define WIRE_PORT_INDEX(link, side) (WIRE_BRIDGE_INDEX(link) + 1 + (side))
#define FRR_RUN_DIRECTORY "/var/run/frr"

/* addresses.c */
int lab_topology(struct topology *lab, const struct topology *given,
		 const struct lab_options *options, struct error *err);
struct addr router_ipv6(uint32_t id);
struct prefix host_network(uint32_t node, enum family family);
struct addr nth_address(const struct prefix *network, uint32_t n);
unsigned int link_prefix_length(const struct topology *topo, const struct link *link,
				enum family family);

/* namespaces.c */
int namespace_create(const struct lab *lab, const char *place, struct error *err);
void namespace_remove(const char *name);
/* Returns a descriptor. */
int namespace_open(const struct lab *lab, const char *place, struct error *err);
int lab_netlink(const struct lab *lab, const char *place, struct netlink *nl, struct error *err);
FILE *lab_file(const struct lab *lab, const char *name, const char *mode);

/* gate.c */
int gate_open(const struct lab *lab, struct error *err);
/* Returns a descriptor. No stream sends until it is closed. */
int gate_hold_streams(const struct lab *lab, struct error *err);
void gate_begin_packet(int gate);
void gate_end_packet(int gate);

/* queues.c */
uint32_t lab_queue_count(void);
int lab_steer_queues(const struct lab *lab, const char *place, struct error *err);

/* wiring.c */
int lab_wire(const struct lab *lab, const struct lab_options *options, struct error *err);

/* processes.c */
int lab_spawn(const struct lab *lab, const char *place, const char *label, const char *const *argv,
	      struct error *err);

/* daemons.c */
int lab_start_daemons(const struct lab *lab, const struct lab_options *options, struct error *err);

/* igp.c */
int lab_start_igp(const struct lab *lab, uint32_t router, const struct lab_options *options,
		  struct error *err);
void lab_igp_socket(const struct lab *lab, uint32_t router, enum source_kind kind, char *path,
		    size_t size);
