/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Has the host's worker bring the programs, the markers and the BFD clock in line with the
 * neighbours. Each of these goes on although another has failed.
 */
#pragma once

#include "dataplane/ports.h"
#include "surveyor.h"

/* It compares as bytes. */
struct attachment_plan {
	struct port_plan ports;
	struct addr markers[FAMILIES];
	bool markers_undecided; /* those that are there stay, and none is added */
	bool has_ipv6;
	uint32_t bfd_period_us;
	uint8_t protocol;
	bool remove_other_routes; /* an earlier daemon's, if it had another protocol number */
};

typedef VEC(struct link_event) link_events;

/* Ready when zeroed and given the first four, and the first three of @work.ports. */
struct attacher {
	struct host_access *access;
	struct core *core;
	const struct settings *settings;
	bool has_tcx;

	struct attachment_plan plan; /* as it should be */
	bool plan_is_new, job_has_new_plan;
	bool recheck; /* the interfaces have changed */
	link_events departures;
	uint64_t retry_ns; /* 0 for none */
	struct error withheld[FAMILIES]; /* why a marker is not in the plan, or empty */
	uint64_t renewal_ns; /* of the markers */
	uint64_t patrol_ns; /* when to look for hooks that have been disturbed */
	bool retry_xdp;
	struct rollout rollout;
	VEC(struct rollout_port) paced; /* each port's pacing, with its neighbours counted */
	bool told_overdue;

	/* What the last job has found. */
	uint64_t rounds;
	VEC(struct port) ports;
	struct port pair[2];
	bool bfd_clock_installed, other_bfd_daemon;
	struct error error; /* empty while all is well */
	struct error no_last_resort[FAMILIES]; /* why the rules allow none, or empty */

	struct job job;
	struct {
		struct attachment_plan plan;
		link_events departures;
		struct ports ports;
		struct port_turn turn;
		bool retry_xdp, undisturbed;
		struct {
			uint32_t period_us, ifindex;
			bool installed;
		} clock;
		bool renew_markers;
		bool pair_is_ready, other_bfd_daemon;
		struct last_resort_rules last_resort[FAMILIES];
		struct error err;
	} work;
};

struct attachment_wishes {
	struct pair pair;
	uint32_t bfd_period_us;
	bool reads_carrier, announce, remove_other_routes;
	enum unloading unloading;
	const struct marker_risks *risks; /* NULL until they are known */
};

/* Call it when the neighbours, the settings or the wishes have changed. */
void attacher_plan(struct attacher *attacher, const struct attachment_wishes *wishes);
/* Returns when to call it next. */
uint64_t attacher_advance(struct attacher *attacher, uint64_t now);
/* A reload also mends what others have changed, and tries again what has been given up. */
void attacher_retry(struct attacher *attacher);
/* These two are rollout_is_brief() and rollout_is_over(), for the plan as it is now. */
bool attacher_is_briefly_busy(const struct attacher *attacher);
bool attacher_has_finished(const struct attacher *attacher);
/* NULL if the interface has not been attached to. */
const struct port_status *attacher_status(const struct attacher *attacher, uint32_t ifindex);
void attacher_free(struct attacher *attacher);

/* Whether the plan has been carried out as far as it can be, but for XDP that awaits its turn. */
static inline bool attacher_is_current(const struct attacher *attacher)
{
	return attacher->rounds && !attacher->plan_is_new &&
	       !(attacher->job.busy && attacher->job_has_new_plan);
}
