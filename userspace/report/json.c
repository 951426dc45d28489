// SPDX-License-Identifier: BSD-2-Clause
/* JSON on standard output. */
#include "report.h"

#define JSON_STYLE (JSON_INDENT(2) | JSON_REAL_PRECISION(10))
#define KEY_LINE "\n  "
#define ITEM_LINE "\n    "

void print_json(const json_t *value)
{
	json_dumpf(value, stdout, JSON_STYLE);
	putchar('\n');
}

/* What begins each new line, and where the text goes. */
struct margin {
	const char *line;
	FILE *out;
};

/* A newline within a string is escaped, so every one here ends a line. */
static int write_indented(const char *text, size_t size, void *context)
{
	const struct margin *margin = context;

	for (const char *c = text; c < text + size; c++)
		if (*c == '\n')
			fputs_unlocked(margin->line, margin->out);
		else
			putc_unlocked(*c, margin->out);
	return 0;
}

static int dump_indented(const json_t *value, const char *line, FILE *out)
{
	return json_dump_callback(value, write_indented, &(struct margin){ line, out },
				  JSON_STYLE | JSON_ENCODE_ANY);
}

static void print_keys(json_t *object, const char *before_each, const char *after_each)
{
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value) {
		printf("%s" KEY_LINE "\"%s\": ", before_each, key);
		dump_indented(value, KEY_LINE, stdout);
		fputs(after_each, stdout);
	}
}

static void begin(const struct json_stream *stream)
{
	putchar('{');
	print_keys(stream->before, "", ",");
	printf(KEY_LINE "\"%s\": [", stream->key);
}

void json_stream_next(struct json_stream *stream)
{
	if (!stream->has_items)
		begin(stream);
	fputs_unlocked(stream->has_items ? "," ITEM_LINE : ITEM_LINE, stdout);
	stream->has_items = true;
}

void json_stream_add(struct json_stream *stream, const json_t *item)
{
	json_stream_next(stream);
	dump_indented(item, ITEM_LINE, stdout);
}

char *json_stream_text(const json_t *item)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	bool failed = !out || dump_indented(item, ITEM_LINE, out) || ferror(out);

	if ((!out || !fclose(out)) && !failed)
		return text;
	free(text);
	return NULL;
}

void json_stream_end(const struct json_stream *stream)
{
	if (!stream->has_items)
		begin(stream);
	fputs(stream->has_items ? KEY_LINE "]" : "]", stdout);
	print_keys(stream->after, ",", "");
	puts("\n}");
}
