/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * Questions to the kernel's own structures, which inspect.bpf.c answers. A device is the address
 * of its net_device. The answers are sets of enum obstacle, unless they say otherwise.
 */
#pragma once

#include <linux/bpf.h>

#include "../include/maps.h"

/* The device on which the program runs. */
__u64 device_of_buffer(struct xdp_md *context);
__u64 device_of_skb(struct __sk_buff *skb);

enum entry_kind {
	ENTRY_NATIVE,
	ENTRY_NATIVE_VETH,
	ENTRY_GENERIC,
	ENTRY_WITHOUT_XDP,
};

__u32 inspect_namespace(__u64 device, __u32 ipv6);
/* For packets that come in by the device, and for those that leave by it. */
__u32 inspect_entry(__u64 device, __u32 ipv6, __u32 kind);
__u32 inspect_exit(__u64 device, __u32 ipv6);

/* A number that changes with a family's routes and addresses, and with each new IPsec policy. */
__u32 inspect_generation(__u64 device, __u32 ipv6);
/* Lists the interfaces that an IPsec policy names. Returns 0. */
__u32 inspect_policies(__u64 device, struct map_sealed *sealed);
