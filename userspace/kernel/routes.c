// SPDX-License-Identifier: BSD-2-Clause
/* The kernel's routes: reading everyone's, and keeping our own as they should be. */
#include <errno.h>

#include "host.h"

#define DUMP_ATTEMPTS 5

static int hop_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct next_hop));
}

uint32_t next_hops_intern(struct kernel_routes *routes, struct next_hops *hops)
{
	qsort(hops->at, hops->count, sizeof(hops->at[0]), hop_compare);
	return intern_add(&routes->hop_sets, hops, offsetof(struct next_hops, at[hops->count]));
}

static void add_hop(struct next_hops *hops, uint32_t ifindex, unsigned int flags,
		    struct nlattr **attrs)
{
	struct next_hop hop = { .ifindex = ifindex,
				.gateway = attr_addr(attrs[RTA_GATEWAY]),
				.onlink = flags & RTNH_F_ONLINK };

	if (attrs[RTA_VIA]) {
		const struct rtvia *via = nla_data(attrs[RTA_VIA]);

		hop.gateway =
			addr_from_bytes(via->rtvia_addr, nla_len(attrs[RTA_VIA]) - sizeof(*via));
	}
	/* A hop that adds a header is nothing that the data path could stand in for. */
	if (attrs[RTA_ENCAP])
		hop.ifindex = 0;
	if (hops->count < MAX_ROUTE_HOPS)
		hops->at[hops->count++] = hop;
}

static void parse_hops(const struct rtmsg *header, struct nlattr **attrs, struct next_hops *hops)
{
	struct rtnexthop *next = attrs[RTA_MULTIPATH] ? nla_data(attrs[RTA_MULTIPATH]) : NULL;
	int left = next ? nla_len(attrs[RTA_MULTIPATH]) : 0;

	memset(hops, 0, offsetof(struct next_hops, at));
	hops->source = attr_addr(attrs[RTA_PREFSRC]);
	if (!next)
		add_hop(hops, attr_u32(attrs[RTA_OIF]), header->rtm_flags, attrs);
	for (; left >= (int)sizeof(*next) && RTNH_OK(next, left);
	     left -= RTNH_ALIGN(next->rtnh_len), next = RTNH_NEXT(next)) {
		struct nlattr *inner[RTA_MAX + 1];

		if (!nla_parse(inner, RTA_MAX, (void *)RTNH_DATA(next),
			       (int)(next->rtnh_len - sizeof(*next)), NULL))
			add_hop(hops, next->rtnh_ifindex, next->rtnh_flags, inner);
	}
}

bool route_parse(const struct nlmsghdr *message, struct kernel_route *route, struct next_hops *hops)
{
	struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *header = netlink_parse(message, sizeof(*header), attrs, RTA_MAX);
	struct addr network;

	if (!header || (header->rtm_family != AF_INET && header->rtm_family != AF_INET6) ||
	    header->rtm_flags & RTM_F_CLONED ||
	    (header->rtm_table != RT_TABLE_MAIN && header->rtm_table != RT_TABLE_LOCAL))
		return false;
	network = attr_addr(attrs[RTA_DST]);
	network.version = header->rtm_family == AF_INET6 ? 6 : 4;
	parse_hops(header, attrs, hops);
	/* A route for only some sources or TOS values is one that the kernel must judge. */
	if (header->rtm_src_len || header->rtm_tos)
		hops->at[0].ifindex = 0;
	*route = (struct kernel_route){
		.prefix = prefix_of(&network, header->rtm_dst_len),
		.protocol = header->rtm_protocol,
		.terminal = header->rtm_type != RTN_UNICAST ||
			    (!hops->at[0].gateway.version && !attrs[RTA_NH_ID]),
		.metric = header->rtm_table == RT_TABLE_LOCAL ? 0 : attr_u32(attrs[RTA_PRIORITY]),
	};
	return true;
}

struct reading {
	struct kernel_routes routes;
	uint8_t protocol;
	bool (*wanted)(void *context, const struct prefix *prefix);
	void *context;
};

static int on_route(const struct nlmsghdr *message, void *context)
{
	struct reading *reading = context;
	struct kernel_route route;
	struct next_hops hops;
	struct route_list *list;

	if (!route_parse(message, &route, &hops))
		return 0;
	list = route.protocol == reading->protocol ? &reading->routes.own :
						     &reading->routes.foreign;
	if (route.protocol != reading->protocol &&
	    !(reading->wanted && reading->wanted(reading->context, &route.prefix)))
		return 0;
	route.hops = next_hops_intern(&reading->routes, &hops);
	return route.hops != NONE && vec_add(&list->routes, route) ? 0 : -ENOMEM;
}

static int route_compare(const void *left, const void *right)
{
	const struct kernel_route *a = left, *b = right;
	int order = prefix_compare(a, b);

	return order ? order : COMPARE(a->metric, b->metric);
}

/* The local table is consulted first, and has only terminal routes. */
static int preference_compare(const void *left, const void *right)
{
	const struct kernel_route *a = left, *b = right;
	int order = route_compare(a, b);

	return order ? order : COMPARE(b->terminal, a->terminal);
}

int routes_read(struct kernel_routes *routes, struct netlink *nl, uint8_t protocol,
		bool (*wanted)(void *context, const struct prefix *prefix), void *context,
		struct error *err)
{
	struct reading reading = { .protocol = protocol, .wanted = wanted, .context = context };
	struct rtmsg header = {};
	int result = -EINTR;

	for (int attempt = 0; result == -EINTR && attempt < DUMP_ATTEMPTS; attempt++) {
		routes_free(&reading.routes);
		result = netlink_ask(
			nl, netlink_message(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header)),
			on_route, &reading);
	}
	if (result) {
		routes_free(&reading.routes);
		return fail_errno(err, result, "cannot list the routes");
	}
	vec_sort(&reading.routes.own.routes, route_compare);
	vec_sort(&reading.routes.foreign.routes, preference_compare);
	routes_free(routes);
	*routes = reading.routes;
	return 0;
}

static void put_gateway(struct nl_msg *message, const struct kernel_route *route,
			const struct next_hop *hop)
{
	struct {
		uint16_t family;
		uint8_t bytes[16];
	} via = { .family = AF_INET6 };

	memcpy(via.bytes, hop->gateway.bytes, sizeof(via.bytes));
	if (hop->gateway.version == route->prefix.addr.version)
		put_addr(message, RTA_GATEWAY, &hop->gateway);
	else
		nla_put(message, RTA_VIA, sizeof(via), &via);
}

static void put_hops(struct nl_msg *message, const struct kernel_route *route,
		     const struct next_hops *hops)
{
	struct nlattr *multipath;

	if (hops->source.version)
		put_addr(message, RTA_PREFSRC, &hops->source);
	if (hops->count == 1) {
		nla_put_u32(message, RTA_OIF, hops->at[0].ifindex);
		put_gateway(message, route, &hops->at[0]);
		return;
	}
	multipath = nla_nest_start(message, RTA_MULTIPATH);
	for (const struct next_hop *hop = hops->at; hop < hops->at + hops->count; hop++) {
		struct rtnexthop *next = nlmsg_reserve(message, sizeof(*next), NLMSG_ALIGNTO);

		put_gateway(message, route, hop);
		*next = (struct rtnexthop){ .rtnh_len = (char *)nlmsg_tail(nlmsg_hdr(message)) -
							(char *)next,
					    .rtnh_flags = hop->onlink ? RTNH_F_ONLINK : 0,
					    .rtnh_ifindex = (int)hop->ifindex };
	}
	nla_nest_end(message, multipath);
	multipath->nla_type =
		RTA_MULTIPATH; /* its hops are not attributes, so it is not "nested" */
}

/* One message serves for all routes. Without @hops, the route is deleted. */
static void send_route(struct netlink_batch *batch, struct nl_msg *message,
		       const struct kernel_route *route, uint8_t protocol,
		       const struct next_hops *hops)
{
	struct nlmsghdr *header = nlmsg_hdr(message);

	*header = (struct nlmsghdr){ .nlmsg_len = NLMSG_LENGTH(sizeof(struct rtmsg)),
				     .nlmsg_type = hops ? RTM_NEWROUTE : RTM_DELROUTE,
				     .nlmsg_flags = NLM_F_REQUEST |
						    (hops ? NLM_F_CREATE | NLM_F_REPLACE : 0) };
	*(struct rtmsg *)nlmsg_data(header) = (struct rtmsg){
		.rtm_family = addr_af(&route->prefix.addr),
		.rtm_dst_len = route->prefix.length,
		.rtm_table = RT_TABLE_MAIN,
		.rtm_protocol = protocol,
		.rtm_scope = hops ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
		.rtm_type = hops ? RTN_UNICAST : RTN_UNSPEC,
		.rtm_flags = hops && hops->count == 1 && hops->at[0].onlink ? RTNH_F_ONLINK : 0,
	};
	put_addr(message, RTA_DST, &route->prefix.addr);
	nla_put_u32(message, RTA_PRIORITY, route->metric);
	if (hops)
		put_hops(message, route, hops);
	netlink_batch_add(batch, message);
}

/* Sends the routes of @from that @other lacks: to be added, or else to be deleted. */
static void send_difference(struct netlink_batch *batch, struct nl_msg *message,
			    const struct kernel_routes *routes, const struct route_list *from,
			    const struct route_list *other, uint8_t protocol)
{
	bool add = other == &routes->own;
	uint32_t i = 0;

	vec_each(route, &from->routes) {
		int order = 1;

		while (i < other->routes.count &&
		       (order = route_compare(&other->routes.at[i], route)) < 0)
			i++;
		if (order || (add && other->routes.at[i].hops != route->hops))
			send_route(batch, message, route, protocol,
				   add ? intern_key(&routes->hop_sets, route->hops) : NULL);
	}
	netlink_batch_flush(batch);
}

int routes_write(struct kernel_routes *routes, struct netlink *nl, uint8_t protocol,
		 struct route_list *wanted, struct error *err)
{
	struct netlink_batch batch = { .nl = nl }, removals = { .nl = nl };
	struct nl_msg *message = nlmsg_alloc();

	if (!message)
		return fail_memory(err);
	nl->detail[0] = '\0';
	/* New routes first, so that no packet falls between. One that is gone already is no error.
	 */
	send_difference(&batch, message, routes, wanted, &routes->own, protocol);
	send_difference(&removals, message, routes, &routes->own, wanted, protocol);
	nlmsg_free(message);
	vec_free(&routes->own.routes);
	routes->own = *wanted;
	*wanted = (struct route_list){};
	if (batch.failures)
		return fail_errno(err, batch.first_error, "the kernel refused %u routes%s%s",
				  batch.failures, *nl->detail ? ": " : "", nl->detail);
	return 0;
}

void routes_free(struct kernel_routes *routes)
{
	vec_free(&routes->own.routes);
	vec_free(&routes->foreign.routes);
	intern_free(&routes->hop_sets);
}
