/* SPDX-License-Identifier: BSD-2-Clause */
/* The commands that make BIRD show exits, and the lines of its replies. No input or output. */
#pragma once

#include "exits.h"

#define BIRD_COUNTERS_COMMAND "show protocols all\n"

struct bird_command {
	char text[160];
};

enum bird_line {
	BIRD_OTHER,
	BIRD_ROUTE,
	BIRD_END,
	BIRD_INTERRUPTED, /* an end too: BIRD was reconfigured, and has left out the rest */
};

int bird_check_version(const char *greeting, char *name, size_t name_size, struct error *err);
/* For the primary route to @prefix, and with @within for those to all that it covers. */
struct bird_command bird_route_command(const struct prefix *prefix, bool within);
/* These take a line of a reply, without its end, and return an enum bird_line or -1. */
int bird_parse_route(const char *line, struct exit_record *record, struct error *err);
int bird_parse_counters(const char *line, uint64_t *fingerprint, struct error *err);
