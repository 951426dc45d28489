// SPDX-License-Identifier: BSD-2-Clause
/* Audits a network with each method in turn. */
#include "summary.h"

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

static void add_row(json_t *rows, const char *name, const struct tally *tally)
{
	json_t *row = json_pack("{ss}", "method", name);

	json_object_update_new(row, tally_json(tally));
	json_object_set_new(
		row, "extra_hops",
		histogram_json(tally->extra_hops, tally->coverage[FAILED_NODE].protectable));
	json_array_append_new(rows, row);
}

/* The shortest paths that survive each failure, which any audit finds. */
static void add_optimum(json_t *rows, const struct tally *any)
{
	struct tally best = {};

	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++)
		best.coverage[kind].protectable = best.coverage[kind].protected =
			any->coverage[kind].protectable;
	best.full_size.protectable = best.full_size.protected = any->full_size.protectable;
	best.stretch_sum = best.full_size_stretch_sum = (double)best.full_size.protected;
	best.longest.hops = any->optimal_longest;
	memcpy(best.extra_hops, any->optimal_extra_hops, sizeof(best.extra_hops));
	add_row(rows, "optimum", &best);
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
		{ "lfa,rlfa,mrt", METHOD_CLASSIC, GADAG_LOWPOINT, false },
		{ "lfa,rlfa,mrt,tilfa (default)", METHOD_ALL, GADAG_LOWPOINT, false },
	};
	json_t *report = size_json(topo), *rows = json_array();
	uint32_t central = NONE;
	struct tally shown = {};
	int result = json_object_set_new(report, "methods", rows) ? fail_memory(err) : 0;

	for (size_t i = 0; !result && i < ARRAY_SIZE(variants); i++) {
		struct plan_options options = { .methods = variants[i].methods,
						.gadag = variants[i].gadag,
						.root = variants[i].central ? central : root };
		struct tally tally;

		result = audit_tally(topo, options, progress, &tally, &central, err);
		if (result)
			break;
		if (!i)
			add_optimum(rows, &tally);
		/* The best root is the one of the row above, unless the central one beats it. */
		if (!variants[i].central || tally_is_better(&tally, &shown))
			shown = tally;
		add_row(rows, variants[i].name, &shown);
	}
	if (!result)
		return report;
	json_decref(report);
	return NULL;
}

void audit_print_comparison(const json_t *comparison)
{
	const struct column totals[] = {
		{ "METHOD", "method" },
		{ "LINK %", "link.percent" },
		{ "NODE %", "node.percent" },
		{ "LOOPS", "loops" },
		{ "STRETCH", "stretch" },
		{ "AT FULL SIZE", "stretch_full_size" },
		{ "WORST", "worst_stretch" },
		{ "MOST HOPS", "longest_repair_hops" },
		{ "SRLG %", json_count(comparison, "srlgs") ? "srlg.percent" : NULL },
		{}
	};
	struct column histogram[HOP_BUCKETS + 2] = { { "METHOD", "method" } };
	char keys[HOP_BUCKETS][24];

	for (unsigned int i = 0; i < HOP_BUCKETS; i++) {
		FORMAT(keys[i], "extra_hops.%s", bucket_names[i]);
		histogram[i + 1] = (struct column){ bucket_names[i], keys[i] };
	}
	print_table(json_at(comparison, "methods"), totals, SIZE_MAX);
	print_section(
		"Percent of protectable router failures, by how many more hops the repair has than the primary path\n(none: no repair, or one with over 15 more):",
		json_at(comparison, "methods"), histogram);
}
