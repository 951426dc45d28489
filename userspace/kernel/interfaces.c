// SPDX-License-Identifier: BSD-2-Clause
/* Dumps of a namespace's interfaces and addresses. */
#include <errno.h>
#include <net/if_arp.h>

#include "host.h"

#define DUMP_ATTEMPTS 20

static void parse_nested(struct interface *link, struct nlattr **attrs)
{
	struct nlattr *info[IFLA_INFO_MAX + 1], *xdp[IFLA_XDP_MAX + 1];

	if (attrs[IFLA_LINKINFO] &&
	    !nla_parse_nested(info, IFLA_INFO_MAX, attrs[IFLA_LINKINFO], NULL))
		attr_text(info[IFLA_INFO_KIND], link->kind, sizeof(link->kind));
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

static int on_address(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[IFA_MAX + 1];
	const struct ifaddrmsg *header = netlink_parse(message, sizeof(*header), attrs, IFA_MAX);
	struct interfaces *all = context;
	struct address address;
	struct addr network;

	if (!header || (header->ifa_family != AF_INET && header->ifa_family != AF_INET6))
		return 0;
	network = attr_addr(attrs[IFA_ADDRESS]);
	address = (struct address){ header->ifa_index,
				    attrs[IFA_LOCAL] ? attr_addr(attrs[IFA_LOCAL]) : network,
				    prefix_of(&network, header->ifa_prefixlen),
				    header->ifa_flags & IFA_F_TENTATIVE };
	return vec_add(&all->addresses, address) ? 0 : -ENOMEM;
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

static int index_compare(const void *a, const void *b)
{
	return COMPARE(((const struct interface *)a)->index, ((const struct interface *)b)->index);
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
	vec_sort(&fresh.links, index_compare);
	interfaces_free(all);
	*all = fresh;
	return 0;
}

void interfaces_free(struct interfaces *all)
{
	vec_free(&all->links);
	vec_free(&all->addresses);
}

struct interface *interface_by_index(const struct interfaces *all, uint32_t index)
{
	return vec_search(&all->links, &(struct interface){ .index = index }, index_compare);
}

const struct interface *interface_by_name(const struct interfaces *all, const char *name)
{
	vec_each(link, &all->links)
		if (!strcmp(link->name, name))
			return link;
	return NULL;
}

const struct address *address_find(const struct interfaces *all, const struct addr *addr,
				   uint32_t ifindex)
{
	vec_each(address, &all->addresses)
		if (addr_equal(&address->local, addr) && (!ifindex || address->ifindex == ifindex))
			return address;
	return NULL;
}

bool interface_is(const struct interface *interface, const char *kind)
{
	return !strcmp(interface->kind, kind);
}

bool interface_has_vlans(const struct interfaces *all, const struct interface *interface)
{
	vec_each(link, &all->links)
		if (interface_is(link, "vlan") && link->lower == interface->index &&
		    link->lower_namespace == OWN_NAMESPACE)
			return true;
	return false;
}
