// SPDX-License-Identifier: BSD-2-Clause
/* The imitation of iBGP. */
#include "sim.h"

/* In pairs that could be one, and half of them IPv6. */
struct prefix bgp_prefix(uint32_t number)
{
	struct prefix prefix = { { 4, { 11, 0, number } }, 24 };

	return number & 2 ? sim_ipv6_twin(&prefix) : prefix;
}

void bgp_schedule(struct sim *sim, uint32_t node)
{
	uint32_t first;
	uint64_t delay;

	if (!sim->bgp.protocol || sim->bgp.without >> node & 1)
		return;
	first = draw(&sim->seed, MAX_SIM_BGP);
	delay = sim_draw_ns(sim, sim->bgp.thinking_ns);
	for (uint32_t i = 0; i < MAX_SIM_BGP; i++) {
		delay += sim_draw_ns(sim, sim->bgp.gap_ns);
		sim_schedule(sim, delay, BGP_WRITES, node, (first + i) % MAX_SIM_BGP);
	}
}

static uint32_t nearest_exit(const struct sim *sim, const struct sim_router *router, uint32_t exits)
{
	uint32_t best = NONE;

	for (uint32_t node = 0; node < sim->topo->nodes.count; node++)
		if (exits >> node & 1 &&
		    router->igp_distance[node] <
			    (best == NONE ? UNREACHABLE : router->igp_distance[best]))
			best = node;
	return best;
}

/* The IGP's route to the exit, if the kernel has one, with the gateways of the prefix's family. */
static void resolve(const struct sim_router *router, struct sim_route *route)
{
	const struct sim_route *igp = kernel_lookup(&router->kernel, &route->exit);

	for (uint32_t i = 0; igp && igp->protocol == IGP_PROTOCOL && i < igp->hop_count; i++) {
		struct next_hop hop = igp->hops[i];

		if (route->prefix.addr.version == 6)
			hop.gateway = sim_address(router->sim, hop.gateway.bytes[2],
						  hop.gateway.bytes[3] - 1U, IPV6);
		if (kernel_uses_hop(&router->kernel, &hop))
			route->hops[route->hop_count++] = hop;
	}
}

void bgp_write(struct sim *sim, struct sim_router *router, uint32_t number)
{
	struct sim_route route = { bgp_prefix(number), sim->bgp.protocol, .metric = IGP_METRIC };
	uint32_t exit = nearest_exit(sim, router, sim->bgp.exits[number]);

	if (exit == router->node) {
		route.table = ROUTES_LOCAL;
	} else if (exit != NONE) {
		route.exit = addr_from_id(sim->topo->nodes.at[exit].id);
		resolve(router, &route);
	}
	sim_narrate(sim, router->node, "BGP has %s by %s", prefix_text(&route.prefix).text,
		    exit == NONE ? "no exit" : node_name(sim->topo, exit));
	if (route.hop_count || exit == router->node)
		kernel_want_route(sim, &router->kernel, route);
	else
		kernel_delete_route(&router->kernel, &route);
}
