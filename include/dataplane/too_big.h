/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A packet that fits no live hop gets what RFC 1812 and RFC 4443 ask: fragments, or an ICMP error.
 * The kernel cannot do it, since it would judge by the MTU of the primary hop.
 */
#pragma once

#include "dataplane/frame.h"
#include "dataplane/probe.h"

struct too_big {
	const struct sockets *sockets;
	const struct map_settings *settings;
	uint32_t errors_left; /* that may be sent in this second */
};

void too_big_new_second(struct too_big *handler);
void too_big_handle(struct too_big *handler, const struct map_punt *punt);
