// SPDX-License-Identifier: BSD-2-Clause
/* Waits until a lab can carry traffic and repair it. */
#include "internal.h"
#include "report.h"

#define PATIENCE_NS (120 * NS_PER_S)
#define PATIENCE_PER_ROUTE_NS 200000ULL /* on each router */
#define POLL_MS 50
#define REST_FACTOR 4 /* reading full tables must leave the cores to those who write them */

static bool links_are_up(const json_t *links)
{
	json_t *link, *session;
	size_t i, j;

	json_array_foreach(links, i, link) {
		if (strcmp(json_text_at(link, "state"), "up") != 0 ||
		    !strcmp(json_text_at(link, "marks"), "untested"))
			return false;
		json_array_foreach(json_at(link, "bfd"), j, session)
			if (!strcmp(json_text_at(session, "state"), "init"))
				return false;
	}
	return true;
}

/* A live source must have shown the daemon every link and member that the router reaches. */
static bool has_topology(const struct lab *lab, const json_t *summary, const json_t *areas)
{
	uint32_t members = 0, links = lab->topo.arc_count / 2;
	bool complete = true;
	json_t *area;
	size_t i;

	for (uint32_t node = 0; node < lab->topo.nodes.count; node++) {
		bool lan = lab->topo.nodes.at[node].lan;

		members += !lan && !lab->topo.nodes.at[node].plain;
		/* With two members or fewer it passes for a link, or for nothing. */
		links -= lan && node_degree(&lab->topo, node) <= 2;
	}
	json_array_foreach(json_at(areas, "areas"), i, area)
		if (strcmp(json_text_at(area, "name"), "file") != 0 &&
		    strcmp(json_text_at(area, "name"), "discover") != 0)
			complete &= json_count(area, "members") == members &&
				    json_count(area, "links") == links &&
				    !json_count(summary, "coverage.without_kernel_route");
	return complete;
}

/* A server has no topology, but must have found each of its uplinks. */
static bool has_uplinks(const struct lab *lab, const json_t *summary)
{
	const uint32_t *first_arc = lab->topo.first_arc + lab->options.server;

	return json_array_size(json_at(summary, "links")) >= first_arc[1] - first_arc[0];
}

static json_t *show(const struct lab *lab, const char *router, const char *what, struct error *why)
{
	struct request request = { .command = "show" };

	FORMAT(request.what, "%s", what);
	return control_ask(lab_place(lab, router).text, &request, why);
}

static bool is_ready(const struct lab *lab, const char *router, struct error *why)
{
	bool server = lab->options.server_routing;
	json_t *summary = show(lab, router, "", why);
	json_t *areas = summary && !server ? show(lab, router, "topology", why) : NULL;
	bool answered = server ? summary : areas;
	bool ready = answered && !strcmp(json_text_at(summary, "state"), "ready") &&
		     !*json_text_at(summary, "trouble") &&
		     links_are_up(json_at(summary, "links")) &&
		     (server ? has_uplinks(lab, summary) : has_topology(lab, summary, areas));

	if (answered && !ready)
		error_set(why, 0, "%s is %s%s%s", router, json_text_at(summary, "state"),
			  *json_text_at(summary, "trouble") ? ": " : ", but lacks links",
			  json_text_at(summary, "trouble"));
	json_decref(summary);
	json_decref(areas);
	return ready;
}

static int daemons_pending(const struct lab *lab, struct outage unused, struct error *why)
{
	const struct topology *topo = &lab->topo;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (runs_swerve(lab, node) && !is_ready(lab, node_name(topo, node), why))
			return 1;
	return 0;
}

struct uplink_use {
	uint32_t ifindex;
	bool by_default;
};

static void note_use(const struct installed_route *route, void *context)
{
	struct uplink_use *use = context;

	for (uint32_t i = 0; !route->prefix.length && i < route->hop_count; i++)
		use->by_default |= route->hops[i].ifindex == use->ifindex;
}

/* Whether the server has yet to do all that it will about a cut uplink. Static routes keep it. */
static int withdrawal_pending(const struct lab *lab, uint32_t link, struct error *why)
{
	const char *server = node_name(&lab->topo, lab->options.server);
	struct uplink_use use = { .ifindex = LINK_INDEX(link) };
	int result = link_event_pending(lab, server, use.ifindex, false, why);
	struct netlink nl;

	if (result || !runs_ebgp(&lab->options))
		return result;
	if (lab_netlink(lab, server, &nl, why))
		return -1;
	error_set(why, 0, "%s still routes over l%u", server, link);
	result = each_installed_route(&nl, note_use, &use, why);
	netlink_close(&nl);
	return result ? result : use.by_default;
}

/* IPv6 starts on a link only once the kernel has reported it up, and static routes do not wait. */
static int links_pending(const struct lab *lab, struct error *why)
{
	int result = 0;

	for (uint32_t node = 0; node < lab->topo.nodes.count; node++)
		arc_each(arc, &lab->topo, node)
			if (!result)
				result = link_event_pending(lab, node_name(&lab->topo, node),
							    LINK_INDEX(arc->link), true, why);
	return result;
}

static int routes_pending(const struct lab *lab, struct outage outage, struct error *why)
{
	if (lab_has_outside(&lab->options))
		return outside_routes_pending(lab, outage, why);
	if (!lab->options.server_routing)
		return 0;
	if (outage.link != NONE)
		return withdrawal_pending(lab, outage.link, why);
	return links_pending(lab, why) ?: shortest_routes_pending(lab, why);
}

static int wait_while(int (*pending)(const struct lab *, struct outage, struct error *),
		      const struct lab *lab, struct outage outage, struct error *err)
{
	uint64_t deadline =
		now_ns() + PATIENCE_NS +
		PATIENCE_PER_ROUTE_NS * lab->topo.router_count * outside_route_count(&lab->options);
	uint32_t rest_ms = POLL_MS;

	do {
		uint64_t began = now_ns();
		int result = lab_check_processes(lab, err) ? -1 : pending(lab, outage, err);

		if (result <= 0)
			return result;
		if (pending == routes_pending)
			rest_ms = MAX(POLL_MS, REST_FACTOR * (now_ns() - began) / NS_PER_MS);
	} while (lab_sleep(rest_ms) && now_ns() < deadline);
	return lab_interrupted ? fail(err, "interrupted") :
				 fail_within(err, "the lab did not become ready");
}

int lab_wait_routes(const struct lab *lab, struct outage outage, struct error *err)
{
	return wait_while(routes_pending, lab, outage, err);
}

int lab_wait_daemons(const struct lab *lab, struct error *err)
{
	return wait_while(daemons_pending, lab, NO_OUTAGE, err);
}

int lab_wait(const struct lab *lab, struct error *err)
{
	return lab_wait_routes(lab, NO_OUTAGE, err) ? -1 : lab_wait_daemons(lab, err);
}
