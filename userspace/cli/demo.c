// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"
#include "lab.h"

/* Returns an exit code. */
static int read_topology(const struct args *args, const struct lab_options *options,
			 struct topology *topo)
{
	const char *built_in = options->server_routing ? demo_server_topology : demo_topology;
	struct error err;
	struct text text;
	int result;

	if (args->word_count)
		return read_network(args, args->words[0], topo);
	result = text_copy(&text, "demo.topo", built_in, strlen(built_in), &err) ||
		 topology_parse(topo, &text, NULL, &err);
	text_free(&text);
	return result ? failure(&err) : EXIT_OK;
}

static int run(const struct args *args)
{
	struct lab_options options;
	int code = arg_lab_options(args, &options);
	struct topology topo;
	struct error err;
	json_t *story;

	if (!code)
		code = read_topology(args, &options, &topo);
	if (code)
		return code;
	lab_catch_signals();
	story = arg_server(args, &topo, &options, &err) ?
			NULL :
			demo_run(&topo, options, arg(args, "json"), &err);
	topology_free(&topo);
	if (!story)
		return failure(&err);
	if (arg(args, "json"))
		print_json(story);
	json_decref(story);
	return EXIT_OK;
}

const struct command demo_command = {
	.name = "demo",
	.usage = "[FILE] [OPTION]... [-- DAEMON-FLAG...]",
	.summary = "Build a lab, send traffic, cut a link, kill a router, and show the loss",
	.examples =
		"  swerve demo\n  swerve demo net.topo --igp frr-ospf\n  swerve demo --switched -- --bfd 2\n"
		"  swerve demo --bgp 100000 --igp bird\n  swerve demo --kernel frr\n",
	.flags = { lab_network_flags, file_flags, json_flag },
	.max_words = 1,
	.takes_rest = true,
	.run = run,
};
