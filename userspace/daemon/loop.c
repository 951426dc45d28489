// SPDX-License-Identifier: BSD-2-Clause
/* Small conveniences around libev, and systemd's notification protocol. */
#include <sys/un.h>
#include <unistd.h>

#include "internal.h"

void watch_fd(struct daemon *d, ev_io *io, int fd, void (*callback)(struct ev_loop *, ev_io *, int))
{
	ev_io_init(io, callback, fd, EV_READ);
	io->data = d;
	ev_io_start(d->loop, io);
}

void set_timer(struct daemon *d, ev_timer *timer, uint64_t delay_ns,
	       void (*callback)(struct ev_loop *, ev_timer *, int))
{
	ev_timer_stop(d->loop, timer);
	ev_now_update(d->loop); /* the loop's own time is as old as the work just done */
	ev_timer_init(timer, callback, (double)delay_ns / NS_PER_S, 0);
	timer->data = d;
	ev_timer_start(d->loop, timer);
}

void notify_systemd(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd;

	if (!path || !FORMAT(address.sun_path, "%s", path))
		return;
	if (*path == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, state, strlen(state), MSG_DONTWAIT, (struct sockaddr *)&address,
	       offsetof(struct sockaddr_un, sun_path) + strlen(path));
	close(fd);
}
