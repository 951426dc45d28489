// SPDX-License-Identifier: BSD-2-Clause
/* Follows one frame through the programs and the kernels, as bpf/tc.bpf.c draws them. */
#include <linux/pkt_cls.h>
#include <netinet/in.h>

#include "dataplane/too_big.h"
#include "sim.h"

#define MAX_VISITS 300
#define ENDED 0 /* in place of an ifindex */

struct visit {
	uint32_t node;
	uint32_t colour, label, tunnel_end, tunnel_id; /* each 0 for none */
};

struct trip {
	struct sim *sim;
	struct sim_router *router;
	struct journey journey;
	bool wants_path;
	struct visit visits[MAX_VISITS];
	uint32_t visit_count;
	uint32_t released_at; /* the count of visits when it was last released */
};

struct frame sim_frame(const struct prefix *prefix, uint16_t length)
{
	struct addr to = prefix->addr;

	to.bytes[addr_size(&to) - 1] |= prefix->length < addr_size(&to) * 8;
	return on_link(NONE, 0,
		       ip_packet((struct datagram){ to.version == 4 ? "172.16.0.1" : "2001:db8::1",
						    addr_text(&to).text, 64, .length = length }));
}

static struct addr destination(void)
{
	const uint8_t *ip = wire_bytes() + ETH_HLEN;

	return *ip >> 4 == 6 ? addr_from_bytes(ip + 24, 16) : addr_from_bytes(ip + 16, 4);
}

/* The first four bits may be part of a label. */
static bool is_tunnel(const uint8_t *ip)
{
	return (*ip >> 4 == 4 || *ip >> 6 == 2) && (ip[9] == IPPROTO_IPIP || ip[9] == IPPROTO_IPV6);
}

static bool decrement_ttl(void)
{
	uint8_t *ip = wire_bytes() + ETH_HLEN;
	uint16_t sum;

	if (*ip >> 4 == 6)
		return --ip[7];
	ip[8]--;
	ip[10] = ip[11] = 0;
	sum = internet_checksum(ip, 20);
	memcpy(ip + 10, &sum, sizeof(sum));
	return ip[8];
}

static int run(struct trip *trip, enum hook hook, uint32_t *ifindex)
{
	trip->router->machine.generation = trip->router->kernel.generation;
	return machine_run(&trip->router->machine, hook, ifindex, trip->sim->now);
}

static uint32_t over_the_pair(struct trip *trip)
{
	uint32_t ifindex = REPAIR_IFINDEX;

	return run(trip, HOOK_REPAIR, &ifindex) == TC_ACT_REDIRECT ? ifindex : ENDED;
}

/* Any of the route's usable hops. Its ARP entry stays without carrier, since swerve tells it to. */
static uint32_t choose_hop(struct sim_router *router, const struct sim_route *route, uint8_t *mac)
{
	const struct topology *topo = router->sim->topo;
	uint32_t link, node, turn = draw(&router->sim->seed, MAX_ECMP);
	const struct next_hop *hop;

	do
		hop = &route->hops[turn++ % route->hop_count];
	while (!kernel_uses_hop(&router->kernel, hop));
	if (hop->ifindex == STACK_IFINDEX)
		return STACK_IFINDEX;
	link = hop->ifindex - LINK_IFINDEX(0);
	node = topo->links.at[link].end[0] ^ topo->links.at[link].end[1] ^ router->node;
	if (topo->nodes.at[node].lan) {
		link = hop->gateway.version == 4 ? hop->gateway.bytes[3] - 1U :
						   hop->gateway.bytes[14];
		node ^= topo->links.at[link].end[0] ^ topo->links.at[link].end[1];
	}
	sim_mac(link, node, mac);
	return hop->ifindex;
}

bool sim_route_packet(struct machine *machine, const struct addr *to, uint32_t *ifindex,
		      uint8_t *mac)
{
	struct sim_router *router = CONTAINER_OF(machine, struct sim_router, machine);
	const struct sim_route *route = kernel_lookup(&router->kernel, to);

	if (!route || route->table != ROUTES_MAIN || route->discards)
		return false;
	*ifindex = choose_hop(router, route, mac);
	return true;
}

static uint32_t route_in_kernel(struct trip *trip, bool own)
{
	struct addr to = destination();
	const struct sim_route *route = kernel_lookup(&trip->router->kernel, &to);
	uint32_t type = wire_bytes()[12] << 8 | wire_bytes()[13], ifindex;

	if (type == ETH_BLUE || type == ETH_RED)
		return ENDED;
	if (route && route->table == ROUTES_LOCAL && !is_tunnel(wire_bytes() + ETH_HLEN))
		trip->journey.fate = ARRIVED;
	if (!route || route->table == ROUTES_LOCAL || route->discards || (!own && !decrement_ttl()))
		return ENDED;
	ifindex = choose_hop(trip->router, route, wire_bytes());
	if (ifindex == STACK_IFINDEX)
		return over_the_pair(trip);
	sim_mac(ifindex - LINK_IFINDEX(0), trip->router->node, wire_bytes() + ETH_ALEN);
	if (trip->router->removed)
		return ifindex;
	return run(trip, HOOK_EGRESS, &ifindex) == TC_ACT_REDIRECT ? over_the_pair(trip) : ifindex;
}

/* Returns the interface by which the frame leaves. */
static uint32_t cross_router(struct trip *trip, uint32_t in)
{
	uint32_t ifindex = in;
	int verdict;

	if (trip->router->removed)
		return route_in_kernel(trip, false);
	verdict = run(trip, HOOK_XDP, &ifindex);
	trip->journey.by_xdp |= verdict == XDP_REDIRECT;
	if (verdict != XDP_PASS)
		return verdict == XDP_REDIRECT ? ifindex : ENDED;
	if (in != ACCESS_IFINDEX)
		assert_int_equal(run(trip, HOOK_INGRESS, &ifindex), TC_ACT_UNSPEC);
	return route_in_kernel(trip, false);
}

static struct visit visit_on_wire(uint32_t node)
{
	const uint8_t *frame = wire_bytes(), *ip = frame + ETH_HLEN;
	uint32_t type = frame[12] << 8 | frame[13], form = *ip >> 4;
	struct visit visit = { node, type == ETH_BLUE ? SW_BLUE : type == ETH_RED ? SW_RED : 0 };
	const uint8_t *field = ip + (form >> 2 == 3 ? 4 : 2);

	if (form == FORM_SHIM || form & FORM_FOLDED)
		visit.label = 1 + (((form == FORM_SHIM ? ip[1] : form) & 3) << 16 | field[0] << 8 |
				   field[1]);
	if (form == FORM_SHIM)
		ip += SHIM_SIZE;
	if (is_tunnel(ip)) {
		memcpy(&visit.tunnel_end, ip + 16, sizeof(visit.tunnel_end));
		visit.tunnel_id = ip[5]; /* which tells whether it is final */
	}
	return visit;
}

/* False if the packet goes round. ECMP is random here, so an unmarked one gets its whole TTL. */
static bool note_visit(struct trip *trip, uint32_t node)
{
	static const char *const colours[] = { "", "blue:", "red:" };
	struct journey *journey = &trip->journey;
	struct visit visit = visit_on_wire(node);
	size_t used = strlen(journey->path);
	bool coloured_since = visit.colour;
	uint32_t loop = 0;

	journey->end = node;
	journey->coloured |= visit.colour;
	journey->tunnelled |= visit.tunnel_end;
	journey->repaired |= visit.colour || visit.tunnel_end;
	if (trip->wants_path)
		format_text(journey->path + used, sizeof(journey->path) - used, " %s%s%s",
			    colours[visit.colour], visit.tunnel_end ? "tunnel:" : "",
			    node_name(trip->sim->topo, node));
	for (uint32_t i = trip->visit_count; i--;) {
		loop |= 1U << trip->visits[i].node;
		coloured_since &= trip->visits[i].colour != 0 && i >= trip->released_at;
		if (memcmp(&trip->visits[i], &visit, sizeof(visit)) != 0)
			continue;
		journey->fate = coloured_since ? LOOPED_MARKED : LOOPED;
		journey->marked_again |= visit.colour && !coloured_since;
		journey->loop = loop;
		break;
	}
	trip->visits[trip->visit_count++] = visit;
	return journey->fate != LOOPED_MARKED && trip->visit_count < MAX_VISITS;
}

static uint64_t count_repairs(const struct map_counters *c)
{
	return c->repaired_ecmp + c->repaired_lfa + c->repaired_rlfa + c->repaired_blue +
	       c->repaired_red + c->repaired_tilfa;
}

static uint32_t visit_router(struct trip *trip, uint32_t in)
{
	struct machine *machine = &trip->router->machine;
	uint32_t slots = trip->router->daemon->core.neighbours.end, out;
	uint64_t repairs = count_repairs(&machine->counters), releases = machine->counters.released;
	bool lost[NEIGHBOUR_SLOTS], woke = machine->woke_daemon;

	for (uint32_t slot = 0; slot < slots; slot++)
		lost[slot] = machine->neighbours[slot].lost;
	machine->ingress = in;
	out = in ? cross_router(trip, in) : route_in_kernel(trip, true);
	trip->journey.repaired |= count_repairs(&machine->counters) != repairs;
	if (machine->counters.released != releases) {
		trip->journey.released = true;
		trip->released_at = trip->visit_count;
	}
	for (uint32_t slot = 0; trip->sim->options.idle && slot < slots; slot++) {
		machine->neighbours[slot].lost = lost[slot];
		machine->woke_daemon = woke;
	}
	return out;
}

static bool is_dropped_as_marked(const struct sim *sim, uint32_t link, uint32_t far_link)
{
	return (sim->world.drops_marks[link] || sim->world.drops_marks[far_link]) &&
	       visit_on_wire(0).colour;
}

static struct journey follow(struct sim *sim, uint32_t from, const struct frame *frame, bool own,
			     bool wants_path)
{
	uint32_t in = own ? 0 : ACCESS_IFINDEX, node = from;
	struct trip trip;

	trip.sim = sim;
	trip.wants_path = wants_path;
	trip.journey = (struct journey){ .fate = DROPPED };
	trip.visit_count = trip.released_at = 0;
	wire_load(frame);
	while (note_visit(&trip, node)) {
		uint32_t out, link, far_link;

		trip.router = &sim->routers[node];
		out = visit_router(&trip, in);
		if (out == ENDED)
			break;
		link = out - LINK_IFINDEX(0);
		trip.journey.cost +=
			sim->world.metric[link][link_side(&sim->topo->links.at[link], node)];
		far_link = sim_reach(sim, link, node, NULL, wire_bytes(), &node);
		if (far_link == NONE || is_dropped_as_marked(sim, link, far_link))
			break;
		in = LINK_IFINDEX(far_link);
	}
	return trip.journey;
}

struct journey sim_follow(struct sim *sim, uint32_t from, const struct frame *frame, bool own)
{
	return follow(sim, from, frame, own, true);
}

struct journey sim_follow_quickly(struct sim *sim, uint32_t from, const struct frame *frame,
				  bool own)
{
	return follow(sim, from, frame, own, false);
}
