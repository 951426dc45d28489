// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

static bool is_server(const json_t *reply)
{
	return !strcmp(json_text_at(reply, "source"), "kernel");
}

/* Once for each interface, although a LAN has a row for each neighbour. */
static void print_why_tc_receives(const json_t *links)
{
	json_t *reasons = json_object(), *link;
	const char *interface;
	size_t i;

	json_array_foreach(links, i, link)
		if (*json_text_at(link, "why_receive"))
			json_object_set(reasons, json_text_at(link, "interface"), link);
	if (json_object_size(reasons))
		putchar('\n');
	json_object_foreach(reasons, interface, link)
		printf("%s receives by tc: %s\n", interface, json_text_at(link, "why_receive"));
	json_decref(reasons);
}

static void print_links(const json_t *reply)
{
	static const struct column links[] = {
		{ "NEIGHBOUR", "neighbour" },
		{ "INTERFACE", "interface" },
		{ "ADDRESS", "address" },
		{ "STATE", "state" },
		{ "MARKS", "marks" },
		{ "RECEIVE", "receive" },
		{ "SEND", "send" },
		{ "PRIMARY", "sent.primary" },
		{ "REPAIRED", "sent.repaired" },
		{ "COLOURED", "sent.coloured" },
		{ "WHY NOT XDP", "why" },
		{},
	};
	static const struct column bfd[] = {
		{ "BFD WITH", "neighbour" }, { "INTERFACE", "interface" },
		{ "FAMILY", "family" },	     { "STATE", "state" },
		{ "TX MS", "tx_ms" },	     { "DETECT MS", "detect_ms" },
		{ "FAILURES", "failures" },  {},
	};
	json_t *sessions = json_array(), *link, *session;
	size_t i, j;

	if (is_server(reply))
		print_gateways(json_at(reply, "links"));
	else
		print_table(json_at(reply, "links"), links, SIZE_MAX);
	print_why_tc_receives(json_at(reply, "links"));
	json_array_foreach(json_at(reply, "links"), i, link)
		json_array_foreach(json_at(link, "bfd"), j, session) {
			json_object_set(session, "neighbour", json_at(link, "neighbour"));
			json_object_set(session, "interface", json_at(link, "interface"));
			json_array_append(sessions, session);
		}
	if (json_array_size(sessions))
		putchar('\n');
	print_table(sessions, bfd, SIZE_MAX);
	json_decref(sessions);
}

/* One of a next hop's prefixes stands for them all. */
static void count_prefixes(json_t *item)
{
	const char *example = json_text_at(item, "destination");

	json_object_set_new(item, "destination",
			    json_sprintf("%lld %s%s", json_count(item, "prefixes"),
					 *example ? "like " : "routes", example));
}

static void print_repairs(const json_t *coverage)
{
	printf("%-11s%lld: %lld survive the next router's loss, %lld only the link's, %lld neither\n%-11s",
	       "routes", json_count(coverage, "routes"), json_count(coverage, "protects.node"),
	       json_count(coverage, "protects.link"), json_count(coverage, "protects.none"),
	       "repairs");
	for (enum repair_kind kind = KIND_ECMP; kind < KINDS; kind++)
		printf("%s %lld%s", kind_names[kind],
		       json_count(json_at(coverage, "repairs"), kind_names[kind]),
		       kind + 1 < KINDS ? ", " : "\n");
}

static void print_protection(const json_t *coverage, bool server, size_t limit)
{
	static const struct column columns[] = {
		{ "UNPROTECTED", "destination" }, { "VIA", "via" }, { "WHY", "why" }, {}
	};
	static const struct column off_plan[] = {
		{ "OFF PLAN", "destination" }, { "KERNEL", "installed" }, { "PLAN", "planned" }, {}
	};
	json_t *item;
	size_t i;

	if (server)
		printf("%-11s%lld with a repair, %lld without; %lld more have only one hop\n",
		       "routes", json_count(coverage, "protects.link"),
		       json_count(coverage, "protects.none"),
		       json_count(coverage, "others.elsewhere"));
	else
		print_repairs(coverage);
	printf("%-11s%lld routes on their repair, %lld with no path\n", "now",
	       json_count(coverage, "repairing"), json_count(coverage, "down"));
	if (json_count(coverage, "others.to_exit") || json_count(coverage, "others.to_far_end"))
		printf("%-11s%lld BGP or static routes are not the topology's: a repair carries %lld to their exit router, %lld only to the link's far end\n",
		       "others", json_count(coverage, "others.routes"),
		       json_count(coverage, "others.to_exit"),
		       json_count(coverage, "others.to_far_end"));
	if (json_count(coverage, "exposed"))
		printf("%-11s%lld routes would not survive another failure: their repair's neighbour is out of use\n",
		       "exposed", json_count(coverage, "exposed"));
	if (json_count(coverage, "exposed_to_srlg") > 0)
		printf("%-11s%lld routes have no repair that avoids each shared-risk group of their link\n",
		       "srlg", json_count(coverage, "exposed_to_srlg"));
	if (json_count(coverage, "left_to_kernel"))
		printf("%-11s%lld more are left to the kernel, with no repair\n", "kernel",
		       json_count(coverage, "left_to_kernel"));
	if (json_count(coverage, "off_plan"))
		printf("%-11s%lld routes have other hops in the kernel than in the plan, so no unmarked repair is trusted: other routers may differ from the plan too\n",
		       "off plan", json_count(coverage, "off_plan"));
	if (json_array_size(json_at(coverage, "unprotected")))
		putchar('\n');
	json_array_foreach(json_at(coverage, "unprotected"), i, item)
		if (json_count(item, "prefixes") > 1)
			count_prefixes(item);
	print_table(json_at(coverage, "unprotected"), columns, limit);
	if (json_array_size(json_at(coverage, "off_plan_routes")))
		putchar('\n');
	print_table(json_at(coverage, "off_plan_routes"), off_plan, limit);
}

static void print_coverage(const json_t *reply)
{
	print_protection(reply, is_server(reply), SIZE_MAX);
}

static void print_host(const json_t *reply)
{
	bool bypassed = !strcmp(json_text_at(reply, "mode"), "forward");
	json_t *item;
	size_t i;

	json_array_foreach(json_at(reply, "warnings"), i, item)
		if (!json_equal(item, json_at(reply, "trouble")))
			printf("%-11s%s\n", "warning", json_string_value(item));
	json_array_foreach(json_at(reply, "obstacles"), i, item)
		printf("%-11s%s %s\n", bypassed ? "warning" : "off XDP",
		       bypassed ? "XDP bypasses" : "because of", json_text_at(item, "what"));
}

static void print_summary(const json_t *reply)
{
	if (is_server(reply))
		printf("%-11s%s, with the kernel's routes\n", "server",
		       json_text_at(reply, "state"));
	else
		printf("%-11s%s: %s%s, from %s, in %s mode\n", "router",
		       *json_text_at(reply, "router") ? json_text_at(reply, "router") : "unknown",
		       json_text_at(reply, "state"),
		       json_is_true(json_at(reply, "holding")) ? " and holding a repair" : "",
		       json_text_at(reply, "source"), json_text_at(reply, "mode"));
	if (*json_text_at(reply, "trouble"))
		printf("%-11s%s\n", "trouble", json_text_at(reply, "trouble"));
	print_host(reply);
	if (json_at(reply, "coverage"))
		print_protection(json_at(reply, "coverage"), is_server(reply), 5);
	putchar('\n');
	print_links(reply);
}

static void print_counters(const json_t *reply)
{
#define PRINT_COUNTER(name, meaning) \
	printf("%-22s%12lld  %s\n", #name, json_count(reply, "counters." #name), meaning);
	COUNTERS(PRINT_COUNTER)
}

static void print_topology(const json_t *reply)
{
	static const struct column columns[] = {
		{ "AREA", "name" },
		{ "DIGEST", "digest" },
		{ "ROUTERS", "routers" },
		{ "WITH SWERVE", "members" },
		{ "LINKS", "links" },
		{ "PREFIXES", "prefixes" },
		{ "ROOT", "root" },
		{ "GENERATION", "generation" },
		{ "TREES IN USE", "trees" },
		{ "DIFFERS AT", "differs_at" },
		{},
	};

	if (is_server(reply))
		puts("There is no topology: the daemon follows the kernel's routes.");
	else
		print_table(json_at(reply, "areas"), columns, SIZE_MAX);
	if (json_is_true(json_at(reply, "converging")))
		puts("A newer topology is waiting until no repair can still be using the old trees.");
}

static void print_kernel_routes(const json_t *routes)
{
	json_t *route, *hop;
	size_t i, j;

	json_array_foreach(routes, i, route) {
		printf("The kernel has: protocol %lld, metric %lld", json_count(route, "protocol"),
		       json_count(route, "metric"));
		json_array_foreach(json_at(route, "hops"), j, hop)
			printf(", via %s dev %s", json_text_at(hop, "gateway"),
			       json_text_at(hop, "interface"));
		putchar('\n');
	}
}

static void print_carriage(const json_t *route)
{
	json_t *exit;
	size_t i;

	json_array_foreach(json_at(route, "exits"), i, exit)
		printf("Its routing daemon's next hop is %s.\n", json_string_value(exit));
	if (json_at(route, "why_not_to_exit"))
		printf("A repair ends at the far end of the link: %s.\n",
		       json_text_at(route, "why_not_to_exit"));
	if (json_at(route, "carried"))
		printf("Until all routers have rewritten their routes, it is carried to %s on the %s tree.\n",
		       json_text_at(route, "carried.to"), json_text_at(route, "carried.kind"));
	if (json_is_true(json_at(route, "held")))
		puts("It keeps the hops from before the failure until the new trees are in use.");
}

static void print_explanation(const json_t *reply)
{
	static const char *const statuses[][2] = {
		{ "primary", "forwarded on its primary hops" },
		{ "repairing",
		  "being repaired: a primary hop is down, or the repair is still held after a failure" },
		{ "down", "dropped: no primary hop or repair is alive" },
		{ "local", "left to the kernel: it is local, connected or discarded here" },
		{ "kernel", "left to the kernel, and not protected" },
	};
	const char *why = json_text_at(reply, "why");

	for (size_t i = 0; i < ARRAY_SIZE(statuses); i++)
		if (!strcmp(json_text_at(reply, "status"), statuses[i][0]))
			printf("%s matches %s (group %lld), and is %s%s%s.\n",
			       json_text_at(reply, "address"),
			       *json_text_at(reply, "prefix") ? json_text_at(reply, "prefix") :
								"no prefix",
			       json_count(reply, "group"), statuses[i][1], *why ? ": " : "", why);
	(is_server(reply) ? print_server_routes : print_routes)(json_at(reply, "routes"));
	print_carriage(json_array_get(json_at(reply, "routes"), 0));
	if (!strcmp(json_text_at(reply, "status"), "kernel"))
		print_kernel_routes(json_at(reply, "kernel_routes"));
}

static int export_area(const json_t *reply, const char *name)
{
	json_t *areas = json_at(reply, "areas"), *area;
	struct error err;
	size_t i;

	json_array_foreach(areas, i, area)
		if (name ? !strcmp(name, json_text_at(area, "name")) : !i) {
			if (!name && json_array_size(areas) > 1)
				say("note: this is the first of %zu areas; --area names another",
				    json_array_size(areas));
			printf("# %s, as %s sees it; digest %s\n%s", json_text_at(area, "name"),
			       json_text_at(area, "router"), json_text_at(area, "digest"),
			       json_text_at(area, "topo"));
			return EXIT_OK;
		}
	error_set(&err, 0, "unknown area '%s'; 'swerve show topology' lists them",
		  name ? name : "");
	return failure(&err);
}

static void collect_route(void *routes, json_t *route)
{
	json_array_append(routes, route);
}

static void stream_route(void *stream, json_t *route)
{
	json_stream_add(stream, route);
}

static void add_next_hops(json_t *routes, const json_t *others)
{
	json_t *route;
	size_t i;

	json_array_foreach(json_at(others, "next_hops"), i, route) {
		count_prefixes(route);
		json_array_append(routes, route);
	}
}

/* JSON is printed as it comes: held together, a million routes would take gigabytes. */
static int show_all_routes(const struct args *args)
{
	struct json_stream stream = { .key = "routes" };
	json_t *routes = json_array();
	bool json = arg(args, "json");
	int code = json ? ask_routes(args, stream_route, &stream, &stream.after) :
			  ask_routes(args, collect_route, routes, &stream.after);
	bool summed_up = json_is_false(json_at(stream.after, "others_listed"));

	if (!code && json) {
		json_stream_end(&stream);
	} else if (!code) {
		if (summed_up)
			add_next_hops(routes, stream.after);
		(is_server(stream.after) ? print_server_routes : print_routes)(routes);
		if (summed_up)
			say("note: %lld routes are shown by their next hops; --all --json lists each",
			    json_count(stream.after, "other_routes"));
	}
	json_decref(stream.after);
	json_decref(routes);
	return code;
}

static int run(const struct args *args)
{
	enum {
		SUMMARY,
		ROUTES,
		LINKS,
		COVERAGE,
		TOPOLOGY,
		COUNTERS
	};
	static const char *const subjects[] = { "",	    "routes",	"links",
						"coverage", "topology", "counters" };
	static void (*const printers[])(const json_t *) = { print_summary,  print_explanation,
							    print_links,    print_coverage,
							    print_topology, print_counters };
	int subject = args->word_count ? find_word(args->words[0], subjects, ARRAY_SIZE(subjects)) :
					 SUMMARY,
	    code;
	struct request request = { .command = "show" };
	struct error err;
	json_t *reply;

	if (subject < 0)
		return bad_usage(
			args, &err,
			"cannot show '%s'; expected routes, links, coverage, topology or counters",
			args->words[0]);
	if (args->word_count == 2 &&
	    (subject != ROUTES || !addr_parse(args->words[1], &request.address)))
		return bad_usage(
			args, &err,
			"unexpected '%s'; only 'show routes' takes more, and that is an IP address",
			args->words[1]);
	if (arg(args, "export") ? subject != TOPOLOGY : arg(args, "area") != NULL)
		return bad_usage(args, &err,
				 "--export and --area belong together, with 'show topology'");
	if (arg(args, "all") &&
	    (subject != ROUTES || request.address.version || !arg(args, "json")))
		return bad_usage(args, &err, "--all belongs with 'show routes --json'");
	FORMAT(request.what, "%s", arg(args, "export") ? "export" : subjects[subject]);
	if (subject == ROUTES && !request.address.version)
		return show_all_routes(args);
	code = ask(args, &request, &reply);
	if (!code && arg(args, "export") && !arg(args, "json"))
		code = export_area(reply, arg(args, "area"));
	else if (!code)
		(arg(args, "json") ? print_json : printers[subject])(reply);
	json_decref(reply);
	return code;
}

static const struct flag flags[] = {
	{ "all", NULL, "with routes and --json: list every route of a large table" },
	{ "export", NULL, "with topology: print the live network as a .topo file" },
	{ "area", "NAME", "with --export: which area or level (default: the first)" },
	{},
};

const struct command show_command = {
	.name = "show",
	.usage = "[routes [ADDRESS] | links | coverage | topology | counters] [OPTION]...",
	.summary = "Ask a running daemon; with no subject, a summary",
	.examples =
		"  swerve show\n  swerve show routes 192.0.2.7\n  swerve show topology --export | swerve audit -\n",
	.flags = { flags, instance_flag, json_flag },
	.max_words = 2,
	.run = run,
};
