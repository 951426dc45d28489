// SPDX-License-Identifier: BSD-2-Clause
/* A plan's routes and islands, as JSON and as text. */
#include "report.h"

static json_t *hop_json(const struct topology *topo, const struct hop *hop)
{
	return json_pack("{sI ss}", "link", (json_int_t)hop->link, "via",
			 node_name(topo, hop->via));
}

static json_t *hops_json(const struct topology *topo, const struct table *table, hopset set,
			 bool exit)
{
	json_t *hops = json_array();

	hop_each(index, table, set) {
		json_t *hop = hop_json(topo, &table->hops.at[index]);

		if (exit)
			json_object_set_new(hop, "exit", json_true());
		json_array_append_new(hops, hop);
	}
	return hops;
}

static json_t *repair_json(const struct topology *topo, const struct table *table,
			   const struct route *route, const struct repair *repair)
{
	bool exit = kind_is_colour(repair->kind) && route->exit[repair->kind - KIND_BLUE];

	return json_pack(
		"{ss ss so ss* ss* ss*}", "kind", kind_names[repair->kind], "protects",
		protection_names[repair->protects], "hops",
		hops_json(topo, table, repair->hops, exit), "tunnel",
		repair->kind == KIND_RLFA ? node_name(topo, repair->tunnel) : NULL, "spare",
		repair->spare == NO_COLOUR ? NULL : colour_names[repair->spare], "around_neighbour",
		repair->around_neighbour == NO_COLOUR ? NULL :
							colour_names[repair->around_neighbour]);
}

json_t *route_json(const struct topology *topo, const struct table *table,
		   const struct destination *destination)
{
	const struct route *route = &table->routes[destination->target];
	json_t *primary = json_array();
	struct addr_text buffer;

	repair_each(repair, table, route) {
		json_t *hop = hop_json(topo, &table->hops.at[repair->primary]);

		json_object_set_new(hop, "repair", repair_json(topo, table, route, repair));
		json_array_append_new(primary, hop);
	}
	return json_pack("{ss ss sI so so so}", "router", node_name(topo, table->router),
			 "destination", destination_name(topo, destination, &buffer), "distance",
			 (json_int_t)route->distance + destination->metric, "primary", primary,
			 "blue", hops_json(topo, table, route->colour[BLUE], route->exit[BLUE]),
			 "red", hops_json(topo, table, route->colour[RED], route->exit[RED]));
}

json_t *islands_json(const struct plan *plan)
{
	const struct topology *topo = plan->topo;
	json_t *islands = json_array();

	vec_each(island, &plan->islands)
		json_array_append_new(islands, json_pack("{ss s[]}", "root",
							 node_name(topo, island->root), "gadag"));
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		arc_each(arc, topo, node)
			if (plan->arcs[arc - topo->arcs] & ARC_OUTGOING)
				json_array_append_new(
					json_object_get(
						json_array_get(islands, plan->nodes[node].island),
						"gadag"),
					json_pack("{sI ss ss}", "link", (json_int_t)arc->link,
						  "from", node_name(topo, node), "to",
						  node_name(topo, arc->to)));
	return islands;
}

/* "r2#4" is the neighbour r2, over link 4. */
static json_t *hop_label(const json_t *hop)
{
	/* A running daemon may use a link that its trees do not have yet. */
	if (json_count(hop, "link") < 0)
		return json_string(json_text_at(hop, "via"));
	return json_sprintf("%s#%lld%s", json_text_at(hop, "via"), json_count(hop, "link"),
			    json_at(hop, "exit") ? " (exit)" : "");
}

static json_t *hop_labels(const json_t *hops)
{
	json_t *labels = json_array(), *hop;
	size_t i;

	json_array_foreach(hops, i, hop)
		json_array_append_new(labels, hop_label(hop));
	return labels;
}

static json_t *route_line(const json_t *route, const json_t *hop, bool first)
{
	const char *tunnel =
		json_text_at(hop, json_at(hop, "repair.to") ? "repair.to" : "repair.tunnel");
	json_t *line = !hop ? json_pack("{sO}", "primary", json_at(route, "status")) :
			      json_pack("{so so so sO}", "primary", hop_label(hop), "kind",
					json_sprintf("%s%s%s", json_text_at(hop, "repair.kind"),
						     *tunnel ? " to " : "", tunnel),
					"over", hop_labels(json_at(hop, "repair.hops")), "protects",
					json_at(hop, "repair.protects"));

	json_object_update_new(
		line, first ? json_pack("{sO sO sO so so}", "router", json_at(route, "router"),
					"destination", json_at(route, "destination"), "distance",
					json_at(route, "distance"), "blue",
					hop_labels(json_at(route, "blue")), "red",
					hop_labels(json_at(route, "red"))) :
			      json_pack("{ss ss ss ss ss}", "router", " ", "destination", " ",
					"distance", " ", "blue", " ", "red", " "));
	return line;
}

void print_routes(const json_t *routes)
{
	static const struct column columns[] = {
		{ "ROUTER", "router" },	    { "DESTINATION", "destination" },
		{ "DISTANCE", "distance" }, { "PRIMARY", "primary" },
		{ "REPAIR", "kind" },	    { "OVER", "over" },
		{ "PROTECTS", "protects" }, { "BLUE", "blue" },
		{ "RED", "red" },	    {},
	};
	json_t *lines = json_array(), *route, *hop;
	size_t i, j;

	json_array_foreach(routes, i, route) {
		json_array_foreach(json_at(route, "primary"), j, hop)
			json_array_append_new(lines, route_line(route, hop, !j));
		/* A running daemon has no hops for a route that it leaves to the kernel. */
		if (!j && json_at(route, "status"))
			json_array_append_new(lines, route_line(route, NULL, true));
	}
	print_table(lines, columns, SIZE_MAX);
	json_decref(lines);
}
