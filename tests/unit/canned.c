// SPDX-License-Identifier: BSD-2-Clause
#include "canned.h"

struct canned {
	struct talk talk;
	const char *transcript;
};

static int ask(struct talk *talk, const char *command, struct text *reply, struct error *err)
{
	const char *start, *end;
	char heading[300];

	FORMAT(heading, "=== %s\n", command);
	start = strstr(((struct canned *)talk)->transcript, heading);
	start = start ? start + strlen(heading) : "";
	end = strstr(start, "=== ");
	return text_copy(reply, "transcript", start, end ? (size_t)(end - start) : strlen(start),
			 err);
}

int read_transcript(const struct dialect *dialect, const char *transcript, struct lsdb *db,
		    struct error *err)
{
	struct canned canned = { { .ask = ask, .fd = -1, .path = "transcript" }, transcript };

	return dialect->read(&canned.talk, db, err);
}
