// SPDX-License-Identifier: BSD-2-Clause
/* The audit's report. */
#include "summary.h"

#define LISTED_IN_TEXT 25

static const char *const failure_names[FAILURE_KINDS] = { "link", "node", "srlg" };

static json_t *coverage_json(const struct coverage *coverage)
{
	return json_pack("{sI sI sf}", "protectable", (json_int_t)coverage->protectable,
			 "protected", (json_int_t)coverage->protected, "percent",
			 coverage_percent(coverage));
}

json_t *size_json(const struct topology *topo)
{
	return json_pack("{si si}", "routers", topo->router_count, "links", topo->arc_count / 2);
}

json_t *tally_json(const struct tally *tally)
{
	json_t *all =
		json_pack("{sI sf sf sf sf si so}", "loops", (json_int_t)tally->loops, "stretch",
			  audit_stretch(tally), "stretch_full_size", audit_full_size_stretch(tally),
			  "worst_stretch", audit_worst_stretch(tally), "worst_stretch_full_size",
			  MAX(tally->worst_full_size_stretch, 1), "longest_repair_hops",
			  tally->longest.hops, "full_size", coverage_json(&tally->full_size));

	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++)
		json_object_set_new(all, failure_names[kind],
				    coverage_json(&tally->coverage[kind]));
	return all;
}

json_t *case_json(const struct topology *topo, const struct audit_case *c, bool arrives)
{
	struct addr_text buffer;
	json_t *item = json_pack(
		"{ss ss ss si ss ss* ss}", "router", node_name(topo, c->router), "destination",
		destination_name(topo, &topo->destinations.at[c->destination], &buffer), "failure",
		failure_names[c->failure], "link", c->link, "via", node_name(topo, c->via), "srlg",
		c->failure == FAILED_SRLG ? srlg_name(topo, c->srlg) : NULL, "repair",
		kind_names[c->kind]);

	if (arrives || c->expires)
		json_object_update_new(item, json_pack("{sI sI sf si}", "cost", (json_int_t)c->cost,
						       "optimum", (json_int_t)c->optimum, "stretch",
						       (double)c->cost / (double)c->optimum, "hops",
						       c->hops));
	if (!arrives)
		json_object_set_new(item, "outcome",
				    json_string(c->loops   ? "loop" :
						c->expires ? "expired" :
							     "lost"));
	return item;
}

static json_t *worst_json(const struct topology *topo, const struct tally *tally)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < tally->worst_count; i++)
		json_array_append_new(list, case_json(topo, &tally->worst[i], true));
	return list;
}

struct excerpt {
	const struct topology *topo;
	json_t *cases;
	uint32_t wanted;
};

static bool add_to_excerpt(void *context, const struct audit_case *c)
{
	struct excerpt *excerpt = context;

	json_array_append_new(excerpt->cases, case_json(excerpt->topo, c, false));
	return --excerpt->wanted;
}

static json_t *unprotected_json(const struct audit *audit, uint32_t wanted)
{
	struct excerpt excerpt = { audit->topo, json_array(), wanted };

	audit_list_unprotected(audit, add_to_excerpt, &excerpt);
	return excerpt.cases;
}

json_t *audit_json(const struct audit *audit, const struct plan *plan, uint32_t listed)
{
	const struct topology *topo = plan->topo;
	const struct tally *total = &audit->total;
	json_t *report = size_json(topo), *kinds = json_object(), *links = json_array(),
	       *routers = json_array(), *roots = json_array();

	for (enum repair_kind kind = KIND_NONE; kind < KINDS; kind++)
		json_object_set_new(kinds, kind_names[kind],
				    json_integer((json_int_t)total->by_kind[kind]));
	for (uint32_t link = 0; link < topo->links.count; link++)
		if (audit->cut_links[link])
			json_array_append_new(
				links, json_pack("{si s[ss]}", "link", link, "ends",
						 node_name(topo, topo->links.at[link].end[0]),
						 node_name(topo, topo->links.at[link].end[1])));
	for (uint32_t node = 0; node < topo->nodes.count; node++)
		if (audit->cut_nodes[node])
			json_array_append_new(routers, json_string(node_name(topo, node)));
	vec_each(island, &plan->islands)
		json_array_append_new(roots, json_string(node_name(topo, island->root)));
	json_object_update_new(report, tally_json(total));
	json_object_update_new(report,
			       json_pack("{si so}", "srlgs", srlg_count(topo), "longest_repair",
					 total->longest.hops ? case_json(topo, &total->longest,
									 !total->longest.expires) :
							       json_null()));
	json_object_update_new(report, json_pack("{so so ss? so so so so*}", "repairs", kinds,
						 "roots", roots, "recommended_root",
						 audit->central_router == NONE ?
							 NULL :
							 node_name(topo, audit->central_router),
						 "cut_links", links, "cut_routers", routers,
						 "worst", worst_json(topo, total), "unprotected",
						 listed ? unprotected_json(audit, listed) : NULL));
	return report;
}

static void print_names(const char *title, const json_t *names)
{
	const json_t *name;
	size_t i;

	printf("%-14s%s", title, json_array_size(names) ? "" : "none");
	json_array_foreach(names, i, name)
		printf("%s%s", i ? ", " : "", json_string_value(name));
	putchar('\n');
}

void print_section(const char *title, const json_t *rows, const struct column *columns)
{
	if (!json_array_size(rows))
		return;
	printf("\n%s\n", title);
	print_table(rows, columns, LISTED_IN_TEXT);
}

#define CASE_COLUMNS                                                                        \
	{ "ROUTER", "router" }, { "DESTINATION", "destination" }, { "FAILURE", "failure" }, \
		{ "LINK", "link" }, { "VIA", "via" },                                       \
	{                                                                                   \
		"REPAIR", "repair"                                                          \
	}

static void print_coverage(const char *title, const json_t *coverage)
{
	printf("%-14s%lld of %lld protectable cases are protected (%.2f%%)\n", title,
	       json_count(coverage, "protected"), json_count(coverage, "protectable"),
	       json_real_value(json_at(coverage, "percent")));
}

static void print_lengths(const json_t *report)
{
	const json_t *longest = json_at(report, "longest_repair");

	printf("%-14s%.3f, and %.3f for full-size packets\n", "mean stretch",
	       json_real_value(json_at(report, "stretch")),
	       json_real_value(json_at(report, "stretch_full_size")));
	printf("%-14s%.3f, and %.3f for full-size packets\n", "worst stretch",
	       json_real_value(json_at(report, "worst_stretch")),
	       json_real_value(json_at(report, "worst_stretch_full_size")));
	if (json_is_object(longest))
		printf("%-14s%lld hops, from %s to %s without %s%s\n", "longest path",
		       json_count(longest, "hops"), json_text_at(longest, "router"),
		       json_text_at(longest, "destination"),
		       strcmp(json_text_at(longest, "failure"), "node") ? "the link to " : "",
		       json_text_at(longest, "via"));
}

static void print_unprotected(const json_t *report, uint64_t count)
{
	static const struct column plain[] = { CASE_COLUMNS, { "OUTCOME", "outcome" }, {} };
	static const struct column with_groups[] = {
		CASE_COLUMNS, { "GROUP", "srlg" }, { "OUTCOME", "outcome" }, {}
	};

	print_section("Unprotected or looping (expired: the path is too long for a TTL of 64):",
		      json_at(report, "unprotected"),
		      json_count(report, "srlgs") ? with_groups : plain);
	print_rest(MIN(count, MAX_LISTED_CASES) - MIN(count, LISTED_IN_TEXT));
}

void audit_print(const struct audit *audit, const struct plan *plan)
{
	static const struct column worst[] = { CASE_COLUMNS,	      { "COST", "cost" },
					       { "BEST", "optimum" }, { "STRETCH", "stretch" },
					       { "HOPS", "hops" },    {} };
	static const struct column cuts[] = { { "LINK", "link" }, { "ENDS", "ends" }, {} };
	json_t *report = audit_json(audit, plan, LISTED_IN_TEXT);

	printf("%-14s%lld routers, %lld links", "network", json_count(report, "routers"),
	       json_count(report, "links"));
	if (json_count(report, "srlgs"))
		printf(", %lld shared-risk groups", json_count(report, "srlgs"));
	putchar('\n');
	print_coverage("link failures", json_at(report, "link"));
	print_coverage("node failures", json_at(report, "node"));
	if (json_count(report, "srlgs"))
		print_coverage("shared risks", json_at(report, "srlg"));
	if (json_count(report, "full_size.protected") !=
	    json_count(report, "link.protected") + json_count(report, "node.protected"))
		print_coverage("at full size", json_at(report, "full_size"));
	printf("%-14s%lld\n", "loops", json_count(report, "loops"));
	print_lengths(report);
	printf("%-14s", "repairs");
	for (enum repair_kind kind = KIND_ECMP; kind < KINDS; kind++)
		printf("%s %lld, ", kind_names[kind],
		       json_count(json_at(report, "repairs"), kind_names[kind]));
	printf("none %lld\n", json_count(report, "repairs.none"));
	print_names("GADAG root", json_at(report, "roots"));
	if (*json_text_at(report, "recommended_root"))
		printf("%-14s%s, the most central router\n", "best root",
		       json_text_at(report, "recommended_root"));
	print_names("cut routers", json_at(report, "cut_routers"));
	print_section("Cut links, which no method can protect:", json_at(report, "cut_links"),
		      cuts);
	print_unprotected(report, audit->total.unprotected);
	print_section("Longest detours:", json_at(report, "worst"), worst);
	json_decref(report);
}
