// SPDX-License-Identifier: BSD-2-Clause
/* Adds and deletes routes, many to a system call. */
#include <errno.h>

#include "host.h"

static void put_gateway(struct nl_msg *message, const struct prefix *prefix,
			const struct next_hop *hop)
{
	struct {
		uint16_t family;
		uint8_t bytes[16];
	} via = { .family = AF_INET6 };

	memcpy(via.bytes, hop->gateway.bytes, sizeof(via.bytes));
	if (hop->gateway.version == prefix->addr.version)
		put_addr(message, RTA_GATEWAY, &hop->gateway);
	else
		nla_put(message, RTA_VIA, sizeof(via), &via);
}

static void put_hops(struct nl_msg *message, const struct prefix *prefix,
		     const struct next_hops *hops)
{
	struct nlattr *multipath;

	if (hops->source.version)
		put_addr(message, RTA_PREFSRC, &hops->source);
	if (hops->count == 1) {
		nla_put_u32(message, RTA_OIF, hops->at[0].ifindex);
		put_gateway(message, prefix, &hops->at[0]);
		return;
	}
	multipath = nla_nest_start(message, RTA_MULTIPATH);
	for (const struct next_hop *hop = hops->at; hop < hops->at + hops->count; hop++) {
		struct rtnexthop *next = nlmsg_reserve(message, sizeof(*next), NLMSG_ALIGNTO);

		put_gateway(message, prefix, hop);
		*next = (struct rtnexthop){ .rtnh_len = (char *)nlmsg_tail(nlmsg_hdr(message)) -
							(char *)next,
					    .rtnh_flags = hop->onlink ? RTNH_F_ONLINK : 0,
					    .rtnh_ifindex = (int)hop->ifindex };
	}
	nla_nest_end(message, multipath);
	/* Its hops are not attributes, so it must not have the flag of a nest. */
	multipath->nla_type = RTA_MULTIPATH;
}

/* One message serves for all routes. Without @hops, the route is deleted. */
static void fill_message(struct nl_msg *message, const struct route_order *order, uint8_t protocol,
			 const struct next_hops *hops)
{
	struct nlmsghdr *header = nlmsg_hdr(message);

	*header = (struct nlmsghdr){ .nlmsg_len = NLMSG_LENGTH(sizeof(struct rtmsg)),
				     .nlmsg_type = hops ? RTM_NEWROUTE : RTM_DELROUTE,
				     .nlmsg_flags = NLM_F_REQUEST |
						    (hops ? NLM_F_CREATE | NLM_F_REPLACE : 0) };
	*(struct rtmsg *)nlmsg_data(header) = (struct rtmsg){
		.rtm_family = addr_af(&order->prefix.addr),
		.rtm_dst_len = order->prefix.length,
		.rtm_protocol = protocol,
		.rtm_scope = hops ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
		.rtm_type = !hops	? RTN_UNSPEC :
			    hops->count ? RTN_UNICAST :
					  RTN_THROW,
		.rtm_flags = hops && hops->count == 1 && hops->at[0].onlink ? RTNH_F_ONLINK : 0,
	};
	put_addr(message, RTA_DST, &order->prefix.addr);
	nla_put_u32(message, RTA_PRIORITY, order->metric);
	nla_put_u32(message, RTA_TABLE,
		    order->table == ROUTES_LAST ? last_resort_table(addr_af(&order->prefix.addr)) :
						  RT_TABLE_MAIN);
	if (hops && hops->count)
		put_hops(message, &order->prefix, hops);
}

int routes_write(const struct route_orders *orders, struct netlink *nl, uint8_t protocol,
		 struct error *err)
{
	/* A route that is gone already is no error. */
	struct netlink_batch batch = { .nl = nl, .harmless_error = -ESRCH };
	struct nl_msg *message = nlmsg_alloc_size(sizeof(batch.buffer) / 4);

	if (!message)
		return fail_memory(err);
	nl->detail[0] = '\0';
	vec_each(order, &orders->list) {
		fill_message(message, order, protocol,
			     order->hops == NONE ? NULL :
						   intern_key(&orders->hop_sets, order->hops));
		netlink_batch_add(&batch, message);
	}
	netlink_batch_flush(&batch);
	nlmsg_free(message);
	if (batch.failures)
		return fail_errno(err, batch.first_error, "the kernel refused %u routes%s%s",
				  batch.failures, *nl->detail ? ": " : "", nl->detail);
	return 0;
}

static int order_deletion(const struct nlmsghdr *message, void *orders)
{
	struct kernel_route route;

	if (!route_parse(message, &route) || route.table == ROUTES_LOCAL)
		return 0;
	return route_orders_add(orders, route.table, &route.prefix, route.metric, NULL) ? 0 :
											  -ENOMEM;
}

/* A dump can miss routes while others change, so this goes on until one finds nothing. */
int routes_remove_all(struct netlink *nl, uint8_t protocol, struct error *err)
{
	struct rtmsg filter = { .rtm_protocol = protocol };
	int result = last_resort_rule(nl, protocol, false);
	uint32_t found = NONE, before;

	if (result)
		return fail_errno(err, result, "cannot remove the IPv6 rule");
	do {
		struct route_orders orders = {};

		before = found;
		result = netlink_ask(
			nl, netlink_message(RTM_GETROUTE, NLM_F_DUMP, &filter, sizeof(filter)),
			order_deletion, &orders);
		found = orders.list.count;
		result = result && result != -EINTR ?
				 fail_errno(err, result, "cannot list the routes") :
				 routes_write(&orders, nl, protocol, err);
		route_orders_free(&orders);
	} while (!result && found && found < before);
	return result;
}
