// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"
#include "report.h"

/* Each island has a proxy-node for every target. Of more than this, one island's are kept. */
#define MAX_KEPT_PROXIES 250000

/* It begins as one router's plan, and so with the proxy-nodes of only that router's island. */
static int make_table(struct table *table, struct plan *plan, uint32_t router, struct error *err)
{
	const struct topology *topo = plan->topo;
	struct plan_options options = plan->options;
	uint32_t island = plan->nodes[router].island;

	if (options.only != NONE && island != NONE && island != plan->nodes[options.only].island) {
		bool all_fit =
			(uint64_t)plan->islands.count * topo->target_count <= MAX_KEPT_PROXIES;

		options.only = all_fit ? NONE : router;
		options.every_table &= all_fit;
		plan_free(plan);
		if (plan_make(plan, topo, options, err))
			return -1;
	}
	return table_make(table, plan, router, err);
}

static int print_heading(const struct plan *plan, bool json, struct error *err)
{
	json_t *islands;

	if (!json) {
		vec_each(island, &plan->islands)
			printf("MRT island of %u, with root %s\n", island->count,
			       node_name(plan->topo, island->root));
		puts("A hop is written neighbour#link.");
		return 0;
	}
	islands = islands_json(plan);
	if (!islands)
		return fail_memory(err);
	fputs("{\"islands\":", stdout);
	json_dumpf(islands, stdout, JSON_COMPACT);
	fputs(",\n\"routes\":[", stdout);
	json_decref(islands);
	return 0;
}

/* One table is held at a time. @only is a router, or NONE for all. */
static int print_plan(struct plan *plan, uint32_t only, bool json, struct error *err)
{
	const struct topology *topo = plan->topo;
	struct route_stream stream = { .json = json };
	int result;

	if (!destination_names_init(&stream.names, topo))
		return fail_memory(err);
	result = print_heading(plan, json, err);
	for (uint32_t node = 0; !result && node < topo->nodes.count && !ferror(stdout); node++) {
		struct table table = {};

		if (topo->nodes.at[node].lan || (only != NONE && node != only))
			continue;
		result = make_table(&table, plan, node, err) ||
			 route_stream_add(&stream, &table, err);
		table_free(&table);
	}
	if (!result && json)
		puts("]}");
	destination_names_free(&stream.names);
	return result ? -1 : 0;
}

/* That of @name, or else the first island's root. */
static int find_target(const struct plan *plan, const char *name, struct error *err)
{
	const struct topology *topo = plan->topo;
	struct prefix prefix;
	int target;

	if (!name)
		return plan->islands.count ? (int)plan->islands.at[0].root : 0;
	if (!prefix_parse(name, &prefix) || topology_find(topo, name) != NONE)
		return topology_lookup_router(topo, name, err);
	target = fail(err, "unknown prefix '%s'; name a router or a prefix of the topology", name);
	vec_each(destination, &topo->destinations)
		if (!prefix_compare(destination, &prefix))
			target = (int)destination->target;
	return target;
}

static int draw_plan(struct plan *plan, const char *name, struct error *err)
{
	const struct topology *topo = plan->topo;
	int target = find_target(plan, name, err);

	if (target < 0)
		return -1;
	print_dot_nodes(plan, target);
	for (uint32_t node = 0; node < topo->nodes.count && !ferror(stdout); node++) {
		bool lan = topo->nodes.at[node].lan;
		struct table table = {};

		if (!lan && make_table(&table, plan, node, err))
			return -1;
		print_dot_edges(plan, node, lan ? NULL : &table, target);
		table_free(&table);
		show_progress("planning", node + 1, topo->nodes.count);
	}
	print_dot_end();
	return 0;
}

static int plan_topology(const struct args *args, const struct topology *topo,
			 struct plan_options options, struct error *err)
{
	const char *router = arg(args, "router");
	int node = router ? topology_lookup_router(topo, router, err) : 0, result;
	struct plan plan;

	if (node < 0)
		return -1;
	options.only = node;
	options.every_table = !router && !arg(args, "dot");
	if (arg(args, "dot"))
		options.methods = 0;
	if (plan_make(&plan, topo, options, err))
		return -1;
	if (arg(args, "dot"))
		result = draw_plan(&plan, arg(args, "to") ? arg(args, "to") : router, err);
	else
		result = print_plan(&plan, router ? (uint32_t)node : NONE, arg(args, "json"), err);
	plan_free(&plan);
	return result;
}

static int run(const struct args *args)
{
	struct plan_options options;
	struct topology topo;
	struct error err;
	int code;

	if (arg(args, "dot") ? arg(args, "json") : arg(args, "to"))
		return bad_usage(args, &err, "--dot goes with --to, and not with --json");
	code = load_topology(args, &topo, &options);
	if (code)
		return code;
	code = plan_topology(args, &topo, options, &err) ? failure(&err) : EXIT_OK;
	topology_free(&topo);
	return code;
}

static const struct flag flags[] = {
	{ "router", "NAME", "only this router's table" },
	{ "dot", NULL, "draw the blue and red trees, and the graph behind them, for Graphviz" },
	{ "to", "DESTINATION", "where the drawn trees lead (default: the root)" },
	{},
};

const struct command plan_command = {
	.name = "plan",
	.usage = "FILE [--router NAME] [OPTION]...",
	.summary = "Compute the tables offline, from a file that describes the network",
	.examples = "  swerve plan net.topo --router r1\n"
		    "  swerve plan net.graphml --metric cost --repair mrt --json\n"
		    "  swerve plan net.topo --dot --to r5 | dot -Tsvg > trees.svg\n",
	.flags = { flags, planner_flags, file_flags, json_flag },
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
