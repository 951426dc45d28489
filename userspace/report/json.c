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
static int write_indented(const char *text, size_t size, void *line)
{
	for (const char *c = text; c < text + size; c++)
		if (*c == '\n')
			fputs(line, stdout);
		else
			putchar(*c);
	return 0;
}

void json_stream_add(struct json_stream *stream, const json_t *item)
{
	if (!stream->has_items)
		begin(stream);
	fputs(stream->has_items ? "," ITEM_LINE : ITEM_LINE, stdout);
	json_dump_callback(item, write_indented, ITEM_LINE, JSON_STYLE);
	stream->has_items = true;
}

void json_stream_end(const struct json_stream *stream)
{
	const char *key;
	json_t *value;

	if (!stream->has_items)
		begin(stream);
	fputs(stream->has_items ? "\n  ]" : "]", stdout);
	json_object_foreach(stream->after, key, value) {
		printf(",\n  \"%s\": ", key);
		json_dump_callback(value, write_indented, "\n  ", JSON_STYLE | JSON_ENCODE_ANY);
	}
	puts("\n}");
}
