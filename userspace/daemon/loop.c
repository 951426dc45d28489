// SPDX-License-Identifier: BSD-2-Clause
#include "loop.h"

static void on_kernel(struct ev_loop *ev, ev_io *io, int events)
{
	struct loop *loop = io->data;

	mirror_receive(&loop->d->mirror);
}

static void on_namespaces(struct ev_loop *ev, ev_io *io, int events)
{
	struct loop *loop = io->data;

	netlink_drain(&loop->namespaces, NULL, NULL);
	reader_hurry(&loop->d->reader, now_ns());
}

static void on_heard(void *core, uint32_t ifindex, const struct addr *sender, const uint8_t *mac,
		     bool answer)
{
	core_hear(core, ifindex, sender, mac, answer, now_ns());
}

static void on_arp(struct ev_loop *ev, ev_io *io, int events)
{
	struct loop *loop = io->data;

	probe_receive_arp(&loop->d->sockets, on_heard, &loop->d->core);
}

static void on_icmp6(struct ev_loop *ev, ev_io *io, int events)
{
	struct loop *loop = io->data;

	probe_receive_advertisements(&loop->d->sockets, on_heard, &loop->d->core);
}

/* An event is only for the log, and to wake us: the turn reads the neighbour's entry. */
static void on_event(void *daemon, const struct map_event *event)
{
	struct daemon *d = daemon;
	uint32_t slot = event->kind == SW_EVENT_BFD ? event->index / 2 : event->index;
	const struct neighbour *n = &d->core.neighbours.at[slot % NEIGHBOUR_SLOTS];

	/* It may be older than the slot's owner, or than this daemon. */
	if (n->use == SLOT_FREE || !*n->interface)
		return;
	if (event->kind == SW_EVENT_BFD)
		control_log(&d->control, "bfd", "the IPv%c BFD session with %s on %s is %s",
			    event->index % 2 ? '6' : '4', n->name, n->interface,
			    bfd_state_names[event->state % 4]);
	else
		control_log(&d->control, "repair",
			    "the data path found %s down and stopped sending to %s, %.3f ms ago",
			    n->interface, n->name, (double)(now_ns() - event->time_ns) / NS_PER_MS);
}

static void on_hello(void *daemon, const struct map_heard *heard)
{
	agreement_hear(&((struct daemon *)daemon)->core.agreement, heard, now_ns());
}

static void on_rings(struct ev_loop *ev, ev_io *io, int events)
{
	struct loop *loop = io->data;

	rings_read(&loop->d->rings);
}

/* These two only keep the loop from sleeping. */
static void on_busy(struct ev_loop *ev, ev_idle *idle, int events)
{
}

static void on_alarm(struct ev_loop *ev, ev_timer *timer, int events)
{
}

static void on_woken(struct ev_loop *ev, ev_check *check, int events)
{
	CONTAINER_OF(check, struct loop, woken)->woken_ns = now_ns();
}

static void sleep_until(struct ev_loop *ev, struct loop *loop, uint64_t deadline, uint64_t now)
{
	if (deadline <= now) {
		ev_idle_start(ev, &loop->busy);
		return;
	}
	ev_idle_stop(ev, &loop->busy);
	/* An early turn does no harm, and saves setting the timer for each event. */
	if (ev_is_active(&loop->alarm) && loop->alarm_ns <= deadline)
		return;
	loop->alarm_ns = deadline;
	ev_timer_stop(ev, &loop->alarm);
	ev_now_update(ev); /* the loop's own time is as old as the work just done */
	ev_timer_set(&loop->alarm, (double)(deadline - now) / NS_PER_S, 0);
	ev_timer_start(ev, &loop->alarm);
}

static void on_turn(struct ev_loop *ev, ev_prepare *prepare, int events)
{
	struct loop *loop = CONTAINER_OF(prepare, struct loop, turn);
	uint64_t deadline = daemon_turn(loop->d), now = now_ns();

	if (loop->woken_ns)
		loop->d->longest_stall_ns = MAX(loop->d->longest_stall_ns, now - loop->woken_ns);
	loop->woken_ns = 0;
	if (now >= loop->until_ns)
		ev_break(ev, EVBREAK_ONE);
	sleep_until(ev, loop, MIN(deadline, loop->until_ns), now);
}

static void watch(struct loop *loop, enum watched_socket which, int fd,
		  void (*callback)(struct ev_loop *, ev_io *, int))
{
	if (fd < 0)
		return;
	ev_io_init(&loop->sockets[which], callback, fd, EV_READ);
	loop->sockets[which].data = loop;
	ev_io_start(loop->d->loop, &loop->sockets[which]);
}

int loop_start(struct loop *loop, struct error *err)
{
	struct daemon *d = loop->d;

	d->rings = (struct rings){
		.on_event = on_event, .on_heard = on_hello, .context = d, .too_big = &d->too_big
	};
	if (rings_open(&d->rings, &d->datapath, err))
		return -1;
	if (d->settings.source.kind == SOURCE_DISCOVER) {
		if (discover_listen(&loop->namespaces, err))
			return -1;
		watch(loop, WATCH_NAMESPACES, netlink_fd(&loop->namespaces), on_namespaces);
	}
	watch(loop, WATCH_KERNEL, netlink_fd(&d->mirror.events), on_kernel);
	watch(loop, WATCH_ARP, d->sockets.packet, on_arp);
	watch(loop, WATCH_ICMP6, d->sockets.icmp6, on_icmp6);
	watch(loop, WATCH_RINGS, rings_fd(&d->rings), on_rings);
	ev_idle_init(&loop->busy, on_busy);
	ev_init(&loop->alarm, on_alarm);
	ev_check_init(&loop->woken, on_woken);
	ev_set_priority(&loop->woken, EV_MAXPRI);
	ev_check_start(d->loop, &loop->woken);
	ev_prepare_init(&loop->turn, on_turn);
	ev_prepare_start(d->loop, &loop->turn);
	return 0;
}

void loop_run(struct loop *loop, uint64_t until_ns)
{
	loop->until_ns = until_ns;
	ev_run(loop->d->loop, 0);
}

void loop_close(struct loop *loop)
{
	rings_close(&loop->d->rings);
	netlink_close(&loop->namespaces);
}
