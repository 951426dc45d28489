// SPDX-License-Identifier: BSD-2-Clause
#include "inbox.h"

#include <errno.h>
#include <poll.h>

#define READ_SIZE 65536

int inbox_open(struct inbox *in, const struct source *source, const char *socket, struct error *err)
{
	*in = (struct inbox){};
	return talk_open_daemon(&in->talk, source, socket, err);
}

void inbox_close(struct inbox *in)
{
	talk_close(&in->talk);
	vec_free(&in->bytes);
	in->taken = 0;
}

int inbox_send(struct inbox *in, const void *bytes, size_t size, struct error *err)
{
	ssize_t sent = send(in->talk.fd, bytes, size, MSG_NOSIGNAL | MSG_DONTWAIT);

	if (sent != (ssize_t)size)
		return fail_errno(err, sent < 0 ? errno : EAGAIN, "cannot write to %s",
				  in->talk.path);
	return 0;
}

/* It moves no more bytes than have been taken, so a long backlog costs linear time. */
static void drop_taken(struct inbox *in)
{
	if (!in->taken || in->taken < inbox_size(in))
		return;
	memmove(in->bytes.at, in->bytes.at + in->taken, inbox_size(in));
	in->bytes.count -= in->taken;
	in->taken = 0;
	vec_shrink(&in->bytes.at, &in->bytes.room, in->bytes.count + READ_SIZE, 1);
}

int inbox_fill(struct inbox *in, int wait_ms, struct error *err)
{
	struct pollfd readable = { .fd = in->talk.fd, .events = POLLIN };
	ssize_t got;

	drop_taken(in);
	if (poll(&readable, 1, wait_ms) <= 0)
		return 0;
	if (!vec_reserve(&in->bytes, (size_t)in->bytes.count + READ_SIZE))
		return fail_memory(err);
	got = recv(in->talk.fd, in->bytes.at + in->bytes.count, READ_SIZE, MSG_DONTWAIT);
	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return 0;
	if (got <= 0)
		return fail(err, "%s has closed the connection", in->talk.path);
	in->bytes.count += got;
	return (int)got;
}

int inbox_line(struct inbox *in, int wait_ms, char **line, struct error *err)
{
	char *end;

	while (!inbox_size(in) || !(end = memchr(in->bytes.at + in->taken, '\n', inbox_size(in)))) {
		int got;

		if (inbox_size(in) > MAX_LINE)
			return fail(err, "%s sent a line of over %u bytes", in->talk.path,
				    MAX_LINE);
		got = inbox_fill(in, wait_ms, err);
		if (got <= 0)
			return got;
		wait_ms = 0;
	}
	*line = (char *)in->bytes.at + in->taken;
	*end = '\0';
	in->taken += end + 1 - *line;
	return 1;
}
