// SPDX-License-Identifier: BSD-2-Clause
/* The audit as one page: the files of page/, with the network and every table put in as JSON. */
#include <errno.h>

#include "summary.h"

#define PLACEHOLDER "\"@DATA@\""
#define LISTED_ON_PAGE 50 /* unprotected cases */
#define THE_TARGET (-2) /* in place of a node's number */

#define PART(file) ".incbin \"userspace/audit/page/" file "\"\n"
#define MARKUP(text) ".ascii \"" text "\\n\"\n"

/* The scripts share one scope, and each uses only those before it. */
extern const char audit_page[];
/* clang-format off */
__asm__(".pushsection .rodata\n"
	"audit_page:\n"
	PART("head.html")
	MARKUP("<style>") PART("page.css") PART("map.css") MARKUP("</style></head><body>")
	PART("body.html")
	MARKUP("<script>")
	PART("network.js") PART("walk.js") PART("best.js") PART("dom.js")
	PART("untangle.js") PART("stress.js") PART("layout.js")
	PART("view.js") PART("labels.js") PART("map.js") PART("search.js")
	PART("trace.js") PART("choice.js") PART("report.js") PART("main.js")
	MARKUP("</script></body></html>")
	".byte 0\n"
	".popsection");
/* clang-format on */

/* Routes are plain lists of numbers, since there are so many. network.js names the fields. */
struct numbers {
	VEC(int32_t) list;
	bool failed;
};

static void put_numbers(struct numbers *numbers, const uint32_t *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		numbers->failed |= !vec_add(&numbers->list, (int32_t)values[i]);
}

/* With its target left unnamed, a route is the same for many targets. */
static uint32_t relative_to(uint32_t target, uint32_t node)
{
	return node != NONE && node == target ? (uint32_t)THE_TARGET : node;
}

static void put_repair(struct numbers *numbers, const struct table *table,
		       const struct repair *repair, uint32_t target)
{
	const uint32_t fields[] = {
		repair->primary,
		repair->kind,
		repair->hops,
		repair->tunnel,
		repair->spare,
		repair->around_neighbour,
		repair->segments,
		repair->final,
		relative_to(target, repair->final ? repair->owner : NONE),
		repair->parallel_first ? table->parallels[repair->primary] : 0,
		repair->second,
		repair->shorter_tunnel,
	};

	put_numbers(numbers, fields, ARRAY_SIZE(fields));
}

static void put_route(struct numbers *numbers, const struct topology *topo,
		      const struct table *table, uint32_t target)
{
	const struct route *route = &table->routes[target];
	const uint32_t fields[] = {
		route->colour[BLUE],
		route->colour[RED],
		route->exit[BLUE],
		route->exit[RED],
		relative_to(target, nearest_owner(topo, table, target)),
	};

	put_numbers(numbers, fields, ARRAY_SIZE(fields));
	repair_each(repair, table, route)
		put_repair(numbers, table, repair, target);
}

/* NULL without memory. */
static json_t *numbers_json(const struct numbers *numbers)
{
	json_t *array = numbers->failed ? NULL : json_array();

	vec_each(number, &numbers->list)
		json_array_append_new(array, json_integer(*number));
	return array;
}

static json_t *repair_json(const struct table *table, const struct repair *repair)
{
	struct numbers numbers = {};
	json_t *array;

	put_repair(&numbers, table, repair, NONE);
	array = numbers_json(&numbers);
	vec_free(&numbers.list);
	return array;
}

/* Each distinct route once, and for each target the number of its route. NULL without memory. */
static json_t *routes_json(const struct topology *topo, const struct table *table)
{
	json_t *distinct = json_array(), *by_target = json_array();
	struct numbers route = {};
	struct intern known = {};
	bool ok = true;

	for (uint32_t target = 0; ok && table->routes && target < topo->target_count; target++) {
		uint32_t id;

		route.list.count = 0;
		put_route(&route, topo, table, target);
		id = route.failed ? NONE :
				    intern_add(&known, route.list.at,
					       route.list.count * sizeof(*route.list.at));
		ok = id != NONE && !json_array_append_new(by_target, json_integer(id));
		if (ok && id == json_array_size(distinct))
			ok = !json_array_append_new(distinct, numbers_json(&route));
	}
	vec_free(&route.list);
	intern_free(&known);
	if (ok)
		return json_pack("[oo]", distinct, by_target);
	json_decref(distinct);
	json_decref(by_target);
	return NULL;
}

static json_t *index_json(uint32_t index)
{
	return json_integer(index == NONE ? -1 : (json_int_t)index);
}

/* Whether a segment that names the hop's link can be sent over it, as in step_next(). */
static bool takes_link_segment(const struct plan *plan, uint32_t router, const struct hop *hop)
{
	return plan->nodes[hop->via].island == plan->nodes[router].island ?
		       hop_takes_labels(plan, router, hop) :
		       may_repair_over(plan->topo, hop);
}

static json_t *lists_json(const struct table *table)
{
	json_t *lists = json_array();

	for (seglist list = 0; list < table->lists.keys.count; list++) {
		json_t *segments = json_array();

		segment_each(segment, &table->lists, list)
			json_array_append_new(segments, json_pack("[ioo]", segment->router,
								  index_json(segment->from),
								  index_json(segment->link)));
		json_array_append_new(lists, segments);
	}
	return lists;
}

static json_t *table_json(const struct plan *plan, const struct table *table)
{
	json_t *hops = json_array(), *sets = json_array(), *seconds = json_array(),
	       *tunnels = json_array();

	vec_each(hop, &table->hops)
		json_array_append_new(hops,
				      json_pack("[iioiiii]", hop->link, hop->via,
						index_json(hop->lan), hop->far_link, hop->metric,
						hop_takes_labels(plan, table->router, hop),
						takes_link_segment(plan, table->router, hop)));
	for (hopset set = 0; set < table->sets.keys.count; set++) {
		json_t *members = json_array();

		hop_each(hop, table, set)
			json_array_append_new(members, json_integer(hop));
		json_array_append_new(sets, members);
	}
	vec_each(second, &table->seconds)
		json_array_append_new(
			seconds,
			json_pack("[oi]", repair_json(table, &second->repair), second->witness));
	vec_each(tunnel, &table->tunnels)
		json_array_append_new(tunnels, repair_json(table, tunnel));
	return json_pack("{so so so so so so}", "tunnels", tunnels, "hops", hops, "sets", sets,
			 "routes", routes_json(plan->topo, table), "lists", lists_json(table),
			 "seconds", seconds);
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

static json_t *notes_array(const struct topology *topo)
{
	json_t *notes = json_array();

	for (uint32_t note = 0; note < topo->notes.keys.count; note++)
		json_array_append_new(notes, json_text(intern_key(&topo->notes, note)));
	return notes;
}

/* All but the tables. */
static json_t *page_data(const struct audit *audit, const struct plan *plan, const char *title)
{
	const struct topology *topo = plan->topo;
	json_t *nodes = json_array(), *links = json_array(), *destinations = json_array();
	struct addr_text buffer;

	for (uint32_t node = 0; node < topo->nodes.count; node++)
		json_array_append_new(nodes,
				      json_pack("{ss sb sb sb}", "name", node_name(topo, node),
						"lan", topo->nodes.at[node].lan, "plain",
						topo->nodes.at[node].plain, "overload",
						topo->nodes.at[node].overload));
	vec_each(link, &topo->links)
		json_array_append_new(links, json_pack("[iiii]", link->end[0], link->end[1],
						       link->metric[0], link->metric[1]));
	vec_each(destination, &topo->destinations) {
		json_t *owners = json_array();

		owner_each(owner, topo, destination->target)
			json_array_append_new(owners,
					      json_pack("[ii]", owner->node, owner->metric));
		json_array_append_new(destinations,
				      json_pack("{ss si si so}", "name",
						destination_name(topo, destination, &buffer),
						"target", destination->target, "metric",
						destination->metric, "owners", owners));
	}
	return json_pack("{so so so so so so so}", "title", json_text(title), "audit",
			 audit_json(audit, plan, LISTED_ON_PAGE), "nodes", nodes, "links", links,
			 "destinations", destinations, "srlgs", srlgs_array(topo), "notes",
			 notes_array(topo));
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
