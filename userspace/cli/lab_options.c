// SPDX-License-Identifier: BSD-2-Clause
/* The flags that say what kind of lab to build, for `lab up` and `demo`. */
#include "cli.h"
#include "lab.h"

#define IPV4_PER_IPV6_ROUTE 5 /* about as in the Internet's table */

const struct flag lab_network_flags[] = {
	{ "igp", "DAEMON", "run frr-ospf, frr-isis or bird, and swerve beside it" },
	{ "discover", NULL, "the daemons use --discover, not the file" },
	{ "bgp", "ROUTES", "also run iBGP, with that many prefixes from outside the network" },
	{ "kernel", "ROUTING", "run swerve on one server only, routed by static, frr or bird" },
	{ "server", "ROUTER", "with --kernel: the server (default: the first router)" },
	{ "family", "4|6", "address the links in one family only" },
	{ "mtu", "BYTES", "the MTU of every link" },
	{ "switched", NULL, "put a Linux bridge in each link, for cuts that keep the carrier" },
	{},
};

static int arg_bgp(const struct args *args, struct lab_options *options)
{
	uint32_t routes = 0;
	struct error err;

	if (arg_number(args, "bgp", 1, MAX_OUTSIDE_ROUTES, &routes))
		return EXIT_USAGE;
	if (arg(args, "exits") && (!routes || !*arg(args, "exits")))
		return bad_usage(args, &err, "--exits needs --bgp, and at least one router");
	if (!routes)
		return EXIT_OK;
	if (arg(args, "discover"))
		return bad_usage(args, &err, "--bgp needs an IGP, not --discover");
	if (!arg(args, "igp"))
		options->source = SOURCE_FRR_OSPF;
	if (options->family[IPV4])
		options->outside_routes[IPV4] = routes;
	if (options->family[IPV6])
		options->outside_routes[IPV6] =
			options->family[IPV4] ? MAX(routes / IPV4_PER_IPV6_ROUTE, 1) : routes;
	return EXIT_OK;
}

static int arg_kernel(const struct args *args, struct lab_options *options)
{
	const char *word = arg(args, "kernel");
	int routing = word ? find_word(word, server_routing_names, SERVER_ROUTINGS) : NO_SERVER;
	struct error err;

	if (routing < 0)
		return bad_usage(args, &err, "bad --kernel '%s'; expected static, frr or bird",
				 word);
	if (routing && options->source != SOURCE_FILE)
		return bad_usage(args, &err,
				 "--kernel does not go with --igp, --bgp or --discover");
	if (!routing && arg(args, "server"))
		return bad_usage(args, &err, "--server needs --kernel");
	options->server_routing = routing;
	return EXIT_OK;
}

int arg_lab_options(const struct args *args, struct lab_options *options)
{
	const char *igp = arg(args, "igp"), *family = arg(args, "family");
	int source = igp		   ? find_word(igp, source_names, SOURCE_KINDS) :
		     arg(args, "discover") ? SOURCE_DISCOVER :
					     SOURCE_FILE;
	struct error err;

	if (igp && (source < 0 || !source_is_igp(source) || arg(args, "discover")))
		return bad_usage(
			args, &err,
			"bad --igp '%s'; expected frr-ospf, frr-isis or bird, and no --discover",
			igp);
	if (family && strcmp(family, "4") != 0 && strcmp(family, "6") != 0)
		return bad_usage(args, &err, "bad --family '%s'; expected 4 or 6", family);
	*options = (struct lab_options){
		.source = source,
		.family = { !family || *family == '4', !family || *family == '6' },
		.no_daemons = arg(args, "no-daemons"),
		.switched = arg(args, "switched"),
		.daemon_flags = args->rest,
		.daemon_flag_count = args->rest_count,
	};
	if (arg_bgp(args, options) || arg_kernel(args, options))
		return EXIT_USAGE;
	return arg_number(args, "mtu", 1280, MAX_PUNTED, &options->mtu);
}

int arg_routers(const struct args *args, const char *flag, const struct topology *topo,
		bool *chosen, struct error *err)
{
	const char *list = arg(args, flag);
	char name[MAX_NAME + 1];

	for (size_t length; list && *list; list += length + !!list[length]) {
		int node;

		length = strcspn(list, ",");
		FORMAT(name, "%.*s", (int)length, list);
		node = topology_lookup_router(topo, name, err);
		if (node < 0)
			return fail_within(err, "--%s", flag);
		chosen[node] = true;
	}
	return 0;
}

int arg_server(const struct args *args, const struct topology *topo, struct lab_options *options,
	       struct error *err)
{
	int node = arg(args, "server") ? topology_lookup_router(topo, arg(args, "server"), err) : 0;

	if (node < 0)
		return fail_within(err, "--server");
	options->server = node;
	return 0;
}
