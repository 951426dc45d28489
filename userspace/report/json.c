// SPDX-License-Identifier: BSD-2-Clause
/* JSON on standard output. */
#include "report.h"

#define JSON_STYLE (JSON_INDENT(2) | JSON_REAL_PRECISION(10))
#define ITEM_LINE "\n    "

void print_json(const json_t *value)
{
	json_dumpf(value, stdout, JSON_STYLE);
	putchar('\n');
}

static void begin(const struct json_stream *stream)
{
	printf("{\n  \"%s\": [", stream->key);
}

/* A newline within a string is escaped, so every one here ends a line. */
static int write_indented(const char *text, size_t size, void *unused)
{
	for (const char *c = text; c < text + size; c++)
		if (*c == '\n')
			fputs(ITEM_LINE, stdout);
		else
			putchar(*c);
	return 0;
}

void json_stream_add(struct json_stream *stream, const json_t *item)
{
	if (!stream->has_items)
		begin(stream);
	fputs(stream->has_items ? "," ITEM_LINE : ITEM_LINE, stdout);
	json_dump_callback(item, write_indented, NULL, JSON_STYLE);
	stream->has_items = true;
}

void json_stream_end(const struct json_stream *stream)
{
	if (!stream->has_items)
		begin(stream);
	puts(stream->has_items ? "\n  ]\n}" : "]\n}");
}
