/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Keeps the programs on the interfaces that should have them, and off all others. Attaching may
 * reset a NIC and take seconds, so a worker does it, from a plan that it alone reads.
 */
#pragma once

#include "core/covers.h"
#include "core/rollout.h"
#include "dataplane/datapath.h"
#include "drivers.h"
#include "hooks.h"
#include "settings.h"

/* Before an exit, XDP comes off while the daemon can still repair around a port that resets. */
enum unloading {
	UNLOAD_NONE,
	UNLOAD_RESETTING, /* the ports that are expected to */
	UNLOAD_ALL,
};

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
	enum spread_mode spread;
	enum unloading unloading;
	bool reads_carrier, tcx;
	bool alone; /* the neighbours are only gateways, and get no marks */
	bool xdp_on_links; /* and not only on the access interfaces */
	bool links_are_named; /* by a file, so one that is missing has not just failed */
	bool all_reset; /* whatever their drivers are known for */
	bool unpaced; /* the ports of a driver that keeps running need no turn */
};

#define PORT_NOTE_SIZE 320

/* How packets come in and go out by one interface. */
struct port_status {
	const char *receive; /* "tc", "xdp-native" or "xdp-generic" */
	char why_no_xdp[PORT_NOTE_SIZE]; /* empty if XDP receives, or is not meant to */
	bool awaits_turn; /* to get XDP */
	enum map_path path;
	const char *why_slow; /* NULL unless tc sends */
	bool hooked; /* the ingress program is on it */
	char driver[sizeof(struct driver_name)];
	char warning[PORT_NOTE_SIZE]; /* about its hooks, or empty */
};

enum port_role {
	PORT_LINK = 1,
	PORT_ACCESS = 2,
	PORT_COVER = 4, /* one of the plan's cover_links */
	PORT_IDLE = 8, /* a link that has no neighbour now, and keeps its programs */
};

/* Our program on one direction of tc. */
struct port_hook {
	uint32_t program; /* its ID, or 0 if none has been put there */
	bool tcx;
	enum hook_place place;
};

enum xdp_step {
	XDP_STAYS,
	XDP_ATTACH, /* or replace */
	XDP_DETACH,
};

struct port {
	uint32_t ifindex;
	unsigned int roles; /* with none it is on its way out */
	const struct driver *driver;
	struct rollout_port pacing; /* but for its neighbours */

	struct port_hook hooks[2]; /* ingress, egress */
	uint32_t mends; /* of those, each within a minute of the last */
	uint64_t mended_ns;
	bool refused_tc;

	bool takes_xdp; /* by its roles */
	int xdp_features;
	enum xdp_step step;
	bool had_xdp; /* ours, when it was last looked at */
	bool stuck; /* that could not be removed */
	uint32_t xdp_removals; /* by others */
	uint32_t refused_mtu; /* at which its driver has refused XDP, or 0 */
	char refusal[PORT_NOTE_SIZE];

	struct map_port entry, written;
	struct port_status status;
};

/* Ready when zeroed and given the first three. */
struct ports {
	struct datapath *datapath;
	struct journal *journal;
	struct netlink *nl;
	VEC(struct port) list;
	struct port pair[2]; /* of which only the hooks count */
	bool spreading, synced;
};

/* An interface has been deleted, or has moved to another namespace. */
void ports_forget(struct ports *ports, const struct link_event *departure);
/* Lets the next ports_sync() try XDP again where it was refused or removed. */
void ports_retry(struct ports *ports);
/* So that the next daemon, or `swerve detach`, waits for the port too. */
int ports_note_turn(struct journal *journal, struct port_turn turn, struct error *err);
/* One interface's trouble does not keep the programs off the others. It keeps @host up to date. */
int ports_sync(struct ports *ports, const struct port_plan *plan, struct port_turn turn,
	       struct interfaces *host, struct error *err);
/* Whether tc is as ports_sync() has left it. The kernel announces no change to tcx. */
bool ports_are_undisturbed(const struct ports *ports);
const struct port *ports_find(const struct ports *ports, uint32_t ifindex);
void ports_free(struct ports *ports);

/* Whether a program waits behind swerve0. */
static inline bool ports_pair_is_ready(const struct ports *ports)
{
	return ports->pair[0].hooks[0].place != PLACE_ABSENT;
}
