// SPDX-License-Identifier: BSD-2-Clause
/* Which neighbour has which slot. */
#include "core/neighbours.h"

static enum liveness_state adopted_state(const struct map_neighbour *entry,
					 const struct interface *link)
{
	static const enum liveness_state states[] = {
		[SW_UNRESOLVED] = LIVENESS_RESOLVING, [SW_UP] = LIVENESS_UP,
		[SW_HELD_DOWN] = LIVENESS_PROBING,    [SW_SILENT] = LIVENESS_SILENT,
		[SW_DOWN] = LIVENESS_NO_CARRIER,      [SW_AVOIDED] = LIVENESS_UP
	};

	return link && entry->state < ARRAY_SIZE(states) ? states[entry->state] :
							   LIVENESS_NO_INTERFACE;
}

void neighbours_adopt(struct neighbours *neighbours, uint32_t slot,
		      const struct map_neighbour *entry, const struct interfaces *host)
{
	const struct interface *link = interface_by_index(host, entry->ifindex);
	struct neighbour *n = &neighbours->at[slot];

	*n = (struct neighbour){
		.use = SLOT_LEFT_OVER,
		.ifindex = link ? link->index : 0,
		.mtu = entry->mtu,
		.carrier_losses = link ? link->carrier_losses : 0,
		.liveness = { .state = adopted_state(entry, link),
			      .mac_known = memcmp(entry->mac, (uint8_t[ETH_ALEN]){}, ETH_ALEN) != 0,
			      .hold_down_ms = neighbours->hold_down_ms },
		.handling = { .state = entry->handling <= SW_LEFT ? entry->handling : SW_TESTING },
		.proven = { !(entry->no_transit & 1U << IPV4), !(entry->no_transit & 1U << IPV6) },
		.no_transit = entry->no_transit,
		.drops_marks = entry->handling == SW_TAKES_NO_MARKS,
	};
	n->handling.may_be_old = handling_is_old(&n->handling);
	n->handling.has_left = handling_has_withdrawn(&n->handling);
	n->handling.echo_flags = entry->no_transit * ECHO_NOT_FORWARDING;
	memcpy(n->mac, entry->mac, ETH_ALEN);
	memcpy(n->own_mac, entry->own_mac, ETH_ALEN);
	FORMAT(n->name, "%.*s", (int)sizeof(entry->name), entry->name);
	FORMAT(n->interface, "%.*s", (int)sizeof(entry->interface) - 1, entry->interface);
	addr_parse(entry->ipv4, &n->adjacency.peer[IPV4]);
	addr_parse(entry->ipv6, &n->adjacency.peer[IPV6]);
	neighbours->end = MAX(neighbours->end, slot + 1);
}

void neighbours_adopt_member(struct neighbours *neighbours, uint32_t slot,
			     const struct interface *member)
{
	struct neighbour *n = &neighbours->at[slot];

	n->underlay.bridge_port = member->index;
	n->losses_beneath =
		member->carrier_losses - !member->carrier; /* so that this one is news */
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

/* Of an adopted slot the map tells only the neighbour's addresses, and most of its name. */
static bool has_name(const struct neighbour *n, const char *name)
{
	return !strncmp(n->name, name, sizeof(((struct map_neighbour *)0)->name) - 1);
}

/* The last daemon may have ended before it could note the failure. */
static bool has_failed(const struct neighbour *n, const struct interfaces *host)
{
	const struct interface *link = interface_by_index(host, n->ifindex);

	return !liveness_is_usable(&n->liveness) || (link && !link->carrier);
}

static bool is_forgotten_neighbour(const struct neighbour *n, const struct adjacency *wanted,
				   const char *name, const struct interfaces *host)
{
	const struct adjacency *known = &n->adjacency;

	return has_failed(n, host) && (known->router_id ? known->router_id == wanted->router_id &&
								  known->on_lan == wanted->on_lan :
							  has_name(n, name));
}

static bool is_same_neighbour(const struct neighbour *n, const struct adjacency *wanted,
			      const char *name, const struct interface *link)
{
	const struct adjacency *known = &n->adjacency;
	int peers = compare_addresses(known->peer, wanted->peer);

	if (link && n->ifindex == link->index)
		return peers > 0 || (!peers && known->router_id == wanted->router_id);
	if (!adjacency_address(known)->version && n->use == SLOT_LEFT_OVER)
		return !link && peers > 0 && has_name(n, name);
	return peers >= 0 && known->router_id == wanted->router_id &&
	       !memcmp(known->own, wanted->own, sizeof(known->own)) &&
	       !strcmp(known->device, wanted->device);
}

static uint16_t find_slot(struct neighbours *neighbours, const struct adjacency *wanted,
			  const char *name, const struct interfaces *host)
{
	const struct interface *link = adjacency_interface(wanted, host);

	for (uint32_t slot = 0; slot < neighbours->end; slot++) {
		const struct neighbour *n = &neighbours->at[slot];

		if (n->use != SLOT_FREE && (adjacency_is_forgotten(wanted) ?
						    is_forgotten_neighbour(n, wanted, name, host) :
						    is_same_neighbour(n, wanted, name, link)))
			return slot;
	}
	/* In rotation, so that a slot just freed is not reused under a packet in flight. */
	for (uint32_t tries = 0; tries < NEIGHBOUR_SLOTS; tries++) {
		uint32_t slot = neighbours->next_slot++ % NEIGHBOUR_SLOTS;

		if (neighbours->at[slot].use == SLOT_FREE) {
			neighbours->at[slot] = (struct neighbour){ .handling.state = SW_PLAIN,
								   .actions = NEIGHBOUR_RESET };
			neighbours->end = MAX(neighbours->end, slot + 1);
			return slot;
		}
	}
	return NO_SLOT;
}

static void describe(struct neighbour *n, struct adjacency adjacency, const char *name)
{
	if (adjacency_is_forgotten(&adjacency)) {
		n->adjacency.router_id = adjacency.router_id;
		n->adjacency.on_lan = adjacency.on_lan;
		adjacency = n->adjacency;
	}
	for (enum family family = IPV4; family < FAMILIES; family++) {
		/* Two areas may each know one family. */
		if (n->use == SLOT_WANTED && !adjacency.peer[family].version) {
			adjacency.peer[family] = n->adjacency.peer[family];
			adjacency.own[family] = n->adjacency.own[family];
		}
		if (!addr_equal(&adjacency.peer[family], &n->adjacency.peer[family]))
			n->kernel[family] = ENTRY_UNRESOLVED;
	}
	n->adjacency = adjacency;
	n->use = SLOT_WANTED;
	n->actions |= NEIGHBOUR_PUBLISH;
	FORMAT(n->name, "%s", name);
}

uint16_t neighbours_want(struct neighbours *neighbours, const struct adjacency *adjacency,
			 const char *name, const struct interfaces *host)
{
	uint16_t slot = find_slot(neighbours, adjacency, name, host);

	neighbours->exhausted |= slot == NO_SLOT;
	if (slot != NO_SLOT)
		describe(&neighbours->at[slot], *adjacency, name);
	return slot;
}

static void add_srlgs(struct neighbour *n, const struct topology *topo, uint32_t link)
{
	link_srlg_each(member, topo, link) {
		uint16_t tag = srlg_tag(srlg_name(topo, member->group));

		if (n->srlg_count < MAX_NEIGHBOUR_SRLGS && !neighbour_is_in_srlg(n, tag))
			n->srlgs[n->srlg_count++] = tag;
	}
}

static void assign_area(struct neighbours *neighbours, struct planned_area *planned,
			uint32_t area_bit, const struct interfaces *host)
{
	memset(planned->hop_of_slot, 0xff, sizeof(planned->hop_of_slot));
	for (uint32_t hop = 0; hop < planned->table.hops.count; hop++) {
		struct adjacency adjacency =
			adjacency_of(planned->area, &planned->table.hops.at[hop]);
		const char *name = node_name(&planned->area->topo, planned->table.hops.at[hop].via);
		uint16_t slot = neighbours_want(neighbours, &adjacency, name, host);

		planned->slot_of_hop[hop] = slot;
		if (slot == NO_SLOT)
			continue;
		planned->hop_of_slot[slot] = hop;
		neighbours->at[slot].areas |= area_bit;
		add_srlgs(&neighbours->at[slot], &planned->area->topo,
			  planned->table.hops.at[hop].link);
		add_srlgs(&neighbours->at[slot], &planned->area->topo,
			  planned->table.hops.at[hop].far_link);
	}
}

void neighbours_assign(struct neighbours *neighbours, struct model *model, struct model *pending,
		       const slot_set retained, const struct interfaces *host)
{
	uint32_t areas[NEIGHBOUR_SLOTS];
	slot_set known = {};

	neighbour_each(n, neighbours) {
		slots_add(known, n - neighbours->at);
		areas[n - neighbours->at] = n->areas;
		n->use = SLOT_LEFT_OVER;
		n->areas = n->srlg_count = 0;
	}
	neighbours->exhausted = false;
	neighbours->revision++;
	for (uint32_t i = 0; i < model->areas.count; i++)
		assign_area(neighbours, &model->planned[i], 1U << i, host);
	for (uint32_t i = 0; pending && i < pending->areas.count; i++)
		assign_area(neighbours, &pending->planned[i], 1U << i, host);
	for (uint32_t slot = 0; slot < neighbours->end; slot++)
		if (neighbours->at[slot].use == SLOT_LEFT_OVER && slots_have(known, slot) &&
		    slots_have(retained, slot)) {
			neighbours->at[slot].use = SLOT_RETAINED;
			neighbours->at[slot].areas = areas[slot];
		}
}

bool neighbours_release(struct neighbours *neighbours, const slot_set retained)
{
	bool any = false;

	for (uint32_t slot = 0; slot < neighbours->end; slot++)
		if (neighbours->at[slot].use == SLOT_LEFT_OVER && !slots_have(retained, slot)) {
			neighbours->at[slot] = (struct neighbour){ .actions = NEIGHBOUR_RESET };
			any = true;
		}
	return any;
}
