// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

static bool settings_say_keep(void)
{
	struct settings settings;

	settings_salvage(&settings);
	return settings.keep;
}

static int run(const struct args *args)
{
	struct instance instance;
	int code = arg_instance(args, &instance);
	struct error err;

	if (code)
		return code;
	if (arg(args, "unless-keep") && settings_say_keep()) {
		say("the settings say keep, so the data path stays; 'swerve detach --instance %s' removes it",
		    instance.name);
		return EXIT_OK;
	}
	return daemon_detach(instance.name, &err) ? failure(&err) : EXIT_OK;
}

static const struct flag flags[] = {
	{ "unless-keep", NULL, "do nothing if the settings file says keep" }, {}
};

const struct command detach_command = {
	.name = "detach",
	.usage = "[--instance NAME] [--unless-keep]",
	.summary = "Remove whatever a dead or --keep daemon left in the kernel",
	.examples = "  swerve detach\n",
	.flags = { instance_flag, flags },
	.run = run,
};
