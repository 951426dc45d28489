// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/ports.h"

#include <bpf/bpf.h>
#include <errno.h>

#include "drivers.h"

/* One call of ports_sync(). */
struct syncing {
	struct ports *ports;
	const struct port_plan *plan;
	struct interfaces *host;
	struct error *err;
};

const struct port *ports_find(const struct ports *ports, uint32_t ifindex)
{
	vec_each(port, &ports->list)
		if (port->ifindex == ifindex)
			return port;
	return NULL;
}

void ports_free(struct ports *ports)
{
	vec_free(&ports->list);
}

/* A redirect to a device that cannot send XDP frames is dropped without a word. */
static void choose_path(const struct port_plan *plan, const struct interface *link,
			struct port_status *status)
{
	int features = xdp_features(link->index);
	bool native = link->xdp_program && !link->xdp_generic;

	status->path = SW_PATH_TC;
	status->why_slow = NULL;
	if (plan->xdp == XDP_OFF) {
		status->why_slow = "XDP is off";
	} else if (!plan->xdp_on_links && !plan->access_count) {
		status->why_slow = "the kernel forwards";
	} else if (interface_is(link, "vlan") || interface_is(link, "bond")) {
		status->why_slow = interface_is(link, "vlan") ? "a VLAN sub-interface" : "a bond";
	} else if (interface_is(link, "veth")) {
		if (features >= 0 && plan->reads_carrier)
			status->path = SW_PATH_XDP_IF_PEER;
		else
			status->why_slow = "a veth, whose peer the data path cannot see";
	} else if (features >= 0 ?
			   features & XDP_FEATURE_TRANSMIT :
			   native && driver_named(driver_name(link->name).text)->transmits_xdp) {
		status->path = SW_PATH_XDP;
	} else {
		status->why_slow = "the driver cannot send XDP frames";
	}
}

static void describe(struct map_port *entry, const struct interface *link)
{
	entry->link.generic = link->xdp_generic;
	entry->link.pending_checksums = *link->kind || link->xdp_generic;
	entry->link.veth = interface_is(link, "veth");
	entry->link.coalesced = *link->kind && !entry->link.veth;
	memcpy(entry->mac, link->mac, ETH_ALEN);
	FORMAT(entry->interface, "%s", link->name);
}

/* In place of a neighbour's slot. */
enum {
	ACCESS_PORT = NEIGHBOUR_SLOTS,
	COVER_LINK
};

static int want_port(const struct syncing *s, const struct interface *link, uint32_t slot)
{
	struct ports *ports = s->ports;
	struct port *port = (struct port *)ports_find(ports, link->index);

	if (!port && ports->list.count == MAX_PORTS)
		return fail(s->err, "over the limit of %u interfaces", MAX_PORTS);
	if (!port && !vec_add(&ports->list, (struct port){ .ifindex = link->index }))
		return fail_memory(s->err);
	if (!port)
		port = &ports->list.at[ports->list.count - 1];
	if (!port->wanted) {
		memset(&port->entry, 0, sizeof(port->entry));
		port->receives = port->covers = port->takes_xdp = false;
	}
	port->wanted = true;
	port->covers |= slot == COVER_LINK;
	port->receives |= slot != COVER_LINK;
	port->takes_xdp |= slot == ACCESS_PORT || (slot != COVER_LINK && s->plan->xdp_on_links);
	if (slot < NEIGHBOUR_SLOTS) {
		port->entry.link.topology = true;
		port->entry.neighbour = slot;
		port->entry.link.areas |= s->plan->neighbours[slot].areas;
	}
	return 0;
}

static int list_wanted(const struct syncing *s)
{
	const struct interface *link;
	int result = 0;

	vec_each(port, &s->ports->list)
		port->wanted = false;
	for (uint32_t slot = 0; slot < NEIGHBOUR_SLOTS; slot++) {
		link = interface_by_index(s->host, s->plan->neighbours[slot].ifindex);
		if (link)
			result |= want_port(s, link, slot);
	}
	for (uint32_t i = 0; i < s->plan->access_count; i++) {
		link = interface_by_name(s->host, s->plan->access[i]);
		if (link && link->ethernet)
			result |= want_port(s, link, ACCESS_PORT);
	}
	for (uint32_t i = 0; i < MAX_COVER_LINKS; i++) {
		link = interface_by_index(s->host, s->plan->cover_links[i]);
		if (link && link->ethernet && link->index != s->plan->pair.stack)
			result |= want_port(s, link, COVER_LINK);
	}
	return result;
}

/* Release 0.1.0 made a strict filter loose, which also let forged sources in. */
static int restore_rp_filter(const struct syncing *s, const struct interface *link)
{
	vec_each(change, &s->ports->journal->changes)
		if (change->kind == CHANGED_SYSCTL4 && change->ifindex == link->index &&
		    !strcmp(change->key, "rp_filter"))
			return undo_change(s->ports->journal, *change, s->ports->nl, s->host,
					   s->err);
	return 0;
}

static int tune_topology_link(struct journal *journal, const struct interface *link, bool alone,
			      struct error *err)
{
	/* The peer's XDP would forward a pending checksum as it is. */
	if (!alone && interface_is(link, "veth") && disable_checksum_offload(journal, link, err))
		return -1;
	/* Without carrier, the host's packets must reach tc or swerve0, and not wait for ARP. */
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (set_sysctl(journal, link, family,
			       family == IPV4 ? "arp_evict_nocarrier" : "ndisc_evict_nocarrier", 0,
			       err) ||
		    (!alone &&
		     set_sysctl(journal, link, family, "ignore_routes_with_linkdown", 1, err)))
			return -1;
	return 0;
}

static struct change xdp_change(const struct interface *link)
{
	return (struct change){ .kind = ADDED_XDP,
				.ifindex = link->index,
				.value = link->xdp_program };
}

static void remove_xdp(const struct syncing *s, struct interface *link)
{
	struct error err;

	if (journal_has(s->ports->journal, xdp_change(link)) &&
	    !undo_change(s->ports->journal, xdp_change(link), s->ports->nl, s->host, &err))
		link->xdp_program = link->xdp_generic = 0;
}

static int sync_xdp(const struct syncing *s, struct port *port, struct interface *link,
		    struct error *err)
{
	int program = datapath_program(s->ports->datapath, HOOK_XDP);
	bool generic = s->plan->xdp == XDP_GENERIC || port->refused_native;

	/* The NIC strips a VLAN tag before XDP, which would take the frame for the parent's own. */
	if (s->plan->xdp == XDP_OFF || !port->takes_xdp || interface_has_vlans(s->host, link)) {
		remove_xdp(s, link);
		return 0;
	}
	if (link->xdp_generic != generic)
		remove_xdp(s, link);
	if (!attach_xdp(s->ports->journal, link, program, generic, err))
		return 0;
	if (generic || link->xdp_program)
		return -1;
	port->refused_native = true;
	return attach_xdp(s->ports->journal, link, program, true, err);
}

/* Without XDP everything still works, through tc. So a refusal is only a warning, given once. */
static void try_xdp(const struct syncing *s, struct port *port, struct interface *link)
{
	struct error problem;

	if (port->refused_xdp &&
	    (link->xdp_program ?
		     check_hooks_free(s->ports->journal, s->ports->nl, link, true, &problem) :
		     port->refused_native))
		return;
	port->refused_xdp = sync_xdp(s, port, link, &problem);
	if (port->refused_xdp)
		warn("%s; its packets take the slower path", problem.text);
}

static int write_entry(const struct syncing *s, struct port *port, const struct interface *link)
{
	describe(&port->entry, link);
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the padding is zeroed */
	if (!memcmp(&port->entry, &port->written, sizeof(port->entry)))
		return 0;
	if (bpf_map_update_elem(s->ports->datapath->ports, &port->ifindex, &port->entry, BPF_ANY))
		return fail_errno(s->err, errno, "cannot add %s to the ports map", link->name);
	memcpy(&port->written, &port->entry, sizeof(port->entry));
	return 0;
}

/* The link is not swerve's, so a refusal is only a warning, given once. */
static void watch_cover_link(const struct syncing *s, struct port *port, struct interface *link)
{
	const struct ports *ports = s->ports;
	int egress = datapath_program(ports->datapath, HOOK_EGRESS);
	struct error problem;
	bool refused;

	if (tc_program(link->index, true) == program_id(egress))
		return;
	refused = attach_tc(ports->journal, ports->nl, link, -1, egress, &problem);
	if (refused && !port->refused_tc)
		warn("%s; packets that fall back on a route over it are not repaired",
		     problem.text);
	port->refused_tc = refused;
}

static int attach(const struct syncing *s, struct port *port, struct interface *link)
{
	const struct ports *ports = s->ports;
	int ingress = datapath_program(ports->datapath, HOOK_INGRESS);

	if (write_entry(s, port, link) ||
	    (port->entry.link.topology &&
	     tune_topology_link(ports->journal, link, s->plan->alone, s->err)))
		return -1;
	if (port->entry.link.topology && tc_program(link->index, false) != program_id(ingress) &&
	    attach_tc(ports->journal, ports->nl, link, ingress,
		      datapath_program(ports->datapath, HOOK_EGRESS), s->err))
		return -1;
	if (port->covers && !port->entry.link.topology)
		watch_cover_link(s, port, link);
	if (port->receives)
		try_xdp(s, port, link);
	return write_entry(s, port, link) | restore_rp_filter(s, link);
}

static int sync_port(const struct syncing *s, struct port *port)
{
	struct interface *link = interface_by_index(s->host, port->ifindex);
	int result = 0;

	/* It has left the topology, and only a cover leads there now. */
	if (!port->receives &&
	    (tc_program(link->index, false) || journal_has(s->ports->journal, xdp_change(link))))
		result = undo_on_interface(s->ports->journal, s->ports->nl, s->host, link->index,
					   s->err);
	result |= attach(s, port, link);
	choose_path(s->plan, link, &port->status);
	port->status.hooked = tc_program(link->index, false) ==
			      program_id(datapath_program(s->ports->datapath, HOOK_INGRESS));
	port->status.receive = !journal_has(s->ports->journal, xdp_change(link)) ? "tc" :
			       link->xdp_generic				 ? "xdp-generic" :
										   "xdp-native";
	return result;
}

static void drop_port(struct ports *ports, uint32_t ifindex)
{
	struct port *port = (struct port *)ports_find(ports, ifindex);

	bpf_map_delete_elem(ports->datapath->ports, &ifindex);
	if (port)
		*port = ports->list.at[--ports->list.count];
}

void ports_forget(struct ports *ports, const struct link_event *departure)
{
	const struct port *port = ports_find(ports, departure->ifindex);

	if (departure->state == LINK_DELETED)
		journal_drop_interface(ports->journal, departure->ifindex);
	else
		journal_note_away(ports->journal, departure->ifindex,
				  port ? port->entry.mac : NULL);
	drop_port(ports, departure->ifindex);
}

/* The notification may be yet to come, or have gone to no daemon. */
static void forget_vanished(const struct syncing *s)
{
	struct ports *ports = s->ports;

	for (uint32_t i = ports->list.count; i--;)
		if (!interface_by_index(s->host, ports->list.at[i].ifindex))
			ports_forget(ports,
				     &(struct link_event){ ports->list.at[i].ifindex, LINK_MOVED });
	vec_each(change, &ports->journal->changes)
		if (change_is_on_link(change) && !interface_by_index(s->host, change->ifindex))
			drop_port(ports, change->ifindex);
	journal_follow(ports->journal, s->host);
}

/* The journal also knows the interfaces that an earlier daemon used. */
static int leave_unwanted(const struct syncing *s)
{
	struct ports *ports = s->ports;
	int result = 0;

	vec_each(link, &s->host->links) {
		const struct port *port = ports_find(ports, link->index);

		if (port ? port->wanted :
			   link->index == s->plan->pair.stack ||
				    link->index == s->plan->pair.repair ||
				    !journal_has_link(ports->journal, link->index))
			continue;
		result |=
			undo_on_interface(ports->journal, ports->nl, s->host, link->index, s->err);
		drop_port(ports, link->index);
	}
	return result;
}

/* As large as the largest link, so that the pair never decides what is too big. */
static int sync_pair_end(const struct syncing *s, uint32_t ifindex, enum hook hook)
{
	const struct interface *link = interface_by_index(s->host, ifindex);
	int program = datapath_program(s->ports->datapath, hook);

	if (!link)
		return fail(s->err, STACK_DEVICE " has gone");
	if (link->mtu != s->plan->mtu &&
	    link_set_u32(s->ports->nl, ifindex, IFLA_MTU, s->plan->mtu, s->err))
		return -1;
	if (tc_program(ifindex, false) == program_id(program))
		return 0;
	return attach_tc(s->ports->journal, s->ports->nl, link, program, -1, s->err);
}

bool ports_pair_is_ready(const struct ports *ports, const struct pair *pair)
{
	return tc_program(pair->repair, false) ==
	       program_id(datapath_program(ports->datapath, HOOK_REPAIR));
}

int ports_sync(struct ports *ports, const struct port_plan *plan, struct interfaces *host,
	       struct error *err)
{
	struct syncing s = { ports, plan, host, err };
	int result;

	forget_vanished(&s);
	/* The other programs send packets to the pair. */
	if (sync_pair_end(&s, plan->pair.repair, HOOK_REPAIR))
		return -1;
	result = sync_pair_end(&s, plan->pair.stack, HOOK_TICK) | list_wanted(&s);
	vec_each(port, &ports->list)
		if (port->wanted)
			result |= sync_port(&s, port);
	return result | leave_unwanted(&s);
}
