// SPDX-License-Identifier: BSD-2-Clause
#include "dataplane/refusal.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOG_BEGINS "-- BEGIN PROG LOAD LOG --\n"
#define MAX_VERDICT_LINES 3
#define MAX_QUOTED_LINE 160

/* libbpf's callback has no context. */
static FILE *transcript;

static int record(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_WARN ? vfprintf(transcript, format, args) : 0;
}

/* libbpf loads an object only once, so this is a copy with the same constants and sizes. */
static void load_copy(const struct bpf_object_skeleton *failed,
		      const struct bpf_object_open_opts *options)
{
	struct bpf_object *copy = bpf_object__open_mem(failed->data, failed->data_sz, options);
	struct bpf_map *original = NULL, *map;

	if (!copy)
		return;
	bpf_object__for_each_map(map, copy) {
		const void *value;
		size_t size;

		original = bpf_object__next_map(*failed->obj, original);
		value = bpf_map__initial_value(original, &size);
		if (value)
			bpf_map__set_initial_value(map, value, size);
		else
			bpf_map__set_max_entries(map, bpf_map__max_entries(original));
	}
	bpf_object__load(copy);
	bpf_object__close(copy);
}

/* libbpf's warnings, which include the verifier's log, or NULL. */
static char *hear_libbpf(const struct bpf_object_skeleton *failed,
			 const struct bpf_object_open_opts *options)
{
	libbpf_print_fn_t before;
	char *text = NULL;
	size_t size;

	transcript = open_memstream(&text, &size);
	if (!transcript)
		return NULL;
	before = libbpf_set_print(record);
	load_copy(failed, options);
	libbpf_set_print(before);
	fclose(transcript);
	return text;
}

static bool begins(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static int length_of(const char *line)
{
	return (int)MIN(strcspn(line, "\n"), MAX_QUOTED_LINE);
}

static const char *next_line(const char *line)
{
	line += strcspn(line, "\n");
	return line + (*line != '\0');
}

static bool is_statistic(const char *line)
{
	return begins(line, "processed ") || begins(line, "verification time") ||
	       begins(line, "stack depth");
}

/* A step of the trace begins with an instruction's number, and its source with a semicolon. */
void refusal_quote(const char *log, struct error *reason)
{
	const char *verdict[MAX_VERDICT_LINES], *source = NULL;
	uint32_t count = 0;

	for (const char *line = log; *line && !begins(line, "-- END"); line = next_line(line)) {
		if (*line == ';')
			source = line + strspn(line, "; \t");
		if (*line == ';' || isdigit((unsigned char)*line))
			count = 0;
		else if (*line != '\n' && !is_statistic(line))
			verdict[count++ % MAX_VERDICT_LINES] = line;
	}
	reason->text[0] = '\0';
	for (uint32_t i = count - MIN(count, MAX_VERDICT_LINES); i < count; i++) {
		const char *line = verdict[i % MAX_VERDICT_LINES];
		struct error so_far = *reason;

		error_set(reason, 0, "%s%s%.*s", so_far.text, *so_far.text ? "; " : "",
			  length_of(line), line);
	}
	if (count && source) {
		struct error so_far = *reason;

		error_set(reason, 0, "%s, at '%.*s'", so_far.text, length_of(source), source);
	}
}

/* From the line "libbpf: prog 'NAME': ..." that ends at @end. */
static void name_program(const char *text, const char *end, char *name, size_t size)
{
	const char *line = memrchr(text, '\n', end - text);
	const char *quote = strchr(line ? line : text, '\'');

	if (quote && quote < end)
		format_text(name, size, "%.*s", (int)strcspn(quote + 1, "'"), quote + 1);
}

void refusal_explain(const struct bpf_object_skeleton *failed,
		     const struct bpf_object_open_opts *options, const char *compiler, int code,
		     struct error *err)
{
	char *text = hear_libbpf(failed, options), program[64] = "a program";
	const char *log = text ? strstr(text, LOG_BEGINS) : NULL;
	struct error reason = {};

	if (log) {
		name_program(text, log, program, sizeof(program));
		refusal_quote(log + strlen(LOG_BEGINS), &reason);
	}
	if (*reason.text)
		error_set(
			err, 0,
			"the verifier refused %s, as built by %s: %s (SWERVE_DEBUG=1 shows its whole log)",
			program, compiler, reason.text);
	else
		error_set(
			err, code,
			"cannot load the BPF programs, as built by %s (%.*s; SWERVE_DEBUG=1 shows more)",
			compiler, text ? length_of(text) : 0, text ? text : "");
	free(text);
}
