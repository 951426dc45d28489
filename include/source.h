/* SPDX-License-Identifier: BSD-2-Clause */
/* Where a running daemon's topology comes from. A source only reads, so any thread may call it. */
#pragma once

#include <limits.h>

#include "areas.h"
#include "host.h"

#define MAX_MEMBERS 1024

enum source_kind {
	SOURCE_NONE,
	SOURCE_FILE,
	SOURCE_DISCOVER,
	SOURCE_KERNEL,
	SOURCE_FRR_OSPF,
	SOURCE_FRR_ISIS,
	SOURCE_BIRD,
	SOURCE_KINDS
};

extern const char *const source_names[SOURCE_KINDS];

struct source {
	enum source_kind kind;
	char path[PATH_MAX]; /* of the topology file */
	char router[MAX_NAME + 1];
	char socket[100];
	/* A router that runs swerve has the address marker + its priority. */
	struct prefix marker[FAMILIES];
	/* If there are any, just these routers run swerve. */
	uint32_t members[MAX_MEMBERS], member_count;
};

#define MAX_IGP_DAEMONS 16 /* ospf6d, and the instances of ospfd */

/* What one reading tells the next. Zero at first. */
struct source_memory {
	uint64_t fingerprint; /* of the database; 0 forces a full reading */
	struct known_daemon {
		char socket[24];
		uint64_t answered_ns;
	} daemons[MAX_IGP_DAEMONS];
};

static inline bool source_is_igp(enum source_kind kind)
{
	return kind >= SOURCE_FRR_OSPF;
}

#define SOURCE_UNCHANGED 1

/* Fills @areas, which is empty on failure. May return SOURCE_UNCHANGED instead. */
int source_read(const struct source *source, struct source_memory *memory, struct areas *areas,
		struct error *err);

/* Why a family's marker would do harm here. Ready when zeroed; one check tells the next. */
struct marker_risks {
	struct error why[FAMILIES]; /* empty if it would not */
	bool checked;

	bool id_is_fixed; /* the routing daemon's router ID is set by hand */
	uint64_t bird_config; /* stands for the configuration that this was read from */
	struct addr bgp_peer[FAMILIES]; /* for which bgpd would take the marker as its source */
	uint64_t next_bgpd_ns;
};

/* What a daemon that does not answer said last still holds. */
void marker_risks_check(struct marker_risks *risks, const struct source *source,
			const struct addr markers[FAMILIES], const struct interfaces *host);
/* The one risk that depends on the addresses alone. NULL, or why. */
const char *marker_source_risk(const struct addr *marker, const struct interfaces *host);

/* @priority, or the nearest that this router can announce in all its areas. */
uint8_t marker_priority(const struct marker_advice *advice, uint8_t priority);
/* The IPv6 marker with the router's ID in it. */
struct addr marker_with_name(const struct addr *marker, uint32_t id);

/* A socket that becomes readable when --discover may find something new. */
int discover_listen(struct netlink *events, struct error *err);
