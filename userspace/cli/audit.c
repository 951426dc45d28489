// SPDX-License-Identifier: BSD-2-Clause
#include "audit.h"
#include "cli.h"

/*
 * For a pipeline. A loop fails any threshold. So does a network in pieces, whose figures leave out
 * the traffic between them; a router that has no link yet is only warned of.
 */
static int check_threshold(const struct audit *audit, double least, struct error *err)
{
	const struct topology *topo = audit->topo;
	const struct tally *total = &audit->total;
	const struct coverage *link = &total->coverage[FAILED_LINK],
			      *node = &total->coverage[FAILED_NODE];

	if (least && topo->parts.count > 1 &&
	    (topo->parts.at[1].routers > 1 || topo->parts.at[0].routers == 1))
		return fail(
			err,
			"--min-coverage cannot be met by a network in %u parts; join them, or audit each alone",
			topo->parts.count);
	if (total->loops)
		return fail(err, "%lu cases loop", total->loops);
	if (coverage_percent(link) < least || coverage_percent(node) < least)
		return fail(
			err,
			"coverage is %.2f%% of link and %.2f%% of node failures, under the %g%% asked for",
			coverage_percent(link), coverage_percent(node), least);
	if (coverage_percent(&total->coverage[FAILED_SRLG]) < least)
		return fail(
			err,
			"coverage is %.2f%% of the failures of shared-risk groups, under the %g%% asked for",
			coverage_percent(&total->coverage[FAILED_SRLG]), least);
	return 0;
}

static int report(const struct args *args, struct network *network, double least, struct error *err)
{
	struct audit audit;
	int code;

	if (audit_run(&audit, network, show_progress, err))
		return -1;
	/* Only the page needs the tables still, and another root's would double the memory. */
	if (!arg(args, "html"))
		network_free(network);
	code = audit_try_root(&audit, network->plan, show_progress, err);
	/* The page comes first, so that no report is printed if it cannot be written. */
	if (!code && arg(args, "html"))
		code = audit_write_html(&audit, network, basename(args->words[0]),
					arg(args, "html"), err);
	if (!code && arg(args, "json"))
		code = audit_print_json(&audit, network->plan, err);
	else if (!code)
		audit_print(&audit, network->plan);
	if (!code && audit.total.unprotected >= MAX_LISTED_CASES)
		say("note: the list of unprotected cases stops at its limit of %u",
		    MAX_LISTED_CASES);
	if (!code && least > 0 && !audit.total.coverage[FAILED_LINK].protectable)
		warn("no link has a way around it, so --min-coverage has nothing to measure");
	if (!code && least >= 0)
		code = check_threshold(&audit, least, err);
	audit_free(&audit);
	return code;
}

static int audit_topology(const struct args *args, const struct topology *topo,
			  struct plan_options options, double least, struct error *err)
{
	struct network network;
	struct plan plan;
	int result;

	if (arg(args, "compare")) {
		json_t *comparison = audit_compare(topo, options.root, show_progress, err);

		if (!comparison)
			return -1;
		(arg(args, "json") ? print_json : audit_print_comparison)(comparison);
		json_decref(comparison);
		return 0;
	}
	if (arg(args, "html") && (topo->nodes.count > MAX_DRAWN_NODES ||
				  topo->destinations.count > MAX_DRAWN_NODES * 10))
		return fail(err, "--html draws at most %u routers and %u destinations",
			    MAX_DRAWN_NODES, MAX_DRAWN_NODES * 10);
	options.every_table = true;
	if (plan_make(&plan, topo, options, err))
		return -1;
	result = network_make(&network, &plan, show_progress, err);
	if (!result)
		result = report(args, &network, least, err);
	network_free(&network);
	plan_free(&plan);
	return result;
}

static int run(const struct args *args)
{
	const char *threshold = arg(args, "min-coverage");
	struct plan_options options;
	struct topology topo;
	struct error err;
	char *end = NULL;
	double least = threshold ? strtod(threshold, &end) : -1;
	int code;

	if (threshold && (end == threshold || *end || !(least >= 0 && least <= 100)))
		return bad_usage(args, &err,
				 "bad --min-coverage '%s'; expected a percentage from 0 to 100",
				 threshold);
	if (arg(args, "compare") &&
	    (threshold || arg(args, "html") || arg(args, "repair") || arg(args, "gadag")))
		return bad_usage(
			args, &err,
			"--compare tries every method; it takes no --repair, --gadag, --html or --min-coverage");
	code = load_topology(args, &topo, &options);
	if (code)
		return code;
	code = audit_topology(args, &topo, options, least, &err) ? failure(&err) : EXIT_OK;
	topology_free(&topo);
	return code;
}

static const struct flag flags[] = {
	{ "compare", NULL, "compare the repair methods with the best surviving paths" },
	{ "html", "FILE", "also write a page that draws the paths" },
	{ "min-coverage", "PERCENT",
	  "exit 1 below this coverage of any kind of failure, on a loop, or if the network is split" },
	{},
};

const struct command audit_command = {
	.name = "audit",
	.usage = "FILE [OPTION]...",
	.summary =
		"Fail every link, router and shared-risk group in turn, and report what survives",
	.examples = "  swerve audit net.topo --min-coverage 100\n"
		    "  swerve audit net.graphml --html audit.html\n"
		    "  swerve audit links.csv --compare\n",
	.flags = { flags, planner_flags, file_flags, json_flag },
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
