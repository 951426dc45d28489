// SPDX-License-Identifier: BSD-2-Clause
#include "core/adjacency.h"

struct adjacency adjacency_of(const struct area *area, const struct hop *hop)
{
	const struct link *near = &area->topo.links.at[hop->link],
			  *far = &area->topo.links.at[hop->far_link];
	struct adjacency adjacency = { .router_id = area->topo.nodes.at[hop->via].id,
				       .on_lan = hop->lan != NONE };

	memcpy(adjacency.own, near->addr[link_side(near, area->self)], sizeof(adjacency.own));
	memcpy(adjacency.peer, far->addr[link_side(far, hop->via)], sizeof(adjacency.peer));
	FORMAT(adjacency.device, "%s", near->device[link_side(near, area->self)]);
	return adjacency;
}

/* An unnumbered link's address is on several interfaces; the one that leads to the peer wins. */
const struct interface *adjacency_interface(const struct adjacency *adjacency,
					    const struct interfaces *host)
{
	const struct interface *found = NULL;
	uint32_t candidates = 0;

	if (*adjacency->device)
		return interface_by_name(host, adjacency->device);
	for (enum family family = IPV4; family < FAMILIES && candidates != 1; family++) {
		struct prefix peer = prefix_of_host(&adjacency->peer[family]);
		const struct interface *direct = NULL;
		uint32_t directs = 0;

		candidates = 0;
		vec_each(address, &host->addresses) {
			const struct interface *link = interface_by_index(host, address->ifindex);

			if (!link || link->loopback ||
			    !addr_equal(&address->local, &adjacency->own[family]))
				continue;
			found = link;
			candidates++;
			if (prefix_covers(&address->network, &peer) && !directs++)
				direct = link;
		}
		if (directs == 1)
			return direct;
	}
	return candidates == 1 ? found : NULL;
}
