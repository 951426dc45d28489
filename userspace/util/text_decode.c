// SPDX-License-Identifier: BSD-2-Clause
/* From the bytes of a file to UTF-8 with plain line ends. */
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "text.h"

/* By the byte-order mark, or else by the zero bytes beside the first, ASCII, character. */
static const char *wide_encoding(const struct text *text)
{
	const char *start = text->bytes;

	if (text->size < 4)
		return NULL;
	if (!memcmp(start, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (!memcmp(start, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if (!memcmp(start, "\xff\xfe", 2) || (start[0] && !start[1] && !start[3]))
		return "UTF-16LE";
	if (!memcmp(start, "\xfe\xff", 2) || (!start[0] && start[1] && !start[2]))
		return "UTF-16BE";
	return NULL;
}

static int convert(struct text *text, const char *encoding, struct error *err)
{
	size_t in_left = text->size, room = text->size * 2, out_left = room, done;
	iconv_t converter = iconv_open("UTF-8", encoding);
	char *in = text->bytes, *bytes, *out;

	if ((intptr_t)converter == -1)
		return fail_errno(err, errno, "%s: cannot convert %s", text->name, encoding);
	bytes = out = calloc(1, room + 1);
	done = bytes ? iconv(converter, &in, &in_left, &out, &out_left) : 0;
	iconv_close(converter);
	if (!bytes)
		return fail_memory(err);
	if (done == (size_t)-1) {
		free(bytes);
		return fail(err, "%s: the file begins as %s but byte %zu is not; save it as UTF-8",
			    text->name, encoding, text->size - in_left);
	}
	free(text->bytes);
	text->bytes = bytes;
	text->size = room - out_left;
	return 0;
}

int text_decode(struct text *text, struct error *err)
{
	const char *encoding = wide_encoding(text);
	uint32_t line = 1;
	char *out, *end;

	if (encoding && convert(text, encoding, err))
		return -1;
	out = text->bytes;
	end = text->bytes + text->size;
	if (text->size && end[-1] == '\x1a') /* the end-of-file mark of DOS */
		*--end = '\0';
	if (strlen(text->bytes) == (size_t)(end - out) && !strpbrk(out, "\xef\xc2\r"))
		out = end; /* most files need no change */
	for (const char *in = out; in < end; in++) {
		char c = *in;

		if (!c)
			return fail(err, "%s:%u: a zero byte; this is not a text file", text->name,
				    line);
		if (c == '\xef' && in[1] == '\xbb' && in[2] == '\xbf') {
			in += 2;
			continue;
		}
		if (c == '\xc2' && in[1] == '\xa0') { /* a no-break space, from a web page */
			in++;
			c = ' ';
		} else if (c == '\r') {
			in += in[1] == '\n';
			c = '\n';
		}
		line += c == '\n';
		*out++ = c;
	}
	*out = '\0';
	text->size = out - text->bytes;
	return 0;
}

bool text_is_ascii(const char *bytes, size_t size)
{
	uint64_t all = 0, word;

	for (; size >= sizeof(word); size -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		all |= word;
	}
	while (size)
		all |= (uint8_t)bytes[--size];
	return !(all & 0x8080808080808080ULL);
}

/* How many of the bytes are UTF-8, from the first on. */
static size_t utf8_span(const char *bytes, size_t size)
{
	utf8proc_ssize_t length;
	utf8proc_int32_t code;
	size_t span = 0;

	while (span < size &&
	       (length = utf8proc_iterate((const uint8_t *)bytes + span,
					  (utf8proc_ssize_t)(size - span), &code)) > 0)
		span += length;
	return span;
}

/* Byte by byte, since a file in UTF-8 may have had one line added in the other encoding. */
static size_t convert_strays(const struct text *text, iconv_t converter, char *converted)
{
	char *in = text->bytes, *end = in + text->size, *out = converted;

	while (in < end) {
		size_t span = utf8_span(in, end - in), one = 1, room = 3;

		out = mempcpy(out, in, span);
		in += span;
		/* Five bytes mean nothing there either. A name with one is refused later. */
		if (in < end && iconv(converter, &in, &one, &out, &room) == (size_t)-1)
			*out++ = *in++;
	}
	return out - converted;
}

int text_decode_windows_1252(struct text *text, uint32_t *line, struct error *err)
{
	size_t valid = text_is_ascii(text->bytes, text->size) ? text->size :
								utf8_span(text->bytes, text->size);
	iconv_t converter;
	char *converted;

	*line = valid < text->size;
	if (!*line)
		return 0;
	for (size_t i = 0; i < valid; i++)
		*line += text->bytes[i] == '\n';
	converter = iconv_open("UTF-8", "WINDOWS-1252");
	if ((intptr_t)converter == -1)
		return fail_errno(err, errno, "%s: cannot convert Windows-1252", text->name);
	converted = calloc(3, text->size + 1);
	if (converted) {
		text->size = convert_strays(text, converter, converted);
		free(text->bytes);
		text->bytes = converted;
	}
	iconv_close(converter);
	return converted ? text_decode(text, err) : fail_memory(err);
}
