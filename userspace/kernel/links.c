// SPDX-License-Identifier: BSD-2-Clause
/* Makes and changes interfaces and addresses. */
#include <linux/veth.h>

#include "host.h"

struct nl_msg *link_message(uint32_t index, int flags)
{
	struct ifinfomsg header = { .ifi_index = (int)index };

	return netlink_message(RTM_NEWLINK, flags, &header, sizeof(header));
}

struct nl_msg *link_state_message(uint32_t index, bool up)
{
	struct ifinfomsg header = { .ifi_index = (int)index,
				    .ifi_flags = up ? IFF_UP : 0,
				    .ifi_change = IFF_UP };

	return netlink_message(RTM_NEWLINK, 0, &header, sizeof(header));
}

int link_set_up(struct netlink *nl, uint32_t index, bool up, struct error *err)
{
	return netlink_do(nl, link_state_message(index, up), err, "set interface %u %s", index,
			  up ? "up" : "down");
}

int link_set_u32(struct netlink *nl, uint32_t index, int attribute, uint32_t value,
		 struct error *err)
{
	struct nl_msg *message = link_message(index, 0);

	if (message)
		nla_put_u32(message, attribute, value);
	return netlink_do(nl, message, err, "change interface %u", index);
}

int link_set_alias(struct netlink *nl, uint32_t index, const char *alias, struct error *err)
{
	struct nl_msg *message = link_message(index, 0);

	if (message)
		nla_put_string(message, IFLA_IFALIAS, alias);
	return netlink_do(nl, message, err, "set the alias of interface %u", index);
}

static void put_end(struct nl_msg *message, struct veth_end end, uint32_t queues)
{
	nla_put_string(message, IFLA_IFNAME, end.name);
	nla_put_u32(message, IFLA_NUM_TX_QUEUES, queues);
	nla_put_u32(message, IFLA_NUM_RX_QUEUES, queues);
	if (end.mtu)
		nla_put_u32(message, IFLA_MTU, end.mtu);
	if (end.namespace_fd >= 0)
		nla_put_u32(message, IFLA_NET_NS_FD, end.namespace_fd);
}

int link_add_veth(struct netlink *nl, struct veth_end a, struct veth_end b, uint32_t queues,
		  struct error *err)
{
	struct nl_msg *message = link_message(a.index, NLM_F_CREATE | NLM_F_EXCL);
	struct ifinfomsg peer_header = { .ifi_index = (int)b.index };
	struct nlattr *info, *data, *peer;

	if (!message)
		return fail_memory(err);
	put_end(message, a, queues);
	info = nla_nest_start(message, IFLA_LINKINFO);
	nla_put_string(message, IFLA_INFO_KIND, "veth");
	data = nla_nest_start(message, IFLA_INFO_DATA);
	peer = nla_nest_start(message, VETH_INFO_PEER);
	nlmsg_append(message, &peer_header, sizeof(peer_header), NLMSG_ALIGNTO);
	put_end(message, b, queues);
	nla_nest_end(message, peer);
	nla_nest_end(message, data);
	nla_nest_end(message, info);
	return netlink_do(nl, message, err, "create the veth pair %s and %s", a.name, b.name);
}

int link_add_bridge(struct netlink *nl, const char *name, uint32_t index, struct error *err)
{
	struct nl_msg *message = link_message(index, NLM_F_CREATE | NLM_F_EXCL);
	struct nlattr *info, *data;

	if (!message)
		return fail_memory(err);
	nla_put_string(message, IFLA_IFNAME, name);
	info = nla_nest_start(message, IFLA_LINKINFO);
	nla_put_string(message, IFLA_INFO_KIND, "bridge");
	data = nla_nest_start(message, IFLA_INFO_DATA);
	nla_put_u8(message, IFLA_BR_MCAST_SNOOPING, 0);
	nla_nest_end(message, data);
	nla_nest_end(message, info);
	return netlink_do(nl, message, err, "create the bridge %s", name);
}

int link_delete(struct netlink *nl, uint32_t index, struct error *err)
{
	struct ifinfomsg header = { .ifi_index = (int)index };

	return netlink_do(nl, netlink_message(RTM_DELLINK, 0, &header, sizeof(header)), err,
			  "delete interface %u", index);
}

int address_change(struct netlink *nl, bool add, uint32_t ifindex, const struct addr *addr,
		   unsigned int length, struct error *err)
{
	struct ifaddrmsg header = { .ifa_family = addr_af(addr),
				    .ifa_prefixlen = length,
				    .ifa_flags = addr->version == 6 ? IFA_F_NODAD : 0,
				    .ifa_index = ifindex };
	struct nl_msg *message =
		netlink_message(add ? RTM_NEWADDR : RTM_DELADDR,
				add ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof(header));

	if (message)
		put_addr(message, IFA_LOCAL, addr);
	return netlink_do(nl, message, err, "%s the address %s/%u", add ? "add" : "remove",
			  addr_text(addr).text, length);
}

/* IPv4 passes over an address of host scope, and IPv6 prefers any that is not deprecated. */
int address_add_passive(struct netlink *nl, uint32_t ifindex, const struct addr *addr,
			uint32_t lifetime_s, struct error *err)
{
	bool ipv6 = addr->version == 6;
	struct ifa_cacheinfo lifetimes = { .ifa_prefered = ipv6 ? 0 : lifetime_s,
					   .ifa_valid = lifetime_s };
	struct ifaddrmsg header = { .ifa_family = addr_af(addr),
				    .ifa_prefixlen = addr_size(addr) * 8,
				    .ifa_flags = ipv6 ? IFA_F_NODAD : 0,
				    .ifa_scope = ipv6 ? RT_SCOPE_UNIVERSE : RT_SCOPE_HOST,
				    .ifa_index = ifindex };
	struct nl_msg *message =
		netlink_message(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, &header, sizeof(header));

	if (message) {
		put_addr(message, IFA_LOCAL, addr);
		nla_put(message, IFA_CACHEINFO, sizeof(lifetimes), &lifetimes);
	}
	return netlink_do(nl, message, err, "add the address %s", addr_text(addr).text);
}
