// SPDX-License-Identifier: BSD-2-Clause
/* What the programs send up: events, and packets that are too big. */
#include <bpf/libbpf.h>
#include <errno.h>

#include "internal.h"

/* Ends ring_buffer__consume(), which would otherwise keep the loop for as long as a flood lasts. */
#define ENOUGH_FOR_NOW (-EAGAIN)
#define RECORDS_A_TURN 256
#define ICMP_FILTER 1 /* from <linux/icmp.h>, which cannot be included beside <net/if.h> */

static int on_event(void *daemon, void *data, size_t size)
{
	const struct map_event *event = data;
	struct daemon *d = daemon;
	uint32_t slot =
		(event->kind == SW_EVENT_BFD ? event->index / 2 : event->index) % NEIGHBOUR_SLOTS;
	const struct map_neighbour *entry = entry_of(d, slot);

	if (event->kind == SW_EVENT_BFD) {
		tell(d, "bfd", "the IPv%c session with %s on %s is %s",
		     event->index % 2 ? '6' : '4', entry->name, entry->interface,
		     bfd_state_names[event->state % 4]);
		d->neighbours[slot].probe_ns = 0;
	} else {
		tell(d, "repair",
		     "the data path found %s down and stopped sending to %s, %.3f ms ago",
		     entry->interface, entry->name,
		     (double)(now_ns() - event->time_ns) / NS_PER_MS);
	}
	mark_dirty(d, DIRTY_LINKS);
	return ++d->records < RECORDS_A_TURN ? 0 : ENOUGH_FOR_NOW;
}

static int on_punt(void *daemon, void *data, size_t size)
{
	struct daemon *d = daemon;

	handle_too_big(d, data);
	return ++d->records < RECORDS_A_TURN ? 0 : ENOUGH_FOR_NOW;
}

static void on_rings(struct ev_loop *loop, ev_io *io, int events)
{
	struct daemon *d = io->data;

	d->records = 0;
	ring_buffer__consume(d->rings);
}

int rings_open(struct daemon *d, struct error *err)
{
	uint32_t nothing = UINT32_MAX;

	d->icmp4 = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_ICMP);
	if (d->icmp4 < 0)
		return fail_errno(err, errno, "cannot open an ICMP socket");
	setsockopt(d->icmp4, SOL_RAW, ICMP_FILTER, &nothing, sizeof(nothing));
	d->rings = ring_buffer__new(d->datapath.shared[MAP_EVENTS], on_event, d, NULL);
	if (!d->rings || ring_buffer__add(d->rings, d->datapath.shared[MAP_PUNTS], on_punt, d))
		return fail_errno(err, errno, "cannot open the ring buffers");
	watch_fd(d, &d->rings_io, ring_buffer__epoll_fd(d->rings), on_rings);
	return 0;
}
