// SPDX-License-Identifier: BSD-2-Clause
/* The tables of a daemon that has no topology. */
#include "report.h"

void print_gateways(const json_t *links)
{
	static const struct column columns[] = {
		{ "GATEWAY", "address" },
		{ "INTERFACE", "interface" },
		{ "STATE", "state" },
		{ "FAILURES", "failures" },
		{ "SENT", "usual" },
		{ "REPAIRS SENT", "sent.repaired" },
		{},
	};
	json_t *link;
	size_t i;

	json_array_foreach(links, i, link)
		json_object_set_new(link, "usual",
				    json_integer(json_count(link, "sent.by_kernel") +
						 json_count(link, "sent.primary")));
	print_table(links, columns, SIZE_MAX);
}

/* The links of the repair, or its gateways where they share the link of @hop. */
static json_t *repair_labels(const json_t *hop)
{
	json_t *labels = json_array(), *other;
	size_t i;

	json_array_foreach(json_at(hop, "repair.hops"), i, other) {
		bool same_link = json_equal(json_at(other, "interface"), json_at(hop, "interface"));

		json_array_append(labels, json_at(other, same_link ? "via" : "interface"));
	}
	return labels;
}

static json_t *route_line(const json_t *route, const json_t *hop, bool first)
{
	const char *kind = json_text_at(hop, "repair.kind");

	return json_pack("{ss ss ss ss ss so}", "destination",
			 first ? json_text_at(route, "destination") : " ", "status",
			 first ? json_text_at(route, "status") : " ", "via",
			 json_text_at(hop, "via"), "interface", json_text_at(hop, "interface"),
			 "kind", strcmp(kind, kind_names[KIND_LFA]) ? kind : "backup", "over",
			 repair_labels(hop));
}

void print_server_routes(const json_t *routes)
{
	static const struct column columns[] = {
		{ "DESTINATION", "destination" },
		{ "STATUS", "status" },
		{ "GATEWAY", "via" },
		{ "INTERFACE", "interface" },
		{ "REPAIR", "kind" },
		{ "OVER", "over" },
		{},
	};
	json_t *lines = json_array(), *route, *hop;
	size_t i, j;

	json_array_foreach(routes, i, route)
		json_array_foreach(json_at(route, "primary"), j, hop)
			json_array_append_new(lines, route_line(route, hop, !j));
	print_table(lines, columns, SIZE_MAX);
	json_decref(lines);
}
