// SPDX-License-Identifier: BSD-2-Clause
#include "route_writer.h"

#include "host.h"

#define FIRST_RETRY_NS (100 * NS_PER_MS)
#define RETRY_NS NS_PER_S

static void write_routes(struct job *job)
{
	typeof(((struct route_writer *)0)->writing) *w =
		&CONTAINER_OF(job, struct route_writer, job)->writing;

	w->result = (!w->nl.socket && netlink_open(&w->nl, NETLINK_ROUTE, &w->err)) ||
		    routes_write(&w->orders, &w->nl, w->protocol, &w->err);
	route_orders_free(&w->orders);
}

/* A first refusal is no trouble: mostly a link has just gone, and the news is on its way. */
static void on_written(struct job *job)
{
	struct route_writer *writer = CONTAINER_OF(job, struct route_writer, job);

	if (!writer->writing.result || writer->retry_ns)
		return;
	if (writer->failed_rounds++)
		writer->error = writer->writing.err;
	writer->retry_ns = now_ns() + (*writer->error.text ? RETRY_NS : FIRST_RETRY_NS);
}

uint64_t route_writer_advance(struct route_writer *writer, uint64_t now)
{
	struct own_routes *own = &writer->binding->own;

	if (writer->job.busy)
		return NEVER;
	if (own->orders.list.count) {
		writer->writing.orders = own->orders;
		writer->writing.protocol = own->protocol;
		own->orders = (struct route_orders){};
		worker_submit(writer->worker, &writer->job, write_routes, on_written);
		return NEVER;
	}
	if (!binding_is_idle(writer->binding))
		return NEVER;
	if (!writer->retry_ns) {
		writer->failed_rounds = 0;
		writer->error.text[0] = '\0';
		return NEVER;
	}
	if (now < writer->retry_ns)
		return writer->retry_ns;
	writer->retry_ns = 0;
	binding_recheck_routes(writer->binding);
	binding_recheck_aggregates(writer->binding);
	return now;
}

void route_writer_free(struct route_writer *writer)
{
	netlink_close(&writer->writing.nl);
}
