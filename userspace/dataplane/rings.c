// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/rings.h"

#include <bpf/libbpf.h>
#include <errno.h>

#define RECORDS_A_TURN 256

/* An error ends ring_buffer__consume(), which would otherwise last as long as a flood does. */
static int count_record(struct rings *rings)
{
	return ++rings->records < RECORDS_A_TURN ? 0 : -EAGAIN;
}

static int on_event(void *context, void *data, size_t size)
{
	struct rings *rings = context;

	rings->on_event(rings->context, data);
	return count_record(rings);
}

static int on_punt(void *context, void *data, size_t size)
{
	struct rings *rings = context;

	too_big_handle(rings->too_big, data);
	return count_record(rings);
}

static int on_heard(void *context, void *data, size_t size)
{
	struct rings *rings = context;

	rings->on_heard(rings->context, data);
	return count_record(rings);
}

int rings_open(struct rings *rings, const struct datapath *datapath, struct error *err)
{
	rings->buffer = ring_buffer__new(datapath->shared[MAP_EVENTS], on_event, rings, NULL);
	if (!rings->buffer ||
	    ring_buffer__add(rings->buffer, datapath->shared[MAP_HELLOS], on_heard, rings) ||
	    ring_buffer__add(rings->buffer, datapath->shared[MAP_PUNTS], on_punt, rings))
		return fail_errno(err, errno, "cannot open the ring buffers");
	return 0;
}

void rings_close(struct rings *rings)
{
	ring_buffer__free(rings->buffer);
	rings->buffer = NULL;
}

int rings_fd(const struct rings *rings)
{
	return ring_buffer__epoll_fd(rings->buffer);
}

void rings_read(struct rings *rings)
{
	rings->records = 0;
	ring_buffer__consume(rings->buffer);
}
