/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "saved_reading.h"

/* A router and its pseudonodes: a run of LSPs under one name. */
struct listed_system {
	uint64_t key; /* 0 while it is unknown */
	uint32_t line, links, two_way_links;
	bool is_inferred;
};

struct listed_link {
	uint32_t system;
	uint8_t pseudonode;
	uint64_t to;
};

/* One level's LSPs, in the order of the file. */
struct listing {
	VEC(struct listed_system) systems;
	VEC(struct listed_link) links;
};

/* Gives every system its key. */
int isis_identify(struct saved *s, struct listing *listing);
