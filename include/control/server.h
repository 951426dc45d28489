/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * The server of the control socket and of the metrics. Nothing here blocks: a client has a bounded
 * request, a deadline, and a buffer that is written as it reads.
 *
 * A question is answered from a snapshot. What takes long becomes a command in a queue, and its
 * client waits until the daemon replies.
 */
#pragma once

#include <ev.h>

#include "control/protocol.h"
#include "control/snapshot.h"

enum command_kind {
	COMMAND_RELOAD,
	COMMAND_EXPORT,
};

/* Ready for control_listen() when zeroed and given the first three. */
struct control {
	struct ev_loop *loop;
	/* Without @inspect, its obstacles may be a second old. */
	void (*take_snapshot)(void *context, bool inspect, struct snapshot *snapshot);
	void *context;

	ev_io listener, metrics;
	struct client *clients;
	uint32_t events_logged, events_suppressed; /* in this second */
};

int control_listen(struct control *control, const struct settings *settings, struct error *err);
/* Until this, clients wait. */
void control_accept(struct control *control);
void control_stop(struct control *control);
void control_new_second(struct control *control);

/* Whether any client has asked for it. One reply then serves all those that had. */
bool control_take_command(struct control *control, enum command_kind kind);
/* With the summary, or with @refusal if that is not NULL. */
void control_reply(struct control *control, enum command_kind kind, const char *refusal);
/* With a line of JSON that was made elsewhere. It frees @line. */
void control_reply_line(struct control *control, enum command_kind kind, char *line, size_t size);

/* To the log, and to every `swerve monitor`. */
PRINTF(3, 4) void control_log(struct control *control, const char *kind, const char *format, ...);
