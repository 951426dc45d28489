// SPDX-License-Identifier: BSD-2-Clause
/* Hellos and pings on the simulator's links. */
#include <linux/pkt_cls.h>

#include "sim.h"

static void load_hello(uint32_t link, uint32_t from, const uint8_t *to, const struct hello *hello)
{
	static struct frame frame;

	memset(frame.bytes, 0xff, ETH_ALEN);
	if (to)
		memcpy(frame.bytes, to, ETH_ALEN);
	sim_mac(link, from, frame.bytes + ETH_ALEN);
	frame.bytes[12] = ETH_BLUE >> 8;
	frame.bytes[13] = ETH_BLUE & 0xff;
	frame.size = ETH_HLEN + hello_write(hello, frame.bytes + ETH_HLEN);
	wire_load(&frame);
}

static bool passes_marks(const struct sim *sim, uint32_t link, uint32_t far_link)
{
	return !sim->world.down[link] && !sim->world.down[far_link] &&
	       !sim->world.drops_marks[link] && !sim->world.drops_marks[far_link];
}

static void deliver(struct sim *sim, struct sim_router *from, uint32_t link, const uint8_t *mac,
		    const struct hello *hello, uint32_t far_link, struct sim_router *to)
{
	uint32_t ifindex = LINK_IFINDEX(far_link);

	if (to->removed || !passes_marks(sim, link, far_link))
		return;
	load_hello(link, from->node, mac, hello);
	if (machine_run(&to->machine, HOOK_INGRESS, &ifindex, sim->now) != TC_ACT_REDIRECT)
		return;
	ifindex = LINK_IFINDEX(link);
	assert_int_equal(machine_run(&from->machine, HOOK_INGRESS, &ifindex, sim->now),
			 TC_ACT_STOLEN);
}

/* With no @mac, to all on the link. */
static void send_hello(struct sim *sim, struct sim_router *router, uint32_t link,
		       const uint8_t *mac, const struct hello *hello)
{
	const struct link *ends = &sim->topo->links.at[link];
	uint32_t far = link_other_end(ends, router->node);

	if (!sim->topo->nodes.at[far].lan) {
		deliver(sim, router, link, mac, hello, link, &sim->routers[far]);
		return;
	}
	arc_each(arc, sim->topo, far)
		if (arc->link != link)
			deliver(sim, router, link, mac, hello, arc->link, &sim->routers[arc->to]);
}

/* As the programs give it, or else the kernel. */
static enum evidence answer_to_pings(const struct sim *sim, const struct sim_router *router,
				     const struct neighbour *n)
{
	uint32_t link = n->ifindex - LINK_IFINDEX(0), node;
	uint32_t far_link = sim_reach(sim, link, router->node, NULL, n->mac, &node);
	const struct sim_router *far;
	bool coloured;

	if (far_link == NONE || !(n->greetings & PROBE_PING))
		return SHOWS_NOTHING;
	far = &sim->routers[node];
	coloured = n->greetings & PROBE_COLOURED_PING && passes_marks(sim, link, far_link);
	if (far->removed || !far->machine.ports[LINK_IFINDEX(far_link)].link.topology)
		return SHOWS_KERNEL;
	if (sim->options.without_hellos)
		return coloured ? SHOWS_COLOURS : SHOWS_KERNEL;
	return far->daemon->core.agreement.service == SERVICE_RUNNING ? SHOWS_SERVICE :
									SHOWS_WITHDRAWAL;
}

void sim_greet(struct sim *sim, struct sim_router *router, struct neighbour *n)
{
	uint32_t link = n->ifindex - LINK_IFINDEX(0);
	struct hello hello;

	if (!sim->options.without_hellos &&
	    agreement_hello(&router->daemon->core.agreement, n, &hello))
		send_hello(sim, router, link, NULL, &hello);
	if (n->greetings & GREET_FAREWELL)
		send_hello(sim, router, link, n->mac, &(struct hello){ .kind = HELLO_FAREWELL });
	handling_ping_answered(&n->handling, answer_to_pings(sim, router, n));
}
