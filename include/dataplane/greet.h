/* SPDX-License-Identifier: BSD-2-Clause */
/* Sends the hellos and the pings that the core has asked for. One that cannot be sent is lost. */
#pragma once

#include "core/agreement.h"
#include "dataplane/probe.h"

void greet(const struct sockets *sockets, const struct map_settings *settings,
	   const struct agreement *agreement, const struct neighbour *neighbour);
