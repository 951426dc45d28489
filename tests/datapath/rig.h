/* SPDX-License-Identifier: BSD-2-Clause */
/* The real programs in the real kernel, fed by BPF_PROG_TEST_RUN in a namespace of their own. */
#pragma once

#include <linux/bpf.h>

#include "dataplane/datapath.h"
#include "dataplane/port_map.h"
#include "dataplane/too_big.h"
#include "frames.h"
#include "hooks.h"

#define RIG_NEIGHBOURS 4 /* slots 0 to 3, each on a veth of its own */
#define RIG_SELF "198.18.0.1"

struct rig {
	struct datapath datapath;
	struct map_settings settings;
	struct netlink nl;
	struct prefix_tree tree;
	struct tables tables;
	struct table_changes changes;
	struct intern groups; /* each is a next hop, with its number plus one */
	uint32_t duration_ns;
};

/* Returns NULL, or why this machine cannot run the programs. */
const char *rig_open(struct rig *rig, enum reads best, struct error *err);
void rig_close(struct rig *rig);
/* Every neighbour up, frames arriving on a topology link, and no routes. */
void rig_reset(struct rig *rig);
uint32_t rig_nexthop(struct rig *rig, struct map_group group);
/* Next hop 0 removes the prefix. */
void rig_bind(struct rig *rig, const struct prefix *prefix, uint32_t nexthop);
void rig_route(struct rig *rig, const char *prefix, struct map_group group);
/* Puts the settings and the routes in use. */
void rig_commit(struct rig *rig);
/* The loopback, on which test frames arrive; or another interface. */
void rig_port(struct rig *rig, struct map_link link);
void rig_port_at(struct rig *rig, uint32_t ifindex, struct map_link link);
/* Under /proc/sys/net. It returns once the programs go by the new value. */
void rig_sysctl(const char *name, int value);

#define RIG_SPREAD_QUEUE 16384

/* Has the ports that spread hand all flows to one CPU, or none. */
void rig_spread(struct rig *rig, uint32_t cpu, bool on);
void rig_carrier(struct rig *rig, uint32_t slot, bool up);
/* Returns the verdict. @out may be @in. */
uint32_t rig_run(struct rig *rig, enum hook hook, const struct frame *in, struct frame *out,
		 int repeat);
struct map_counters rig_counters(const struct rig *rig);
