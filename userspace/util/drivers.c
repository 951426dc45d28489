// SPDX-License-Identifier: BSD-2-Clause
#include "drivers.h"

#include <string.h>

#include "util.h"

/*
 * Each row is the worse of Linux 6.1 and 6.12. A driver that has only generic XDP in both keeps
 * running, as it is never told of the program.
 */
static const struct driver drivers[] = {
	{ "bnxt_en", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .detection = DETECTION_BY_FIRMWARE },
	{ "e1000e", .keeps_running = true, .is_copper = true, .detection = DETECTION_BY_TIMER },
	{ "ena", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .is_virtual = true, .detection = DETECTION_AT_ONCE },
	/* No XDP in 6.1. */
	{ "gve", .any_cpu_transmits = true, .is_virtual = true, .detection = DETECTION_AT_ONCE },
	/* Hands the program and the frames to its VF, and so has that driver's limits. */
	{ "hv_netvsc", .native_xdp = true, .transmits_xdp = true, .is_virtual = true,
	  .detection = DETECTION_BY_POLLING },
	{ "i40e", .native_xdp = true, .transmits_xdp = true, .detection = DETECTION_BY_FIRMWARE },
	{ "iavf", .keeps_running = true, .detection = DETECTION_BY_FIRMWARE },
	{ "ice", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .detection = DETECTION_BY_FIRMWARE },
	{ "igb", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .is_copper = true, .detection = DETECTION_BY_TIMER },
	{ "igc", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .is_copper = true, .detection = DETECTION_BY_TIMER },
	{ "ixgbe", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .detection = DETECTION_AT_ONCE },
	/* Takes a native program, but drops every frame that it redirects. */
	{ "ixgbevf", .detection = DETECTION_AT_ONCE },
	{ "mlx4_en", .native_xdp = true, .detection = DETECTION_BY_FIRMWARE },
	{ "mlx5_core", .native_xdp = true, .transmits_xdp = true,
	  .detection = DETECTION_BY_FIRMWARE },
	/* Like ixgbevf. */
	{ "nfp", .detection = DETECTION_AT_ONCE },
	/* qede_xdp_transmit() uses its queues unchecked, even with no program or in a reload. */
	{ "qede", .native_xdp = true, .any_cpu_transmits = true, .detection = DETECTION_AT_ONCE },
	{ "r8169", .keeps_running = true, .is_copper = true, .detection = DETECTION_AT_ONCE },
	{ "sfc", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .keeps_running = true, .detection = DETECTION_AT_ONCE },
	{ "tg3", .keeps_running = true, .is_copper = true, .detection = DETECTION_AT_ONCE },
	{ "tun", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .keeps_running = true, .is_virtual = true, .detection = DETECTION_AT_ONCE },
	/* Whether it transmits depends on its peer. */
	{ "veth", .native_xdp = true, .any_cpu_transmits = true, .keeps_running = true,
	  .is_virtual = true, .detection = DETECTION_AT_ONCE },
	{ "virtio_net", .native_xdp = true, .transmits_xdp = true, .any_cpu_transmits = true,
	  .is_virtual = true, .detection = DETECTION_AT_ONCE },
	/* No XDP in 6.1. */
	{ "vmxnet3", .any_cpu_transmits = true, .is_virtual = true,
	  .detection = DETECTION_AT_ONCE },
};

const struct driver *driver_named(const char *name)
{
	static const struct driver unknown = { .name = "" };

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (!strcmp(drivers[i].name, name))
			return &drivers[i];
	return &unknown;
}
