// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The fast path. tc.bpf.c shows how the hooks fit together. */
#define OF_HOOK(name) xdp_##name
#define IS_XDP true
#define HOOK_CONTEXT struct xdp_md

#include "spread.h"

SEC("xdp.frags")
int swerve_xdp(struct xdp_md *context)
{
	struct map_port *port = element(&ports, context->ingress_ifindex);
	struct arrival in = { .stage = FIRST_SIGHT };
	struct packet packet = {};
	enum fate fate;

	if (!port || port->link.receiver != SW_BY_XDP || tc_stands_in(port))
		return XDP_PASS;
	fate = forward((struct frame){ context, false }, port, &in, &packet);
	if (fate == SENT || fate == DROP)
		return fate == SENT ? XDP_REDIRECT : XDP_DROP;
	if (fate == STRIPPED)
		packet.offset = ETH_HLEN;
	return in.may_spread && port->link.spreads ? pass_up_by_flow(context, port, &packet) :
						     XDP_PASS;
}
