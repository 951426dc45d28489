// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

int load_settings(const struct args *args, struct settings *settings)
{
	struct error err;
	int result = settings_load(settings, args->flags.at, args->flags.count, &err);

	return result == BAD_FLAG ? usage_error(args, &err) : result ? failure(&err) : EXIT_OK;
}

static int run(const struct args *args)
{
	struct settings settings;
	int code = load_settings(args, &settings);
	struct error err;

	if (code)
		return code;
	if (!settings.source.kind)
		return bad_usage(
			args, &err,
			"no source of the topology; give --topology FILE, --discover, --igp DAEMON or --kernel, here or in the settings file");
	if (!arg(args, "check"))
		return daemon_run(&settings, args->flags.at, args->flags.count, &err) ?
			       failure(&err) :
			       EXIT_OK;
	if (daemon_check(&settings, &err))
		return failure(&err);
	say("the settings are valid");
	return EXIT_OK;
}

const struct flag config_flag[] = {
	{ "config", "FILE", "the settings file (default: " DEFAULT_CONFIG ")" }, {}
};

static const struct flag flags[] = {
	{ "check", NULL, "check the settings and the topology file, and exit" }, {}
};

const struct command run_command = {
	.name = "run",
	.usage = "--topology FILE | --discover | --igp DAEMON | --kernel [OPTION]...",
	.summary = "Run the daemon, in the foreground",
	.examples = "  swerve run --igp frr-ospf\n"
		    "  swerve run --kernel --bfd 10\n"
		    "  swerve run --topology net.topo --router r1 --bfd 10\n"
		    "  swerve run --config new.conf --check\n",
	.flags = { setting_flags, config_flag, flags },
	.run = run,
};
