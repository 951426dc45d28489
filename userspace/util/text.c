// SPDX-License-Identifier: BSD-2-Clause
#include "text.h"

#include <errno.h>
#include <fcntl.h>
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
