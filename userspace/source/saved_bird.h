/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "saved_reading.h"

#define BIRD_NAME 65

/* The output of one `show ospf state` or `show ospf topology`. */
struct bird_dump {
	char name[BIRD_NAME]; /* of its protocol, if the file tells */
	struct cursor start; /* at its first "area" */
	const char *end;
	bool version3, has_prefixes;
};

/* Whether the line begins as one within an area does. */
bool is_bird_state(const char *line);
/* Writes it as BIRD did. Fails if it is not whole. */
int bird_write_state(struct saved *s, const struct bird_dump *dump, FILE *out);
