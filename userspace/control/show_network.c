// SPDX-License-Identifier: BSD-2-Clause
/* What the hellos and BFD have found out about the other routers. */
#include "control/show.h"

/* Routers that learn of a change together agree well within this. */
#define LASTING_DISPUTE_NS NS_PER_S

static const char *const families[] = { "", "IPv4", "IPv6", "IPv4 and IPv6" };

PRINTF(2, 3) static void add(json_t *warnings, const char *format, ...)
{
	struct error text;
	va_list args;

	va_start(args, format);
	vsnprintf(text.text, sizeof(text.text), format, args);
	va_end(args);
	json_array_append_new(warnings, json_text(text.text));
}

/* NULL unless the area's trees are disputed. */
static const char *dissenter_of(const struct core *core, uint32_t area, struct addr_text *buffer)
{
	const struct trees *trees = &core->agreement.trees[area];
	uint32_t id;

	if (!trees->disputed || trees->own_generation == NO_GENERATION)
		return NULL;
	id = core->agreement.generations.at[trees->own_generation].dissenter;
	return id ? router_name(core->model, id, buffer) : NULL;
}

json_t *srlgs_json(const struct core *core, uint32_t slot)
{
	json_t *names = json_array();

	for (uint32_t i = 0; core->model && i < core->model->areas.count && !json_array_size(names);
	     i++) {
		const struct planned_area *planned = &core->model->planned[i];

		if (planned->hop_of_slot[slot] != NO_HOP)
			link_srlg_each(member, &planned->area->topo,
				       planned->table.hops.at[planned->hop_of_slot[slot]].link)
				json_array_append_new(names,
						      json_string(srlg_name(&planned->area->topo,
									    member->group)));
	}
	return names;
}

void add_trees(json_t *topology, const struct core *core)
{
	json_t *area;
	size_t i;

	json_array_foreach(json_at(topology, "areas"), i, area) {
		const struct trees *trees = &core->agreement.trees[i];
		struct addr_text buffer;

		json_object_update_new(
			area,
			json_pack("{si si sb so so sb ss?}", "srlgs",
				  srlg_count(&core->model->areas.at[i].topo), "chains",
				  trees->planned->chains.sorted.count, "chains_in_use",
				  trees->chains != NO_GENERATION, "generation",
				  json_sprintf("%016lx", core->model->planned[i].numbering.digest),
				  "trees", json_sprintf("%016lx", trees->planned->numbering.digest),
				  "labels", trees->generation != NO_GENERATION, "differs_at",
				  dissenter_of(core, i, &buffer)));
	}
}

static void warn_of_bfd(json_t *warnings, const struct neighbour *n, uint64_t now)
{
	if (liveness_bfd_flaps(&n->liveness, now))
		add(warnings,
		    "BFD with %s on %s flaps: it has failed at least %u times in %u minutes; check the link, or lengthen the interval",
		    n->name, n->interface, FLAPPING_FAILURES, FLAPPING_WITHIN_S / 60);
	if (n->liveness.bfd_failed && n->liveness.state == LIVENESS_PROBING &&
	    !n->liveness.unanswered)
		add(warnings,
		    "%s on %s answers ARP, but its BFD session is down, so the link stays out; if BFD no longer runs there, set 'bfd-interface %s,off' and reload",
		    n->name, n->interface, n->interface);
	if (n->no_transit & neighbour_unproven(n))
		add(warnings,
		    "%s on %s answers hellos, but neither BFD nor probes in %s, so the link stays out for that traffic; check what drops those packets",
		    n->name, n->interface, families[n->no_transit & neighbour_unproven(n)]);
}

static void warn_of_addresses(json_t *warnings, const struct neighbour *n)
{
	for (enum family family = IPV4; family < FAMILIES && neighbour_answers(n); family++)
		if (n->mute[family] && !(neighbour_unproven(n) >> family & 1))
			add(warnings,
			    "%s on %s does not answer at %s, so %s; see that it has that address, and that %s crosses the link",
			    n->name, n->interface, addr_text(&n->adjacency.peer[family]).text,
			    family == IPV4 ? "IPv4 goes by its IPv6 address" :
					     "IPv6 is repaired around it",
			    family == IPV4 ? "ARP" : "IPv6");
}

static void warn_of_neighbour(json_t *warnings, const struct neighbour *n, bool mpls)
{
	const struct handling *h = &n->handling;
	const char *unrouted = families[n->no_transit & handling_no_transit(h)];

	if (n->not_ethernet)
		add(warnings,
		    "%s, to %s, is not Ethernet, so its routes are left to the kernel and no repair uses it",
		    n->interface, n->name);
	else if (!neighbour_answers(n) || h->state == SW_TESTING)
		return;
	else if (*unrouted && n->routes_elsewhere)
		add(warnings,
		    "%s on %s does not route %s from this link, which is repaired around and counts as the one failure that is sure to be repaired; check 'forwarding' and 'disable_ipv6' of its interface",
		    n->name, n->interface, unrouted);
	else if (*unrouted && h->state == SW_TAKES_LABELS)
		add(warnings,
		    "%s on %s does not route %s, and gets only its own packets of that family: its IP forwarding is off; this counts as the one failure that is sure to be repaired, while its links are in the topology",
		    n->name, n->interface, unrouted);
	else if (*unrouted)
		add(warnings,
		    "%s on %s does not route, so it gets only its own packets: %s; this counts as the one failure that is sure to be repaired, while its links are in the topology",
		    n->name, n->interface,
		    h->state == SW_WITHDRAWING ? "its swerve is starting or stopping" :
						 "swerve does not run there");
	else if (n->drops_marks)
		add(warnings,
		    "marked frames do not reach %s on %s; see that swerve runs there with our ethertypes and mpls-labels, and that nothing on the link drops those",
		    n->name, n->interface);
	else if (h->state == SW_ASSUMED)
		add(warnings,
		    "%s on %s answers neither hellos nor pings, and is taken for release 0.1.0; if swerve does not run there, start it or make the router plain",
		    n->name, n->interface);
	else if (h->state == SW_TAKES_LABELS && mpls && h->echo_flags & ECHO_MARKS_BY_ETHERTYPE)
		add(warnings,
		    "%s on %s has 'mark ethertype', and this router 'mark mpls'; a link is tested only with its own routers' marks, and may drop the other kind, so give all routers the same",
		    n->name, n->interface);
}

static void warn_of_rumour(json_t *warnings, const struct core *core,
			   const struct rumour_subject *subject)
{
	struct addr_text buffers[2];
	const char *a = router_name(core->model, subject->ids[0], &buffers[0]),
		   *b = router_name(core->model, subject->ids[1], &buffers[1]);
	const char *effect =
		rumoured_old_router(&core->agreement.rumours) ?
			"but release 0.1.0 cannot be told to leave it out of the trees" :
			"so the trees leave it out";

	if (subject->kind == RUMOUR_OLD_RELEASE)
		add(warnings,
		    "%s seems to run release 0.1.0, so repairs use bare colours (marks without a label), which can loop while the topology changes",
		    a);
	else if (subject->kind == RUMOUR_ROUTER_OUT)
		add(warnings,
		    "%s has withdrawn (its swerve is starting or stopping), or its daemon is dead, %s",
		    a, effect);
	else if (subject->kind == RUMOUR_LINK_OUT && subject->ids[0] == subject->ids[1])
		add(warnings, "marks do not cross the LAN %s, %s", a, effect);
	else if (subject->kind == RUMOUR_LINK_OUT)
		add(warnings, "marks do not cross the link between %s and %s, %s", a, b, effect);
}

static const char *advice_on_dissenter(const struct core *core, uint32_t area)
{
	uint8_t own = core->agreement.trees[area].own_generation;

	neighbour_each(n, &core->neighbours)
		if (n->adjacency.router_id == core->agreement.generations.at[own].dissenter &&
		    handling_echoes(&n->handling) && n->handling.echo_flags & ECHO_UNATTENDED)
			return "its daemon does not run, and its repairs can loop until that is started";
	return core->config.role == ROLE_STATIC ?
		       "give all routers the same file and settings, and reload them" :
		       "compare 'swerve show topology' there";
}

static void warn_of_chains(json_t *warnings, const struct snapshot *snapshot, uint32_t area)
{
	const struct core *core = snapshot->core;
	const struct trees *trees = &core->agreement.trees[area];
	uint8_t index = generation_of_chains(&core->agreement.generations, trees->planned);
	struct addr_text buffer;

	if (!(trees->planned->plan.options.methods & METHOD_TILFA) || core->pending ||
	    trees->disputed || core->agreement.quiet_ns)
		return;
	if (trees->planned->chains.overflowed ||
	    (trees_lack_chains(trees) && index == NO_GENERATION))
		add(warnings,
		    "there are not labels enough for the repairs of several segments (TI-LFA), so those take longer paths");
	else if (trees_lack_chains(trees))
		add(warnings,
		    "%s has other prefixes or shared-risk groups than this router, so the repairs of several segments (TI-LFA) take longer paths; compare 'swerve show topology' there",
		    router_name(core->model, core->agreement.generations.at[index].dissenter,
				&buffer));
}

static bool leads_to_neighbour(const struct core *core, const char *interface)
{
	neighbour_each(n, &core->neighbours)
		if (!strcmp(n->interface, interface))
			return true;
	return false;
}

static void warn_of_risks(json_t *warnings, const struct core *core)
{
	const struct interface_risks *risks = &core->config.risks;

	for (const struct interface_risk *risk = risks->at; risk < risks->at + risks->count; risk++)
		if (!interface_by_name(&core->host, risk->interface))
			add(warnings,
			    "the shared-risk group %s names the interface %s, which does not exist; check the setting srlg",
			    risk->name, risk->interface);
		else if (leads_to_neighbour(core, risk->name))
			add(warnings,
			    "the shared-risk group %s has an interface's name; the setting srlg takes a name first, and then the interfaces",
			    risk->name);
	if (risks->count && (core->config.role == ROLE_ALONE ||
			     !(core->model->planned[0].plan.options.methods & METHOD_TILFA)))
		add(warnings,
		    "no repair heeds the setting srlg, which needs a topology and 'tilfa' in repair");
	if (core->agreement.rumours.lacks_risks)
		add(warnings,
		    "over the limit of %u links in shared-risk groups that routers can tell one another; the rest are avoided only by the routers whose settings have them",
		    MAX_RUMOURS);
}

static void warn_of_area(json_t *warnings, const struct snapshot *snapshot, uint32_t area)
{
	const struct core *core = snapshot->core;
	struct addr_text buffer;
	const char *dissenter = dissenter_of(core, area, &buffer);

	if (!core->model->planned[area].numbering.count)
		add(warnings,
		    "over the limit of %u routers, LANs and links out of the island (to routers without swerve), so repairs use bare colours (marks without a label), which can loop while the topology changes",
		    MAX_LABELS / LABELS_AN_END);
	warn_of_chains(warnings, snapshot, area);
	if (dissenter && !core->pending &&
	    snapshot->now_ns >= core->agreement.disputed_ns + LASTING_DISPUTE_NS)
		add(warnings, "%s has another topology, gadag or root than this router; %s",
		    dissenter, advice_on_dissenter(core, area));
}

/* Other routes with one hop are common, and are not remarked on. */
static void warn_of_default_route(json_t *warnings, const struct core *core, enum family family)
{
	struct prefix all = { .addr.version = family == IPV4 ? 4 : 6 };
	uint32_t handle = prefix_find(&core->tree, &all);
	const struct nexthop *nexthop =
		handle ?
			binding_nexthop(&core->binding, prefix_node(&core->tree, handle)->nexthop) :
			NULL;

	if (nexthop_is_guarded(nexthop) && nexthop->off_topology)
		add(warnings, "the %s default route has only one gateway, on %s, and so no repair",
		    families[1U << family],
		    core->neighbours.at[nexthop->group.primary.neighbour[0]].interface);
}

void add_network_warnings(json_t *warnings, const struct snapshot *snapshot)
{
	const struct core *core = snapshot->core;
	const struct rumours *rumours = &core->agreement.rumours;

	if (!core->model)
		return;
	neighbour_each(n, &core->neighbours)
		if (n->use == SLOT_WANTED) {
			warn_of_bfd(warnings, n, snapshot->now_ns);
			warn_of_neighbour(warnings, n, snapshot->settings->mark == SW_MARK_MPLS);
			if (role_writes_routes(core->config.role))
				warn_of_addresses(warnings, n);
		}
	for (uint32_t i = 0; i < rumours->count; i++)
		warn_of_rumour(warnings, core, &rumours->at[i].subject);
	if (core->binding.census.prefixes && snapshot->exits->state == EXITS_UNAVAILABLE)
		add(warnings,
		    "the exits of BGP routes cannot be learned, so new routes survive the loss of a link but not of the next router; check the routing daemon, or set 'exits no': %s",
		    snapshot->exits->error.text);
	if (core->config.role == ROLE_ALONE && !core->uplinks.count && !snapshot->attaching)
		add(warnings,
		    "no route of the main table has from two to eight gateways on Ethernet, so nothing is protected; 'ip route' should show a multipath route, or two with different metrics");
	for (enum family family = IPV4; core->config.role == ROLE_ALONE && family < FAMILIES;
	     family++)
		warn_of_default_route(warnings, core, family);
	neighbour_each(n, &core->neighbours)
		if (core->config.role == ROLE_ALONE && n->use == SLOT_WANTED &&
		    !n->liveness.mac_known && !liveness_has_carrier(&n->liveness))
			add(warnings,
			    "%s has had no carrier since %s became a gateway, so the kernel drops its packets before they reach a repair; remove it from the routes until it is back",
			    n->interface, n->name);
	warn_of_risks(warnings, core);
	if (rumours->overflowed)
		add(warnings,
		    "over the limit of %u links and routers that the trees can leave out; the rest stay in the trees, and repairs across them may be lost",
		    MAX_RUMOURS);
	for (uint32_t i = 0; i < core->model->areas.count; i++)
		warn_of_area(warnings, snapshot, i);
}
