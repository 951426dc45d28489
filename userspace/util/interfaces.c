// SPDX-License-Identifier: BSD-2-Clause
#include "interfaces.h"

static int index_compare(const void *a, const void *b)
{
	return COMPARE(((const struct interface *)a)->index, ((const struct interface *)b)->index);
}

void interfaces_sort(struct interfaces *all)
{
	vec_sort(&all->links, index_compare);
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

bool interface_has_members(const struct interface *interface)
{
	static const char *const kinds[] = { "bond", "bridge", "team" };

	return find_word(interface->kind, kinds, ARRAY_SIZE(kinds)) >= 0;
}

bool interface_is_stacked(const struct interface *interface)
{
	static const char *const kinds[] = { "vlan", "macvlan", "macvtap", "ipvlan", "macsec" };

	return interface_has_members(interface) ||
	       (find_word(interface->kind, kinds, ARRAY_SIZE(kinds)) >= 0 &&
		interface->lower_namespace == OWN_NAMESPACE);
}

bool bridge_entries_match(const struct bridge_entry *a, const struct bridge_entry *b)
{
	return a->bridge == b->bridge && !memcmp(a->mac, b->mac, ETH_ALEN) &&
	       (!a->vlan || !b->vlan || a->vlan == b->vlan);
}

bool interface_has_vlans(const struct interfaces *all, const struct interface *interface)
{
	vec_each(link, &all->links)
		if (interface_is(link, "vlan") && link->lower == interface->index &&
		    link->lower_namespace == OWN_NAMESPACE)
			return true;
	return false;
}

struct addr_text mac_text(const uint8_t *mac)
{
	struct addr_text out;

	FORMAT(out.text, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
	       mac[5]);
	return out;
}
