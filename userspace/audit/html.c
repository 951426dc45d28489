// SPDX-License-Identifier: BSD-2-Clause
/* The audit as one page: page.html, with the network and every table put in as JSON. */
#include <errno.h>

#include "summary.h"

#define PLACEHOLDER "\"@DATA@\""
#define LISTED_ON_PAGE 50 /* unprotected cases */

extern const char audit_page[];
__asm__(".pushsection .rodata\n"
	"audit_page: .incbin \"userspace/audit/page.html\"\n"
	".byte 0\n"
	".popsection");

static json_t *index_json(uint32_t index)
{
	return json_integer(index == NONE ? -1 : (json_int_t)index);
}

/* Arrays, not objects, as there is one for each pair of routers. page.html names the fields. */
static json_t *repair_array(const struct table *table, const struct repair *repair)
{
	json_t *fields =
		json_pack("[iiioii]", repair->primary, repair->kind, repair->hops,
			  index_json(repair->tunnel), repair->spare, repair->around_neighbour);

	if (repair->kind == KIND_TILFA || repair->parallel_first || repair->second ||
	    repair->shorter_tunnel) {
		json_t *more =
			json_pack("[iioiii]", repair->segments, repair->final,
				  index_json(repair->final ? repair->owner : NONE),
				  repair->parallel_first ? table->parallels[repair->primary] : 0,
				  repair->second, repair->shorter_tunnel);

		json_array_extend(fields, more);
		json_decref(more);
	}
	return fields;
}

static json_t *lists_json(const struct table *table)
{
	json_t *lists = json_array();

	for (seglist list = 0; list < table->lists.keys.count; list++) {
		json_t *segments = json_array();

		segment_each(segment, &table->lists, list)
			json_array_append_new(segments, json_pack("[io]", segment->router,
								  index_json(segment->link)));
		json_array_append_new(lists, segments);
	}
	return lists;
}

static json_t *table_json(const struct plan *plan, const struct table *table)
{
	json_t *hops = json_array(), *sets = json_array(), *routes = json_array(),
	       *seconds = json_array(), *tunnels = json_array();

	vec_each(hop, &table->hops)
		json_array_append_new(hops,
				      json_pack("[iioiii]", hop->link, hop->via,
						index_json(hop->lan), hop->far_link, hop->metric,
						hop_takes_labels(plan, table->router, hop)));
	for (hopset set = 0; set < table->sets.keys.count; set++) {
		json_t *members = json_array();

		hop_each(hop, table, set)
			json_array_append_new(members, json_integer(hop));
		json_array_append_new(sets, members);
	}
	for (uint32_t target = 0; table->routes && target < plan->topo->target_count; target++) {
		const struct route *route = &table->routes[target];
		json_t *repairs = json_array();

		repair_each(repair, table, route)
			json_array_append_new(repairs, repair_array(table, repair));
		json_array_append_new(
			routes, json_pack("[iiiioo]", route->colour[BLUE], route->colour[RED],
					  route->exit[BLUE], route->exit[RED], repairs,
					  index_json(nearest_owner(plan->topo, table, target))));
	}
	vec_each(second, &table->seconds)
		json_array_append_new(
			seconds,
			json_pack("[oi]", repair_array(table, &second->repair), second->witness));
	vec_each(tunnel, &table->tunnels)
		json_array_append_new(tunnels, repair_array(table, tunnel));
	return json_pack("{so so so so so so}", "tunnels", tunnels, "hops", hops, "sets", sets,
			 "routes", routes, "lists", lists_json(table), "seconds", seconds);
}

static json_t *srlgs_array(const struct topology *topo)
{
	json_t *srlgs = json_array();

	for (uint32_t group = 0; group < srlg_count(topo); group++) {
		json_t *links = json_array();

		srlg_link_each(member, topo, group)
			json_array_append_new(links, json_integer(member->link));
		json_array_append_new(srlgs, json_pack("{ss so}", "name", srlg_name(topo, group),
						       "links", links));
	}
	return srlgs;
}

/* All but the tables. */
static json_t *page_data(const struct audit *audit, const struct plan *plan, const char *title)
{
	const struct topology *topo = plan->topo;
	json_t *nodes = json_array(), *links = json_array(), *destinations = json_array();
	struct addr_text buffer;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		json_array_append_new(nodes, json_pack("{ss sb sb}", "name", node_name(topo, node),
						       "lan", topo->nodes.at[node].lan, "plain",
						       topo->nodes.at[node].plain));
	vec_each(link, &topo->links)
		json_array_append_new(links, json_pack("[iiii]", link->end[0], link->end[1],
						       link->metric[0], link->metric[1]));
	vec_each(destination, &topo->destinations) {
		json_t *owners = json_array();

		owner_each(owner, topo, destination->target)
			json_array_append_new(owners, json_integer(owner->node));
		json_array_append_new(destinations,
				      json_pack("{ss si so}", "name",
						destination_name(topo, destination, &buffer),
						"target", destination->target, "owners", owners));
	}
	return json_pack("{so so so so so so}", "title", json_text(title), "audit",
			 audit_json(audit, plan, LISTED_ON_PAGE), "nodes", nodes, "links", links,
			 "destinations", destinations, "srlgs", srlgs_array(topo));
}

/* '<' occurs only inside strings, where its escape means the same and cannot end the script. */
static int write_script_safe(const char *bytes, size_t size, void *out)
{
	for (size_t i = 0; i < size; i++)
		if (bytes[i] == '<')
			fputs("\\u003c", out);
		else
			fputc_unlocked(bytes[i], out);
	return 0;
}

/* A table at a time: as JSON values they take many times the memory. False if it is short. */
static bool write_data(const json_t *data, const struct network *network, FILE *out)
{
	bool ok;

	fputc('{', out);
	ok = !json_dump_callback(data, write_script_safe, out, JSON_COMPACT | JSON_EMBED);
	fputs(",\"tables\":[", out);
	for (uint32_t node = 0; ok && node < network->plan->topo->nodes.count; node++) {
		json_t *table = table_json(network->plan, &network->tables[node]);

		fputs(node ? "," : "", out);
		ok = !json_dump_callback(table, write_script_safe, out, JSON_COMPACT);
		json_decref(table);
	}
	fputs("]}", out);
	return ok;
}

int audit_write_html(const struct audit *audit, const struct network *network, const char *title,
		     const char *path, struct error *err)
{
	const char *gap = strstr(audit_page, PLACEHOLDER);
	json_t *data = page_data(audit, network->plan, title);
	bool whole, failed;
	FILE *out;

	if (!data)
		return fail_memory(err);
	out = fopen(path, "we");
	if (!out) {
		json_decref(data);
		return fail_errno(err, errno, "cannot write %s", path);
	}
	fwrite(audit_page, 1, gap - audit_page, out);
	whole = write_data(data, network, out);
	fputs(gap + strlen(PLACEHOLDER), out);
	json_decref(data);
	failed = ferror(out);
	if (fclose(out) || failed)
		return fail_errno(err, errno, "cannot write %s", path);
	return whole ? 0 : fail_memory(err);
}
