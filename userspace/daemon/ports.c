// SPDX-License-Identifier: BSD-2-Clause
/* Keeps the programs on the interfaces that should have them, and off all others. */
#include <bpf/bpf.h>
#include <errno.h>

#include "internal.h"

#define RP_FILTER_STRICT 1
#define RP_FILTER_LOOSE 2

static struct port *find_port(const struct daemon *d, uint32_t ifindex)
{
	vec_each(port, &d->ports)
		if (port->ifindex == ifindex)
			return port;
	return NULL;
}

/* A redirect to a device that cannot send XDP frames is dropped without a word. */
void choose_path(struct daemon *d, uint32_t slot, const struct interface *link)
{
	int features = xdp_features(link->index);
	bool native = link->xdp_program && !link->xdp_generic;
	enum map_path path = SW_PATH_TC;
	const char *why = NULL;

	if (d->settings.xdp == XDP_OFF) {
		why = "XDP is off";
	} else if (interface_is(link, "vlan") || interface_is(link, "bond")) {
		why = interface_is(link, "vlan") ? "a VLAN sub-interface" : "a bond";
	} else if (interface_is(link, "veth")) {
		if (features >= 0 && d->datapath.reads_carrier && !d->settings.netlink_carrier)
			path = SW_PATH_XDP_IF_PEER;
		else
			why = "a veth, whose peer the data path cannot see";
	} else if (features >= 0 ? features & XDP_FEATURE_TRANSMIT :
				   native && driver_transmits_xdp(link->name)) {
		path = SW_PATH_XDP;
	} else {
		why = "the driver cannot send XDP frames";
	}
	entry_of(d, slot)->path = path;
	d->neighbours[slot].why_slow = why;
}

static int want_port(struct daemon *d, const struct interface *link, uint32_t slot,
		     struct error *err)
{
	struct port *port = find_port(d, link->index);
	bool veth = interface_is(link, "veth");

	if (!port && d->ports.count == MAX_PORTS)
		return fail(err, "over the limit of %u interfaces", MAX_PORTS);
	if (!port && !vec_add(&d->ports, (struct port){ .ifindex = link->index }))
		return fail_memory(err);
	port = find_port(d, link->index);
	if (!port->wanted) {
		port->entry =
			(struct map_port){ .generic = link->xdp_generic,
					   .pending_checksums = *link->kind || link->xdp_generic,
					   .coalesced = *link->kind && !veth };
		memcpy(port->entry.mac, link->mac, ETH_ALEN);
		FORMAT(port->entry.interface, "%s", link->name);
	}
	port->wanted = true;
	if (slot != NO_SLOT) {
		port->entry.topology = true;
		port->entry.neighbour = slot;
		port->entry.areas |= d->neighbours[slot].areas;
	}
	return 0;
}

static int list_wanted(struct daemon *d, struct error *err)
{
	const struct interface *link;

	vec_each(port, &d->ports)
		port->wanted = false;
	slot_each(slot, d) {
		link = interface_by_index(&d->host, entry_of(d, slot)->ifindex);
		if (link && d->neighbours[slot].wanted && want_port(d, link, slot, err))
			return -1;
	}
	for (uint32_t i = 0; i < d->settings.access_count; i++) {
		link = interface_by_name(&d->host, d->settings.access[i]);
		if (link && link->ethernet && want_port(d, link, NO_SLOT, err))
			return -1;
	}
	return 0;
}

static int tune_topology_link(struct daemon *d, const struct interface *link, struct error *err)
{
	struct journal *journal = &d->journal;
	int rp_filter = MAX(sysctl_read(IPV4, "all", "rp_filter"),
			    sysctl_read(IPV4, link->name, "rp_filter"));

	/* A repaired packet comes in by a link that does not lead back to its source. */
	if (rp_filter == RP_FILTER_STRICT &&
	    set_sysctl(journal, link, IPV4, "rp_filter", RP_FILTER_LOOSE, err))
		return -1;
	/* The peer's XDP would forward a pending checksum as it is. */
	if (interface_is(link, "veth") && disable_checksum_offload(journal, link, err))
		return -1;
	/* Without carrier, the host's packets must reach tc or the fallback route, not wait for
	 * ARP. */
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (set_sysctl(journal, link, family,
			       family == IPV4 ? "arp_evict_nocarrier" : "ndisc_evict_nocarrier", 0,
			       err) ||
		    set_sysctl(journal, link, family, "ignore_routes_with_linkdown", 1, err))
			return -1;
	return 0;
}

static void remove_xdp(struct daemon *d, struct interface *link)
{
	struct change ours = { .kind = ADDED_XDP,
			       .ifindex = link->index,
			       .value = link->xdp_program };
	struct error err;

	if (!journal_has(&d->journal, ours) || undo_change(&ours, &d->nl, &d->host, &err))
		return;
	journal_drop(&d->journal, ours);
	link->xdp_program = 0;
}

/* Keeps @link, which is the daemon's picture of the interface, up to date. */
static int sync_xdp(struct daemon *d, struct port *port, struct interface *link, struct error *err)
{
	int program = datapath_program(&d->datapath, HOOK_XDP);
	bool generic = d->settings.xdp == XDP_GENERIC || port->refused_native;

	/* The NIC strips a VLAN tag before XDP, which would take the frame for the parent's own. */
	if (d->settings.xdp == XDP_OFF || interface_has_vlans(&d->host, link)) {
		remove_xdp(d, link);
		return 0;
	}
	if (link->xdp_program == program_id(program) && link->xdp_generic == generic)
		return 0;
	mark_dirty(d, DIRTY_LINKS); /* attaching may change what the device can send */
	if (link->xdp_generic != generic)
		remove_xdp(d, link);
	if (!attach_xdp(&d->journal, link, program, generic, err))
		return 0;
	if (generic || link->xdp_program)
		return -1;
	port->refused_native = true;
	return attach_xdp(&d->journal, link, program, true, err);
}

static int sync_port(struct daemon *d, struct port *port, struct error *err)
{
	struct interface *link = interface_by_index(&d->host, port->ifindex);
	int ingress = datapath_program(&d->datapath, HOOK_INGRESS);
	struct error problem;

	if (bpf_map_update_elem(d->datapath.shared[MAP_PORTS], &port->ifindex, &port->entry,
				BPF_ANY))
		return fail_errno(err, errno, "cannot add %s to the ports map", link->name);
	if (port->entry.topology && tune_topology_link(d, link, err))
		return -1;
	if (port->entry.topology && tc_ingress_program(link->index) != program_id(ingress) &&
	    attach_tc(&d->journal, &d->nl, link, ingress,
		      datapath_program(&d->datapath, HOOK_EGRESS), err))
		return -1;
	/* Without XDP everything still works, through tc. */
	if (port->warned && link->xdp_program &&
	    check_hooks_free(&d->journal, &d->nl, link, true, &problem))
		return 0;
	if (port->warned && port->load == d->datapath.loads && !link->xdp_program &&
	    port->refused_native)
		return 0;
	port->load = d->datapath.loads;
	port->warned = sync_xdp(d, port, link, &problem);
	if (port->warned)
		warn("%s; its packets take the slower path", problem.text);
	return 0;
}

/* A deleted interface takes our changes with it, and its index may soon be another's. */
void ports_forget(struct daemon *d, uint32_t ifindex)
{
	struct port *port = find_port(d, ifindex);

	bpf_map_delete_elem(d->datapath.shared[MAP_PORTS], &ifindex);
	journal_drop_interface(&d->journal, ifindex);
	if (port)
		*port = d->ports.at[--d->ports.count];
}

/* The journal also knows the interfaces that an earlier daemon used. */
static uint32_t find_unwanted(const struct daemon *d)
{
	vec_each(port, &d->ports)
		if (!port->wanted)
			return port->ifindex;
	vec_each(change, &d->journal.changes)
		if (change->kind <= ADDED_FILTERS && !find_port(d, change->ifindex) &&
		    change->ifindex != d->pair.stack && change->ifindex != d->pair.repair)
			return change->ifindex;
	return 0;
}

/* As large as the largest link, so that the pair never decides what is too big. */
static int sync_pair(struct daemon *d, struct error *err)
{
	uint32_t mtu = ETH_DATA_LEN;

	slot_each(slot, d)
		mtu = MAX(mtu, entry_of(d, slot)->mtu);
	for (int end = 0; end < 2; end++) {
		const struct interface *link =
			interface_by_index(&d->host, end ? d->pair.stack : d->pair.repair);
		int program = datapath_program(&d->datapath, end ? HOOK_TICK : HOOK_REPAIR);

		if (!link)
			return fail(err, STACK_DEVICE " has gone");
		if (link->mtu != mtu && link_set_u32(&d->nl, link->index, IFLA_MTU, mtu, err))
			return -1;
		if (tc_ingress_program(link->index) != program_id(program) &&
		    attach_tc(&d->journal, &d->nl, link, program, -1, err))
			return -1;
	}
	return 0;
}

/* One interface's trouble does not keep the programs off the others. */
int ports_sync(struct daemon *d, struct error *err)
{
	int result = 0;

	if (list_wanted(d, err) || sync_pair(d, err))
		return -1;
	vec_each(port, &d->ports)
		if (port->wanted && sync_port(d, port, err))
			result = -1;
	for (uint32_t ifindex; (ifindex = find_unwanted(d)); ports_forget(d, ifindex))
		if (journal_undo(&d->journal, &d->nl, ifindex, err))
			result = -1;
	return result;
}
