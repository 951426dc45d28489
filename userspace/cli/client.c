// SPDX-License-Identifier: BSD-2-Clause
/* What the commands that talk to a daemon share. */
#include "cli.h"

const struct flag instance_flag[] = {
	{ "instance", "NAME", "which daemon on this host (default: default)" }, {}
};

/* The flag, or the variable that `lab exec` sets, or the settings file's, or "default". */
int arg_instance(const struct args *args, struct instance *instance)
{
	const char *name =
		arg(args, "instance") ? arg(args, "instance") : getenv(INSTANCE_VARIABLE);
	struct settings settings;
	struct error err;

	if (name && check_instance_name(name, &err))
		return usage_error(args, &err);
	if (!name)
		settings_salvage(&settings); /* a broken file must not lock the operator out */
	FORMAT(instance->name, "%s", name ? name : settings.instance);
	return EXIT_OK;
}

int ask(const struct args *args, const struct request *request, json_t **reply)
{
	struct instance instance;
	int code = arg_instance(args, &instance);
	struct error err;

	*reply = code ? NULL : control_ask(instance.name, request, &err);
	return code || *reply ? code : failure(&err);
}
