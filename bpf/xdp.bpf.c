// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The program on a port. tc.bpf.c shows how the hooks fit together. */
#define OF_HOOK(name) xdp_##name
#define IS_XDP true
#define HOOK_CONTEXT struct xdp_md

#include "short_path.h"
#include "spread.h"

/* It joins the general path where that chooses the hop. */
static __always_inline enum fate route_screened(struct frame frame, const struct map_port *port,
						union report known, struct arrival *in,
						struct packet *packet)
{
	const struct map_group *group = group_at(known.bank, known.group);

	in->link = port->link;
	in->obstacles = known.obstacles;
	packet->offset = ETH_HLEN;
	if (!group || !parse_ip(frame, packet, ANY_VERSION))
		return PASS;
	return xdp_route_plain(frame.context, in, packet, group);
}

static __always_inline int general_path(struct xdp_md *context, struct map_port *port,
					union report known)
{
	struct frame frame = { context, false };
	struct arrival in = { .stage = FIRST_SIGHT };
	struct packet packet = {};
	enum fate fate = known.outcome == SCREENED ?
				 route_screened(frame, port, known, &in, &packet) :
				 forward(frame, port, &in, &packet);

	if (fate == SENT || fate == DROP)
		return fate == SENT ? XDP_REDIRECT : XDP_DROP;
	if (fate == STRIPPED)
		packet.offset = ETH_HLEN;
	return in.may_spread && port->link.spreads ? pass_up_by_flow(context, port, &packet) :
						     XDP_PASS;
}

SEC("xdp.frags")
int swerve_xdp(struct xdp_md *context)
{
	struct map_port *port = port_at(context->ingress_ifindex);
	union report known;

	if (!port || port->link.receiver != SW_BY_XDP || tc_stands_in(port))
		return XDP_PASS;
	known.word = short_path(context, port);
	return known.outcome == REDIRECTED ? XDP_REDIRECT : general_path(context, port, known);
}
