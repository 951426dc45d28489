// SPDX-License-Identifier: BSD-2-Clause
/* The flags that settle what a file of another tool leaves open. */
#include "cli.h"

/* *@choice is the word's index, and stays 0 if the flag was not given. Returns an exit code. */
static int arg_choice(const struct args *args, const char *name, const char *const *words,
		      size_t count, const char *expected, int *choice)
{
	const char *word = arg(args, name);
	struct error err;

	*choice = word ? find_word(word, words, count) : 0;
	return *choice < 0 ?
		       bad_usage(args, &err, "bad --%s '%s'; expected %s", name, word, expected) :
		       EXIT_OK;
}

static int arg_ends(const struct args *args, struct file_flag_values *values)
{
	const char *given = arg(args, "ends");
	struct error err;
	char *comma;

	if (!given)
		return EXIT_OK;
	comma = FORMAT(values->ends, "%s", given) ? strchr(values->ends, ',') : NULL;
	if (!comma || comma == values->ends || !comma[1] || strchr(comma + 1, ','))
		return bad_usage(
			args, &err,
			"bad --ends '%.80s'; expected two columns, by name or by number, such as 'Site A,Site B' or 1,3",
			given);
	*comma = '\0';
	values->options.ends[0] = text_trim(values->ends);
	values->options.ends[1] = text_trim(comma + 1);
	return EXIT_OK;
}

int arg_file_flags(const struct args *args, struct file_flag_values *values)
{
	static const char *const answers[] = { [HEADER_YES] = "yes", [HEADER_NO] = "no" };
	static const char *const repeats[] = {
		[REPEATS_KEEP] = "keep", [REPEATS_PAIR] = "pair", [REPEATS_MERGE] = "merge"
	};
	static const char *const marks[] = { NULL, "point", "comma" };
	int header, repeat, mark;

	if (arg_choice(args, "header", answers, ARRAY_SIZE(answers), "yes or no", &header) ||
	    arg_choice(args, "repeats", repeats, ARRAY_SIZE(repeats), "keep, pair or merge",
		       &repeat) ||
	    arg_choice(args, "decimal", marks, ARRAY_SIZE(marks), "point or comma", &mark))
		return EXIT_USAGE;
	values->options = (struct read_options){ .metric = arg(args, "metric"),
						 .reverse = arg(args, "reverse"),
						 .header = header,
						 .repeats = repeat,
						 .decimal_mark = "\0.,"[mark] };
	return arg_ends(args, values);
}
