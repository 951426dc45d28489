// SPDX-License-Identifier: BSD-2-Clause
/* The lab's own copy of a topology: safe names, and an address for everything. */
#include <ctype.h>

#include "internal.h"

#define MAX_NODE_NAME 36

struct addr nth_address(const struct prefix *network, uint32_t n)
{
	struct addr addr = network->addr;

	for (size_t i = addr_size(&addr); n && i--; n >>= 8) {
		n += addr.bytes[i];
		addr.bytes[i] = n;
	}
	return addr;
}

/* The @index'th network of @length inside @block. For IPv6 that is always a /64. */
static struct prefix nth_network(const char *block, uint32_t index, unsigned int length)
{
	struct prefix network;

	prefix_parse(block, &network);
	network.length = length;
	if (length <= 32) {
		network.addr = nth_address(&network, index << (32 - length));
	} else {
		network.addr.bytes[6] = index >> 8;
		network.addr.bytes[7] = index;
	}
	return network;
}

struct addr router_ipv6(uint32_t id)
{
	struct prefix loopbacks = nth_network("fd00:5357::/48", 0, 128);

	return nth_address(&loopbacks, id);
}

struct addr router_address(const struct topology *topo, uint32_t node, enum family family)
{
	uint32_t id = topo->nodes.at[node].id;

	return family == IPV4 ? addr_from_id(id) : router_ipv6(id);
}

struct prefix default_prefix(enum family family)
{
	return (struct prefix){ .addr.version = family == IPV4 ? 4 : 6 };
}

struct prefix exit_network(uint32_t node, enum family family)
{
	return family == IPV4 ? nth_network("100.65.0.0/16", node, 30) :
				nth_network("fd00:5357:4::/48", node, 64);
}

struct prefix host_network(uint32_t node, enum family family)
{
	return family == IPV4 ? nth_network("100.112.0.0/12", node, 24) :
				nth_network("fd00:5357:2::/48", node, 64);
}

static uint32_t lan_of(const struct topology *topo, const struct link *link)
{
	return topo->nodes.at[link->end[0]].lan ? link->end[0] :
	       topo->nodes.at[link->end[1]].lan ? link->end[1] :
						  NONE;
}

static void widen(struct prefix *network, const struct addr *addr)
{
	struct prefix host = prefix_of_host(addr);

	while (addr->version && !prefix_covers(network, &host))
		*network = prefix_of(&network->addr, network->length - 1);
}

/* A /64, or the smallest subnet that has all the addresses as hosts. */
unsigned int link_prefix_length(const struct topology *topo, const struct link *link,
				enum family family)
{
	uint32_t lan = lan_of(topo, link);
	struct prefix network =
		prefix_of(&link->addr[link->end[0] == lan][family], family == IPV6 ? 64 :
								    lan == NONE	   ? 31 :
										     23);

	widen(&network, &link->addr[1][family]);
	if (lan != NONE)
		arc_each(arc, topo, lan)
			widen(&network, &topo->links.at[arc->link].addr[link_side(
						&topo->links.at[arc->link], arc->to)][family]);
	return network.length;
}

static int copy_nodes(struct topology *lab, const struct topology *given,
		      const struct lab_options *options, struct error *err)
{
	for (uint32_t node = 0; node < given->nodes.count; node++) {
		struct node copy = given->nodes.at[node];
		char name[MAX_NODE_NAME + 12];

		/* A server alone runs swerve, and it carries nothing between its switches. */
		if (options->server_routing) {
			copy.overload = is_server(options, node);
			copy.plain = !is_server(options, node);
		}
		FORMAT(name, "%.*s", MAX_NODE_NAME, node_name(given, node));
		for (char *c = name; *c; c++)
			if (!isalnum((unsigned char)*c) && (*c != '-' || c == name))
				*c = c == name ? 'x' : '_';
		if (strcmp(name, node_name(given, node)) != 0 &&
		    (topology_find(lab, name) != NONE || topology_find(given, name) != NONE))
			format_text(name + strlen(name), sizeof(name) - strlen(name), "_%u", node);
		if (topology_add_node(lab, name, copy, err) < 0)
			return -1;
	}
	return 0;
}

static void address_link(const struct topology *given, struct link *link, uint32_t index,
			 enum family family)
{
	uint32_t lan = lan_of(given, link), member = 0;
	struct prefix network;

	if (lan == NONE) {
		network = family == IPV4 ? nth_network("100.64.0.0/16", index, 30) :
					   nth_network("fd00:5357:1::/48", index, 64);
		link->addr[0][family] = nth_address(&network, 1);
		link->addr[1][family] = nth_address(&network, 2);
		return;
	}
	arc_each(arc, given, lan)
		member += arc->link <= index;
	network = family == IPV4 ? nth_network("100.96.0.0/12", lan, 23) :
				   nth_network("fd00:5357:3::/48", lan, 64);
	link->addr[link->end[0] == lan][family] = nth_address(&network, member);
}

static int copy_links(struct topology *lab, const struct topology *given,
		      const struct lab_options *options, struct error *err)
{
	for (uint32_t index = 0; index < given->links.count; index++) {
		struct link link = given->links.at[index];
		const struct addr *own = link.addr[link.end[0] == lan_of(given, &link)];
		bool addressed;

		/* BGP counts hops, and a server's static routes are to be the same as BGP's. */
		if (options->server_routing)
			link.metric[0] = link.metric[1] = DEFAULT_METRIC;
		if (runs_ebgp(options))
			memset(link.addr, 0, sizeof(link.addr));
		/* FRR's eBGP is unnumbered: link-local addresses are all that it needs. */
		addressed = own[IPV4].version || own[IPV6].version ||
			    options->server_routing == SERVER_FRR;
		for (enum family family = IPV4; family < FAMILIES && !addressed; family++)
			if (options->family[family])
				address_link(given, &link, index, family);
		for (unsigned int side = 0; side < 2 && (*link.device[0] || *link.device[1]);
		     side++)
			FORMAT(link.device[side], "l%u", index);
		if (topology_add_link(lab, link, err))
			return -1;
	}
	return 0;
}

static int add_prefixes(struct topology *lab, const struct topology *given,
			const struct lab_options *options, struct error *err)
{
	vec_each(advert, &given->adverts)
		if (topology_add_advert(
			    lab,
			    (struct advert){ advert->prefix, advert->node,
					     options->server_routing ? 0 : advert->metric },
			    err))
			return -1;
	for (uint32_t node = 0; node < given->nodes.count; node++) {
		struct advert loopback = { { router_ipv6(given->nodes.at[node].id), 128 },
					   node,
					   0 };

		if (!given->nodes.at[node].lan && options->family[IPV6] &&
		    topology_add_advert(lab, loopback, err))
			return -1;
		for (enum family family = IPV4; family < FAMILIES && has_host(options, node);
		     family++)
			if (options->family[family] &&
			    topology_add_advert(
				    lab, (struct advert){ host_network(node, family), node, 0 },
				    err))
				return -1;
	}
	return 0;
}

int check_lab_size(const struct topology *topo, struct error *err)
{
	if (topo->nodes.count > MAX_LAB_NODES || topo->links.count > MAX_LAB_LINKS)
		return fail(err, "a lab has at most %u routers and %u links", MAX_LAB_NODES,
			    MAX_LAB_LINKS);
	return 0;
}

int lab_topology(struct topology *lab, const struct topology *given,
		 const struct lab_options *options, struct error *err)
{
	if (check_lab_size(given, err) || copy_nodes(lab, given, options, err) ||
	    copy_links(lab, given, options, err) || topology_copy_srlgs(lab, given, err) ||
	    add_prefixes(lab, given, options, err))
		return -1;
	return topology_finish(lab, err);
}
