// SPDX-License-Identifier: BSD-2-Clause
/* From a terminal's log to plain lines, and the means to tell what they are. */
#include <ctype.h>

#include "saved_reading.h"

#define MAX_TIME_STAMP 40

static bool same_character(char c, char wanted)
{
	if (wanted == '#')
		return c >= '0' && c <= '9';
	return c == wanted || wanted == '?' ||
	       ((c ^ wanted) == 0x20 && isalpha((unsigned char)wanted));
}

/* Not fnmatch(), which in a UTF-8 locale first converts both strings, at every call. */
bool line_is(const char *line, const char *pattern)
{
	const char *after_star = NULL, *retry = NULL;

	while (*line) {
		if (*pattern == '*') {
			after_star = ++pattern;
			retry = line;
		} else if (same_character(*line, *pattern)) {
			line++;
			pattern++;
		} else if (after_star) {
			pattern = after_star;
			line = ++retry;
		} else {
			return false;
		}
	}
	return !pattern[*pattern == '*'];
}

const char *line_word(const char *line, int index, char word[SAVED_LINE])
{
	size_t length;

	if (index < 0)
		for (const char *c = line; *c; c++)
			index += (c == line) + (*c == ' ');
	for (; index > 0 && *line; index--) {
		line += strcspn(line, " ");
		line += *line == ' ';
	}
	length = index ? 0 : MIN(strcspn(line, " "), SAVED_LINE - 1);
	memcpy(word, line, length);
	word[length] = '\0';
	return word;
}

bool parse_area_id(const char *text, uint32_t *id)
{
	return id_parse(text, id) || parse_number(text, 0, UINT32_MAX, id);
}

bool cursor_next(struct cursor *cursor)
{
	while (*cursor->next) {
		const char *end = strchrnul(cursor->next, '\n');
		size_t length = MIN(end - cursor->next, SAVED_LINE - 1);

		cursor->start = cursor->next;
		cursor->next = end + (*end == '\n');
		cursor->number++;
		memcpy(cursor->line, cursor->start, length);
		cursor->line[length] = '\0';
		if (length)
			return true;
	}
	return false;
}

/* Returns what follows an escape sequence: a colour, a cursor's move, or a window's title. */
static const char *skip_escape(const char *in)
{
	if (in[1] == ']')
		return in + strcspn(in + 1, "\a\033\n") + 1;
	in += 1 + (in[1] == '[');
	while (*in >= ' ' && *in < '@' && (in[-1] != '\033' || *in < '0'))
		in++;
	return in + (*in >= ' ');
}

/* Copies a line as the screen showed it. Returns the end of the copy, which is never longer. */
static char *render(const char **from, char *start)
{
	const char *in = *from;
	char *out = start;

	while (*in && *in != '\n') {
		if (*in == '\033') {
			in = skip_escape(in);
			continue;
		}
		if (*in == '\b')
			out -= out > start;
		else if (*in == '\t' || (unsigned char)*in >= ' ')
			*out++ = *in == '\t' ? ' ' : *in;
		in++;
	}
	*from = in;
	return out;
}

static char *squeeze_spaces(char *start, const char *end)
{
	char *out = start;

	for (const char *in = start; in < end; in++)
		if (*in != ' ' || (out > start && out[-1] != ' '))
			*out++ = *in;
	return out - (out > start && out[-1] == ' ');
}

/* The length of what a logger, a pager or `birdc -v` has put before the line. */
static size_t length_of_lead(const char *line, size_t length)
{
	static const char *const leads[] = {
		"[*#:##:##*]",	 "--More--(*%)",   "--More--", "-- More --",
		"---(more*)---", "---- More ----", "(END)",    "<--- More --->",
		"1014-",	 "1016-",	   "1017-",
	};
	char lead[MAX_TIME_STAMP + 1];

	if (length == 1 && *line == ':') /* the prompt of less */
		return 1;
	for (size_t i = 0; length && i < ARRAY_SIZE(leads); i++) {
		char last = *line == *leads[i] ? leads[i][strlen(leads[i]) - 1] : '\0';

		for (size_t size = 1; last && size <= MIN(length, MAX_TIME_STAMP); size++) {
			lead[size - 1] = line[size - 1];
			lead[size] = '\0';
			if (lead[size - 1] == last && line_is(lead, leads[i]))
				return size + (size < length && line[size] == ' ');
		}
	}
	return 0;
}

void saved_clean(struct text *text)
{
	const char *in = text->bytes;
	char *out = text->bytes;

	while (*in) {
		char *start = out;

		out = squeeze_spaces(start, render(&in, start));
		for (int pass = 0; pass < 2; pass++) { /* a time, and then a pager's prompt */
			size_t lead = length_of_lead(start, out - start);

			out -= lead;
			if (lead)
				memmove(start, start + lead, out - start);
		}
		if (*in)
			*out++ = *in++;
	}
	*out = '\0';
	text->size = out - text->bytes;
}
