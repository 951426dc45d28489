// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/neighbour_map.h"

void neighbour_map_adopt(const struct map_neighbour *entries, struct neighbours *neighbours,
			 const struct interfaces *host)
{
	for (uint32_t slot = 0; slot < NEIGHBOUR_SLOTS; slot++)
		if (entries[slot].state != SW_UNUSED)
			neighbours_adopt(neighbours, slot, &entries[slot], host);
}

/* Where the programs read the carrier, a link that has just come back serves as a last resort. */
static enum map_state state_of(const struct neighbour *n, bool reads_carrier)
{
	switch (n->liveness.state) {
	case LIVENESS_NO_INTERFACE:
		return SW_DOWN;
	case LIVENESS_NO_CARRIER:
		return !reads_carrier	     ? SW_DOWN :
		       n->liveness.mac_known ? SW_HELD_DOWN :
					       SW_UNRESOLVED;
	case LIVENESS_RESOLVING:
		return SW_UNRESOLVED;
	case LIVENESS_SILENT:
		return SW_SILENT;
	case LIVENESS_UP:
		return neighbour_is_avoided(n) ? SW_AVOIDED : SW_UP;
	default:
		return SW_HELD_DOWN;
	}
}

static void publish_state(struct map_neighbour *entry, const struct neighbour *n,
			  bool reads_carrier)
{
	__atomic_store_n(&entry->state, state_of(n, reads_carrier), __ATOMIC_SEQ_CST);
}

bool neighbour_map_collect(struct map_neighbour *entries, struct neighbours *neighbours,
			   bool reads_carrier, uint64_t now)
{
	bool any = false;

	neighbour_each(n, neighbours) {
		volatile struct map_neighbour *entry = &entries[n - neighbours->at];
		bool lost = entry->lost;

		if (n->actions & NEIGHBOUR_RESET)
			continue;
		neighbours_observe(neighbours, n - neighbours->at, lost,
				   entry->bfd_failed[IPV4] || entry->bfd_failed[IPV6], now);
		if (entry->stranded)
			n->stranded |= __atomic_exchange_n(&entry->stranded, 0, __ATOMIC_RELAXED);
		if (!lost)
			continue;
		/* The flag keeps the neighbour out of use until the state says the same. */
		publish_state((struct map_neighbour *)entry, n, reads_carrier);
		entry->lost = false;
		any = true;
	}
	return any;
}

/* The programs know a failed gateway's packets by the address that the kernel puts on them. */
static const uint8_t *published_mac(const struct neighbour *n)
{
	for (enum family family = IPV4; n->pinned && family < FAMILIES; family++)
		if (memcmp(n->kernel_mac[family], (uint8_t[ETH_ALEN]){}, ETH_ALEN) != 0)
			return n->kernel_mac[family];
	return n->mac;
}

void neighbour_map_write(struct map_neighbour *entry, const struct neighbour *n, bool reads_carrier)
{
	if (n->actions & NEIGHBOUR_RESET)
		*entry = (struct map_neighbour){};
	if (!(n->actions & NEIGHBOUR_PUBLISH))
		return;
	memcpy(entry->mac, published_mac(n), ETH_ALEN);
	memcpy(entry->own_mac, n->own_mac, ETH_ALEN);
	entry->ifindex = n->ifindex;
	entry->mtu = n->mtu;
	entry->has_lower = n->underlay.lower;
	/* A packet may have read the old state, and then only its dead members keep it off. */
	if (n->underlay.member_count || n->liveness.state == LIVENESS_UP)
		entry->member_count = n->underlay.member_count;
	FORMAT(entry->name, "%s", n->name);
	FORMAT(entry->interface, "%s", n->interface);
	FORMAT(entry->ipv4, "%s", addr_text(&n->adjacency.peer[IPV4]).text);
	FORMAT(entry->ipv6, "%s", addr_text(&n->adjacency.peer[IPV6]).text);
	entry->handling = n->handling.state;
	entry->refuses_marks = handling_refuses_marks(&n->handling);
	entry->no_transit = n->no_transit;
	publish_state(entry, n, reads_carrier);
}
