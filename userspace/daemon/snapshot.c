// SPDX-License-Identifier: BSD-2-Clause
/* Gathers what the control socket may show. */
#include "state.h"

static void take_link(const struct daemon *d, uint32_t slot, uint8_t health,
		      struct link_snapshot *link)
{
	const struct neighbour *n = &d->core.neighbours.at[slot];
	const struct port_status *status = attacher_status(&d->attacher, n->ifindex);

	link->receive = status ? status->receive : "tc";
	link->why_no_xdp = !status ?
				   "" :
			   status->awaits_turn ?
				   "it awaits its turn, as XDP is attached to one port at a time" :
				   status->why_no_xdp;
	link->driver = status ? status->driver : "";
	link->hook = !status || !status->hooked ? "" :
		     d->attacher.plan.ports.tcx ? "tcx" :
						  "clsact";
	link->why_slow = n->not_ethernet ? "not Ethernet" :
			 !n->ifindex	 ? "no interface" :
			 !status	 ? "not attached yet" :
					   status->why_slow;
	if (status && status->path == SW_PATH_XDP_IF_PEER &&
	    (health & HEALTH_LEVEL) >= HEALTH_RESERVE && !(health & HEALTH_TAKES_XDP))
		link->why_slow = "the veth's peer has neither XDP nor GRO";
	if (neighbour_has_two_macs(n))
		link->why_slow = "its IPv4 and IPv6 neighbour entries differ";
	datapath_sum(&d->datapath, MAP_SENT, slot, &link->sent, sizeof(link->sent));
}

static void take_port_warnings(const struct daemon *d, struct snapshot *snapshot)
{
	const struct rollout *rollout = &d->attacher.rollout;
	const struct interface *overdue = interface_by_index(&d->core.host, rollout->port.ifindex);
	uint32_t count = 0;

	for (size_t end = 0; end < ARRAY_SIZE(d->attacher.pair); end++)
		if (*d->attacher.pair[end].status.warning)
			snapshot->port_warnings[count++] = d->attacher.pair[end].status.warning;
	vec_each(port, &d->attacher.ports)
		if (*port->status.warning && count < MAX_PORT_WARNINGS)
			snapshot->port_warnings[count++] = port->status.warning;
	snapshot->overdue_port = rollout->overdue && overdue ? overdue->name : NULL;
}

void daemon_take_snapshot(void *daemon, bool inspect, struct snapshot *snapshot)
{
	struct daemon *d = daemon;
	const struct tables *tables = &d->table_writer.tables;
	uint8_t health[NEIGHBOUR_SLOTS];

	daemon_poll_neighbours(d, health);
	if (inspect)
		inspector_run(&d->inspector);
	*snapshot = (struct snapshot){
		.core = &d->core,
		.settings = &d->settings,
		.source_name = source_names[d->settings.source.kind],
		.source_error = d->reader.error.text,
		.trouble = daemon_trouble(d),
		.withheld_markers = d->attacher.withheld,
		.no_last_resort = d->attacher.no_last_resort,
		.obstacles = &d->inspector.found,
		.firewall_warnings = d->inspector.firewall.warnings.at,
		.firewall_warning_count = d->inspector.firewall.warnings.count,
		.exits = &d->exit_reader.status,
		.map_settings = d->datapath.settings,
		.nexthops = tables->arrays[TABLE_NEXTHOPS].at,
		.nexthop_room = tables->arrays[TABLE_NEXTHOPS].room,
		.sessions = d->datapath.bfd,
		.adopted = d->datapath.adopted,
		.reads_carrier = daemon_reads_carrier(d),
		.attaching = d->takeover != TAKEOVER_DONE || attacher_is_briefly_busy(&d->attacher),
		.now_ns = now_ns(),
		.namespace = d->namespace,
		.uptime_ns = now_ns() - d->started_ns,
		.longest_stall_ns = d->longest_stall_ns,
		.edition = d->started_ns + d->core.models_used,
		.route_dumps = d->mirror.dumps,
		.trie_bytes_written = tables->trie.bytes_written - d->seen.trie_bytes,
	};
	take_port_warnings(d, snapshot);
	datapath_sum(&d->datapath, MAP_COUNTERS, 0, &snapshot->counters,
		     sizeof(snapshot->counters));
	for (uint32_t slot = 0; slot < d->core.neighbours.end; slot++)
		if (d->core.neighbours.at[slot].use != SLOT_FREE)
			take_link(d, slot, health[slot], &snapshot->links[slot]);
}
