/* SPDX-License-Identifier: BSD-2-Clause */
/* The control protocol: one line of JSON in, and lines of JSON out. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "addr.h"
#include "instance.h"

#define CONTROL_VERSION 1
#define MAX_REQUEST 4096

struct request {
	char command[16];
	char what[16];
	struct addr address;
	uint32_t offset;
};

int request_parse(struct request *request, const char *bytes, size_t size, struct error *err);

/* Sends the request, and returns the stream of its replies, one a line. */
FILE *control_open(const char *instance, const struct request *request, struct error *err);
/* The next reply, or NULL with the daemon's error. */
json_t *control_read(FILE *replies, struct error *err);
json_t *control_ask(const char *instance, const struct request *request, struct error *err);
