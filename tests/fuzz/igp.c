// SPDX-License-Identifier: BSD-2-Clause
/* A transcript, through every routing daemon's reader and on to a plan. */
#include <assert.h>

#include "../unit/canned.h"
#include "fuzz.h"
#include "settings.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct dialect *const dialects[] = { &frr_ospf2, &frr_ospf3, &frr_isis,
							  &bird_ospf };
	static struct settings settings;
	struct areas areas = {};
	struct lsdb db = {};
	struct error err;
	struct text text;

	if (!settings.protocol)
		settings_default(&settings);
	assert(!text_copy(&text, "input", data, size, &err));
	for (size_t i = 0; i < ARRAY_SIZE(dialects); i++)
		read_transcript(dialects[i], text.bytes, &db, &err);
	if (!lsdb_build(&db, &settings.source, &(struct interfaces){}, &areas, &err)) {
		struct table table;
		struct plan plan;

		assert(areas.count && areas.at[0].self < areas.at[0].topo.router_count);
		assert(!plan_make(&plan, &areas.at[0].topo, PLAN_DEFAULTS, &err));
		assert(!table_make(&table, &plan, areas.at[0].self, &err));
		table_free(&table);
		plan_free(&plan);
	}
	areas_free(&areas);
	lsdb_free(&db);
	text_free(&text);
	return 0;
}
