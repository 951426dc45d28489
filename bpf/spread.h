/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/*
 * A NIC cannot see past a mark, nor into a tunnel, so all of a repair's packets land on one receive
 * queue. Those that XDP sends on stay there. The kernel's forwarding costs several times as much as
 * a move to another CPU, so those that are passed up go to the CPU of their inner flow.
 */
#pragma once

#include "forward.h"

/* A move costs the wait for a thread, and on older kernels GRO. So it pays only in a rush. */
static __always_inline bool is_busy(struct map_port *port)
{
	__u32 window = bpf_ktime_get_coarse_ns() >> WINDOW_SHIFT;

	port->passed_up = port->window == window ? port->passed_up + 1 : 0;
	port->window = window;
	if (port->passed_up == BUSY_FRAMES)
		port->busy_until = window + BUSY_WINDOWS;
	return port->busy_until - window - 1 < BUSY_WINDOWS;
}

/* Returns XDP's verdict. */
__noinline int pass_up_by_flow(struct xdp_md *context, struct map_port *port,
			       const struct packet *packet)
{
	const struct map_spread *over = element(&spread, 0);
	__u32 cpu;

	if (!port || !over || !over->count ||
	    (port->link.spreads == SW_WHEN_BUSY && !is_busy(port)))
		return XDP_PASS;
	cpu = over->cpu[xdp_flow_hash(context, packet, true) % over->count % MAX_SPREAD_CPUS];
	if (cpu == bpf_get_smp_processor_id() || bpf_redirect_map(&cpus, cpu, 0) != XDP_REDIRECT)
		return XDP_PASS;
	count(COUNTER(spread));
	return XDP_REDIRECT;
}
