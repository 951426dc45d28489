/* SPDX-License-Identifier: BSD-2-Clause */
/* Keeps up with the firewall's strict reverse-path checks, in a worker. */
#pragma once

#include "core/core.h"
#include "rpf.h"
#include "worker.h"

/* Ready when zeroed and given the first. */
struct firewall_reader {
	struct worker *worker;

	VEC(struct error) warnings;
	bool strict; /* some check drops repairs */
	uint64_t rested_ns;

	struct core *core;
	struct job job;
	struct {
		struct rpf_links links;
		uint64_t versions[FIREWALLS]; /* of the rules and the links last checked */
		struct rpf_checks checks[FIREWALLS];
		uint32_t interruptions[FIREWALLS];
		uint64_t took_ns;
	} reading;
};

/* Call it about once a second. */
void firewall_reader_advance(struct firewall_reader *reader, struct core *core);
void firewall_reader_free(struct firewall_reader *reader);
