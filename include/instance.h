/* SPDX-License-Identifier: BSD-2-Clause */
/* An instance's name tells apart the daemons of one host, and their files. */
#pragma once

#include <sys/un.h>

#include "util.h"

#define RUN_DIRECTORY "/run/swerve"
#define MAX_INSTANCE 64

int check_instance_name(const char *name, struct error *err);
struct sockaddr_un control_address(const char *instance);
