// SPDX-License-Identifier: BSD-2-Clause
/* The audit's report, and the comparison of all methods. */
#include "audit.h"
#include "report.h"

#define LISTED_IN_TEXT 25

static const char *const failure_names[FAILURE_KINDS] = { "link", "node" };

static json_t *coverage_json(const struct coverage *coverage)
{
	return json_pack("{sI sI sf}", "protectable", (json_int_t)coverage->protectable,
			 "protected", (json_int_t)coverage->protected, "percent",
			 coverage_percent(coverage));
}

static json_t *size_json(const struct topology *topo)
{
	return json_pack("{si si}", "routers", topo->router_count, "links", topo->arc_count / 2);
}

static json_t *tally_json(const struct tally *tally)
{
	return json_pack("{sI sf so so}", "loops", (json_int_t)tally->loops, "stretch",
			 audit_stretch(tally), "link", coverage_json(&tally->coverage[FAILED_LINK]),
			 "node", coverage_json(&tally->coverage[FAILED_NODE]));
}

static json_t *cases_json(const struct topology *topo, const struct audit_case *cases,
			  uint32_t count, bool arrive)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < count; i++) {
		const struct audit_case *c = &cases[i];
		struct addr_text buffer;
		json_t *item = json_pack(
			"{ss ss ss si ss ss}", "router", node_name(topo, c->router), "destination",
			destination_name(topo, &topo->destinations.at[c->destination], &buffer),
			"failure", failure_names[c->failure], "link", c->link, "via",
			node_name(topo, c->via), "repair", kind_names[c->kind]);

		json_object_update_new(
			item, arrive ? json_pack("{sI sI sf}", "cost", (json_int_t)c->cost,
						 "optimum", (json_int_t)c->optimum, "stretch",
						 (double)c->cost / (double)c->optimum) :
				       json_pack("{ss}", "outcome", c->loops ? "loop" : "lost"));
		json_array_append_new(list, item);
	}
	return list;
}

json_t *audit_json(const struct audit *audit, const struct plan *plan)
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
	json_object_update_new(
		report,
		json_pack("{so so ss? so so so so}", "repairs", kinds, "roots", roots,
			  "recommended_root",
			  audit->central_router == NONE ? NULL :
							  node_name(topo, audit->central_router),
			  "cut_links", links, "cut_routers", routers, "worst",
			  cases_json(topo, total->worst, total->worst_count, true), "unprotected",
			  cases_json(topo, total->failed.at, total->failed.count, false)));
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

static void print_section(const char *title, const json_t *rows, const struct column *columns)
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

void audit_print(const json_t *report)
{
	static const struct column worst[] = { CASE_COLUMNS,
					       { "COST", "cost" },
					       { "BEST", "optimum" },
					       { "STRETCH", "stretch" },
					       {} };
	static const struct column failed[] = { CASE_COLUMNS, { "OUTCOME", "outcome" }, {} };
	static const struct column cuts[] = { { "LINK", "link" }, { "ENDS", "ends" }, {} };

	printf("%-14s%lld routers, %lld links\n", "network", json_count(report, "routers"),
	       json_count(report, "links"));
	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
		const json_t *coverage = json_at(report, failure_names[kind]);

		printf("%s failures %lld of %lld protectable cases are protected (%.2f%%)\n",
		       failure_names[kind], json_count(coverage, "protected"),
		       json_count(coverage, "protectable"),
		       json_real_value(json_at(coverage, "percent")));
	}
	printf("%-14s%lld\n", "loops", json_count(report, "loops"));
	printf("%-14s%.3f\n%-14s", "mean stretch", json_real_value(json_at(report, "stretch")),
	       "repairs");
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
	print_section("Unprotected or looping:", json_at(report, "unprotected"), failed);
	print_section("Longest detours:", json_at(report, "worst"), worst);
}

static const char *const bucket_names[HOP_BUCKETS] = { "0-1",	"2-3",	 "4-5",	  "6-7", "8-9",
						       "10-11", "12-13", "14-15", "none" };

static json_t *histogram_json(const uint64_t *buckets, uint64_t cases)
{
	json_t *histogram = json_object();

	for (unsigned int i = 0; i < HOP_BUCKETS; i++)
		json_object_set_new(histogram, bucket_names[i],
				    json_real(100.0 * (double)buckets[i] / (double)MAX(cases, 1)));
	return histogram;
}

/* The first also adds the row of the optimum: the shortest paths that survive each failure. */
static int compare_one(json_t *rows, const char *name, const struct plan *plan,
		       progress_fn *progress, uint32_t *central, struct error *err)
{
	struct network network;
	struct audit audit;
	struct tally best;
	int result;

	if (network_make(&network, plan, progress, err))
		return -1;
	result = audit_run(&audit, &network, progress, err);
	network_free(&network);
	if (result)
		return -1;
	best = (struct tally){};
	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++) {
		best.coverage[kind].protectable = best.coverage[kind].protected =
			audit.total.coverage[kind].protectable;
		best.stretch_sum += (double)best.coverage[kind].protected;
	}
	memcpy(best.extra_hops, audit.total.optimal_extra_hops, sizeof(best.extra_hops));
	for (int optimum = !json_array_size(rows); optimum >= 0; optimum--) {
		const struct tally *tally = optimum ? &best : &audit.total;
		json_t *row = json_pack("{ss}", "method", optimum ? "optimum" : name);

		json_object_update_new(row, tally_json(tally));
		json_object_set_new(row, "extra_hops",
				    histogram_json(tally->extra_hops,
						   tally->coverage[FAILED_NODE].protectable));
		json_array_append_new(rows, row);
	}
	*central = audit.central_router;
	audit_free(&audit);
	return 0;
}

json_t *audit_compare(const struct topology *topo, uint32_t root, progress_fn *progress,
		      struct error *err)
{
	static const struct {
		const char *name;
		unsigned int methods;
		enum gadag_method gadag;
		bool central;
	} variants[] = {
		{ "lfa", METHOD_LFA, GADAG_LOWPOINT, false },
		{ "lfa,rlfa", METHOD_LFA | METHOD_RLFA, GADAG_LOWPOINT, false },
		{ "mrt lowpoint", METHOD_MRT, GADAG_LOWPOINT, false },
		{ "mrt lowpoint, best root", METHOD_MRT, GADAG_LOWPOINT, true },
		{ "mrt spf", METHOD_MRT, GADAG_SPF, false },
		{ "mrt hybrid", METHOD_MRT, GADAG_HYBRID, false },
		{ "lfa,mrt", METHOD_LFA | METHOD_MRT, GADAG_LOWPOINT, false },
		{ "lfa,rlfa,mrt (default)", METHOD_ALL, GADAG_LOWPOINT, false },
	};
	json_t *report = size_json(topo), *rows = json_array();
	uint32_t central = NONE;
	int result = json_object_set_new(report, "methods", rows) ? fail_memory(err) : 0;

	for (size_t i = 0; !result && i < ARRAY_SIZE(variants); i++) {
		struct plan_options options = { variants[i].methods, variants[i].gadag,
						variants[i].central ? central : root, NONE };
		struct plan plan;

		result = plan_make(&plan, topo, options, err);
		if (!result)
			result =
				compare_one(rows, variants[i].name, &plan, progress, &central, err);
		plan_free(&plan);
	}
	if (!result)
		return report;
	json_decref(report);
	return NULL;
}

void audit_print_comparison(const json_t *comparison)
{
	static const struct column totals[] = {
		{ "METHOD", "method" }, { "LINK %", "link.percent" }, { "NODE %", "node.percent" },
		{ "LOOPS", "loops" },	{ "STRETCH", "stretch" },     {}
	};
	struct column histogram[HOP_BUCKETS + 2] = { { "METHOD", "method" } };
	char keys[HOP_BUCKETS][24];

	for (unsigned int i = 0; i < HOP_BUCKETS; i++) {
		FORMAT(keys[i], "extra_hops.%s", bucket_names[i]);
		histogram[i + 1] = (struct column){ bucket_names[i], keys[i] };
	}
	print_table(json_at(comparison, "methods"), totals, SIZE_MAX);
	print_section(
		"Percent of protectable node failures, by hops beyond the primary path's (none: no repair within 15):",
		json_at(comparison, "methods"), histogram);
}
