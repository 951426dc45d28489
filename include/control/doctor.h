/* SPDX-License-Identifier: BSD-2-Clause */
/* Judges what was found out about a host, and says how to mend each finding. */
#pragma once

#include <jansson.h>

#include "control/obstacles.h"
#include "core/adjacency.h"
#include "rpf.h"
#include "settings.h"

struct link_facts {
	bool native_xdp; /* its driver has it */
	bool foreign_xdp; /* another tool's program is there */
	bool forwarding[FAMILIES];
	int rp_filter;
	struct map_port port; /* as it would be */
	struct map_inspection inspection; /* zero if the programs do not load */
	struct error hooks; /* what is in the way of ours, or empty */
};

struct port_facts {
	char driver[32];
	bool native_xdp;
	struct link_mode mode;
};

/* What swerve needs of the kernel, besides its programs. */
enum kernel_feature {
	FEATURE_VETH,
	FEATURE_TC,
	FEATURE_KEPT_NEIGHBOURS,
	FEATURE_IPV6_RULES,
	FEATURE_TBF,
	KERNEL_FEATURES
};

struct trial {
	struct error untried; /* why, or empty */
	struct error failures[KERNEL_FEATURES]; /* empty where it works */
};

struct host_facts {
	const struct settings *settings;
	const char *kernel;
	const char *missing_capability; /* or NULL; else the next seven are not known */
	bool loads, reads_carrier, has_bpffs, may_pin;
	struct error programs; /* why they do not load, or only without reading carriers */
	struct trial trial; /* if they load */
	struct map_inspection inspection; /* of the loopback, and so of the whole host */
	struct marker_risks risks; /* if no daemon runs */

	struct interfaces host;
	void (*examine_link)(const struct host_facts *facts, const struct interface *link,
			     struct link_facts *found);
	void (*examine_port)(const struct interface *port, struct port_facts *found);
	void (*examine_firewall)(enum firewall firewall, const struct rpf_links *links,
				 struct rpf_checks *found);

	json_t *running; /* the daemon's summary, or NULL */
	struct model *model; /* if none runs, what the source says */
	struct error source_error;
};

/* A list of findings. */
json_t *doctor_judge(const struct host_facts *facts);
