// SPDX-License-Identifier: BSD-2-Clause
#include "cli.h"

static int run(const struct args *args)
{
	struct settings settings;
	struct instance instance;
	int code = load_settings(args, &settings);
	json_t *findings, *finding;
	struct error err;
	size_t i;

	if (code)
		return code;
	if (!arg(args, "config") && !arg_instance(args, &instance))
		FORMAT(settings.instance, "%s", instance.name);
	findings = daemon_doctor(&settings, &err);
	if (!findings)
		return failure(&err);
	json_array_foreach(findings, i, finding) {
		if (!strcmp(json_text_at(finding, "status"), "fail"))
			code = EXIT_FAILED;
		if (arg(args, "json"))
			continue;
		printf("%-6s%-14s%s\n", json_text_at(finding, "status"),
		       json_text_at(finding, "check"), json_text_at(finding, "finding"));
		if (json_at(finding, "fix"))
			printf("%20sto mend: %s\n", "", json_text_at(finding, "fix"));
	}
	findings = json_pack("{so}", "findings", findings);
	if (arg(args, "json"))
		print_json(findings);
	json_decref(findings);
	return code;
}

const struct command doctor_command = {
	.name = "doctor",
	.usage = "[OPTION]...",
	.summary = "Check this host, before or after attaching; exit 1 if something would fail",
	.examples = "  swerve doctor\n  swerve doctor --igp bird --mode repair-only\n",
	.flags = { setting_flags, config_flag, json_flag },
	.run = run,
};
