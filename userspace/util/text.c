// SPDX-License-Identifier: BSD-2-Clause
#include "text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int read_all(struct text *text, int fd, size_t limit, struct error *err)
{
	struct stat status = {};
	size_t room = 0;

	if (fstat(fd, &status))
		return fail_errno(err, errno, "cannot read %s", text->name);
	while (text->size <= limit && (size_t)status.st_size <= limit) {
		ssize_t got;

		if (text->size == room) {
			char *bytes;

			room = MIN(MAX(room * 2, (size_t)status.st_size + 4096), limit + 1);
			bytes = realloc(text->bytes, room + 1);
			if (!bytes)
				return fail_memory(err);
			text->bytes = bytes;
		}
		got = read(fd, text->bytes + text->size, room - text->size);
		if (got < 0)
			return fail_errno(err, errno, "cannot read %s", text->name);
		text->size += got;
		text->bytes[text->size] = '\0';
		if (!got)
			return 0;
	}
	return fail(err, "%s: the file is over the limit of %zu MiB", text->name, limit >> 20);
}

int text_read(struct text *text, const char *path, size_t limit, struct error *err)
{
	bool piped = !strcmp(path, "-");
	int fd = piped ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	int result;

	*text = (struct text){ .name = piped ? "stdin" : path };
	if (fd < 0)
		return fail_errno(err, errno, "cannot open %s", path);
	result = read_all(text, fd, limit, err);
	close(fd);
	if (result)
		text_free(text);
	return result;
}

int text_copy(struct text *text, const char *name, const void *bytes, size_t size,
	      struct error *err)
{
	*text = (struct text){ .name = name, .bytes = calloc(1, size + 1), .size = size };
	if (!text->bytes)
		return fail_memory(err);
	memcpy(text->bytes, bytes, size);
	return 0;
}

void text_free(struct text *text)
{
	free(text->bytes);
	text->bytes = NULL;
	text->size = text->next = 0;
}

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
	text->is_unicode = encoding || !strncmp(text->bytes, "\xef\xbb\xbf", 3);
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

char *text_line(struct text *text)
{
	char *line, *end;

	if (text->next >= text->size)
		return NULL;
	line = text->bytes + text->next;
	end = strchrnul(line, '\n');
	*end = '\0';
	text->next += end - line + 1;
	text->line++;
	return line;
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

/* A spreadsheet's semicolon or comma parts words only on a line whose first word it ends. */
static char separator_of(const char *line)
{
	while (is_blank(*line))
		line++;
	for (; *line && !is_blank(*line); line++)
		if (*line == ';' || *line == ',')
			return *line;
	return ' ';
}

/* By hand, since words are so short that strtok_r() spends most of its time getting ready. */
static bool split_words(char *line, struct words *words)
{
	char separator = separator_of(line);

	for (;;) {
		while (is_blank(*line) || *line == separator)
			*line++ = '\0';
		if (!*line)
			return true;
		if (words->count == MAX_WORDS)
			return false;
		words->at[words->count++] = line;
		while (*line && !is_blank(*line) && *line != separator)
			line++;
	}
}

int text_words(struct text *text, struct words *words, struct error *err)
{
	char *line;

	for (words->count = 0; !words->count && (line = text_line(text));) {
		char *end = strchrnul(line, '#');

		*end = '\0';
		if (end - line > MAX_LINE)
			return fail(err, "%s:%u: the line is over the limit of %u bytes",
				    text->name, text->line, MAX_LINE);
		if (!split_words(line, words))
			return fail(err, "%s:%u: the line is over the limit of %u words",
				    text->name, text->line, MAX_WORDS);
	}
	return words->count > 0;
}

char *text_trim(char *text)
{
	size_t length;

	text += strspn(text, " \t\r\n");
	length = strlen(text);
	while (length && strchr(" \t\r\n", text[length - 1]))
		text[--length] = '\0';
	return text;
}

bool text_is_printable(const char *text)
{
	static const uint32_t least[] = { 0x20, 0xa0, 0x800, 0x10000 };

	for (const uint8_t *at = (const uint8_t *)text; *at;) {
		uint32_t code = *at++;
		unsigned int more = (code >= 0xc0) + (code >= 0xe0) + (code >= 0xf0);

		if ((code >= 0x7f && code < 0xc0) || code >= 0xf8)
			return false;
		if (more)
			code &= 0x3fU >> more;
		for (unsigned int i = 0; i < more; i++) {
			if ((*at & 0xc0) != 0x80)
				return false;
			code = code << 6 | (*at++ & 0x3f);
		}
		if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
			return false;
	}
	return true;
}
