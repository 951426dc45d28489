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
	/* The routers that are plain only because they have withdrawn. */
	uint32_t withdrawn[MAX_RUMOURS], withdrawn_count;
};

/* What the IGP's database says about this router's own markers. */
struct marker_advice {
	bool taken[256]; /* priorities whose marker the IGP would not carry into all our areas */
	bool needs_name; /* only a marker that holds the router ID crosses our area border */
	bool is_forwarding_address; /* the IGP has chosen the marker for that */
};

struct areas {
	struct area at[MAX_AREAS];
	uint32_t count;
	bool incomplete; /* a link of ours has no adjacency */
	struct marker_advice advice;
};

static inline void areas_free(struct areas *areas)
{
	while (areas->count)
		topology_free(&areas->at[--areas->count].topo);
}
