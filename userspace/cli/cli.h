/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

#include "daemon.h"
#include "report.h"

#define INSTANCE_VARIABLE "SWERVE_INSTANCE"

enum exit_code {
	EXIT_OK,
	EXIT_FAILED,
	EXIT_USAGE
};

struct args {
	const struct command *command;
	VEC(struct given) flags; /* in order */
	char **words, **rest; /* before and after "--" */
	int word_count, rest_count;
};

struct command {
	const char *name, *usage, *summary, *examples;
	const struct flag *flags[4];
	int min_words, max_words;
	bool takes_rest; /* the words after "--" are another program's */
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

extern const struct flag json_flag[], instance_flag[], config_flag[], planner_flags[], file_flags[],
	lab_network_flags[];

struct instance {
	char name[MAX_INSTANCE + 1];
};

struct lab_options;

/* These return an exit code too. */
int arg_instance(const struct args *args, struct instance *instance);
int ask(const struct args *args, const struct request *request, json_t **reply);
typedef void take_route_fn(void *context, json_t *route);
/*
 * Gives @take each route once, and misses none that is there throughout. *@others, unless NULL,
 * sums up those that the topology does not have, and tells whether they were few enough to be given
 * too.
 */
int ask_routes(const struct args *args, take_route_fn *take, void *context, json_t **others);
int load_settings(const struct args *args, struct settings *settings);
int arg_lab_options(const struct args *args, struct lab_options *options);
/* These two return 0 or -1. @chosen is by node, for a flag that lists routers. */
int arg_routers(const struct args *args, const char *flag, const struct topology *topo,
		bool *chosen, struct error *err);
int arg_server(const struct args *args, const struct topology *topo, struct lab_options *options,
	       struct error *err);

struct file_flag_values {
	struct read_options options;
	char ends[256]; /* what options.ends points into */
};

/* Returns an exit code. */
int arg_file_flags(const struct args *args, struct file_flag_values *values);
/* Reads the file as file_flags say. Returns an exit code. */
int read_network(const struct args *args, const char *path, struct topology *topo);
/* Fails if standard output, or @page unless that is NULL, would destroy a topology file. */
int check_outputs(const char *input, const char *page, struct error *err);
/* For plan and audit: reads the file and applies planner_flags. Returns an exit code. */
int load_topology(const struct args *args, struct topology *topo, struct plan_options *options);
void show_progress(const char *stage, uint32_t done, uint32_t total);

extern const struct command run_command, detach_command, show_command, monitor_command,
	reload_command, doctor_command, trace_command, plan_command, audit_command, lab_command,
	demo_command;
