// SPDX-License-Identifier: BSD-2-Clause
/* Flags, help and usage errors, all from a command's description. */
#include <getopt.h>

#include "cli.h"

#define MAX_FLAGS 64
#define FIRST_FLAG 256 /* above every character that getopt returns */

const struct flag json_flag[] = { { "json", NULL, "print JSON" }, {} };

static size_t list_flags(const struct command *command, struct flag *flags)
{
	size_t count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(command->flags); i++)
		for (const struct flag *flag = command->flags[i]; flag && flag->name; flag++)
			flags[count++] = *flag;
	flags[count++] = (struct flag){ "help", NULL, "print this help" };
	return count;
}

/* Further lines of the help go under its first. */
static void print_flag(const char *form, const char *help)
{
	for (size_t length; *help; help += length + !!help[length], form = "") {
		length = strcspn(help, "\n");
		printf("  %-24s %.*s\n", form, (int)length, help);
	}
}

void print_help(const struct command *command)
{
	struct flag flags[MAX_FLAGS];
	size_t count = list_flags(command, flags);

	printf("usage: swerve %s %s\n\n%s.\n\n", command->name, command->usage, command->summary);
	for (size_t i = 0; i < count; i++) {
		char form[64];

		FORMAT(form, "--%s %s", flags[i].name, flags[i].value ? flags[i].value : "");
		print_flag(form, flags[i].help);
	}
	printf("\nExamples:\n%s", command->examples);
}

int usage_error(const struct args *args, const struct error *err)
{
	say("%s", err->text);
	fprintf(stderr, "usage: swerve %s %s\n'swerve %s --help' says more.\n", args->command->name,
		args->command->usage, args->command->name);
	return EXIT_USAGE;
}

int failure(const struct error *err)
{
	say("%s", err->text);
	return EXIT_FAILED;
}

static bool needs_value(const char *word, const struct flag *flags, size_t count)
{
	for (size_t i = 0; i < count && !strncmp(word, "--", 2); i++)
		if (!strcmp(word + 2, flags[i].name))
			return flags[i].value;
	return false;
}

/* Returns how many words are ours: up to "--", or to the command of `lab exec PLACE COMMAND`. */
static int split_rest(struct args *args, int argc, char **argv, const struct flag *flags,
		      size_t count)
{
	int words = 0;
	bool exec = false;

	for (int i = 1; i < argc; i += 1 + needs_value(argv[i], flags, count)) {
		bool dashes = !strcmp(argv[i], "--");

		if (dashes || (exec && words == 2 && *argv[i] != '-')) {
			args->rest = argv + i + dashes;
			args->rest_count = argc - i - dashes;
			return i;
		}
		if (*argv[i] != '-' && !words++)
			exec = !strcmp(argv[i], "exec");
	}
	return argc;
}

int args_parse(struct args *args, const struct command *command, int argc, char **argv)
{
	struct option options[MAX_FLAGS + 1] = {};
	struct flag flags[MAX_FLAGS];
	size_t count = list_flags(command, flags);
	struct error err;
	int found;

	*args = (struct args){ .command = command };
	if (command->takes_rest)
		argc = split_rest(args, argc, argv, flags, count);
	for (size_t i = 0; i < count; i++)
		options[i] = (struct option){ flags[i].name, flags[i].value != NULL, NULL,
					      FIRST_FLAG + (int)i };
	while ((found = getopt_long(argc, argv, ":h", options, NULL)) != -1) {
		if (found == ':')
			return bad_usage(args, &err, "'%s' needs a value", argv[optind - 1]);
		if (found == '?')
			return bad_usage(args, &err, "unknown option '%s'", argv[optind - 1]);
		if (!vec_add(&args->flags,
			     (struct given){ found == 'h' ? "help" : flags[found - FIRST_FLAG].name,
					     optarg ? optarg : "" }))
			exit_for_memory();
	}
	args->words = argv + optind;
	args->word_count = argc - optind;
	if (arg(args, "help"))
		return EXIT_OK;
	if (args->word_count < command->min_words)
		return bad_usage(args, &err, "an argument is missing");
	if (args->word_count > command->max_words)
		return bad_usage(args, &err, "unexpected argument '%s'",
				 args->words[command->max_words]);
	return EXIT_OK;
}

const char *arg(const struct args *args, const char *name)
{
	const char *value = NULL;

	vec_each(given, &args->flags)
		if (!strcmp(given->name, name))
			value = given->value;
	return value;
}

int arg_number(const struct args *args, const char *name, uint32_t min, uint32_t max,
	       uint32_t *value)
{
	const char *text = arg(args, name);
	struct error err;

	if (!text || parse_number(text, min, max, value))
		return EXIT_OK;
	return bad_usage(args, &err, "bad --%s '%s'; expected a whole number from %u to %u", name,
			 text, min, max);
}
