// SPDX-License-Identifier: BSD-2-Clause
#include "kernel_choice.h"

static uint16_t slot_of(const struct routing_inputs *in, const struct next_hop *hop)
{
	uint16_t slot;

	/* The data path cannot stand in for a hop that adds a header. */
	if (hop->encapsulates || !hop->gateway.version)
		return NO_SLOT;
	slot = neighbour_by_next_hop(in->neighbours, hop);
	return slot != NO_SLOT ? slot : aliases_resolve(in->aliases, in->neighbours, hop);
}

static struct kernel_choice elsewhere(enum kernel_reason reason)
{
	return (struct kernel_choice){ .verdict = ELSEWHERE, .reason = reason };
}

static struct kernel_choice read_route(const struct routing_inputs *in, uint32_t gateways,
				       const struct map_hops *planned)
{
	const struct gateway_set *set = gateways_at(in->gateways, gateways);
	struct kernel_choice choice = { .verdict = TO_NEIGHBOURS, .mtu = set->mtu };
	uint16_t slots[MAX_ROUTE_HOPS];
	struct next_hops hops;
	enum route_reach reach = gateways_resolve(in->gateways, gateways, &hops);

	if (reach != REACH_GATEWAYS)
		return (struct kernel_choice){ .verdict =
						       reach == REACH_HERE ? ENDS_HERE : NO_ROUTE };
	if (hops.truncated)
		return elsewhere(KERNEL_TOO_MANY_HOPS);
	/* The kernel stops using it at once, but tells of that only when it collects garbage. */
	if (set->expires)
		return elsewhere(KERNEL_EXPIRES);
	for (uint32_t i = 0; i < hops.count; i++) {
		slots[i] = slot_of(in, &hops.at[i]);
		if (slots[i] == NO_SLOT)
			choice = elsewhere(hops.at[i].encapsulates ? KERNEL_ENCAPSULATES :
								     KERNEL_NO_NEIGHBOUR);
	}
	for (int others = false; choice.verdict == TO_NEIGHBOURS && others <= true; others++)
		for (uint32_t i = 0; i < hops.count; i++) {
			if (hops_have(planned, slots[i]) == others)
				continue;
			hops_add(&choice.hops, slots[i]);
			if (liveness_has_carrier(&in->neighbours->at[slots[i]].liveness))
				hops_add(&choice.with_carrier, slots[i]);
		}
	return choice;
}

struct kernel_choice ask_kernel(const struct routing_inputs *in, const struct nexthop_key *key,
				const struct map_hops *planned)
{
	struct kernel_choice best = {};

	for (uint32_t i = 0; i < MAX_CANDIDATES && key->gateways[i]; i++) {
		struct kernel_choice choice = read_route(in, key->gateways[i], planned);

		if (key->ambiguous && choice.verdict == TO_NEIGHBOURS) {
			choice.verdict = ELSEWHERE;
			choice.reason = KERNEL_AMBIGUOUS;
		}
		if (choice.verdict == TO_NEIGHBOURS ? choice.with_carrier.count : choice.verdict)
			return choice;
		if (!best.verdict)
			best = choice;
	}
	return best;
}
