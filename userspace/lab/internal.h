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
#define SPARE_INDEX 96 /* a link between a router and its host that carries nothing */
#define EXIT_INDEX 97 /* an exit's link to the outside */
#define EXIT_INTERFACE "outside"
#define OUTSIDE_INDEX(node) (100 + (node)) /* its other end */
#define WIRE_PLACE "_wire" /* holds the bridges of a switched lab */
#define WIRE_BRIDGE_INDEX(link) (10000 + 3 * (link))
#define WIRE_PORT_INDEX(link, side) (WIRE_BRIDGE_INDEX(link) + 1 + (side))
#define FRR_RUN_DIRECTORY "/var/run/frr"
#define MAX_OSPF_COST 65535

static inline char family_digit(enum family family)
{
	return family == IPV4 ? '4' : '6';
}

static inline bool has_host(const struct lab_options *options, uint32_t node)
{
	return options->hosts && options->hosts[node];
}

static inline bool is_exit(const struct lab_options *options, uint32_t node)
{
	return lab_has_outside(options) && options->exits[node];
}

static inline bool is_server(const struct lab_options *options, uint32_t node)
{
	return options->server_routing && options->server == node;
}

static inline bool runs_ebgp(const struct lab_options *options)
{
	return options->server_routing == SERVER_FRR || options->server_routing == SERVER_BIRD;
}

static inline bool runs_swerve(const struct lab *lab, uint32_t node)
{
	return !lab->options.no_daemons && !lab->topo.nodes.at[node].lan &&
	       !lab->topo.nodes.at[node].plain;
}

/* addresses.c */
int lab_topology(struct topology *lab, const struct topology *given,
		 const struct lab_options *options, struct error *err);
struct addr router_ipv6(uint32_t id);
struct addr router_address(const struct topology *topo, uint32_t node, enum family family);
struct prefix host_network(uint32_t node, enum family family);
/* Of an exit's link to the outside. The exit has the first address, and the outside the second. */
struct prefix exit_network(uint32_t node, enum family family);
struct prefix default_prefix(enum family family);
struct addr nth_address(const struct prefix *network, uint32_t n);
unsigned int link_prefix_length(const struct topology *topo, const struct link *link,
				enum family family);

/* namespaces.c */
struct place_name host_place(const struct topology *topo, uint32_t router);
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

/* setup.c */
int check_setup(const struct topology *topo, const struct lab_options *options, struct error *err);
int save_setup(const struct lab *lab, struct error *err);
int load_setup(struct lab *lab, struct error *err);

/* tables.c */
struct installed_route {
	struct prefix prefix;
	uint32_t hop_count;
	struct {
		uint32_t ifindex;
		bool usable; /* as far as the kernel has noticed */
	} hops[MAX_ROUTE_HOPS];
};

typedef void installed_route_fn(const struct installed_route *route, void *context);
/* The unicast routes of the main table. It may miss some while the table changes. */
int each_installed_route(struct netlink *nl, installed_route_fn *visit, void *context,
			 struct error *err);
/* Frees the orders. With @complete false, memory was short for them. */
int install_routes(struct netlink *nl, struct route_orders *orders, bool complete,
		   struct error *err);

/*
 * The functions named *_pending() return 0 if there is nothing to wait for, 1 with the reason in
 * @why if there is, and -1 on failure.
 */

/* statics.c */
#define SHORTEST_PATHS_OF(router) ((struct plan_options){ .root = NONE, .only = router })
/* Adds those of the router's routes that are missing, or lack a hop. */
int route_statically(const struct lab *lab, uint32_t router, struct error *err);
int shortest_routes_pending(const struct lab *lab, struct error *why);

/* outside.c */
#define OUTSIDE_BLOCKS 4
/* Together they cover every outside prefix. */
struct prefix outside_block(unsigned int index);
bool is_outside(const struct prefix *prefix);
struct prefix outside_prefix(uint32_t index, enum family family);
int set_up_exit(const struct lab *lab, struct netlink *nl, uint32_t node, struct error *err);
int set_up_outside(const struct lab *lab, struct netlink *nl, struct error *err);

/* nearest.c */
struct outage {
	uint32_t link, node; /* or NONE */
};

#define NO_OUTAGE ((struct outage){ NONE, NONE })
/* Whether every router sends every outside prefix towards its nearest exit. */
int outside_routes_pending(const struct lab *lab, struct outage outage, struct error *why);

/* link_events.c */
/* 0 if the link cannot be read. */
uint64_t packets_received(const struct lab *lab, const char *place, uint32_t ifindex);
/* Whether the kernel has yet to act on the link's carrier, and report it as @running. */
int link_event_pending(const struct lab *lab, const char *place, uint32_t ifindex, bool running,
		       struct error *why);
/* Has the kernel deliver an event of a spare link. It then holds all others back for a second. */
int cause_link_event(const struct lab *lab, uint32_t router, struct error *err);

/* wiring.c */
int lab_wire(const struct lab *lab, struct error *err);

/* processes.c */
int lab_spawn(const struct lab *lab, const char *place, const char *label, const char *const *argv,
	      struct error *err);
/* Fails if one has exited, unless that is swerve in a lab that now does without. */
int lab_check_processes(const struct lab *lab, struct error *err);

/* ready.c */
/*
 * Until the kernels have the routes that BGP or the server's set-up should give them. A server's
 * @outage is one of its uplinks.
 */
int lab_wait_routes(const struct lab *lab, struct outage outage, struct error *err);
int lab_wait_daemons(const struct lab *lab, struct error *err);

/* daemons.c */
int lab_start_daemons(const struct lab *lab, struct error *err);

/* routing.c */
/* FRR or BIRD on every router, if the lab has either. */
int lab_start_routing(const struct lab *lab, struct error *err);
void lab_igp_socket(const struct lab *lab, uint32_t router, enum source_kind kind, char *path,
		    size_t size);
