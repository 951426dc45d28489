// SPDX-License-Identifier: BSD-2-Clause
#include "audit.h"
#include "cli.h"

static void print_table_of(const struct plan *plan, const struct table *table, bool json,
			   bool *first)
{
	json_t *routes = json_array();

	vec_each(destination, &plan->topo->destinations) {
		json_t *route;
		char *line;

		if (!table->routes[destination->target].primary)
			continue;
		route = route_json(plan->topo, table, destination);
		if (!json) {
			json_array_append_new(routes, route);
			continue;
		}
		/* One at a time: the routes of a large network do not fit in memory as JSON. */
		line = json_dumps(route, JSON_COMPACT);
		printf("%s\n%s", *first ? "" : ",", line ? line : "");
		*first = false;
		free(line);
		json_decref(route);
	}
	if (json_array_size(routes)) {
		putchar('\n');
		print_routes(routes);
	}
	json_decref(routes);
}

static int print_plan(const struct plan *plan, bool json, struct error *err)
{
	const struct topology *topo = plan->topo;
	bool first = true;

	if (json) {
		json_t *islands = islands_json(plan);

		fputs("{\"islands\":", stdout);
		json_dumpf(islands, stdout, JSON_COMPACT);
		fputs(",\n\"routes\":[", stdout);
		json_decref(islands);
	} else {
		vec_each(island, &plan->islands)
			printf("MRT island of %u, with root %s\n", island->count,
			       node_name(topo, island->root));
		puts("A hop is written neighbour#link.");
	}
	for (uint32_t node = 0; node < topo->nodes.count && !ferror(stdout); node++) {
		struct table table;

		if (topo->nodes.at[node].lan ||
		    (plan->options.only != NONE && node != plan->options.only))
			continue;
		if (table_make(&table, plan, node, err))
			return -1;
		print_table_of(plan, &table, json, &first);
		table_free(&table);
	}
	if (json)
		puts("]}");
	return 0;
}

/* The trees lead to @name, or else to the first island's root. */
static int draw_plan(const struct plan *plan, const char *name, struct error *err)
{
	const struct topology *topo = plan->topo;
	int target = plan->islands.count ? (int)plan->islands.at[0].root : 0;
	struct network network;
	struct prefix prefix;

	if (name && prefix_parse(name, &prefix) && topology_find(topo, name) == NONE) {
		target = fail(err, "unknown prefix '%s'; name a router or a prefix of the topology",
			      name);
		vec_each(destination, &topo->destinations)
			if (!prefix_compare(destination, &prefix))
				target = (int)destination->target;
	} else if (name) {
		target = topology_lookup_router(topo, name, err);
	}
	if (target < 0 || network_make(&network, plan, show_progress, err))
		return -1;
	print_dot(plan, network.tables, target);
	network_free(&network);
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
	if (router && !arg(args, "dot"))
		options.only = node;
	if (arg(args, "dot"))
		options.methods = 0;
	if (plan_make(&plan, topo, options, err))
		return -1;
	if (arg(args, "dot"))
		result = draw_plan(&plan, arg(args, "to") ? arg(args, "to") : router, err);
	else
		result = print_plan(&plan, arg(args, "json"), err);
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
	{ "dot", NULL, "draw the GADAG and the two trees for Graphviz" },
	{ "to", "DESTINATION", "where the drawn trees lead (default: the root)" },
	{},
};

const struct command plan_command = {
	.name = "plan",
	.usage = "FILE [--router NAME] [OPTION]...",
	.summary = "Compute the tables offline, from a .topo, GraphML or CSV file",
	.examples = "  swerve plan net.topo --router r1\n"
		    "  swerve plan net.graphml --metric cost --repair mrt --json\n"
		    "  swerve plan net.topo --dot --to r5 | dot -Tsvg > trees.svg\n",
	.flags = { flags, planner_flags, json_flag },
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
