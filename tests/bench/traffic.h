/* SPDX-License-Identifier: BSD-2-Clause */
/* The frames of the forwarding benchmark. */
#pragma once

#include "common.h"
#include "frame_sets.h"

#define ROUTERS 64 /* each has a label */
#define FIRST_LABEL 1000

enum choice {
	UNIFORM,
	SKEWED, /* by Zipf's law: the nth most popular prefix gets 1/n as much as the first */
	CHOICES
};

struct frame_set {
	uint8_t frames[FRAMES][FRAME_SIZE];
};

/* For each choice of destinations, plain frames and then the same with a mark. */
struct traffic {
	struct frame_set sets[CHOICES][FRAME_SETS / CHOICES];
};

/* Unless they are @labelled, the marks are bare colours. */
void make_traffic(struct traffic *traffic, const prefix_list *prefixes, bool labelled);
