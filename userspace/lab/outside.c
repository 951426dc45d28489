// SPDX-License-Identifier: BSD-2-Clause
/*
 * The world beyond the exits: a table of prefixes, and one place that accepts all their addresses.
 * Each exit has a static route for each prefix, which its BGP announces for as long as it exists.
 */
#include "internal.h"

#define FIRST_OCTET 11

struct prefix outside_block(unsigned int index)
{
	static const struct prefix blocks[OUTSIDE_BLOCKS] = {
		{ { 4, { FIRST_OCTET } }, 8 },
		{ { 4, { 12 } }, 6 },
		{ { 4, { 16 } }, 4 },
		{ { 6, { 0x3f, 0xff } }, 20 },
	};

	return blocks[index];
}

bool is_outside(const struct prefix *prefix)
{
	for (unsigned int i = 0; i < OUTSIDE_BLOCKS; i++) {
		struct prefix block = outside_block(i);

		if (prefix_covers(&block, prefix))
			return true;
	}
	return false;
}

struct prefix outside_prefix(uint32_t index, enum family family)
{
	uint8_t high = index >> 16, middle = index >> 8, low = index;

	if (family == IPV4)
		return (struct prefix){ { 4, { FIRST_OCTET + high, middle, low } }, 24 };
	return (struct prefix){ { 6, { 0x3f, 0xff, 0, high, middle, low } }, 48 };
}

/* Sets up one end of an exit's link: 1 is the exit's, and 2 the outside's. */
static int set_up_end(const struct lab *lab, struct netlink *nl, uint32_t node, uint32_t ifindex,
		      uint32_t end, struct error *err)
{
	for (enum family family = IPV4; family < FAMILIES; family++) {
		struct prefix network = exit_network(node, family);
		struct addr addr = nth_address(&network, end);

		if (lab->options.family[family] &&
		    address_change(nl, true, ifindex, &addr, network.length, err))
			return -1;
	}
	return link_set_up(nl, ifindex, true, err);
}

static struct next_hop hop_to_end(uint32_t node, enum family family, uint32_t ifindex, uint32_t end)
{
	struct prefix network = exit_network(node, family);

	return (struct next_hop){ .ifindex = ifindex, .gateway = nth_address(&network, end) };
}

int set_up_exit(const struct lab *lab, struct netlink *nl, uint32_t node, struct error *err)
{
	struct route_orders orders = {};
	bool ok = true;

	if (set_up_end(lab, nl, node, EXIT_INDEX, 1, err))
		return -1;
	for (enum family family = IPV4; family < FAMILIES; family++) {
		struct next_hops hops = { .count = 1,
					  .at[0] = hop_to_end(node, family, EXIT_INDEX, 2) };

		for (uint32_t i = 0; ok && i < lab->options.outside_routes[family]; i++) {
			struct prefix prefix = outside_prefix(i, family);

			ok = route_orders_add(&orders, ROUTES_MAIN, &prefix, 1, &hops);
		}
	}
	return install_routes(nl, &orders, ok, err);
}

static int accept_locally(struct netlink *nl, struct prefix block, struct error *err)
{
	struct rtmsg header = { .rtm_family = addr_af(&block.addr),
				.rtm_dst_len = block.length,
				.rtm_table = RT_TABLE_LOCAL,
				.rtm_protocol = RTPROT_STATIC,
				.rtm_scope = RT_SCOPE_HOST,
				.rtm_type = RTN_LOCAL };
	struct nl_msg *message =
		netlink_message(RTM_NEWROUTE, NLM_F_CREATE, &header, sizeof(header));

	if (message) {
		put_addr(message, RTA_DST, &block.addr);
		nla_put_u32(message, RTA_OIF, LOOPBACK_INDEX);
	}
	return netlink_do(nl, message, err, "accept %s", prefix_text(&block).text);
}

/* Replies, such as ping's, return by any exit. */
static bool order_way_back(const struct lab *lab, enum family family, struct route_orders *orders)
{
	struct prefix everything = default_prefix(family);
	struct next_hops hops = {};

	for (uint32_t node = 0; node < lab->topo.nodes.count && hops.count < MAX_ROUTE_HOPS; node++)
		if (is_exit(&lab->options, node))
			hops.at[hops.count++] = hop_to_end(node, family, OUTSIDE_INDEX(node), 1);
	return !lab->options.family[family] ||
	       route_orders_add(orders, ROUTES_MAIN, &everything, 1, &hops);
}

int set_up_outside(const struct lab *lab, struct netlink *nl, struct error *err)
{
	struct route_orders orders = {};
	bool ok;

	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		if (is_exit(&lab->options, node) &&
		    set_up_end(lab, nl, node, OUTSIDE_INDEX(node), 2, err))
			return -1;
	for (unsigned int i = 0; i < OUTSIDE_BLOCKS; i++)
		if (accept_locally(nl, outside_block(i), err))
			return -1;
	ok = order_way_back(lab, IPV4, &orders) && order_way_back(lab, IPV6, &orders);
	return install_routes(nl, &orders, ok, err);
}
