// SPDX-License-Identifier: BSD-2-Clause
#include <errno.h>
#include <locale.h>

#include "cli.h"

static const struct command *const commands[] = {
	&run_command,	 &show_command,	 &monitor_command, &reload_command,
	&doctor_command, &trace_command, &detach_command,  &plan_command,
	&audit_command,	 &lab_command,	 &demo_command,
};

static void print_commands(FILE *out)
{
	fputs("usage: swerve COMMAND [OPTION]...\n\nIP fast reroute for Linux.\n\n", out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\n'swerve COMMAND --help' has options and examples. Start with: sudo swerve demo\n",
	      out);
}

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i]->name))
			return commands[i];
	say("unknown command '%s'", name);
	return NULL;
}

/* Jansson leaves out what it has no memory for, and a report with a gap must not pass for whole. */
static void *allocate_or_exit(size_t size)
{
	void *memory = malloc(size);

	if (!memory)
		exit_for_memory();
	return memory;
}

static int dispatch(int argc, char **argv)
{
	bool help = argc > 1 && (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") ||
				 !strcmp(argv[1], "help"));
	const struct command *command;
	struct args args;
	int code;

	if (argc == 2 && !strcmp(argv[1], "--version")) {
		puts("swerve " SWERVE_VERSION);
		return EXIT_OK;
	}
	command = argc > 1 + help ? find_command(argv[1 + help]) : NULL;
	if (!command) {
		help &= argc == 2;
		print_commands(help ? stdout : stderr);
		return help ? EXIT_OK : EXIT_USAGE;
	}
	if (help) {
		print_help(command);
		return EXIT_OK;
	}
	/* These three have things to undo before they may end. */
	if (command != &run_command && command != &lab_command && command != &demo_command)
		json_set_alloc_funcs(allocate_or_exit, free);
	code = args_parse(&args, command, argc - 1, argv + 1);
	if (!code && arg(&args, "help"))
		print_help(command);
	else if (!code)
		code = command->run(&args);
	vec_free(&args.flags);
	return code;
}

int main(int argc, char **argv)
{
	int code;

	/* Names are UTF-8, and tables must measure them as such. */
	setlocale(LC_CTYPE, "C.UTF-8");
	code = dispatch(argc, argv);
	if (fflush(stdout) || ferror(stdout)) {
		say("cannot write the output: %s", strerror(errno));
		return EXIT_FAILED;
	}
	return code;
}
