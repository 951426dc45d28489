/* SPDX-License-Identifier: BSD-2-Clause */
/* The one way in for files that people write: decoding, then lines, then words. */
#pragma once

#include "util.h"

#define MAX_LINE 4096
#define MAX_WORDS 64
#define READ_TIMEOUT_S 15

struct text {
	const char *name; /* for messages; not owned */
	char *bytes; /* terminated, and free to modify */
	size_t size;
	size_t next; /* where text_line() goes on */
	uint32_t line; /* the number of the line that it gave last */
};

/* Reads a file, or stdin for "-", as it is. A file over @limit bytes is refused. */
int text_read(struct text *text, const char *path, size_t limit, struct error *err);
/* The same, but it gives up after READ_TIMEOUT_S. */
int text_read_in_time(struct text *text, const char *path, size_t limit, struct error *err);
int text_copy(struct text *text, const char *name, const void *bytes, size_t size,
	      struct error *err);
/* Turns UTF-16 and UTF-32 into UTF-8, and drops byte-order marks and CRs. */
int text_decode(struct text *text, struct error *err);
/*
 * After text_decode(): takes what is not UTF-8 for Windows-1252, which Excel and Notepad save.
 * *@line is the first that had any, or 0.
 */
int text_decode_windows_1252(struct text *text, uint32_t *line, struct error *err);
void text_free(struct text *text);

/* The next line, without its end, or NULL. */
char *text_line(struct text *text);

struct words {
	char *at[MAX_WORDS];
	uint32_t count;
};

/* The next line that has words outside a comment. Returns 1, 0 at the end, or -1. */
int text_words(struct text *text, struct words *words, struct error *err);

char *text_trim(char *text);
bool text_is_ascii(const char *bytes, size_t size);
/* Well-formed UTF-8 with no control character. */
bool text_is_printable(const char *text);

#define fail_line(err, text) fail_within(err, "%s:%u", (text)->name, (text)->line)
