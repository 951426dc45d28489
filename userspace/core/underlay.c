// SPDX-License-Identifier: BSD-2-Clause
#include "core/underlay.h"

#define MAX_DEPTH 8 /* as the kernel has it */

static const struct interface *only_member(const struct interfaces *host,
					   const struct interface *master)
{
	const struct interface *found = NULL;

	vec_each(link, &host->links) {
		if (link->master != master->index)
			continue;
		if (found)
			return NULL;
		found = link;
	}
	return found;
}

/* Down to a physical port or a fork. @vlan gets the ID of the last VLAN on the way. */
static const struct interface *descend(const struct interfaces *host, const struct interface *link,
				       uint16_t *vlan)
{
	for (int depth = 0; depth < MAX_DEPTH && interface_is_stacked(link); depth++) {
		const struct interface *below = interface_has_members(link) ?
							only_member(host, link) :
							interface_by_index(host, link->lower);

		if (!below)
			break;
		*vlan = link->vlan ? link->vlan : *vlan;
		link = below;
	}
	return link;
}

/* Past the limit, a member's failure waits for its bond to notice. */
static void add_member(struct underlay *underlay, const struct interface *port)
{
	if (underlay->member_count < MAX_BOND_MEMBERS)
		underlay->members[underlay->member_count++] = port->index;
}

static bool is_bond(const struct interface *link)
{
	return interface_has_members(link) && !interface_is(link, "bridge");
}

static void add_bond(struct underlay *underlay, const struct interfaces *host,
		     const struct interface *bond)
{
	vec_each(link, &host->links)
		if (link->master == bond->index && !link->standby)
			add_member(underlay, descend(host, link, &(uint16_t){ 0 }));
	underlay->memberless = !underlay->member_count;
}

static const struct interface *port_above(const struct interfaces *host,
					  const struct interface *bridge,
					  const struct interface *device)
{
	if (!device || device->master == bridge->index)
		return device;
	vec_each(port, &host->links) {
		const struct interface *bottom = port->master == bridge->index ?
							 descend(host, port, &(uint16_t){ 0 }) :
							 NULL;

		if (bottom && (bottom == device || bottom->index == device->master))
			return port;
	}
	return NULL;
}

struct underlay underlay_of(const struct interfaces *host, const struct interface *link,
			    uint32_t seen_on)
{
	const struct interface *port, *bottom;
	struct underlay underlay = {};

	bottom = descend(host, link, &underlay.vlan);
	underlay.lower = bottom == link ? 0 : bottom->index;
	if (interface_is(bottom, "bridge")) {
		underlay.bridge = bottom->index;
		port = port_above(host, bottom, interface_by_index(host, seen_on));
		if (!port)
			return underlay;
		underlay.bridge_port = port->index;
		bottom = descend(host, port, &(uint16_t){ 0 });
		if (!is_bond(bottom))
			add_member(&underlay, bottom);
	}
	if (is_bond(bottom))
		add_bond(&underlay, host, bottom);
	return underlay;
}
