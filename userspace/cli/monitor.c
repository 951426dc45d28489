// SPDX-License-Identifier: BSD-2-Clause
#include <time.h>

#include "cli.h"

static void print_event(const json_t *event)
{
	double when = json_number_value(json_at(event, "time"));
	time_t seconds = (time_t)when;
	struct tm parts;
	char clock[16];

	strftime(clock, sizeof(clock), "%T", localtime_r(&seconds, &parts));
	printf("%s.%03d  %-10s%s", clock, (int)((when - (double)seconds) * 1000),
	       json_text_at(event, "kind"), json_text_at(event, "message"));
}

static int run(const struct args *args)
{
	struct instance instance;
	int code = arg_instance(args, &instance);
	struct error err;
	FILE *events;

	if (code)
		return code;
	events = control_open(instance.name, &(struct request){ .command = "monitor" }, &err);
	if (!events)
		return failure(&err);
	for (json_t *event; (event = control_read(events, &err)); json_decref(event)) {
		if (arg(args, "json"))
			json_dumpf(event, stdout, JSON_COMPACT | JSON_REAL_PRECISION(15));
		else
			print_event(event);
		putchar('\n');
		fflush(stdout);
	}
	fclose(events);
	return failure(&err);
}

const struct command monitor_command = {
	.name = "monitor",
	.usage = "[--instance NAME] [--json]",
	.summary = "Print link, repair and recomputation events as they happen",
	.examples = "  swerve monitor\n  swerve monitor --json | jq -r .message\n",
	.flags = { instance_flag, json_flag },
	.run = run,
};
