/* SPDX-License-Identifier: BSD-2-Clause */
/* From the transcripts in tests/fixtures/igp, edited, to areas and their text. */
#pragma once

#include "canned.h"
#include "settings.h"
#include "support.h"

extern struct areas areas;
extern struct settings settings;

/* @edits are pairs: a text that must be in the transcript, and what takes its first place. */
void read_into(struct lsdb *db, const struct dialect *dialect, const char *name,
	       const char *const *edits);
/* Makes @areas, and frees @db. */
void build(struct lsdb *db);
int clean_up(void **state);
/* As .topo files: the area of that name, or with NULL all of them. Valid until the next call. */
const char *exported(const char *name);

#define EDITS(...) ((const char *[]){ __VA_ARGS__ NULL })
#define READ(dialect, name, ...)                                         \
	do {                                                             \
		struct lsdb fresh = {};                                  \
		read_into(&fresh, &(dialect), name, EDITS(__VA_ARGS__)); \
		build(&fresh);                                           \
	} while (0)

#define assert_area(name, text, wanted)                                                \
	do {                                                                           \
		if ((strstr(exported(name), text) != NULL) != (wanted))                \
			fail_msg("%s '%s' in\n%s", (wanted) ? "no" : "there is", text, \
				 exported(name));                                      \
	} while (0)
#define assert_has(name, text) assert_area(name, text, true)
#define assert_lacks(name, text) assert_area(name, text, false)
#define assert_says(text) assert_has(NULL, text)
#define assert_silent_on(text) assert_lacks(NULL, text)
