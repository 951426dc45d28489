// SPDX-License-Identifier: BSD-2-Clause
#include "drivers.h"

#include <string.h>

#include "util.h"

static const struct driver drivers[] = {
	{ "bnxt_en", .native_xdp = true, .transmits_xdp = true },
	{ "ena", .native_xdp = true, .transmits_xdp = true },
	{ "i40e", .native_xdp = true, .transmits_xdp = true },
	{ "ice", .native_xdp = true, .transmits_xdp = true },
	{ "igb", .native_xdp = true, .transmits_xdp = true },
	{ "igc", .native_xdp = true, .transmits_xdp = true },
	{ "ixgbe", .native_xdp = true, .transmits_xdp = true },
	{ "mlx5_core", .native_xdp = true, .transmits_xdp = true },
	{ "sfc", .native_xdp = true, .transmits_xdp = true },
	{ "virtio_net", .native_xdp = true, .transmits_xdp = true },
	{ "veth", .native_xdp = true, .any_cpu_transmits = true, .keeps_running = true,
	  .is_virtual = true, .detection = DETECTION_AT_ONCE },
};

const struct driver *driver_named(const char *name)
{
	static const struct driver unknown = { .name = "" };

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (!strcmp(drivers[i].name, name))
			return &drivers[i];
	return &unknown;
}
