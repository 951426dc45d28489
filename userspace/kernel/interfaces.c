// SPDX-License-Identifier: BSD-2-Clause
/* Reads a namespace's interfaces and addresses. */
#include <errno.h>
#include <net/if_arp.h>

#include "host.h"

#define DUMP_ATTEMPTS 20
#define FLAG_LOWER_UP 0x10000 /* from <linux/if.h>, which cannot be included beside <net/if.h> */
#define BOND_STATE_BACKUP 1 /* these two from <linux/if_bonding.h>, for the same reason */
#define BOND_LINK_DOWN 2

static void parse_link_info(struct interface *link, struct nlattr **info)
{
	struct nlattr *vlan[IFLA_VLAN_MAX + 1], *member[IFLA_BOND_SLAVE_MAX + 1];
	char master_kind[sizeof(link->kind)] = "";

	attr_text(info[IFLA_INFO_KIND], link->kind, sizeof(link->kind));
	attr_text(info[IFLA_INFO_SLAVE_KIND], master_kind, sizeof(master_kind));
	if (interface_is(link, "vlan") && info[IFLA_INFO_DATA] &&
	    !nla_parse_nested(vlan, IFLA_VLAN_MAX, info[IFLA_INFO_DATA], NULL) &&
	    vlan[IFLA_VLAN_ID])
		link->vlan = nla_get_u16(vlan[IFLA_VLAN_ID]);
	if (!strcmp(master_kind, "bond") && info[IFLA_INFO_SLAVE_DATA] &&
	    !nla_parse_nested(member, IFLA_BOND_SLAVE_MAX, info[IFLA_INFO_SLAVE_DATA], NULL) &&
	    member[IFLA_BOND_SLAVE_STATE] && member[IFLA_BOND_SLAVE_MII_STATUS])
		link->standby = nla_get_u8(member[IFLA_BOND_SLAVE_STATE]) == BOND_STATE_BACKUP ||
				nla_get_u8(member[IFLA_BOND_SLAVE_MII_STATUS]) >= BOND_LINK_DOWN;
	/* A team does not tell, but acts on the same event that we hear. */
	if (!strcmp(master_kind, "team"))
		link->standby = !link->carrier;
}

static void parse_nested(struct interface *link, struct nlattr **attrs)
{
	struct nlattr *info[IFLA_INFO_MAX + 1], *xdp[IFLA_XDP_MAX + 1];

	if (attrs[IFLA_LINKINFO] &&
	    !nla_parse_nested(info, IFLA_INFO_MAX, attrs[IFLA_LINKINFO], NULL))
		parse_link_info(link, info);
	if (attrs[IFLA_XDP] && !nla_parse_nested(xdp, IFLA_XDP_MAX, attrs[IFLA_XDP], NULL)) {
		link->xdp_generic = xdp[IFLA_XDP_SKB_PROG_ID];
		link->xdp_program = attr_u32(
			xdp[link->xdp_generic ? IFLA_XDP_SKB_PROG_ID : IFLA_XDP_DRV_PROG_ID]);
		if (!link->xdp_program)
			link->xdp_program = attr_u32(xdp[IFLA_XDP_HW_PROG_ID]);
	}
}

static int on_link(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[IFLA_MAX + 1];
	const struct ifinfomsg *header = netlink_parse(message, sizeof(*header), attrs, IFLA_MAX);
	struct interfaces *all = context;
	struct interface link;

	if (!header)
		return 0;
	link = (struct interface){
		.index = header->ifi_index,
		.lower = attr_u32(attrs[IFLA_LINK]),
		.lower_namespace = attrs[IFLA_LINK_NETNSID] ?
					   (int)attr_u32(attrs[IFLA_LINK_NETNSID]) :
					   OWN_NAMESPACE,
		.master = attr_u32(attrs[IFLA_MASTER]),
		.mtu = attr_u32(attrs[IFLA_MTU]),
		.carrier_losses = attr_u32(attrs[IFLA_CARRIER_DOWN_COUNT]),
		.up = header->ifi_flags & IFF_UP,
		.carrier = header->ifi_flags & IFF_UP && attrs[IFLA_CARRIER] &&
			   nla_get_u8(attrs[IFLA_CARRIER]),
		.loopback = header->ifi_flags & IFF_LOOPBACK,
		.ethernet = header->ifi_type == ARPHRD_ETHER,
	};
	attr_text(attrs[IFLA_IFNAME], link.name, sizeof(link.name));
	attr_text(attrs[IFLA_IFALIAS], link.alias, sizeof(link.alias));
	nla_memcpy(link.mac, attrs[IFLA_ADDRESS], sizeof(link.mac));
	parse_nested(&link, attrs);
	return vec_add(&all->links, link) ? 0 : -ENOMEM;
}

static bool parse_address(const struct nlmsghdr *message, struct address *address)
{
	struct nlattr *attrs[IFA_MAX + 1];
	const struct ifaddrmsg *header = netlink_parse(message, sizeof(*header), attrs, IFA_MAX);
	struct addr network;

	if (!header || (header->ifa_family != AF_INET && header->ifa_family != AF_INET6))
		return false;
	network = attr_addr(attrs[IFA_ADDRESS]);
	*address = (struct address){
		header->ifa_index, attrs[IFA_LOCAL] ? attr_addr(attrs[IFA_LOCAL]) : network,
		prefix_of(&network, header->ifa_prefixlen), header->ifa_flags & IFA_F_TENTATIVE,
		header->ifa_scope >= RT_SCOPE_LINK ||
			(network.version == 6 && header->ifa_flags & IFA_F_DEPRECATED)
	};
	return true;
}

static int on_address(const struct nlmsghdr *message, void *context)
{
	struct interfaces *all = context;
	struct address address;

	return !parse_address(message, &address) || vec_add(&all->addresses, address) ? 0 : -ENOMEM;
}

static int dump(struct interfaces *all, struct netlink *nl, int namespace)
{
	struct nl_msg *message = netlink_message(RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){},
						 sizeof(struct ifinfomsg));
	int result;

	if (message)
		nla_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	if (message && namespace != OWN_NAMESPACE)
		nla_put_s32(message, IFLA_TARGET_NETNSID, namespace);
	result = netlink_ask(nl, message, on_link, all);
	if (result)
		return result;
	message = netlink_message(RTM_GETADDR, NLM_F_DUMP, &(struct ifaddrmsg){},
				  sizeof(struct ifaddrmsg));
	if (message && namespace != OWN_NAMESPACE)
		nla_put_s32(message, IFA_TARGET_NETNSID, namespace);
	return netlink_ask(nl, message, on_address, all);
}

int interfaces_read(struct interfaces *all, struct netlink *nl, int namespace, struct error *err)
{
	struct interfaces fresh = {};
	int result = -EINTR;

	for (int attempt = 0; result == -EINTR && attempt < DUMP_ATTEMPTS; attempt++) {
		fresh.links.count = fresh.addresses.count = 0;
		result = dump(&fresh, nl, namespace);
	}
	if (result) {
		interfaces_free(&fresh);
		return fail_errno(err, result, "cannot list the interfaces");
	}
	interfaces_sort(&fresh);
	interfaces_free(all);
	*all = fresh;
	return 0;
}

bool interface_reread(struct netlink *nl, struct interface *link)
{
	struct ifinfomsg header = { .ifi_index = (int)link->index };
	struct interfaces found = {};
	bool there;

	netlink_ask(nl, netlink_message(RTM_GETLINK, 0, &header, sizeof(header)), on_link, &found);
	there = found.links.count;
	if (there)
		*link = found.links.at[0];
	interfaces_free(&found);
	return there;
}

bool link_event_parse(const struct nlmsghdr *message, struct link_event *event)
{
	struct nlattr *attrs[IFLA_MAX + 1];
	const struct ifinfomsg *header = netlink_parse(message, sizeof(*header), attrs, IFLA_MAX);

	/* A bridge sends messages of its own family about its ports. */
	if (!header || header->ifi_family != AF_UNSPEC)
		return false;
	*event = (struct link_event){ .ifindex = header->ifi_index, .state = LINK_RUNNING };
	if (message->nlmsg_type == RTM_DELLINK)
		event->state = attrs[IFLA_NEW_NETNSID] ? LINK_MOVED : LINK_DELETED;
	else if (!(header->ifi_flags & IFF_UP))
		event->state = LINK_DOWN;
	else if (!(header->ifi_flags & (IFF_RUNNING | FLAG_LOWER_UP)))
		event->state = LINK_WITHOUT_CARRIER;
	return true;
}

bool address_event_parse(const struct nlmsghdr *message, struct address_event *event)
{
	struct address address;

	if (!parse_address(message, &address))
		return false;
	*event = (struct address_event){ address.ifindex, address.local, address.network,
					 message->nlmsg_type == RTM_DELADDR };
	return true;
}
