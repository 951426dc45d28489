/* SPDX-License-Identifier: BSD-2-Clause */
/* Puts the tables of labels in the map, one at a time. Each waits for a grace period. */
#pragma once

#include "dataplane/datapath.h"
#include "dataplane/generation_map.h"
#include "worker.h"

/* Ready when zeroed and given the first three. */
struct label_writer {
	struct worker *worker;
	const struct datapath *datapath;
	struct generations *generations;
	struct error error; /* of the last table */

	struct job job;
	struct label_order order;
	int result;
	struct error err;
};

void label_writer_advance(struct label_writer *writer);
