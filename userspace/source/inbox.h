/* SPDX-License-Identifier: BSD-2-Clause */
/* A connection to a routing daemon whose replies are too long to wait for, or never end. */
#pragma once

#include "lsdb.h"

struct inbox {
	struct talk talk;
	VEC(uint8_t) bytes;
	uint32_t taken; /* the bytes before it have been dealt with */
};

/* @socket is as for talk_open_daemon(). It may be closed even if this fails. */
int inbox_open(struct inbox *in, const struct source *source, const char *socket,
	       struct error *err);
void inbox_close(struct inbox *in);
/* For requests so short that the socket always has room. */
int inbox_send(struct inbox *in, const void *bytes, size_t size, struct error *err);
/* Reads once, within @wait_ms. Returns the number of new bytes, or -1. The old ones may move. */
int inbox_fill(struct inbox *in, int wait_ms, struct error *err);
/* Takes a line, without its end, reading if it must. Returns 1, 0 if there is none yet, or -1. */
int inbox_line(struct inbox *in, int wait_ms, char **line, struct error *err);

static inline uint32_t inbox_size(const struct inbox *in)
{
	return in->bytes.count - in->taken;
}
