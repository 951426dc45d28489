// SPDX-License-Identifier: BSD-2-Clause
/* The audit's report as text. */
#include "summary.h"

#define LISTED_IN_TEXT 25
#define TITLE "%-14s"

#define CASE_COLUMNS                                                                        \
	{ "ROUTER", "router" }, { "DESTINATION", "destination" }, { "FAILURE", "failure" }, \
		{ "LINK", "link" }, { "VIA", "via" },                                       \
	{                                                                                   \
		"REPAIR", "repair"                                                          \
	}

static const char *plural(json_int_t count)
{
	return count == 1 ? "" : "s";
}

static void print_names(const char *title, const json_t *names, const char *after)
{
	const json_t *name;
	size_t i;

	printf(TITLE "%s", title, json_array_size(names) ? "" : "none");
	json_array_foreach(names, i, name)
		printf("%s%s", i ? ", " : "", json_string_value(name));
	puts(json_array_size(names) ? after : "");
}

void print_section(const char *title, const json_t *rows, const struct column *columns)
{
	if (!json_array_size(rows))
		return;
	printf("\n%s\n", title);
	print_table(rows, columns, LISTED_IN_TEXT);
}

static void print_network(const json_t *report)
{
	json_int_t routers = json_count(report, "routers"), links = json_count(report, "links"),
		   groups = json_count(report, "srlgs"),
		   pairs = json_count(report, "pairs_behind_overload");
	size_t parts = json_array_size(json_at(report, "parts"));

	printf(TITLE "%lld router%s, %lld link%s", "network", routers, plural(routers), links,
	       plural(links));
	if (groups)
		printf(", %lld shared-risk group%s", groups, plural(groups));
	if (parts > 1)
		printf(", in %zu parts that are not connected", parts);
	putchar('\n');
	if (pairs)
		printf(TITLE "%lld pair%s of routers, which only overloaded routers join\n",
		       "no path", pairs, plural(pairs));
}

static void print_coverage(const char *title, const json_t *coverage)
{
	if (!json_count(coverage, "protectable"))
		printf(TITLE "no case is protectable: no such failure leaves another path\n",
		       title);
	else
		printf(TITLE "%lld of %lld protectable cases are protected (%.2f%%)\n", title,
		       json_count(coverage, "protected"), json_count(coverage, "protectable"),
		       json_real_value(json_at(coverage, "percent")));
}

static void print_stretch(const char *title, const json_t *report, const char *key,
			  const char *full_size_key)
{
	printf(TITLE "%.3f times the cost of the best surviving path; %.3f for full-size packets\n",
	       title, json_real_value(json_at(report, key)),
	       json_real_value(json_at(report, full_size_key)));
}

static void print_lengths(const json_t *report)
{
	const json_t *longest = json_at(report, "longest_repair");

	if (json_array_size(json_at(report, "worst"))) {
		print_stretch("mean stretch", report, "stretch", "stretch_full_size");
		print_stretch("worst stretch", report, "worst_stretch", "worst_stretch_full_size");
	}
	if (json_is_object(longest))
		printf(TITLE "%lld hop%s, from %s to %s without %s%s\n", "longest path",
		       json_count(longest, "hops"), plural(json_count(longest, "hops")),
		       json_text_at(longest, "router"), json_text_at(longest, "destination"),
		       strcmp(json_text_at(longest, "failure"), "node") ? "the link to " : "",
		       json_text_at(longest, "via"));
}

static void print_roots(const json_t *report)
{
	const json_t *better = json_at(report, "with_recommended_root");
	json_int_t more = 0;

	print_names("GADAG root", json_at(report, "roots"), "");
	if (!better)
		return;
	for (enum failure_kind kind = FAILED_LINK; kind < FAILURE_KINDS; kind++)
		more += json_count(json_at(better, failure_names[kind]), "protected") -
			json_count(json_at(report, failure_names[kind]), "protected");
	printf(TITLE "%s: the mean stretch would be %.3f, and %.3f for full-size packets",
	       "better root", json_text_at(report, "recommended_root"),
	       json_real_value(json_at(better, "stretch")),
	       json_real_value(json_at(better, "stretch_full_size")));
	if (more)
		printf(", with %lld more case%s protected", more, plural(more));
	putchar('\n');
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

static void print_totals(const json_t *report)
{
	print_network(report);
	print_coverage("link failures", json_at(report, "link"));
	print_coverage("node failures", json_at(report, "node"));
	if (json_count(report, "srlgs"))
		print_coverage("shared risks", json_at(report, "srlg"));
	if (json_count(report, "full_size.protected") !=
	    json_count(report, "link.protected") + json_count(report, "node.protected"))
		print_coverage("at full size", json_at(report, "full_size"));
	printf(TITLE "%lld\n", "loops", json_count(report, "loops"));
	print_lengths(report);
	printf(TITLE, "repairs");
	for (enum repair_kind kind = KIND_ECMP; kind < KINDS; kind++)
		printf("%s %lld, ", kind_names[kind],
		       json_count(json_at(report, "repairs"), kind_names[kind]));
	printf("none %lld\n", json_count(report, "repairs.none"));
	print_roots(report);
	print_names("cut routers", json_at(report, "cut_routers"),
		    " (each is the only way to some other router)");
}

void audit_print(const struct audit *audit, const struct plan *plan)
{
	static const struct column worst[] = { CASE_COLUMNS,	      { "COST", "cost" },
					       { "BEST", "optimum" }, { "STRETCH", "stretch" },
					       { "HOPS", "hops" },    {} };
	static const struct column bridges[] = { { "LINK", "link" }, { "ENDS", "ends" }, {} };
	static const struct column parts[] = { { "ROUTERS", "routers" },
					       { "SUCH AS", "names" },
					       {} };
	json_t *report = audit_json(audit, plan, LISTED_IN_TEXT);

	print_totals(report);
	if (json_array_size(json_at(report, "parts")) > 1)
		print_section("Parts, between which no packet can pass, with or without a failure:",
			      json_at(report, "parts"), parts);
	print_section("Bridges (no other path joins their ends, so nothing can protect them):",
		      json_at(report, "cut_links"), bridges);
	print_unprotected(report, audit->total.unprotected);
	print_section("Longest detours:", json_at(report, "worst"), worst);
	json_decref(report);
}
