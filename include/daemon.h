/* SPDX-License-Identifier: BSD-2-Clause */
/* The daemon, as the commands see it. */
#pragma once

#include <jansson.h>

#include "settings.h"

#define CONTROL_VERSION 1
#define MAX_REQUEST 4096

/* Runs until a signal. A reload reads the settings again, from the same @flags. */
int daemon_run(const struct settings *settings, const struct given *flags, uint32_t flag_count,
	       struct error *err);
/* Checks what can be checked without the kernel. */
int daemon_check(const struct settings *settings, struct error *err);
int daemon_detach(const char *instance, struct error *err);
/* A list of findings. */
json_t *daemon_doctor(const struct settings *settings, struct error *err);
int require_privilege(struct error *err);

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

/* Hands an IP packet to the data path as if the kernel had routed it, with a colour or without. */
int inject_packet(int packet_socket, const struct map_settings *settings, enum map_colour colour,
		  const void *packet, size_t size);
uint16_t internet_checksum(const void *bytes, size_t size);
