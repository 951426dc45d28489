/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A whole network in one process, with a virtual clock and no root.
 *
 * Real: each router's core, the writing of its maps, and the XDP and tc programs, compiled as plain
 * C and fed real frames. Imitated: the links, the kernel's routing, the IGP, and the daemon's loop.
 *
 * News travels as it does in life. A program sees a lost carrier at once, netlink tells of it up to
 * a second later, and each router's IGP and each daemon learn of a change at a time of their own.
 */
#pragma once

#include "../unit/support.h"
#include "core/core.h"
#include "machine.h"

#define MAX_SIM_NODES 24
#define MAX_SIM_LINKS 100
#define MAX_SIM_BGP 8
#define LINK_IFINDEX(link) (10 + (link))

#define OWN_PROTOCOL 211
#define IGP_PROTOCOL 188
#define IGP_METRIC 20

/* The network, as it is or as someone believes it to be. */
struct world {
	bool down[MAX_SIM_LINKS];
	bool drops_marks[MAX_SIM_LINKS];
	bool unlisted[MAX_SIM_LINKS]; /* it works, but is not in the topology */
	uint32_t metric[MAX_SIM_LINKS][2];
	uint32_t plain; /* a bit for each router whose marker is gone */
	uint32_t extra_prefixes; /* which come and go, at the first router */
};

struct sim_route {
	struct prefix prefix;
	uint8_t protocol;
	enum route_table table;
	bool throws, discards;
	uint32_t metric, object;
	uint32_t hop_count;
	struct next_hop hops[MAX_ECMP];
	struct addr source, exit;
};

struct notification {
	enum {
		TOLD_ROUTE,
		TOLD_OBJECT,
		TOLD_LINK,
		TOLD_EXIT /* by the routing daemon */
	} kind;
	enum route_change change;
	struct sim_route route;
	struct link_event link;
};

struct sim_kernel {
	VEC(struct sim_route) routes;
	bool admin_down[MAX_SIM_LINKS];
	bool known_down[MAX_SIM_LINKS]; /* the kernel has dealt with the lost carrier */
	uint32_t carrier_losses[MAX_SIM_LINKS];
	VEC(struct notification) notifications;
	uint32_t last_object, generation;
};

/* What a daemon has in memory. Its tables are in use until the next daemon's are ready. */
struct sim_daemon {
	struct core core;
	struct table_store store;
	struct tables tables;
	struct exclusions exclusions;
	uint64_t deadline, drained_ns;
};

struct sim_router {
	struct sim *sim;
	uint32_t node;
	struct machine machine;
	struct sim_kernel kernel;
	struct world database; /* the IGP's, or the topology file */
	uint64_t igp_distance[MAX_SIM_NODES];
	struct sim_daemon *daemon;
	bool stopped; /* its daemon does not run, and its programs do */
	bool removed; /* there is no swerve at all; @daemon is what was left of it */
	bool unread_database, overflowed;
};

enum happening {
	NETLINK_TELLS, /* of a link */
	IGP_LEARNS,
	DAEMON_READS,
	BGP_WRITES, /* the prefix whose number is in place of the link's */
};

struct timed {
	uint64_t at;
	enum happening what;
	uint32_t node, link;
};

struct sim_options {
	enum router_role role; /* ROLE_STATIC or ROLE_BESIDE_IGP */
	unsigned int methods;
	bool nexthop_objects; /* as FRR has, which the kernel flushes in silence */
	bool idle; /* no packet but those that are followed, which then leave no trace */
	uint64_t lag_ns; /* the most that one router's IGP or file is behind the truth */
	bool without_hellos; /* as in release 0.1.0, so that marks name no generation */
};

/* iBGP. Each router takes the nearest exit, and writes its routes one by one after its IGP. */
struct sim_bgp {
	uint32_t exits[MAX_SIM_BGP]; /* of each prefix, a bit for each router */
	uint8_t protocol; /* or 0 for no BGP */
	uint32_t without; /* a bit for each router that runs none */
	bool hides_exits;
	uint64_t thinking_ns, gap_ns; /* the most before the first route, and between two */
};

struct sim {
	const struct topology *topo;
	struct sim_options options;
	struct world world;
	struct sim_bgp bgp;
	struct sim_router *routers; /* by node; a LAN's is unused */
	VEC(struct timed) agenda;
	uint64_t now, seed;
	uint64_t changes; /* of anything that a packet could notice, but the time */
	uint32_t daemons_started;
	uint32_t history; /* its number, for messages */
	void (*after_step)(struct sim *sim);
	void *context;
};

#define router_each(router, sim)                                           \
	for (struct sim_router *router = (sim)->routers;                   \
	     router < (sim)->routers + (sim)->topo->nodes.count; router++) \
		if (!(sim)->topo->nodes.at[router - (sim)->routers].lan)

/* network.c */
void sim_start(struct sim *sim, const struct topology *topo, struct sim_options options,
	       uint64_t seed);
/* As it is before any daemon has run. */
void sim_build_machine(struct sim *sim, struct sim_router *router);
void sim_free(struct sim *sim);
/* With STORY set in the environment, prints the time, the router and the text. */
PRINTF(3, 4) void sim_narrate(const struct sim *sim, uint32_t node, const char *format, ...);
uint64_t sim_draw_ns(struct sim *sim, uint64_t most);
void sim_schedule(struct sim *sim, uint64_t delay_ns, enum happening what, uint32_t node,
		  uint32_t link);
/* Runs every step of that time, the present one first. */
void sim_run(struct sim *sim, uint64_t ns);
/* Until nothing is on its way, every daemon has the true topology, and each live link is in use. */
void sim_run_until_calm(struct sim *sim);
/* A cut sets the link down at @node, and the other end loses its carrier. */
void sim_set_link(struct sim *sim, uint32_t link, uint32_t node, bool up);
void sim_set_router(struct sim *sim, uint32_t node, bool up);
void sim_set_srlg(struct sim *sim, uint32_t group, bool up);
/* Of a link or a router, or NONE. Only the carriers, which is all that the programs know at first.
 */
void sim_set_carriers(struct sim *sim, uint32_t link, uint32_t node, bool up);
/* The world has been changed otherwise. Each router gets the news in its own time. */
void sim_announce(struct sim *sim);

/* wiring.c */
struct addr sim_address(const struct sim *sim, uint32_t link, uint32_t node, enum family family);
void sim_mac(uint32_t link, uint32_t node, uint8_t mac[ETH_ALEN]);
/* The far link over which a frame sent on @link reaches the owner of @addr or @mac; or NONE. */
uint32_t sim_reach(const struct sim *sim, uint32_t link, uint32_t from, const struct addr *addr,
		   const uint8_t *mac, uint32_t *node);
struct prefix sim_ipv6_twin(const struct prefix *prefix);
void sim_topology(const struct sim *sim, const struct world *world, struct topology *topo);
struct interfaces sim_interfaces(const struct sim *sim, const struct sim_router *router);

/* kernel.c */
void kernel_set_route(struct sim_kernel *kernel, struct sim_route route);
void kernel_delete_route(struct sim_kernel *kernel, const struct sim_route *route);
/* The kernel deals with the link's present state, and tells of it. */
void kernel_notice_link(const struct sim *sim, struct sim_router *router, uint32_t link);
/* NULL if there is none. */
const struct sim_route *kernel_lookup(const struct sim_kernel *kernel, const struct addr *addr);
bool kernel_uses_hop(const struct sim_kernel *kernel, const struct next_hop *hop);
/* Gives the kernel the routes of @router's database: all, or with a file only the local ones. */
void kernel_follow_database(const struct sim *sim, struct sim_router *router);
/* As a routing daemon writes it. */
void kernel_want_route(const struct sim *sim, struct sim_kernel *kernel, struct sim_route route);

/* bgp.c */
struct prefix bgp_prefix(uint32_t number);
/* Has the router write all its routes anew, in its own time. */
void bgp_schedule(struct sim *sim, uint32_t node);
void bgp_write(struct sim *sim, struct sim_router *router, uint32_t number);

/* daemon.c */
/* A new daemon, which takes over from the last if there was one. */
void daemon_start(struct sim *sim, struct sim_router *router);
/* It drains the router, and then removes everything. */
void daemon_leave(struct sim *sim, struct sim_router *router);
/* As a reboot does. */
void daemon_remove(struct sim *sim, struct sim_router *router);
/* Whether it has anything to do. */
bool daemon_is_due(const struct sim *sim, const struct sim_router *router);
void daemon_renew_lease(const struct sim *sim, struct sim_router *router);
void daemon_run_turns(struct sim *sim, struct sim_router *router);
void daemon_write_tables(struct sim_daemon *daemon);
void daemon_free(struct sim_daemon *daemon);

/* greetings.c */
/* Sends the neighbour's hello through the real programs, and imitates the answers to its pings. */
void sim_greet(struct sim *sim, struct sim_router *router, struct neighbour *n);

/* packets.c */
enum packet_fate {
	ARRIVED,
	DROPPED,
	LOOPED, /* until its TTL ended */
	LOOPED_MARKED, /* it came back to a router, and had a colour all the way round */
};

struct journey {
	enum packet_fate fate;
	uint32_t end; /* the last router */
	uint64_t cost;
	uint32_t loop; /* a bit for each router of the loop */
	bool repaired, coloured, tunnelled, released, by_xdp;
	bool marked_again; /* it came back with the same colour and label, but not all the way */
	char path[256];
};

/* With @own the router sends it itself; else it comes in from a host. */
struct journey sim_follow(struct sim *sim, uint32_t from, const struct frame *frame, bool own);
/* The same, but with no @path, which takes long to write. */
struct journey sim_follow_quickly(struct sim *sim, uint32_t from, const struct frame *frame,
				  bool own);
/* For struct machine. */
bool sim_route_packet(struct machine *machine, const struct addr *to, uint32_t *ifindex,
		      uint8_t *mac);
/* A frame from a host to an address in @prefix. */
struct frame sim_frame(const struct prefix *prefix, uint16_t length);
