// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

static int run(const struct args *args)
{
	struct instance instance;
	int code = arg_instance(args, &instance);
	struct error err;

	if (code)
		return code;
	return daemon_detach(instance.name, &err) ? failure(&err) : EXIT_OK;
}

const struct command detach_command = {
	.name = "detach",
	.usage = "[--instance NAME]",
	.summary = "Remove whatever a dead or --keep daemon left in the kernel",
	.examples = "  swerve detach\n",
	.flags = { instance_flag },
	.run = run,
};
