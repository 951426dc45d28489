// SPDX-License-Identifier: BSD-2-Clause
/* Tells the file formats apart, and hands the text to the right reader. */
#include <strings.h>

#include "internal.h"

static bool ends_with(const char *name, const char *ending)
{
	size_t length = strlen(name), wanted = strlen(ending);

	return length >= wanted && !strcasecmp(name + length - wanted, ending);
}

static bool declares_router(const char *line)
{
	const char *end = strchrnul(line, '\n');

	line += strspn(line, " \t");
	if (strncasecmp(line, "router", 6) != 0 || !line[6] || !strchr(" \t;,", line[6]))
		return false;
	for (; line + 3 < end; line++)
		if (strchr(" \t;,", line[0]) && !strncasecmp(line + 1, "id", 2) &&
		    strchr(" \t;,", line[3]))
			return true;
	return false;
}

static bool is_topo(const struct text *text)
{
	if (ends_with(text->name, ".topo"))
		return true;
	if (ends_with(text->name, ".csv") || ends_with(text->name, ".tsv"))
		return false;
	for (const char *line = text->bytes; *line; line += *line == '\n') {
		if (declares_router(line))
			return true;
		line = strchrnul(line, '\n');
	}
	return !strpbrk(text->bytes, ",;\t");
}

static int parse_any(struct topology *topo, struct text *text, const char *metric,
		     struct error *err)
{
	if (text->bytes[strspn(text->bytes, " \t\n")] == '<')
		return parse_graphml(topo, text, metric, err);
	if (!is_topo(text))
		return parse_csv(topo, text, metric, err);
	if (metric)
		return fail(err,
			    "%s: --metric is for GraphML and CSV; a .topo file names its metrics",
			    text->name);
	return parse_topo(topo, text, err);
}

int topology_parse(struct topology *topo, struct text *text, const struct read_options *options,
		   struct error *err)
{
	const char *metric = options ? options->metric : NULL;
	int result;

	*topo = (struct topology){};
	result = text_decode(text, err) ? -1 : parse_any(topo, text, metric, err);
	if (!result && topology_finish(topo, err))
		result = fail_within(err, "%s", text->name);
	if (result)
		topology_free(topo);
	return result;
}

int topology_read(struct topology *topo, const char *path, const struct read_options *options,
		  struct error *err)
{
	struct text text;
	int result;

	*topo = (struct topology){};
	if (text_read(&text, path, MAX_TOPOLOGY_FILE, err))
		return -1;
	result = topology_parse(topo, &text, options, err);
	if (!result) {
		note_lone_srlgs(topo, &text);
		topology_say_notes(topo, text.name);
	}
	text_free(&text);
	return result;
}
