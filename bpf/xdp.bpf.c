// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The fast path. tc.bpf.c shows how the hooks fit together. */
#define OF_HOOK(name) xdp_##name
#define IS_XDP true

#include "forward.h"

SEC("xdp.frags")
int swerve_xdp(struct xdp_md *context)
{
	const struct map_port *port = element(&ports, context->ingress_ifindex);
	enum fate fate = port ? forward((struct frame){ context, false }, port) : PASS;

	return fate == SENT ? XDP_REDIRECT : fate == DROP ? XDP_DROP : XDP_PASS;
}
