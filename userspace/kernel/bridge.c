// SPDX-License-Identifier: BSD-2-Clause
/* Behind which of a bridge's ports a MAC address is. */
#include "host.h"

bool bridge_entry_parse(const struct nlmsghdr *message, struct bridge_entry *entry)
{
	struct nlattr *attrs[NDA_MAX + 1];
	const struct ndmsg *header = netlink_parse(message, sizeof(*header), attrs, NDA_MAX);

	/* A permanent entry is one of the host's own addresses. */
	if (!header || message->nlmsg_type != RTM_NEWNEIGH || header->ndm_family != AF_BRIDGE ||
	    header->ndm_state & NUD_PERMANENT || !attrs[NDA_LLADDR] ||
	    nla_len(attrs[NDA_LLADDR]) != ETH_ALEN)
		return false;
	*entry =
		(struct bridge_entry){ .bridge = attr_u32(attrs[NDA_MASTER]),
				       .port = header->ndm_ifindex,
				       .vlan = attrs[NDA_VLAN] ? nla_get_u16(attrs[NDA_VLAN]) : 0 };
	memcpy(entry->mac, nla_data(attrs[NDA_LLADDR]), ETH_ALEN);
	return entry->bridge;
}

static int on_entry(const struct nlmsghdr *message, void *context)
{
	struct bridge_entry *sought = context, entry;

	if (bridge_entry_parse(message, &entry) && bridge_entries_match(sought, &entry))
		sought->port = entry.port;
	return 0;
}

/* A question for one entry would have to know the VLAN that the bridge gives untagged frames. */
void bridge_entry_find(struct netlink *nl, struct bridge_entry *entry)
{
	struct ndmsg header = { .ndm_family = AF_BRIDGE };
	struct nl_msg *message = netlink_message(RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header));

	if (message)
		nla_put_u32(message, NDA_MASTER, entry->bridge);
	netlink_ask(nl, message, on_entry, entry);
}
