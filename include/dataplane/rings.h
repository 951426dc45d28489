/* SPDX-License-Identifier: BSD-2-Clause */
/* What the programs send up: events, hellos, and packets that are too big. */
#pragma once

#include "dataplane/datapath.h"
#include "dataplane/too_big.h"

/* Ready for rings_open() when given the first four. */
struct rings {
	void (*on_event)(void *context, const struct map_event *event);
	void (*on_heard)(void *context, const struct map_heard *heard);
	void *context;
	struct too_big *too_big;

	struct ring_buffer *buffer;
	uint32_t records; /* since rings_read() was called */
};

int rings_open(struct rings *rings, const struct datapath *datapath, struct error *err);
void rings_close(struct rings *rings);
int rings_fd(const struct rings *rings);
/* Reads a bounded number of records. */
void rings_read(struct rings *rings);
