// SPDX-License-Identifier: BSD-2-Clause
#include "core/uplinks.h"

#define LINGER_NS (600 * NS_PER_S)
#define YIELD_AFTER_NS NS_PER_S /* a routing daemon is quicker, and the kernel's probes slower */

bool uplinks_can_reach(const struct uplinks *uplinks, const struct next_hop *hop)
{
	const struct interface *link = interface_by_index(uplinks->host, hop->ifindex);

	return link && link->ethernet && hop->gateway.version && !hop->encapsulates;
}

struct uplink *uplinks_use(struct uplinks *uplinks, const struct next_hop *hop, bool add)
{
	struct uplink *end = uplinks->at + uplinks->count;

	for (struct uplink *uplink = uplinks->at; uplink < end; uplink++)
		if (uplink->ifindex == hop->ifindex &&
		    addr_equal(&uplink->gateway, &hop->gateway)) {
			uplink->used = true;
			return uplink;
		}
	uplinks->exhausted |= add && uplinks->count == NEIGHBOUR_SLOTS;
	if (!add || uplinks->count == NEIGHBOUR_SLOTS)
		return NULL;
	for (struct uplink *uplink = uplinks->at; uplink < end; uplink++)
		uplink->has_successor |= uplink->ifindex == hop->ifindex &&
					 uplink->gateway.version == hop->gateway.version;
	*end = (struct uplink){ hop->ifindex, hop->gateway, .used = true, .expires_ns = NEVER };
	uplinks->count++;
	uplinks->revision++;
	return end;
}

bool uplinks_link_has_source(const struct uplinks *uplinks, const struct next_hop *hop)
{
	vec_each(address, &uplinks->host->addresses) {
		bool shared = false;

		if (address->ifindex != hop->ifindex || !addr_is_routable(&address->local) ||
		    address->local.version != hop->gateway.version)
			continue;
		/* An unnumbered link may borrow the loopback's. */
		vec_each(other, &uplinks->host->addresses)
			shared |= other->ifindex != hop->ifindex &&
				  addr_equal(&other->local, &address->local);
		if (!shared)
			return true;
	}
	return false;
}

void uplinks_begin_count(struct uplinks *uplinks)
{
	uplinks->counting = true;
	uplinks->exhausted = false;
	for (uint32_t i = 0; i < uplinks->count; i++) {
		uplinks->at[i].used = uplinks->at[i].gives_source = false;
		uplinks->at[i].yielding = YIELD_NEVER;
	}
}

void uplinks_end_count(struct uplinks *uplinks)
{
	uplinks->counting = false;
}

void uplinks_adopt(struct uplinks *uplinks, const struct neighbours *neighbours)
{
	for (const struct neighbour *n = neighbours->at; n < neighbours->at + neighbours->end;
	     n++) {
		const struct addr *peer = n->adjacency.peer;
		struct next_hop hop = { .ifindex = n->ifindex,
					.gateway = peer[peer[IPV4].version ? IPV4 : IPV6] };

		if (n->use == SLOT_LEFT_OVER && n->handling.state == SW_PLAIN &&
		    uplinks_can_reach(uplinks, &hop))
			uplinks_use(uplinks, &hop, true);
	}
}

/* As the kernel chooses the source of its own probes: in the gateway's subnet, or on its link. */
static struct addr own_address(const struct interfaces *host, const struct uplink *uplink)
{
	struct prefix gateway = prefix_of_host(&uplink->gateway);
	struct addr best = {};
	int best_score = 0;

	vec_each(address, &host->addresses) {
		bool on_link = address->ifindex == uplink->ifindex;
		int score = on_link ? 2 + prefix_covers(&address->network, &gateway) :
				      addr_is_routable(&address->local) &&
					      !addr_is_link_local(&uplink->gateway);

		if (address->local.version == uplink->gateway.version && score > best_score) {
			best = address->local;
			best_score = score;
		}
	}
	return best;
}

void uplinks_assign(struct uplinks *uplinks, struct neighbours *neighbours)
{
	for (uint32_t i = uplinks->count; i--;)
		if (!interface_by_index(uplinks->host, uplinks->at[i].ifindex))
			uplinks->at[i] = uplinks->at[--uplinks->count];
	for (const struct uplink *uplink = uplinks->at; uplink < uplinks->at + uplinks->count;
	     uplink++) {
		enum family family = addr_family(&uplink->gateway);
		struct adjacency adjacency = {
			.router_id =
				(uint32_t)hash_bytes(&uplink->gateway, sizeof(uplink->gateway)) +
				uplink->ifindex,
			.on_lan = true,
		};

		adjacency.peer[family] = uplink->gateway;
		adjacency.own[family] = own_address(uplinks->host, uplink);
		FORMAT(adjacency.device, "%s",
		       interface_by_index(uplinks->host, uplink->ifindex)->name);
		neighbours_want(neighbours, &adjacency, addr_text(&uplink->gateway).text,
				uplinks->host);
	}
}

static uint64_t expire(struct uplinks *uplinks, uint64_t now)
{
	uint64_t deadline = NEVER;

	for (uint32_t i = uplinks->count; !uplinks->counting && i--;) {
		struct uplink *uplink = &uplinks->at[i];
		const struct interface *link = interface_by_index(uplinks->host, uplink->ifindex);

		uplink->expires_ns =
			uplink->used || (link && !link->carrier && uplink->expires_ns == NEVER) ?
				NEVER :
				MIN(uplink->expires_ns, now + LINGER_NS);
		uplink->has_successor &= !uplink->used;
		if (now < uplink->expires_ns && !uplink->has_successor) {
			deadline = MIN(deadline, uplink->expires_ns);
			continue;
		}
		*uplink = uplinks->at[--uplinks->count];
		uplinks->revision++;
	}
	return deadline;
}

static enum yielding yielding_of(const struct uplink *uplink, const struct neighbours *neighbours)
{
	enum yielding yielding = uplink->yielding;

	neighbour_each(n, neighbours)
		if (n->ifindex == uplink->ifindex &&
		    n->stranded >> addr_family(&uplink->gateway) & 1)
			yielding = MAX(yielding, YIELD_IF_HEEDED);
	return yielding;
}

static bool any_is_usable(const struct neighbours *neighbours)
{
	neighbour_each(n, neighbours)
		if (!neighbour_has_failed(n))
			return true;
	return false;
}

/* A gateway that has failed only its BFD session would satisfy the kernel's own probes. */
static bool passes_probes(const struct neighbour *n)
{
	return neighbour_answers(n) ||
	       (liveness_has_carrier(&n->liveness) && n->liveness.unanswered <= 1);
}

/*
 * Some hosts avoid a gateway whose entry has failed, and then also take another source address, or
 * a route that is no repair. There a pinned entry is made to fail, no later than it would have. So
 * it is when no gateway is left, for the sockets to get their errors.
 */
static void decide_yielding(const struct uplinks *uplinks, struct uplink *uplink,
			    const struct neighbours *neighbours, struct neighbour *n, uint64_t now)
{
	if (!neighbour_has_failed(n))
		n->stranded = 0;
	if (!n->pinned || passes_probes(n))
		uplink->answered_ns = now;
	if (now < uplink->answered_ns + YIELD_AFTER_NS)
		n->yielding = YIELD_NEVER;
	else if (!uplinks->counting)
		n->yielding =
			any_is_usable(neighbours) ? yielding_of(uplink, neighbours) : YIELD_ALWAYS;
}

/*
 * The kernel goes on routing over a gateway that has failed, unless someone tells it otherwise, and
 * those packets reach their repair only while it has the MAC address. ignore_routes_with_linkdown
 * would not help with a silent gateway, and would move the flows of the healthy ones.
 */
static uint64_t pin_entries(struct uplinks *uplinks, struct neighbours *neighbours, uint64_t now)
{
	bool due = now >= uplinks->next_pin_ns, any_failed = false;
	bool any_usable = any_is_usable(neighbours);

	for (struct uplink *uplink = uplinks->at; uplink < uplinks->at + uplinks->count; uplink++) {
		struct next_hop hop = { .ifindex = uplink->ifindex, .gateway = uplink->gateway };
		uint16_t slot = neighbour_by_next_hop(neighbours, &hop);
		struct neighbour *n = &neighbours->at[slot % NEIGHBOUR_SLOTS];
		bool failed, pinned;

		if (slot == NO_SLOT)
			continue;
		decide_yielding(uplinks, uplink, neighbours, n, now);
		failed = uplinks->repairs && neighbour_has_failed(n);
		pinned = failed && n->liveness.mac_known &&
			 (any_usable || !liveness_has_carrier(&n->liveness));
		/* The kernel may have a MAC address from before this daemon. */
		if (failed && (due || pinned > n->pinned))
			n->actions |= NEIGHBOUR_CHECK_KERNEL;
		if (pinned != n->pinned)
			n->actions |= NEIGHBOUR_PUBLISH;
		n->pinned = pinned;
		any_failed |= failed;
	}
	if (due)
		uplinks->next_pin_ns = (now / NS_PER_S + 1) * NS_PER_S;
	return any_failed ? uplinks->next_pin_ns : NEVER;
}

uint64_t uplinks_advance(struct uplinks *uplinks, struct neighbours *neighbours, uint64_t now)
{
	uint64_t expiry = expire(uplinks, now), pinning = pin_entries(uplinks, neighbours, now);

	return MIN(expiry, pinning);
}
