/* SPDX-License-Identifier: BSD-2-Clause */
/* The topology as one router sees it. */
#pragma once

#include "maps.h"
#include "topology.h"

/* One graph: an OSPF area, an IS-IS level, or all there is. Links at @self have addresses. */
struct area {
	char name[48];
	struct topology topo;
	uint32_t self;
};

struct areas {
	struct area at[MAX_AREAS];
	uint32_t count;
	bool incomplete; /* a link of ours has no adjacency */
};

static inline void areas_free(struct areas *areas)
{
	while (areas->count)
		topology_free(&areas->at[--areas->count].topo);
}
