/* SPDX-License-Identifier: BSD-2-Clause */
/* A topology as network namespaces on this host, and a meter for the traffic through it. */
#pragma once

#include <signal.h>
#include <stdatomic.h>

#include "daemon.h"

#define MAX_LAB_NODES 500
#define MAX_LAB_LINKS 4000
#define MAX_LAB_NAME 16
#define HOST_SUFFIX "-host"
#define OUTSIDE_PLACE "outside" /* beyond the exits: it has every address that BGP announces */
#define MAX_OUTSIDE_ROUTES 1000000

/* Who installs the routes in a lab of one server and its switches. */
enum server_routing {
	NO_SERVER,
	SERVER_STATIC,
	SERVER_FRR,
	SERVER_BIRD,
	SERVER_ROUTINGS
};

extern const char *const server_routing_names[SERVER_ROUTINGS];

struct lab_options {
	enum source_kind source;
	bool family[FAMILIES];
	bool no_daemons;
	bool switched; /* a bridge in the middle of each link, which can fail with the carrier up */
	uint32_t mtu;
	const bool *hosts; /* by node: an end host behind it */
	char *const *daemon_flags;
	int daemon_flag_count;

	uint32_t outside_routes[FAMILIES]; /* that each exit announces in iBGP */
	const bool *exits; /* by node */

	enum server_routing server_routing;
	uint32_t server;
};

static inline uint32_t outside_route_count(const struct lab_options *options)
{
	return options->outside_routes[IPV4] + options->outside_routes[IPV6];
}

static inline bool lab_has_outside(const struct lab_options *options)
{
	return outside_route_count(options);
}

struct lab {
	char name[MAX_LAB_NAME + 1], directory[64];
	struct topology topo; /* with addresses, and with names fit for namespaces */
	struct lab_options options; /* lab_open() restores only what setup.c saves */
	int home; /* the caller's network namespace */
};

/* Set by lab_catch_signals(). Long steps give up when they see it. */
extern volatile sig_atomic_t lab_interrupted;
void lab_catch_signals(void);
/* False if interrupted. */
bool lab_sleep(uint32_t ms);

int check_lab_size(const struct topology *topo, struct error *err);
/* A failure leaves nothing behind. */
int lab_up(struct lab *lab, const char *name, const struct topology *topo,
	   const struct lab_options *options, struct error *err);
int lab_open(struct lab *lab, const char *name, struct error *err);
int lab_down(const char *name, struct error *err);
void lab_close(struct lab *lab);

/* A place is a router, a LAN, a router's name with HOST_SUFFIX, or OUTSIDE_PLACE. */
struct place_name {
	char text[MAX_INSTANCE + 1];
};

/* Of its namespace, and of a router's instance. */
struct place_name lab_place(const struct lab *lab, const char *place);
/* Moves this thread into the place's network namespace, and back. */
int lab_enter(const struct lab *lab, const char *place, struct error *err);
void lab_leave(const struct lab *lab);

enum cut {
	MEND,
	CUT,
	CUT_SILENTLY
};

/*
 * A cut takes the link down at the end that is not @near, so @near loses its carrier. It falls
 * between two packets of any stream.
 */
int lab_set_link(const struct lab *lab, uint32_t link, uint32_t near, enum cut cut,
		 struct error *err);
int lab_set_node(const struct lab *lab, uint32_t node, enum cut cut, struct error *err);

/* Until the kernels have the lab's routes, and every daemon its topology and neighbours. */
int lab_wait(const struct lab *lab, struct error *err);
/* Ends the processes that the lab started: all, or those of one program. */
void lab_stop(const struct lab *lab, const char *program);

#define MAX_STREAM_PACKETS 100000000
#define MAX_STREAM_FLOWS 64

struct stream {
	const char *from, *to;
	struct addr address; /* if not the place's own */
	enum family family;
	uint32_t rate, packets, flows;
	uint32_t spread; /* the flows go to this many outside prefixes; at most @flows */
	uint32_t size; /* of the IP packet */
	bool may_fragment;
	atomic_bool stop;
	/* If there is one, it is called after each packet. */
	void (*on_packet)(const struct stream *stream);

	atomic_uint sent; /* another thread may watch it */
	uint32_t received, duplicates, reordered, longest_gap;
	uint32_t lost_until; /* this many were sent up to the last that was lost */
	/* By the clock. A count of packets overstates it if the sender was catching up. */
	uint64_t longest_outage_ns;
	uint64_t longest_stall_ns; /* of the sender */
	uint32_t by_ttl[256];
};

/*
 * Sends numbered UDP packets at a steady rate, until @packets are out or @stop is set. It binds
 * the calling thread to one core for good.
 */
int lab_stream(const struct lab *lab, struct stream *stream, struct error *err);

static inline double stream_lost_ms(const struct stream *stream)
{
	return 1000.0 * (stream->sent - stream->received) / stream->rate;
}

/* Tells the story on stdout, unless @quiet, and returns it as JSON. */
json_t *demo_run(const struct topology *topo, struct lab_options options, bool quiet,
		 struct error *err);
extern const char demo_topology[], demo_server_topology[];
