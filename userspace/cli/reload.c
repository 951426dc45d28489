// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

static int run(const struct args *args)
{
	json_t *summary;
	int code = ask(args, &(struct request){ .command = "reload" }, &summary);

	if (code)
		return code;
	if (arg(args, "json"))
		print_json(summary);
	else
		say("reloaded: %lld routes, topology %s", json_count(summary, "coverage.routes"),
		    json_text_at(summary, "digest"));
	json_decref(summary);
	return EXIT_OK;
}

const struct command reload_command = {
	.name = "reload",
	.usage = "[--instance NAME]",
	.summary = "Read the settings and the topology again; an error changes nothing",
	.examples = "  swerve reload\n",
	.flags = { instance_flag, json_flag },
	.run = run,
};
