// SPDX-License-Identifier: BSD-2-Clause
/* The kernel's ARP and neighbour discovery entries. */
#include <linux/neighbour.h>

#include "host.h"

#define NUD_FIXED (NUD_PERMANENT | NUD_NOARP) /* no answer changes these */
#define NUD_RESOLVED (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE | NUD_FIXED)

bool neighbour_entry_parse(const struct nlmsghdr *message, struct neighbour_entry *entry)
{
	struct nlattr *attrs[NDA_MAX + 1];
	const struct ndmsg *header = netlink_parse(message, sizeof(*header), attrs, NDA_MAX);

	if (!header || (header->ndm_family != AF_INET && header->ndm_family != AF_INET6) ||
	    header->ndm_flags & NTF_PROXY)
		return false;
	*entry = (struct neighbour_entry){ .ifindex = header->ndm_ifindex,
					   .addr = attr_addr(attrs[NDA_DST]) };
	entry->resolved = message->nlmsg_type == RTM_NEWNEIGH && header->ndm_state & NUD_RESOLVED &&
			  attrs[NDA_LLADDR] && nla_len(attrs[NDA_LLADDR]) == ETH_ALEN;
	entry->permanent = entry->resolved && header->ndm_state & NUD_FIXED;
	if (entry->resolved)
		memcpy(entry->mac, nla_data(attrs[NDA_LLADDR]), ETH_ALEN);
	return entry->addr.version;
}

static int on_entry(const struct nlmsghdr *message, void *entry)
{
	neighbour_entry_parse(message, entry);
	return 0;
}

static struct nl_msg *entry_message(const struct neighbour_entry *entry, const uint8_t *mac,
				    uint16_t state)
{
	struct ndmsg header = { .ndm_family = addr_af(&entry->addr),
				.ndm_ifindex = (int)entry->ifindex,
				.ndm_state = state };
	struct nl_msg *message =
		netlink_message(mac ? RTM_NEWNEIGH : RTM_GETNEIGH,
				mac ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof(header));

	if (message)
		put_addr(message, NDA_DST, &entry->addr);
	if (message && mac)
		nla_put(message, NDA_LLADDR, ETH_ALEN, mac);
	return message;
}

static void read_entry(struct netlink *nl, struct neighbour_entry *entry)
{
	entry->resolved = entry->permanent = false;
	netlink_ask(nl, entry_message(entry, NULL, 0), on_entry, entry);
}

static void write_entry(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac,
			uint16_t state)
{
	if (netlink_ask(nl, entry_message(entry, mac, state), NULL, NULL))
		return;
	entry->resolved = true;
	memcpy(entry->mac, mac, ETH_ALEN);
}

void neighbour_entry_ensure(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac)
{
	read_entry(nl, entry);
	if (!entry->resolved && mac)
		write_entry(nl, entry, mac, NUD_STALE);
}

void neighbour_entry_pin(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac)
{
	read_entry(nl, entry);
	if (!entry->permanent)
		write_entry(nl, entry, mac, NUD_REACHABLE);
}

void neighbour_entry_fail(struct netlink *nl, struct neighbour_entry *entry, const uint8_t *mac)
{
	read_entry(nl, entry);
	if (entry->resolved && !entry->permanent &&
	    !netlink_ask(nl, entry_message(entry, mac, NUD_FAILED), NULL, NULL))
		entry->resolved = false;
}
