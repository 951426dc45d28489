/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "report.h"

enum exit_code {
	EXIT_OK,
	EXIT_FAILED,
	EXIT_USAGE
};

/* A long option. A list of them ends with an empty one. */
struct flag {
	const char *name;
	const char *value; /* what to call its value in the help, or NULL if it takes none */
	const char *help;
};

struct given {
	const char *name, *value;
};

struct args {
	const struct command *command;
	VEC(struct given) flags; /* in order */
	char **words;
	int word_count;
};

struct command {
	const char *name, *usage, *summary, *examples;
	const struct flag *flags[3];
	int min_words, max_words;
	bool takes_settings; /* every setting of the daemon is a flag as well */
	int (*run)(const struct args *args);
};

/* The flag's last value, "" for a flag that takes none, or NULL if it was not given. */
const char *arg(const struct args *args, const char *name);
/* These return an exit code. arg_number() leaves @value alone if the flag was not given. */
int arg_number(const struct args *args, const char *name, uint32_t min, uint32_t max,
	       uint32_t *value);
int usage_error(const struct args *args, const struct error *err);
int failure(const struct error *err);
#define bad_usage(args, err, ...) (error_set(err, 0, __VA_ARGS__), usage_error(args, err))

int args_parse(struct args *args, const struct command *command, int argc, char **argv);
void print_help(const struct command *command);

extern const struct flag json_flag[], instance_flag[], planner_flags[];

/* For plan and audit: reads the file and applies planner_flags. Returns an exit code. */
int load_topology(const struct args *args, struct topology *topo, struct plan_options *options);
void show_progress(const char *stage, uint32_t done, uint32_t total);

extern const struct command plan_command, audit_command;
