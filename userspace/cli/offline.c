// SPDX-License-Identifier: BSD-2-Clause
/* What plan and audit share. */
#include <unistd.h>

#include "cli.h"

const struct flag planner_flags[] = {
	{ "repair", "LIST",
	  "the repair methods: any of lfa, rlfa, mrt and tilfa, or none (default: all)" },
	{ "gadag", "METHOD",
	  "how the graph behind the two trees is built: lowpoint (default), spf or hybrid" },
	{ "root", "NAME", "build that graph from this router, and not from the elected one" },
	{},
};

/* A report may run to gigabytes, and by default each 4 KB of it is a system call. */
static void prepare_output(void)
{
	static char buffer[1 << 16];

	if (!isatty(STDOUT_FILENO))
		setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
}

static void warn_of_parts(const struct topology *topo)
{
	const struct part *parts = topo->parts.at;

	if (topo->parts.count > 1)
		warn("the network is in %u parts that are not connected: the largest has %u of the %u routers, and no path leads from '%s' to '%s'",
		     topo->parts.count, parts[0].routers, topo->router_count,
		     node_name(topo, parts[0].sample[0]), node_name(topo, parts[1].sample[0]));
}

int load_topology(const struct args *args, struct topology *topo, struct plan_options *options)
{
	const char *repair = arg(args, "repair"), *gadag = arg(args, "gadag");
	struct error err;
	int code;

	prepare_output();
	*options = PLAN_DEFAULTS;
	if ((repair && parse_methods(repair, &options->methods, &err)) ||
	    (gadag && parse_gadag_method(gadag, &options->gadag, &err)))
		return usage_error(args, &err);
	if (check_outputs(args->words[0], arg(args, "html"), &err))
		return failure(&err);
	code = read_network(args, args->words[0], topo);
	if (code)
		return code;
	warn_of_parts(topo);
	if (!arg(args, "root") || !parse_root(topo, arg(args, "root"), &options->root, &err))
		return EXIT_OK;
	topology_free(topo);
	return failure(&err);
}

/* Silent for short runs. A terminal gets one changing line; a log, a line every five seconds. */
void show_progress(const char *stage, uint32_t done, uint32_t total)
{
	static uint64_t due;
	static bool on_screen;
	bool terminal = isatty(STDERR_FILENO);

	if (!due)
		due = now_ns() + NS_PER_S;
	if (done == total && on_screen)
		fputs("\r\033[K", stderr);
	on_screen &= done != total;
	if (done == total || now_ns() < due)
		return;
	due = now_ns() + (terminal ? NS_PER_S / 10 : 5 * NS_PER_S);
	on_screen = terminal;
	fprintf(stderr, "swerve: %s, %u of %u routers%c", stage, done, total,
		terminal ? '\r' : '\n');
}
