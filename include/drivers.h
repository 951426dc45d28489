/* SPDX-License-Identifier: BSD-2-Clause */
/* What no query tells of a NIC's driver, from its source. docs/devices.md has the same table. */
#pragma once

#include <stdbool.h>

/* When the driver takes the carrier away, after its hardware knows that the link has gone. */
enum detection {
	DETECTION_UNKNOWN,
	DETECTION_AT_ONCE, /* in an event handler or a work item */
	DETECTION_BY_FIRMWARE, /* after a query to that */
	DETECTION_BY_TIMER, /* one or two of the kernel's ticks later */
	DETECTION_BY_POLLING, /* as much as seconds later */
};

struct driver {
	const char *name; /* as ethtool -i gives it */
	bool native_xdp; /* for Linux 6.1, which has no xdp-features; so is the next */
	bool transmits_xdp;
	bool any_cpu_transmits; /* and not only one whose number is below the count of queues */
	bool keeps_running; /* it loses no frame while XDP is attached, replaced or removed */
	bool is_virtual; /* a cut beyond the hypervisor or the peer leaves its carrier */
	bool is_copper; /* most of its ports are, whose PHY is slow to give a link up */
	enum detection detection;
	const char *hazard; /* why its native XDP is not used at all, or NULL */
};

/* Never NULL. Of a driver that is not listed, the worst is assumed. */
const struct driver *driver_named(const char *name);
