// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"
#include "lab.h"

static int run(const struct args *args)
{
	struct lab_options options;
	int code = arg_lab_options(args, &options), result;
	struct topology topo;
	struct error err;
	struct text text;
	json_t *story;

	if (code)
		return code;
	if (args->word_count) {
		result = topology_read(&topo, args->words[0], arg(args, "metric"), &err);
	} else {
		result = text_copy(&text, "demo.topo", demo_topology, strlen(demo_topology), &err) ?
				 -1 :
				 topology_parse(&topo, &text, NULL, &err);
		text_free(&text);
	}
	if (result)
		return failure(&err);
	lab_catch_signals();
	story = demo_run(&topo, options, arg(args, "json"), &err);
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
		"  swerve demo\n  swerve demo net.topo --igp frr-ospf\n  swerve demo --switched -- --bfd 2\n",
	.flags = { lab_network_flags, json_flag },
	.max_words = 1,
	.takes_rest = true,
	.run = run,
};
