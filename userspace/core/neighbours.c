// SPDX-License-Identifier: BSD-2-Clause
/* Turns what is seen of links, probes and BFD into the events of each neighbour's liveness. */
#include "core/neighbours.h"

#define MUTE_AFTER 3 /* missed probes: longer than duplicate address detection takes */
/* In case the hello that ends it never comes. */
#define PEER_RESETS_WITHIN_NS (30 * NS_PER_S)
#define MAC_SETTLES_NS (5 * NS_PER_S) /* several probes */
#define MAC_FLAPS_AT 3 /* changes: a failover and its way back are two */

static void count_probe(struct neighbour *n)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (!n->mute[family])
			n->missed[family] =
				neighbour_answers(n) ? MIN(n->missed[family], MUTE_AFTER) + 1 : 0;
}

static bool kernel_lacks_entry(const struct neighbour *n)
{
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (n->adjacency.peer[family].version && n->kernel[family] == ENTRY_UNRESOLVED)
			return true;
	return false;
}

/*
 * A link drops what it is to send while its tc hooks are added, and the kernel queues only a few
 * packets for a gateway that it has not resolved. An offer that it refuses is not waited for again.
 */
static void follow_host(const struct neighbours *neighbours, struct neighbour *n)
{
	n->liveness.awaits_host =
		(n->liveness.state != LIVENESS_RESOLVING || neighbours->new_links_wait) &&
		(n->hearing == HEARING_NOT_YET || (kernel_lacks_entry(n) && !n->offered));
}

/* @why ends the sentence that reports a failure. */
static void step(struct neighbours *neighbours, struct neighbour *n, enum liveness_event event,
		 const char *why, uint64_t now)
{
	enum liveness_state before = n->liveness.state;
	unsigned int actions;

	follow_host(neighbours, n);
	actions = liveness_step(&n->liveness, event, neighbours->hold_down_ms, now);
	if (n->liveness.state != before) {
		n->actions |= NEIGHBOUR_PUBLISH;
		neighbours->revision++;
	}
	if (actions & LIVENESS_SEND_PROBE) {
		n->actions |= NEIGHBOUR_PROBE;
		count_probe(n);
	}
	/* Another router may be there when the link is back, or this one without swerve. */
	if (actions & LIVENESS_FAILED && n->handling.state != SW_PLAIN)
		handling_test(&n->handling, now);
	if (actions & LIVENESS_FAILED && n->use == SLOT_WANTED) {
		neighbours->failures++;
		notice(neighbours->notices, "link", "%s on %s %s", n->name, n->interface, why);
	}
	if (actions & LIVENESS_RESTORED)
		notice(neighbours->notices, "link",
		       "%s on %s is back in use, after a hold-down of %u ms", n->name, n->interface,
		       n->liveness.hold_down_ms);
}

static bool has_permanent_entry(const struct neighbour *n)
{
	return n->kernel[IPV4] == ENTRY_PERMANENT || n->kernel[IPV6] == ENTRY_PERMANENT;
}

static void check_kernel_if_unresolved(struct neighbour *n)
{
	if (kernel_lacks_entry(n))
		n->actions |= NEIGHBOUR_CHECK_KERNEL;
	n->seek_bridge_port |= !n->underlay.bridge_port && neighbour_answers(n);
}

static bool is_connected(const struct interfaces *host, uint32_t ifindex, const struct addr *peer)
{
	struct prefix address = prefix_of_host(peer);

	vec_each(own, &host->addresses)
		if (own->ifindex == ifindex && prefix_covers(&own->network, &address))
			return true;
	return peer->version == 6 && addr_is_link_local(peer);
}

static void copy_interface(struct neighbours *neighbours, struct neighbour *n,
			   const struct interface *link, const struct interfaces *host)
{
	for (enum family family = IPV4; family < FAMILIES; family++) {
		bool onlink = !is_connected(host, link->index, &n->adjacency.peer[family]);

		neighbours->revision += onlink != n->onlink[family];
		n->onlink[family] = onlink;
		n->has_own[family] = address_find(host, &n->adjacency.own[family], 0);
	}
	neighbours->revision += n->ifindex != link->index || n->mtu != link->mtu;
	n->ifindex = link->index;
	n->mtu = link->mtu;
	n->carrier_losses = link->carrier_losses;
	memcpy(n->own_mac, link->mac, ETH_ALEN);
	FORMAT(n->interface, "%s", link->name);
	n->actions |= NEIGHBOUR_PUBLISH | NEIGHBOUR_SET_DEVICE;
}

/* Returns whether the way to the neighbour has been cut beneath the link since the last call. */
static bool follow_underlay(struct neighbour *n, const struct interface *link,
			    const struct interfaces *host, uint32_t seen_on)
{
	const struct interface *port = interface_by_index(host, n->underlay.bridge_port), *point;
	uint32_t before = underlay_single_point(&n->underlay), losses = n->losses_beneath;
	bool left_bridge = n->underlay.bridge && n->underlay.bridge_port &&
			   (!port || port->master != n->underlay.bridge);
	bool was_memberless = n->underlay.memberless;

	n->underlay = underlay_of(host, link, seen_on);
	point = interface_by_index(host, underlay_single_point(&n->underlay));
	n->losses_beneath = point ? point->carrier_losses : 0;
	n->actions |= NEIGHBOUR_PUBLISH | NEIGHBOUR_SET_DEVICE;
	return left_bridge || (n->underlay.memberless && !was_memberless) ||
	       (point && (point->index == before ? n->losses_beneath != losses : !point->carrier));
}

static void attach(struct neighbours *neighbours, struct neighbour *n, const struct interface *link,
		   const struct interfaces *host, uint64_t now)
{
	bool moved = n->ifindex != link->index;
	bool cut_beneath = follow_underlay(n, link, host, underlay_single_point(&n->underlay));
	bool interrupted = moved || cut_beneath || n->carrier_losses != link->carrier_losses;
	const struct interface *lower = interface_by_index(host, n->underlay.lower);
	bool carrier = link->carrier && (!lower || lower->carrier);

	/* The kernel may drop its entries when a link goes down. */
	if (interrupted || !liveness_has_carrier(&n->liveness)) {
		memset(n->kernel, 0, sizeof(n->kernel));
		n->offered = false;
		n->actions |= n->pinned ? NEIGHBOUR_CHECK_KERNEL : 0;
	}
	/* It drops them all when the link's MAC changes, as a bridge's may when it loses a port. */
	if (!moved && memcmp(n->own_mac, link->mac, ETH_ALEN) != 0 && n->liveness.mac_known) {
		n->restore_entries = true;
		n->actions |= NEIGHBOUR_CHECK_KERNEL;
	}
	if (!carrier)
		step(neighbours, n, CARRIER_ABSENT, link->up ? "lost carrier" : "was set down",
		     now);
	else if (interrupted)
		step(neighbours, n, LINK_INTERRUPTED,
		     moved ? "has moved to another interface" : "lost carrier", now);
	copy_interface(neighbours, n, link, host);
	if (carrier)
		step(neighbours, n, CARRIER_PRESENT, NULL, now);
}

static void detach(struct neighbours *neighbours, struct neighbour *n, uint64_t now)
{
	step(neighbours, n, INTERFACE_GONE, "was deleted or left the namespace", now);
	n->ifindex = 0;
	n->underlay = (struct underlay){};
	n->actions |= NEIGHBOUR_PUBLISH | NEIGHBOUR_SET_DEVICE;
}

void neighbours_attach(struct neighbours *neighbours, const struct interfaces *host, uint64_t now)
{
	neighbour_each(n, neighbours) {
		const struct interface *link = adjacency_interface(&n->adjacency, host);

		/* An interface keeps its neighbour when it is renamed or loses its address. */
		if (!link)
			link = interface_by_index(host, n->ifindex);
		neighbours->revision += n->not_ethernet != (link && !link->ethernet);
		n->not_ethernet = link && !link->ethernet;
		if (link && link->ethernet)
			attach(neighbours, n, link, host, now);
		else
			detach(neighbours, n, now);
		if (n->not_ethernet)
			FORMAT(n->interface, "%s", link->name);
	}
}

void neighbours_lose_interface(struct neighbours *neighbours, uint32_t ifindex, uint64_t now)
{
	neighbour_each(n, neighbours)
		if (n->ifindex == ifindex)
			detach(neighbours, n, now);
}

void neighbours_set_down(struct neighbours *neighbours, uint32_t ifindex, uint64_t now)
{
	neighbour_each(n, neighbours)
		if (n->ifindex == ifindex)
			step(neighbours, n, LINK_INTERRUPTED, "was set down", now);
}

void neighbours_observe(struct neighbours *neighbours, uint32_t slot, bool lost, bool bfd_failed,
			uint64_t now)
{
	struct neighbour *n = &neighbours->at[slot];

	if (bfd_failed && (lost || !n->liveness.bfd_failed))
		step(neighbours, n, BFD_FAILED, "failed its BFD session", now);
	else if (lost)
		step(neighbours, n, LINK_INTERRUPTED, "lost carrier", now);
	if (!bfd_failed && n->liveness.bfd_failed)
		step(neighbours, n, BFD_RECOVERED, NULL, now);
}

void neighbours_await_bfd(struct neighbours *neighbours, uint32_t slot, uint8_t families)
{
	struct neighbour *n = &neighbours->at[slot];
	uint8_t before = neighbour_unproven(n);

	n->awaits_bfd = families;
	/* Or the end of a session, or a reload that adds one, would take a good link out. */
	n->proven[IPV4] |= !(families & 1U << IPV4);
	neighbours->revision += neighbour_unproven(n) != before;
}

static uint16_t find_by_address(const struct neighbours *neighbours, uint32_t ifindex,
				const struct addr *addr)
{
	neighbour_each(n, neighbours)
		if (n->ifindex == ifindex &&
		    addr_equal(&n->adjacency.peer[addr_family(addr)], addr))
			return n - neighbours->at;
	return NO_SLOT;
}

/* Where two devices answer for one address, every probe brings changes. That is told once. */
static void tell_new_mac(struct neighbours *neighbours, struct neighbour *n, const uint8_t *mac,
			 uint64_t now)
{
	if (now - n->mac_changed_ns >= MAC_SETTLES_NS)
		n->mac_changes = 0;
	n->mac_changed_ns = now;
	if (n->mac_changes == MAC_FLAPS_AT)
		return;
	if (++n->mac_changes < MAC_FLAPS_AT)
		notice(neighbours->notices, "link", "%s on %s has a new MAC address", n->name,
		       n->interface);
	else
		notice(neighbours->notices, "link",
		       "%s on %s answers from both %s and %s, but must use one MAC address; if it runs Linux, set arp_ignore=1 there",
		       n->name, n->interface, mac_text(n->mac).text, mac_text(mac).text);
}

static void learn_mac(struct neighbours *neighbours, struct neighbour *n, const uint8_t *mac,
		      uint64_t now)
{
	if (memcmp(n->mac, mac, ETH_ALEN) != 0) {
		if (n->liveness.state == LIVENESS_UP)
			tell_new_mac(neighbours, n, mac, now);
		memcpy(n->mac, mac, ETH_ALEN);
		n->actions |= NEIGHBOUR_PUBLISH | (n->pinned ? NEIGHBOUR_CHECK_KERNEL : 0);
		n->seek_bridge_port = true;
	}
	step(neighbours, n, MAC_LEARNED, NULL, now);
}

/* Either family's answer keeps the link in use, but the kernel needs each of its gateways. */
static void note_answer(struct neighbours *neighbours, struct neighbour *n, enum family answered)
{
	n->missed[answered] = 0;
	if (answered == IPV6) { /* ND is IP, and ARP is not */
		neighbours->revision += neighbour_unproven(n) >> IPV6;
		n->proven[IPV6] = true;
	}
	for (enum family family = IPV4; family < FAMILIES; family++) {
		bool mute = n->missed[family] > MUTE_AFTER && n->adjacency.peer[family].version &&
			    n->has_own[family] && n->kernel[family] != ENTRY_PERMANENT;

		neighbours->revision += mute != n->mute[family];
		n->mute[family] = mute;
	}
}

void neighbours_hear(struct neighbours *neighbours, uint32_t ifindex, const struct addr *sender,
		     const uint8_t *mac, bool answer, uint64_t now)
{
	uint16_t slot = find_by_address(neighbours, ifindex, sender);
	struct neighbour *n = &neighbours->at[slot % NEIGHBOUR_SLOTS];

	if (slot == NO_SLOT)
		return;
	if (!has_permanent_entry(n))
		learn_mac(neighbours, n, mac, now);
	if (!answer)
		return;
	step(neighbours, n, PROBE_ANSWERED, NULL, now);
	note_answer(neighbours, n, addr_family(sender));
	check_kernel_if_unresolved(n);
}

/* An entry may be stale for minutes, so it gives only a first address, unless it is permanent. */
void neighbours_kernel_entry(struct neighbours *neighbours, uint32_t ifindex,
			     const struct addr *addr, enum kernel_entry entry, const uint8_t *mac,
			     uint64_t now)
{
	uint16_t slot = find_by_address(neighbours, ifindex, addr);
	struct neighbour *n = &neighbours->at[slot % NEIGHBOUR_SLOTS];

	if (slot == NO_SLOT)
		return;
	if (n->kernel[addr_family(addr)] == ENTRY_PERMANENT && entry != ENTRY_PERMANENT)
		n->actions |= NEIGHBOUR_PROBE;
	n->offered &= entry != ENTRY_UNRESOLVED || n->kernel[addr_family(addr)] == entry;
	n->kernel[addr_family(addr)] = entry;
	n->actions |= NEIGHBOUR_PUBLISH;
	if (entry == ENTRY_UNRESOLVED)
		return;
	memcpy(n->kernel_mac[addr_family(addr)], mac, ETH_ALEN);
	if (entry == ENTRY_PERMANENT || !n->liveness.mac_known)
		learn_mac(neighbours, n, mac, now);
	else if (memcmp(mac, n->mac, ETH_ALEN) != 0)
		n->actions |= NEIGHBOUR_PROBE;
}

void neighbours_bridge_entry(struct neighbours *neighbours, const struct bridge_entry *entry,
			     const struct interfaces *host)
{
	neighbour_each(n, neighbours) {
		struct bridge_entry own = neighbour_bridge_entry(n);
		const struct interface *link = interface_by_index(host, n->ifindex);

		if (link && entry->port && entry->port != own.port &&
		    bridge_entries_match(&own, entry))
			follow_underlay(n, link, host, entry->port);
	}
}

void neighbours_steer_off(struct neighbours *neighbours, uint32_t ifindex)
{
	neighbour_each(n, neighbours) {
		if (n->resetting == (ifindex && n->ifindex == ifindex))
			continue;
		n->resetting = !n->resetting;
		n->actions |= NEIGHBOUR_PUBLISH;
		if (n->handling.state == SW_PLAIN)
			continue;
		n->greetings |= GREET_HELLO;
		n->actions |= NEIGHBOUR_GREET;
	}
}

void neighbours_hear_reset(struct neighbours *neighbours, struct neighbour *n, bool resetting,
			   uint64_t now)
{
	if (resetting && !n->peer_resetting_ns)
		notice(neighbours->notices, "link",
		       "%s on %s is about to reset its port, so traffic goes around the link",
		       n->name, n->interface);
	if (resetting != !!n->peer_resetting_ns)
		n->actions |= NEIGHBOUR_PUBLISH;
	n->peer_resetting_ns = resetting ? now + PEER_RESETS_WITHIN_NS : 0;
}

void neighbours_offered(struct neighbours *neighbours, uint32_t ifindex, const struct addr *addr)
{
	uint16_t slot = find_by_address(neighbours, ifindex, addr);

	if (slot != NO_SLOT)
		neighbours->at[slot].offered = true;
}

void neighbours_forget_kernel_entries(struct neighbours *neighbours)
{
	neighbour_each(n, neighbours) {
		n->actions |= NEIGHBOUR_CHECK_KERNEL;
		n->seek_bridge_port = true;
	}
}

uint64_t neighbours_advance(struct neighbours *neighbours, uint64_t now)
{
	uint64_t deadline = NEVER;

	neighbour_each(n, neighbours) {
		follow_host(neighbours, n);
		if (now >= liveness_deadline(&n->liveness)) {
			/* A permanent entry vouches for a neighbour that answers no probes. */
			if (has_permanent_entry(n))
				step(neighbours, n, PROBE_ANSWERED, NULL, now);
			step(neighbours, n, TIME_PASSED, "does not answer", now);
			check_kernel_if_unresolved(n);
		}
		if (n->peer_resetting_ns && now >= n->peer_resetting_ns)
			neighbours_hear_reset(neighbours, n, false, now);
		deadline = MIN(deadline, liveness_deadline(&n->liveness));
	}
	return deadline;
}

/* On a point-to-point link, a link-local gateway can only be the neighbour. */
uint16_t neighbour_by_next_hop(const struct neighbours *neighbours, const struct next_hop *hop)
{
	uint16_t slot = find_by_address(neighbours, hop->ifindex, &hop->gateway);

	if (slot != NO_SLOT || !addr_is_link_local(&hop->gateway))
		return slot;
	neighbour_each(n, neighbours)
		if (n->ifindex == hop->ifindex && !n->adjacency.on_lan)
			return n - neighbours->at;
	return NO_SLOT;
}

bool neighbours_are_on(const struct neighbours *neighbours, uint32_t ifindex)
{
	neighbour_each(n, neighbours)
		if (n->ifindex == ifindex)
			return true;
	return false;
}

static bool failures_share_risk(const struct neighbours *neighbours, const struct neighbour *first)
{
	for (uint32_t i = 0; i < first->srlg_count; i++) {
		bool all = true;

		neighbour_each(n, neighbours)
			all &= !neighbour_has_failed(n) || neighbour_is_in_srlg(n, first->srlgs[i]);
		if (all)
			return true;
	}
	return false;
}

unsigned int neighbours_count_failures(const struct neighbours *neighbours)
{
	const struct neighbour *first = NULL;

	neighbour_each(n, neighbours) {
		if (!neighbour_has_failed(n))
			continue;
		if (!first)
			first = n;
		else if (n->ifindex != first->ifindex &&
			 n->adjacency.router_id != first->adjacency.router_id)
			return failures_share_risk(neighbours, first) ? 1 : 2;
	}
	return first != NULL;
}
