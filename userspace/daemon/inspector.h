/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * Tells the operator what the programs find on each port. They act on it by themselves, so nothing
 * but the choice of repairs waits for this.
 */
#pragma once

#include "attacher.h"
#include "control/obstacles.h"
#include "firewall_reader.h"

/* Ready when zeroed and given the first four, and the fifth's worker. */
struct inspector {
	const struct datapath *datapath;
	const struct attacher *attacher;
	const struct settings *settings;
	struct core *core;
	struct firewall_reader firewall;

	obstacle_list found;
	enum mode mode; /* in which they were reported */
};

/* It takes some microseconds for each port, and no lock. */
void inspector_run(struct inspector *inspector);
void inspector_free(struct inspector *inspector);
