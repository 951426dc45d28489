// SPDX-License-Identifier: BSD-2-Clause
/* Finds out where the demo's stream goes, from counters that grow while it runs. */
#include "demo.h"
#include "report.h"

#define MIN_PACKETS (RATE / 100) /* fewer on a link are not the stream's */

bool let_stream_run(const struct demo *demo, uint32_t ms)
{
	uint32_t wanted = demo->stream.sent + ms * (RATE / 1000);

	while (demo->stream.sent < wanted)
		if (demo->stream.stop || !lab_sleep(5))
			return false;
	return true;
}

/* By router: what `show links` says. */
static json_t *read_counters(const struct demo *demo)
{
	const struct topology *topo = &demo->lab.topo;
	json_t *all = json_object();
	struct error ignored;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		json_object_set_new(
			all, node_name(topo, node),
			control_ask(lab_place(&demo->lab, node_name(topo, node)).text,
				    &(struct request){ .command = "show", .what = "links" },
				    &ignored));
	return all;
}

static uint32_t node_called(const struct topology *topo, const char *name)
{
	uint32_t id;

	if (id_parse(name, &id))
		return topology_find_id(topo, id);
	/* With --discover a router goes by its namespace's name. */
	for (; name && topology_find(topo, name) == NONE; name = name ? name + 1 : NULL)
		name = strchr(name, '-');
	return name ? topology_find(topo, name) : NONE;
}

/* Takes the busiest counter that has grown at @router, and marks it as used. */
static uint32_t next_router(const struct demo *demo, const json_t *before, json_t *after,
			    uint32_t router, const char **how)
{
	static const char *const kinds[] = { "by_kernel", "primary", "repaired", "coloured" };
	const char *name = node_name(&demo->lab.topo, router);
	json_t *old = json_at(json_object_get(before, name), "links"), *link, *busiest = NULL;
	json_int_t most = MIN_PACKETS;
	size_t i;

	json_array_foreach(json_at(json_object_get(after, name), "links"), i, link)
		for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
			json_int_t sent =
				json_count(json_at(link, "sent"), kinds[kind]) -
				json_count(json_at(json_array_get(old, i), "sent"), kinds[kind]);

			if (sent > most) {
				most = sent;
				busiest = link;
				*how = kinds[kind];
			}
		}
	if (!busiest)
		return NONE;
	json_object_del(json_at(busiest, "sent"), *how);
	return node_called(&demo->lab.topo, json_text_at(busiest, "neighbour"));
}

/*
 * By arc: the packets that have arrived at its far end. Each call turns what @packets holds into
 * the count less that, so the second one leaves the growth.
 */
static void count_arrivals(const struct demo *demo, uint64_t *packets)
{
	const struct topology *topo = &demo->lab.topo;

	for (uint32_t i = 0; i < topo->arc_count; i++)
		packets[i] = packets_received(&demo->lab, node_name(topo, topo->arcs[i].to),
					      LINK_INDEX(topo->arcs[i].link)) -
			     packets[i];
}

/* For traffic that @router's swerve does not count. It marks the arc as used. */
static uint32_t next_by_arrivals(const struct topology *topo, uint64_t *packets, uint32_t router)
{
	uint32_t busiest = topo->first_arc[router];

	for (uint32_t i = busiest; i < topo->first_arc[router + 1]; i++)
		if (packets[i] > packets[busiest])
			busiest = i;
	if (packets[busiest] <= MIN_PACKETS)
		return NONE;
	packets[busiest] = 0;
	return topo->arcs[busiest].to;
}

static const char *arrow(const char *how)
{
	return !strcmp(how, "repaired") ? " =repair=> " :
	       !strcmp(how, "coloured") ? " => " :
					  " -> ";
}

static json_t *tell_path(const struct demo *demo, const json_t *before, json_t *after,
			 uint64_t *packets)
{
	const struct topology *topo = &demo->lab.topo;
	json_t *path = json_array();

	for (uint32_t router = demo->scene.from, next; router != NONE; router = next) {
		const char *how = "";

		json_array_append_new(path, json_string(node_name(topo, router)));
		narrate(demo, "%s", node_name(topo, router));
		if (router == demo->scene.to) {
			narrate(demo, "%s",
				lab_has_outside(&demo->lab.options) ? " -> " OUTSIDE_PLACE : "");
			break;
		}
		next = next_router(demo, before, after, router, &how);
		if (next == NONE)
			next = next_by_arrivals(topo, packets, router);
		narrate(demo, "%s", next == NONE ? " ..." : arrow(how));
	}
	return path;
}

/* The switches that get the server's flows, with each one's share. */
static json_t *tell_uplinks(const struct demo *demo, const uint64_t *packets)
{
	const struct topology *topo = &demo->lab.topo;
	json_t *switches = json_array();
	uint64_t total = 0;

	arc_each(arc, topo, demo->scene.from)
		total += packets[arc - topo->arcs];
	arc_each(arc, topo, demo->scene.from) {
		double share = (double)packets[arc - topo->arcs] / (double)MAX(total, 1);

		if (share < 0.5 / MAX_STREAM_FLOWS)
			continue;
		narrate(demo, "%s%.0f%% by %s", json_array_size(switches) ? ", " : "", 100 * share,
			node_name(topo, arc->to));
		json_array_append_new(switches, json_string(node_name(topo, arc->to)));
	}
	return switches;
}

json_t *observe(const struct demo *demo, const char *when)
{
	bool server = demo->lab.options.server_routing;
	bool by_arrivals = server || lab_has_outside(&demo->lab.options);
	json_t *before = server ? NULL : read_counters(demo), *after, *names;
	uint64_t packets[2 * MAX_LAB_LINKS] = {};
	char label[16];

	if (by_arrivals)
		count_arrivals(demo, packets);
	after = let_stream_run(demo, OBSERVE_MS) && !server ? read_counters(demo) : NULL;
	if (by_arrivals)
		count_arrivals(demo, packets);
	FORMAT(label, "%s %s", server ? "flows" : "path", when);
	narrate(demo, "  %-13s", label);
	names = server ? tell_uplinks(demo, packets) : tell_path(demo, before, after, packets);
	narrate(demo, "\n");
	json_decref(before);
	json_decref(after);
	return names;
}
