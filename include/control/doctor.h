/* SPDX-License-Identifier: BSD-2-Clause */
/* Judges what was found out about a host, and says how to mend each finding. */
#pragma once

#include <jansson.h>

#include "control/obstacles.h"
#include "core/adjacency.h"
#include "settings.h"

struct link_facts {
	bool native_xdp; /* its driver has it */
	bool forwarding[FAMILIES];
	int rp_filter;
	struct map_port port; /* as it would be */
	struct map_inspection inspection; /* zero if the programs do not load */
	struct error hooks; /* what is in the way of ours, or empty */
};

struct host_facts {
	const struct settings *settings;
	const char *kernel;
	const char *missing_capability; /* or NULL; else the next three are not known */
	bool reads_carrier, has_bpffs;
	struct error programs; /* why they do not load, or empty */
	struct map_inspection inspection; /* of the loopback, and so of the whole host */
	struct marker_risks risks; /* if no daemon runs */

	struct interfaces host;
	void (*examine_link)(const struct host_facts *facts, const struct interface *link,
			     struct link_facts *found);

	json_t *running; /* the daemon's summary, or NULL */
	struct model *model; /* if none runs, what the source says */
	struct error source_error;
};

/* A list of findings. */
json_t *doctor_judge(const struct host_facts *facts);
