// SPDX-License-Identifier: BSD-2-Clause
/* Tells the file formats apart: by what a file holds, and where that says too little, by its name.
 */
#include <ctype.h>
#include <regex.h>
#include <strings.h>

#include "internal.h"

#define HEAD_BYTES 2048
#define YAML_LINES 20
#define SAVE_AS_CSV "save the sheet of links as CSV"

struct foreign {
	const char *sign, *name, *advice;
};

static int refuse(const struct text *text, const struct foreign *format, struct error *err)
{
	return fail(err, "%s: this is %s, which is not read; %s%s" FORMATS_READ, text->name,
		    format->name, format->advice ? format->advice : "", format->advice ? ". " : "");
}

int refuse_binary_format(const struct text *text, struct error *err)
{
	static const struct foreign formats[] = {
		{ "PK\3\4", "a ZIP archive, such as an Excel workbook or a Visio drawing",
		  SAVE_AS_CSV },
		{ "\xd0\xcf\x11\xe0", "an Excel (.xls) or other Office file", SAVE_AS_CSV },
		{ "\x1f\x8b", "a gzip archive", "unpack it" },
		{ "\xfd"
		  "7zXZ",
		  "an xz archive", "unpack it" },
		{ "\x28\xb5\x2f\xfd", "a zstd archive", "unpack it" },
		{ "%PDF-", "a PDF document", NULL },
		{ "\x89PNG", "a PNG picture", NULL },
		{ "{\\rtf", "rich text (RTF)", "save it as plain text" },
		{ "SQLite format", "an SQLite database", "export the links as CSV" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (!strncmp(text->bytes, formats[i].sign, strlen(formats[i].sign)))
			return refuse(text, &formats[i], err);
	return 0;
}

static bool is_named(const char *name, const char *endings)
{
	const char *dot = strrchr(name, '.');
	size_t length = dot ? strlen(dot) : 0;
	const char *found = dot ? strcasestr(endings, dot) : NULL;

	return found && (!found[length] || found[length] == ' ');
}

bool is_topology_file_name(const char *name)
{
	return is_named(name, ".topo .csv .tsv .graphml .gml .yml .yaml .lsdb");
}

static const char *next_line(const char *line)
{
	line = strchrnul(line, '\n');
	return line + (*line == '\n');
}

/* Past blank lines and comments, those of C++ too. */
static const char *skip_comments(const char *line)
{
	for (; *line; line = next_line(line)) {
		const char *start = line + strspn(line, " \t");

		if (!strchr("#\n", *start) && strncmp(start, "//", 2) != 0)
			break;
	}
	return line;
}

static bool matches(const char *text, const char *pattern)
{
	char head[HEAD_BYTES];
	regex_t regex;
	bool found;

	if (regcomp(&regex, pattern, REG_EXTENDED | REG_NOSUB | REG_ICASE))
		return false;
	FORMAT(head, "%.*s", HEAD_BYTES - 1, text + strspn(text, " \t"));
	found = !regexec(&regex, head, 0, NULL, 0);
	regfree(&regex);
	return found;
}

static bool declares_router(const char *line)
{
	const char *end = strchrnul(line, '\n');

	line += strspn(line, " \t");
	if (strncasecmp(line, "router", 6) != 0 || !line[6] || !strchr(" \t;,", line[6]))
		return false;
	for (; line + 4 < end; line++)
		if (strchr(" \t;,", line[0]) && !strncasecmp(line + 1, "id", 2) &&
		    strchr(" \t;,", line[3]) &&
		    isdigit((unsigned char)line[3 + strspn(line + 3, " \t;,")]))
			return true;
	return false;
}

static bool opens_topology(const char *line)
{
	return !strncmp(line, "topology:", 9) && strchr("\n#{&", line[9 + strspn(line + 9, " \t")]);
}

static bool any_line(const char *line, bool (*test)(const char *line))
{
	for (; *line; line = next_line(line))
		if (test(line))
			return true;
	return false;
}

/* Each of its first lines is "key:", an item, or indented under one. */
static bool is_yaml(const char *line)
{
	for (unsigned int count = 0; *line && count < YAML_LINES; count++) {
		size_t key = strcspn(line, ":,; \t\n");

		if (!(line[key] == ':' && strchr(" \n", line[key + 1])) && *line != '-' &&
		    !(count && *line == ' '))
			return false;
		line = skip_comments(next_line(line));
	}
	return true;
}

static const struct foreign *find_foreign(const char *start)
{
	static const struct foreign formats[] = {
		{ "^(/\\*.*\\*/\\s*)?(strict\\s+)?(di)?graph(\\s+(\"[^\"]*\"|[^ \t\n{]+))?\\s*\\{",
		  "a Graphviz DOT file", "'gv2gml FILE | swerve audit -' converts it" },
		{ "^(\\{\\s*[\"}]|\\[\\s*[][{\"])", "JSON", NULL },
		{ "^(graph|flowchart) +(TB|TD|BT|LR|RL)\\b", "a Mermaid diagram", NULL },
		{ "^\\*(vertices|network)\\b", "a Pajek network", NULL },
		{ "^NODES [0-9]+\n", "a REPETITA graph", NULL },
		{ "^\\?SNDlib", "an SNDlib network", NULL },
		{ "^(!|frr version |hostname [^,;\n]*\n|router id [0-9.]+;|Building configuration)",
		  "a router's configuration", "save its link-state database instead" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (matches(start, formats[i].sign))
			return &formats[i];
	return NULL;
}

/* By a sign that no other format has. -1 if there is none. */
static int format_by_content(const struct text *text, const char *start)
{
	if (text->bytes[strspn(text->bytes, " \t\n")] == '<')
		return FORMAT_GRAPHML;
	if (matches(start, "^((\\w+\\s+(\"[^\"]*\"|[0-9.]+)|#[^\n]*)\\s+)*graph\\s*\\["))
		return FORMAT_GML;
	return any_line(start, opens_topology) ? FORMAT_CONTAINERLAB : -1;
}

/* A database that is read never comes here. This one is quoted in a mail, or part of a log. */
static bool quotes_database(const struct text *text)
{
	return strstr(text->bytes, "Advertising Router: ") ||
	       strstr(text->bytes, "link-state database:") ||
	       (strstr(text->bytes, "stubnet ") && strstr(text->bytes, " metric "));
}

int find_format(const struct text *text, struct error *err)
{
	const char *start = skip_comments(text->bytes);
	const struct foreign *foreign;
	int format;

	/* The commonest case, and the largest files, first. */
	if (declares_router(start) && !strchr(";", strchrnul(start, '\n')[-1]) &&
	    !is_named(text->name, ".csv .tsv"))
		return FORMAT_TOPO;
	format = format_by_content(text, start);
	if (format >= 0)
		return format;
	foreign = find_foreign(start);
	if (foreign)
		return refuse(text, foreign, err);
	if (is_named(text->name, ".csv .tsv"))
		return FORMAT_CSV;
	if (is_named(text->name, ".topo") || !*start || any_line(start, declares_router) ||
	    matches(start, "^(router|lan|link|prefix) [^,;\t\n]*(\n|$)"))
		return FORMAT_TOPO;
	if (quotes_database(text))
		return fail(
			err,
			"%s: this looks like a link-state database, but cannot be read here; remove whatever stands before each line, such as '> ' or a time, and give it to 'swerve audit'",
			text->name);
	if (is_named(text->name, ".yml .yaml") || is_yaml(start))
		return FORMAT_CONTAINERLAB;
	if (is_named(text->name, ".gml"))
		return FORMAT_GML;
	if (strpbrk(text->bytes, ",;\t|"))
		return FORMAT_CSV;
	return fail(
		err,
		"%s: the format is not known; it begins '%.*s'. A list of links needs commas, semicolons or tabs between its cells. " FORMATS_READ,
		text->name, (int)MIN(strcspn(start, "\n"), 40), start);
}
