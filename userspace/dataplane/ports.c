// SPDX-License-Identifier: BSD-2-Clause
/* Which interfaces are ports, and the order in which each is set up or let go. */
#include <errno.h>

#include "dataplane/port_map.h"
#include "port.h"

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

void ports_retry(struct ports *ports)
{
	vec_each(port, &ports->list)
		port->refused_mtu = port->xdp_removals = port->stuck = 0;
}

/* NULL past the limit. */
static struct port *take_port(const struct syncing *s, const struct interface *link)
{
	struct ports *ports = s->ports;
	struct port *port = (struct port *)ports_find(ports, link->index);

	if (port)
		return port;
	if (ports->list.count == MAX_PORTS) {
		error_set(s->err, 0, "over the limit of %u interfaces", MAX_PORTS);
		return NULL;
	}
	if (!vec_add(&ports->list, (struct port){ .ifindex = link->index })) {
		error_set(s->err, 0, "out of memory");
		return NULL;
	}
	port = &ports->list.at[ports->list.count - 1];
	FORMAT(port->status.driver, "%s", driver_name(link->name).text);
	port->driver = driver_named(port->status.driver);
	return port;
}

static struct port *give_role(const struct syncing *s, const struct interface *link,
			      unsigned int role)
{
	struct port *port = take_port(s, link);

	if (!port)
		return NULL;
	port->roles |= role;
	port->takes_xdp |=
		role == PORT_ACCESS || (role & (PORT_LINK | PORT_IDLE) && s->plan->xdp_on_links);
	return port;
}

static int list_links(const struct syncing *s)
{
	int result = 0;

	for (uint32_t slot = 0; slot < NEIGHBOUR_SLOTS; slot++) {
		const struct interface *link =
			interface_by_index(s->host, s->plan->neighbours[slot].ifindex);
		struct port *port = link ? give_role(s, link, PORT_LINK) : NULL;

		if (port) {
			port->entry.link.topology = true;
			port->entry.neighbour = slot;
			port->entry.link.areas |= s->plan->neighbours[slot].areas;
		} else if (link) {
			result = -1;
		}
	}
	return result;
}

static bool is_of_pair(const struct syncing *s, const struct interface *link)
{
	return link->index == s->plan->pair.stack || link->index == s->plan->pair.repair;
}

/*
 * The journal also knows the interfaces that an earlier daemon used. To take the programs off a
 * link whose neighbour has gone would reset it on its return, which loses the neighbour again.
 */
static int list_former_ports(const struct syncing *s)
{
	const struct journal *journal = s->ports->journal;
	int result = 0;

	vec_each(link, &s->host->links) {
		const struct port *port = ports_find(s->ports, link->index);
		bool idle;

		if ((port && port->roles & (PORT_LINK | PORT_ACCESS)) || is_of_pair(s, link) ||
		    !journal_has_link(journal, link->index))
			continue;
		idle = !s->plan->links_are_named &&
		       journal_has_kind(journal, USED_AS_LINK, link->index);
		if (!give_role(s, link, idle ? PORT_IDLE : 0))
			result = -1;
	}
	return result;
}

static int list_ports(const struct syncing *s)
{
	const struct interface *link;
	int result;

	vec_each(port, &s->ports->list) {
		port->roles = 0;
		port->takes_xdp = false;
		memset(&port->entry, 0, sizeof(port->entry));
	}
	result = list_links(s);
	for (uint32_t i = 0; i < s->plan->access_count; i++) {
		link = interface_by_name(s->host, s->plan->access[i]);
		if (link && link->ethernet && !give_role(s, link, PORT_ACCESS))
			result = -1;
	}
	for (uint32_t i = 0; i < MAX_COVER_LINKS; i++) {
		link = interface_by_index(s->host, s->plan->cover_links[i]);
		if (link && link->ethernet && !is_of_pair(s, link) &&
		    !give_role(s, link, PORT_COVER))
			result = -1;
	}
	return result | list_former_ports(s);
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

/*
 * XDP on a veth's peer must not forward a checksum that is pending. With `xdp off` the peer is not
 * expected to have it. If it does, then from Linux 6.3 it can tell, and leaves them to the kernel.
 */
static int tune_checksums(const struct syncing *s, const struct port *port,
			  const struct interface *link)
{
	struct change change = { .kind = CHANGED_CHECKSUM, .ifindex = link->index };
	const struct ports *ports = s->ports;

	if (s->plan->alone || !interface_is(link, "veth"))
		return 0;
	if (s->plan->xdp != XDP_OFF || port->xdp_features < 0 || !s->plan->reads_carrier)
		return disable_checksum_offload(ports->journal, link, s->err);
	return journal_has(ports->journal, change) ?
		       undo_change(ports->journal, change, ports->nl, s->host, s->err) :
		       0;
}

static int tune_topology_link(struct journal *journal, const struct interface *link, bool alone,
			      struct error *err)
{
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

/* A veth's sender has chosen the CPU already, and one queue is all that healthy packets have. */
static enum map_spreading spreading_of(const struct port_plan *plan, const struct map_link *entry,
				       const struct interface *link)
{
	if (entry->receiver != SW_BY_XDP || !entry->topology || entry->generic || plan->alone)
		return SW_NEVER;
	if (plan->spread != SPREAD_AUTO)
		return plan->spread == SPREAD_ON ? SW_ALWAYS : SW_NEVER;
	return !*link->kind && receive_queues(link->name) > 1 ? SW_WHEN_BUSY : SW_NEVER;
}

static int write_entry(const struct syncing *s, struct port *port, const struct interface *link,
		       bool attaching)
{
	struct map_link *entry = &port->entry.link;

	port->entry.ifindex = port->ifindex;
	entry->receiver = port_receiver(s, port, link, attaching);
	entry->generic = entry->receiver == SW_BY_XDP &&
			 (attaching ? s->plan->xdp == XDP_GENERIC : link->xdp_generic);
	entry->pending_checksums = *link->kind || entry->generic;
	entry->veth = interface_is(link, "veth");
	entry->coalesced = *link->kind && !entry->veth;
	entry->tcx = s->plan->tcx;
	entry->spreads = spreading_of(s->plan, entry, link);
	memcpy(port->entry.mac, link->mac, ETH_ALEN);
	FORMAT(port->entry.interface, "%s", link->name);
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the padding is zeroed */
	if (!memcmp(&port->entry, &port->written, sizeof(port->entry)))
		return 0;
	if (port_map_write(s->ports->datapath, &port->entry))
		return fail_errno(s->err, errno, "cannot add %s to the ports map", link->name);
	memcpy(&port->written, &port->entry, sizeof(port->entry));
	return 0;
}

/* The link is not swerve's, so a refusal is only a warning, given once. */
static void hook_lightly(const struct syncing *s, struct port *port, const struct interface *link,
			 bool egress, const char *consequence)
{
	struct error problem;
	bool refused =
		port_hook(s, port, link, egress, egress ? HOOK_EGRESS : HOOK_INGRESS, &problem);

	if (refused && !port->refused_tc)
		warn("%s; %s", problem.text, consequence);
	port->refused_tc = refused;
}

/* These reset no port, so they go on all at once. They protect it with or without XDP. */
static int attach_tc(const struct syncing *s, struct port *port, const struct interface *link)
{
	struct journal *journal = s->ports->journal;

	if (port->roles & PORT_LINK &&
	    (journal_add(journal, (struct change){ .kind = USED_AS_LINK, .ifindex = link->index },
			 s->err) ||
	     tune_checksums(s, port, link) ||
	     tune_topology_link(journal, link, s->plan->alone, s->err)))
		return -1;
	if (port->roles & (PORT_LINK | PORT_IDLE))
		return port_hook(s, port, link, false, HOOK_INGRESS, s->err) ||
				       port_hook(s, port, link, true, HOOK_EGRESS, s->err) ?
			       -1 :
			       0;
	if (port->roles & PORT_COVER)
		hook_lightly(s, port, link, true,
			     "packets that fall back on a route over it are not repaired");
	if (port->roles & PORT_ACCESS &&
	    (port->entry.link.receiver == SW_BY_TC || port->hooks[false].program))
		hook_lightly(s, port, link, false, "the kernel forwards its packets");
	return 0;
}

static int prepare_port(const struct syncing *s, struct port *port, struct interface *link)
{
	port_plan_xdp(s, port, link);
	if (write_entry(s, port, link, port->step == XDP_ATTACH && !port->pacing.due))
		return -1;
	return attach_tc(s, port, link);
}

/* What its roles no longer call for. */
static int release(const struct syncing *s, struct port *port, const struct interface *link)
{
	const struct ports *ports = s->ports;
	bool had_other_role = journal_has_kind(ports->journal, USED_AS_LINK, link->index) ||
			      port->hooks[false].program;

	if (port->roles & PORT_LINK)
		return restore_rp_filter(s, link);
	if (port->roles & (PORT_IDLE | PORT_ACCESS) || port->had_xdp ||
	    port->ifindex == s->turn.ifindex || (port->roles && !had_other_role))
		return undo_tuning(ports->journal, ports->nl, s->host, link->index, s->err);
	memset(port->hooks, 0, sizeof(port->hooks));
	return undo_on_interface(ports->journal, ports->nl, s->host, link->index, s->err) |
	       attach_tc(s, port, link);
}

static int finish_port(const struct syncing *s, struct port *port)
{
	const struct interface *link = interface_by_index(s->host, port->ifindex);
	const struct map_link *entry = &port->entry.link;
	int result = write_entry(s, port, link, false) | release(s, port, link);

	if (port->roles & PORT_ACCESS && entry->receiver == SW_BY_TC && !port->hooks[false].program)
		result |= attach_tc(s, port, link);
	port->status.awaits_turn =
		port->pacing.due && entry->receiver == SW_BY_TC && !*port->status.why_no_xdp;
	port_describe_hooks(port, link);
	port_choose_path(s->plan, port, link);
	port->status.receive = entry->receiver != SW_BY_XDP ? "tc" :
			       entry->generic		    ? "xdp-generic" :
							      "xdp-native";
	return result;
}

static void drop_port(struct ports *ports, uint32_t ifindex)
{
	struct port *port = (struct port *)ports_find(ports, ifindex);

	port_map_delete(ports->datapath, ifindex);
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

static void drop_released(const struct syncing *s)
{
	struct ports *ports = s->ports;

	for (uint32_t i = ports->list.count; i--;) {
		const struct port *port = &ports->list.at[i];

		if (!port->roles && !port->had_xdp && port->ifindex != s->turn.ifindex)
			drop_port(ports, port->ifindex);
	}
}

/* Programs that were kept have the entries of the last daemon's ports. */
static void drop_inherited(struct ports *ports)
{
	uint32_t keys[MAX_PORTS], count = 0;

	while (count < MAX_PORTS &&
	       !bpf_map_get_next_key(ports->datapath->ports, count ? &keys[count - 1] : NULL,
				     &keys[count]))
		count++;
	while (count--)
		if (!ports_find(ports, keys[count]))
			drop_port(ports, keys[count]);
}

/* As large as the largest link, so that the pair never decides what is too big. */
static int sync_pair_end(const struct syncing *s, struct port *end, uint32_t ifindex,
			 enum hook hook)
{
	const struct interface *link = interface_by_index(s->host, ifindex);

	if (!link || end->ifindex != ifindex)
		*end = (struct port){ .ifindex = ifindex };
	if (!link)
		return fail(s->err, STACK_DEVICE " has gone");
	if (link->mtu != s->plan->mtu &&
	    link_set_u32(s->ports->nl, ifindex, IFLA_MTU, s->plan->mtu, s->err))
		return -1;
	if (port_hook(s, end, link, false, hook, s->err) ||
	    (ifindex == s->plan->pair.stack && port_hook(s, end, link, true, HOOK_REPAIR, s->err)))
		return -1;
	port_describe_hooks(end, link);
	return 0;
}

int ports_note_turn(struct journal *journal, struct port_turn turn, struct error *err)
{
	const struct change *noted = journal_find_turn(journal);
	struct change change = { .kind = IN_ITS_TURN,
				 .ifindex = turn.ifindex,
				 .value = turn.neighbours_up };

	if (noted && noted->ifindex != turn.ifindex)
		journal_drop(journal, *noted);
	return turn.touch && !journal_find_turn(journal) ? journal_add(journal, change, err) : 0;
}

static int sync_spreading(const struct syncing *s)
{
	bool wanted = false;

	vec_each(port, &s->ports->list)
		wanted |= port->entry.link.spreads != SW_NEVER;
	if ((wanted != s->ports->spreading || !s->ports->synced) &&
	    spread_set(s->ports->datapath, wanted, s->err))
		return -1;
	s->ports->spreading = wanted;
	return 0;
}

bool ports_are_undisturbed(const struct ports *ports)
{
	vec_each(port, &ports->list)
		if (!port_hooks_are_undisturbed(ports->nl, port))
			return false;
	return port_hooks_are_undisturbed(ports->nl, &ports->pair[0]) &&
	       port_hooks_are_undisturbed(ports->nl, &ports->pair[1]);
}

int ports_sync(struct ports *ports, const struct port_plan *plan, struct port_turn turn,
	       struct interfaces *host, struct error *err)
{
	struct syncing s = { ports, plan, turn, host, err };
	int result;

	forget_vanished(&s);
	/* The other programs send packets to the pair. */
	if (sync_pair_end(&s, &ports->pair[0], plan->pair.repair, HOOK_REPAIR))
		return -1;
	result = sync_pair_end(&s, &ports->pair[1], plan->pair.stack, HOOK_TICK) | list_ports(&s);
	result |= ports_note_turn(ports->journal, turn, err);
	if (!ports->synced)
		drop_inherited(ports);
	vec_each(port, &ports->list)
		result |= prepare_port(&s, port, interface_by_index(host, port->ifindex));
	vec_each(port, &ports->list)
		result |= port_change_xdp(&s, port, interface_by_index(host, port->ifindex));
	vec_each(port, &ports->list)
		result |= finish_port(&s, port);
	/* Nobody keeps the tables of the programs that wait to be replaced. */
	datapath_retire_old_programs(ports->datapath);
	result |= sync_spreading(&s);
	drop_released(&s);
	ports->synced = true;
	return result;
}
