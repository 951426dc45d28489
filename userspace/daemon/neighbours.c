// SPDX-License-Identifier: BSD-2-Clause
/*
 * Gives each neighbour of the topology a slot in the maps, and keeps it tied to its interface.
 * A slot stays the same through new tables and new daemons, and with it what is known of its
 * health.
 */
#include <errno.h>

#include "internal.h"

void neighbours_adopt(struct daemon *d)
{
	slot_each(slot, d) {
		const struct map_neighbour *entry = entry_of(d, slot);
		const struct interface *link = interface_by_index(&d->host, entry->ifindex);
		struct neighbour *n = &d->neighbours[slot];

		addr_parse(entry->ipv4, &n->adjacency.peer[IPV4]);
		addr_parse(entry->ipv6, &n->adjacency.peer[IPV6]);
		n->carrier = link && link->carrier;
		n->carrier_losses = link ? link->carrier_losses : 0;
		n->hold_ms = d->settings.hold_down_ms;
	}
}

/* 1 if they have an address in common, -1 if they conflict, and 0 if they share no family. */
static int compare_addresses(const struct addr *a, const struct addr *b)
{
	int result = 0;

	for (enum family family = IPV4; family < FAMILIES; family++)
		if (a[family].version && b[family].version && result <= 0)
			result = addr_equal(&a[family], &b[family]) ? 1 : -1;
	return result;
}

static bool is_same_neighbour(const struct daemon *d, uint32_t slot, const struct adjacency *wanted,
			      const struct interface *link)
{
	const struct adjacency *known = &d->neighbours[slot].adjacency;
	int peers = compare_addresses(known->peer, wanted->peer);

	if (link && entry_of(d, slot)->ifindex == link->index)
		return peers > 0 || (!peers && known->router_id == wanted->router_id);
	return peers >= 0 && known->router_id == wanted->router_id &&
	       !memcmp(known->own, wanted->own, sizeof(known->own)) &&
	       !strcmp(known->device, wanted->device);
}

static uint16_t find_slot(struct daemon *d, const struct adjacency *wanted)
{
	const struct interface *link = adjacency_interface(wanted, &d->host);

	slot_each(slot, d)
		if (is_same_neighbour(d, slot, wanted, link))
			return slot;
	/* In rotation, so that a slot just freed is not reused under a packet in flight. */
	for (uint32_t tries = 0; tries < NEIGHBOUR_SLOTS; tries++) {
		uint32_t slot = d->next_slot++ % NEIGHBOUR_SLOTS;

		if (entry_of(d, slot)->state == SW_UNUSED) {
			*entry_of(d, slot) = (struct map_neighbour){ .state = SW_DOWN };
			d->neighbours[slot] = (struct neighbour){};
			return slot;
		}
	}
	return NO_SLOT;
}

static void describe(struct daemon *d, uint32_t slot, struct adjacency adjacency, const char *name)
{
	struct map_neighbour *entry = entry_of(d, slot);
	struct neighbour *n = &d->neighbours[slot];

	/* Two areas may each know one family. */
	for (enum family family = IPV4; family < FAMILIES && n->wanted; family++)
		if (!adjacency.peer[family].version) {
			adjacency.peer[family] = n->adjacency.peer[family];
			adjacency.own[family] = n->adjacency.own[family];
		}
	n->adjacency = adjacency;
	n->wanted = true;
	FORMAT(entry->name, "%s", name);
	FORMAT(entry->ipv4, "%s", addr_text(&adjacency.peer[IPV4]).text);
	FORMAT(entry->ipv6, "%s", addr_text(&adjacency.peer[IPV6]).text);
}

int neighbours_assign(struct daemon *d, struct model *model, struct error *err)
{
	for (uint32_t i = 0; model && i < model->areas.count; i++) {
		struct planned_area *planned = &model->planned[i];

		vec_each(hop, &planned->table.hops) {
			struct adjacency adjacency = adjacency_of(planned->area, hop);
			uint16_t slot = find_slot(d, &adjacency);

			if (slot == NO_SLOT)
				return fail(err, "over the data path's limit of %u neighbours",
					    NEIGHBOUR_SLOTS);
			planned->slots[hop - planned->table.hops.at] = slot;
			describe(d, slot, adjacency, node_name(&planned->area->topo, hop->via));
			d->neighbours[slot].areas |= 1U << i;
		}
	}
	return 0;
}

static bool knows_mac(const struct map_neighbour *entry)
{
	return memcmp(entry->mac, (uint8_t[ETH_ALEN]){}, ETH_ALEN) != 0;
}

/* A VLAN or macvlan hears of its parent's carrier only when netlink does. */
static void set_devices(struct daemon *d, uint32_t slot, const struct interface *link)
{
	bool stacked = (interface_is(link, "vlan") || interface_is(link, "macvlan")) &&
		       link->lower_namespace == OWN_NAMESPACE;

	if (datapath_set_device(&d->datapath, slot, link->index))
		warn("cannot add %s to the device map: %s", link->name, strerror(errno));
	entry_of(d, slot)->has_lower =
		stacked && !datapath_set_device(&d->datapath, LOWER_DEVICES + slot, link->lower);
}

static void attach_to(struct daemon *d, uint32_t slot, const struct interface *link)
{
	struct map_neighbour *entry = entry_of(d, slot);
	struct neighbour *n = &d->neighbours[slot];
	bool is_new = entry->ifindex != link->index,
	     reads_carrier = d->datapath.reads_carrier && !d->settings.netlink_carrier;

	set_devices(d, slot, link);
	choose_path(d, slot, link);
	memcpy(entry->own_mac, link->mac, ETH_ALEN);
	entry->mtu = link->mtu;
	entry->ifindex = link->index;
	FORMAT(entry->interface, "%s", link->name);
	if (is_new)
		mark_dirty(d, DIRTY_NEIGHBOURS | DIRTY_TABLE);
	if (!is_new &&
	    ((n->carrier && !link->carrier) || n->carrier_losses != link->carrier_losses))
		neighbour_failed(d, slot, SW_HELD_DOWN, link->up ? "lost carrier" : "was set down");
	if (!reads_carrier && !link->carrier)
		entry->state = SW_DOWN;
	else if (entry->state == SW_DOWN)
		entry->state = knows_mac(entry) ? SW_HELD_DOWN : SW_UNRESOLVED;
	if (link->carrier && (is_new || !n->carrier || n->carrier_losses != link->carrier_losses)) {
		n->probe_ns = n->unanswered = 0;
		memset(n->kernel_knows, 0, sizeof(n->kernel_knows));
	}
	if (link->carrier != n->carrier)
		mark_dirty(d, DIRTY_TABLE);
	n->carrier = link->carrier;
	n->carrier_losses = link->carrier_losses;
}

void neighbours_lose_interface(struct daemon *d, uint32_t ifindex)
{
	slot_each(slot, d)
		if (entry_of(d, slot)->ifindex == ifindex) {
			neighbour_failed(d, slot, SW_DOWN, "was deleted");
			entry_of(d, slot)->ifindex = 0;
			d->neighbours[slot].carrier = false;
		}
}

void neighbours_refresh(struct daemon *d)
{
	slot_each(slot, d) {
		struct map_neighbour *entry = entry_of(d, slot);
		struct neighbour *n = &d->neighbours[slot];
		const struct interface *link = adjacency_interface(&n->adjacency, &d->host);

		/* An interface keeps its neighbour if it is renamed, or loses its address by going
		 * down. */
		if (!link)
			link = interface_by_index(&d->host, entry->ifindex);
		if (link && link->ethernet)
			attach_to(d, slot, link);
		else if (entry->ifindex)
			neighbours_lose_interface(d, entry->ifindex);
	}
}

/* Call it when no running table names the unwanted slots any more. */
void neighbours_release(struct daemon *d)
{
	slot_each(slot, d)
		if (!d->neighbours[slot].wanted)
			*entry_of(d, slot) = (struct map_neighbour){};
}

uint16_t neighbour_by_address(const struct daemon *d, uint32_t ifindex, const struct addr *addr)
{
	slot_each(slot, d)
		if (entry_of(d, slot)->ifindex == ifindex &&
		    addr_equal(&d->neighbours[slot].adjacency.peer[addr_family(addr)], addr))
			return slot;
	return NO_SLOT;
}

/* On a point-to-point link, a link-local gateway can only be the neighbour. */
uint16_t neighbour_by_next_hop(const struct daemon *d, const struct next_hop *hop)
{
	uint16_t found = hop->ifindex && hop->gateway.version ?
				 neighbour_by_address(d, hop->ifindex, &hop->gateway) :
				 NO_SLOT;

	if (found != NO_SLOT || !hop->ifindex || !addr_is_link_local(&hop->gateway))
		return found;
	slot_each(slot, d)
		if (entry_of(d, slot)->ifindex == hop->ifindex &&
		    !d->neighbours[slot].adjacency.on_lan)
			return slot;
	return NO_SLOT;
}

bool neighbour_is_usable(const struct daemon *d, uint32_t slot)
{
	const struct map_neighbour *entry = entry_of(d, slot);

	return d->neighbours[slot].carrier && !entry->lost &&
	       (entry->state == SW_UP || entry->state == SW_UNRESOLVED);
}

uint32_t neighbours_failed(const struct daemon *d)
{
	uint32_t count = 0;

	slot_each(slot, d)
		count += !neighbour_is_usable(d, slot);
	return count;
}
