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
	{ "hv_netvsc", .is_virtual = true, .detection = DETECTION_BY_POLLING,
	  .hazard = "the driver would run XDP on its VF" },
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
	{ "ixgbevf", .detection = DETECTION_AT_ONCE,
	  .hazard = "the driver drops what XDP redirects" },
	{ "mlx4_en", .native_xdp = true, .detection = DETECTION_BY_FIRMWARE },
	{ "mlx5_core", .native_xdp = true, .transmits_xdp = true,
	  .detection = DETECTION_BY_FIRMWARE },
	{ "nfp", .detection = DETECTION_AT_ONCE, .hazard = "the driver drops what XDP redirects" },
	/* qede_xdp_transmit() uses its queues unchecked, even with no program or in a reload. */
	{ "qede", .detection = DETECTION_AT_ONCE,
	  .hazard = "the driver can crash on an XDP frame" },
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
