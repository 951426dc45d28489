// SPDX-License-Identifier: BSD-2-Clause
/* Cells, one at a time. libsmartcols can align only a table that it holds whole. */
#include <wchar.h>
#include <wctype.h>

#include "internal.h"

#define ESCAPE_WIDTH 4

static size_t put_escaped(FILE *out, const char *bytes, size_t size)
{
	for (size_t i = 0; out && i < size; i++)
		fprintf(out, "\\x%02x", (unsigned char)bytes[i]);
	return size * ESCAPE_WIDTH;
}

static void put_bytes(FILE *out, const char *bytes, size_t size)
{
	if (out)
		fwrite_unlocked(bytes, 1, size, out);
}

/* What cannot be shown is escaped, and so is the backslash of what looks like an escape. */
static size_t put_character(FILE *out, const char **text)
{
	const char *start = *text;
	wchar_t character = 0;
	size_t size = mbrtowc(&character, start, MB_CUR_MAX, &(mbstate_t){});
	bool valid = size <= MB_CUR_MAX;

	size = valid ? size : 1;
	*text += size;
	if (!valid || !iswprint(character) || (start[0] == '\\' && start[1] == 'x'))
		return put_escaped(out, start, size);
	put_bytes(out, start, size);
	return wcwidth(character);
}

size_t put_text(FILE *out, const char *text)
{
	size_t width = 0;

	while (*text) {
		size_t plain = 0;

		while (text[plain] >= ' ' && text[plain] <= '~' && text[plain] != '\\')
			plain++;
		put_bytes(out, text, plain);
		text += plain;
		width += plain + (*text ? put_character(out, &text) : 0);
	}
	return width;
}

size_t put_cell(FILE *out, const json_t *value)
{
	const json_t *item;
	size_t width = 0, i;

	if (!json_array_size(value))
		return put_text(out, json_string_length(value) ? json_string_value(value) : "-");
	json_array_foreach(value, i, item) {
		width += put_text(out, i ? ", " : "");
		width += put_text(out, json_string_value(item));
	}
	return width;
}

void put_spaces(FILE *out, size_t count)
{
	while (count--)
		putc_unlocked(' ', out);
}
