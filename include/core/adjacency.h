/* SPDX-License-Identifier: BSD-2-Clause */
/* What the topology says of one neighbour, and how that leads to an interface. */
#pragma once

#include "core/model.h"
#include "interfaces.h"

struct adjacency {
	uint32_t router_id;
	bool on_lan;
	struct addr own[FAMILIES], peer[FAMILIES];
	char device[IF_NAMESIZE];
};

struct adjacency adjacency_of(const struct area *area, const struct hop *hop);
/* NULL if no interface fits, or several do. */
const struct interface *adjacency_interface(const struct adjacency *adjacency,
					    const struct interfaces *host);

/* Our address on the link, for messages. */
static inline const struct addr *adjacency_address(const struct adjacency *adjacency)
{
	return &adjacency->own[adjacency->own[IPV4].version ? IPV4 : IPV6];
}

/* An IGP forgets a failed neighbour's interface at once, and may keep its link for seconds. */
static inline bool adjacency_is_forgotten(const struct adjacency *adjacency)
{
	return !*adjacency->device && !adjacency_address(adjacency)->version &&
	       !adjacency->peer[IPV4].version && !adjacency->peer[IPV6].version;
}
