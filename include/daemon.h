/* SPDX-License-Identifier: BSD-2-Clause */
/* The daemon, as the commands see it. */
#pragma once

#include "control/protocol.h"
#include "settings.h"

/* Runs until a signal. A reload reads the settings again, from the same @flags. */
int daemon_run(const struct settings *settings, const struct given *flags, uint32_t flag_count,
	       struct error *err);
/* Checks what can be checked without the kernel. */
int daemon_check(const struct settings *settings, struct error *err);
int daemon_detach(const char *instance, struct error *err);
/* A list of findings. */
json_t *daemon_doctor(const struct settings *settings, struct error *err);
