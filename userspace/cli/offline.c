// SPDX-License-Identifier: BSD-2-Clause
/* What plan and audit share. */
#include <unistd.h>

#include "cli.h"

const struct flag planner_flags[] = {
	{ "repair", "LIST", "of lfa, rlfa, mrt and tilfa, or none (default: all)" },
	{ "gadag", "METHOD", "lowpoint (default), spf or hybrid" },
	{ "root", "NAME", "use this GADAG root instead of the elected one" },
	{},
};

/* Jansson leaves out what it has no memory for, and a report with a gap must not pass for whole. */
static void *allocate_or_exit(size_t size)
{
	void *memory = malloc(size);

	if (memory)
		return memory;
	say("out of memory");
	exit(EXIT_FAILED);
}

/* A report may run to gigabytes, and by default each 4 KB of it is a system call. */
static void prepare_output(void)
{
	static char buffer[1 << 16];

	if (!isatty(STDOUT_FILENO))
		setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
	json_set_alloc_funcs(allocate_or_exit, free);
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
	code = read_network(args, args->words[0], topo);
	if (code)
		return code;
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
