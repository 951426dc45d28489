/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What XDP cannot see of a frame that a veth has made from an skb. */
#pragma once

#include "peek.h"

#define CHECKSUM_PARTIAL 3

struct sk_buff___veth {
	__u32 vlan_all;
	__u8 ip_summed : 2;
} __attribute__((preserve_access_index));

struct xdp_buff___veth {
	void *data;
} __attribute__((preserve_access_index));

enum buffer_facts {
	BUFFER_TAGGED = 1,
	BUFFER_CHECKSUM_PENDING = 2
};

/*
 * Only under HAS_VISIBLE_SKB. The driver keeps the skb behind the buffer, for its metadata
 * functions. A frame that another XDP program has sent has none. Returns a set of enum
 * buffer_facts.
 */
__weak __noinline __u32 inspect_veth_buffer(struct xdp_md *context)
{
	struct sk_buff___veth *skb = NULL;

	if (!may_read_kernel || !bpf_core_field_exists(skb->vlan_all))
		return 0;
	skb = PEEK_BEHIND(context, bpf_core_type_size(struct xdp_buff___veth));
	if (!skb)
		return 0;
	return (PEEK(skb, vlan_all) ? BUFFER_TAGGED : 0) |
	       (PEEK_BITS(struct sk_buff___veth, skb, ip_summed) == CHECKSUM_PARTIAL ?
			BUFFER_CHECKSUM_PENDING :
			0);
}
