// SPDX-License-Identifier: BSD-2-Clause
/* The links, the host's filters and the running daemon. */
#include "doctor_exam.h"
#include "hooks.h"

#define TUNNEL_ROOM 20

/* In any mode but forward the host is obeyed, and an obstacle costs only speed. */
static void check_obstacle(struct exam *exam, const struct found_obstacle *obstacle)
{
	bool bypassed = mode_of(exam->facts) == MODE_FORWARD,
	     firewall = 1U << obstacle->index == HAS_NETFILTER;
	const char *fix = firewall ? "rules that match an interface must also accept " STACK_DEVICE
				     ", which repairs may cross; so must those of source NAT" :
				     NULL;

	find(exam,
	     firewall				? "firewall" :
	     1U << obstacle->index == HAS_RULES ? "policy rules" :
						  "host",
	     false, bypassed ? "use --mode auto or --mode repair-only" : fix,
	     bypassed ? "XDP bypasses %s" : "the kernel forwards, and not XDP, because of %s",
	     obstacle_text(obstacle).text);
}

static void check_host(struct exam *exam)
{
	const struct host_facts *facts = exam->facts;
	uint32_t found = facts->inspection.obstacles[IPV4] | facts->inspection.obstacles[IPV6];
	struct map_inspection of_host = {
		.obstacles = { facts->inspection.obstacles[IPV4] & HOST_OBSTACLES,
			       facts->inspection.obstacles[IPV6] & HOST_OBSTACLES }
	};
	bool seen = facts->reads_carrier;

	obstacles_add(&exam->obstacles, &(struct map_port){}, &of_host, (bool[]){ true, true },
		      mode_of(facts));
	if (seen && !(found & HAS_NETFILTER))
		find(exam, "firewall", false, NULL, "netfilter does not see forwarded packets");
	if (seen && !(found & HAS_RULES))
		find(exam, "policy rules", false, NULL, "none beside the kernel's own");
	vec_each(obstacle, &exam->obstacles)
		check_obstacle(exam, obstacle);
}

static void check_markers(struct exam *exam)
{
	const struct host_facts *facts = exam->facts;

	for (enum family family = IPV4; family < FAMILIES; family++)
		if (*facts->risks.why[family].text)
			find(exam, "marker", false, "do as the finding says",
			     "the IPv%c marker would not be added: %s", family == IPV4 ? '4' : '6',
			     facts->risks.why[family].text);
}

static void check_reverse_paths(struct exam *exam)
{
	struct rpf_checks checks;
	bool none = true;

	if (exam->facts->missing_capability || !exam->links.count)
		return;
	for (enum firewall firewall = 0; firewall < FIREWALLS; firewall++) {
		exam->facts->examine_firewall(firewall, &exam->links, &checks);
		for (uint32_t i = 0; i < checks.count; i++) {
			struct rpf_text text = rpf_describe(&checks.at[i]);

			find(exam, "reverse path", false, text.fix, "%s", text.finding);
		}
		if (*checks.error.text)
			find(exam, "reverse path", false,
			     "look for 'fib saddr . iif', and for rpfilter without --loose", "%s",
			     checks.error.text);
		none &= !checks.count && !*checks.error.text;
	}
	if (none)
		find(exam, "reverse path", false, NULL,
		     "no strict check in nftables or iptables drops repairs");
}

/* An IPv6 link needs no address of its own, so the whole host's count. */
static uint32_t families_in_use(const struct host_facts *facts)
{
	uint32_t families = 0;

	for (enum family family = IPV4; facts->model && family < FAMILIES; family++)
		families |= model_has_family(facts->model, family) << family;
	vec_each(address, &facts->host.addresses)
		if (!address->passive && addr_is_routable(&address->local))
			families |= 1U << addr_family(&address->local);
	return families;
}

/* For each link that swerve uses or would, however many neighbours it has there. */
static void check_link_once(struct exam *exam, const struct interface *link)
{
	uint32_t known = exam->links.count;

	rpf_links_add(&exam->links, link->index, link->name, families_in_use(exam->facts));
	if (exam->links.count > known)
		check_ports(exam, link);
}

static void note_mtu(struct exam *exam, const struct interface *link)
{
	exam->least_mtu = MIN(exam->least_mtu, link->mtu);
	exam->greatest_mtu = MAX(exam->greatest_mtu, link->mtu);
}

static bool would_be_native(const struct host_facts *facts, const struct interface *link,
			    const struct link_facts *found)
{
	return facts->settings->xdp == XDP_AUTO && found->native_xdp && !found->foreign_xdp &&
	       !interface_is_stacked(link) && !interface_has_vlans(&facts->host, link);
}

/* @shown is what a running daemon says of the link, or NULL. */
static void check_xdp(struct exam *exam, const struct interface *link,
		      const struct link_facts *found, const json_t *shown)
{
	static const char other_driver[] =
		"nothing, unless speed matters; then use a driver with native XDP";
	const char *receive = shown ? json_text_at(shown, "receive") : NULL;
	enum xdp_mode wanted = exam->facts->settings->xdp;

	if (!receive && *found->hooks.text)
		find(exam, "xdp", true, "do as the finding says", "%s", found->hooks.text);
	else if (receive ? !strcmp(receive, "xdp-native") :
			   would_be_native(exam->facts, link, found))
		find(exam, "xdp", false, NULL, "%s: native", link->name);
	else if (receive && strcmp(receive, "tc") != 0)
		find(exam, "xdp", false, other_driver, "%s: %s", link->name, receive);
	else if (wanted == XDP_OFF)
		find(exam, "xdp", false, NULL, "%s: tc, as XDP is off", link->name);
	else if (found->foreign_xdp)
		find(exam, "xdp", false, NULL, "%s: tc, as it has another XDP program, id %u",
		     link->name, link->xdp_program);
	else if (interface_is_stacked(link))
		find(exam, "xdp", false, NULL, "%s: tc, as on any %s", link->name, link->kind);
	else if (interface_has_vlans(&exam->facts->host, link))
		find(exam, "xdp", false, NULL, "%s: tc, as it has VLANs", link->name);
	else if (!receive && wanted == XDP_GENERIC)
		find(exam, "xdp", false, NULL, "%s: generic, as the settings say", link->name);
	else if (!found->native_xdp)
		find(exam, "xdp", false, other_driver,
		     "%s: tc, as its driver has no native XDP that is fit for use", link->name);
	else
		find(exam, "xdp", false, "nothing, unless speed matters",
		     "%s: tc, although its driver has native XDP: %s", link->name,
		     json_text_at(shown, "why_receive"));
}

static void check_interface(struct exam *exam, const struct interface *link, const json_t *shown)
{
	struct link_facts found;
	bool has[FAMILIES] = {};

	exam->facts->examine_link(exam->facts, link, &found);
	check_xdp(exam, link, &found, shown);
	check_link_once(exam, link);
	vec_each(address, &exam->facts->host.addresses)
		has[addr_family(&address->local)] |=
			address->ifindex == link->index && addr_is_routable(&address->local);
	for (enum family family = IPV4; family < FAMILIES; family++) {
		bool on = found.forwarding[family];

		if (has[family])
			find(exam, "forwarding", true,
			     on		    ? NULL :
			     family == IPV4 ? "sysctl net.ipv4.ip_forward=1" :
					      "sysctl net.ipv6.conf.all.forwarding=1",
			     "%s: IPv%c forwarding is %s", link->name, family == IPV4 ? '4' : '6',
			     on ? "on" : "off");
	}
	find(exam, "rp_filter", false,
	     found.rp_filter == 1 ?
		     "make it strict on every router or on none, or run the others with --repair mrt" :
		     NULL,
	     "%s: %s", link->name,
	     found.rp_filter == 1 ? "strict, which drops repairs that have no mark" :
	     found.rp_filter	  ? "loose" :
				    "off");
	for (enum family family = IPV4; family < FAMILIES; family++) /* those are judged apart */
		found.inspection.obstacles[family] &= ~(HOST_OBSTACLES | HAS_NOT_FORWARDING);
	obstacles_add(&exam->obstacles, &found.port, &found.inspection, (bool[]){ true, has[IPV6] },
		      mode_of(exam->facts));
	note_mtu(exam, link);
}

static void check_routes(struct exam *exam, const json_t *coverage)
{
	const char *exits = json_text_at(exam->facts->running, "exits.state");
	json_int_t routes = json_count(coverage, "others.routes");
	bool unprotected =
		json_count(coverage, "protects.none") || json_count(coverage, "left_to_kernel");

	if (!routes)
		return;
	find(exam, "routes", false,
	     unprotected ? "'swerve show coverage' says why the rest have none" : NULL,
	     "%lld of %lld have a repair",
	     json_count(coverage, "routes") - json_count(coverage, "protects.none"),
	     json_count(coverage, "routes") + json_count(coverage, "left_to_kernel"));
	if (!strcmp(exits, "known") || !strcmp(exits, "reading"))
		find(exam, "exits", false, NULL,
		     "%s tells where its BGP routes leave the network; a repair carries %lld routes to their exit",
		     json_text_at(exam->facts->running, "exits.daemon"),
		     json_count(coverage, "others.to_exit"));
}

/* Only strict filtering by a link that the kernel does not use for the sender drops replies. */
static void check_uplink(struct exam *exam, const struct interface *link, const json_t *neighbour)
{
	struct link_facts found;

	note_mtu(exam, link);
	check_link_once(exam, link);
	if (!json_count(exam->facts->running, "coverage.repairs.lfa") ||
	    !*json_text_at(neighbour, "ipv4"))
		return;
	exam->facts->examine_link(exam->facts, link, &found);
	if (found.rp_filter == 1)
		find(exam, "rp_filter", false, "make it loose (2) on the uplinks",
		     "%s: strict, which drops replies that come in by a backup route's link",
		     link->name);
}

static void check_sources(struct exam *exam)
{
	const json_t *first = json_array_get(json_at(exam->facts->running, "source_links"), 0);

	if (first)
		find(exam, "addresses", false,
		     "give the routes a 'src' that every uplink leads to, such as the loopback's address",
		     "an IPv%c route has no 'src', so connections may take the address of %s, and lose their replies when that link fails",
		     strcmp(json_text_at(first, "family"), "ipv4") ? '6' : '4',
		     json_text_at(first, "interface"));
}

/* check_reverse_paths() reads the firewall afresh. */
static bool is_seen_here(const struct exam *exam, const char *warning)
{
	return !exam->facts->missing_capability && !strncmp(warning, RPF_LEAD, strlen(RPF_LEAD));
}

static void check_running(struct exam *exam)
{
	const char *trouble = json_text_at(exam->facts->running, "trouble");
	bool server = is_server(exam->facts);
	json_t *item;
	size_t i;

	find(exam, "daemon", true,
	     *trouble ? "do as the finding says; 'swerve monitor' shows the retries" : NULL, "%s",
	     *trouble ? trouble : json_text_at(exam->facts->running, "state"));
	json_array_foreach(json_at(exam->facts->running, "warnings"), i, item)
		if (strcmp(json_string_value(item), trouble) != 0 &&
		    !is_seen_here(exam, json_string_value(item)))
			find(exam, "daemon", false,
			     server ?
				     "check the routes with 'ip route', and the links with 'swerve show'" :
				     "do as it says, or run 'swerve doctor' on the router that it names",
			     "%s", json_string_value(item));
	json_array_foreach(json_at(exam->facts->running, "links"), i, item) {
		const struct interface *link =
			interface_by_name(&exam->facts->host, json_text_at(item, "interface"));
		const char *state = json_text_at(item, "state");

		/* A warning has told of it. */
		if (!strcmp(state, "not-ethernet"))
			continue;
		find(exam, "neighbour",
		     strcmp(state, "held-down") != 0 && strcmp(state, "resetting") != 0,
		     !strcmp(state, "resetting") ?
			     "nothing; it is back in use once the port has its XDP program" :
		     !strcmp(state, "not-routing") ?
			     "see that swerve runs there, that IP forwarding is on, and that both families cross the link" :
		     !strcmp(state, "bfd-down") ?
			     "check that IP crosses the link, and that the neighbour still runs BFD" :
		     strcmp(state, "up") ?
			     "check the cable, both ends' addresses, and that the neighbour answers ARP or ND" :
			     NULL,
		     "%s %s %s is %s", json_text_at(item, "neighbour"), server ? "on" : "at",
		     json_text_at(item, server ? "interface" : "address"), state);
		if (link && server)
			check_uplink(exam, link, item);
		else if (link)
			check_interface(exam, link, item);
	}
	check_sources(exam);
	check_routes(exam, json_at(exam->facts->running, "coverage"));
}

static void check_planned(struct exam *exam)
{
	const struct model *model = exam->facts->model;

	if (!model) {
		find(exam, "source", true, "do as the finding says", "%s",
		     exam->facts->source_error.text);
		return;
	}
	find(exam, "source", false, NULL, "%u routers", model->areas.at[0].topo.router_count);
	for (uint32_t i = 0; i < model->areas.count; i++)
		vec_each(hop, &model->planned[i].table.hops) {
			struct adjacency adjacency = adjacency_of(&model->areas.at[i], hop);
			const struct interface *link =
				adjacency_interface(&adjacency, &exam->facts->host);

			if (link && !link->ethernet &&
			    source_is_igp(exam->facts->settings->source.kind)) {
				find(exam, "neighbour", false,
				     "none is needed, unless its routes are to be protected",
				     "%s: %s is not Ethernet, and is left to the kernel",
				     node_name(&model->areas.at[i].topo, hop->via), link->name);
				continue;
			}
			find(exam, "neighbour", true,
			     link && link->carrier ? NULL :
			     link		   ? "bring the link up" :
						     "give an interface the link's address",
			     "%s: %s %s", node_name(&model->areas.at[i].topo, hop->via),
			     link ? link->name : "no interface has",
			     !link	   ? addr_text(adjacency_address(&adjacency)).text :
			     link->carrier ? "has carrier" :
					     "is down");
			if (link)
				check_interface(exam, link, NULL);
		}
}

/* With neither a daemon nor a topology, any link may come to be used. */
static void check_likely_links(struct exam *exam)
{
	bool server = is_server(exam->facts);

	if (server)
		find(exam, "source", false, NULL,
		     "the kernel's routes; to check their gateways, run doctor again while the daemon runs");
	vec_each(link, &exam->facts->host.links) {
		if (!link->ethernet || !link->carrier || link->master ||
		    !strncmp(link->name, "swerve", 6))
			continue;
		if (server)
			check_link_once(exam, link);
		else
			check_interface(exam, link, NULL);
	}
}

static void check_mtu(struct exam *exam)
{
	bool mpls = exam->facts->running ?
			    !strcmp(json_text_at(exam->facts->running, "mark"), "mpls") :
			    exam->facts->settings->mark == SW_MARK_MPLS;

	if (exam->least_mtu < exam->greatest_mtu)
		find(exam, "mtu", false,
		     "give all links one MTU, or let ICMP through so that senders adapt",
		     "links have MTUs from %u to %u, so a repair may be too small for the packets of a failed link",
		     exam->least_mtu, exam->greatest_mtu);
	else if (exam->greatest_mtu && mpls && exam->least_mtu < ETH_DATA_LEN + 4)
		find(exam, "mtu", false,
		     "raise the links' MTU to 1504 or more, or use --mark ethertype",
		     "an MTU of %u has no room for a label on a 1500-byte packet", exam->least_mtu);
	else if (exam->greatest_mtu)
		find(exam, "mtu", false, NULL, "%u on every link%s", exam->least_mtu,
		     exam->least_mtu < ETH_DATA_LEN + TUNNEL_ROOM && !is_server(exam->facts) ?
			     "; full-size packets do not fit in a tunnel, and take a TI-LFA or MRT repair instead" :
			     "");
}

json_t *doctor_judge(const struct host_facts *facts)
{
	struct exam exam = { .facts = facts, .findings = json_array(), .least_mtu = NONE };

	check_kernel(&exam);
	if (facts->running)
		check_running(&exam);
	else if (facts->settings->source.kind && !is_server(facts))
		check_planned(&exam);
	else
		check_likely_links(&exam);
	check_reverse_paths(&exam);
	if (!is_server(facts) || mode_of(facts) == MODE_FORWARD)
		check_host(&exam);
	check_markers(&exam);
	check_mtu(&exam);
	vec_free(&exam.obstacles);
	return exam.findings;
}
