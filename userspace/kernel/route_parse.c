// SPDX-License-Identifier: BSD-2-Clause
/* Reads the kernel's messages about routes and next-hop objects. */
#include <linux/nexthop.h>

#include "host.h"

static uint32_t hash_attr(const struct nlattr *attr)
{
	return attr ? (uint32_t)hash_bytes(nla_data(attr), nla_len(attr)) | 1 : 0;
}

static void add_hop(struct next_hops *hops, struct next_hop hop, unsigned int flags,
		    struct nlattr **attrs)
{
	hop.gateway = attr_addr(attrs[RTA_GATEWAY]);
	hop.onlink = flags & RTNH_F_ONLINK;
	hop.encapsulates = attrs[RTA_ENCAP];
	if (attrs[RTA_VIA] && nla_len(attrs[RTA_VIA]) >= (int)sizeof(struct rtvia)) {
		const struct rtvia *via = nla_data(attrs[RTA_VIA]);

		hop.gateway =
			addr_from_bytes(via->rtvia_addr, nla_len(attrs[RTA_VIA]) - sizeof(*via));
	}
	if (hops->count == MAX_ROUTE_HOPS)
		hops->truncated = true;
	else if (hop.ifindex)
		hops->at[hops->count++] = hop;
}

static void parse_hops(const struct rtmsg *header, struct nlattr **attrs, struct next_hops *hops)
{
	struct rtnexthop *next = attrs[RTA_MULTIPATH] ? nla_data(attrs[RTA_MULTIPATH]) : NULL;
	int left = next ? nla_len(attrs[RTA_MULTIPATH]) : 0;

	if (!next)
		add_hop(hops, (struct next_hop){ .ifindex = attr_u32(attrs[RTA_OIF]), .weight = 1 },
			header->rtm_flags, attrs);
	for (; left >= (int)sizeof(*next) && RTNH_OK(next, left);
	     left -= RTNH_ALIGN(next->rtnh_len), next = RTNH_NEXT(next)) {
		struct nlattr *inner[RTA_MAX + 1];

		if (!nla_parse(inner, RTA_MAX, (void *)RTNH_DATA(next),
			       (int)(next->rtnh_len - sizeof(*next)), NULL))
			add_hop(hops,
				(struct next_hop){ .ifindex = next->rtnh_ifindex,
						   .weight = next->rtnh_hops + 1U },
				next->rtnh_flags, inner);
	}
}

static uint32_t mtu_of(const struct nlattr *metrics)
{
	return metrics ? attr_u32(nla_find(nla_data(metrics), nla_len(metrics), RTAX_MTU)) : 0;
}

static bool has_lifetime(const struct nlattr *cache_info)
{
	return cache_info && nla_len(cache_info) >= (int)sizeof(struct rta_cacheinfo) &&
	       ((const struct rta_cacheinfo *)nla_data(cache_info))->rta_expires;
}

static enum route_change change_of(const struct nlmsghdr *message)
{
	if (message->nlmsg_type == RTM_DELROUTE)
		return ROUTE_DELETE;
	if (message->nlmsg_flags & NLM_F_REPLACE)
		return ROUTE_REPLACE;
	if (message->nlmsg_flags & NLM_F_EXCL)
		return ROUTE_ALONE;
	return message->nlmsg_flags & NLM_F_APPEND ? ROUTE_APPEND : ROUTE_PREPEND;
}

static enum route_type type_of(const struct rtmsg *header)
{
	switch (header->rtm_type) {
	case RTN_UNICAST:
		return ROUTE_UNICAST;
	case RTN_LOCAL:
		return ROUTE_LOCAL;
	case RTN_BLACKHOLE:
		return ROUTE_BLACKHOLE;
	case RTN_THROW:
		return ROUTE_THROW;
	default:
		return ROUTE_OTHER;
	}
}

/* False for a table that is not mirrored. */
static bool find_table(const struct rtmsg *header, struct nlattr **attrs, enum route_table *table)
{
	uint32_t number = attrs[RTA_TABLE] ? attr_u32(attrs[RTA_TABLE]) : header->rtm_table;

	*table = number == RT_TABLE_MAIN  ? ROUTES_MAIN :
		 number == RT_TABLE_LOCAL ? ROUTES_LOCAL :
					    ROUTES_LAST;
	return *table != ROUTES_LAST || number == last_resort_table(header->rtm_family);
}

bool route_parse(const struct nlmsghdr *message, struct kernel_route *route)
{
	struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *header = netlink_parse(message, sizeof(*header), attrs, RTA_MAX);
	enum route_table table;
	struct addr network;

	if (!header || (header->rtm_family != AF_INET && header->rtm_family != AF_INET6) ||
	    header->rtm_flags & RTM_F_CLONED || !find_table(header, attrs, &table))
		return false;
	memset(route, 0, offsetof(struct kernel_route, hops.at));
	network = attr_addr(attrs[RTA_DST]);
	network.version = header->rtm_family == AF_INET6 ? 6 : 4;
	route->prefix = prefix_of(&network, header->rtm_dst_len);
	route->change = change_of(message);
	route->type = type_of(header);
	route->table = table;
	route->protocol = header->rtm_protocol;
	route->advertised = route->protocol == RTPROT_RA;
	route->expires = route->advertised || has_lifetime(attrs[RTA_CACHEINFO]);
	route->metric = attr_u32(attrs[RTA_PRIORITY]);
	route->selector = header->rtm_src_len ?
				  hash_attr(attrs[RTA_SRC]) << 8 | header->rtm_src_len :
				  header->rtm_tos;
	route->object = attr_u32(attrs[RTA_NH_ID]);
	route->attributes = hash_attr(attrs[RTA_METRICS]) + header->rtm_scope;
	route->mtu = mtu_of(attrs[RTA_METRICS]);
	route->hops.source = attr_addr(attrs[RTA_PREFSRC]);
	/* With nexthop_compat_mode the object's hops are repeated here, but they go out of date. */
	if (route->object)
		return true;
	route->attributes += 3 * hash_attr(attrs[RTA_FLOW]) + 5 * hash_attr(attrs[RTA_ENCAP]) +
			     (route->type == ROUTE_OTHER ? header->rtm_type << 8 : 0);
	parse_hops(header, attrs, &route->hops);
	return true;
}

static void parse_members(const struct nlattr *group, struct nexthop_object *object)
{
	size_t count = group ? nla_len(group) / sizeof(struct nexthop_grp) : 0;

	object->truncated = count > MAX_ROUTE_HOPS;
	object->member_count = MIN(count, MAX_ROUTE_HOPS);
	for (uint32_t i = 0; i < object->member_count; i++) {
		const struct nexthop_grp *member = (const struct nexthop_grp *)nla_data(group) + i;
		/* Since Linux 6.12 the next byte holds the weight's high bits. */
		const uint8_t *weight =
			(const uint8_t *)member + offsetof(struct nexthop_grp, weight);

		object->members[i] =
			(struct nexthop_member){ member->id, (weight[1] << 8 | weight[0]) + 1U };
	}
}

bool nexthop_object_parse(const struct nlmsghdr *message, struct nexthop_object *object)
{
	struct nlattr *attrs[NHA_MAX + 1];
	const struct nhmsg *header = netlink_parse(message, sizeof(*header), attrs, NHA_MAX);

	if (!header || !attr_u32(attrs[NHA_ID]) || attrs[NHA_FDB])
		return false;
	object->id = attr_u32(attrs[NHA_ID]);
	object->deleted = message->nlmsg_type == RTM_DELNEXTHOP;
	object->blackhole = attrs[NHA_BLACKHOLE];
	/* A blackhole hangs on the loopback, and goes down with it. */
	object->hop = (struct next_hop){ .ifindex = object->blackhole ? LOOPBACK_INDEX :
									attr_u32(attrs[NHA_OIF]),
					 .gateway = attr_addr(attrs[NHA_GATEWAY]),
					 .onlink = header->nh_flags & RTNH_F_ONLINK,
					 .encapsulates = attrs[NHA_ENCAP],
					 .weight = 1 };
	parse_members(attrs[NHA_GROUP], object);
	return true;
}
