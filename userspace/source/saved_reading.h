/* SPDX-License-Identifier: BSD-2-Clause */
/*
 * A saved file is whatever a terminal showed: several commands' output in any order, some of it
 * twice, with prompts in between. For each protocol one pass picks out its lines by their content,
 * checks that they are whole, and gives them to the reader that a running daemon uses.
 */
#pragma once

#include "isis.h"
#include "saved.h"

#define MAX_SAVED_PROCESSES 64 /* of OSPF, or levels of IS-IS, for each kind of daemon */
#define SAVED_LINE 256 /* no line that matters is longer, except in JSON */

/* A kind of output that is read. */
struct saved_format {
	const char *name;
	const char *remedy; /* how to save all of it */
	bool checks_links; /* its own pass finds links to what the file lacks */
};

extern const struct saved_format ospf2_text, ospf2_json, ospf3_text, ospf3_json, isis_text,
	bird_text;

/* How many there are of something, and the first of them. */
struct findings {
	uint32_t count;
	char example[160];
};

struct saved {
	struct text *text;
	struct error *err;
	struct lsdb db;
	struct saved_area {
		const struct saved_format *format;
		bool has_settings; /* the daemon's status was saved too */
		bool self_is_guessed;
	} areas[MAX_AREAS];
	VEC(uint32_t) lines; /* by node: where its LSA is, even an aged one. 0 if unknown. */
	struct findings aged;
	struct topology remarks; /* only for its notes */

	/* The first output of which nothing is read. */
	struct {
		const char *name, *remedy;
		uint32_t line;
	} unread;
};

/* Goes through the text without changing it. Blank lines are skipped. */
struct cursor {
	const char *start, *next; /* of this line and of the next */
	uint32_t number;
	char line[SAVED_LINE];
};

/*
 * Removes what a terminal or a pager has added, and leaves one space between words. Every line
 * keeps its number.
 */
void saved_clean(struct text *text);
bool cursor_next(struct cursor *cursor);
/* Whatever the letter case. In @pattern '*' is any text, '?' any character and '#' a digit. */
bool line_is(const char *line, const char *pattern);
/* Counted from 0, or from -1 backwards. Empty if there is no such word. */
const char *line_word(const char *line, int index, char word[SAVED_LINE]);
/* An area's ID, as a number or dotted. */
bool parse_area_id(const char *text, uint32_t *id);

PRINTF(2, 3) void count_finding(struct findings *findings, const char *format, ...);
/* Names the file, the format, the fault and the remedy. @line may be 0. */
PRINTF(4, 5)
void saved_fault(struct saved *s, const struct saved_format *format, uint32_t line,
		 const char *fault, ...);
#define fail_saved(...) (saved_fault(__VA_ARGS__), -1)
void saved_unread(struct saved *s, uint32_t line, const char *name, const char *remedy);
/* The areas from @first on have come from this format. */
void saved_claim_areas(struct saved *s, uint32_t first, struct saved_area area);

/* Stands in for a daemon. Each @command is a pattern, and the first that fits is answered. */
struct recording {
	struct talk talk;
	struct answer {
		const char *command;
		FILE *out; /* the caller writes the answer here */
		char *bytes;
		size_t size;
	} answers[3]; /* the last has no command */
};

/* It must be freed even if this fails. */
int recording_start(struct recording *recording, struct error *err);
void recording_free(struct recording *recording);

enum saved_content {
	HAS_OSPF_TEXT = 1,
	HAS_JSON = 2,
	HAS_BIRD = 4,
	HAS_ISIS = 8,
	HAS_UNREAD = 16,
};

/* Which passes the file needs. It records output that is not read. */
unsigned int saved_survey(struct saved *s);
/* Whether this line begins the database of another vendor. */
bool is_foreign_heading(const char *line);

int saved_read_ospf(struct saved *s, unsigned int content);
int saved_read_bird(struct saved *s);
int saved_read_isis(struct saved *s);

/* Gives each area a router to start from, and refuses a database that is not whole. */
int saved_check(struct saved *s);
/* After lsdb_build(): what the database has of this area, and its topology does not. */
void saved_note_omissions(struct saved *s, uint32_t area);
