// SPDX-License-Identifier: BSD-2-Clause
/*
 * Reads and fills the routing table of a place. The lab cares only about the links that a route
 * leaves by. The kernel lists those for a route with a next-hop object too, where route_parse()
 * gives just the object's ID.
 */
#include <errno.h>

#include "internal.h"

struct visitor {
	installed_route_fn *visit;
	void *context;
};

static void add_hop(struct installed_route *route, uint32_t ifindex, uint32_t flags)
{
	if (route->hop_count == MAX_ROUTE_HOPS)
		return;
	route->hops[route->hop_count].ifindex = ifindex;
	route->hops[route->hop_count++].usable = !(flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN));
}

static void add_multipath(struct installed_route *route, const struct nlattr *multipath)
{
	int left = nla_len(multipath);

	for (const struct rtnexthop *hop = nla_data(multipath);
	     left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop))
		add_hop(route, hop->rtnh_ifindex, hop->rtnh_flags);
}

static int take_route(const struct nlmsghdr *message, void *context)
{
	const struct visitor *visitor = context;
	struct nlattr *attrs[RTA_MULTIPATH + 1];
	const struct rtmsg *header = netlink_parse(message, sizeof(*header), attrs, RTA_MULTIPATH);
	struct installed_route route;

	if (!header || header->rtm_table != RT_TABLE_MAIN || header->rtm_type != RTN_UNICAST)
		return 0;
	route.prefix = (struct prefix){ attr_addr(attrs[RTA_DST]), header->rtm_dst_len };
	route.prefix.addr.version = header->rtm_family == AF_INET6 ? 6 : 4;
	route.hop_count = 0;
	if (attrs[RTA_MULTIPATH])
		add_multipath(&route, attrs[RTA_MULTIPATH]);
	else
		add_hop(&route, attr_u32(attrs[RTA_OIF]), header->rtm_flags);
	visitor->visit(&route, visitor->context);
	return 0;
}

int each_installed_route(struct netlink *nl, installed_route_fn *visit, void *context,
			 struct error *err)
{
	struct rtmsg all = {};
	int result = netlink_ask(nl, netlink_message(RTM_GETROUTE, NLM_F_DUMP, &all, sizeof(all)),
				 take_route, &(struct visitor){ visit, context });

	return result && result != -EINTR ? fail_errno(err, result, "cannot list the routes") : 0;
}

int install_routes(struct netlink *nl, struct route_orders *orders, bool complete,
		   struct error *err)
{
	int result = complete ? routes_write(orders, nl, RTPROT_STATIC, err) : fail_memory(err);

	route_orders_free(orders);
	return result;
}
