// SPDX-License-Identifier: BSD-2-Clause
#include "decimal.h"

#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define MAX_NUMBER 64

/* The length of what parts two groups of thousands at @text, or 0. */
static size_t grouping_at(const char *text, char mark)
{
	size_t length = *text == (mark == '.' ? ',' : '.') || *text == ' ' || *text == '\'';

	/* A narrow no-break space, and a typographic apostrophe. */
	if (!strncmp(text, "\xe2\x80\xaf", 3) || !strncmp(text, "\xe2\x80\x99", 3))
		length = 3;
	return length && strspn(text + length, DIGITS) == 3 ? length : 0;
}

bool parse_decimal(const char *text, char mark, double *value)
{
	char plain[MAX_NUMBER + 1], *out = plain, *end;
	size_t digits, gap;
	bool may_group;

	if (strlen(text) > MAX_NUMBER)
		return false;
	if (*text == '-' || *text == '+')
		*out++ = *text++;
	digits = strspn(text, DIGITS);
	may_group = digits && digits <= 3 && *text != '0';
	out = mempcpy(out, text, digits);
	for (text += digits; may_group && (gap = grouping_at(text, mark)); text += gap + 3)
		out = mempcpy(out, text + gap, 3);
	if (*text == mark) {
		*out++ = '.';
		text++;
	}
	if (text[strspn(text, DIGITS "eE+-")])
		return false;
	memcpy(out, text, strlen(text) + 1);
	*value = strtod(plain, &end);
	return end != plain && !*end;
}

bool is_decimal(const char *text)
{
	double value;

	return parse_decimal(text, '.', &value) || parse_decimal(text, ',', &value);
}
