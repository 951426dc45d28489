/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Long work on whole topologies that nothing else waits for: writing one out for a client, and
 * freeing those that are out of use. One worker does both in order, so none is freed too soon.
 */
#pragma once

#include "control/server.h"
#include "worker.h"

/* Ready when zeroed and given the first three. */
struct chores {
	struct worker *worker;
	struct core *core;
	struct control *control;

	struct job exporter;
	const struct model *exported;
	bool converging;
	char *line;
	size_t size;

	struct job sweeper;
	typeof(((struct core *)0)->unused_models) unused;
	bool trim; /* give the heap's free pages back */
};

void chores_advance(struct chores *chores);
