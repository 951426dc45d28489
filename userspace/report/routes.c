// SPDX-License-Identifier: BSD-2-Clause
/* A plan's routes and islands, as JSON and as text. */
#include "internal.h"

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

json_t *segment_json(const struct topology *topo, struct segment segment)
{
	if (segment.link == NONE)
		return json_pack("{ss}", "router", node_name(topo, segment.router));
	return json_pack("{sI ss}", "link", (json_int_t)segment.link, "via",
			 node_name(topo, segment.router));
}

static json_t *way_json(const struct topology *topo, const struct table *table,
			const struct route *route, const struct repair *repair)
{
	bool exit = kind_is_colour(repair->kind) && route->exit[repair->kind - KIND_BLUE];
	json_t *way = json_pack("{ss ss so ss*}", "kind", kind_names[repair->kind], "protects",
				protection_names[repair->protects], "hops",
				hops_json(topo, table, repair->hops, exit), "tunnel",
				repair->tunnel == NONE ? NULL : node_name(topo, repair->tunnel));

	if (repair->kind != KIND_TILFA)
		return way;
	json_object_update_new(way, json_pack("{s[] sb}", "segments", "final", repair->final));
	segment_each(segment, &table->lists, repair->segments)
		json_array_append_new(json_object_get(way, "segments"),
				      segment_json(topo, *segment));
	return way;
}

static json_t *repair_json(const struct topology *topo, const struct table *table,
			   const struct route *route, const struct repair *repair)
{
	const struct second_repair *second = second_of(table, repair);
	json_t *all = way_json(topo, table, route, shortest_of(table, repair));

	json_object_update_new(
		all,
		json_pack("{ss* ss* so* so*}", "spare",
			  repair->spare == NO_COLOUR ? NULL : colour_names[repair->spare],
			  "around_neighbour",
			  repair->around_neighbour == NO_COLOUR ?
				  NULL :
				  colour_names[repair->around_neighbour],
			  "parallel",
			  repair->parallel_first ?
				  hops_json(topo, table, table->parallels[repair->primary], false) :
				  NULL,
			  "second", second ? way_json(topo, table, route, &second->repair) : NULL));
	if (table->parallels && hop_has_srlg(topo, &table->hops.at[repair->primary]))
		json_object_set_new(all, "avoids_srlgs", json_boolean(repair->avoids_srlgs));
	if (repair->shorter_tunnel)
		json_object_set_new(all, "full_size", way_json(topo, table, route, repair));
	if (second)
		json_object_set_new(json_object_get(all, "second"), "while_up",
				    json_integer(table->hops.at[second->witness].link));
	return all;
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

/* Takes @text over. */
static json_t *add_words(json_t *text, const char *separator, const char *words)
{
	json_t *longer = json_sprintf("%s%s%s", json_string_value(text), separator, words);

	json_decref(text);
	return longer;
}

/* "tilfa to r3, r4#7 (final)" */
static json_t *repair_label(const json_t *repair)
{
	const char *end = json_text_at(repair, json_at(repair, "to") ? "to" : "tunnel");
	const json_t *segments = json_at(repair, "segments"), *segment;
	json_t *text = json_string(json_text_at(repair, "kind"));
	size_t i;

	json_array_foreach(segments, i, segment) {
		json_t *label = json_at(segment, "router") ?
					json_string(json_text_at(segment, "router")) :
					hop_label(segment);

		text = add_words(text, i ? ", " : " to ", json_string_value(label));
		json_decref(label);
	}
	if (*end && !json_array_size(segments))
		text = add_words(text, " to ", end);
	if (json_array_size(segments) && json_at(repair, "tunnel"))
		text = add_words(text, " ", "(tunnel)");
	return json_is_true(json_at(repair, "final")) ? add_words(text, " ", "(final)") : text;
}

/* Parallel links come first, as the router tries them first. */
static json_t *first_hop_labels(const json_t *repair)
{
	json_t *labels = hop_labels(json_at(repair, "parallel")), *label;
	size_t i;

	json_array_foreach(labels, i, label)
		json_array_set_new(labels, i,
				   json_sprintf("%s (parallel)", json_string_value(label)));
	label = hop_labels(json_at(repair, "hops"));
	json_array_extend(labels, label);
	json_decref(label);
	return labels;
}

/* Takes @primary over. */
static json_t *repair_cells(json_t *primary, const json_t *repair)
{
	return json_pack(
		"{so so so so}", "primary", primary, "kind", repair_label(repair), "over",
		first_hop_labels(repair), "protects",
		json_sprintf("%s%s", json_text_at(repair, "protects"),
			     json_is_true(json_at(repair, "avoids_srlgs")) ? ", srlg" : ""));
}

static void add_line(json_t *lines, json_t *line, const json_t *route, bool first)
{
	json_object_update_new(
		line, first ? json_pack("{sO sO sO so so}", "router", json_at(route, "router"),
					"destination", json_at(route, "destination"), "distance",
					json_at(route, "distance"), "blue",
					hop_labels(json_at(route, "blue")), "red",
					hop_labels(json_at(route, "red"))) :
			      json_pack("{ss ss ss ss ss}", "router", " ", "destination", " ",
					"distance", " ", "blue", " ", "red", " "));
	json_array_append_new(lines, line);
}

/* A repair that takes another's place gets a line of its own, which says when. */
static void add_hop_lines(json_t *lines, const json_t *route, const json_t *hop, bool first)
{
	const json_t *repair = json_at(hop, "repair"), *second = json_at(repair, "second"),
		     *full_size = json_at(repair, "full_size");

	add_line(lines, repair_cells(hop_label(hop), repair), route, first);
	if (full_size)
		add_line(lines, repair_cells(json_string("  without room"), full_size), route,
			 false);
	if (second)
		add_line(lines,
			 repair_cells(
				 json_sprintf("  if #%lld is up", json_count(second, "while_up")),
				 second),
			 route, false);
}

const struct column route_columns[ROUTE_COLUMNS + 1] = {
	{ "ROUTER", "router" },	    { "DESTINATION", "destination" },
	{ "DISTANCE", "distance" }, { "PRIMARY", "primary" },
	{ "REPAIR", "kind" },	    { "OVER", "over" },
	{ "PROTECTS", "protects" }, { "BLUE", "blue" },
	{ "RED", "red" },	    {},
};

void add_route_lines(json_t *lines, const json_t *route)
{
	json_t *hop;
	size_t i;

	json_array_foreach(json_at(route, "primary"), i, hop)
		add_hop_lines(lines, route, hop, !i);
	/* A running daemon has no hops for a route that it leaves to the kernel. */
	if (!i && json_at(route, "status"))
		add_line(lines, json_pack("{sO}", "primary", json_at(route, "status")), route,
			 true);
}

void print_routes(const json_t *routes)
{
	json_t *lines = json_array(), *route;
	size_t i;

	json_array_foreach(routes, i, route)
		add_route_lines(lines, route);
	print_table(lines, route_columns, SIZE_MAX);
	json_decref(lines);
}
