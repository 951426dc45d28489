// SPDX-License-Identifier: BSD-2-Clause
/* Builds the lab's network: namespaces, veth pairs, bridges, addresses and static routes. */
#include <errno.h>
#include <unistd.h>

#include "internal.h"

#define MAX_OWNED_ADDRESSES 64 /* prefixes of one router that get an address to answer on */

struct wiring {
	const struct lab *lab;
	const struct topology *topo;
	const struct lab_options *options;
	struct netlink nl; /* in the place being set up */
	struct error *err;
};

static bool has_asymmetric_routes(const struct lab_options *options)
{
	return lab_has_outside(options) || options->server_routing;
}

/* Before any interface exists, so that each inherits the defaults. */
static int make_place(const struct wiring *w, const char *place, bool router)
{
	if (namespace_create(w->lab, place, w->err) || lab_enter(w->lab, place, w->err))
		return -1;
	for (int i = 0; i < 2; i++) {
		const char *which = i ? "default" : "all";

		sysctl_write(IPV4, which, "forwarding", router);
		sysctl_write(IPV6, which, "forwarding", router);
		sysctl_write(IPV4, which, "send_redirects", 0);
		if (has_asymmetric_routes(w->options))
			sysctl_write(IPV4, which, "rp_filter", 0);
		sysctl_write(IPV6, which, "accept_dad", 0);
		sysctl_write(IPV6, which, "keep_addr_on_down", 1);
	}
	lab_leave(w->lab);
	return 0;
}

static int join(struct wiring *w, const char *a, struct veth_end left, const char *b,
		struct veth_end right)
{
	int result;

	left.mtu = right.mtu = w->options->mtu;
	right.namespace_fd = namespace_open(w->lab, b, w->err);
	if (right.namespace_fd < 0)
		return -1;
	result = lab_netlink(w->lab, a, &w->nl, w->err) ?
			 -1 :
			 link_add_veth(&w->nl, left, right, lab_queue_count(), w->err);
	netlink_close(&w->nl);
	close(right.namespace_fd);
	return result;
}

static bool is_switched(const struct wiring *w, const struct link *link)
{
	return w->options->switched && link->metric[0] && link->metric[1] &&
	       link->end[0] != link->end[1];
}

static int make_link(struct wiring *w, uint32_t index)
{
	const struct link *link = &w->topo->links.at[index];
	char name[IF_NAMESIZE], port[IF_NAMESIZE];
	struct veth_end end = { name, LINK_INDEX(index), 0, -1 };

	FORMAT(name, "l%u", index);
	if (link->end[0] == link->end[1])
		return 0;
	if (!is_switched(w, link))
		return join(w, node_name(w->topo, link->end[0]), end,
			    node_name(w->topo, link->end[1]), end);
	for (unsigned int side = 0; side < 2; side++) {
		FORMAT(port, "l%u%c", index, 'a' + side);
		if (join(w, node_name(w->topo, link->end[side]), end, WIRE_PLACE,
			 (struct veth_end){ port, WIRE_PORT_INDEX(index, side), 0, -1 }))
			return -1;
	}
	return 0;
}

static int make_outside(struct wiring *w)
{
	if (make_place(w, OUTSIDE_PLACE, false))
		return -1;
	for (uint32_t node = 0; node < w->topo->nodes.count; node++) {
		char name[IF_NAMESIZE];

		FORMAT(name, "exit%u", node);
		if (is_exit(w->options, node) &&
		    join(w, node_name(w->topo, node),
			 (struct veth_end){ EXIT_INTERFACE, EXIT_INDEX, 0, -1 }, OUTSIDE_PLACE,
			 (struct veth_end){ name, OUTSIDE_INDEX(node), 0, -1 }))
			return -1;
	}
	return 0;
}

static int make_places(struct wiring *w)
{
	struct veth_end to_host = { HOST_INTERFACE, HOST_INDEX, 0, -1 },
			in_host = { "eth0", HOST_INDEX - 1, 0, -1 };

	if (w->options->switched && make_place(w, WIRE_PLACE, false))
		return -1;
	for (uint32_t node = 0; node < w->topo->nodes.count; node++) {
		const char *name = node_name(w->topo, node);

		if (make_place(w, name, !w->topo->nodes.at[node].lan) ||
		    (has_host(w->options, node) &&
		     (make_place(w, host_place(w->topo, node).text, false) ||
		      join(w, name, to_host, host_place(w->topo, node).text, in_host))))
			return -1;
	}
	for (uint32_t link = 0; link < w->topo->links.count; link++)
		if (make_link(w, link))
			return -1;
	return lab_has_outside(w->options) ? make_outside(w) : 0;
}

static int plug_in(struct wiring *w, uint32_t port, uint32_t bridge)
{
	return link_set_u32(&w->nl, port, IFLA_MASTER, bridge, w->err) ||
	       link_set_up(&w->nl, port, true, w->err);
}

static int set_up_lan(struct wiring *w, uint32_t node)
{
	if (link_add_bridge(&w->nl, "lan", LAN_BRIDGE_INDEX, w->err) ||
	    link_set_up(&w->nl, LAN_BRIDGE_INDEX, true, w->err))
		return -1;
	arc_each(arc, w->topo, node)
		if (plug_in(w, LINK_INDEX(arc->link), LAN_BRIDGE_INDEX))
			return -1;
	return 0;
}

static int set_up_wire(struct wiring *w, uint32_t unused)
{
	for (uint32_t link = 0; link < w->topo->links.count; link++) {
		uint32_t bridge = WIRE_BRIDGE_INDEX(link);
		char name[IF_NAMESIZE];

		FORMAT(name, "wire%u", link);
		if (is_switched(w, &w->topo->links.at[link]) &&
		    (link_add_bridge(&w->nl, name, bridge, w->err) ||
		     link_set_up(&w->nl, bridge, true, w->err) ||
		     plug_in(w, WIRE_PORT_INDEX(link, 0), bridge) ||
		     plug_in(w, WIRE_PORT_INDEX(link, 1), bridge)))
			return -1;
	}
	return 0;
}

/* The aliases carry to --discover what the file says and the kernel does not. */
static int set_up_router_link(struct wiring *w, uint32_t node, const struct arc *arc)
{
	const struct link *link = &w->topo->links.at[arc->link];
	char alias[48];

	FORMAT(alias, "metric %u%s", arc->metric, link->ineligible ? " ineligible" : "");
	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct addr *addr = &link->addr[link_side(link, node)][family];

		if (addr->version &&
		    address_change(&w->nl, true, LINK_INDEX(arc->link), addr,
				   link_prefix_length(w->topo, link, family), w->err))
			return -1;
	}
	return link_set_alias(&w->nl, LINK_INDEX(arc->link), alias, w->err) ||
	       link_set_up(&w->nl, LINK_INDEX(arc->link), true, w->err);
}

static int set_up_router(struct wiring *w, uint32_t node)
{
	const struct node *router = &w->topo->nodes.at[node];
	struct addr id = addr_from_id(router->id);
	uint32_t owned = 0;
	char alias[48];

	FORMAT(alias, "priority %u%s%s", router->priority, router->plain ? " plain" : "",
	       router->overload ? " overload" : "");
	if (link_set_alias(&w->nl, LOOPBACK_INDEX, alias, w->err) ||
	    address_change(&w->nl, true, LOOPBACK_INDEX, &id, 32, w->err))
		return -1;
	/* BIRD's OSPFv3 passes over an interface that has no link-local address. */
	if (w->options->source == SOURCE_BIRD && addr_parse("fe80::1", &id) &&
	    address_change(&w->nl, true, LOOPBACK_INDEX, &id, 64, w->err))
		return -1;
	arc_each(arc, w->topo, node)
		if (set_up_router_link(w, node, arc))
			return -1;
	vec_each(advert, &w->topo->adverts) {
		const struct prefix *network = &advert->prefix;
		struct prefix hosts = host_network(node, addr_family(&network->addr));
		struct addr addr =
			nth_address(network, network->length < addr_size(&network->addr) * 8);
		bool to_host = has_host(w->options, node) && !prefix_compare(network, &hosts);

		if (advert->node == node && addr_is_routable(&addr) &&
		    (to_host || network->length == 128 || owned++ < MAX_OWNED_ADDRESSES) &&
		    address_change(&w->nl, true, to_host ? HOST_INDEX : LOOPBACK_INDEX, &addr,
				   network->length, w->err))
			return -1;
	}
	if (is_exit(w->options, node) && set_up_exit(w->lab, &w->nl, node, w->err))
		return -1;
	return has_host(w->options, node) ? link_set_up(&w->nl, HOST_INDEX, true, w->err) : 0;
}

static int set_up_host(struct wiring *w, uint32_t node)
{
	struct route_orders orders = {};
	int result = link_set_up(&w->nl, HOST_INDEX - 1, true, w->err);
	bool ok = true;

	for (enum family family = IPV4; family < FAMILIES && !result; family++) {
		struct prefix network = host_network(node, family);
		struct next_hops hops = { .count = 1,
					  .at[0] = { .ifindex = HOST_INDEX - 1,
						     .gateway = nth_address(&network, 1) } };
		struct addr addr = nth_address(&network, 2);
		struct prefix everything = default_prefix(family);

		if (!w->options->family[family])
			continue;
		result =
			address_change(&w->nl, true, HOST_INDEX - 1, &addr, network.length, w->err);
		ok &= route_orders_add(&orders, ROUTES_MAIN, &everything, 1, &hops);
	}
	if (result)
		orders.list.count = 0;
	return install_routes(&w->nl, &orders, ok, w->err) || result;
}

static int set_up_beyond_exits(struct wiring *w, uint32_t unused)
{
	return set_up_outside(w->lab, &w->nl, w->err);
}

/* By default the kernel hashes only addresses, and all flows of a stream would share one uplink. */
static int hash_on_ports(const struct wiring *w, uint32_t node)
{
	int result = lab_enter(w->lab, node_name(w->topo, node), w->err);

	for (enum family family = IPV4; family < FAMILIES && !result; family++) {
		char path[64];
		FILE *file;

		FORMAT(path, "/proc/sys/net/ipv%c/fib_multipath_hash_policy", family_digit(family));
		file = fopen(path, "we");
		if (file)
			fputc('1', file);
		if (!file || fclose(file))
			result = fail_errno(w->err, errno, "cannot write %s", path);
	}
	lab_leave(w->lab);
	return result;
}

static bool needs_static_routes(const struct wiring *w, uint32_t node)
{
	if (w->options->server_routing)
		return w->options->server_routing == SERVER_STATIC;
	return w->topo->nodes.at[node].plain && !source_is_igp(w->options->source);
}

static int in_place(struct wiring *w, const char *place, int (*set_up)(struct wiring *, uint32_t),
		    uint32_t node)
{
	int result;

	if (lab_interrupted)
		return fail(w->err, "interrupted");
	if (lab_steer_queues(w->lab, place, w->err) || lab_netlink(w->lab, place, &w->nl, w->err))
		return -1;
	result = link_set_up(&w->nl, LOOPBACK_INDEX, true, w->err) || set_up(w, node);
	netlink_close(&w->nl);
	return result ? fail_within(w->err, "%s", place) : 0;
}

int lab_wire(const struct lab *lab, struct error *err)
{
	const struct lab_options *options = &lab->options;
	struct wiring w = { .lab = lab, .topo = &lab->topo, .options = options, .err = err };

	if (make_places(&w) || (options->switched && in_place(&w, WIRE_PLACE, set_up_wire, 0)))
		return -1;
	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		if (in_place(&w, node_name(w.topo, node),
			     w.topo->nodes.at[node].lan ? set_up_lan : set_up_router, node) ||
		    (has_host(options, node) &&
		     in_place(&w, host_place(w.topo, node).text, set_up_host, node)))
			return -1;
	if (lab_has_outside(options) && in_place(&w, OUTSIDE_PLACE, set_up_beyond_exits, 0))
		return -1;
	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		if (needs_static_routes(&w, node) && route_statically(lab, node, err))
			return -1;
	return options->server_routing ? hash_on_ports(&w, options->server) : 0;
}
