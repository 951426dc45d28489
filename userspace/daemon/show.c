// SPDX-License-Identifier: BSD-2-Clause
/* The daemon's state as JSON: the summary, the links, the counters and the topology. */
#include "internal.h"

const char *neighbour_state_name(const struct daemon *d, uint32_t slot)
{
	const struct map_neighbour *entry = entry_of(d, slot);

	if (!entry->ifindex)
		return "missing";
	if (!d->neighbours[slot].carrier)
		return "down";
	if (entry->bfd_failed[IPV4] || entry->bfd_failed[IPV6])
		return "bfd-down";
	if (entry->state == SW_UP && !entry->lost)
		return "up";
	return entry->state == SW_UNRESOLVED ? "unresolved" :
	       entry->state == SW_SILENT     ? "silent" :
					       "held-down";
}

static json_t *sessions_json(const struct daemon *d, uint32_t slot)
{
	json_t *sessions = json_array();

	for (enum family family = IPV4; family < FAMILIES; family++) {
		const struct map_bfd *s = &d->datapath.bfd[slot * 2 + family];
		bool yielded = s->session.yielding && !s->received.from_swerve;

		if (s->config.discriminator)
			json_array_append_new(
				sessions,
				json_pack(
					"{ss ss sf sf si sI sI sI}", "family",
					family == IPV4 ? "ipv4" : "ipv6", "state",
					yielded ? "yielded" :
						  bfd_state_names[s->session.discriminator ?
									  s->session.state % 4 :
									  BFD_DOWN],
					"tx_ms",
					MAX(s->session.tx_us, s->received.required_rx_us) / 1000.0,
					"detect_ms",
					(double)s->received.multiplier *
						MAX(s->session.rx_us, s->received.desired_tx_us) /
						1000.0,
					"multiplier", s->config.multiplier, "discriminator",
					(json_int_t)s->config.discriminator, "remote_discriminator",
					(json_int_t)s->session.remote_discriminator, "failures",
					(json_int_t)s->session.failures));
	}
	return sessions;
}

static json_t *link_json(const struct daemon *d, uint32_t slot)
{
	const struct map_neighbour *entry = entry_of(d, slot);
	const struct interface *link = interface_by_index(&d->host, entry->ifindex);
	const struct neighbour *n = &d->neighbours[slot];
	bool ours = link && journal_has(&d->journal, (struct change){ .kind = ADDED_XDP,
								      .ifindex = link->index,
								      .value = link->xdp_program });
	const char *why = link ? n->why_slow : "no interface";
	struct map_sent sent;
	char mac[18];

	if (!why && entry->path == SW_PATH_XDP_IF_PEER &&
	    !(xdp_features(entry->ifindex) & XDP_FEATURE_TRANSMIT))
		why = "the veth's peer has neither XDP nor GRO";
	datapath_sum(&d->datapath, MAP_SENT, slot, &sent, sizeof(sent));
	FORMAT(mac, "%02x:%02x:%02x:%02x:%02x:%02x", entry->mac[0], entry->mac[1], entry->mac[2],
	       entry->mac[3], entry->mac[4], entry->mac[5]);
	return json_pack("{si so so ss ss ss ss ss si ss ss ss si si s{sI sI sI sI} so}", "slot",
			 slot, "neighbour", json_text(entry->name), "interface",
			 json_text(entry->interface), "state", neighbour_state_name(d, slot),
			 "address", *entry->ipv4 ? entry->ipv4 : entry->ipv6, "ipv4", entry->ipv4,
			 "ipv6", entry->ipv6, "mac", mac, "mtu", entry->mtu, "receive",
			 !ours		   ? "tc" :
			 link->xdp_generic ? "xdp-generic" :
					     "xdp-native",
			 "send", why ? "tc" : "xdp", "why", why ? why : "", "failures", n->failures,
			 "hold_down_ms", n->hold_ms, "sent", "primary", sent.primary, "repaired",
			 sent.repaired, "coloured", sent.coloured, "by_kernel", sent.by_kernel,
			 "bfd", sessions_json(d, slot));
}

json_t *show_links(const struct daemon *d)
{
	json_t *links = json_array();

	slot_each(slot, d)
		json_array_append_new(links, link_json(d, slot));
	return json_pack("{so}", "links", links);
}

json_t *show_counters(const struct daemon *d)
{
	json_t *values = json_object();
	struct map_counters counters;

	datapath_sum(&d->datapath, MAP_COUNTERS, 0, &counters, sizeof(counters));
#define SET_COUNTER(name, meaning) \
	json_object_set_new(values, #name, json_integer((json_int_t)counters.name));
	COUNTERS(SET_COUNTER)
	return json_pack("{so}", "counters", values);
}

static json_t *digest_json(uint64_t digest)
{
	return json_sprintf("%016lx", digest);
}

static json_t *area_json(const struct planned_area *planned, bool with_text)
{
	const struct topology *topo = &planned->area->topo;
	uint32_t island = planned->plan.nodes[planned->area->self].island, members = 0;
	char *text = NULL;
	size_t size;
	FILE *out = with_text ? open_memstream(&text, &size) : NULL;
	json_t *area;

	if (out) {
		topology_write(topo, out);
		fclose(out);
	}
	vec_each(node, &topo->nodes)
		members += !node->lan && !node->plain;
	area = json_pack(
		"{ss ss so si si si si ss? ss*}", "name", planned->area->name, "router",
		node_name(topo, planned->area->self), "digest", digest_json(topology_digest(topo)),
		"routers", topo->router_count, "members", members, "links", topo->arc_count / 2,
		"prefixes", topo->destinations.count - topo->router_count, "root",
		island == NONE ? NULL : node_name(topo, planned->plan.islands.at[island].root),
		"topo", text);
	free(text);
	return area;
}

static json_t *show_topology(const struct daemon *d, bool with_text)
{
	json_t *areas = json_array();

	for (uint32_t i = 0; i < d->model->areas.count; i++)
		json_array_append_new(areas, area_json(&d->model->planned[i], with_text));
	return json_pack("{so sb so}", "digest", digest_json(d->model->digest), "converging",
			 d->convergence.pending != NULL, "areas", areas);
}

/* What the operator should know first, if anything. */
static const char *trouble_of(const struct daemon *d)
{
	if (*d->apply_error.text || *d->source_error.text)
		return *d->apply_error.text ? d->apply_error.text : d->source_error.text;
	for (uint32_t i = 0; d->model && i < d->model->areas.count; i++)
		if (d->model->areas.at[i].topo.nodes.at[d->model->areas.at[i].self].plain)
			return d->settings.source.member_count ?
				       "this router is not among the members, so nothing is repaired" :
				       "the IGP does not advertise our marker address yet, so nothing is repaired; the loopback must be in the IGP";
	return NULL;
}

json_t *show_summary(const struct daemon *d)
{
	const struct map_settings *s = &d->datapath.now.settings;
	const struct area *area = d->model ? &d->model->areas.at[0] : NULL;
	const char *trouble = trouble_of(d);
	json_t *summary = json_pack(
		"{ss ss ss? ss ss ss ss s[ii] s[ii] ss ss ss sI sI sI sb sb so}", "version",
		SWERVE_VERSION, "instance", d->settings.instance, "router",
		area ? node_name(&area->topo, area->self) : NULL, "source",
		source_names[d->settings.source.kind], "state",
		!d->model	       ? "waiting" :
		*d->source_error.text  ? "stale" :
		d->convergence.pending ? "converging" :
					 "ready",
		"mode", d->settings.repair_only ? "repair-only" : "forward", "mark",
		s->mark == SW_MARK_MPLS ? "mpls" : "ethertype", "ethertypes", s->ethertype[BLUE],
		s->ethertype[RED], "mpls_labels", s->mpls_label[BLUE], s->mpls_label[RED],
		"carrier", s->read_carrier && d->datapath.reads_carrier ? "device" : "netlink",
		"source_ipv4", addr_text(&d->source_address[IPV4]).text, "source_ipv6",
		addr_text(&d->source_address[IPV6]).text, "uptime_s",
		(json_int_t)((now_ns() - d->started_ns) / NS_PER_S), "recomputations",
		(json_int_t)d->recomputations, "trie_bytes_written",
		(json_int_t)d->datapath.bytes_written, "adopted", d->datapath.adopted, "holding",
		d->convergence.new_route_seen && !d->convergence.hold_over, "trouble",
		trouble ? json_text(trouble) : json_null());

	json_object_set_new(summary, "namespace", json_integer((json_int_t)d->journal.namespace));
	json_object_update_new(summary, show_links(d));
	if (d->model) {
		json_object_set_new(summary, "digest", digest_json(d->model->digest));
		json_object_set_new(summary, "coverage", show_coverage(d));
	}
	return summary;
}

json_t *show(struct daemon *d, const struct request *request, struct error *err)
{
	enum {
		SUMMARY,
		LINKS,
		COUNTERS,
		ROUTES,
		COVERAGE,
		TOPOLOGY,
		EXPORT
	};
	static const char *const names[] = { "",	 "links",    "counters", "routes",
					     "coverage", "topology", "export" };
	int what = find_word(request->what, names, ARRAY_SIZE(names));

	error_set(err, 0, "out of memory");
	if (what < 0) {
		error_set(
			err, 0,
			"cannot show '%s'; expected routes, links, coverage, topology or counters",
			request->what);
		return NULL;
	}
	if (what >= ROUTES && !d->model) {
		error_set(err, 0, "there is no topology yet: %s", d->source_error.text);
		return NULL;
	}
	switch (what) {
	case SUMMARY:
		return show_summary(d);
	case LINKS:
		return show_links(d);
	case COUNTERS:
		return show_counters(d);
	case ROUTES:
		return show_routes(d, request);
	case COVERAGE:
		return show_coverage(d);
	default:
		return show_topology(d, what == EXPORT);
	}
}
