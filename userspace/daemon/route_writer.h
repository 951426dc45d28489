/* SPDX-License-Identifier: BSD-2-Clause */
/* Has a worker carry out the core's orders for kernel routes. */
#pragma once

#include "core/binding.h"
#include "netlink.h"
#include "worker.h"

/* Ready when zeroed and given the first two. */
struct route_writer {
	struct worker *worker;
	struct binding *binding;

	uint64_t retry_ns; /* 0 for none */
	uint32_t failed_rounds;
	struct error error; /* empty while all is well */

	struct job job;
	struct {
		struct netlink nl;
		struct route_orders orders;
		uint8_t protocol;
		int result;
		struct error err;
	} writing;
};

/* Call it when the table changes are in the maps. Returns when to call it next. */
uint64_t route_writer_advance(struct route_writer *writer, uint64_t now);
void route_writer_free(struct route_writer *writer);
