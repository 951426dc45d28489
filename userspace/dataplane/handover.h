/* SPDX-License-Identifier: BSD-2-Clause */
/* What passes from one daemon to the next, through the pins. */
#pragma once

#include "dataplane/datapath.h"
#include "swerve.skel.h"

/* As in the object, and in the directory of pins. */
extern const char *const shared_names[SHARED_MAPS], *const table_names[TABLE_MAPS],
							    *const program_names[HOOKS];

static inline struct bpf_map *map_named(const struct swerve_bpf *bpf, const char *name)
{
	return bpf_object__find_map_by_name(bpf->obj, name);
}

static inline struct bpf_program *program_at(const struct swerve_bpf *bpf, enum hook hook)
{
	return bpf_object__find_program_by_name(bpf->obj, program_names[hook]);
}

/* That of the pins, or NONE if they cannot be adopted. */
uint32_t handover_layout(const char *pins);
/* Before @bpf is loaded: gives it the pinned maps that it can use. */
void handover_reuse(struct datapath *datapath, struct swerve_bpf *bpf, uint32_t layout);
/* Adds what an older layout's programs have counted since the last call. */
void handover_counters(struct datapath *datapath);
/* Closes what handover_reuse() has opened. */
void handover_close(struct datapath *datapath);
