// SPDX-License-Identifier: BSD-2-Clause
/* The summary, the links, the counters and the topology. */
#include "control/show.h"

#include "core/rollout.h"

const char *const bfd_state_names[4] = { "admin-down", "down", "init", "up" };

static const char *state_name(const struct neighbour *n)
{
	const struct liveness *liveness = &n->liveness;
	static const char *const names[] = {
		[LIVENESS_NO_INTERFACE] = "missing",
		[LIVENESS_NO_CARRIER] = "down",
		[LIVENESS_RESOLVING] = "unresolved",
		[LIVENESS_PROBING] = "held-down",
		[LIVENESS_SILENT] = "silent",
		[LIVENESS_HOLD_DOWN] = "held-down",
		[LIVENESS_UP] = "up",
	};

	if (n->not_ethernet)
		return "not-ethernet";
	if (liveness->state == LIVENESS_UP && neighbour_is_avoided(n))
		return "resetting";
	if (liveness->state == LIVENESS_UP && n->no_transit & neighbour_unproven(n))
		return "bfd-down";
	if (liveness->state == LIVENESS_UP && n->no_transit)
		return n->handling.state == SW_TESTING ? "held-down" : "not-routing";
	return liveness_has_carrier(liveness) && liveness->bfd_failed ? "bfd-down" :
									names[liveness->state];
}

static const char *marks_name(const struct neighbour *n)
{
	static const char *const names[] = {
		[SW_ASSUMED] = "assumed",
		[SW_PLAIN] = "plain",
		[SW_TESTING] = "untested",
		[SW_TAKES_LABELS] = "labels",
		[SW_WITHDRAWING] = "withdrawn",
		[SW_TAKES_COLOURS] = "colours",
		[SW_TAKES_NO_MARKS] = "none",
		[SW_ABSENT] = "none",
		[SW_LEFT] = "none",
	};

	return names[n->handling.state];
}

static json_t *session_json(const struct map_bfd *s, enum family family)
{
	const char *state =
		bfd_state_names[s->session.discriminator ? s->session.state % 4 : BFD_DOWN];
	double tx_us = MAX(s->session.tx_us, s->received.required_rx_us);
	double detect_us =
		(double)s->received.multiplier * MAX(s->session.rx_us, s->received.desired_tx_us);

	return json_pack("{ss ss sf sf si sI sI sI}", "family", family == IPV4 ? "ipv4" : "ipv6",
			 "state",
			 s->session.yielding && !s->received.from_swerve ? "yielded" : state,
			 "tx_ms", tx_us / 1000, "detect_ms", detect_us / 1000, "multiplier",
			 s->config.multiplier, "discriminator", (json_int_t)s->config.discriminator,
			 "remote_discriminator", (json_int_t)s->session.remote_discriminator,
			 "failures", (json_int_t)s->session.failures);
}

static json_t *link_json(const struct snapshot *snapshot, uint32_t slot)
{
	const struct neighbour *n = &snapshot->core->neighbours.at[slot];
	const struct link_snapshot *link = &snapshot->links[slot];
	const struct addr *peer = n->adjacency.peer;
	char name[sizeof(((struct map_neighbour *)0)->name)];
	json_t *sessions = json_array(), *shown;

	FORMAT(name, "%s", n->name); /* as the map has it */
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (snapshot->sessions[slot * 2 + family].config.discriminator)
			json_array_append_new(
				sessions,
				session_json(&snapshot->sessions[slot * 2 + family], family));
	shown = json_pack("{si so so ss ss sb ss ss ss ss si ss ss ss si si s{sI sI sI sI} so}",
			  "slot", slot, "neighbour", json_text(name), "interface",
			  json_text(n->interface), "state", state_name(n), "marks", marks_name(n),
			  "flapping", liveness_bfd_flaps(&n->liveness, snapshot->now_ns), "address",
			  addr_text(&peer[peer[IPV4].version ? IPV4 : IPV6]).text, "ipv4",
			  addr_text(&peer[IPV4]).text, "ipv6", addr_text(&peer[IPV6]).text, "mac",
			  mac_text(n->mac).text, "mtu", n->mtu, "receive", link->receive, "send",
			  link->why_slow ? "tc" : "xdp", "why",
			  link->why_slow ? link->why_slow : "", "failures", n->liveness.failures,
			  "hold_down_ms", n->liveness.hold_down_ms, "sent", "primary",
			  link->sent.primary, "repaired", link->sent.repaired, "coloured",
			  link->sent.coloured, "by_kernel", link->sent.by_kernel, "bfd", sessions);
	json_object_update_new(shown,
			       json_pack("{so ss so}", "driver", json_text(link->driver), "hook",
					 link->hook, "why_receive", json_text(link->why_no_xdp)));
	json_object_set_new(shown, "srlgs", srlgs_json(snapshot->core, slot));
	return shown;
}

/* Until there is a topology, an earlier daemon's neighbours are those in use. */
static json_t *show_links(const struct snapshot *snapshot)
{
	const struct core *core = snapshot->core;
	json_t *links = json_array();

	for (uint32_t slot = 0; slot < core->neighbours.end; slot++)
		if (core->neighbours.at[slot].use == (core->model ? SLOT_WANTED : SLOT_LEFT_OVER))
			json_array_append_new(links, link_json(snapshot, slot));
	return json_pack("{so}", "links", links);
}

json_t *show_counters(const struct snapshot *snapshot)
{
	json_t *values = json_object();

#define SET_COUNTER(name, meaning) \
	json_object_set_new(values, #name, json_integer((json_int_t)snapshot->counters.name));
	COUNTERS(SET_COUNTER)
	return json_pack("{so}", "counters", values);
}

static json_t *digest_json(uint64_t digest)
{
	return json_sprintf("%016lx", digest);
}

static json_t *area_json(const struct planned_area *planned, bool as_text)
{
	const struct topology *topo = &planned->area->topo;
	uint32_t island = planned->plan.nodes[planned->area->self].island;
	char *text = NULL;
	size_t size;
	FILE *out = as_text ? open_memstream(&text, &size) : NULL;
	json_t *area;

	if (out) {
		topology_write(topo, out);
		fclose(out);
	}
	area = json_pack("{ss ss so si si si si ss? ss*}", "name", planned->area->name, "router",
			 node_name(topo, planned->area->self), "digest",
			 digest_json(planned->digest), "routers", topo->router_count, "members",
			 planned->members, "links", topo->arc_count / 2, "prefixes",
			 topo->destinations.count - topo->router_count, "root",
			 island == NONE ? NULL :
					  node_name(topo, planned->plan.islands.at[island].root),
			 "topo", text);
	free(text);
	return area;
}

json_t *show_topology(const struct model *model, bool converging, bool as_text)
{
	json_t *areas = json_array();

	for (uint32_t i = 0; i < model->areas.count; i++)
		json_array_append_new(areas, area_json(&model->planned[i], as_text));
	return json_pack("{so sb so}", "digest", digest_json(model->digest), "converging",
			 converging, "areas", areas);
}

static const char *why_plain(const struct snapshot *snapshot, const struct area *area,
			     struct error *buffer)
{
	if (snapshot->settings->source.member_count)
		return "this router is not among the members, so nothing is repaired";
	for (enum family family = IPV4; family < FAMILIES; family++)
		if (*snapshot->withheld_markers[family].text)
			return snapshot->withheld_markers[family].text;
	if (snapshot->core->model->areas.count == 1)
		return "the IGP does not advertise our marker address yet, so nothing is repaired; the loopback must be in the IGP";
	error_set(
		buffer, 0,
		"the IGP does not advertise our marker address in area %s yet, so nothing is repaired there; the loopback must be in the IGP, and summarised into that area, or else set members",
		area->name);
	return buffer->text;
}

static json_t *warnings_json(const struct snapshot *snapshot)
{
	const struct error *all[] = { &snapshot->withheld_markers[IPV4],
				      &snapshot->withheld_markers[IPV6],
				      &snapshot->no_last_resort[IPV4],
				      &snapshot->no_last_resort[IPV6] };
	json_t *list = json_array();

	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		if (*all[i]->text)
			json_array_append_new(list, json_text(all[i]->text));
	for (size_t i = 0; i < MAX_PORT_WARNINGS && snapshot->port_warnings[i]; i++)
		json_array_append_new(list, json_text(snapshot->port_warnings[i]));
	if (snapshot->overdue_port) {
		struct error text;

		error_set(&text, 0, OVERDUE_PORT, snapshot->overdue_port, CARRIER_PATIENCE_S);
		json_array_append_new(list, json_text(text.text));
	}
	for (uint32_t i = 0; i < snapshot->firewall_warning_count; i++)
		json_array_append_new(list, json_text(snapshot->firewall_warnings[i].text));
	add_network_warnings(list, snapshot);
	return list;
}

/* What the operator should know first, if anything. */
static const char *trouble_of(const struct snapshot *snapshot, struct error *buffer)
{
	const struct model *model = snapshot->core->model;

	if (*snapshot->trouble || *snapshot->source_error)
		return *snapshot->trouble ? snapshot->trouble : snapshot->source_error;
	for (uint32_t i = 0; model && i < model->areas.count; i++)
		if (!is_meant_to_run_swerve(&model->areas.at[i], model->areas.at[i].self))
			return why_plain(snapshot, &model->areas.at[i], buffer);
	return NULL;
}

static const char *state_of(const struct snapshot *snapshot)
{
	if (!snapshot->core->model || snapshot->attaching)
		return "waiting";
	if (*snapshot->source_error)
		return "stale";
	/* With a file, the trees wait for the operator, and a warning says so. */
	if (snapshot->core->config.role == ROLE_STATIC ?
		    agreement_is_on_its_way(&snapshot->core->agreement) :
		    !agreement_is_reached(&snapshot->core->agreement))
		return "converging";
	return snapshot->core->pending || !core_can_switch(snapshot->core) ? "converging" : "ready";
}

static json_t *settings_json(const struct snapshot *snapshot)
{
	const struct map_settings *s = snapshot->map_settings;
	const struct addr *source = snapshot->core->binding.own.source;

	return json_pack(
		"{ss ss s[ii] s[ii] ss ss ss}", "mode", mode_names[snapshot->settings->mode],
		"mark", s->mark == SW_MARK_MPLS ? "mpls" : "ethertype", "ethertypes",
		s->ethertype[BLUE], s->ethertype[RED], "mpls_labels", s->mpls_label[BLUE],
		s->mpls_label[RED], "carrier", snapshot->reads_carrier ? "device" : "netlink",
		"source_ipv4", addr_text(&source[IPV4]).text, "source_ipv6",
		addr_text(&source[IPV6]).text);
}

static json_t *exits_json(const struct exits_status *exits)
{
	static const char *const states[] = { [EXITS_OFF] = "off",
					      [EXITS_READING] = "reading",
					      [EXITS_KNOWN] = "known",
					      [EXITS_UNAVAILABLE] = "unavailable" };

	return json_pack("{ss so so}", "state", states[exits->state], "daemon",
			 json_text(exits->daemon), "why", json_text(exits->error.text));
}

/* The links whose own address a route leaves the kernel to choose as a source. */
static json_t *source_links_json(const struct core *core)
{
	json_t *list = json_array();

	for (const struct uplink *uplink = core->uplinks.at;
	     uplink < core->uplinks.at + core->uplinks.count; uplink++) {
		const struct interface *link = interface_by_index(&core->host, uplink->ifindex);

		if (link && uplink->gives_source)
			json_array_append_new(
				list,
				json_pack("{so ss}", "interface", json_text(link->name), "family",
					  uplink->gateway.version == 4 ? "ipv4" : "ipv6"));
	}
	return list;
}

json_t *show_summary(const struct snapshot *snapshot)
{
	const struct core *core = snapshot->core;
	const struct area *area = core->model ? &core->model->areas.at[0] : NULL;
	struct error buffer;
	const char *trouble = trouble_of(snapshot, &buffer);
	json_t *summary = json_pack("{ss ss ss? ss ss}", "version", SWERVE_VERSION, "instance",
				    snapshot->settings->instance, "router",
				    area ? node_name(&area->topo, area->self) : NULL, "source",
				    snapshot->source_name, "state", state_of(snapshot));

	json_object_update_new(summary, settings_json(snapshot));
	json_object_update_new(
		summary,
		json_pack("{sI sI sI sb sb so sI sf s{sI sI sI}}", "uptime_s",
			  (json_int_t)(snapshot->uptime_ns / NS_PER_S), "recomputations",
			  (json_int_t)core->models_used, "trie_bytes_written",
			  (json_int_t)snapshot->trie_bytes_written, "adopted", snapshot->adopted,
			  "holding",
			  convergence_is_holding(&core->convergence) || core->rewriting.told,
			  "trouble", trouble ? json_text(trouble) : json_null(), "namespace",
			  (json_int_t)snapshot->namespace, "longest_stall_ms",
			  (double)snapshot->longest_stall_ns / NS_PER_MS, "kernel_routes", "routes",
			  (json_int_t)core->rib.routes.count, "dumps",
			  (json_int_t)snapshot->route_dumps, "changes",
			  (json_int_t)core->rib.changes));
	json_object_set_new(summary, "exits", exits_json(snapshot->exits));
	json_object_set_new(
		summary, "rewriting",
		json_boolean(rewriting_is_on(&core->rewriting) && core->binding.census.prefixes));
	if (core->config.role == ROLE_ALONE)
		json_object_set_new(summary, "source_links", source_links_json(core));
	json_object_set_new(summary, "obstacles", obstacles_json(snapshot->obstacles));
	json_object_set_new(summary, "warnings", warnings_json(snapshot));
	json_object_update_new(summary, show_links(snapshot));
	if (core->model) {
		json_object_set_new(summary, "digest", digest_json(core->model->digest));
		json_object_set_new(summary, "coverage", show_coverage(snapshot));
	}
	return summary;
}

static json_t *show_subject(const struct snapshot *snapshot, const struct request *request,
			    struct error *err)
{
	enum {
		SUMMARY,
		LINKS,
		COUNTERS,
		ROUTES,
		NEXT_HOPS,
		OTHER_ROUTES,
		COVERAGE,
		TOPOLOGY,
		EXPORT
	};
	static const char *const names[] = { "",	 "links",     "counters",
					     "routes",	 "next-hops", "other-routes",
					     "coverage", "topology",  "export" };
	int what = find_word(request->what, names, ARRAY_SIZE(names));
	const struct core *core = snapshot->core;
	json_t *topology;

	error_set(err, 0, "out of memory");
	if (what < 0) {
		error_set(
			err, 0,
			"cannot show '%s'; expected routes, links, coverage, topology or counters",
			request->what);
		return NULL;
	}
	if (what >= ROUTES && !core->model) {
		error_set(err, 0, "there is no topology yet: %s", snapshot->source_error);
		return NULL;
	}
	switch (what) {
	case SUMMARY:
		return show_summary(snapshot);
	case LINKS:
		return show_links(snapshot);
	case COUNTERS:
		return show_counters(snapshot);
	case ROUTES:
		return show_routes(snapshot, request);
	case NEXT_HOPS:
		return show_next_hops(snapshot);
	case OTHER_ROUTES:
		return show_other_routes(snapshot, request);
	case COVERAGE:
		return show_coverage(snapshot);
	default:
		topology = show_topology(core->model, core->pending, what == EXPORT);
		add_trees(topology, core);
		return topology;
	}
}

json_t *show(const struct snapshot *snapshot, const struct request *request, struct error *err)
{
	json_t *reply = show_subject(snapshot, request, err);

	/* A server's text has other columns. */
	if (snapshot->core->config.role == ROLE_ALONE)
		json_object_set_new(reply, "source", json_text(snapshot->source_name));
	return reply;
}
