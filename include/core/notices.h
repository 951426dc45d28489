/* SPDX-License-Identifier: BSD-2-Clause */
/* What the core has to tell the operator. The daemon logs the list and empties it. */
#pragma once

#include "containers.h"

struct notice {
	const char *kind; /* as `swerve monitor` gives it */
	char text[sizeof(struct error) + 100];
};

struct notices {
	VEC(struct notice) list;
};

PRINTF(3, 4) void notice(struct notices *notices, const char *kind, const char *format, ...);
