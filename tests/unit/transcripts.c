// SPDX-License-Identifier: BSD-2-Clause
#include "transcripts.h"

struct areas areas;
struct settings settings;
static char *last_export;

int clean_up(void **state)
{
	areas_free(&areas);
	free(last_export);
	last_export = NULL;
	return 0;
}

void read_into(struct lsdb *db, const struct dialect *dialect, const char *name,
	       const char *const *edits)
{
	struct error err;
	struct text text;
	char path[64];

	FORMAT(path, "tests/fixtures/igp/%s.txt", name);
	assert_ok(text_read(&text, path, 1 << 20, &err), err);
	for (; edits && *edits; edits += 2) {
		char *at = strstr(text.bytes, edits[0]), *edited;

		if (!at || asprintf(&edited, "%.*s%s%s", (int)(at - text.bytes), text.bytes,
				    edits[1], at + strlen(edits[0])) < 0)
			fail_msg("no '%s' in %s\n", edits[0], path);
		free(text.bytes);
		text.bytes = edited;
	}
	assert_ok(read_transcript(dialect, text.bytes, db, &err), err);
	text_free(&text);
}

void build(struct lsdb *db)
{
	struct error err;

	clean_up(NULL);
	areas = (struct areas){};
	assert_ok(lsdb_build(db, &settings.source, &(struct interfaces){}, &areas, &err), err);
	lsdb_free(db);
}

const char *exported(const char *name)
{
	size_t size;
	FILE *out;

	free(last_export);
	out = open_memstream(&last_export, &size);
	for (uint32_t i = 0; i < areas.count; i++)
		if (!name || !strcmp(name, areas.at[i].name))
			topology_write(&areas.at[i].topo, out);
	fclose(out);
	if (!size)
		fail_msg("there is no area %s\n", name ? name : "at all");
	return last_export;
}
