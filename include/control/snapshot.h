/* SPDX-License-Identifier: BSD-2-Clause */
/* All that `swerve show` and the metrics may read. It is valid until the loop goes on. */
#pragma once

#include "control/obstacles.h"
#include "core/core.h"
#include "settings.h"

#define MAX_PORT_WARNINGS 16

struct link_snapshot {
	const char *receive;
	const char *why_no_xdp; /* empty if XDP receives, or is not meant to */
	const char *driver, *hook; /* "tcx" or "clsact"; both empty until it is attached to */
	const char *why_slow; /* NULL if XDP sends */
	struct map_sent sent;
};

enum exits_state {
	EXITS_OFF,
	EXITS_READING,
	EXITS_KNOWN,
	EXITS_UNAVAILABLE,
};

struct exits_status {
	enum exits_state state;
	char daemon[32];
	struct error error; /* why they are unavailable */
};

struct snapshot {
	const struct core *core;
	const struct settings *settings;
	const char *source_name;
	const char *source_error, *trouble; /* empty while all is well */
	const struct error *withheld_markers, *no_last_resort; /* for each family: why, or empty */
	const obstacle_list *obstacles;
	const char *port_warnings[MAX_PORT_WARNINGS]; /* then NULL */
	const char *overdue_port; /* or NULL */
	const struct error *firewall_warnings;
	uint32_t firewall_warning_count;
	const struct exits_status *exits;

	/* The maps. */
	const struct map_settings *map_settings;
	const struct map_nexthop *nexthops;
	uint32_t nexthop_room;
	const struct map_bfd *sessions;
	struct map_counters counters;
	struct link_snapshot links[NEIGHBOUR_SLOTS];
	bool adopted, reads_carrier;
	bool attaching; /* the first topology has come, and the programs are not in place yet */

	uint64_t now_ns, namespace, uptime_ns, longest_stall_ns;
	uint64_t edition; /* another with each topology, and each daemon */
	uint64_t route_dumps, trie_bytes_written;
};

static inline uint32_t snapshot_group(const struct snapshot *snapshot, uint32_t nexthop)
{
	return nexthop < snapshot->nexthop_room ? snapshot->nexthops[nexthop].group : 0;
}

extern const char *const bfd_state_names[4];
