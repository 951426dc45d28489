/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Keeps the programs on the interfaces that should have them, and off all others. Attaching may
 * reset a NIC and take seconds, so a worker does it, from a plan that it alone reads.
 */
#pragma once

#include "core/covers.h"
#include "dataplane/datapath.h"
#include "hooks.h"
#include "settings.h"

/* It compares as bytes, so make it from zeroed memory. */
struct port_plan {
	struct {
		uint32_t ifindex, areas;
	} neighbours[NEIGHBOUR_SLOTS]; /* by slot; the interface is 0 for none */
	char access[MAX_LISTED_INTERFACES][IF_NAMESIZE];
	uint32_t access_count;
	uint32_t cover_links[MAX_COVER_LINKS]; /* these get only the egress program; 0 for none */
	uint32_t mtu; /* of the largest link */
	struct pair pair;
	enum xdp_mode xdp;
	bool reads_carrier;
	bool alone; /* the neighbours are only gateways, and get no marks */
	bool xdp_on_links; /* and not only on the access interfaces */
};

/* How packets come in and go out by one interface. */
struct port_status {
	const char *receive; /* "tc", "xdp-native" or "xdp-generic" */
	enum map_path path;
	bool hooked; /* the ingress program is on it */
	const char *why_slow; /* NULL unless tc sends */
};

struct port {
	uint32_t ifindex;
	bool wanted;
	bool receives; /* it is a link or an access interface */
	bool takes_xdp;
	bool covers; /* it is one of the plan's cover_links */
	bool refused_native, refused_xdp, refused_tc;
	struct map_port entry, written;
	struct port_status status;
};

/* Ready when zeroed and given the first three. */
struct ports {
	const struct datapath *datapath;
	struct journal *journal;
	struct netlink *nl;
	VEC(struct port) list;
};

/* An interface has been deleted, or has moved to another namespace. */
void ports_forget(struct ports *ports, const struct link_event *departure);
/* One interface's trouble does not keep the programs off the others. It keeps @host up to date. */
int ports_sync(struct ports *ports, const struct port_plan *plan, struct interfaces *host,
	       struct error *err);
/* Whether a program waits behind swerve0. */
bool ports_pair_is_ready(const struct ports *ports, const struct pair *pair);
const struct port *ports_find(const struct ports *ports, uint32_t ifindex);
void ports_free(struct ports *ports);
