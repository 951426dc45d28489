// SPDX-License-Identifier: BSD-2-Clause
/*
 * The kernel's linkwatch puts off a port's loss of carrier for up to a second after any other link
 * event. Until then the port is IFF_RUNNING, and its routes and next-hop objects stay.
 *
 * From Linux 6.8, asking about one link runs its pending event. An older kernel cannot do so, but
 * it can be made to announce the link as it is: running, without IFF_LOWER_UP. That takes the
 * carrier from the VLANs and macvlans on it, whose own events are never put off, and it tells the
 * listeners that go by IFF_LOWER_UP.
 *
 * Setting IFLA_OPERSTATE to dormant would reach the rest, but cannot be made to depend on the
 * carrier. If that has just come back, nothing in the kernel ends the dormant state, and a daemon
 * that died before it could look again would leave a good link out of use.
 */
#include "host.h"

static int on_link(const struct nlmsghdr *message, void *context)
{
	struct nlattr *attrs[IFLA_MAX + 1];
	const struct ifinfomsg *header = netlink_parse(message, sizeof(*header), attrs, IFLA_MAX);
	bool *pending = context;

	*pending = header && header->ifi_flags & IFF_RUNNING && attrs[IFLA_CARRIER] &&
		   !nla_get_u8(attrs[IFLA_CARRIER]);
	return 0;
}

/* Returns whether the kernel has still not acted on a lost carrier. */
static bool ask_about(struct netlink *nl, uint32_t index)
{
	struct ifinfomsg header = { .ifi_index = (int)index };
	struct nl_msg *message = netlink_message(RTM_GETLINK, 0, &header, sizeof(header));
	bool pending = false;

	if (message)
		nla_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	netlink_ask(nl, message, on_link, &pending);
	return pending;
}

/* An empty list of IPv4 settings changes nothing, and yet counts as a change of the link. */
static void announce(struct netlink *nl, uint32_t index)
{
	struct nl_msg *message = link_message(index, 0);
	struct nlattr *families;

	if (!message)
		return;
	families = nla_nest_start(message, IFLA_AF_SPEC);
	nla_put_flag(message, AF_INET); /* libnl would drop an empty nest */
	nla_nest_end(message, families);
	netlink_ask(nl, message, NULL, NULL);
}

void link_hurry(struct netlink *nl, uint32_t index)
{
	if (ask_about(nl, index))
		announce(nl, index);
}
