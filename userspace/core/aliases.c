// SPDX-License-Identifier: BSD-2-Clause
#include "core/aliases.h"

static struct alias *find(struct aliases *aliases, uint32_t ifindex, const struct addr *addr)
{
	for (struct alias *alias = aliases->at; alias < aliases->at + aliases->count; alias++)
		if (alias->ifindex == ifindex && addr_equal(&alias->addr, addr))
			return alias;
	return NULL;
}

uint16_t aliases_resolve(struct aliases *aliases, const struct neighbours *neighbours,
			 const struct next_hop *hop)
{
	struct alias *alias = find(aliases, hop->ifindex, &hop->gateway);

	neighbour_each(n, neighbours) {
		if (n->ifindex != hop->ifindex || (!alias && aliases->count == MAX_ALIASES))
			continue;
		if (!alias) {
			alias = &aliases->at[aliases->count++];
			*alias = (struct alias){ .ifindex = hop->ifindex,
						 .addr = hop->gateway,
						 .check = true,
						 .probe = true };
		}
		alias->used = true;
		alias->asker = n - neighbours->at;
		if (alias->answered && !memcmp(alias->mac, n->mac, ETH_ALEN))
			return alias->asker;
	}
	return NO_SLOT;
}

void aliases_hear(struct aliases *aliases, uint32_t ifindex, const struct addr *sender,
		  const uint8_t *mac)
{
	struct alias *alias = find(aliases, ifindex, sender);

	if (!alias || alias->fixed || (alias->answered && !memcmp(alias->mac, mac, ETH_ALEN)))
		return;
	memcpy(alias->mac, mac, ETH_ALEN);
	alias->answered = true;
	aliases->revision++;
}

void aliases_kernel_entry(struct aliases *aliases, uint32_t ifindex, const struct addr *addr,
			  const uint8_t *mac)
{
	struct alias *alias = find(aliases, ifindex, addr);

	if (!alias)
		return;
	alias->probe |= alias->fixed;
	alias->fixed = false;
	if (mac)
		aliases_hear(aliases, ifindex, addr, mac);
	alias->fixed = mac;
}

void aliases_forget_kernel_entries(struct aliases *aliases)
{
	for (uint32_t i = 0; i < aliases->count; i++)
		aliases->at[i].check = true;
}

void aliases_begin_count(struct aliases *aliases)
{
	for (uint32_t i = 0; i < aliases->count; i++)
		aliases->at[i].used = false;
}

void aliases_end_count(struct aliases *aliases)
{
	for (uint32_t i = aliases->count; i--;)
		if (!aliases->at[i].used)
			aliases->at[i] = aliases->at[--aliases->count];
}

uint64_t aliases_advance(struct aliases *aliases, uint64_t now)
{
	if (now >= aliases->next_probe_ns) {
		for (uint32_t i = 0; i < aliases->count; i++)
			aliases->at[i].probe = true;
		aliases->next_probe_ns = (now / NS_PER_S + 1) * NS_PER_S;
	}
	return aliases->count ? aliases->next_probe_ns : NEVER;
}
